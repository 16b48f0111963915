"""Decoders that read the response to a flash: single flashes, and the hybrid with imagery."""
