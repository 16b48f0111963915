"""Convert a `Recording` to MNE's `Raw`."""

from datetime import UTC
from typing import Any

import mne
import numpy as np

from devices.channels.electrodes import MONTAGE, positions
from devices.readers.formats.mne_formats import SIMULATED_MARK
from devices.recording import Recording

# A trigger channel's codes are among the events already. With the type "stim" they would be read twice.
MNE_TYPES = {"eeg": "eeg", "eog": "eog", "emg": "emg", "trigger": "misc", "other": "misc"}


def as_raw(recording: Recording) -> Any:
    """Return the recording as an `mne.io.RawArray` in volts, with its events, losses and bad spans as annotations."""
    info = mne.create_info(list(recording.channels), recording.sfreq, [MNE_TYPES[kind] for kind in recording.types])
    info["description"] = SIMULATED_MARK if recording.simulated else None
    raw = mne.io.RawArray(recording.signal.astype(np.float64) / 1e6, info, verbose="error")
    if recording.started:
        raw.set_meas_date(recording.started.astimezone(UTC).replace(microsecond=0))
    events = [
        (min(max(at, 0), recording.n_samples - 1), 0.0, label) for at, label in (*recording.events, *recording.losses)
    ]
    events += [(max(start, 0), (end - start) / recording.sfreq, "BAD_segment") for start, end in recording.bad_spans]
    onsets_s = [sample / recording.sfreq for sample, _, _ in events]
    durations_s = [duration_s for _, duration_s, _ in events]
    labels = [label for _, _, label in events]
    annotations = mne.Annotations(onsets_s, durations_s, labels)
    return raw.set_annotations(annotations, emit_warning=False)


def place_electrodes(raw: Any) -> bool:
    """Give the EEG channels of an MNE `Raw` their standard 10-05 positions, where their names are standard.

    Returns whether any channel got a position.
    """
    typed = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    placeable = any(kind == "eeg" and name in positions() for name, kind in typed)
    if placeable:
        raw.set_montage(MONTAGE, on_missing="ignore", verbose="error")
    return placeable
