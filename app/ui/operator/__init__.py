"""What the experimenter sees and does during a run."""
