"""Plots over the days of a course, which all span the same dates."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

import numpy as np
from matplotlib.figure import Figure

from app.review.reports.figures import BLUE, GREY, ORANGE
from app.review.reports.fonts import families_for
from app.review.rhythms.lateralisation import Interval

Series = Sequence[tuple[datetime, Interval]]
_LOOKS = ((BLUE, "o", "-"), (ORANGE, "s", "--"))


def over_days(
    series: Mapping[str, Series], y_label: str, span: tuple[datetime, datetime], level: float | None = None
) -> Figure:
    figure = Figure((4.7, 2.1), layout="constrained")
    axes, margin = figure.subplots(), max((span[1] - span[0]) / 25, timedelta(hours=12))
    for place, ((name, own), (colour, marker, dashes)) in enumerate(zip(series.items(), _LOOKS, strict=False)):
        middle, low, high = np.array([value for _, value in own]).T
        days = np.array([when.replace(tzinfo=None) + place * margin / 5 for when, _ in own])
        bars = np.clip([middle - low, high - middle], 0, None)
        look = {"color": colour, "marker": marker, "linestyle": dashes, "markersize": 4, "elinewidth": 0.8}
        axes.errorbar(days, middle, bars if bars.any() else None, label=name, **look)  # type: ignore[arg-type]
    if level is not None:
        axes.axhline(level, color=GREY, linestyle=(0, (2, 2)), linewidth=1)
    if len(series) > 1:
        figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize=9)
    axes.set_ylabel(y_label, fontfamily=families_for(y_label), parse_math=False)
    axes.set(xlim=(span[0].replace(tzinfo=None) - margin, span[1].replace(tzinfo=None) + margin))
    ticks = (span[0] + share * (span[1] - span[0]) for share in (0, 1 / 3, 2 / 3, 1))
    named = {f"{when:%b %Y}" if (span[1] - span[0]).days > 300 else f"{when:%d %b}": when for when in ticks}
    axes.set_xticks(np.array([when.replace(tzinfo=None) for when in named.values()]), list(named))
    axes.spines[["top", "right"]].set_visible(False)
    return figure
