"""Scores and results as a few sentences, for the window, the commands and the reports."""
