"""Wafer maps, laid out for the template to draw as SVG."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from app.lots.charts import deviation_colour
from app.lots.wording import die_description
from extraction.lots.device import Outcome
from extraction.lots.wafers import Wafer, colour_range_db

_SIDE = 200.0  # of the square that the dies fill, in the drawing's units
_LARGEST_DIE = 40.0
_MOST_LABELS = 8
_SCALE_STEPS = 20


@dataclass(frozen=True)
class Tile:
    x: float
    y: float
    colour: str | None
    mark: str
    tip: str


@dataclass(frozen=True)
class WaferDrawing:
    title: str
    die: float  # the side of a tile
    tiles: list[Tile]
    columns: list[tuple[float, str]]  # the place and text of each label
    rows: list[tuple[float, str]]


@dataclass(frozen=True)
class WaferMaps:
    drawings: list[WaferDrawing]
    range_db: float
    scale: list[str]


def draw_wafers(wafers: Sequence[Wafer], names: Mapping[Outcome, str]) -> WaferMaps:
    range_db = colour_range_db(wafers)
    steps = (range_db * (2 * step / _SCALE_STEPS - 1) for step in range(_SCALE_STEPS + 1))
    return WaferMaps(
        [_drawing(wafer, range_db, names) for wafer in wafers],
        range_db,
        [deviation_colour(step, range_db) for step in steps],
    )


def _drawing(wafer: Wafer, range_db: float, names: Mapping[Outcome, str]) -> WaferDrawing:
    xs, ys = sorted({die.x for die in wafer.dies}), sorted({die.y for die in wafer.dies})
    across, down = wafer.pitch
    side = min(_LARGEST_DIE, _SIDE / (1 + max((xs[-1] - xs[0]) / across, (ys[-1] - ys[0]) / down)))

    def left(x: float) -> float:
        return round(_SIDE / 2 + side * (x - (xs[0] + xs[-1]) / 2) / across, 2)

    def top(y: float) -> float:
        return round(_SIDE / 2 - side * (y - (ys[0] + ys[-1]) / 2) / down, 2)

    tiles = [
        Tile(
            left(die.x),
            top(die.y),
            None if die.deviation_db is None else deviation_colour(die.deviation_db, range_db),
            "outlier" if die.has_outlier else "failed" if die.failures else "",
            die_description(die, names),
        )
        for die in wafer.dies
    ]
    return WaferDrawing(
        wafer.title,
        round(side, 2),
        tiles,
        [(left(x), f"{x:g}") for x in _thinned(xs)],
        [(top(y), f"{y:g}") for y in _thinned(ys)],
    )


def _thinned(places: Sequence[float]) -> Sequence[float]:
    return places[:: -(-len(places) // _MOST_LABELS)]
