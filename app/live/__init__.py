"""The closed loop: acquisition, the clock, runs and their display."""
