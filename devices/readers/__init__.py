"""Read a recording, choosing the reader by the file's ending."""

from pathlib import Path
from pkgutil import resolve_name

from devices.errors import DeviceError, RecordingError
from devices.recording import Recording

__all__ = ["READERS", "read_recording"]

READERS = {
    ".edf": "devices.readers.mne_formats:read",
    ".bdf": "devices.readers.mne_formats:read",
    ".gdf": "devices.readers.mne_formats:read",
    ".fif": "devices.readers.mne_formats:read",
    ".xdf": "devices.readers.xdf:read",
}


def read_recording(path: Path | str) -> Recording:
    path = Path(path)
    ending = path.suffix.lower()
    if not path.is_file():
        raise RecordingError(f"{path} is a folder, not a file." if path.is_dir() else f"There is no file {path}.")
    if ending not in READERS:
        raise RecordingError(f"{path.name} is not a kind of recording that can be read: {', '.join(READERS)}.")
    if not path.stat().st_size:
        raise RecordingError(f"{path.name} is empty.")
    reader = resolve_name(READERS[ending])
    try:
        return reader(path)
    except (DeviceError, PermissionError):
        raise
    except Exception as error:  # the libraries raise nearly every type on a damaged file
        detail = str(error).strip().partition("\n")[0] or "its header is inconsistent"
        raise RecordingError(
            f"{path.name} cannot be read as {ending[1:].upper()}; it may be damaged or in another format ({detail})."
        ) from error
