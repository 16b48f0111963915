"""The review's plots. They are drawn without a display, and never tell two things apart by colour alone."""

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

BLUE, ORANGE, GREY = "#1f6fb2", "#c96a00", "#66727f"
_STYLES = ((BLUE, "-"), (ORANGE, "--"), ("#17805a", "-."), ("#8e4b9e", ":"))
_LOOKS = ((BLUE, "o", "-"), (ORANGE, "s", "--"))
_HALF, _WIDE = 4.7, 9.6
_SIGNED = LinearSegmentedColormap.from_list("signed", ["#0b4a85", "#6aaed6", "white", "#f0906e", "#9c1f1f"], 255)
Band = tuple[Floats, Floats, Floats]
"""A curve with its lower and upper bound."""
DatedSeries = Sequence[tuple[datetime, Interval]]


def _axes(x_label: str = "", y_label: str = "") -> tuple[Figure, Any]:
    figure = Figure((_HALF, 2.7), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure, axes


def _level(axes: Any, value: float, name: str) -> None:
    axes.axhline(value, color=GREY, linestyle=(0, (2, 2)), linewidth=1, label=name)


def curves(
    x: Floats, series: Mapping[str, Floats | Band], x_label: str, y_label: str, level: tuple[float, str]
) -> Figure:
    figure, axes = _axes(x_label, y_label)
    for (name, values), (colour, dashes) in zip(series.items(), _STYLES, strict=False):
        axes.plot(x, values[0] if isinstance(values, tuple) else values, color=colour, linestyle=dashes, label=name)
        if isinstance(values, tuple):
            axes.fill_between(x, values[1], values[2], color=colour, alpha=0.15, linewidth=0)
    _level(axes, *level)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=9, columnspacing=1.2)
    return figure


def result_curves(shown: Curves) -> Figure:
    """Curves that a kind of decoder has described."""
    name, value = shown.level or ("", 0.0)
    series = {label: np.asarray(values) for label, values in shown.series.items()}
    figure = curves(np.asarray(shown.x), series, shown.x_label, shown.y_label, (value, name))
    figure.axes[0].set_ylim(*shown.y_range)
    return figure


def mean_band(rows: Floats) -> Band:
    """The mean over the first axis, and its 95 % interval."""
    mean, margin = rows.mean(axis=0), 1.96 * rows.std(axis=0) / np.sqrt(max(len(rows) - 1, 1))
    return mean, mean - margin, mean + margin


def confusion(counts: Sequence[Sequence[int]], names: Sequence[str]) -> Figure:
    table = np.array(counts)
    table, answers = (table, [*names, "undecided"]) if table[:, -1].any() else (table[:, :-1], list(names))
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
    """`maps` holds each class's change, (motor channels, frequencies, times), with 0 where it is not significant."""
    classes, motor = rhythms.classes, rhythms.motor
    figure = Figure((_WIDE, 0.9 + 1.45 * len(motor)), layout="constrained")
    grid = figure.subplots(len(motor), len(classes), sharex=True, sharey=True, squeeze=False)
    for column, name in enumerate(classes):
        for axes, channel, change in zip(grid[:, column], motor, maps[name], strict=True):
            mesh = axes.pcolormesh(rhythms.times_s, FREQUENCIES_HZ, change, cmap=_SIGNED, vmin=-80, vmax=80)
            if change.min() < 0:
                axes.contour(rhythms.times_s, FREQUENCIES_HZ, change < 0, [0.5], colors="black", linewidths=0.6)
            axes.axvline(0, color="black", linewidth=0.8)
            axes.set_title(f"{name}, {channel} ({rhythms.n_trials(name)} trials)", fontsize=10)
    figure.supxlabel(CUE_TIME, fontsize=10)
    figure.supylabel("Frequency (Hz)", fontsize=10)
    figure.colorbar(mesh, ax=grid, label="Change in power (%)")
    return figure


def scalp_maps(channels: Sequence[str], maps: Mapping[str, Floats]) -> Figure:
    figure = Figure((_HALF if len(maps) <= 3 else _WIDE, 2.7), layout="constrained")
    grid = figure.subplots(1, len(maps), squeeze=False)[0]
    limit = float(np.clip(np.abs(list(maps.values())).max(), 20, 100))
    for axes, (name, values) in zip(grid, maps.items(), strict=True):
        axes.add_patch(head := Circle((0, 0), 1, fill=False, color=GREY))
        field = scalp_field(channels, values.clip(-limit, limit))
        image = axes.imshow(
            field, extent=(-1, 1, -1, 1), cmap=_SIGNED, vmin=-limit, vmax=limit, interpolation="bilinear"
        )
        image.set_clip_path(head)
        axes.plot([-0.12, 0, 0.12], [0.99, 1.13, 0.99], color=GREY, linewidth=1)
        for channel, value in zip(channels, values, strict=True):
            if place := on_head_map(channel):
                axes.text(
                    *place,
                    "·" if not value else "+" if value > 0 else "−",
                    ha="center",
                    va="center",
                    fontsize=8,
                )
        axes.set(title=name, xlim=(-1.1, 1.1), ylim=(-1.1, 1.2))
        axes.axis("off")
    figure.colorbar(
        image, ax=grid, label="Change in 8–13 Hz power (%)", orientation="horizontal", shrink=0.6, aspect=30
    )
    return figure


def scene_picture(scene: Scene) -> Figure:
    figure = Figure((_HALF, _HALF * 3 / 4), facecolor=BACKGROUND)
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
    values: Sequence[tuple[float, float, float] | None],
    y_label: str,
    limits: Sequence[float] = (),
    marks: Sequence[str] = (),
) -> Figure:
    """Each session's value with the ends of its interval, its chance limit and its marks."""
    figure, axes = _axes("Session", y_label)
    numbers = [number for number, value in enumerate(values, 1) if value]
    middle, low, high = np.array([value for value in values if value]).T
    axes.errorbar(numbers, middle, np.clip([middle - low, high - middle], 0, None), color=BLUE, marker="o", capsize=3)
    if len(limits):
        axes.plot(
            range(1, len(values) + 1), limits, color=GREY, linestyle=(0, (2, 2)), marker="_", label="chance limit"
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
