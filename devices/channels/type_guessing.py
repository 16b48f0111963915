"""Guess the types of a source's channels from all their labels together, and from their values."""

import re
from collections.abc import Sequence

import numpy as np

from devices.channel_types import ChannelType, channel_type
from devices.channels.electrodes import bank_labels, standard_name
from devices.source import Floats
from devices.timing.sample_counters import counter_step

_NUMBERED = re.compile(r"((ch|chan|channel|exg channel)[\s_-]*)?\d*", re.IGNORECASE)
_OFF_THE_MAP = re.compile(r"eeg.*|(a|m|cb|t|sp)[12]|[fp]1[12]|tp1[12]", re.IGNORECASE)
_COUNTER = re.compile(r"counter$|^cnt$|^sample[\s_]?(index|number)$", re.IGNORECASE)
_UNICORN_EEG = 8
_UNICORN_WIDTHS = (17, 19)
_MOST_CODES = 64
_LOOKED_AT = 2048


def _is_electrode(label: str) -> bool:
    """Return whether a label without a 10-05 position still names EEG, as `A1` and the bipolar `C3-C4` do."""
    halves = label.split("-")
    return bool(_OFF_THE_MAP.fullmatch(label.strip()) or (len(halves) == 2 and all(map(standard_name, halves))))


def _holds_codes(values: Floats) -> bool:
    """Return whether a channel looks like a trigger channel: a few whole numbers that seldom change.

    The values must lie from -1 to 65535, and must change at least twice, but at no more than 10 % of the samples.
    """
    for part in (values[:_LOOKED_AT], values):
        if not ((part == np.rint(part)) & (part >= -1) & (part <= 0xFFFF)).all():
            return False
        changes = np.flatnonzero(np.diff(part))
        if len(changes) > 0.1 * len(part):
            return False
    return len(changes) > 1 and len(np.unique(values[changes])) <= _MOST_CODES


def counter_row(labels: Sequence[str], types: Sequence[ChannelType], samples: Floats) -> int | None:
    """Return the row of the channel that counts the samples, or None if there is no such channel.

    The channel must have the type `other`, a label that names a counter or only numbers the channel, and values in
    `samples`, (channels, samples), that count up.
    """
    rows = (row for row, label in enumerate(labels) if _COUNTER.search(label) or _NUMBERED.fullmatch(label))
    return next((row for row in rows if types[row] == "other" and counter_step(samples[row])), None)


def interpolation_flag_row(labels: Sequence[str]) -> int | None:
    """Return the row of Emotiv's channel that flags samples interpolated in place of lost ones, or None."""
    return next((row for row, label in enumerate(labels) if label.lower().startswith("interpolate")), None)


def guess_types(labels: Sequence[str], declared: Sequence[str], samples: Floats) -> tuple[list[ChannelType], list[str]]:
    """Return each channel's type, and sentences that tell the user which types were guessed and not read from a label.

    `declared` holds the types that the source states, and may be empty. `samples` is (channels, samples). A channel
    with an unknown label becomes a trigger if it holds codes. It becomes `other` if it counts samples, or if it stands
    among channels with electrode names. A g.tec Unicorn's unnamed channels are recognised by their layout.
    """
    types = [channel_type(label, kind) for label, kind in zip(labels, declared or [""] * len(labels), strict=True)]
    if (
        len(labels) in _UNICORN_WIDTHS
        and all(map(_NUMBERED.fullmatch, labels))
        and any(map(counter_step, samples[14:16]))
    ):
        types[_UNICORN_EEG:] = ["other"] * (len(labels) - _UNICORN_EEG)
        types[-1] = "trigger" if len(labels) == max(_UNICORN_WIDTHS) else "other"
        return types, ["The channels are laid out as a g.tec Unicorn's, so only the first 8 are taken for EEG."]
    wires = bank_labels(labels)
    eeg = [row for row, kind in enumerate(types) if kind == "eeg"]
    known = {row for row in eeg if labels[row] in wires or standard_name(labels[row])}
    unknown = [row for row in eeg if row not in known and not _is_electrode(labels[row])]
    numbered = [row for row in unknown if _NUMBERED.fullmatch(labels[row].strip())]
    if len(eeg) > 1:
        for row in unknown:
            beside_names = len(known) > 1 and not (row in numbered and len(numbered) > len(known))
            if _holds_codes(samples[row]):
                types[row] = "trigger"
            elif beside_names or counter_step(samples[row]):
                types[row] = "other"
    sentences = []
    for kind, sentence in (("trigger", "Taken for a trigger, by its values"), ("other", "Not taken for EEG")):
        if names := [labels[row] or f"Ch{row + 1}" for row in unknown if types[row] == kind]:
            sentences.append(f"{sentence}: {', '.join(names[:12])}{', …' if len(names) > 12 else ''}.")
    return types, sentences
