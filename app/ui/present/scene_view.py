"""Draw a paradigm's scene with Qt."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QSizePolicy, QWidget

from paradigms.scene import BACKGROUND, PATCH_SIZE, Polygon, Scene, Text


class SceneView(QWidget):
    """A widget that draws a scene of polygons and texts, and with `patch` also the photodiode patch."""

    def __init__(self, *, patch: bool = False) -> None:
        super().__init__()
        self._patch = patch
        self.scene = Scene()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(240, 180)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_scene(self, scene: Scene) -> None:
        """Replace the scene, and have Qt draw it at its next turn."""
        self.scene = scene
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(BACKGROUND))
            if self._patch:
                side = round(PATCH_SIZE * self.height())
                painter.fillRect(0, self.height() - side, side, side, QColor("white" if self.scene.patch else "black"))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(self.width() / 2, self.height() / 2)
            unit = min(self.height(), self.width() * 3 / 4)
            for shape in self.scene.shapes:
                if isinstance(shape, Text):
                    _draw_text(painter, shape, unit)
                else:
                    _draw_polygon(painter, shape, unit)


def _draw_text(painter: QPainter, text: Text, unit: float) -> None:
    font = painter.font()
    font.setPixelSize(max(1, round(text.height * unit)))
    painter.setFont(font)
    painter.setPen(QColor(text.colour))
    x, y = text.position
    painter.drawText(QRectF((x - 1) * unit, (-y - 0.5) * unit, 2 * unit, unit), Qt.AlignmentFlag.AlignCenter, text.text)


def _draw_polygon(painter: QPainter, polygon: Polygon, unit: float) -> None:
    colour = QColor(polygon.colour)
    painter.setPen(QPen(Qt.PenStyle.NoPen) if polygon.filled else QPen(colour, max(1.0, unit / 400)))
    painter.setBrush(colour if polygon.filled else Qt.BrushStyle.NoBrush)
    draw = painter.drawPolygon if polygon.closed else painter.drawPolyline
    draw(QPolygonF([QPointF(x * unit, -y * unit) for x, y in polygon.points]))
