"""The live scope and the signal check."""
