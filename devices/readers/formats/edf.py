"""Read EDF and BDF files, including discontinuous EDF+ and BDF+ recordings, which have pauses.

MNE lays the records of a discontinuous file end to end, but leaves the annotations at their times. Here the annotations
are moved to the right samples.
"""

import re
from pathlib import Path

import numpy as np

from devices.readers.contents import FileContents
from devices.readers.formats import mne_formats
from devices.readers.hints import Hints
from devices.recording import Event
from devices.source import LOST

_ANNOTATION = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]*))?\x14([^\0]*)")
Annotation = tuple[float, float, str]  # onset in s, duration in s, label


def read(path: Path, hints: Hints) -> FileContents:
    """Read an EDF or BDF file through MNE. Each pause of a discontinuous file becomes a `LOST` event."""
    with path.open("rb") as file:
        fixed = file.read(256)
    if fixed[192:197] not in (b"EDF+D", b"BDF+D"):
        return mne_formats.read(path, hints)
    contents = mne_formats.read(path, hints, annotated=False)
    assert contents.sfreq is not None
    starts_s, annotations = _records(path, fixed)
    record_s = float(fixed[244:252].strip(b"\0 "))
    sfreq = contents.sfreq
    per_record = round(record_s * sfreq)
    missing = np.rint((np.diff(starts_s) - record_s) * sfreq)
    contents.events += [
        Event((n + 1) * per_record, f"{LOST}{missing[n]:.0f}") for n in np.flatnonzero(missing > 0).tolist()
    ]
    if pauses := int((missing > 0).sum()):
        contents.warnings.append(f"The recording was paused ({pauses}×). Trials that span a pause are not used.")
    in_pauses = 0
    for onset_s, duration_s, label in annotations:
        record = max(0, int(np.searchsorted(starts_s, onset_s + 0.5 / sfreq, "right")) - 1)
        if (offset := round((onset_s - starts_s[record]) * sfreq)) < per_record or record == len(starts_s) - 1:
            contents.annotate(record * per_record + offset, round(duration_s * sfreq), label)
        else:
            in_pauses += 1
    if in_pauses:
        contents.warnings.append(f"Events that fall in a pause were left out: {in_pauses}.")
    return contents


def _records(path: Path, fixed: bytes) -> tuple[np.ndarray, list[Annotation]]:
    """Return each data record's start time in seconds, and the file's annotations.

    A record's first annotation gives its start. `fixed` is the first 256 bytes of the header.
    """
    count = int(fixed[252:256].strip(b"\0 "))
    sample_bytes = 3 if fixed.startswith(b"\xff") else 2
    labels = np.fromfile(path, "S16", count, offset=256)
    sizes = [sample_bytes * int(size) for size in np.fromfile(path, "S8", count, offset=256 + 216 * count)]
    places = [(sum(sizes[:n]), sizes[n]) for n, label in enumerate(labels) if b"DF Annotations" in label]
    starts_s = []
    annotations = []
    record_bytes = sum(sizes)
    with path.open("rb") as file:
        for record in range(256 * (count + 1), path.stat().st_size - record_bytes + 1, record_bytes):
            lists = []
            for offset, size in places:
                file.seek(record + offset)
                lists += _ANNOTATION.findall(file.read(size))
            starts_s.append(float(lists[0][0]))
            for onset, duration, texts in lists:
                annotations += [(float(onset), float(duration or 0), _text(t)) for t in texts.split(b"\x14") if t]
    return np.array(starts_s), annotations


def _text(content: bytes) -> str:
    try:
        return content.decode().strip()
    except UnicodeDecodeError:
        return content.decode("latin-1").strip()
