"""What the experimenter has at hand, and the order of a session's steps."""
