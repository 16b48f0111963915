"""The types of channel, and how a label shows the type.

Only EEG is decoded. EOG and EMG serve the checks for eye and muscle artefacts.
"""

import re
from typing import Literal

ChannelType = Literal["eeg", "eog", "emg", "trigger", "other"]
TYPE_NAMES: dict[ChannelType, str] = {"eeg": "EEG", "eog": "EOG", "emg": "EMG", "trigger": "Trigger", "other": "Other"}

# The first pattern that matches a channel's label or its declared type gives the channel's type.
_SIGNS: tuple[tuple[ChannelType, str], ...] = (
    ("eog", r"(^|[\W_])[hvlri]?eog|^[lr]oc$"),
    ("emg", r"(^|[\W_])[hvlr]?emg"),
    ("other", r"^marker[\W_]?(index|type|time)|^misc\s"),
    ("trigger", r"^(trig|trg\b|stim?\b|sti\d|status|marker|event)|trigger|hardwaremarker"),
    ("other", r"^[hv]?(ecg|ekg)|^(acc|gyr|batt|resp|photo|ppg|interpolate|validation)|\baux|^misc\b"),
    ("other", r"counter$|time[\W_]?stamp|^([ce]q_|raw_?cq)|^(cnt|bat|valid|dt|time)$"),
    ("other", r"^(ex|aib|gsr|eda|erg|temp|plet|bip|sync)[\W_]?\d*(_box\d)?$"),
)


def channel_type(label: str, declared: str | None = None) -> ChannelType:
    """Return a channel's type, which is EEG unless its label or the type that its source declares says otherwise."""
    label = label.strip().lower()
    declared = (declared or "").strip().lower()
    for found, sign in _SIGNS:
        if re.search(sign, label) or re.search(sign, declared):
            return found
    return "other" if declared in ("misc", "ref", "other") else "eeg"
