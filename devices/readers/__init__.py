"""Read a recording from a file, with the reader that the file's ending selects.

A reader in `formats` returns the `FileContents`, and `interpretation` makes a `Recording` of them.
"""

import gzip
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from pkgutil import resolve_name
from tempfile import TemporaryDirectory

from devices.errors import DeviceError, RecordingError
from devices.readers import bids
from devices.readers.hints import NO_HINTS, AmbiguousError, Hints
from devices.readers.interpretation import interpret
from devices.recording import Recording

__all__ = ["READERS", "read_recording"]

_THROUGH_MNE = ".fif .vhdr .ahdr .set .cnt .raw .mff .nedf .eeg .nxe .data .cdt .dap .lay .ns3 .mefd .con .sqd .ds"
READERS = {
    ".edf": "devices.readers.formats.edf:read",
    ".bdf": "devices.readers.formats.edf:read",
    ".gdf": "devices.readers.formats.gdf:read",
    ".xdf": "devices.readers.formats.xdf:read",
    ".dat": "devices.readers.formats.bci2000:read",
    ".mat": "devices.readers.formats.matlab:read",
    ".csv": "devices.readers.formats.text:read",
    ".tsv": "devices.readers.formats.text:read",
    ".txt": "devices.readers.formats.text:read",
    **dict.fromkeys(_THROUGH_MNE.split(), "devices.readers.formats.mne_formats:read"),
}
COMPRESSED = (".gz", ".xdfz")
_FOLDERS = (".mff", ".mefd", ".ds")
# These formats come as several files, of which a user may well pick the wrong one.
_MAIN_FILES = {
    **dict.fromkeys((".eeg", ".vmrk", ".amrk"), (".vhdr", ".ahdr")),
    **dict.fromkeys((".dpa", ".cef", ".rs3"), ("", ".dap")),
    ".dat": (".vhdr", ".dap", ".lay"),
    ".fdt": (".set",),
    ".head": (".data",),
}
_ADVICE = {".ov": "Convert it with OpenViBE, to CSV or with its convert-ov2mat scenario."}
_MOST_LISTED = 12


def recordings_of(paths: Sequence[Path]) -> list[Path]:
    """Return the paths, with each BIDS folder that holds several recordings replaced by those recordings.

    Raises `RecordingError` if a folder holds the recordings of more than one subject.
    """
    found = []
    for path in paths:
        inside = bids.recordings_in(path) if path.is_dir() else []
        if len(subjects := sorted(set(map(bids.subject_of, inside)))) > 1:
            raise RecordingError(
                f"{path} holds {len(subjects)} subjects. Choose the folder of one, such as sub-{subjects[0]}."
            )
        found += inside if len(inside) > 1 else [path]
    return found


def read_recording(path: Path | str, hints: Hints = NO_HINTS) -> Recording:
    """Read a file, or a recording in a BIDS folder, and return it with its signal in µV.

    A sampling rate or a unit in `hints` applies only if the file states none, or states an impossible unit. In text
    files the hints overrule the file. Raises `DeviceError` if the file cannot be read.
    """
    given = Path(path)
    path = _main_file(given, hints)
    with _unpacked(path) as (plain, warnings):
        ending = plain.suffix.lower()
        if ending not in READERS:
            advice = _ADVICE.get(ending, f"These can: {' '.join([*READERS, *COMPRESSED])}")
            raise RecordingError(f"{path.name} is not a kind of recording that can be read. {advice}")
        if plain.is_file() and not plain.stat().st_size:
            raise RecordingError(f"{path.name} is empty.")
        with _explained(path.name, ending):
            contents = resolve_name(READERS[ending])(plain, hints)
            if isinstance(contents, Recording):
                return contents
            contents.warnings[:0] = warnings
            if bids.is_recording(path):
                bids.apply_tables(path, contents, hints.triggers, keep_events=not given.is_dir())
            return interpret(path.name, contents, hints)


def _main_file(path: Path, hints: Hints) -> Path:
    """Return the file to open for a path that may be a BIDS folder, or a side file such as BrainVision's .vmrk."""
    if path.is_dir() and path.suffix.lower() not in _FOLDERS:
        if not (inside := {file.stem: file for file in bids.recordings_in(path)}):
            raise RecordingError(f"{path} is a folder, and holds no EEG in BIDS. Name a file.")
        if len(inside) > 1 and not hints.stream:
            listed = ", ".join([*inside][:_MOST_LISTED]) + (", …" if len(inside) > _MOST_LISTED else "")
            raise AmbiguousError("stream", f"{path} holds {len(inside)} recordings: {listed}.", [*inside])
        return inside[hints.chosen_stream(str(path), [*inside])]
    beside = (path.with_suffix(ending) for ending in _MAIN_FILES.get(path.suffix.lower(), ()))
    if not (main := next(filter(Path.is_file, beside), path)).exists():
        raise RecordingError(f"There is no file {path}.")
    return main


@contextmanager
def _unpacked(path: Path) -> Iterator[tuple[Path, list[str]]]:
    """Yield the path to read, and any warnings. A compressed file is first unpacked into a temporary folder."""
    if path.suffix.lower() not in COMPRESSED:
        yield path, []
        return
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        plain = Path(folder, path.stem if path.suffix.lower() == ".gz" else f"{path.stem}.xdf")
        warnings = []
        with gzip.open(path) as packed, plain.open("wb") as file:
            try:
                while block := packed.read1(1 << 20):
                    file.write(block)
            except (EOFError, gzip.BadGzipFile, zlib.error) as error:
                if not file.tell():
                    raise RecordingError(f"{path.name} is not compressed with gzip, as its ending says.") from error
                warnings.append("The compressed file is cut short or damaged. It was read as far as it could be.")
        yield plain, warnings


@contextmanager
def _explained(name: str, ending: str) -> Iterator[None]:
    """Turn a library's error in the `with` block into a `RecordingError` that names the file and a remedy."""
    try:
        yield
    except (DeviceError, PermissionError):
        raise
    except FileNotFoundError as error:
        raise RecordingError(f"{name} needs another file beside it, which is missing ({error}).") from error
    except Exception as error:  # the libraries raise nearly every type, on sound files of rare kinds too
        detail = str(error).strip().partition("\n")[0] or "its header is inconsistent"
        raise RecordingError(
            f"{name} cannot be read as {ending[1:].upper()} ({detail}). If the program that wrote it opens it, "
            "export it from there as EDF or BrainVision."
        ) from error
