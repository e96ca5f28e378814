"""Refuse a spectrum whose shape no traps can give and no fitted filter explains."""

from collections.abc import Sequence

import numpy as np

from extraction.core.errors import InputError
from extraction.core.quantities import format_quantity
from extraction.core.remedies import Remedy
from extraction.spectra.log_bins import LogBins
from extraction.spectra.scatter import line_to_line_variance

_STEEPEST_FLICKER = 1.5
_STEEPEST_TRAP = 2.0
_MARGIN = 0.2
_SIGMAS = 4.0
_STRETCH = np.log(10) / 2


def refuse_filtered(bins: LogBins, labels: Sequence[str]) -> None:
    """Raises `InputError` if a spectrum, less its fitted filters, bends down beyond 1/f²."""
    for row, filled in enumerate(bins.filled):
        x, y = bins.log_frequency[row, filled], np.log(bins.density[row, filled])
        starts = x[x + _STRETCH <= x[-1]]
        slopes = (y[: starts.size] - np.interp(starts + _STRETCH, x, y)) / _STRETCH
        if not np.any(slopes > _STEEPEST_TRAP + _MARGIN):
            continue
        variances = 1 / bins.weight[row, filled]
        # A computed curve that bends sharply is given a scatter that it does not have.
        variances *= min(line_to_line_variance(x, y) / np.median(variances), 1.0)
        errors = np.sqrt(2 * variances[: starts.size]) / _STRETCH
        # The far side of a hump of interference is steep too, but it only returns to the trend.
        ends = (y + x)[: starts.size] + (1 - slopes) * _STRETCH  # of ln(f·density)
        sinks = ends < np.minimum.accumulate(y + x)[: starts.size] - np.log(2)
        steep = np.flatnonzero(sinks & (slopes - _SIGMAS * errors > _STEEPEST_TRAP + _MARGIN))
        if not steep.size or (before := slopes[: steep[0] + 1].min()) > _STEEPEST_FLICKER:
            continue
        # A single pole steepens the slope by 2, and by half of that at its corner.
        middles = np.exp(starts + _STRETCH / 2)
        pole = middles[np.flatnonzero(slopes[: steep[0] + 1] < before + 1)[-1]]
        raise InputError(
            f"No power law stands for the spectrum at {labels[row]}. It falls as 1/f^{before:.1f} "
            f"at first, but as 1/f^{slopes[steep[0]]:.1f} near "
            f"{format_quantity(middles[steep[0]], 'Hz', 2)}. Traps never fall faster than 1/f², so "
            f"the noise has passed a low-pass filter, with a pole near "
            f"{format_quantity(pole, 'Hz', 2)}.",
            Remedy("Fit below that pole", "band", f":{float(f'{pole:.2g}'):g}"),
        )
