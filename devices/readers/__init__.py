"""Read a recording, choosing the reader by the file's ending."""

from pathlib import Path
from pkgutil import resolve_name

from devices.errors import DeviceError, RecordingError
from devices.readers.hints import NO_HINTS, Hints
from devices.recording import Recording

__all__ = ["READERS", "read_recording"]

READERS = {
    ".edf": "devices.readers.mne_formats:read",
    ".bdf": "devices.readers.mne_formats:read",
    ".gdf": "devices.readers.gdf:read",
    ".fif": "devices.readers.mne_formats:read",
    ".xdf": "devices.readers.xdf:read",
    ".vhdr": "devices.readers.mne_formats:read",
    ".set": "devices.readers.mne_formats:read",
    ".dat": "devices.readers.bci2000:read",
    ".csv": "devices.readers.text:read",
    ".tsv": "devices.readers.text:read",
    ".txt": "devices.readers.text:read",
}
_MAIN_FILES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def read_recording(path: Path | str, hints: Hints = NO_HINTS) -> Recording:
    """`hints` apply only where the file is silent, except in text files, where they overrule."""
    path = Path(path)
    # These formats come as several files, of which a user may well pick the wrong one.
    main = path.with_suffix(_MAIN_FILES.get(path.suffix.lower(), path.suffix))
    path = main if main.is_file() else path
    ending = path.suffix.lower()
    if not path.is_file():
        raise RecordingError(f"{path} is a folder, not a file." if path.is_dir() else f"There is no file {path}.")
    if ending not in READERS:
        raise RecordingError(f"{path.name} is not a kind of recording that can be read: {', '.join(READERS)}.")
    if not path.stat().st_size:
        raise RecordingError(f"{path.name} is empty.")
    reader = resolve_name(READERS[ending])
    try:
        return reader(path, hints)
    except (DeviceError, PermissionError):
        raise
    except FileNotFoundError as error:
        raise RecordingError(f"{path.name} needs another file beside it, which is missing ({error}).") from error
    except Exception as error:  # the libraries raise nearly every type on a damaged file
        detail = str(error).strip().partition("\n")[0] or "its header is inconsistent"
        raise RecordingError(
            f"{path.name} cannot be read as {ending[1:].upper()}; it may be damaged or in another format ({detail})."
        ) from error
