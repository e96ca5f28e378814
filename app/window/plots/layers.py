"""What a plot shows, in real units. Colours are "#rrggbb"."""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

# "smooth" is a line for a model, which is drawn above the data and from fewer points.
Style = Literal["line", "smooth", "bold", "dashed", "faint", "dots", "rings", "crosses"]
MARKERS = ("dots", "rings", "crosses")


@dataclass(frozen=True, eq=False)
class Curve:
    """NaN leaves a gap. `name` is for the cursor and the CSV; curves that share a `legend`
    text share one entry there, and one without stays out of it."""

    x: ArrayLike
    y: ArrayLike
    colour: str
    name: str = ""
    style: Style = "line"
    legend: str = ""
    errors: tuple[ArrayLike, ArrayLike] | None = None  # the low and high end of each bar
    sets_range: bool = True  # whether the axes stretch to hold it


@dataclass(frozen=True, eq=False)
class Ribbon:
    """The area between two curves, such as a confidence band."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    colour: str
    name: str = ""
    legend: str = ""


@dataclass(frozen=True)
class Stripe:
    """A stretch of the x axis, shaded from top to bottom."""

    low: float
    high: float
    colour: str
    legend: str = ""


Layer = Curve | Ribbon | Stripe
