"""Read XDF files, from Rolandic's own recorder or from LabRecorder."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from devices.channel_types import TYPE_NAMES, ChannelType, channel_type
from devices.channels.units import stated_scale
from devices.errors import RecordingError
from devices.markers import marker_streams
from devices.markers.marker_streams import MarkerColumn, split_choice
from devices.readers.contents import FileContents
from devices.readers.formats.xdf_chunks import load_streams
from devices.readers.hints import Hints
from devices.readers.rate_and_losses import losses_at, with_invalid_filled
from devices.recording import believable_date, check_limits, marker_label
from devices.source import Floats, Marker, bad_seconds, lost_samples
from devices.timing.dejitter_offline import SURE_GAP_S, dejitter_recording

EEG_STREAM = "Rolandic EEG"
MARKER_STREAM = "Rolandic markers"
DEVICE_MARKER_STREAM = "Rolandic device markers"
DECODER_STREAMS = ("Rolandic decoder", "Rolandic second decoder")
SCENE_STREAM = "Rolandic scenes"
SOURCE_STAMP_STREAM = "Rolandic source stamps"

_HEADER_BYTES = 512
_OTHER_CLOCK_S = 600
_FIRST_OFFSET_S = 5  # LabRecorder measures a stream's first clock offset this long after it begins to record

Stream = dict[str, Any]  # as pyxdf returns it


def field(node: Any, *path: str) -> str:
    """Return the text at a path in pyxdf's nested lists and dicts, or an empty string if there is none."""
    for name in path:
        if not isinstance(node, dict) or not node.get(name):
            return ""
        node = node[name][0]
    return node if isinstance(node, str) else ""


def markers_of(stream: Stream) -> list[Marker]:
    """Return a marker for each sample of an XDF stream, labelled by the stream's first channel."""
    pairs = zip(stream["time_stamps"], stream["time_series"], strict=True)
    return [Marker(float(time), marker_label(values[0])) for time, values in pairs]


def read(path: Path, hints: Hints) -> FileContents:
    """Read one signal stream of an XDF file, with the markers of all its marker streams."""
    streams, warnings = load_streams(
        path, lambda name: name not in (*DECODER_STREAMS, SCENE_STREAM, SOURCE_STAMP_STREAM)
    )
    damaged = bool(warnings)
    eeg, offered = _signal_stream(path, streams, hints, warnings)
    sfreq = _rate(eeg)
    signal = eeg["time_series"].T
    described = _channel_nodes(eeg)
    check_limits(path.name, len(signal), sfreq, signal.shape[1])
    if (stamps := with_invalid_filled(eeg["time_stamps"])) is None:
        raise RecordingError(f"{path.name} cannot be read: none of its samples has a valid time stamp.")
    from_rolandic = _name(eeg) == EEG_STREAM
    with np.errstate(over="ignore"):
        contents = FileContents(
            signal=signal.astype(np.float32, copy=False),
            sfreq=sfreq,
            labels=channel_labels(eeg),
            scales=[stated_scale(field(node, "unit"), field(node, "scaling_factor")) for node in described],
            declared=[field(node, "type") for node in described],
            types=[_settled_type(node) for node in described] if from_rolandic else (),
            stamps=stamps,
            warnings=warnings,
            started=_started(path),
            simulated=field(eeg["info"], "desc", "simulated") == "true",
            subject=field(eeg["info"], "desc", "subject") if from_rolandic else "",
            streams=offered,
            from_rolandic=from_rolandic,
        )
    markers = _markers(streams, eeg, hints, contents)
    contents.markers = [marker for marker in markers if np.isfinite(marker.time)]
    if len(contents.markers) < len(markers) or stamps is not eeg["time_stamps"]:
        warnings.append("Some time stamps are invalid. Such samples were placed in order, and such markers left out.")
    if from_rolandic and damaged and (dejittered := dejitter_recording(stamps, smallest_s=SURE_GAP_S)):
        # A loss in transit has its marker. Samples that damage took from the file have only their gap.
        marked = [time for time, label in markers if lost_samples(label)]
        gaps = losses_at(dejittered.missing)
        contents.events += [gap for gap in gaps if all(abs(stamps[gap.sample] - time) > 1 for time in marked)]
    return contents


def _is_fault(label: str) -> bool:
    """Return whether a label is that of a `LOST` or a `BAD` marker."""
    return bool(lost_samples(label)) or bad_seconds(label) is not None


def _settled_type(node: Any) -> ChannelType:
    """Return the type of a channel in a file that Rolandic wrote. `node` is the channel's description.

    The stored type is trusted whatever the label says. Only if it is not one of Rolandic's types does the label count.
    """
    settled = {name: kind for kind, name in TYPE_NAMES.items()}.get(field(node, "type"))
    return settled or channel_type(field(node, "label"), field(node, "type"))


def _started(path: Path) -> datetime | None:
    """Return the recording's date from the file's header, which is its first chunk, or None."""
    with path.open("rb") as file:
        found = re.search(rb"<datetime>([^<]+)</datetime>", file.read(_HEADER_BYTES))
    with suppress(ValueError):
        return believable_date(datetime.fromisoformat(found[1].decode())) if found else None
    return None


def _name(stream: Stream) -> str:
    return field(stream["info"], "name")


def _rate(stream: Stream) -> float:
    return float(field(stream["info"], "nominal_srate"))


def _is_text(stream: Stream) -> bool:
    return field(stream["info"], "channel_format") == "string"


def _signal_stream(path: Path, streams: list[Stream], hints: Hints, warnings: list[str]) -> tuple[Stream, list[str]]:
    """Return the signal stream to read, and the names of all signal streams, or no names if there is only one.

    The hints choose the stream. By default the largest EEG stream is read, and a note on any others is added to
    `warnings`. The chosen stream's name comes first in the list.
    """
    signals = [s for s in streams if marker_streams.is_signal(field(s["info"], "type"), _rate(s), is_text=_is_text(s))]
    if not (signals := [stream for stream in signals if len(stream["time_stamps"])]):
        raise RecordingError(f"{path.name} holds no signal: none of its streams has regular samples.")
    signals.sort(key=lambda s: (field(s["info"], "type").upper() != "EEG", -s["time_series"].size))
    named: dict[str, Stream] = {}
    for number, stream in enumerate(signals, 1):
        name = _name(stream)
        if not name or name in named:
            name = f"{name} ({number})".strip()
        named[name] = stream
    chosen = hints.chosen_stream(path.name, list(named))
    others = [name for name in named if name != chosen]
    if others and not hints.stream:
        warnings.append(f"Of the file's signal streams {chosen} was read. --stream chooses: {', '.join(others)}.")
    offered = [chosen, *others] if others else []
    return named[chosen], offered


def channel_labels(stream: Stream) -> tuple[str, ...]:
    """Return the labels of an XDF stream's channels. A channel without a label is called Ch1, Ch2 and so on."""
    return tuple(field(node, "label") or f"Ch{number}" for number, node in enumerate(_channel_nodes(stream), 1))


def _channel_nodes(stream: Stream) -> list[Any]:
    n_channels = int(field(stream["info"], "channel_count"))
    try:
        nodes = stream["info"]["desc"][0]["channels"][0]["channel"]
    except (IndexError, KeyError, TypeError):
        nodes = []
    return nodes if len(nodes) == n_channels else [None] * n_channels


def _markers(streams: list[Stream], eeg: Stream, hints: Hints, contents: FileContents) -> list[Marker]:
    """Return the markers of all marker streams, on the clock of the signal stream `eeg`.

    If Rolandic recorded a paradigm's markers, those say what the subject saw. The device's own markers then get the
    prefix `device/`, except for those of lost or bad samples.
    """
    ran = any(_name(stream) == MARKER_STREAM and len(stream["time_stamps"]) for stream in streams)
    markers = []
    for stream in streams:
        labels = channel_labels(stream)
        about = (field(stream["info"], "type"), _rate(stream), len(labels))
        if not len(stream["time_stamps"]) or not marker_streams.holds_markers(*about, is_text=_is_text(stream)):
            continue
        column = MarkerColumn(labels, _rate(stream), _chosen_column(_name(stream), labels, hints, contents))
        own = column.read(stream["time_series"], _on_the_eeg_clock(stream, eeg, contents))
        if len(labels) > 1 and not hints.trigger:
            name = _name(stream)
            number = (column.column or 0) + 1
            contents.triggers.append(f"{name}:{number}")
            contents.warnings.append(
                f"Of the {len(labels)} columns of {name}, no. {number} gave the events. "
                f"--trigger {name}:{number % len(labels) + 1} chooses another."
            )
        beside = ran and _name(stream) == DEVICE_MARKER_STREAM
        markers += [Marker(at, f"device/{label}" if beside and not _is_fault(label) else label) for at, label in own]
    return markers


def _chosen_column(name: str, labels: Sequence[str], hints: Hints, contents: FileContents) -> int | None:
    """Return the index of the column of the marker stream `name` that the hints choose, or None if they choose none.

    A hint gives the column's number, as in `Cues:2`, or one of the stream's `labels`. A hint that fits is added to
    `contents.triggers`.
    """
    for asked in hints.triggers:
        stream, column = split_choice(asked)
        if asked in labels and asked not in contents.labels:
            stream, column = name, labels.index(asked)
        if stream == name and (column or 0) < len(labels):
            contents.triggers.append(asked)
            return column
    return None


def _began_at(stream: Stream) -> float | None:
    """Estimate when a stream's recording began, on the recorder's clock. Return None if it has no clock offsets."""
    if not len(measured := stream.get("clock_times", ())):
        return None
    created = float(field(stream["info"], "created_at") or "-inf")
    return max(created, measured[0] - _FIRST_OFFSET_S) + stream["clock_values"][0]


def _on_the_eeg_clock(stream: Stream, eeg: Stream, contents: FileContents) -> Floats:
    """Return a marker stream's timestamps, moved to the EEG's clock if all lie over 10 minutes outside the recording.

    Some programs stamp in Unix time, which LSL's clock offsets do not correct. Such markers are lined up by the
    recording's start, or else the first marker is put at the first sample. Either way, `contents` gets a warning.
    """
    times = stream["time_stamps"]
    stamps = contents.stamps
    assert stamps is not None
    valid = times[np.isfinite(times)]
    first = float(stamps[0])
    if (
        contents.from_rolandic
        or not len(valid)
        or (abs(valid - valid.clip(stamps.min(), stamps.max())) < _OTHER_CLOCK_S).any()
    ):
        return times
    said = f"The markers of {_name(stream)} and the EEG are on different clocks."
    for start in (_began_at(eeg), contents.started.timestamp() if contents.started else None):
        if start is not None and (abs(valid - valid.clip(start, start + np.ptp(stamps))) < _FIRST_OFFSET_S).all():
            contents.warnings.append(
                f"{said} They were lined up by the recording's start, which can be off by a second or more. "
                "Check them in the import dialog's preview; --shift SECONDS moves them."
            )
            return times - start + first
    contents.warnings.append(
        f"{said} Nothing in the file lines them up, so the first marker was put at the first sample. "
        "Do not train on them before --shift SECONDS has moved them to their place."
    )
    return times - valid[0] + first
