"""A device's spectra in a few bins, on one grid for all devices, so that a lot can keep them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from extraction.core.frozen import Floats
from extraction.core.result import FitResult, PointFit, lorentzians
from extraction.core.sweep import Bias, Point, Terminal
from extraction.fitting.selection import BURIED
from extraction.spectra.preprocess import MarkedLines, preprocess
from extraction.study.view import Conversion

_BIN_WIDTH = np.log(10) / 6


@dataclass(frozen=True, eq=False, slots=True)
class BinnedSpectrum:
    """One bias, referred, for the whole structure as measured.

    The rows of `bins` are each bin's width in ln f (0 if it is empty), its mean ln f, the
    measured noise times f, the bench's floor, and the share that any filter let pass.
    """

    bias: Bias
    current: float
    white: float  # as its own fit found it
    buried: bool  # under its floor; to drop it for that would raise the mean of the rest
    first: int  # the place of its first bin on the grid
    bins: NDArray[np.float32]
    unit: float  # of the noise and the floor, which single precision could not hold in A²/Hz
    factors: tuple[float, ...]  # from these densities to each of `forms_of` the device
    output_gain: float | None = None  # by which they were referred, if measured at the output

    @property
    def frequency(self) -> Floats:
        return np.asarray(np.exp(self.bins[1, self.bins[0] > 0], dtype=np.float64))

    @property
    def density(self) -> Floats:
        """As measured, at `frequency`."""
        return np.asarray(self.bins[2, self.bins[0] > 0] / self.frequency * self.unit)


def binned_spectra(result: FitResult) -> tuple[BinnedSpectrum, ...]:
    traces = preprocess(result.sweep, result.choices).traces
    factors = np.transpose([*Conversion.of(result).factors.values()]).tolist()
    return tuple(
        _binned(point, traces[point.index], factors[point.index], result.sweep.points[point.index])
        for point in result.points
        if point.used or point.reason == BURIED
    )


def _binned(
    point: PointFit, trace: MarkedLines, factors: list[float], given: Point
) -> BinnedSpectrum:
    kept = point.kept
    # The window mixes in the lines beside each, which lifts 1/f noise as a lower frequency would.
    log_frequency = (np.log(point.frequency) - trace.smear)[kept]
    width = np.minimum(np.gradient(np.log(point.frequency)), 2 * _BIN_WIDTH)[kept]
    floor = ((trace.background + trace.skirts) / point.gain)[kept]
    # A card's points have traps only if the user wants them left out.
    frequency = point.frequency[kept]
    traps = lorentzians(point.traps, frequency)
    passed = point.model[kept] / (point.flicker[kept] + floor + point.white + traps)  # by a filter
    density = (point.referred if point.under_traps is None else point.under_traps)[kept]
    unit = float(np.median(point.referred[kept]))
    place = np.floor(np.log(frequency) / _BIN_WIDTH + 0.5).astype(np.intp)
    columns = (1.0, log_frequency, density * np.exp(log_frequency) / unit, floor / unit, passed)
    bins = np.array([np.bincount(place - place[0], width * column) for column in columns], float)
    bins[1:] /= np.where(bins[0] > 0, bins[0], 1.0)
    return BinnedSpectrum(
        point.bias,
        point.current,
        point.white,
        not point.used,
        int(place[0]),
        bins.astype(np.float32),
        unit,
        tuple(factors),
        point.gain if given.terminal is Terminal.OUTPUT else None,
    )
