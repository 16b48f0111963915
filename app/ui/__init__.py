"""The main window and the subject's screen. No other package imports Qt, pyqtgraph or PsychoPy."""
