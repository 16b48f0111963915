"""What devices and readers raise. Each message names the cause and the remedy."""


class DeviceError(Exception):
    """A source cannot be opened, or has changed."""


class RecordingError(DeviceError):
    """A file cannot be read as a recording."""
