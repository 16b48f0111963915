"""Write one run into a BIDS data set, with all that is known of its set-up, its task and its events."""

import re
import zlib
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne_bids import (
    BIDSPath,
    get_bids_path_from_fname,
    make_dataset_description,
    mark_channels,
    update_sidecar_json,
    write_raw_bids,
)

from app.review.scoring.stored_run import StoredRun
from app.sessions.session import SessionRecord
from devices.as_mne import place_electrodes
from devices.channels.quality import mains_frequency
from paradigms import markers
from paradigms.scene import Text

_PHASES = {
    "baseline": "A resting baseline",
    "calibration": "A calibration run, without feedback",
    "feedback": "A feedback run, in which a decoder's output was shown to the subject",
    "practice": "Practice trials, which were not scored",
    "movement": "A run with real movement in place of imagery",
    "free": "A recording without cues",
}
_LASTS_TO_TRIAL_END = (markers.TRIAL_START, markers.FEEDBACK, markers.EYES_OPEN, markers.EYES_CLOSED)
_HUM_SEARCH_S = 60  # the mains frequency is estimated from this much of a run's start
_UNKNOWN = "n/a"


def write_bids(
    raw: Any, record: SessionRecord, run: StoredRun, labels: tuple[str, str], root: Path, problems: list[str]
) -> Path:
    """Write a run, given as an MNE `Raw`, into the BIDS data set at `root`. Return the path of the signal file.

    `labels` are the BIDS labels of the subject and of the session. If the reference, the ground or the mains frequency
    of a real recording is not known, a sentence is appended to `problems`.
    """
    bids_path = BIDSPath(
        *labels,
        task=record.paradigm.replace("-", "") + ("Simulated" if record.simulated else ""),
        acquisition=f"{run.record.phase}Run",  # BIDS keeps the bare word "calibration" for MEG
        run=record.runs.index(run.record) + 1,
        datatype="eeg",
        root=root,
    )
    if not (root / "dataset_description.json").exists():
        make_dataset_description(path=root, name="Sessions recorded with Rolandic")
    codes = _name_events(raw, run)
    bad = _bad_channels(run)
    has_positions = place_electrodes(raw)
    raw.info["bads"] = list(bad)
    raw.info["line_freq"] = _mains_hz(record, run)
    written = write_raw_bids(raw, bids_path, event_id=codes, format="BrainVision", allow_preload=True, overwrite=True)
    sidecar = _sidecar(record, run)
    update_sidecar_json(written.copy().update(extension=".json"), sidecar)
    if bad:
        mark_channels(written, ch_names=list(bad), status="bad", descriptions=list(bad.values()))
    if has_positions:
        about = "The standard 10-05 positions on a sphere. They were not measured on this subject."
        for path in written.directory.glob("*_coordsystem.json"):
            update_sidecar_json(get_bids_path_from_fname(path), {"EEGCoordinateSystemDescription": about})
    required = {
        "reference": sidecar["EEGReference"],
        "ground": sidecar["EEGGround"],
        "mains frequency": raw.info["line_freq"],
    }
    if (unknown := [name for name, value in required.items() if value in (None, _UNKNOWN)]) and not record.simulated:
        advice = "Add them to the _eeg.json files." if record.imported else "The montage editor asks for them."
        problems.append(f"These are not known, and were written as n/a: {', '.join(unknown)}. {advice}")
    return written.fpath


def _mains_hz(record: SessionRecord, run: StoredRun) -> int | None:
    """Return the mains frequency from the montage, or else from the hum in the signal, or else None."""
    if record.montage and record.montage.mains_hz:
        return record.montage.mains_hz
    recording = run.recording
    start = recording.signal[list(recording.is_eeg), : round(_HUM_SEARCH_S * recording.sfreq)]
    return found[0] if (found := mains_frequency(start, recording.sfreq)) else None


def _bad_channels(run: StoredRun) -> dict[str, str]:
    """Return the reason why each bad EEG channel is bad, by channel name."""
    recording = run.recording
    given_up = (
        name
        for name, is_eeg in zip(recording.channels, recording.is_eeg, strict=True)
        if is_eeg and name not in run.eeg
    )
    faults = {name: f"{run.channel_faults[name]} most of the time" for name in sorted(run.unusable_channels)}
    return dict.fromkeys(given_up, "given up by the experimenter") | faults


def _sidecar(record: SessionRecord, run: StoredRun) -> dict[str, Any]:
    """Return the entries of the run's `_eeg.json` that mne-bids cannot know, such as the task and the reference."""
    protocol = run.protocol
    montage = record.montage
    phase = run.record.phase
    task = f"{protocol.title}, with the classes {', '.join(protocol.classes)}. {_PHASES[phase]}."
    sidecar = {
        "TaskDescription": f"{task} The signal is simulated." if record.simulated else task,
        "EEGReference": montage.reference if montage and montage.reference else _UNKNOWN,
        "EEGGround": montage.ground if montage and montage.ground else _UNKNOWN,
        "Manufacturer": _UNKNOWN,  # mne-bids would name the maker of the file format
        "SoftwareVersions": f"Rolandic {record.software.get('rolandic', '')}".strip(),
    }
    if record.imported or record.replayed:  # another program's instructions and filters are not known
        return sidecar | {"TaskDescription": f"{task} It was recorded elsewhere or earlier."}
    if record.device:
        sidecar["ManufacturersModelName"] = record.device.name
    if run.record.is_sham:
        sidecar["TaskDescription"] += " The feedback was sham: it showed the output of another run."
    if phase in ("calibration", "feedback", "movement"):
        shapes = protocol.instructions(phase).shapes
        sidecar["Instructions"] = " / ".join(shape.text for shape in shapes if isinstance(shape, Text) and shape.text)
    return sidecar


def _name_events(raw: Any, run: StoredRun) -> dict[str, int] | None:
    """Give the annotations of `raw` names in place of codes, and durations. Return the event code of each name."""
    annotations = raw.annotations
    sfreq = raw.info["sfreq"]
    labels = list(map(str, annotations.description))
    known = markers.CODE_NAMES | run.protocol.cues
    names = {label: known[label] if known.get(label, label) not in labels else label for label in set(labels)}
    trial_ends_s = np.array(
        [*(at for at, label in zip(annotations.onset, labels, strict=True) if label == markers.TRIAL_END), np.inf]
    )
    lengths_s = {run.sample_at(trial.record.time): trial.record.end - trial.record.time for trial in run.trials}
    durations_s = annotations.duration.copy()
    for place, (onset_s, label) in enumerate(zip(annotations.onset, labels, strict=True)):
        to_end_s = trial_ends_s[np.searchsorted(trial_ends_s, onset_s, "right")] - onset_s
        if label in run.protocol.cues and label not in markers.CODE_NAMES:
            durations_s[place] = min(lengths_s.get(round(onset_s * sfreq), to_end_s), to_end_s)
        elif label in _LASTS_TO_TRIAL_END:
            durations_s[place] = to_end_s
    durations_s = np.minimum(np.nan_to_num(durations_s, posinf=0), raw.duration - annotations.onset)
    raw.set_annotations(
        mne.Annotations(annotations.onset, durations_s, [names[label] for label in labels]), emit_warning=False
    )
    codes = {names[label]: code for label, code in _event_codes(labels).items()}
    return codes if codes else None


def _event_codes(labels: Iterable[str]) -> dict[str, int]:
    """Return an integer event code for each label, such that a label has the same code in every run.

    A number of up to five digits is its own code. Any other label's code comes from its checksum. If a code is taken,
    the next free code is used.
    """
    codes: dict[str, int] = {}
    for label in sorted(set(labels), key=lambda text: (not text.isdecimal(), text)):
        is_number = re.fullmatch(r"[1-9][0-9]{0,4}", label)
        code = int(label) if is_number else 40_000 + zlib.crc32(label.encode(errors="replace")) % 50_000
        codes[label] = next(free for free in count(code) if free not in codes.values())
    return codes
