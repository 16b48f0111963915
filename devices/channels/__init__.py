"""What a source's channels are: their names, units, positions and signal quality."""
