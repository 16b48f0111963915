"""Decoders that make one decision from the P300 and from motor imagery together."""
