"""Find a monitor that Qt has named in another library's list of monitors, which has an order of its own."""

from collections.abc import Sequence
from typing import NamedTuple


class Monitor(NamedTuple):
    """A monitor's position and size on the desktop, in pixels."""

    x: int
    y: int
    width: int
    height: int
    scale: float = 1.0  # device pixels per pixel of `width` and `height`


def match_monitor(wanted: Monitor, others: Sequence[Monitor]) -> int:
    """Return the index of the monitor in `others` whose position and size are nearest to those of `wanted`.

    A library may count sizes in device pixels or not, and on macOS it may count y upwards.
    """

    def distance(other: Monitor) -> tuple[float, float]:
        sizes = (abs(other.width - s * wanted.width) + abs(other.height - s * wanted.height) for s in (1, wanted.scale))
        y_mismatch = int((other.y == 0) != (wanted.y == 0))
        return abs(other.x - wanted.x) + min(sizes) + y_mismatch, abs(other.y - wanted.y)

    return min(range(len(others)), key=lambda place: distance(others[place]))
