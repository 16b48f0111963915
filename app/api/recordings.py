"""Read any recording that Rolandic knows as an MNE `Raw`."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

from app.sessions.session import as_reviewed, session_of
from devices.as_mne import as_raw, place_electrodes
from devices.readers import read_recording
from devices.readers.hints import Hints


def read_raw(path: str | PathLike[str], *, sfreq: float | None = None) -> Any:
    """Read a recording as an `mne.io.Raw`, with channel types, standard positions, and the events as annotations.

    `sfreq`, in Hz, is for a text file that does not give its rate. Each doubt about the file becomes a Python warning.
    If the file belongs to a Rolandic session, that session's corrections of the channels' names and types are applied.
    """
    file = Path(path)
    recording = read_recording(file, Hints(sfreq=sfreq))
    if found := session_of(file):
        recording = as_reviewed(recording, found[0])
    for message in recording.warnings:
        warnings.warn(message, stacklevel=2)
    raw = as_raw(recording)
    place_electrodes(raw)
    return raw
