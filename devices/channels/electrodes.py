"""Standard electrode names, their positions on the head, and the interpolation for scalp maps."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from devices.source import Floats

MONTAGE = "spherical_1005"  # the name of MNE's standard montage
_RENAMED = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}  # the old 10-20 names


@cache
def positions() -> dict[str, Floats]:
    """Return each 10-05 electrode's position on the unit sphere, by name: x to the right, y to the nose, z up."""
    from mne.channels import make_standard_montage

    places = make_standard_montage(MONTAGE).get_positions()["ch_pos"]
    return {name: place / np.linalg.norm(place) for name, place in places.items()}


@cache
def _by_lower_case() -> dict[str, str]:
    return {name.lower(): name for name in positions()} | _RENAMED


def standard_name(label: str) -> str | None:
    """Return the 10-05 name of the electrode that a channel's label stands for, or None for an unknown label.

    `EEG C3-Ref`, `C3..`, `eeg:c3` and Graz's bipolar `+C3a-C3p` all give `C3`. The old name `T3` gives `T7`.
    """
    text = re.sub(r"^eeg[\s:_-]*", "", label.strip().lower()).strip("+. ")
    if graz := re.fullmatch(r"(\w+)a-\1p", text):
        text = graz[1]
    text = re.sub(r"[\s:_-]+(ref|le|ar|avg|car|[am][12]|a1a2)$", "", text)
    return _by_lower_case().get(text)


def bank_labels(labels: Sequence[str]) -> set[str]:
    """Return the labels that only number an amplifier's inputs in lettered banks, as BioSemi's A1 to H32 do.

    Some of these labels, such as C3, are spelt like a 10-05 electrode but do not mean that position. A letter from A to
    I counts as a bank if at least three of its labels are no 10-05 names.
    """
    banks = ({label for label in labels if re.fullmatch(rf"{letter}\d{{1,3}}", label)} for letter in "ABCDEFGHI")
    return {label for bank in banks if sum(not standard_name(wire) for wire in bank) > 2 for label in bank}


def channel_names(labels: Sequence[str], *, chosen: bool = False) -> tuple[str, ...]:
    """Return a unique name for each of a source's labels: the 10-05 name where the label is recognised.

    Labels that only number an amplifier's inputs (C1 to C32) but look like electrodes get names such as `Bank C3`. That
    is not done with `chosen`, which says that a person chose the labels. An empty label becomes `Ch1`, `Ch2`, etc.
    """
    wires = set() if chosen else bank_labels(labels)
    misleading = {label[0] for label in wires if standard_name(label)}
    names: list[str] = []
    for number, label in enumerate(labels, 1):
        name = standard_name(label) or label.strip() or f"Ch{number}"
        if label in wires and label[0] in misleading:
            name = f"Bank {label}"
        while name in names:
            name = f"{name} ({number})"
        names.append(name)
    return tuple(names)


def on_head_map(name: str) -> tuple[float, float] | None:
    """Return an electrode's (x, y) on the flat head map, or None if the name is not a 10-05 electrode.

    The head is seen from above with the nose up. The ring through Fpz and T7 has the radius 0.8.
    """
    if name not in positions():
        return None
    x, y, z = positions()[name]
    radius = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2) / max(np.hypot(x, y), 1e-9)
    return float(x * radius), float(y * radius)


def scalp_field(channels: Sequence[str], values: Floats, size: int = 48) -> Floats:
    """Interpolate one value per channel over the head map, and return an image of shape (size, size).

    The image starts at the top left. Gaussian radial basis functions are used, so the field fades to 0 away from the
    electrodes. Channels without a 10-05 position are left out.
    """
    placed = [(place, value) for name, value in zip(channels, values, strict=True) if (place := on_head_map(name))]
    if not placed:
        return np.zeros((size, size))
    places, known = (np.array(part) for part in zip(*placed, strict=True))
    grid = np.stack(np.meshgrid(np.linspace(-1, 1, size), np.linspace(1, -1, size)), axis=-1)

    def closeness(points: Floats) -> Floats:
        return np.exp(-((points[..., None, :] - places) ** 2).sum(axis=-1) / (2 * 0.3**2))

    return closeness(grid) @ np.linalg.solve(closeness(places) + 0.02 * np.eye(len(places)), known)
