"""The Feedback page, where a model drives the subject's screen."""
