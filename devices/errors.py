"""The errors that devices and file readers raise. Each message names the cause and the remedy."""


class DeviceError(Exception):
    """The error that a source or an output cannot be opened, or that a source has failed or changed."""


class RecordingError(DeviceError):
    """The error that a file cannot be read as a recording."""
