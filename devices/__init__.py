"""Sources of EEG and all that concerns them: timestamps, channels, markers, file readers and outputs."""

__all__: list[str] = []
