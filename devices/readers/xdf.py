"""XDF, from Rolandic's own recorder or from LabRecorder."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from devices.channel_types import TYPE_NAMES, ChannelType, channel_type, looks_like_trigger
from devices.errors import RecordingError
from devices.readers.hints import Hints
from devices.readers.xdf_chunks import load_streams
from devices.recording import Event, Recording, Span, believable_date, check_limits, marker_label, recorded_triggers
from devices.source import LOST, Floats, Marker, bad_seconds, lost_samples
from devices.timebase import nearest_sample, pauses
from devices.units import declared_scale, guessed_scale, unit_name

EEG_STREAM = "Rolandic EEG"
MARKER_STREAM = "Rolandic markers"
DEVICE_MARKER_STREAM = "Rolandic device markers"
DECODER_STREAMS = ("Rolandic decoder", "Rolandic second decoder")
SCENE_STREAM = "Rolandic scenes"
SOURCE_STAMP_STREAM = "Rolandic source stamps"

_HEADER_BYTES = 512

Stream = dict[str, Any]


def field(node: Any, *path: str) -> str:
    """The text at a path in pyxdf's nested lists and dicts; empty where there is none."""
    for name in path:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node if isinstance(node, str) else ""


def markers_of(stream: Stream) -> list[Marker]:
    pairs = zip(stream["time_stamps"], stream["time_series"], strict=True)
    return [Marker(float(time), marker_label(values[0])) for time, values in pairs]


def read(path: Path, hints: Hints) -> Recording:
    streams, warnings = load_streams(
        path, lambda name: name not in (*DECODER_STREAMS, SCENE_STREAM, SOURCE_STAMP_STREAM)
    )
    damaged = bool(warnings)
    eeg = _signal_stream(path, streams, warnings)
    sfreq, signal = float(field(eeg["info"], "nominal_srate")), eeg["time_series"].T
    check_limits(path.name, len(signal), sfreq, signal.shape[1])
    described = _channel_nodes(eeg)
    labels = channel_labels(eeg)
    scales = [declared_scale(field(node, "unit")) for node in described]
    guess = (
        1.0 if any(scales) else hints.uv_per_unit or guessed_scale(signal[:, : round(10 * sfreq)].astype(np.float64))
    )
    if not any(scales) and not hints.unit:
        warnings.append(f"The file states no unit. From the signal's size it was taken to be {unit_name(guess)}.")
    stamps, events = eeg["time_stamps"], list[Event]()
    markers = _markers(streams, eeg)
    timed = [marker for marker in markers if np.isfinite(marker.time)]
    if not (valid := np.isfinite(stamps)).any():
        raise RecordingError(f"{path.name} cannot be read: none of its samples has a valid time stamp.")
    if len(timed) < len(markers) or not valid.all():
        warnings.append("Some time stamps are invalid. Such samples were placed in order, and such markers left out.")
        stamps = np.interp(np.arange(len(stamps)), np.flatnonzero(valid), stamps[valid])
    if foreign := field(eeg["info"], "name") != EEG_STREAM:
        stamps, events = _evened(stamps, sfreq, warnings)
    events += [Event(_place(stamps, sfreq, time), label) for time, label in timed]
    if not foreign and damaged:
        # A loss in transit has its marker. Samples that damage took from the file have only their gap.
        marked = [event.sample for event in events if lost_samples(event.label)]
        gaps = _evened(stamps, sfreq, [])[1]
        events += [gap for gap in gaps if all(abs(gap.sample - at) > sfreq for at in marked)]
    # In Rolandic's own files a trigger's rises are among the markers already.
    triggers = [row for row, label in enumerate(labels) if looks_like_trigger(label)] if foreign else []
    events += [event for row in triggers for event in recorded_triggers(signal[row])]
    rows = [row for row in range(len(labels)) if row not in triggers or len(triggers) == len(labels)]
    microvolts = signal[rows].astype(np.float32, copy=False)
    with np.errstate(over="ignore", invalid="ignore"):
        microvolts *= np.array([[scales[row] or guess] for row in rows], np.float32)
    events.sort(key=lambda event: event.sample)
    if lost := sum(lost_samples(label) for _, label in events):
        warnings.append(f"{lost} samples were lost during the recording.")
    return Recording(
        signal=microvolts,
        sfreq=sfreq,
        labels=tuple(labels[row] for row in rows),
        types=tuple(_type_of(described[row], foreign=foreign) for row in rows),
        events=tuple(event for event in events if not _is_fault(event.label)),
        losses=tuple(event for event in events if lost_samples(event.label)),
        stamps=stamps,
        simulated=field(eeg["info"], "desc", "simulated") == "true",
        warnings=tuple(warnings),
        bad_spans=tuple(
            Span(at, at + max(1, round(seconds * sfreq)))
            for at, label in events
            if (seconds := bad_seconds(label)) is not None
        ),
        started=_started(path),
        subject="" if foreign else field(eeg["info"], "desc", "subject"),
    )


def _is_fault(label: str) -> bool:
    return bool(lost_samples(label)) or bad_seconds(label) is not None


def _type_of(node: Any, *, foreign: bool) -> ChannelType:
    """In Rolandic's own files the montage has settled it, whatever the channel is called."""
    settled = {name: kind for kind, name in TYPE_NAMES.items()}.get(field(node, "type"))
    return settled if settled and not foreign else channel_type(field(node, "label"), field(node, "type"))


def _started(path: Path) -> datetime | None:
    """From the file's header, which is its first chunk."""
    with path.open("rb") as file:
        found = re.search(rb"<datetime>([^<]+)</datetime>", file.read(_HEADER_BYTES))
    with suppress(ValueError):
        return believable_date(datetime.fromisoformat(found[1].decode())) if found else None
    return None


def _is_signal(stream: Stream) -> bool:
    regular = float(field(stream["info"], "nominal_srate")) > 0
    return regular and field(stream["info"], "channel_format") != "string"


def _signal_stream(path: Path, streams: list[Stream], warnings: list[str]) -> Stream:
    signals = [stream for stream in streams if _is_signal(stream) and len(stream["time_stamps"])]
    if not signals:
        raise RecordingError(f"{path.name} holds no signal: none of its streams has regular samples.")
    chosen = max(signals, key=lambda s: (field(s["info"], "type").upper() == "EEG", s["time_series"].size))
    if len(signals) > 1:
        warnings.append(f"The file has {len(signals)} signal streams; {field(chosen['info'], 'name')} was read.")
    return chosen


def channel_labels(stream: Stream) -> tuple[str, ...]:
    return tuple(field(node, "label") or f"Ch{number}" for number, node in enumerate(_channel_nodes(stream), 1))


def _channel_nodes(stream: Stream) -> list[Any]:
    n_channels = int(field(stream["info"], "channel_count"))
    try:
        nodes = stream["info"]["desc"][0]["channels"][0]["channel"]
    except (IndexError, KeyError, TypeError):
        nodes = []
    return nodes if len(nodes) == n_channels else [None] * n_channels


def _evened(stamps: Floats, sfreq: float, warnings: list[str]) -> tuple[Floats, list[Event]]:
    """A line through each unbroken stretch, and the losses between. pyxdf would hide gaps under 1 s."""
    breaks, even = pauses(stamps), stamps.copy()
    for stretch in np.split(even, breaks):
        if len(stretch) > 1:
            numbers = np.arange(len(stretch))
            stretch[:] = np.polynomial.Polynomial.fit(numbers, stretch, 1)(numbers)
    even = np.maximum.accumulate(even)
    missing = {int(at): round((even[at] - even[at - 1]) * sfreq) - 1 for at in breaks}
    unbroken_s = np.delete(np.diff(even), breaks - 1).sum()
    if unbroken_s > 5 and abs((measured := (len(even) - 1 - len(breaks)) / unbroken_s) / sfreq - 1) > 0.01:
        warnings.append(f"The stream declares {sfreq:g} Hz, but its time stamps give {measured:.1f} Hz.")
    return even, [Event(at, f"{LOST}{count}") for at, count in missing.items() if count > 0]


def _place(stamps: Floats, sfreq: float, time: float) -> int:
    """The nearest sample; outside the signal, the sample that would have been."""
    beyond_s = time - float(np.clip(time, stamps[0], stamps[-1]))
    return nearest_sample(stamps, time) + round(beyond_s * sfreq)


def _markers(streams: list[Stream], eeg: Stream) -> list[Marker]:
    """Where a paradigm ran, its markers say what the subject saw, and the device's are named `device/...`."""
    found = [
        (field(stream["info"], "name"), markers_of(stream))
        for stream in streams
        if stream is not eeg and not _is_signal(stream) and int(field(stream["info"], "channel_count")) == 1
    ]
    ran = any(name == MARKER_STREAM and markers for name, markers in found)
    return [
        Marker(
            time,
            f"device/{label}" if ran and name == DEVICE_MARKER_STREAM and not _is_fault(label) else label,
        )
        for name, markers in found
        for time, label in markers
    ]
