"""The steps of the calibration wizard."""
