"""Whether a roll-off needs a filter, or is within what a device's own traps can give.

Any sum of traps falls with frequency, never faster than 1/f², and never below the floor. A gap
among the traps of a small device bends its spectrum as a filter does, but within those limits.
"""

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit

from extraction.core.frozen import Floats
from extraction.fitting.likelihood import Solution
from extraction.fitting.white import WhiteBudget, fitted_white, split_white
from extraction.spectra.log_bins import LogBins

_CORNER_STEP = np.log(10) / 8  # two neighbours then stand for any trap between them
_BEYOND_BAND = np.log(30)


def filter_evidence(
    filtered: Solution, before: Solution, budget: WhiteBudget | None = None
) -> float:
    """By how much the newest filter lowers χ², when each bias may have any traps at all.

    With a `budget`, the traps stand on the physical white floor.
    """
    bins = filtered.residuals.bins
    physical = split_white(filtered, filtered, budget)[0] if budget else 0.0
    floor = np.clip(fitted_white(filtered)[0], 0.0, physical)
    with_it, without = (_misfit(one.unfiltered, floor) for one in (filtered, before))
    return (without - with_it) / max(with_it / float(bins.filled.sum()), 1.0)


def _misfit(bins: LogBins, floor: Floats) -> float:
    """χ² of the best sum of traps on `floor`."""
    low, high = bins.log_frequency.min(), bins.log_frequency.max()
    corners = np.arange(low - _BEYOND_BAND, high + _BEYOND_BAND, _CORNER_STEP)
    total = 0.0
    for row, filled in enumerate(bins.filled):
        density, root = bins.density[row, filled], np.sqrt(bins.weight[row, filled])
        middles = (bins.log_frequency - bins.log_width)[row, filled]
        traps = expit(2 * (corners - middles[:, None])) * (root / density)[:, None]
        wanted = root * (1 - (floor[row] + bins.background[row, filled]) / density)
        total += nnls(traps / traps.max(axis=0), wanted, maxiter=100 * corners.size)[1] ** 2
    return total
