"""Between values and the plot's own coordinates. This is the only place that takes logarithms.

pyqtgraph's log mode converts some kinds of item and not others, so it is never switched on.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from extraction.frozen import Floats
from extraction.quantities import format_quantity

_PREFIXED_UNITS = ("Hz", "A", "V", "Ω", "S", "m", "s")
_LARGEST_EXPONENT = 300


@dataclass(frozen=True)
class Axis:
    name: str
    unit: str = ""
    log: bool = True

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.name and self.unit else self.name or self.unit

    def to_view(self, values: ArrayLike) -> Floats:
        """What a log axis cannot show becomes NaN, which leaves a gap."""
        array = np.asarray(values, dtype=np.float64)
        with np.errstate(divide="ignore", invalid="ignore"):
            placed = np.log10(array) if self.log else array
        return np.where(np.isfinite(placed), placed, np.nan)

    def from_view(self, place: float) -> float:
        if not self.log:
            return place
        return math.pow(10, min(max(place, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))

    def reading(self, value: float) -> str:
        """For the cursor: "120 Hz", "3.20e-21 A²/Hz"."""
        if self.unit in _PREFIXED_UNITS:
            return format_quantity(value, self.unit)
        number = f"{value:.3g}" if 1e-3 <= abs(value) < 1e3 else f"{value:.2e}"
        return f"{number} {self.unit}".rstrip()

    def tick_text(self, place: float) -> str:
        value = self.from_view(place)
        if self.unit in _PREFIXED_UNITS and 1e-15 <= abs(value) < 1e15:
            return format_quantity(value, "", 5).replace(" ", "")
        if 1e-3 <= abs(value) < 1e5 or value == 0:
            return f"{value:.5g}"
        mantissa, exponent = f"{value:.4e}".split("e")
        return f"{float(mantissa):g}e{int(exponent)}"


def log_ticks(low: float, high: float, room: float) -> tuple[list[float], list[float]]:
    """Labelled and bare ticks between two exponents, with `room` for so many labels."""
    per_decade = room / (high - low)
    if high - low < 0.6:
        labelled = _even_ticks(10**low, 10**high, room)
        return [math.log10(value) for value in labelled], []
    decades = range(math.floor(low), math.ceil(high) + 1)
    step = next((n for n in (1, 2, 3, 4, 5, 10, 20, 50) if n * per_decade >= 1), 100)
    leading = (1, 2, 5) if per_decade >= 3.4 or high - low < 1.2 else (1,)
    labelled = [d + math.log10(m) for d in decades if d % step == 0 for m in leading]
    fine = range(1, 10) if per_decade >= 1.2 else (1,)
    bare = {d + math.log10(m) for d in decades for m in fine} - set(labelled)
    return [t for t in labelled if low <= t <= high], sorted(t for t in bare if low <= t <= high)


def _even_ticks(low: float, high: float, room: float) -> list[float]:
    least = (high - low) / max(room, 2)
    unit = 10.0 ** math.floor(math.log10(least))
    step = next(unit * m for m in (1, 2, 5, 10) if unit * m >= least)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def thinned(x: Floats, y: Floats, low: float, high: float, columns: int) -> tuple[Floats, Floats]:
    """The part of a trace between `low` and `high`, as the extremes of each of `columns`.

    A one-line spur therefore survives. `x` must rise. A column of only NaN stays a gap.
    """
    first, last = np.searchsorted(x, (low, high))
    x, y = x[max(first - 1, 0) : last + 1], y[max(first - 1, 0) : last + 1]
    if x.size <= columns:
        return x, y
    column = np.floor((x - low) * (columns / (high - low)))
    starts = np.flatnonzero(np.diff(column, prepend=-np.inf))
    ends = np.append(starts[1:], x.size) - 1
    least, most = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
    falling = y[starts] > y[ends]
    pairs = np.where(falling, (most, least), (least, most))
    return np.stack((x[starts], x[ends]), axis=1).ravel(), pairs.T.ravel()
