"""From layers to what the scene draws, with no more points than the view can show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainterPath, QPen, QPolygonF
from PySide6.QtWidgets import QGraphicsPathItem

from app.window.plots.layers import MARKERS, Curve, Layer, Ribbon, Stripe
from app.window.plots.qtgraph import pg
from app.window.plots.scale import Axis, thinned
from app.window.plots.strokes import WASH, Line, Marks, Strokes, tinted
from extraction.frozen import Floats

_PIXELS_PER_COLUMN = 2
_SMOOTH = ("smooth", "dashed")
_BACK_TO_FRONT = ("faint", "line", "smooth", "dashed", "bold", "rings", "dots", "crosses")


@dataclass(frozen=True, eq=False)
class Placed:
    """A curve in the plot's own coordinates."""

    curve: Curve
    x: Floats
    y: Floats
    errors: tuple[Floats, Floats] | None
    drawn: dict[tuple[float, float, int], list[Line]] = field(default_factory=dict)  # by view

    @cached_property
    def bounds(self) -> tuple[float, float, float, float] | None:
        shown = np.isfinite(self.x + self.y)
        if not shown.any():
            return None
        x, y = self.x[shown], self.y[shown]
        return x.min(), x.max(), y.min(), y.max()

    def line(self, *view: Any) -> list[Line]:
        if view not in self.drawn:
            self.drawn.clear()
            self.drawn[view] = list(_line(self, *view))
        return self.drawn[view]


class Drawing:
    """The layers of one view box."""

    def __init__(self, box: Any) -> None:
        self.curves: list[Placed] = []
        self._box = box
        self._axes: tuple[Axis, Axis] | None = None
        self._areas: list[tuple[QPainterPath, str]] = []
        self._stripes: list[tuple[float, float, str]] = []
        self._fills: list[QGraphicsPathItem] = []
        self._strokes = Strokes()
        box.addItem(self._strokes, ignoreBounds=True)

    def place(self, layers: Sequence[Layer], x: Axis, y: Axis) -> None:
        """A curve that was there before costs nothing."""
        known = {placed.curve: placed for placed in self.curves} if (x, y) == self._axes else {}
        self.curves, self._areas, self._stripes, self._axes = [], [], [], (x, y)
        for layer in layers:
            if isinstance(layer, Stripe):
                low, high = x.to_view((layer.low, layer.high))
                self._stripes.append((low, high, layer.colour))
            elif isinstance(layer, Ribbon):
                self._areas.append((_outline(layer, x, y), layer.colour))
            elif layer in known:
                self.curves.append(known[layer])
            else:
                bars = layer.errors and (y.to_view(layer.errors[0]), y.to_view(layer.errors[1]))
                self.curves.append(Placed(layer, x.to_view(layer.x), y.to_view(layer.y), bars))

    def extent(self) -> tuple[tuple[float, float], tuple[float, float]] | None:
        """The x and y ranges that hold the curves, or None if there is nothing to hold."""
        held = [p.bounds for p in self.curves if p.curve.sets_range and p.bounds]
        if not held:
            return None
        lefts, rights, bottoms, tops = zip(*held, strict=True)
        return (min(lefts), max(rights)), (min(bottoms), max(tops))

    def draw(self) -> None:
        (left, right), (bottom, top) = self._box.viewRange()
        columns = max(int(self._box.width()) // _PIXELS_PER_COLUMN, 50)
        lines: list[Line] = []
        marks: list[Marks] = []
        for placed in sorted(self.curves, key=lambda p: _BACK_TO_FRONT.index(p.curve.style)):
            if placed.curve.style in MARKERS:
                marks.append(_marks(placed, left, right))
            else:
                lines += placed.line(left, right, columns)
            lines += _bars(placed, bottom)
        self._strokes.fill(self._box.viewRect(), lines, marks)
        self._draw_fills(left, (right - left) / columns, bottom, top)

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
        while len(self._fills) < len(areas):
            item = QGraphicsPathItem()
            item.setPen(QPen(Qt.PenStyle.NoPen))
            self._box.addItem(item, ignoreBounds=True)
            item.setZValue(-1)
            self._fills.append(item)
        for place, item in enumerate(self._fills):
            item.setVisible(place < len(areas))
        for item, (path, colour) in zip(self._fills, areas, strict=False):
            item.setPath(path)
            item.setBrush(tinted(colour, WASH))


def _line(placed: Placed, left: float, right: float, columns: int) -> Iterator[Line]:
    x, y, curve = placed.x, placed.y, placed.curve
    if x.size > columns and np.all(x[1:] >= x[:-1]):
        x, y = thinned(x, y, left, right, columns // 6 if curve.style in _SMOOTH else columns)
    if np.isfinite(x + y).any():
        yield pg.arrayToQPath(x, y, connect="finite"), curve.colour, curve.style


def _bars(placed: Placed, bottom: float) -> Iterator[Line]:
    if placed.errors:
        low, high = placed.errors
        path = QPainterPath()
        for x, foot, head in zip(placed.x.tolist(), low.tolist(), high.tolist(), strict=True):
            if np.isfinite(x + head):
                # A bar that reaches zero runs off the foot of a log axis.
                path.moveTo(x, bottom if np.isnan(foot) else foot)
                path.lineTo(x, head)
        yield path, placed.curve.colour, "line"


def _marks(placed: Placed, left: float, right: float) -> Marks:
    shown = (placed.x >= left) & (placed.x <= right) & np.isfinite(placed.y)
    places = map(QPointF, placed.x[shown].tolist(), placed.y[shown].tolist())
    return QPolygonF(list(places)), placed.curve.colour, placed.curve.style


def _outline(ribbon: Ribbon, x: Axis, y: Axis) -> QPainterPath:
    along, low, high = x.to_view(ribbon.x), y.to_view(ribbon.low), y.to_view(ribbon.high)
    shown = np.isfinite(along + low + high)
    path: QPainterPath = pg.arrayToQPath(
        np.concatenate((along[shown], along[shown][::-1])),
        np.concatenate((low[shown], high[shown][::-1])),
    )
    return path
