"""Draw the live signal as stacked traces with their markers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QImage, QPainter, QPen, QPixmap, QTransform
from PyQt6.QtWidgets import QGraphicsPixmapItem, QWidget

from app.station.workstation import Workstation
from app.ui.scope.filtered_signal import ScopeSignal, ViewFilter
from app.ui.theme import BLUE, INK, ORANGE
from app.ui.widgets.layout import AutoRefreshWidget, column
from app.ui.widgets.plots import plot
from devices.source import Floats
from paradigms.markers import FLASH, MARKER_WORDS, NON_TARGET, TARGET, UNPLOTTED

_REACH = 2.0  # in rows: how far a trace may stray before it is clipped
_COLOURS = [QColor(colour).rgb() for colour in ("white", INK, BLUE, *[INK] * 253)]
_FRAME_MS = 80
_SPAN_S = 10


def rasterise(top: Floats, bottom: Floats, height: int) -> NDArray[np.uint8]:
    """Return an image of the traces as colour indices, (height, columns).

    `top` and `bottom` are (traces, columns), and give the pixel rows between which each column of a trace is filled. In
    the image 0 is blank, and the traces alternate between 1 and 2.
    """
    width = top.shape[1]
    starts, ends = (rows.clip(0, height - 1).astype(np.intp) * width + np.arange(width) for rows in (top, bottom))
    changes = np.zeros((height + 1) * width, np.uint8)
    for colour in (1, 2):
        np.add.at(changes, starts[colour - 1 :: 2].ravel(), np.uint8(colour))
        np.subtract.at(changes, ends[colour - 1 :: 2].ravel() + width, np.uint8(colour))
    return np.add.accumulate(changes.reshape(height + 1, width), dtype=np.uint8)[:height]


def _markers(signal: ScopeSignal, span_s: float) -> list[tuple[float, str]]:
    """Return the markers to plot for the last `span_s` seconds, oldest first, as their age in seconds and their text.

    The age is the length of signal that came after the marker. Markers at the same sample share one entry. The text of
    a flash is empty.
    """
    stamps = signal.recent.stamps[-round(span_s * signal.sfreq) :]
    if not len(stamps):
        return []
    first, last = float(stamps[0]), float(stamps[-1])
    shown = sorted(m for m in signal.recent.markers if first <= m.time <= last and m.label not in UNPLOTTED)
    ages_s = (len(stamps) - np.searchsorted(stamps, [marker.time for marker in shown])) / signal.sfreq
    words: dict[float, list[str]] = {}
    for age_s, (_, label) in zip(ages_s.tolist(), shown, strict=True):
        is_flash = label.startswith(FLASH) or label in (TARGET, NON_TARGET)
        words.setdefault(age_s, [])
        if not is_flash:
            words[age_s].append(MARKER_WORDS.get(label, label[:16]))
    return [(age_s, ", ".join(together)) for age_s, together in words.items()]


class Traces(QWidget):
    """A plot of stacked traces, one for each channel, with the markers.

    Traces and markers are drawn as one image. As separate plot items they would hold Python's interpreter lock for too
    long, and so delay the engine.
    """

    def __init__(self) -> None:
        super().__init__()
        self.plot = plot("Time (s)", "")
        self.setLayout(column(self.plot))
        self.picture = QGraphicsPixmapItem()
        self.picture.setShapeMode(QGraphicsPixmapItem.ShapeMode.BoundingRectShape)
        self.picture.setZValue(-1)
        self.plot.addItem(self.picture, ignoreBounds=True)
        self.markers: list[tuple[float, str]] = []
        self.names: Sequence[str] = ()

    def draw(self, signal: ScopeSignal, rows: Sequence[int], span_s: float, scale_uv: float) -> None:
        """Draw the last `span_s` seconds of the channels with the indices `rows`, with `scale_uv` µV between traces.

        A trace is clipped at twice `scale_uv`. Without a band-pass, each trace's mean is subtracted.
        """
        self._set_channels([signal.montage.names[row] for row in rows])
        view = self.plot.getViewBox()
        if view.viewRange()[0] != [-span_s, 0]:
            self.plot.setXRange(-span_s, 0, padding=0)
        lowest, highest = view.viewRange()[1]
        ratio = self.devicePixelRatioF()
        width, height = (max(2, round(length * ratio)) for length in (view.width(), view.height()))
        extremes = signal.envelope(span_s, width)[:, rows].astype(np.float32)
        if signal.view.band_hz is None and extremes.size:
            extremes -= extremes.mean(axis=(0, 2))[:, None]
        places = (extremes / scale_uv).clip(-_REACH, _REACH) - np.arange(len(rows), dtype=np.float32)[:, None]
        bottom, top = (highest - places) * height / (highest - lowest)
        pixels = rasterise(top, bottom, height)
        image = QImage(pixels.tobytes(), pixels.shape[1], height, pixels.shape[1], QImage.Format.Format_Indexed8)
        image.setColorTable(_COLOURS)
        picture: QPixmap = QPixmap.fromImage(image)
        step_s = span_s / width
        self.markers = _markers(signal, span_s)
        if self.markers and not picture.isNull():
            self._draw_markers(picture, 1 / step_s)
        self.picture.setPixmap(picture)
        self.picture.setTransform(
            QTransform(step_s, 0, 0, (lowest - highest) / height, -step_s * pixels.shape[1], highest)
        )

    def _set_channels(self, names: Sequence[str]) -> None:
        if names == self.names:
            return
        self.names = names
        axis = self.plot.getAxis("left")
        font = self.font()
        font.setPixelSize(13 if len(names) <= 32 else 8)
        axis.setStyle(tickFont=font)
        for side in ("left", "bottom"):
            self.plot.getAxis(side).setCacheMode(QGraphicsPixmapItem.CacheMode.DeviceCoordinateCache)
        axis.setTicks([[(-row, name[:12]) for row, name in enumerate(names)]])
        self.plot.setYRange(-len(names) + 0.2, 1 + len(names) / 30, padding=0)

    def _draw_markers(self, picture: QPixmap, columns_per_s: float) -> None:
        """Draw each flash as a short tick, and any other marker as a line, with its text if there is room."""
        ratio = self.devicePixelRatioF()
        font = self.font()
        font.setPixelSize(round(13 * ratio))
        with QPainter(picture) as painter:
            painter.setFont(font)
            metrics = painter.fontMetrics()
            gap = round(4 * ratio)
            free_to = 1 << 30
            for age_s, text in reversed(self.markers):
                x = round(picture.width() - age_s * columns_per_s)
                painter.setPen(QPen(QColor(ORANGE), ratio, Qt.PenStyle.DashLine if text else Qt.PenStyle.SolidLine))
                if not text:
                    painter.drawLine(x, metrics.height(), x, metrics.height() + 2 * gap)
                    continue
                painter.drawLine(x, 0, x, picture.height())
                if x + gap + metrics.horizontalAdvance(text) < free_to:
                    painter.drawText(x + gap, metrics.ascent(), text)
                free_to = x


class LiveTraces(AutoRefreshWidget):
    """A self-refreshing plot of the last 10 s of every EEG channel, band-passed to 1–100 Hz, without controls."""

    def __init__(self, station: Workstation) -> None:
        super().__init__(_FRAME_MS)
        self._station = station
        self.traces = Traces()
        self._signal: ScopeSignal | None = None
        self._scale_uv = 100
        self.setLayout(column(self.traces))

    def refresh(self) -> None:
        if (acquisition := self._station.acquisition) is None:
            return
        shown = self._signal
        if shown is None or shown.acquisition != acquisition or shown.montage != acquisition.montage:
            # The band is wide enough for hum to show.
            self._signal = shown = ScopeSignal(acquisition, ViewFilter((1.0, 100.0)))
            self._scale_uv = self._station.preferences.get("scope", {}).get("scale", 100)
        shown.catch_up(acquisition.recent(_SPAN_S))
        self.traces.draw(shown, acquisition.montage.eeg_rows, _SPAN_S, self._scale_uv)
