"""Decoders of cued motor imagery."""
