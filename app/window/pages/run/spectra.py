"""A run's spectra so far, over the system floor."""

from collections.abc import Iterator

import numpy as np

from app.window.pages.extract.steps import FREQUENCY, measured_axis
from app.window.plots.layers import Curve, Style
from app.window.plots.plot import Plot
from app.window.plots.scale import Axis
from app.window.run_state import RunState
from app.window.theme import Theme, current_theme
from extraction.sweep import Point, Spectrum

_SAME_FLOOR = 0.1  # floors this close would be drawn on top of each other


class RunSpectra(Plot):
    def __init__(self) -> None:
        super().__init__("Spectra", FREQUENCY, Axis("Density", "A²/Hz"))
        self.box.placeholder = "The spectra follow the bench's checks and the DC sweep."
        # Kept for each point, because the plot redraws for nothing a curve that it knows.
        self._curves: dict[tuple[Point, Theme], tuple[list[Curve], list[Curve]]] = {}

    def show_state(self, state: RunState) -> None:
        plan, theme, points = state.plan, current_theme(), dict(state.points)
        if state.partial and state.index is not None:
            points[state.index] = state.partial
        keys = {index: (points[index], theme) for index in sorted(points)}
        if plan is None or (keys and list(keys.values()) == list(self._curves)):
            return
        colours = theme.bias_colours(len(plan.targets))
        self._curves = {
            key: self._curves.get(key) or _curves(key[0], plan.label(index), colours[index])
            for index, key in keys.items()
        }
        layers = [curve for traces, _ in self._curves.values() for curve in traces]
        floors: list[Curve] = []
        for _, own in self._curves.values():
            floors += [new for new in own if not any(_is_like(new, old) for old in floors)]
        self.show_layers(layers + floors, y=measured_axis(plan.device))


def _curves(point: Point, name: str, colour: str) -> tuple[list[Curve], list[Curve]]:
    """The traces, and their floors."""
    style: Style = "faint" if point.flags else "line"
    traces, floors = [], []
    for span, own in _side_by_side(point):
        frequency = span.frequency[own]
        traces.append(Curve(frequency, span.density[own], colour, name, style, name))
        if span.background is not None:
            grey, floor = current_theme().muted, span.background[own]
            floors.append(Curve(frequency, floor, grey, style="dashed", legend="System floor"))
    return traces, floors


def _side_by_side(point: Point) -> Iterator[tuple[Spectrum, slice]]:
    """Each span from where the next narrower one ends, as they would otherwise overlap."""
    reached = 0.0
    for span in sorted(point.spectra, key=lambda span: span.frequency[-1]):
        yield span, slice(span.frequency.searchsorted(reached), None)
        reached = span.frequency[-1]


def _is_like(one: Curve, other: Curve) -> bool:
    return np.array_equal(one.x, other.x) and bool(
        np.all(np.abs(np.subtract(one.y, other.y)) <= np.multiply(_SAME_FLOOR, other.y))
    )
