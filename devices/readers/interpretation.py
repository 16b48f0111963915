"""Turn a file's contents into a recording: find the channels' types, the events and the unit.

Every format goes through the same guesses, and the user's hints overrule them in the same way.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import NDArray

from devices.channel_types import TYPE_NAMES, ChannelType, channel_type
from devices.channels.electrodes import channel_names, standard_name
from devices.channels.type_guessing import guess_types, interpolation_flag_row
from devices.channels.units import corrected_scale, correction_warning, guessed_scale, typical_size, unit_name
from devices.errors import RecordingError
from devices.markers.marker_streams import ECHO_S
from devices.markers.triggers import noise_warning, trigger_events
from devices.readers.contents import FileContents
from devices.readers.hints import AmbiguousError, Hints, split_list
from devices.readers.rate_and_losses import rate_and_stamps
from devices.recording import Event, Recording, SampleSpan, check_limits, true_spans
from devices.source import bad_seconds, lost_samples

_UNIT_JUDGED_S = 10


def interpret(file: str, contents: FileContents, hints: Hints) -> Recording:
    """Return the `Recording` for a file's contents: in µV, and with its trigger channels turned into events.

    `contents` and its signal are changed in place, and must not be used afterwards. `file` is the name for messages.
    """
    names, types = _channels(file, contents, hints)
    sfreq, stamps = rate_and_stamps(file, contents, types, hints)
    read_out = [row for row, kind in enumerate(types) if kind == "trigger" and not contents.from_rolandic]
    rows = [row for row in range(len(types)) if row not in read_out]
    check_limits(file, len(rows), sfreq, contents.signal.shape[1])
    events, extra = _events(contents, read_out, sfreq, hints)
    if (flag_row := interpolation_flag_row(contents.labels)) is not None and not contents.from_rolandic:
        contents.bad_spans += true_spans(contents.signal[flag_row] > 0.5)
    _to_microvolts(file, contents, types, round(_UNIT_JUDGED_S * sfreq), hints)
    for place, row in enumerate(rows):
        if place != row:
            contents.signal[place] = contents.signal[row]
    losses = tuple(sorted(event for event in contents.events if lost_samples(event.label)))
    if lost := sum(lost_samples(label) for _, label in losses):
        contents.warnings.append(f"{lost} samples were lost during the recording.")
    outside = sum(not 0 <= at <= contents.signal.shape[1] for at, _ in events + extra)
    if outside and not contents.from_rolandic:
        contents.warnings.append(f"Events that lie before or after the signal, and give no trial: {outside}.")
    marked = ((at, bad_seconds(label)) for at, label in contents.events)
    bad_spans = [SampleSpan(at, at + round(seconds * sfreq)) for at, seconds in marked if seconds is not None]
    labels = tuple(contents.labels[row] for row in rows)
    return Recording(
        signal=contents.signal[: len(rows)],
        sfreq=sfreq,
        labels=labels,
        renamed={own: names[row] for own, row in zip(channel_names(labels), rows, strict=True) if own != names[row]},
        types=tuple(types[row] for row in rows),
        events=tuple(sorted(events + extra, key=lambda event: event.sample)),
        extra_events=tuple(extra) if events else (),
        triggers=(*contents.triggers, *(names[row] for row in read_out)),
        losses=losses,
        bad_spans=tuple(contents.bad_spans + bad_spans),
        stamps=stamps,
        warnings=tuple(contents.warnings),
        simulated=contents.simulated,
        started=contents.started,
        subject=contents.subject,
        streams=tuple(contents.streams),
        epochs=contents.epochs,
    )


def _row_of(file: str, asked: str, labels: Sequence[str], names: Sequence[str]) -> int:
    """Return the row of the channel that the user has `asked` for by its name or its label, or raise."""
    for spellings in (names, [label.strip() for label in labels]):
        if asked in spellings:
            return spellings.index(asked)
    if (site := standard_name(asked)) in names:
        return names.index(site)
    raise RecordingError(f"{file} has no channel {asked!r}. It has: {', '.join(names)}.")


def _assigned(
    file: str, text: str, listed: Sequence[int], labels: Sequence[str], names: Sequence[str]
) -> dict[int, str]:
    """Parse `text`, the user's list of channel names or types, and return its values by the channel's row.

    An item is `CHANNEL=VALUE`, where CHANNEL is one of `names` or `labels`. An item without `=` is the value for the
    next of the rows in `listed`.
    """
    items = [item.rpartition("=") for item in split_list(text)]
    if len(in_order := [value for asked, _, value in items if not asked]) > len(listed):
        raise RecordingError(f"{file} has {len(listed)} channels, but {len(in_order)} are given in {text!r}.")
    named = {_row_of(file, asked.strip(), labels, names): value.strip() for asked, _, value in items if asked}
    return dict(zip(listed, in_order, strict=False)) | named


def _channels(file: str, contents: FileContents, hints: Hints) -> tuple[list[str], list[ChannelType]]:
    """Return each channel's name and type: from the file or a guess, and then corrected by the hints.

    A channel that the file marks as bad gets the type `other`, unless the hints give its type.
    """
    labels = contents.labels
    own_names = channel_names(contents.labels, chosen=contents.from_rolandic)
    types, guesses = (
        (list(contents.types), []) if contents.types else guess_types(labels, contents.declared, contents.signal)
    )
    listed = [row for row, kind in enumerate(types) if kind != "trigger" or contents.from_rolandic]
    names = list(own_names)
    if bad := [row for row in listed if labels[row] in contents.bad_channels]:
        guesses.append(
            f"The file marks these channels as bad, so they are not used: {', '.join(contents.bad_channels)}."
        )
    for row, name in _assigned(file, hints.names, listed, labels, own_names).items():
        names[row] = standard_name(name) or name
        if standard_name(name) or channel_type(name) != "eeg":
            types[row] = channel_type(name)
    if len(set(names)) < len(names) or "" in names:
        raise RecordingError(f"Each channel needs a name of its own, but they would be: {', '.join(names)}.")
    if hints.trigger:
        asked = (name for name in hints.triggers if name not in contents.triggers)
        chosen = {_row_of(file, name, labels, own_names) for name in asked}
        types = ["other" if kind == "trigger" else kind for kind in types]
        for row in chosen:
            types[row] = "trigger"
    types = ["other" if row in bad else kind for row, kind in enumerate(types)]
    for row, kind in _assigned(file, hints.types, listed, labels, own_names).items():
        if kind.lower() not in TYPE_NAMES:
            raise RecordingError(f"{kind!r} is not a channel type. Use one of: {', '.join(TYPE_NAMES)}.")
        types[row] = cast(ChannelType, kind.lower())
    if not hints.types:
        contents.warnings += guesses
    return names, types


def _codes(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return a trigger channel's codes, divided by a million if they were scaled from volts to µV.

    That happens when a file declares its trigger channel as EEG.
    """
    millions = values / 1e6
    return millions if (values >= 1e6).any() and np.allclose(millions, np.rint(millions), 0, 0.01) else values


def _events(contents: FileContents, rows: Sequence[int], sfreq: float, hints: Hints) -> tuple[list[Event], list[Event]]:
    """Return two lists: the file's own events, and the extra events. Both are moved by `hints.shift_s`.

    The extra events are `contents.extra_events` and the codes of the trigger channels in `rows`. Some recorders write
    each event both ways, so an extra event is dropped if the file has the same label within 20 ms. The markers of lost
    and bad samples are in neither list.
    """
    own = [event for event in contents.events if not lost_samples(event.label) and bad_seconds(event.label) is None]
    extra = list(contents.extra_events)
    for row in rows:
        if (triggered := trigger_events(_codes(contents.signal[row]), sfreq)) is None:
            contents.warnings.append(noise_warning(contents.labels[row]))
        else:
            extra += triggered
    reach = max(1, round(ECHO_S * sfreq))
    shift = round(hints.shift_s * sfreq)
    codes = {label for _, label in extra}
    known = {(at + off, label) for at, label in own if label in codes for off in range(-reach, reach + 1)}
    extra = [event for event in dict.fromkeys(extra) if event not in known]
    return [Event(at + shift, label) for at, label in own], [Event(at + shift, label) for at, label in extra]


def _to_microvolts(
    file: str, contents: FileContents, types: Sequence[ChannelType], n_judged: int, hints: Hints
) -> None:
    """Scale the signal to µV in place. The first `n_judged` samples serve to check or guess the unit.

    The file's unit is used unless it is missing or impossible; then the hinted unit is used, or else a guess. In a text
    file the hinted unit always wins. Rolandic's own files are in µV already, and are left alone.
    """
    if contents.from_rolandic:
        return
    rows = [row for row, kind in enumerate(types) if kind == "eeg"] or list(range(len(types)))
    scales = [None] * len(types) if contents.is_text and hints.unit else list(contents.scales)
    stated = next(filter(None, (scales[row] for row in rows)), None)
    start = contents.signal[rows, :n_judged] * np.array(
        [[(scales[row] or stated or 1) / (stated or 1)] for row in rows]
    )
    if stated is None:
        common = hints.uv_per_unit or _guessed_unit(file, contents, start)
    elif corrected := corrected_scale(start, stated):
        common = hints.uv_per_unit or corrected
        scales = [None if scale == stated else scale for scale in scales]
        if not hints.unit:
            contents.warnings.append(correction_warning(stated, common))
    else:
        common = stated
        if hints.unit:
            contents.warnings.append("The file states its unit, so the one given was not used.")
    with np.errstate(over="ignore", invalid="ignore"):
        contents.signal *= np.array([[scale or common] for scale in scales], np.float32)


def _guessed_unit(file: str, contents: FileContents, samples: NDArray[np.float64]) -> float:
    """Guess the µV per unit from the size of `samples`, and add a warning to `contents`.

    Raises `AmbiguousError` for a text file whose values could be in mV as well as in V.
    """
    if (scale := guessed_scale(samples)) == 1e3 and contents.is_text:
        cause = f"{file} states no unit, and values that vary by {typical_size(samples):.2g} fit mV as well as V."
        raise AmbiguousError("unit", cause, ("mV", "V", "uV"))
    contents.warnings.append(f"The file states no unit. From the signal's size it was taken to be {unit_name(scale)}.")
    return scale
