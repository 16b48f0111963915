"""Mental against manual control, over some drives."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

MENTAL, MANUAL = "mental", "manual"


def totals(drives: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Over the mental drives. The ratio is that of the routes that were finished both ways."""
    mental = [drive for drive in drives if drive["control"] == MENTAL]
    pairs = [
        (first["seconds"], second["seconds"])
        for first, second in pairwise(drives)
        if (first["control"], second["control"]) == (MENTAL, MANUAL)
        and all(len(drive["rooms_reached"]) == drive["rooms_requested"] for drive in (first, second))
    ]
    return {
        "rooms_requested": sum(drive["rooms_requested"] for drive in mental),
        "rooms_reached": sum(len(drive["rooms_reached"]) for drive in mental),
        "collisions": sum(drive["collisions"] for drive in drives),
        "seconds": sum(drive["seconds"] for drive in mental),
        "manual_seconds": sum(drive["seconds"] for drive in drives if drive["control"] == MANUAL),
        "ratio": sum(pair[0] for pair in pairs) / sum(pair[1] for pair in pairs) if pairs else None,
    }
