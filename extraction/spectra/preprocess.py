"""From a point's spans to one trace: corrected, stitched, weighed, and marked line by line."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from extraction.core.choices import Band, Choices
from extraction.core.frozen import Flags, Floats
from extraction.core.sweep import Point, SourcePath, Spectrum, Sweep
from extraction.spectra import spurs
from extraction.spectra.scatter import (
    LEAKY_LINES,
    Scatter,
    line_to_line_variance,
    smear,
    stated_variances,
    weigh_few_lines,
    weigh_lines,
)

_CORRECTIONS = ("averages", "overlap", "lowpass", "highpass")


class Mark(IntEnum):
    """Why a line is left out."""

    KEPT = 0
    MAINS = 1
    SPUR = 2
    NOTCH = 3
    LEAKAGE = 4
    ROLL_OFF = 5
    ZERO = 6
    BAND = 7
    USER = 8
    BEYOND_FLOOR = 9


@dataclass(frozen=True, eq=False)
class MarkedLines:
    """The lines of one span, or of one point once its spans are stitched."""

    frequency: Floats
    density: Floats
    background: Floats
    skirts: Floats  # the far tails of spurs
    variance: Floats  # relative, per line of a mean over many neighbours
    smear: Floats  # the variance of ln f within a line, from the window
    marks: NDArray[np.int8]

    def __post_init__(self) -> None:
        # Results hand these out, and later fits share them.
        self.frequency.flags.writeable = self.density.flags.writeable = False

    @cached_property
    def kept(self) -> Flags:
        return np.asarray(self.marks == 0)


@dataclass(frozen=True, eq=False)
class SweepLines:
    traces: tuple[MarkedLines, ...]  # one per point
    spans: tuple[tuple[MarkedLines, ...], ...]  # the same before stitching, one per spectrum
    mains: float | None
    apparent_averages: float | None  # where the stated averaging is contradicted


def preprocess(sweep: Sweep, choices: Choices, *, switching: bool = True) -> SweepLines:
    """Unless their `switching` is wanted, the traps that time records show are taken out."""
    corrections = tuple((key, sweep.settings[key]) for key in _CORRECTIONS if key in sweep.settings)
    lines = _examine(sweep.points, corrections, switching)
    flattened = map(_flattened, lines.traces, map(sweep.simulated.get, sweep.points))
    traces = tuple(_overridden(trace, choices) for trace in flattened)
    spans = tuple(
        (trace,) if len(parts) == 1 else tuple(_overridden(part, choices) for part in parts)
        for trace, parts in zip(traces, lines.spans, strict=True)
    )
    return replace(lines, traces=traces, spans=spans)


def _flattened(trace: MarkedLines, path: SourcePath | None) -> MarkedLines:
    if path is None or path.passed is None:
        return trace
    return without_roll_off(trace, path.passed, path.floor)


def without_roll_off(trace: MarkedLines, passed: Floats, floor: float) -> MarkedLines:
    """Without the circuit's own roll-off. That lifts the `floor` behind it, as a background."""
    background = (trace.background + floor * (1 - passed)) / passed
    return replace(
        trace, density=trace.density / passed, background=background, skirts=trace.skirts / passed
    )


def _overridden(trace: MarkedLines, choices: Choices) -> MarkedLines:
    frequency = trace.frequency
    marks = trace.marks.copy() if choices.auto_mask else np.zeros_like(trace.marks)
    marks[within(frequency, choices.keeps)] = Mark.KEPT
    marks[trace.density == 0] = Mark.ZERO
    marks[within(frequency, choices.masks)] = Mark.USER
    if choices.band:
        marks[~within(frequency, [choices.band])] = Mark.BAND
    return replace(trace, marks=marks, skirts=trace.skirts * choices.auto_mask)


# No choice bears on this, and it is most of the work of a refit while a band is dragged. A sweep
# with telegraph noise is examined twice: as measured, and without its switching.
@lru_cache(maxsize=2)
def _examine(
    points: tuple[Point, ...], corrections: tuple[tuple[str, float], ...], switching: bool
) -> SweepLines:
    grids: dict[bytes, list[tuple[tuple[int, int], Spectrum]]] = defaultdict(list)
    for index, point in enumerate(points):
        for number, spectrum in enumerate(point.spectra):
            corrected = _corrected(spectrum, dict(corrections), switching)
            grids[spectrum.frequency.tobytes()].append(((index, number), corrected))
    groups = [_Grid([spectrum for _, spectrum in members]) for members in grids.values()]
    evidence = {hz: sum(group.mains_evidence(hz) for group in groups) for hz in (50.0, 60.0)}
    mains = max(evidence, key=lambda hz: evidence[hz]) if any(evidence.values()) else None

    found: list[dict[int, MarkedLines]] = [{} for _ in points]
    apparent: list[float] = []
    for members, group in zip(grids.values(), groups, strict=True):
        traces, contradictions = group.traces(mains)
        apparent += contradictions
        for ((index, number), _), trace in zip(members, traces, strict=True):
            found[index][number] = trace
    spans = tuple(tuple(parts[number] for number in sorted(parts)) for parts in found)
    return SweepLines(
        tuple(_stitch(point_spans) for point_spans in spans),
        spans,
        mains,
        float(np.median(apparent)) if apparent else None,
    )


def within(frequency: Floats, bands: Iterable[Band]) -> Flags:
    inside = np.zeros(frequency.size, dtype=bool)
    for low, high in bands:
        inside |= (frequency >= low) & (frequency <= high)
    return inside


def _corrected(spectrum: Spectrum, settings: Mapping[str, float], switching: bool) -> Spectrum:
    """Apply the settings that override or correct a spectrum."""
    if spectrum.switching and not switching:
        averages = settings.get("averages", spectrum.averages or 1) * spectrum.switching.averaged
        spectrum = replace(spectrum, density=spectrum.switching.rest)
        settings = {**settings, "averages": max(averages, 1.0)}
    if not settings:
        return spectrum
    loss = 1 + (spectrum.frequency / settings.get("lowpass", np.inf)) ** 2
    loss = loss * (1 + (settings.get("highpass", 0.0) / spectrum.frequency) ** 2)
    return replace(
        spectrum,
        density=spectrum.density * loss,
        background=None if spectrum.background is None else spectrum.background * loss,
        averages=settings.get("averages", spectrum.averages),
        overlap=settings.get("overlap", spectrum.overlap),
    )


class _Grid:
    """The spectra that share one set of frequencies."""

    def __init__(self, spectra: Sequence[Spectrum]) -> None:
        self.spectra = spectra
        self.frequency = spectra[0].frequency
        density = np.array([spectrum.density for spectrum in spectra])
        steps = np.diff(self.frequency[: spurs.FEWEST_LINES])
        self.is_linear = bool(np.all(np.abs(steps - steps[:1]) <= 0.01 * steps[:1]))
        self.zero = density == 0
        self.log_density = np.log(np.where(self.zero, 1.0, density))
        for row, zero in zip(self.log_density, self.zero, strict=True):
            if zero.any() and not zero.all():
                row[zero] = np.interp(self.frequency[zero], self.frequency[~zero], row[~zero])
        self.found = None
        if self.frequency.size >= spurs.FEWEST_LINES:
            known = np.array([(stated_variances(spectrum) or (0.0,))[0] for spectrum in spectra])
            self.found = spurs.find_outliers(self.frequency, self.log_density, np.sqrt(known))

    def mains_evidence(self, mains: float) -> float:
        return spurs.mains_evidence(self.frequency, self.found, mains) if self.found else 0.0

    def traces(self, mains: float | None) -> tuple[list[MarkedLines], list[float]]:
        marks, skirts = self._automatic_marks(mains)
        if self.found is None:
            scatters = weigh_few_lines(self.spectra, self.log_density)
        else:
            clean = (marks == 0) & ~self.zero
            scatters = weigh_lines(self.spectra, self.log_density - self.found.trend, clean)
        for scatter, row in zip(scatters, marks, strict=True):
            if scatter.window and self.is_linear and self.found:
                last = (LEAKY_LINES[scatter.window] + 0.01) * _spacing(self.frequency)
                row[: np.searchsorted(self.frequency, last)] = Mark.LEAKAGE
        traces = [
            self._trace(row, one, skirts[row], marks[row]) for row, one in enumerate(scatters)
        ]
        return traces, [one.apparent_averages for one in scatters if one.apparent_averages]

    def _automatic_marks(self, mains: float | None) -> tuple[NDArray[np.int8], Floats]:
        """The marks, and the far skirts of the spurs."""
        marks, skirts = np.zeros(self.zero.shape, dtype=np.int8), np.zeros(self.zero.shape)
        if self.found is None:
            return marks, skirts
        marks[self.found.notches] = Mark.NOTCH
        marks[self.found.spurs] = Mark.SPUR
        if self.is_linear and self.found.spurs.any():
            noise = np.exp(self.found.baseline)
            for row, spectrum in enumerate(self.spectra):
                masked = self.found.spurs[row]
                skirts[row] = spurs.far_skirts(self.frequency, spectrum.density, noise[row], masked)
            marks[skirts > spurs.TRUSTED_SHARE * noise] = Mark.SPUR
        if mains:
            near = spurs.harmonic_lines(self.frequency, mains, 1.0)
            near &= np.gradient(self.frequency) < mains  # else every line is near one
            marks[spurs.runs_holding(marks > 0, near)] = Mark.MAINS
            marks[:, spurs.weak_harmonics(self.frequency, self.found, mains)] = Mark.MAINS
        if self.is_linear:
            leaky = spurs.count_leaky_lines(self.frequency, self.log_density, self.found)
            marks[:, :leaky] = Mark.LEAKAGE
        return marks, skirts

    def _trace(
        self, row: int, scatter: Scatter, skirts: Floats, marks: NDArray[np.int8]
    ) -> MarkedLines:
        spectrum, frequency = self.spectra[row], self.frequency
        background, variance = spectrum.background, scatter.variance
        if background is None:
            background = np.zeros(frequency.size)
        elif self.found and background.all():
            # A measured background has scatter of its own.
            share = np.minimum(background / np.exp(self.found.trend[row]), 1.0).mean()
            variance = variance + share**2 * line_to_line_variance(frequency, np.log(background))
        width = smear(scatter.window) if scatter.window and self.is_linear else 0.0
        smeared = width * (_spacing(frequency) / frequency) ** 2
        return MarkedLines(
            frequency, spectrum.density, background, skirts, variance, smeared, marks
        )


def _spacing(frequency: Floats) -> float:
    return float(frequency[1] - frequency[0]) if frequency.size > 1 else 0.0


def _stitch(spans: Sequence[MarkedLines]) -> MarkedLines:
    """Join spans, preferring the much finer one where two overlap and keeping both otherwise."""
    if len(spans) == 1:
        return spans[0]
    shown = []
    for span in spans:
        limit = _spacing(span.frequency) / 3
        finer = [(f[0], f[-1]) for other in spans if _spacing(f := other.frequency) < limit]
        shown.append(~within(span.frequency, finer))
    chosen = np.flatnonzero(np.concatenate(shown))
    frequency = np.concatenate([span.frequency for span in spans])
    chosen = chosen[np.argsort(frequency[chosen], kind="stable")]
    return MarkedLines(
        **{
            name: np.concatenate([getattr(span, name) for span in spans])[chosen]
            for name in MarkedLines.__dataclass_fields__
        }
    )
