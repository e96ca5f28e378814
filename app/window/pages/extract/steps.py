"""A fit's intermediate results, arranged as the layers of each step's plot."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from app.window.plots.layers import Curve, Layer, Ribbon, Stripe
from app.window.plots.scale import Axis
from app.window.theme import current_theme
from extraction.frozen import Flags, Floats
from extraction.result import FitResult, PointFit
from extraction.sweep import Device, Sweep, Terminal

FREQUENCY = Axis("Frequency", "Hz")
RESIDUAL = Axis("", "dB", log=False)


@dataclass(frozen=True)
class Figure:
    title: str
    x: Axis
    y: Axis
    layers: list[Layer]


def measured_axis(device: Device, terminal: Terminal = Terminal.OUTPUT) -> Axis:
    if terminal is Terminal.GATE:
        return Axis("Svg", "V²/Hz")
    if terminal is Terminal.BASE:
        return Axis("Sib", "A²/Hz")
    return Axis("Sic" if device.is_bipolar else "Sid", "A²/Hz")


def unfitted(sweep: Sweep) -> Figure:
    """The data alone, for when there is no fit to show."""
    colours = current_theme().bias_colours(len(sweep.points))
    layers: list[Layer] = []
    for index, (point, colour) in enumerate(zip(sweep.points, colours, strict=True)):
        name = sweep.label(index)
        layers += [Curve(s.frequency, s.density, colour, name, legend=name) for s in point.spectra]
    return Figure("Measured spectra", FREQUENCY, _given_axis(sweep), layers)


def _given_axis(sweep: Sweep) -> Axis:
    terminals = {point.terminal for point in sweep.points}
    if len(terminals) == 1:
        return measured_axis(sweep.device, *terminals)
    return Axis("Density, as each bias gave it")


class Steps:
    """With `focus`, the spectra of only those points are drawn. `colours` are one to a point."""

    def __init__(
        self, result: FitResult, focus: Collection[int] = (), colours: Sequence[str] = ()
    ) -> None:
        self._result = result
        self._theme = current_theme()
        self._colours = colours or self._theme.bias_colours(len(result.points))
        self._points = [point for point in result.points if not focus or point.index in focus]
        self._source = "Sib" if result.sweep.device.is_bipolar else "Sid"
        self._referred = Axis(self._source, "A²/Hz")

    def measured(self) -> Figure:
        layers = [layer for point in self._points for layer in self._trace(point, point.measured)]
        layers += [
            Curve(p.frequency, p.background * p.gain, self._theme.muted, f"Floor at {p.label}",
                  "dashed", "System floor")
            for p in self._points
            if p.background is not None
        ]  # fmt: skip
        axis = _given_axis(self._result.sweep)
        return Figure("Measured spectra", FREQUENCY, axis, layers + self._masks())

    def referred(self) -> Figure:
        layers = [layer for point in self._points for layer in self._trace(point, point.referred)]
        ef = self._result.classic.ef
        for point in self._points:
            step = self._result.classic.points[point.index]
            if step and ef is not None:
                ends = np.array([point.frequency[0], step.flat_range[1]])
                name, legend = f"Slope at {point.label}", f"Slope −{ef:.3f}"
                layers.append(
                    Curve(ends, step.s_1hz / ends**ef, self._theme.text, name, "dashed", legend)
                )
        return Figure("Referred spectra", FREQUENCY, self._referred, layers + self._masks())

    def flattened(self) -> Figure:
        layers: list[Layer] = []
        ranges: list[Layer] = []
        for point in self._points:
            if step := self._result.classic.points[point.index]:
                layers += self._trace(point, step.flattened)
                name, level = f"Flat range at {point.label}", (step.s_1hz, step.s_1hz)
                ranges.append(
                    Curve(step.flat_range, level, self._theme.text, name, "bold", "Flat range")
                )
        axis = Axis(f"{self._source} · f^EF", "A²/Hz at 1 Hz")
        return Figure("Flattened traces", FREQUENCY, axis, layers + ranges + self._masks())

    def law(self) -> Figure:
        result, theme = self._result, self._theme
        found = [(point, point.s_1hz) for point in result.points if point.s_1hz and point.current]
        layers: list[Layer] = [
            Curve([point.current], [level.value], self._colours[point.index], point.label,
                  "dots" if point.used else "rings", "" if point.used else "Not used",
                  ([level.low], [level.high]))
            for point, level in found
        ]  # fmt: skip
        currents = [point.current for point, _ in found] or [result.reference_current]
        along = np.geomspace(min(currents) / 1.25, max(currents) * 1.25, 40)
        middle, low, high = result.regression(along)
        slope = f"Slope AF = {result.parameters['AF'].value:.3f}"
        layers += [
            Curve(along, middle, theme.accent, "Regression", legend=slope),
            Ribbon(along, low, high, theme.accent, legend="95 % band"),
            *self._physical_law(),
        ]
        x = Axis(f"|{result.sweep.device.current_name}|", "A")
        return Figure("1 Hz values", x, Axis(f"{self._source} at 1 Hz", "A²/Hz"), layers)

    def model(self) -> Figure:
        layers = [layer for point in self._points for layer in self._trace(point, point.referred)]
        name = "KF law" if self._result.physical else "Model"
        layers += [
            Curve(p.frequency, p.model, self._theme.text, f"{name} at {p.label}", "smooth", name,
                  sets_range=False)
            for p in self._points
            if p.used
        ]  # fmt: skip
        return Figure("Model over measurement", FREQUENCY, self._referred, layers + self._masks())

    def residuals(self) -> Figure:
        layers: list[Layer] = []
        for point in self._points:
            if point.used and point.kept.any():
                with np.errstate(divide="ignore", invalid="ignore"):
                    decibels = 10 * np.log10(point.referred / point.model)
                shown = np.where(point.kept, decibels, np.nan)
                layers.append(
                    Curve(point.frequency, shown, self._colours[point.index], point.label)
                )
        if self._points:
            ends = [edge for point in self._points for edge in point.frequency[[0, -1]]]
            layers.append(Curve((min(ends), max(ends)), (0, 0), self._theme.text, "Zero", "smooth"))
        return Figure("Residuals", FREQUENCY, RESIDUAL, layers)

    def _physical_law(self) -> Iterator[Layer]:
        physical = self._result.physical
        if physical:
            currents = [point.current for point in self._result.points]
            levels = np.array(physical.s_1hz, dtype=float)
            yield Curve(currents, levels, self._theme.text, style="crosses", legend=physical.name)

    def _trace(self, point: PointFit, values: Floats) -> list[Layer]:
        """The lines that the fit used in full colour, and the others pale."""
        colour, frequency = self._colours[point.index], point.frequency
        low, high = self._result.band
        in_band = (frequency >= low) & (frequency <= high)

        def pale(lines: Flags, why: str, sets_range: bool) -> Iterator[Layer]:
            if lines.any():
                # One line wider on each side, so that the pale parts join the rest; then a gap.
                shown = _widened(lines)
                few = _widened(shown)
                x, y = frequency[few], np.where(shown[few], values[few], np.nan)
                yield Curve(x, y, colour, f"{point.label}, {why}", "faint", sets_range=sets_range)

        kept = np.where(point.kept, values, np.nan)
        return [
            Curve(frequency, kept, colour, point.label, legend=point.label)
            if point.used
            else Curve(frequency, kept, colour, f"{point.label}, not used", "faint"),
            *pale(~point.kept & ~in_band, "outside the band", True),
            *pale(~point.kept & in_band, "masked", False),  # a spur would squash the rest
        ]

    def _masks(self) -> list[Layer]:
        shown = {point.index for point in self._points if point.used}
        return [
            Stripe(*exclusion.band, self._theme.muted, "Masked")
            for exclusion in self._result.exclusions
            if exclusion.code != "band" and shown.intersection(exclusion.points)
        ]


def _widened(lines: Flags) -> Flags:
    wider = lines.copy()
    wider[1:] |= lines[:-1]
    wider[:-1] |= lines[1:]
    return wider
