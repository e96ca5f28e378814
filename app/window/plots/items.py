"""The pyqtgraph items that draw layers. They are kept and refilled, which is far quicker than
making new ones for each result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsPathItem

from app.window.plots.layers import MARKERS, Curve, Layer, Ribbon, Stripe, Style
from app.window.plots.qtgraph import pg
from app.window.plots.scale import Axis, thinned
from extraction.frozen import Floats

_PIXELS_PER_COLUMN = 2
_FAINT = 0.38
WASH = 0.2
_DEPTH = {
    "faint": 0,
    "line": 1,
    "smooth": 2,
    "dashed": 2,
    "bold": 3,
    "crosses": 2,
    "rings": 4,
    "dots": 5,
}


def tinted(colour: str, opacity: float) -> QColor:
    tint = QColor(colour)
    tint.setAlphaF(opacity)
    return tint


def pen_for(colour: str, style: Style) -> QPen:
    pen = QPen(tinted(colour, _FAINT if style == "faint" else 1.0), 2 if style == "bold" else 1)
    pen.setCosmetic(True)
    if style == "dashed":
        pen.setDashPattern([5, 4])
    return pen


@dataclass(frozen=True, eq=False)
class Placed:
    """A curve in the plot's own coordinates."""

    curve: Curve
    x: Floats
    y: Floats
    errors: tuple[Floats, Floats] | None


class _Pool:
    def __init__(self, box: Any, make: Callable[[], Any]) -> None:
        self._box = box
        self._make = make
        self._items: list[Any] = []

    def take(self, count: int) -> list[Any]:
        """`count` visible items; any others are hidden."""
        while len(self._items) < count:
            self._items.append(self._make())
            self._box.addItem(self._items[-1], ignoreBounds=True)
        for place, item in enumerate(self._items):
            item.setVisible(place < count)
        return self._items[:count]


class Drawing:
    """The layers of one view box."""

    def __init__(self, box: Any) -> None:
        self.curves: list[Placed] = []
        self._box = box
        self._areas: list[tuple[QPainterPath, str]] = []
        self._stripes: list[tuple[float, float, str]] = []
        self._lines = _Pool(box, lambda: pg.PlotCurveItem(antialias=True))
        self._marks = _Pool(box, lambda: pg.ScatterPlotItem(antialias=True))
        self._bars = _Pool(box, lambda: pg.PlotCurveItem(antialias=False))
        self._fills = _Pool(box, QGraphicsPathItem)

    def place(self, layers: Sequence[Layer], x: Axis, y: Axis) -> None:
        self.curves, self._areas, self._stripes = [], [], []
        for layer in layers:
            if isinstance(layer, Stripe):
                low, high = x.to_view((layer.low, layer.high))
                self._stripes.append((low, high, layer.colour))
            elif isinstance(layer, Ribbon):
                self._areas.append((_outline(layer, x, y), layer.colour))
            else:
                bars = layer.errors and (y.to_view(layer.errors[0]), y.to_view(layer.errors[1]))
                self.curves.append(Placed(layer, x.to_view(layer.x), y.to_view(layer.y), bars))

    def extent(self) -> tuple[tuple[float, float], tuple[float, float]] | None:
        """The x and y ranges that hold the curves, or None if there is nothing to hold."""
        held = [placed for placed in self.curves if placed.curve.sets_range and placed.x.size]
        if not held:
            return None
        x, y = (np.concatenate([getattr(placed, name) for placed in held]) for name in "xy")
        shown = np.isfinite(x + y)
        if not shown.any():
            return None
        x, y = x[shown], y[shown]
        return (x.min(), x.max()), (y.min(), y.max())

    def draw(self) -> None:
        """Fill the items for the present view, with no more points than it can show."""
        (left, right), (bottom, top) = self._box.viewRange()
        columns = max(int(self._box.width()) // _PIXELS_PER_COLUMN, 50)
        self._draw_lines(left, right, columns)
        self._draw_marks(left, right)
        self._draw_bars(bottom)
        self._draw_fills(left, (right - left) / columns, bottom, top)

    def _draw_lines(self, left: float, right: float, columns: int) -> None:
        lines = [placed for placed in self.curves if placed.curve.style not in MARKERS]
        for item, placed in zip(self._lines.take(len(lines)), lines, strict=True):
            x, y = placed.x, placed.y
            if x.size > columns and np.all(x[1:] >= x[:-1]):
                smooth = placed.curve.style == "smooth"
                x, y = thinned(x, y, left, right, columns // 6 if smooth else columns)
            pen = pen_for(placed.curve.colour, placed.curve.style)
            item.setData(x, y, pen=pen, connect="finite")
            item.setZValue(_DEPTH[placed.curve.style])

    def _draw_marks(self, left: float, right: float) -> None:
        marks = [placed for placed in self.curves if placed.curve.style in MARKERS]
        for item, placed in zip(self._marks.take(len(marks)), marks, strict=True):
            style, colour = placed.curve.style, placed.curve.colour
            shown = (placed.x >= left) & (placed.x <= right) & np.isfinite(placed.y)
            item.setData(
                placed.x[shown],
                placed.y[shown],
                symbol="x" if style == "crosses" else "o",
                size=6 if style == "crosses" else 8,
                pen=None if style == "crosses" else pg.mkPen(colour, width=1.3),
                brush=None if style == "rings" else colour,
            )
            item.setZValue(_DEPTH[style])

    def _draw_bars(self, bottom: float) -> None:
        bars = [(placed, placed.errors) for placed in self.curves if placed.errors]
        for item, (placed, (low, high)) in zip(self._bars.take(len(bars)), bars, strict=True):
            # A bar that reaches zero runs off the foot of a log axis.
            ends = np.stack((np.nan_to_num(low, nan=bottom), high), axis=1)
            shown = np.isfinite(placed.x + high)
            pen = pen_for(placed.curve.colour, "line")
            item.setData(placed.x[shown].repeat(2), ends[shown].ravel(), pen=pen, connect="pairs")
            item.setZValue(_DEPTH["bold"])

    def _draw_fills(self, left: float, least_width: float, bottom: float, top: float) -> None:
        stripes: dict[str, QPainterPath] = {}
        for low, high, colour in self._stripes:
            path = stripes.setdefault(colour, QPainterPath())
            path.setFillRule(Qt.FillRule.WindingFill)
            start = left if np.isnan(low) else low
            width = max(high - start, least_width)
            if np.isfinite(width):
                path.addRect(QRectF((start + high - width) / 2, bottom, width, top - bottom))
        areas = [*self._areas, *((path, colour) for colour, path in stripes.items())]
        for item, (path, colour) in zip(self._fills.take(len(areas)), areas, strict=True):
            item.setPath(path)
            item.setPen(QPen(Qt.PenStyle.NoPen))
            item.setBrush(tinted(colour, WASH))
            item.setZValue(-1)


def _outline(ribbon: Ribbon, x: Axis, y: Axis) -> QPainterPath:
    along, low, high = x.to_view(ribbon.x), y.to_view(ribbon.low), y.to_view(ribbon.high)
    shown = np.isfinite(along + low + high)
    path: QPainterPath = pg.arrayToQPath(
        np.concatenate((along[shown], along[shown][::-1])),
        np.concatenate((low[shown], high[shown][::-1])),
    )
    return path
