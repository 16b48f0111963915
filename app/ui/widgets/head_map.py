"""Maps of the head, seen from above with the nose up: the electrodes' signal quality, and scalp topographies."""

from collections.abc import Collection, Sequence

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPainterPath, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QSizePolicy, QWidget

from app.ui.signals import Signal
from app.ui.theme import GREEN, INK, MUTED, RED
from devices.channels.electrodes import on_head_map, scalp_field
from devices.channels.quality import Quality
from devices.source import Floats

_ELECTRODE = 0.095  # an electrode's radius, as a fraction of the head's radius


class _Head(QWidget):
    """The outline of a head, on which a subclass draws."""

    def __init__(self, smallest: int) -> None:
        super().__init__()
        self.setMinimumSize(smallest, smallest)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def _geometry(self) -> tuple[QPointF, float]:
        """Return the centre and the radius of the head, in pixels."""
        radius = min(self.width(), self.height()) / 2.3
        return QPointF(self.width() / 2, self.height() / 2 + 0.04 * radius), radius

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            centre, radius = self._geometry()
            painter.translate(centre)
            painter.setPen(QPen(QColor(MUTED), 1.5))
            nose = ((-0.12, -0.99), (0, -1.13), (0.12, -0.99))
            painter.drawPolyline(QPolygonF([QPointF(x * radius, y * radius) for x, y in nose]))
            for side in (-1, 1):
                painter.drawEllipse(QPointF(side * radius, 0), 0.07 * radius, 0.17 * radius)
            painter.setBrush(QColor("white"))
            painter.drawEllipse(QPointF(0, 0), radius, radius)
            self._draw(painter, radius)

    def _draw(self, painter: QPainter, radius: float) -> None:
        raise NotImplementedError


class QualityMap(_Head):
    """A head map that shows the signal quality of each electrode by shape and colour.

    Good electrodes are green circles. The others are squares, which are red if the electrode is unusable. An electrode
    that the user has marked as bad is crossed out.
    """

    clicked = Signal(str)  # the name of the electrode that was clicked

    def __init__(self, smallest: int = 190) -> None:
        super().__init__(smallest)
        self._bad: Collection[str] = ()
        self._findings: dict[str, Quality] = {}
        self._notes: dict[str, str] = {}

    def show_notes(self, notes: dict[str, str]) -> None:
        """Write a short note, such as an impedance, under each electrode that `notes` names."""
        self._notes = notes
        self.update()

    def show_findings(self, findings: dict[str, Quality], bad: Collection[str] = ()) -> None:
        """Show each electrode's quality, and cross out the electrodes named in `bad`."""
        if (findings, bad) != (self._findings, self._bad):
            self._findings = findings
            self._bad = bad
            self.update()

    def place_of(self, name: str) -> QPointF | None:
        """Return an electrode's position in the widget, in pixels, or None if the map has no place for the name."""
        centre, radius = self._geometry()
        return centre + QPointF(place[0], -place[1]) * radius if (place := on_head_map(name)) else None

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton:
            places = {name: place for name in (*self._findings, *self._bad) if (place := self.place_of(name))}
            away = {name: QLineF(place, event.position()).length() for name, place in places.items()}
            if away and min(away.values()) < 1.5 * _ELECTRODE * self._geometry()[1]:
                self.clicked.emit(min(away, key=away.__getitem__))

    def _draw(self, painter: QPainter, radius: float) -> None:
        placed = {name: place for name in self._findings if (place := on_head_map(name))}
        size = radius * _ELECTRODE
        font = painter.font()
        font.setPixelSize(max(7, round(size * 0.8)))
        painter.setFont(font)
        for name, (x, y) in placed.items():
            quality = self._findings[name]
            box = QRectF(x * radius - size, -y * radius - size, 2 * size, 2 * size)
            good = quality is Quality.GOOD
            painter.setPen(QPen(QColor(GREEN if good else INK), 1))
            if good:
                painter.setBrush(QColor("#d8f0e3"))
                painter.drawEllipse(box)
            else:
                painter.setBrush(QColor(RED if quality.unusable else "#f3c25b"))
                painter.drawRect(box)
            painter.setPen(QColor("white" if quality.unusable else INK))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, name)
            painter.setPen(QColor(INK))
            under = box.translated(0, 1.55 * size)
            painter.drawText(under, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, self._notes.get(name, ""))
        for x, y in filter(None, map(on_head_map, self._bad)):
            box = QRectF(x * radius - size, -y * radius - size, 2 * size, 2 * size)
            painter.setPen(QPen(QColor(MUTED), 2))
            painter.setBrush(QColor("#e3e7eb"))
            painter.drawEllipse(box)
            painter.drawLines([QLineF(box.topLeft(), box.bottomRight()), QLineF(box.bottomLeft(), box.topRight())])
        if self._findings and not placed:
            font.setPixelSize(12)
            painter.setFont(font)
            box = QRectF(-0.8 * radius, -radius, 1.6 * radius, 2 * radius)
            text = "Name the channels under Device > Montage to see them here."
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, text)


class ScalpMap(_Head):
    """A scalp topography of one value for each channel, interpolated between the electrodes.

    `values` has the shape (channels,), and is scaled by its largest magnitude. Red stands for values above zero, and
    blue for values below. An electrode is marked + or − if it has at least half the largest magnitude, or else by a
    dot.
    """

    def __init__(self, channels: Sequence[str], values: Floats) -> None:
        super().__init__(90)
        values = values / max(abs(values).max(), 1e-12)
        self._marks = [
            (place, value) for name, value in zip(channels, values, strict=True) if (place := on_head_map(name))
        ]
        field = scalp_field(channels, values)[..., None].clip(-1, 1)
        colours = 255 + abs(field) * (np.where(field > 0, (200, 70, 45), (31, 111, 178)) - 255)
        pixels = np.ascontiguousarray(colours, dtype=np.uint8)
        self._image = QImage(
            pixels.tobytes(), len(pixels), len(pixels), 3 * len(pixels), QImage.Format.Format_RGB888
        ).copy()

    def _draw(self, painter: QPainter, radius: float) -> None:
        outline = QPainterPath()
        outline.addEllipse(QPointF(0, 0), radius - 1, radius - 1)
        painter.setClipPath(outline)
        painter.drawImage(QRectF(-radius, -radius, 2 * radius, 2 * radius), self._image)
        painter.setPen(QColor(INK))
        for (x, y), value in self._marks:
            if abs(value) < 0.5:
                mark = "·"
            elif value > 0:
                mark = "+"
            else:
                mark = "−"
            painter.drawText(QRectF(x * radius - 8, -y * radius - 8, 16, 16), Qt.AlignmentFlag.AlignCenter, mark)
