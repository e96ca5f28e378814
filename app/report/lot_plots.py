"""The plots of a family of devices."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from app import palette
from app.lots import charts
from app.report.drawing import INK, Plot, log_axis, plot
from extraction.frozen import Floats
from extraction.lots.lot import Family
from extraction.lots.scaling import Scaling
from extraction.quantities import format_quantity

_LEVEL = "Level at 1 Hz (A²/Hz)"
# Beyond this many devices the dots become one image, which keeps the file small.
_MOST_VECTOR_DOTS = 300


def family_plots(family: Family) -> list[Plot]:
    plots = []
    if histogram := charts.histogram(family):
        caption = "Against the typical level of each size, with the normal law."
        plots.append(plot("Distribution", caption, partial(_histogram, histogram)))
        caption = "Log-normal levels lie on the line, which ends at ±3σ."
        plots.append(plot("Probability plot", caption, partial(_probability, family)))
    if len(family.members) > 1:
        caption = "Each device's own exponents. Crosses are outliers."
        plots.append(plot("Exponents", caption, partial(_exponents, family)))
    if scaling := family.scaling:
        at = f"{family.device.current_name} = {format_quantity(scaling.current, 'A')}"
        caption = f"Every device at {at}, with the power law."
        plots.append(plot("Scaling with area", caption, partial(_scaling, family, scaling)))
    return plots


def _dots(axes: Axes, family: Family, places: tuple[Floats, Floats], colour: str) -> None:
    many = len(family.members) > _MOST_VECTOR_DOTS
    axes.plot(
        *places, "o", color=colour, markersize=2.2 if many else 3.5, markeredgewidth=0, alpha=0.8,
        rasterized=many,
    )  # fmt: skip


def _scatter(axes: Axes, family: Family, place: charts.Place) -> None:
    for group, colour in charts.size_colours(family).items():
        if places := charts.places((one for one in group.members if not one.outlier), place):
            _dots(axes, family, places, colour)
    if places := charts.places((one for one in family.members if one.outlier), place):
        axes.plot(*places, "x", color=palette.VERMILION)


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
            axes.plot(*line, "|-", color=colour, linewidth=0.7)
            _dots(axes, family, charts.normal_scores(group), colour)
    log_axis(axes, "x", _LEVEL)
    axes.set_ylabel("Normal score (σ)")


def _exponents(family: Family, axes: Axes) -> None:
    _scatter(axes, family, charts.exponents_of)
    axes.set(xlabel="AF", ylabel="EF")
    axes.locator_params(nbins=6)


def _scaling(family: Family, scaling: Scaling, axes: Axes) -> None:
    _scatter(axes, family, charts.scaling_place(family))
    if line := charts.scaling_line(family):
        axes.plot(*line, color=INK, label=f"exponent {scaling.exponent.fitted.value:.2f}")
    log_axis(axes, "x", f"Area ({charts.area_unit(family)[0]})")
    log_axis(axes, "y", _LEVEL)
    axes.legend()
