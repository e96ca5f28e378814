"""Spectra with no fit: a sweep's, a run's so far, and the bench's floor."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from app.views.plots.axis import FREQUENCY, Axis
from app.views.plots.colours import GREY, Colour, ramp
from app.views.plots.description import Curve, Plot, Style
from app.views.plots.traces import evenly
from extraction.core.quantities import format_quantity
from extraction.core.sweep import NOT_MEASURED, Device, Point, Sweep, Terminal
from extraction.formats.catalogue import data_suffixes
from instruments.calibration.noise_floor import FloorCurve
from instruments.calibration.unbiased_noise import FLOOR_SENSITIVITIES
from instruments.plan.plan import Plan

_MOST_BIASES = 60
_SAME_FLOOR = 0.1  # floors this close would be drawn on top of each other


def subject_of(sweep: Sweep) -> str:
    """The device's name for a plot's title, with its place and whether it is simulated."""
    source = Path(sweep.sources[0]).absolute() if sweep.sources else Path(sweep.device)
    file = source.stem if source.suffix.lower() in data_suffixes() else source.name
    more = f" and {len(sweep.sources) - 1} more" if len(sweep.sources) > 1 else ""
    places = [f"{key} {sweep.info[key]}" for key in ("lot", "wafer", "die") if key in sweep.info]
    return with_origins(", ".join([sweep.info.get("name") or file + more, *places]), [sweep.info])


def with_origins(subject: str, infos: Iterable[Mapping[str, str]]) -> str:
    origins = [info.get("origin") for info in infos]
    labels = [
        origin if set(origins) == {origin} else f"{origins.count(origin)} {origin}"
        for origin in NOT_MEASURED
        if origin in origins
    ]
    return f"{subject} ({', '.join(labels)})" if labels else subject


def density_axis(device: Device, *terminals: Terminal) -> Axis:
    axes = {
        Terminal.OUTPUT: Axis("Sic" if device.is_bipolar else "Sid", "A²/Hz"),
        Terminal.BASE: Axis("Sib", "A²/Hz"),
        Terminal.GATE: Axis("Svg", "V²/Hz"),
    }
    found = [axes[terminal] for terminal in dict.fromkeys(terminals)]
    return found[0] if len(found) == 1 else Axis(", ".join(axis.title for axis in found))


def sweep_plot(sweep: Sweep) -> Plot:
    count = len(sweep.points)
    layers = [
        Curve(span.frequency, span.density, ramp(count)[index], legend=sweep.label(index))
        for index in evenly(count, _MOST_BIASES)
        for span in sweep.points[index].spectra
    ]
    some = f", {_MOST_BIASES} of {count} biases" if count > _MOST_BIASES else ""
    axis = density_axis(sweep.device, *(point.terminal for point in sweep.points))
    title, caption = f"Spectra as read{some}", "The data, with no fit."
    return Plot(title, FREQUENCY, axis, layers, caption, subject=subject_of(sweep))


def floor_plot(curves: Mapping[float, FloorCurve]) -> Plot:
    colours = ramp(max(len(curves), len(FLOOR_SENSITIVITIES)))
    layers = [
        Curve(curve.frequency, curve.density, colour, legend=format_quantity(sensitivity, "A/V"))
        for (sensitivity, curve), colour in zip(curves.items(), colours, strict=False)
    ]
    return Plot("Bench's floor", FREQUENCY, Axis("Density", "A²/Hz"), layers)


class RunSpectra:
    """It keeps each point's curves, because the window redraws for nothing one that it knows."""

    def __init__(self) -> None:
        self.plot = Plot("Spectra", FREQUENCY, Axis("Density", "A²/Hz"))
        self._curves: dict[Point, tuple[list[Curve], list[Curve]]] = {}

    def update(self, plan: Plan, points: Mapping[int, Point]) -> Plot:
        if points and set(points.values()) == set(self._curves):
            return self.plot
        colours = ramp(len(plan.targets))
        self._curves = {
            point: self._curves.get(point) or _spans(point, plan.label(index), colours[index])
            for index, point in sorted(points.items())
        }
        layers = [curve for traces, _ in self._curves.values() for curve in traces]
        floors: list[Curve] = []
        for _, own in self._curves.values():
            floors += [new for new in own if not any(_is_like(new, old) for old in floors)]
        axis = density_axis(plan.device, Terminal.OUTPUT)
        self.plot = Plot("Spectra", FREQUENCY, axis, layers + floors)
        return self.plot


def _spans(point: Point, name: str, colour: Colour) -> tuple[list[Curve], list[Curve]]:
    """The traces and their floors, each from where the next narrower span ends."""
    style: Style = "faint" if point.flags else "line"
    traces, floors, reached = [], [], 0.0
    for span in sorted(point.spectra, key=lambda span: span.frequency[-1]):
        own, reached = slice(span.frequency.searchsorted(reached), None), span.frequency[-1]
        frequency = span.frequency[own]
        traces.append(Curve(frequency, span.density[own], colour, name, style, name))
        if span.background is not None:
            floors.append(
                Curve(frequency, span.background[own], GREY, "", "dashed", "Bench's floor")
            )
    return traces, floors


def _is_like(one: Curve, other: Curve) -> bool:
    return np.array_equal(one.x, other.x) and np.allclose(one.y, other.y, _SAME_FLOOR, atol=0)
