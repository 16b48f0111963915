"""The simulated subject, which is the default device."""
