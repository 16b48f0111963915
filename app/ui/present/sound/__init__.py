"""The beep and the speech that the subject hears."""
