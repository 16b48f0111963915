"""Stacked traces with markers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QImage, QPixmap, QTransform
from PyQt6.QtWidgets import QGraphicsPixmapItem, QWidget

from app.ui.plots import plot
from app.ui.scope.signal import ScopeSignal
from app.ui.theme import BLUE, INK, ORANGE
from app.ui.widgets import column
from devices.source import Floats
from paradigms.markers import MARKER_WORDS, UNPLOTTED

_MAX_MARKERS = 40
_REACH = 2.0  # in rows: how far a trace may stray before it is clipped
_COLOURS = [QColor(colour).rgb() for colour in ("white", INK, BLUE, *[INK] * 253)]


def rasterised(top: Floats, bottom: Floats, height: int) -> NDArray[np.uint8]:
    """Fill each column between two pixel rows, for every trace: 0 is blank, and traces alternate between 1 and 2."""
    width = top.shape[1]
    starts, ends = (rows.clip(0, height - 1).astype(np.intp) * width + np.arange(width) for rows in (top, bottom))
    changes = np.zeros((height + 1) * width, np.uint8)
    for colour in (1, 2):
        np.add.at(changes, starts[colour - 1 :: 2].ravel(), np.uint8(colour))
        np.subtract.at(changes, ends[colour - 1 :: 2].ravel() + width, np.uint8(colour))
    return np.add.accumulate(changes.reshape(height + 1, width), dtype=np.uint8)[:height]


class Traces(QWidget):
    """The traces are one image. Drawn as lines, they would keep the interpreter from the engine for too long."""

    def __init__(self) -> None:
        super().__init__()
        self.plot = plot("Time (s)", "")
        self.setLayout(column(self.plot))
        self.picture = QGraphicsPixmapItem()
        self.picture.setShapeMode(QGraphicsPixmapItem.ShapeMode.BoundingRectShape)
        self.picture.setZValue(-1)
        self.plot.addItem(self.picture, ignoreBounds=True)
        self.marker_lines: list[Any] = []
        self.names: Sequence[str] = ()

    def draw(self, signal: ScopeSignal, rows: Sequence[int], span_s: float, scale_uv: float) -> None:
        """`scale_uv` is the distance between two traces."""
        self._set_channels([signal.montage.names[row] for row in rows])
        view = self.plot.getViewBox()
        if view.viewRange()[0] != [-span_s, 0]:
            self.plot.setXRange(-span_s, 0, padding=0)
        (lowest, highest), ratio = view.viewRange()[1], self.devicePixelRatioF()
        width, height = (max(2, round(length * ratio)) for length in (view.width(), view.height()))
        extremes = signal.envelope(span_s, width)[:, rows].astype(np.float32)
        if signal.view.band_hz is None and extremes.size:
            extremes -= extremes.mean(axis=(0, 2))[:, None]
        places = (extremes / scale_uv).clip(-_REACH, _REACH) - np.arange(len(rows), dtype=np.float32)[:, None]
        bottom, top = (highest - places) * height / (highest - lowest)
        pixels = rasterised(top, bottom, height)
        image = QImage(pixels.tobytes(), pixels.shape[1], height, pixels.shape[1], QImage.Format.Format_Indexed8)
        image.setColorTable(_COLOURS)
        self.picture.setPixmap(QPixmap.fromImage(image))
        step_s = span_s / width
        self.picture.setTransform(
            QTransform(step_s, 0, 0, (lowest - highest) / height, -step_s * pixels.shape[1], highest)
        )
        self._draw_markers(signal, span_s)

    def _set_channels(self, names: Sequence[str]) -> None:
        if names == self.names:
            return
        self.names = names
        axis, font = self.plot.getAxis("left"), self.font()
        font.setPixelSize(13 if len(names) <= 32 else 8)
        axis.setStyle(tickFont=font)
        for side in ("left", "bottom"):
            self.plot.getAxis(side).setCacheMode(QGraphicsPixmapItem.CacheMode.DeviceCoordinateCache)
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
