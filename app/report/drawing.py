"""The look of the report's plots, and their way into the page."""

import base64
import io
import math
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, NullFormatter

from extraction.frozen import Floats
from extraction.quantities import format_quantity

INK = "#1c2733"
GREY = "#8a949e"
PALE = "#e4e8ec"
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "legend.fontsize": 7,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "lines.linewidth": 1.0,
    "lines.markersize": 4.5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.edgecolor": GREY,
    "axes.xmargin": 0.03,
    "axes.formatter.useoffset": False,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "svg.hashsalt": "flickerbench",
    "savefig.dpi": 240,
    **dict.fromkeys(("xtick.color", "ytick.color"), GREY),
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
}
_INCHES = (3.8, 2.45)
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_TICKS = 7
_STYLE_LOCK = threading.Lock()  # matplotlib's style is global, and the window has threads


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    source: str  # a data URI


def plot(title: str, caption: str, draw: Callable[[Axes], object]) -> Plot:
    """Vector graphics with the letters as outlines, so that every reader sees the same."""
    text = io.StringIO()
    with _STYLE_LOCK, matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=_INCHES)
        figure.subplots_adjust(left=0.165, right=0.945, bottom=0.16, top=0.975)
        draw(figure.add_subplot())
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type")))
    svg = text.getvalue()
    svg = re.sub(r"\s+", " ", svg[svg.index("<svg") :])
    svg = re.sub(r"(?<=[ \"]\d)(\d*\.\d\d)\d+(?=[ \"])", r"\1", svg)  # to a hundredth of a point
    return Plot(
        title, caption, f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    )


def log_axis(axes: Axes, which: Literal["x", "y"], label: str, unit: str | None = None) -> None:
    """Call after drawing. Ticks read "10 µA" with a `unit`, and else as powers of ten."""
    axes.set(**{f"{which}scale": "log", f"{which}label": label})
    low, high = np.log10(axes.get_xlim() if which == "x" else axes.get_ylim())
    padding = max(0.0, 0.75 - (high - low)) / 2
    low, high = low - padding, high + padding
    axes.set(**{f"{which}lim": (10**low, 10**high)})
    decades = np.arange(math.floor(low), math.ceil(high) + 1)
    stride = math.ceil((high - low) / _MOST_TICKS)
    steps = (1, 2, 5) if high - low < 1.8 else (1,)
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(_ticks(decades[decades % stride == 0], steps, low, high))
    axis.set_minor_locator(_ticks(decades, range(2, 10) if high - low < 6 else (), low, high))
    axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(
        FuncFormatter(lambda at, _: _power(at) if unit is None else format_quantity(at, unit))
    )


def _ticks(decades: Any, steps: Any, low: float, high: float) -> FixedLocator:
    places = [step * 10.0**decade for decade in decades for step in steps]
    return FixedLocator([place for place in places if low <= math.log10(place) <= high])


def _power(value: float) -> str:
    if 0.01 <= value <= 1000:
        return f"{value:g}"
    digit, exponent = f"{value:.0e}".split("e")
    return f"{'' if digit == '1' else f'{digit}·'}10{str(int(exponent)).translate(_SUPERSCRIPT)}"


def _bin_starts(frequency: Floats, bins: int) -> Any:
    logs = np.log(frequency)
    places = np.floor((logs - logs[0]) / max(logs[-1] - logs[0], 1e-12) * (bins - 1e-9))
    return np.flatnonzero(np.diff(places, prepend=-1))


def envelope(frequency: Floats, values: Floats, bins: int) -> tuple[Floats, Floats]:
    """The lowest and highest line of each of `bins` log-spaced bins, so that every spur shows."""
    frequency, values = frequency[values > 0], values[values > 0]
    if frequency.size <= 2 * bins:
        return frequency, values
    starts = _bin_starts(frequency, bins)
    parts = list(zip(starts, np.split(values, starts[1:]), strict=True))
    chosen = np.unique(
        [start + pick(part) for start, part in parts for pick in (np.argmin, np.argmax)]
    )
    return frequency[chosen], values[chosen]


def averaged(frequency: Floats, values: Floats, bins: int = 48) -> tuple[Floats, Floats]:
    """The mean of each of `bins` log-spaced bins, at the geometric mean of its frequencies."""
    if not frequency.size:
        return frequency, values
    starts = _bin_starts(frequency, bins)
    counts = np.diff(starts, append=frequency.size)
    centres = np.exp(np.add.reduceat(np.log(frequency), starts) / counts)
    means = np.add.reduceat(values, starts) / counts
    return centres[means > 0], means[means > 0]
