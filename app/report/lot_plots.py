"""The plots of a family of devices."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from app import palette
from app.lots import charts
from app.report.drawing import INK, Plot, log_axis, plot
from extraction.lots.lot import Family, Member
from extraction.lots.scaling import Scaling
from extraction.quantities import format_quantity

_LEVEL = "Level at 1 Hz (A²/Hz)"
# Beyond this many devices the dots become one image, which keeps the file small.
_MOST_VECTOR_DOTS = 300


def family_plots(family: Family) -> list[Plot]:
    plots = []
    if histogram := charts.histogram(family):
        caption = "Each device against the typical level of its size, with the normal law."
        plots.append(plot("Distribution", caption, partial(_histogram, histogram)))
        caption = "Log-normal levels lie on a straight line. Its ends are the ±3σ levels."
        plots.append(plot("Probability plot", caption, partial(_probability, family)))
    if len(family.members) > 1:
        caption = "Each device's own exponents. Crosses are outliers."
        plots.append(plot("Exponents", caption, partial(_exponents, family)))
    if scaling := family.scaling:
        at = f"{family.device.current_name} = {format_quantity(scaling.current, 'A')}"
        caption = f"Every device at {at}, and the power law through them. Crosses are outliers."
        plots.append(plot("Scaling with area", caption, partial(_scaling, family, scaling)))
    return plots


def _dots(axes: Axes, family: Family, x: Sequence[float], y: Sequence[float], colour: str) -> None:
    many = len(family.members) > _MOST_VECTOR_DOTS
    axes.plot(
        x, y, "o", color=colour, markersize=2.2 if many else 3.5, markeredgewidth=0, alpha=0.8,
        rasterized=many,
    )  # fmt: skip


def _scatter(
    axes: Axes, family: Family, place: Callable[[Member], tuple[float, float] | None]
) -> None:
    for group, colour in charts.size_colours(family).items():
        if places := [at for m in group.members if not m.outlier and (at := place(m))]:
            x, y = zip(*places, strict=True)
            _dots(axes, family, x, y, colour)
    if places := [at for m in family.members if m.outlier and (at := place(m))]:
        axes.plot(*np.transpose(places), "x", color=palette.VERMILION)


def _histogram(histogram: charts.Histogram, axes: Axes) -> None:
    widths = np.diff(histogram.edges)
    axes.bar(
        histogram.edges[:-1], histogram.counts, widths, align="edge", color=palette.SKY,
        edgecolor="white", linewidth=0.5,
    )  # fmt: skip
    axes.plot(*histogram.curve, color=INK)
    axes.set(xlabel="Level against typical (dB)", ylabel="Devices")
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))


def _probability(family: Family, axes: Axes) -> None:
    for group, colour in charts.size_colours(family).items():
        if line := charts.log_normal_line(group):
            levels, scores = charts.normal_scores(group)
            axes.plot(*line, "|-", color=colour, linewidth=0.7)
            _dots(axes, family, levels.tolist(), scores.tolist(), colour)
    log_axis(axes, "x", _LEVEL)
    axes.set_ylabel("Normal score (σ)")


def _exponents(family: Family, axes: Axes) -> None:
    _scatter(
        axes, family, lambda m: (m.summary.parameters["AF"].value, m.summary.parameters["EF"].value)
    )
    axes.set(xlabel="AF", ylabel="EF")
    axes.locator_params(nbins=6)


def _scaling(family: Family, scaling: Scaling, axes: Axes) -> None:
    label, factor = charts.area_axis(family)

    def place(member: Member) -> tuple[float, float] | None:
        area = member.summary.size.area
        return (area * factor, member.summary.level_at(scaling.current).value) if area else None

    _scatter(axes, family, place)
    areas = [group.size.area for group in family.groups if group.size.area]
    ends = (min(areas) / 1.3, max(areas) * 1.3)
    axes.plot(
        [area * factor for area in ends], [scaling.level_at(area) for area in ends], color=INK,
        label=f"exponent {scaling.exponent.fitted.value:.2f}",
    )  # fmt: skip
    log_axis(axes, "x", label)
    log_axis(axes, "y", _LEVEL)
    axes.legend()
