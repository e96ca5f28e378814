"""Which biases and lines take part in the fit, and why the others do not."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extraction.core.choices import Band, Choices
from extraction.core.errors import InputError, NoFlickerError
from extraction.core.frozen import Flags
from extraction.core.quantities import format_quantity
from extraction.core.result import Exclusion
from extraction.core.sweep import Sweep
from extraction.fitting.likelihood import Solution
from extraction.fitting.outline import Outline
from extraction.fitting.shapes import LEVEL, SLOPE, Feature
from extraction.spectra.input_referral import Referral
from extraction.spectra.log_bins import LogBins
from extraction.spectra.preprocess import Mark, MarkedLines, SweepLines, within

BURIED = "buried in the white floor"
BY_USER = "left out by the user"
FEWEST_LINES = 5
_VISIBLE_SIGMAS = 3.0
_CERTAIN_SIGMAS = 5.0
_FLATTEST_FLICKER = 0.2
_TOWERING = 3.0
_NARROWEST_BAND = 1.2
_REASONS = {
    Mark.SPUR: "a stray spur",
    Mark.NOTCH: "a notch",
    Mark.LEAKAGE: "leakage from DC into the first lines",
    Mark.ROLL_OFF: "beyond a filter's corner",
    Mark.BEYOND_FLOOR: "beyond the end of the white floor",
    Mark.ZERO: "a density of zero",
    Mark.BAND: "outside the chosen band",
    Mark.USER: "masked by the user",
}


def unfit_reasons(referral: Referral, traces: Sequence[MarkedLines]) -> list[str]:
    """Why each point cannot be fitted at all; empty where it can."""
    reasons = []
    for referred, trace in zip(referral.points, traces, strict=True):
        frequency = trace.frequency[trace.kept]
        if referred.problem:
            reasons.append(referred.problem)
        elif np.all(trace.marks == Mark.ZERO):
            reasons.append("its density is zero everywhere")
        elif frequency.size < FEWEST_LINES or frequency[-1] < _NARROWEST_BAND * frequency[0]:
            reasons.append("too few lines remain in the band")
        else:
            reasons.append("")
    if not any(trace.density.any() for trace in traces):
        raise NoFlickerError("Every density is zero, so there is no 1/f noise to fit.")
    return reasons


def left_out_reasons(sweep: Sweep, choices: Choices, unfit: Sequence[str]) -> list[str]:
    """`unfit`, plus the points that the user or a fault at the bench leaves out."""
    choices.require_points(len(sweep.points))
    reasons = list(unfit)
    for index, point in enumerate(sweep.points):
        if not unfit[index] and index in choices.excluded:
            reasons[index] = BY_USER
        elif not unfit[index] and point.flags and index not in choices.included:
            reasons[index] = "flagged: " + " ".join(f.message for f in point.flags).rstrip(".")
    if all(reasons):
        found = "; ".join(dict.fromkeys(reasons))
        raise InputError(f"No bias is left to fit: {found}. Check the data, band and points.")
    return reasons


def flicker_shows(per_bias: Solution, sigmas: float = _VISIBLE_SIGMAS) -> Flags:
    """Where the flicker level, at the common slope, is that many deviations above zero.

    Bumps leave the level uncertain, but not whether there is one: noise that towers over the
    floor in the measurement as in the fit shows in any case.
    """
    residuals, shape = per_bias.residuals, per_bias.prior.shape
    sloping = residuals.parameters[:, SLOPE] > _FLATTEST_FLICKER
    certain = per_bias.with_one_slope.own_variances[:, LEVEL] * sigmas**2 < 1
    flicker = shape.flicker(residuals.parameters, residuals.bins.log_frequency)
    least = np.minimum(flicker, residuals.bins.density)
    towering = residuals.bins.filled & (least > _TOWERING * (residuals.model - flicker))
    return np.asarray(sloping & (certain | (towering.sum(axis=1) >= FEWEST_LINES)))


def has_flicker(per_bias: Solution) -> bool:
    return flicker_shows(per_bias).sum() >= 3 or bool(
        flicker_shows(per_bias, _CERTAIN_SIGMAS).any()
    )


def above_floor(per_bias: Solution, forced: Flags) -> Flags:
    """The biases with flicker noise enough to use."""
    shows = flicker_shows(per_bias)
    # A flicker level that never reaches the floor may be the amplifier's own.
    residuals, shape = per_bias.residuals, per_bias.prior.shape
    floor = shape.white(residuals.parameters)[:, None] + residuals.bins.background
    flicker = shape.flicker(residuals.parameters, residuals.bins.log_frequency)
    clear = shows & (flicker > floor).any(axis=1)
    return (clear if clear.sum() >= 3 else shows) | forced


def why_no_flicker(bins: LogBins, labels: Sequence[str]) -> str:
    """`bins` are as measured, with no filter corrected or cut off."""
    falls = {label: Outline.of(bins, row).fall() for row, label in enumerate(labels)}
    cause = "No 1/f noise rises above the white floor at any bias, so there is nothing to fit."
    if found := [(*fall, label) for label, fall in falls.items() if fall]:
        factor, start, end, label = max(found)
        cause = (
            f"The spectrum at {label} falls {float(f'{factor:.2g}'):,.0f}-fold from "
            f"{format_quantity(start, 'Hz', 2)} to {format_quantity(end, 'Hz', 2)}, but not as a "
            "power law on a white floor does, so it gives no 1/f level. A filter, a trap or "
            "interference may shape it."
        )
    advice = "Measure at lower frequencies or higher currents, or check the band and the column."
    return f"{cause} {advice}"


def filter_corners(solution: Solution) -> dict[Feature, float]:
    return {
        feature: float(np.exp(solution.residuals.parameters[0, corner]))
        for feature, _, corner in solution.prior.shape.columns
        if feature is not Feature.TRAP
    }


def cut_to(trace: MarkedLines, band: Band, mark: Mark, choices: Choices) -> MarkedLines:
    """With `mark` on the lines outside `band`, unless that leaves too few."""
    cut = trace.kept & ~within(trace.frequency, [band, *choices.keeps])
    if not cut.any() or (trace.kept & ~cut).sum() < 2 * FEWEST_LINES:
        return trace
    return replace(trace, marks=np.where(cut, np.int8(mark), trace.marks))


def list_exclusions(traces: Sequence[MarkedLines], lines: SweepLines) -> tuple[Exclusion, ...]:
    """One entry per stretch of frequency and cause, with the points that it applies to."""
    runs: dict[int, dict[Band, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, trace in enumerate(traces):
        starts = np.flatnonzero(np.concatenate([[True], trace.marks[1:] != trace.marks[:-1]]))
        ends = np.concatenate([starts[1:], [trace.marks.size]]) - 1
        found = (trace.marks[starts], trace.frequency[starts], trace.frequency[ends])
        for mark, low, high in zip(*(column.tolist() for column in found), strict=True):
            if mark:
                runs[mark][low, high].append(index)
    reasons = {**_REASONS, Mark.MAINS: f"{lines.mains or 0:g} Hz mains or a harmonic"}
    exclusions = [
        Exclusion(band, Mark(mark).name.lower(), reasons[Mark(mark)], tuple(sorted(points)))
        for mark, bands in runs.items()
        for band, points in _merged(bands)
    ]
    return tuple(sorted(exclusions, key=lambda exclusion: exclusion.band))


def _merged(bands: dict[Band, list[int]]) -> list[tuple[Band, set[int]]]:
    merged: list[tuple[Band, set[int]]] = []
    for (low, high), points in sorted(bands.items()):
        if merged and low <= merged[-1][0][1]:
            (first, last), earlier = merged.pop()
            merged.append(((first, max(last, high)), earlier | set(points)))
        else:
            merged.append(((low, high), set(points)))
    return merged
