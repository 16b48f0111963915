"""The closed loop, calibration and evaluation. No Qt."""
