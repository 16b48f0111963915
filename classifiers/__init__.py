"""Features, decoders, metrics and validation. Arrays in, arrays out."""

__all__: list[str] = []
