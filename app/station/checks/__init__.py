"""Checks of the set-up that belong to no subject: of the device's signal, and of the screen's timing."""
