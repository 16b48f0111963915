"""The Calibrate page: the wizard, its steps and its dialogs."""
