"""Sources of EEG, file readers, montages and signal quality."""

__all__: list[str] = []
