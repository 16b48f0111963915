"""Stacked traces with markers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from app.ui.plots import plot
from app.ui.scope.signal import ScopeSignal
from app.ui.theme import BLUE, INK, ORANGE
from app.ui.widgets import column
from paradigms.markers import MARKER_WORDS, UNPLOTTED

_MAX_MARKERS = 40
_REACH = 2.0  # in rows: how far a trace may stray before it is clipped


class Traces(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.plot = plot("Time (s)", "")
        self.setLayout(column(self.plot))
        self.curves: list[Any] = []
        self.marker_lines: list[Any] = []
        self._names: Sequence[str] = ()

    def draw(self, signal: ScopeSignal, rows: Sequence[int], span_s: float, scale_uv: float) -> None:
        """`scale_uv` is the distance between two traces."""
        self._set_channels([signal.montage.names[row] for row in rows])
        self.plot.setXRange(-span_s, 0, padding=0)
        times_s, values = signal.envelope(span_s, self.plot.width())
        values = values[rows]
        if signal.view.band_hz is None and values.size:
            values -= values.mean(axis=1, keepdims=True)
        values = (values / scale_uv).clip(-_REACH, _REACH) - np.arange(len(rows))[:, None]
        for curve, trace in zip(self.curves, values, strict=True):
            curve.setData(times_s, trace, skipFiniteCheck=True)
        self._draw_markers(signal, span_s)

    def _set_channels(self, names: Sequence[str]) -> None:
        if names == self._names:
            return
        self._names = names
        for curve in self.curves:
            self.plot.removeItem(curve)
        self.curves = [pg.PlotCurveItem(pen=pg.mkPen((INK, BLUE)[row % 2])) for row in range(len(names))]
        for curve in self.curves:
            self.plot.addItem(curve, ignoreBounds=True)
        axis, font = self.plot.getAxis("left"), self.font()
        font.setPixelSize(13 if len(names) <= 32 else 8)
        axis.setStyle(tickFont=font)
        axis.setTicks([[(-row, name[:12]) for row, name in enumerate(names)]])
        self.plot.setYRange(-len(names) + 0.2, 1 + len(names) / 30, padding=0)

    def _draw_markers(self, signal: ScopeSignal, span_s: float) -> None:
        stamps = signal.recent.stamps[-round(span_s * signal.sfreq) :]
        shown = [
            marker
            for marker in signal.recent.markers
            if len(stamps) and stamps[0] <= marker.time <= stamps[-1] and marker.label not in UNPLOTTED
        ][-_MAX_MARKERS:]
        while len(self.marker_lines) < len(shown):
            options = {"position": 0.98, "color": ORANGE, "anchors": [(0, 0.5), (0, 0.5)]}
            line = pg.InfiniteLine(pen=pg.mkPen(ORANGE, style=Qt.PenStyle.DashLine), label="", labelOpts=options)
            self.plot.addItem(line, ignoreBounds=True)
            self.marker_lines.append(line)
        for number, line in enumerate(self.marker_lines):
            line.setVisible(number < len(shown))
        for line, (time, text) in zip(self.marker_lines, shown, strict=False):
            # pyqtgraph formats a label, so its braces must be doubled.
            line.label.format = MARKER_WORDS.get(text, text[:16]).replace("{", "{{").replace("}", "}}")
            line.setValue((np.searchsorted(stamps, time) - len(stamps)) / signal.sfreq)
            line.label.valueChanged()
