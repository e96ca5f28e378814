"""The numbers behind a lot's charts, which the report and the window each draw in their way."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from app import palette
from extraction.frozen import Floats
from extraction.lots.lot import Family, Group
from extraction.lots.spread import decibels

# Blue through pale grey to vermilion: quiet to noisy, for any colour vision.
_DIVERGING = np.array(
    [(0, 94, 158), (120, 180, 220), (240, 240, 238), (244, 176, 110), (196, 78, 0)]
)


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
    step = float(np.std(values)) * float(np.clip(3.5 / len(values) ** (1 / 3), 0.3, 1.0))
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
    return 10 ** ((middle + sigma.value * scores) / 10), scores


def area_axis(family: Family) -> tuple[str, float]:
    """The label, and the factor that takes a size's area to it."""
    if any(group.size.width and group.size.length for group in family.groups):
        return "Area W·L (µm²)", 1e12
    return "Area, as given", 1.0


def size_colours(family: Family, dark: bool = False) -> dict[Group, str]:
    count = len(family.groups)
    unordered = [colour for colour in palette.CATEGORIES if colour != palette.VERMILION]
    colours = unordered if count <= len(unordered) else palette.bias_colours(count, dark)
    return dict(zip(family.groups, colours, strict=False))


def deviation_colour(deviation_db: float, range_db: float) -> str:
    steps = np.linspace(-range_db, range_db, len(_DIVERGING))
    rgb = (round(np.interp(deviation_db, steps, channel)) for channel in _DIVERGING.T)
    return "#{:02x}{:02x}{:02x}".format(*rgb)
