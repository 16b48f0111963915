"""Storage on disk: the home folder, subjects' plans, sessions, models, protocols and recordings."""
