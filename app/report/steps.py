"""The plots of an extraction, step by step, and of its check in ngspice."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from app import palette
from app.report.drawing import GREY, INK, PALE, Plot, averaged, envelope, log_axis, plot
from extraction.cards.verification import Verification
from extraction.frozen import Floats
from extraction.result import FitResult, PointFit
from extraction.sweep import Terminal

# Shared among the biases, which bounds a report's size.
_ENVELOPE_BINS = 1500
_MOST_BIASES = 24


def bias_colours(result: FitResult) -> dict[int, str]:
    """For the biases that the spectra's plots show: all, or an even choice from a long sweep."""
    count = len(result.points)
    shown = np.unique(np.linspace(0, count - 1, min(count, _MOST_BIASES)).round().astype(int))
    return dict(zip(shown.tolist(), palette.bias_colours(len(shown)), strict=True))


def step_plots(result: FitResult) -> list[Plot]:
    current = result.sweep.device.current_name
    steps = [
        (
            "Measured spectra",
            "Shading lies outside the fitted band, and ticks along the top mark lines left out. "
            "Dotted biases were not used.",
            _measured,
        ),
        (
            "Slope",
            "Each bias's own frequency exponent, beside the common EF and its 95 % interval.",
            _slopes,
        ),
        (
            "Flattened",
            "Referred to the source and multiplied by f^EF, 1/f noise lies flat. Each bar is the "
            "flat range, at its mean: the density at 1 Hz.",
            _flattened,
        ),
        (
            "Against bias",
            f"The density at 1 Hz against {current}, with 95 % intervals. The slope is AF. "
            "Hollow points were not used.",
            _regression,
        ),
        (
            "Final fit",
            "One law for all biases, with white noise and any traps (lines), over the kept data "
            "averaged in narrow bands (dots).",
            _final,
        ),
        ("Residuals", "The data over the final fit, averaged in bands.", _residuals),
    ]
    return [
        plot(f"{step}. {title}", caption, partial(draw, result))
        for step, (title, caption, draw) in enumerate(steps, start=1)
    ]


def physical_plot(result: FitResult) -> Plot:
    caption = "The model's density at 1 Hz beside the measurement and the plain power law."
    return plot("Against bias", caption, partial(_physical, result))


def verification_plots(result: FitResult, verification: Verification) -> list[Plot]:
    colours, name = bias_colours(result), verification.quantity.replace("_I", "i")
    points = [point for point in verification.points if point.used and point.index in colours]

    def overlay(axes: Axes) -> None:
        for point in points:
            _dots_and_line(
                axes, point.frequency[point.kept], point.measured[point.kept],
                point.expected[point.kept], colours[point.index],
            )  # fmt: skip
        _spectrum_axes(axes, f"{name} (A²/Hz)")

    def errors(axes: Axes) -> None:
        for point in points:
            axes.plot(point.error_frequency, point.error_curve_db, color=colours[point.index])
        _error_axes(axes, "Simulated / measured (dB)")

    return [
        plot(
            "Simulation over measurement",
            f"{verification.simulator} with the card, plus the bench's floor (lines), over the "
            "kept data averaged in narrow bands (dots).",
            overlay,
        ),
        plot(
            "Error",
            "Above zero, the simulation is noisier than the device. "
            "Bands of few lines scatter most.",
            errors,
        ),
    ]


def _shown(result: FitResult, *, unused_too: bool = False) -> Iterator[tuple[PointFit, str]]:
    for index, colour in bias_colours(result).items():
        if unused_too or result.points[index].used:
            yield result.points[index], colour


def _output_name(result: FitResult) -> str:
    return "Sic" if result.sweep.device.is_bipolar else "Sid"


def _source_name(result: FitResult) -> str:
    return f"S{result.sweep.device.current_name.lower()}"


def _spectrum_axes(axes: Axes, label: str) -> None:
    log_axis(axes, "x", "Frequency", "Hz")
    log_axis(axes, "y", label)


def _error_axes(axes: Axes, label: str) -> None:
    reach = max(1.0, *np.abs(axes.get_ylim()))
    axes.axhline(0, color=INK, linewidth=0.7)
    axes.set(ylim=(-reach, reach), ylabel=label)
    log_axis(axes, "x", "Frequency", "Hz")


def _bias_axes(result: FitResult, axes: Axes) -> None:
    log_axis(axes, "x", result.sweep.device.current_name, "A")
    log_axis(axes, "y", f"{_source_name(result)} at 1 Hz (A²/Hz)")
    axes.legend(loc="upper left")


def _dots_and_line(axes: Axes, frequency: Floats, data: Floats, model: Floats, colour: str) -> None:
    axes.plot(*averaged(frequency, data, 36), ".", color=colour, markersize=3, markeredgewidth=0)
    axes.plot(*averaged(frequency, model), color=colour, linewidth=0.8)


def _measured(result: FitResult, axes: Axes) -> None:
    shown = list(_shown(result, unused_too=True))
    for point, colour in shown:
        curve = envelope(point.frequency, point.measured, min(240, _ENVELOPE_BINS // len(shown)))
        axes.plot(*curve, "-" if point.used else ":", color=colour, linewidth=0.6)
    names = {
        Terminal.OUTPUT: f"{_output_name(result)} (A²/Hz)",
        Terminal.BASE: "Sib (A²/Hz)",
        Terminal.GATE: "Svg (V²/Hz)",
    }
    terminals = dict.fromkeys(point.terminal for point in result.sweep.points)
    _spectrum_axes(axes, ", ".join(names[terminal] for terminal in terminals))
    left, right = axes.get_xlim()
    low, high = result.band
    for edges in ((left, max(low, left)), (min(high, right), right)):
        axes.axvspan(*edges, color=PALE, alpha=0.7, linewidth=0, zorder=0)
    left_out = [point.frequency[~point.kept] for point, _ in shown if point.used]
    dropped = np.concatenate([np.empty(0), *left_out])
    dropped = np.unique(np.log(dropped[(dropped >= low) & (dropped <= high)]).round(2))
    axes.vlines(
        np.exp(dropped), 0.97, 1, palette.VERMILION, linewidth=0.6,
        transform=axes.get_xaxis_transform(),
    )  # fmt: skip
    axes.set_xlim(left, right)


def _marker(axes: Axes, result: FitResult, point: PointFit, value: float) -> None:
    colour = bias_colours(result).get(point.index, GREY)
    face = colour if point.used else "white"
    axes.plot(point.current, value, "o", color=colour, markerfacecolor=face, zorder=3)


def _slopes(result: FitResult, axes: Axes) -> None:
    ef = result.parameters["EF"]
    axes.axhspan(ef.low, ef.high, color=palette.SKY, alpha=0.35, linewidth=0)
    axes.axhline(ef.value, color=INK, label=f"EF = {ef.value:.3f}")
    points = [point for point in result.points if point.used]
    for point in points:
        if point.ef is not None:
            _marker(axes, result, point, point.ef)
    currents = [point.current for point in points]
    reach = max(0.1, *(1.3 * abs(edge - ef.value) for edge in axes.get_ylim()))
    axes.set(
        xlim=(min(currents) / 1.3, max(currents) * 1.3),
        ylim=(ef.value - reach, ef.value + reach),
        ylabel="Frequency exponent",
    )
    log_axis(axes, "x", result.sweep.device.current_name, "A")
    axes.legend(loc="upper left")


def _flattened(result: FitResult, axes: Axes) -> None:
    for point, colour in _shown(result):
        classic = result.classic.points[point.index]
        flattened = point.referred * point.frequency ** result.parameters["EF"].value
        values = classic.flattened if classic else flattened
        curve = averaged(point.frequency[point.kept], values[point.kept], 64)
        axes.plot(*curve, color=colour, linewidth=0.6)
        if classic:
            axes.plot(classic.flat_range, [classic.s_1hz] * 2, "|-", color=INK, linewidth=1.1)
    _spectrum_axes(axes, f"{_source_name(result)}, flattened (A²/Hz at 1 Hz)")


def _levels(result: FitResult, axes: Axes) -> Floats:
    """Draw each bias's density at 1 Hz, and return currents that span them."""
    points = [point for point in result.points if point.s_1hz and point.current > 0]
    for point in points:
        if level := point.s_1hz:
            _marker(axes, result, point, level.value)
            if point.used:
                axes.plot([point.current] * 2, [level.low, level.high], color=INK, linewidth=0.7)
    currents = [result.reference_current, *(point.current for point in points)]
    return np.geomspace(min(currents) / 1.3, max(currents) * 1.3, 24)


def _regression(result: FitResult, axes: Axes) -> None:
    currents = _levels(result, axes)
    middle, low, high = result.regression(currents)
    axes.fill_between(currents, low, high, color=palette.SKY, alpha=0.35, linewidth=0)
    axes.plot(currents, middle, color=INK, label=f"final: AF = {result.parameters['AF'].value:.3f}")
    classic = [
        (point.current, step.s_1hz)
        for point, step in zip(result.points, result.classic.points, strict=True)
        if step and point.used
    ]
    if classic and result.classic.af is not None:
        label = f"step by step: AF = {result.classic.af:.3f}"
        axes.plot(*np.transpose(classic), "x", color=palette.VERMILION, label=label, zorder=4)
    _bias_axes(result, axes)


def _final(result: FitResult, axes: Axes) -> None:
    for point, colour in _shown(result):
        kept = point.kept
        _dots_and_line(axes, point.frequency[kept], point.referred[kept], point.model[kept], colour)
    _spectrum_axes(axes, f"{_source_name(result)} (A²/Hz)")


def _residuals(result: FitResult, axes: Axes) -> None:
    for point, colour in _shown(result):
        kept = point.kept
        frequency, ratio = averaged(
            point.frequency[kept], point.referred[kept] / point.model[kept], 20
        )
        axes.plot(frequency, 10 * np.log10(ratio), color=colour)
    _error_axes(axes, "Data / fit (dB)")


def _physical(result: FitResult, axes: Axes) -> None:
    currents = _levels(result, axes)
    axes.plot(currents, result.regression(currents)[0], "--", color=GREY, label="power law")
    levels = result.physical.s_1hz if result.physical else ()
    modelled = [(p.current, level) for p, level in zip(result.points, levels, strict=True) if level]
    if modelled:
        axes.plot(*np.transpose(modelled), "+", color=INK, markersize=9, label="model", zorder=4)
    _bias_axes(result, axes)
