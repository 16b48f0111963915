"""The part of a session's report on ERD/ERS: a table, time-frequency maps, lateralisation and scalp maps.

A map shows only the significant changes.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from app.review.reports import figures
from app.review.reports.document import Plot, Section
from app.review.rhythms.erd import ErdAnalysis
from app.review.rhythms.power_change import MIN_TRIALS, PowerChange, significant
from classifiers.results import CUE_TIME
from devices.channels.electrodes import on_head_map
from devices.source import Floats

_SIDE_LABELS = ("opposite side", "same side")  # contralateral and ipsilateral


def rhythm_section(rhythms: ErdAnalysis, *, rests_before_cue: bool) -> Section:
    """Return the report's section on brain rhythms: the table of mu ERD at C3 and C4, and the maps.

    `rests_before_cue` says whether a trial has a resting baseline. Without a baseline, the table is left out.
    """
    if not rhythms.classes:
        return Section("Brain rhythms")
    text = "The maps show only significant changes. Brackets hold 95 % intervals; one that includes 0 shows nothing."
    if rhythms.average_referenced():
        text += " A rhythm at the reference electrode can hide an ERD, and the average reference cancels that."
    if rhythms.n_artefacts:
        text += f" Trials left out for artefacts, or for want of a baseline: {rhythms.n_artefacts}."
    table = _erd_table(rhythms) if rhythms.motor and rests_before_cue else []
    return Section("Brain rhythms", text=text, table=table, plots=list(_plots(rhythms, rests_before_cue)))


def erd_data(rhythms: ErdAnalysis) -> dict[str, Any]:
    """Return the change of mu power in percent and its 95 % interval, by class and channel, as JSON data.

    A value is None where a channel was faulty or a class had too few trials.
    """
    percents: dict[str, Any] = {}
    intervals: dict[str, Any] = {}
    for name in rhythms.classes:
        change = rhythms.mu_change(name)
        rows = list(zip(rhythms.channels, *(part.tolist() for part in change[:3]), strict=True))
        percents[name] = {channel: value if np.isfinite(value) else None for channel, value, _, _ in rows}
        intervals[name] = {channel: [low, high] if np.isfinite(low) else None for channel, _, low, high in rows}
    return {"erd": percents, "erd_intervals": intervals}


def _erd_table(rhythms: ErdAnalysis) -> list[list[str]]:
    table = [["Task", "Trials", *(f"Change in 8–13 Hz power at {channel}" for channel in rhythms.motor)]]
    table += [[name, *_erd_cells(rhythms, name)] for name in rhythms.classes]
    if averaged := rhythms.average_referenced():
        table += [[f"{name}, average reference", *_erd_cells(averaged, name)] for name in rhythms.classes]
    return table


def _erd_cells(rhythms: ErdAnalysis, name: str) -> list[str]:
    """Return one class's cells of the ERD table: the number of trials, and the change at each motor channel."""
    change = rhythms.mu_change(name)
    n_trials = rhythms.n_trials(name)
    cells = [str(n_trials)]
    for channel in rhythms.motor:
        percent, low, high = (part[rhythms.channels.index(channel)] for part in change[:3])
        if np.isfinite(percent):
            cells.append(f"{percent:+.0f} % ({low:+.0f} to {high:+.0f})")
        else:
            cells.append("too few trials" if n_trials < MIN_TRIALS else "faulty channel")
    return cells


def significant_parts(changes: dict[str, PowerChange]) -> dict[str, Floats]:
    """Return each class's change in percent, with 0 wherever the change is not significant.

    The false discovery rate is controlled over all the classes together.
    """
    masks = significant(np.array([change.p for change in changes.values()]))
    return {
        name: np.where(mask, change.percent, 0.0) for (name, change), mask in zip(changes.items(), masks, strict=True)
    }


def _plots(rhythms: ErdAnalysis, rests_before_cue: bool) -> Iterator[Plot]:
    """Yield the ERD/ERS maps, the contralateral and ipsilateral time courses, and the scalp maps.

    The maps show only significant changes, and the scalp maps use the average reference if there are enough channels.
    Unless the subject `rests_before_cue`, the scalp maps compare each class with the other classes, and not with the
    second before the cue.
    """
    if rhythms.motor:
        before = "the second before the cue" if rests_before_cue else "the task before"
        how = (
            f"Blue, outlined, is a rhythm that weakens (ERD) against {before}; red, one that grows; white, no "
            "significant change. C3 lies over the right hand's area, C4 over the left's."
        )
        maps = significant_parts({name: rhythms.erds_map(name) for name in rhythms.classes})
        yield Plot.of("ERD/ERS maps", how, figures.erd_maps(rhythms, maps))
    if sides := rhythms.mu_time_courses():
        series = {name: (sides.percent[row], sides.low[row], sides.high[row]) for row, name in enumerate(_SIDE_LABELS)}
        figure = figures.curves(rhythms.times_s, series, CUE_TIME, "Change in 8–13 Hz power (%)", (0, ""))
        how = "The rhythm should drop further opposite the imagined hand. Bands are 95 % intervals."
        yield Plot.of("Lateralisation", how, figure)
    if any(map(on_head_map, rhythms.channels)):
        averaged = rhythms.average_referenced()
        mapped = averaged if averaged else rhythms
        change = mapped.mu_change if rests_before_cue else mapped.mu_change_against_other_classes
        maps = significant_parts({name: change(name) for name in rhythms.classes})
        against = "before the cue" if rests_before_cue else "in the other tasks"
        how = f"From above, nose up. Blue (−): the rhythm is weaker than {against}. A dot: no significant change."
        if averaged:
            how += " Average reference."
        yield Plot.of("Scalp maps", how, figures.scalp_maps(rhythms.channels, maps))
