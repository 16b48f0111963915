"""One reader for each file format, which reports what the file holds.

The guesses that all formats share, such as the channels' types and the unit, are left to `readers.interpretation`.
"""
