"""The numbers behind a lot's charts, which the report and the window each draw in their way."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from app import palette
from extraction.frozen import Floats
from extraction.lots.device import DeviceSummary
from extraction.lots.lot import Family, Group, Member
from extraction.lots.spread import decibels, power_ratio
from extraction.lots.wafers import Die, Wafer, die_pitch

Place = Callable[[DeviceSummary], tuple[float, float] | None]
_FEWEST_DIES_ACROSS = 5
_MOST_LABELS = 8
# Blue through pale grey to vermilion: quiet to noisy, for any colour vision.
_DIVERGING = np.array(
    [(0, 94, 158), (120, 180, 220), (240, 240, 238), (244, 176, 110), (196, 78, 0)]
)


@dataclass(frozen=True, eq=False)
class WaferLayout:
    """Places in a square, from its top left corner. Rows count upward."""

    die: float  # the side of one
    centres: dict[Die, tuple[float, float]]
    columns: list[tuple[float, str]]  # the place and text of each label
    rows: list[tuple[float, str]]


@dataclass(frozen=True, eq=False)
class Histogram:
    """The counted devices against their deviation in dB, and the normal law of their σ."""

    edges: Floats
    counts: Floats
    curve: tuple[Floats, Floats]


def histogram(family: Family) -> Histogram | None:
    """All sizes together, each about its own typical level. None until some size has a σ."""
    sigmas = {
        group: sigma.value
        for group in family.groups
        if group.statistics and (sigma := group.statistics.level_db.sigma) and sigma.value > 1e-6
    }
    values = [member.deviation_db or 0.0 for group in sigmas for member in group.counted]
    if not values:
        return None
    reach = 3.5 * max(sigmas.values())
    step = float(np.std(values)) * float(np.clip(2.4 / len(values) ** (1 / 3), 0.3, 1.0))
    last = np.ceil(max(np.abs(values)) / step + 0.5) - 0.5
    edges = np.arange(-last, last + 0.5) * step
    x = np.linspace(-reach, reach, 121)
    expected = sum(
        len(group.counted) * (ndtr((x + step / 2) / sigma) - ndtr((x - step / 2) / sigma))
        for group, sigma in sigmas.items()
    )
    counts = np.histogram(values, edges)[0].astype(np.float64)
    return Histogram(edges, counts, (x, np.asarray(expected)))


def normal_scores(group: Group) -> tuple[Floats, Floats]:
    """The counted levels in order, and where a normal sample of their number would lie, in σ."""
    levels = np.sort([member.level.value for member in group.counted])
    return levels, ndtri((np.arange(levels.size) + 0.625) / (levels.size + 0.25))


def log_normal_line(group: Group) -> tuple[Floats, Floats] | None:
    """The fitted law from −3σ to +3σ, for the plot of `normal_scores`."""
    if not (group.statistics and (sigma := group.statistics.level_db.sigma)):
        return None
    scores = np.array([-3.0, 3.0])
    middle = decibels(group.statistics.typical_level.value)
    return np.array([power_ratio(middle + sigma.value * score) for score in scores]), scores


def area_unit(family: Family) -> tuple[str, float]:
    """The unit to show, and the factor that takes a size's area to it."""
    if any(group.size.width and group.size.length for group in family.groups):
        return "µm²", 1e12
    return "as given", 1.0


def exponents_of(device: DeviceSummary) -> tuple[float, float]:
    return device.parameters["AF"].value, device.parameters["EF"].value


def scaling_place(family: Family) -> Place:
    """A device's area, and its level at the current that all sizes share."""
    factor, current = area_unit(family)[1], family.reference_current

    def place(device: DeviceSummary) -> tuple[float, float] | None:
        area = device.size.area
        return (area * factor, device.level_at(current).value) if area else None

    return place


def scaling_line(family: Family) -> tuple[Floats, Floats] | None:
    if family.scaling is None:
        return None
    areas = [group.size.area for group in family.groups if group.size.area]
    ends = np.array([min(areas) / 1.3, max(areas) * 1.3])
    return ends * area_unit(family)[1], np.array([*map(family.scaling.level_at, ends)])


def places(members: Iterable[Member], place: Place) -> tuple[Floats, Floats] | None:
    found = np.array([at for member in members if (at := place(member.summary))])
    return (found[:, 0], found[:, 1]) if found.size else None


def size_colours(family: Family, dark: bool = False) -> dict[Group, str]:
    count = len(family.groups)
    unordered = [colour for colour in palette.CATEGORIES if colour != palette.VERMILION]
    colours = unordered if count <= len(unordered) else palette.bias_colours(count, dark)
    return dict(zip(family.groups, colours, strict=False))


def deviation_colour(deviation_db: float, range_db: float) -> str:
    steps = np.linspace(-range_db, range_db, len(_DIVERGING))
    rgb = (round(np.interp(deviation_db, steps, channel)) for channel in _DIVERGING.T)
    return "#{:02x}{:02x}{:02x}".format(*rgb)


def wafer_layout(wafer: Wafer, among: Sequence[Wafer], side: float) -> WaferLayout:
    """On one grid with the wafers that it is `among`, so that a die keeps its place."""
    dies = [die for other in among for die in other.dies]
    xs, ys = sorted({die.x for die in dies}), sorted({die.y for die in dies})
    across, down = die_pitch(xs), die_pitch(ys)
    count = 1 + max((xs[-1] - xs[0]) / across, (ys[-1] - ys[0]) / down)
    size = side / max(count, _FEWEST_DIES_ACROSS)

    def left(x: float) -> float:
        return round(side / 2 + size * (x - (xs[0] + xs[-1]) / 2) / across, 2)

    def top(y: float) -> float:
        return round(side / 2 - size * (y - (ys[0] + ys[-1]) / 2) / down, 2)

    return WaferLayout(
        round(size, 2),
        {die: (left(die.x), top(die.y)) for die in wafer.dies},
        [(left(x), f"{x:g}") for x in _thinned(xs)],
        [(top(y), f"{y:g}") for y in _thinned(ys)],
    )


def _thinned(places: Sequence[float]) -> Sequence[float]:
    return places[:: -(-len(places) // _MOST_LABELS)]
