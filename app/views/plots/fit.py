"""The plots of an extraction, step by step."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from app.views.plots.axis import FREQUENCY, Axis
from app.views.plots.colours import BLUE, GREY, INK, VERMILION, Colour, ramp
from app.views.plots.description import Curve, Layer, Plot, Ribbon, Style, key
from app.views.plots.masks import mask_layers
from app.views.plots.spectra import density_axis, subject_of
from app.views.plots.traces import averaged, data_in_bands, joined_bands
from extraction.core.frozen import Flags, Floats
from extraction.core.result import FitResult, PointFit
from extraction.study.view import Conversion, View, shown_as


class FitPlots:
    """With `focus`, the spectra of only those points are drawn. `colours` are one to a point.

    The `view` applies to the referred spectra and to the model.
    """

    def __init__(
        self,
        result: FitResult,
        focus: Collection[int] = (),
        colours: Sequence[Colour] = (),
        view: View | None = None,
    ) -> None:
        self._result, self._view = result, view or View()
        self._conversion = None if self._view == View() else Conversion.of(result)
        self._factors = np.ones(len(result.points))
        if self._conversion and not self._conversion.lack(self._view):
            self._factors = self._conversion.factor(self._view)
        self._colours = colours or ramp(len(result.points))
        self._points = [point for point in result.points if not focus or point.index in focus]
        self._used = [point for point in self._points if point.used]
        self._source = "Sib" if result.sweep.device.is_bipolar else "Sid"
        self._referred = Axis(self._source, "A²/Hz")
        self._current = Axis(f"|{result.sweep.device.current_name}|", "A")

    def steps(self) -> list[Plot]:
        steps = self.measured, self.referred, self.slopes, self.flattened, self.law, self.model
        return [plot() for plot in (*steps, self.residuals)]

    def measured(self) -> Plot:
        layers = [layer for point in self._points for layer in self._trace(point, point.measured)]
        layers += [
            Curve(p.frequency, p.background * p.gain, GREY, f"Floor at {p.label}", "dashed",
                  "Bench's floor")
            for p in self._points
            if p.background is not None
        ]  # fmt: skip
        sweep = self._result.sweep
        axis = density_axis(sweep.device, *(point.terminal for point in sweep.points))
        caption = "The spectra as measured. Grey lines and pale biases take no part in the fit."
        return self._plot("Measured spectra", FREQUENCY, axis, [*layers, *self._masks()], caption)

    def referred(self) -> Plot:
        layers = [c for p in self._points for c in self._trace(p, self._viewed(p, p.referred))]
        ef = self._result.classic.ef
        for point in self._points:
            if (step := self._result.classic.points[point.index]) and ef is not None:
                ends = np.array([point.frequency[0], step.flat_range[1]])
                name, colour = f"Slope at {point.label}", self._colours[point.index]
                line = self._viewed(point, step.s_1hz / ends**ef)
                layers.append(Curve(ends, line, colour, name, "dashed"))
        if ef is not None:
            layers.append(key("dashed", f"EF = {ef:.3f}"))
        caption = f"{self._result.referral} The slope is −EF{'/2' * self._view.root}."
        layers += self._masks()
        return self._in_view(
            self._plot("Referred spectra", FREQUENCY, self._referred, layers, caption)
        )

    def slopes(self) -> Plot:
        ef, used = self._result.parameters["EF"], [p for p in self._result.points if p.used]
        along = self._currents_around(used)
        ones = np.ones_like(along)
        layers: list[Layer] = [
            *(self._marker(point, point.ef) for point in used if point.ef is not None),
            Curve(along, ef.value * ones, BLUE, legend=f"EF = {ef.value:.3f}"),
            Ribbon(along, ef.low * ones, ef.high * ones, BLUE, "95 % interval"),
        ]
        caption = "Each bias's own frequency exponent, beside the common EF."
        axis = Axis("Frequency exponent", log=False)
        return self._plot("Slopes", self._current, axis, layers, caption, (ef.value, 0.1))

    def flattened(self) -> Plot:
        layers: list[Layer] = []
        for point in self._used:
            step, ef = self._result.classic.points[point.index], self._result.parameters["EF"]
            values = step.flattened if step else point.referred * point.frequency**ef.value
            layers += self._trace(point, values, in_bands=True)
            if step:
                name, level = f"Flat range at {point.label}", (step.s_1hz, step.s_1hz)
                layers.append(Curve(step.flat_range, level, INK, name, "bold", "Flat range"))
        axis = Axis(f"{self._source} · f^EF", "A²/Hz at 1 Hz")
        caption = (
            "Multiplied by f^EF, 1/f noise is flat. "
            "The mean of the widest flat range is its 1 Hz value."
        )
        return self._plot("Flattened traces", FREQUENCY, axis, layers + self._masks(), caption)

    def law(self) -> Plot:
        result, classic = self._result.for_card, self._result.classic
        found = {point: point.s_1hz for point in result.points if point.s_1hz and point.current}
        along = self._currents_around(found)
        middle, low, high = result.regression(along)
        slope = f"Slope AF = {result.parameters['AF'].value:.3f}"
        layers: list[Layer] = [
            *(self._marker(point, s.value, ([s.low], [s.high])) for point, s in found.items()),
            Curve(along, middle, BLUE, "Regression", legend=slope),
            Ribbon(along, low, high, BLUE, "95 % band"),
        ]
        currents = [point.current if point.used else np.nan for point in result.points]
        if classic.af is not None:
            levels = [step.s_1hz if step else np.nan for step in classic.points]
            legend = f"Step by step: AF = {classic.af:.3f}"
            layers.append(Curve(currents, levels, VERMILION, "Step by step", "crosses", legend))
        if physical := result.physical:
            modelled = [p.current for p in result.points], np.array(physical.s_1hz, dtype=float)
            layers.append(Curve(*modelled, INK, style="pluses", legend=physical.name))
        if not all(point.used for point in found):
            layers.append(key("rings", "Not used"))
        caption = (
            "On log axes the 1 Hz values, here with 95 % intervals, lie on a line: "
            "its slope is AF, and its value at 1 A gives KF."
        )
        axis = Axis(f"{self._source} at 1 Hz", "A²/Hz")
        return self._plot("1 Hz values", self._current, axis, layers, caption)

    def model(self) -> Plot:
        name = "KF law" if self._result.physical else "Model"
        layers = [
            c
            for p in self._points
            for c in self._trace(p, self._viewed(p, p.referred), in_bands=True)
        ]
        layers += [
            Curve(p.frequency, self._viewed(p, p.model), self._colours[p.index],
                  f"{name} at {p.label}", "smooth", sets_range=False)
            for p in self._used
        ]  # fmt: skip
        layers += [key("specks", "Data, averaged"), key("smooth", name), *self._masks()]
        if any(point.traps for point in self._used) and not self._result.choices.flicker_only:
            whole = [self._result.for_card.points[point.index] for point in self._used]
            layers += [
                Curve(p.frequency, self._viewed(p, p.model), self._colours[p.index],
                      f"Card's law at {p.label}", "dashed", sets_range=False)
                for p in whole
            ]  # fmt: skip
            layers.append(key("dashed", "Card's law"))
        caption = (
            "One fit to all the spectra at once: flicker noise, a white level for each bias, "
            "and any trap."
        )
        title = "Model over measurement"
        return self._in_view(self._plot(title, FREQUENCY, self._referred, layers, caption))

    def residuals(self) -> Plot:
        layers: list[Layer] = []
        for point in self._used:
            frequency, kept, colour = point.frequency, point.kept, self._colours[point.index]
            with np.errstate(divide="ignore", invalid="ignore"):
                ratio = np.where(kept, point.referred / point.model, np.nan)
                centres, means = averaged(frequency[kept], ratio[kept], 20)
                lines, bands = 10 * np.log10(ratio), 10 * np.log10(means)
            if len(self._used) == 1:  # the lines of several biases would hide each other
                layers.append(Curve(frequency, lines, colour, point.label, "faint"))
            layers += joined_bands(centres, bands, frequency, kept, colour, point.label)
        layers.append(Curve(self._result.band, (0, 0), INK, "Zero", "smooth"))
        caption = "The data divided by the model, averaged in bands."
        axis = Axis("Ratio", "dB", log=False)
        return self._plot("Residuals", FREQUENCY, axis, layers, caption, (0, 1))

    def _currents_around(self, points: Collection[PointFit]) -> Floats:
        currents = [point.current for point in points] or [self._result.reference_current]
        return np.geomspace(min(currents) / 1.25, max(currents) * 1.25, 40)

    def _marker(
        self, point: PointFit, value: float, bar: tuple[list[float], list[float]] | None = None
    ) -> Curve:
        style: Style = "dots" if point.used else "rings"
        colour = self._colours[point.index]
        return Curve(
            [point.current], [value], colour, point.label, style, errors=bar, point=point.index
        )

    def _trace(self, point: PointFit, values: Floats, *, in_bands: bool = False) -> list[Layer]:
        """The lines that the fit used in the bias's colour, and the others grey."""
        colour, frequency, name = self._colours[point.index], point.frequency, point.label
        if not point.used:
            name, colour = f"{name}, not used", GREY if in_bands else colour
            return [
                Curve(frequency, values, colour, name, "faint", "Left out" if in_bands else name)
            ]
        low, high = self._result.band
        in_band = (frequency >= low) & (frequency <= high)

        def grey(lines: Flags, why: str, sets_range: bool) -> Iterator[Layer]:
            if lines.any():
                # One line wider on each side, so that the grey parts join the rest; then a gap.
                shown = _widened(lines)
                few = _widened(shown)
                x, y = frequency[few], np.where(shown[few], values[few], np.nan)
                yield Curve(
                    x, y, GREY, f"{name}, {why}", "faint", "Left out", sets_range=sets_range
                )

        if in_bands:
            kept = data_in_bands(frequency, values, point.kept, colour, name, len(self._used))
        else:
            kept = [Curve(frequency, np.where(point.kept, values, np.nan), colour, name)]
        return [
            *kept,
            key("line", name, colour),
            *grey(~point.kept & ~in_band, "outside the band", True),
            *grey(~point.kept & in_band, "masked", False),  # a spur would squash the rest
        ]

    def _masks(self) -> list[Layer]:
        return mask_layers(self._used, self._colours, self._result.choices.band)

    def _viewed(self, point: PointFit, referred: Floats) -> Floats:
        """As a power."""
        return referred * float(self._factors[point.index])

    def _in_view(self, plot: Plot) -> Plot:
        """From a plot of powers. Roots are taken last, because a mean of roots reads low."""
        view, conversion = self._view, self._conversion
        if conversion is None:
            return plot
        layers = [
            replace(layer, y=shown_as(view, np.asarray(layer.y, dtype=float)))
            if isinstance(layer, Curve)
            else layer
            for layer in plot.layers
        ]
        lack = conversion.lack(view)
        axis = Axis(conversion.name(view), conversion.unit(view))
        return replace(plot, y=axis, layers=() if lack else layers, absence=lack)

    def _plot(
        self,
        title: str,
        x: Axis,
        y: Axis,
        layers: Sequence[Layer],
        caption: str,
        y_around: tuple[float, float] | None = None,
    ) -> Plot:
        shown, count = len(self._points), len(self._result.points)
        if x is FREQUENCY and shown < count:
            title += f", {shown} of {count} biases"
        return Plot(title, x, y, layers, caption, y_around, subject_of(self._result.sweep))


def _widened(lines: Flags) -> Flags:
    wider = lines.copy()
    wider[1:] |= lines[:-1]
    wider[:-1] |= lines[1:]
    return wider
