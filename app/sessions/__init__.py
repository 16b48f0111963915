"""Storage: the home, subjects, sessions, models, protocols and the recorder."""
