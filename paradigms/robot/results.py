"""The robot's results: mental control compared with control by keys, over some drives."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from paradigms.results import Measure, ReportSection, Results, Snapshot

MENTAL, MANUAL = "mental", "manual"
_MAX_PICTURES = 8
_PICTURE_HINT = "The white line is the robot's path. Loops are commands that came late or wrong."
DriveDetails = Mapping[str, Any]
"""The figures of one drive, as a run's `details` keep them."""


def totals(drives: Sequence[DriveDetails]) -> dict[str, Any]:
    """Return the sums over some drives, and the ratio of the time by thought to the time by keys.

    The rooms and `seconds` count the drives by thought, `manual_seconds` those by keys, and the collisions all drives.
    The ratio counts only the routes that were finished both ways, and is None if there are none.
    """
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


def drive_title(control: str | None, reached: int, requested: int) -> str:
    """Return a drive's heading, such as "By thought: 1 of 2 rooms"."""
    return f"By {_means(control)}: {reached} of {requested} rooms"


def _means(control: str | None) -> str:
    return "thought" if control == MENTAL else "keys"


def robot_results(runs: Sequence[Sequence[DriveDetails]]) -> Results:
    """Return the robot's results over some runs, from each run's drives."""
    found = totals([drive for drives in runs for drive in drives])
    by_keys = f"; by keys it took {found['manual_seconds']:.0f} s" if found["manual_seconds"] else ""
    ratio = f" Ratio, on routes finished both ways: {found['ratio']:.2f}." if found["ratio"] else ""
    line = (
        f"Robot: {found['rooms_reached']} of {found['rooms_requested']} rooms reached by thought, in "
        f"{found['seconds']:.0f} s{by_keys}.{ratio} "
        f"Collisions: {found['collisions']}."
    )
    measures = []
    if found["ratio"]:
        how = "The time by thought over the time by keys, on the same routes. Closer to 1 is better."
        measures.append(Measure("Driving time", found["ratio"], "Thought / keys", how))
    return Results([line], {"robot": found}, [_section(runs)], measures)


def _section(runs: Sequence[Sequence[DriveDetails]]) -> ReportSection:
    """Return the report's section, with a row for each drive and a picture of the paths of the first few."""
    table = [["Driven by", "Rooms reached", "Time", "Collisions"]]
    pictures = []
    for run, drives in enumerate(runs):
        for drive in drives:
            rooms, requested = drive["rooms_reached"], drive["rooms_requested"]
            reached = f"{len(rooms)} of {requested}: {', '.join(rooms)}"
            table.append([_means(drive["control"]), reached, f"{drive['seconds']:.0f} s", drive["collisions"]])
            title = drive_title(drive["control"], len(rooms), requested)
            pictures.append(Snapshot(title, _PICTURE_HINT, run, drive["end"]))
    return ReportSection("Robot", table, pictures[:_MAX_PICTURES])
