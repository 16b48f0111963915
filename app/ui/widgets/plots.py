"""Line plots with pyqtgraph, in the theme's colours."""

import html
from collections.abc import Mapping
from typing import Any

import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt6.QtCore import Qt

from app.ui.theme import INK, MUTED, SERIES

pg.setConfigOptions(background="w", foreground=INK)

_DASHES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DashDotLine, Qt.PenStyle.DotLine)


def plot(x_label: str, y_label: str) -> Any:
    """Return an empty `pyqtgraph.PlotWidget` with labelled axes, which the mouse can neither zoom nor pan."""
    made = pg.PlotWidget(enableMenu=False)
    made.setMouseEnabled(x=False, y=False)
    made.hideButtons()
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    made.setMinimumSize(180, 150)
    made.getPlotItem().setContentsMargins(0, 8, 10, 0)
    for side, text in (("bottom", x_label), ("left", y_label)):
        made.getAxis(side).enableAutoSIPrefix(False)
        if text:
            made.setLabel(side, text)
    return made


def add_series(view: Any, x: ArrayLike, series: Mapping[str, ArrayLike]) -> None:
    """Draw a curve over `x` for each named series into the plot `view`, with a legend if there are several.

    The curves differ in their dashes as well as in colour.
    """
    if len(series) > 1:
        columns = 2 if len(series) > 2 else 1
        view.addLegend(offset=(5, 1), labelTextColor=INK, brush=(255, 255, 255, 200), verSpacing=-6, colCount=columns)
    for number, (name, values) in enumerate(series.items()):
        pen = pg.mkPen(SERIES[number % len(SERIES)], width=2, style=_DASHES[number % len(_DASHES)])
        view.plot(x, values, pen=pen, name=html.escape(name), antialias=True)


def line_plot(
    x: ArrayLike,
    series: Mapping[str, ArrayLike],
    x_label: str,
    y_label: str,
    *,
    level: tuple[str, float] | None = None,
    y_range: tuple[float, float] | None = None,
) -> Any:
    """Return a plot with a curve over `x` for each named series.

    `level` is the name and the height of a horizontal line to add, such as the chance limit.
    """
    made = plot(x_label, y_label)
    add_series(made, x, series)
    if level:
        pen = pg.mkPen(MUTED, style=Qt.PenStyle.DashLine)
        options = {"color": MUTED, "position": 0.98, "anchors": [(1, 1), (1, 1)]}
        made.addItem(pg.InfiniteLine(level[1], angle=0, pen=pen, label=level[0], labelOpts=options))
    if y_range:
        made.setYRange(*y_range)
    return made
