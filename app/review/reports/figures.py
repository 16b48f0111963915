"""Draw the plots of the reports with Matplotlib, without a display. No plot relies on colour alone."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

from app.review.reports.fonts import families_for
from app.review.rhythms.erd import FREQUENCIES_HZ, ErdAnalysis
from app.review.rhythms.lateralisation import Interval
from classifiers.results import CUE_TIME, Curves
from devices.channels.electrodes import on_head_map, scalp_field
from devices.source import Floats
from paradigms.scene import BACKGROUND, Scene, Text

_BLUE, _ORANGE, _GREY = "#1f6fb2", "#c96a00", "#66727f"
_STYLES = ((_BLUE, "-"), (_ORANGE, "--"), ("#17805a", "-."), ("#8e4b9e", ":"))
_DATED_STYLES = ((_BLUE, "o", "-"), (_ORANGE, "s", "--"))
_HALF_WIDTH, _FULL_WIDTH = 4.7, 9.6  # in inches
_ERDS_COLOURS = LinearSegmentedColormap.from_list("signed", ["#0b4a85", "#6aaed6", "white", "#f0906e", "#9c1f1f"], 255)
Band = tuple[Floats, Floats, Floats]
"""A curve with its lower and upper bound."""
DatedSeries = Sequence[tuple[datetime, Interval]]
"""Values in order of date, each with the ends of its interval."""


def _axes(x_label: str = "", y_label: str = "") -> tuple[Figure, Any]:
    figure = Figure((_HALF_WIDTH, 2.7), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure, axes


def _reference_line(axes: Any, value: float, name: str) -> None:
    axes.axhline(value, color=_GREY, linestyle=(0, (2, 2)), linewidth=1, label=name)


def curves(
    x: Floats, series: Mapping[str, Floats | Band], x_label: str, y_label: str, level: tuple[float, str]
) -> Figure:
    """Plot up to four named curves over `x`, each with a shaded band if it has bounds.

    `level` gives the value and the label of a dashed horizontal line, such as the chance limit.
    """
    figure, axes = _axes(x_label, y_label)
    for (name, values), (colour, dashes) in zip(series.items(), _STYLES, strict=False):
        axes.plot(x, values[0] if isinstance(values, tuple) else values, color=colour, linestyle=dashes, label=name)
        if isinstance(values, tuple):
            axes.fill_between(x, values[1], values[2], color=colour, alpha=0.15, linewidth=0)
    _reference_line(axes, *level)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=9, columnspacing=1.2)
    return figure


def result_curves(shown: Curves) -> Figure:
    """Plot the curves that a decoder or its calibration results have described."""
    name, value = shown.level if shown.level else ("", 0.0)
    series = {label: np.asarray(values) for label, values in shown.series.items()}
    figure = curves(np.asarray(shown.x), series, shown.x_label, shown.y_label, (value, name))
    figure.axes[0].set_ylim(*shown.y_range)
    return figure


def mean_band(rows: Floats) -> Band:
    """Return the mean of (trials, times) over the trials, with the bounds of its 95 % confidence interval."""
    mean = rows.mean(axis=0)
    margin = 1.96 * rows.std(axis=0) / np.sqrt(max(len(rows) - 1, 1))
    return mean, mean - margin, mean + margin


def confusion(counts: Sequence[Sequence[int]], names: Sequence[str]) -> Figure:
    """Plot a confusion matrix, (classes, classes + 1). The last column, undecided, is hidden if it is all 0."""
    table = np.array(counts)
    answers = list(names)
    if table[:, -1].any():
        answers.append("undecided")
    else:
        table = table[:, :-1]
    figure, axes = _axes("Recognised", "Asked for")
    shares = table / table.sum(axis=1, keepdims=True).clip(1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    small = {"fontsize": 7, "parse_math": False} if len(names) > 4 else {"parse_math": False}
    fonts = families_for("".join(names))
    axes.set_xticks(range(len(answers)), answers, rotation=35 if len(names) > 4 else 0, fontfamily=fonts, **small)
    axes.set_yticks(range(len(names)), names, fontfamily=fonts, **small)
    for (row, column), count in np.ndenumerate(table):
        axes.text(
            column,
            row,
            count,
            ha="center",
            va="center",
            color="white" if shares[row, column] > 0.55 else "black",
            **small,
        )
    return figure


def erd_maps(rhythms: ErdAnalysis, maps: Mapping[str, Floats]) -> Figure:
    """Plot a time-frequency map of ERD/ERS for each class and motor channel.

    `maps` holds each class's change in percent, (motor channels, frequencies, times), with 0 where the change is not
    significant.
    """
    classes = rhythms.classes
    motor = rhythms.motor
    figure = Figure((_FULL_WIDTH, 0.9 + 1.45 * len(motor)), layout="constrained")
    grid = figure.subplots(len(motor), len(classes), sharex=True, sharey=True, squeeze=False)
    for column, name in enumerate(classes):
        for axes, channel, change in zip(grid[:, column], motor, maps[name], strict=True):
            mesh = axes.pcolormesh(rhythms.times_s, FREQUENCIES_HZ, change, cmap=_ERDS_COLOURS, vmin=-80, vmax=80)
            if change.min() < 0:
                axes.contour(rhythms.times_s, FREQUENCIES_HZ, change < 0, [0.5], colors="black", linewidths=0.6)
            axes.axvline(0, color="black", linewidth=0.8)
            axes.set_title(f"{name}, {channel} ({rhythms.n_trials(name)} trials)", fontsize=10)
    figure.supxlabel(CUE_TIME, fontsize=10)
    figure.supylabel("Frequency (Hz)", fontsize=10)
    figure.colorbar(mesh, ax=grid, label="Change in power (%)")
    return figure


def scalp_maps(channels: Sequence[str], maps: Mapping[str, Floats]) -> Figure:
    """Plot a topography of the change in mu power for each class.

    `maps` holds each class's change in percent, (channels,), with 0 where the change is not significant.
    """
    figure = Figure((_HALF_WIDTH if len(maps) <= 3 else _FULL_WIDTH, 2.7), layout="constrained")
    grid = figure.subplots(1, len(maps), squeeze=False)[0]
    limit = float(np.clip(np.abs(list(maps.values())).max(), 20, 100))
    for axes, (name, values) in zip(grid, maps.items(), strict=True):
        axes.add_patch(head := Circle((0, 0), 1, fill=False, color=_GREY))
        field = scalp_field(channels, values.clip(-limit, limit))
        image = axes.imshow(
            field, extent=(-1, 1, -1, 1), cmap=_ERDS_COLOURS, vmin=-limit, vmax=limit, interpolation="bilinear"
        )
        image.set_clip_path(head)
        axes.plot([-0.12, 0, 0.12], [0.99, 1.13, 0.99], color=_GREY, linewidth=1)
        for channel, value in zip(channels, values, strict=True):
            if place := on_head_map(channel):
                axes.text(*place, _sign_of(value), ha="center", va="center", fontsize=8)
        axes.set(title=name, xlim=(-1.1, 1.1), ylim=(-1.1, 1.2))
        axes.axis("off")
    figure.colorbar(
        image, ax=grid, label="Change in 8–13 Hz power (%)", orientation="horizontal", shrink=0.6, aspect=30
    )
    return figure


def _sign_of(change: float) -> str:
    """Return the symbol of an electrode on a scalp map: a dot for no change, or else the sign of the change."""
    if not change:
        return "·"
    return "+" if change > 0 else "−"


def scene_picture(scene: Scene) -> Figure:
    """Draw what the subject's screen showed, as a figure for the report."""
    figure = Figure((_HALF_WIDTH, _HALF_WIDTH * 3 / 4), facecolor=BACKGROUND)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-2 / 3, 2 / 3), ylim=(-0.5, 0.5))
    axes.axis("off")
    for order, shape in enumerate(scene.shapes):
        if isinstance(shape, Text):
            size = shape.height * 72 * figure.get_figheight()
            axes.text(
                *shape.position,
                shape.text,
                color=shape.colour,
                fontsize=size,
                fontfamily=families_for(shape.text),
                ha="center",
                va="center",
                zorder=order,
                parse_math=False,
            )
        else:
            look = {"fill": shape.filled, "linewidth": 0 if shape.filled else 0.8}
            axes.add_patch(Polygon(shape.points, closed=shape.closed, color=shape.colour, zorder=order, **look))
    return figure


def over_sessions(
    values: Sequence[Interval | None],
    y_label: str,
    limits: Sequence[float] = (),
    marks: Sequence[str] = (),
) -> Figure:
    """Plot a value with its error bar for each session, by session number.

    Each of `values` is (value, lower end, upper end), or None to leave that session out. `limits` gives each session's
    chance limit, and `marks` the letters to write beside each point.
    """
    figure, axes = _axes("Session", y_label)
    numbers = [number for number, value in enumerate(values, 1) if value]
    middle, low, high = np.array([value for value in values if value]).T
    axes.errorbar(numbers, middle, np.clip([middle - low, high - middle], 0, None), color=_BLUE, marker="o", capsize=3)
    if len(limits):
        axes.plot(
            range(1, len(values) + 1), limits, color=_GREY, linestyle=(0, (2, 2)), marker="_", label="chance limit"
        )
        axes.legend(frameon=False, fontsize=9)
    for number, (value, mark) in enumerate(zip(values, marks, strict=False), 1):
        if value and mark:
            axes.annotate(mark, (number, value[0]), xytext=(5, 3), textcoords="offset points", fontsize=9)
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    axes.set_xlim(0.5, len(values) + 0.5)
    return figure


def over_days(
    series: Mapping[str, DatedSeries], y_label: str, span: tuple[datetime, datetime], level: float | None = None
) -> Figure:
    """Plot one or two named series with error bars, by date.

    `span` is the first and the last date on the axis, so that several plots can line up. `level` is the value of a
    dashed horizontal line.
    """
    figure = Figure((_HALF_WIDTH, 2.1), layout="constrained")
    axes = figure.subplots()
    margin = max((span[1] - span[0]) / 25, timedelta(hours=12))
    for place, ((name, values), (colour, marker, dashes)) in enumerate(
        zip(series.items(), _DATED_STYLES, strict=False)
    ):
        middle, low, high = np.array([value for _, value in values]).T
        days = np.array([when.replace(tzinfo=None) + place * margin / 5 for when, _ in values])
        bars = np.clip([middle - low, high - middle], 0, None)
        look = {"color": colour, "marker": marker, "linestyle": dashes, "markersize": 4, "elinewidth": 0.8}
        axes.errorbar(days, middle, bars if bars.any() else None, label=name, **look)  # type: ignore[arg-type]
    if level is not None:
        _reference_line(axes, level, "")
    if len(series) > 1:
        figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize=9)
    axes.set_ylabel(y_label, fontfamily=families_for(y_label), parse_math=False)
    axes.set(xlim=(span[0].replace(tzinfo=None) - margin, span[1].replace(tzinfo=None) + margin))
    ticks = (span[0] + share * (span[1] - span[0]) for share in (0, 1 / 3, 2 / 3, 1))
    named = {f"{when:%b %Y}" if (span[1] - span[0]).days > 300 else f"{when:%d %b}": when for when in ticks}
    axes.set_xticks(np.array([when.replace(tzinfo=None) for when in named.values()]), list(named))
    axes.spines[["top", "right"]].set_visible(False)
    return figure
