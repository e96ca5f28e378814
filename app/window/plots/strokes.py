"""Lines and markers, as one item of the scene: an item for each curve is several times slower."""

from collections.abc import Iterable
from typing import Any

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF, QTransform
from PySide6.QtWidgets import QGraphicsItem

from app.window.plots.layers import Style

Line = tuple[QPainterPath, str, Style]
Marks = tuple[QPolygonF, str, Style]
WASH = 0.2
_FAINT = 0.38
_RADIUS = 4.0
_ARMS = (QPointF(3, 3), QPointF(3, -3))


def tinted(colour: str, opacity: float) -> QColor:
    tint = QColor(colour)
    tint.setAlphaF(opacity)
    return tint


def pen_for(colour: str, style: Style, sharpness: float = 1.0) -> QPen:
    """`sharpness` is the number of device pixels to a logical one."""
    width = 2 * sharpness if style == "bold" else 1
    pen = QPen(tinted(colour, _FAINT if style == "faint" else 1.0), width)
    pen.setCosmetic(True)
    if style == "dashed":
        pen.setDashPattern([5 * sharpness, 4 * sharpness])
    return pen


def paint_marks(painter: QPainter, places: Iterable[QPointF], colour: str, style: Style) -> None:
    painter.setPen(QPen(QColor(colour), 1.3))
    painter.setBrush(QColor(colour) if style == "dots" else Qt.BrushStyle.NoBrush)
    for place in places:
        if style == "crosses":
            for arm in _ARMS:
                painter.drawLine(place - arm, place + arm)
        else:
            painter.drawEllipse(place, _RADIUS, _RADIUS)


class Strokes(QGraphicsItem):
    """Its picture is kept, so that a band moves over it at no cost."""

    def __init__(self) -> None:
        super().__init__()
        self._area = QRectF()
        self._lines: list[Line] = []
        self._marks: list[Marks] = []
        self.keep_picture(True)

    def fill(self, area: QRectF, lines: list[Line], marks: list[Marks]) -> None:
        """In the plot's own coordinates."""
        self.prepareGeometryChange()
        self._area, self._lines, self._marks = area, lines, marks
        self.update()

    def keep_picture(self, keep: bool) -> None:
        modes = QGraphicsItem.CacheMode
        self.setCacheMode(modes.DeviceCoordinateCache if keep else modes.NoCache)

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(self, painter: QPainter, *_: Any, **__: Any) -> None:
        to_pixels, sharpness = painter.worldTransform(), painter.device().devicePixelRatioF()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setWorldTransform(QTransform())
        # Qt is quick only with pens of one device pixel, which are too fine on a dense screen.
        shifts = ((0, 0), (1, 0), (0, 1)) if sharpness >= 1.5 else ((0, 0),)
        for path, colour, style in self._lines:
            painter.setPen(pen_for(colour, style, sharpness))
            placed = to_pixels.map(path)
            for across, down in shifts[:1] if style in ("bold", "faint") else shifts:
                painter.drawPath(placed.translated(across / sharpness, down / sharpness))
        for places, colour, style in self._marks:
            paint_marks(painter, to_pixels.map(places).toList(), colour, style)
