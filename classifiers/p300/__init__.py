"""Decoders of the P300 response to single flashes, with their epochs and results."""
