"""Checks of the set-up that belong to no subject: the device's signal and the screen's timing."""
