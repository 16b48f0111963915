"""What a channel measures. Only EEG is decoded; EOG and EMG serve the eye and muscle checks."""

import re
from typing import Literal

ChannelType = Literal["eeg", "eog", "emg", "trigger", "other"]
TYPE_NAMES: dict[ChannelType, str] = {"eeg": "EEG", "eog": "EOG", "emg": "EMG", "trigger": "Trigger", "other": "Other"}

# The first that fits a channel's label or its declared type decides.
_SIGNS: dict[ChannelType, str] = {
    "eog": r"(^|[\W_])[hvlr]?eog|^[lr]oc$",
    "emg": r"(^|[\W_])[hvlr]?emg",
    "trigger": r"^(trig|trg\b|stim?\b|status|marker|event)",
    "other": r"^[hv]?(ecg|ekg)|^(acc|gyro|counter|battery|resp|photo)|\baux|^misc\b",
}


def channel_type(label: str, declared: str | None = None) -> ChannelType:
    """A channel's type. It is EEG unless its label or its declared type says otherwise."""
    label, declared = label.strip().lower(), (declared or "").strip().lower()
    for found, sign in _SIGNS.items():
        if re.search(sign, label) or re.search(sign, declared):
            return found
    return "other" if declared in ("misc", "ref", "other") else "eeg"


def looks_like_trigger(label: str) -> bool:
    return channel_type(label) == "trigger"
