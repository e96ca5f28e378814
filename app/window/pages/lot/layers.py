"""A family's charts, as layers for the window's plots."""

from collections.abc import Collection, Iterable

import numpy as np

from app.lots import charts
from app.window.plots.layers import Curve, Layer, Ribbon, Style
from app.window.theme import current_theme
from extraction.lots.device import Outcome
from extraction.lots.lot import Family, Member


def histogram(family: Family) -> list[Layer]:
    found, theme = charts.histogram(family), current_theme()
    if found is None:
        return []
    x, y = np.repeat(found.edges, 2), np.concatenate([[0], np.repeat(found.counts, 2), [0]])
    return [
        Ribbon(x, np.zeros_like(y), y, theme.accent, legend="devices"),
        Curve(x, y, theme.accent, "devices"),
        Curve(*found.curve, theme.text, style="smooth", legend="normal law"),
    ]


def probability(family: Family) -> list[Layer]:
    layers: list[Layer] = []
    for group, colour in charts.size_colours(family, current_theme().dark).items():
        if line := charts.log_normal_line(group):
            dots = Curve(*charts.normal_scores(group), colour, "", "dots", group.size.label)
            layers += [Curve(*line, colour, "±3σ"), dots]
    return layers


def exponents(family: Family, selected: Collection[Outcome]) -> list[Layer]:
    return _scatter(family, selected, charts.exponents_of)


def scaling(family: Family, selected: Collection[Outcome]) -> list[Layer]:
    line = charts.scaling_line(family)
    if line is None or family.scaling is None:
        return []
    legend = f"area^{family.scaling.exponent.fitted.value:.2f}"
    return [
        *_scatter(family, selected, charts.scaling_place(family)),
        Curve(*line, current_theme().text, style="smooth", legend=legend),
    ]


def _scatter(family: Family, selected: Collection[Outcome], place: charts.Place) -> list[Layer]:
    theme, members = current_theme(), family.members
    layers: list[Layer] = []

    def add(chosen: Iterable[Member], colour: str, style: Style, legend: str) -> None:
        if found := charts.places(chosen, place):
            layers.append(Curve(*found, colour, style=style, legend=legend))

    for group, colour in charts.size_colours(family, theme.dark).items():
        add((one for one in group.members if not one.outlier), colour, "dots", group.size.label)
    add((one for one in members if one.outlier), theme.error, "crosses", "outlier")
    add((one for one in members if one.summary in selected), theme.text, "dots", "selected")
    return layers
