"""The power law that stands for all of a device's low-frequency noise, bumps included.

Flicker noise is a sum of traps' Lorentzians, so a bump is part of it. With every decade given the
same weight, the Gamma likelihood makes the mean of data over law one: the law keeps the power.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from extraction.core.frozen import Floats
from extraction.fitting.global_fit import PowerLaw, fit_power_law, tie_to_power_law
from extraction.fitting.likelihood import (
    Quadratic,
    Solution,
    maximise,
    solution_at,
    without_filters,
)
from extraction.fitting.per_bias_fit import SHARED_EF, allow_for_roughness, first_fit
from extraction.fitting.shapes import LEVEL, SLOPE
from extraction.fitting.white import WhiteBudget, fitted_white, physical_white, with_white
from extraction.spectra.log_bins import LogBins

# In ln f. The first two lines of an FFT are this far apart; a wider gap is a mask.
_WIDEST_GAP = np.log(2)
# Weights that are so much larger have the same maximum, which is then found closely.
_CLOSELY = 100.0


def with_bumps_in(per_bias: Solution, bins: LogBins, budget: WhiteBudget) -> Solution:
    """`per_bias` again, with no Lorentzian and weighed by the decade. `bins` are as measured."""
    plain = first_fit(without_filters(bins, per_bias))
    plain, _ = allow_for_roughness(plain)
    white, _ = fitted_white(per_bias)
    physical = physical_white(per_bias, plain, budget)
    even = _by_the_decade(plain.residuals.bins)
    plain = replace(plain, residuals=replace(plain.residuals, bins=even))
    return with_white(plain, np.where(np.isnan(physical), white, physical))


def fit_mean_law(per_bias: Solution, log_drive: Floats, fixed: Mapping[int, float]) -> PowerLaw:
    """One law through the mean of all biases. Its intervals allow for their scatter about it."""
    ef = fixed.get(SHARED_EF) or float(_through_the_mean(per_bias, log_drive, fixed)[SHARED_EF])
    found = _through_the_mean(by_power(per_bias, ef), log_drive, {**fixed, SHARED_EF: ef})
    return replace(fit_power_law(per_bias, log_drive, fixed), coefficients=found)


def by_power(per_bias: Solution, ef: float) -> Solution:
    """With each decade weighed by the power that a law of this slope puts in it."""
    bins = per_bias.residuals.bins
    weight = bins.weight * np.exp((1 - ef) * (bins.log_frequency - per_bias.prior.shape.log_pivot))
    weight *= bins.weight.sum(axis=1, keepdims=True) / weight.sum(axis=1, keepdims=True)
    return solution_at(replace(bins, weight=weight), per_bias.prior, per_bias.shared, per_bias.own)


def _through_the_mean(per_bias: Solution, log_drive: Floats, fixed: Mapping[int, float]) -> Floats:
    prior, start, scales = tie_to_power_law(per_bias, log_drive, fixed)
    tied = prior.with_spread(LEVEL, 0.0).with_spread(SLOPE, 0.0)
    bins = per_bias.residuals.bins
    heavy = replace(bins, weight=bins.weight * _CLOSELY)
    near = Quadratic(per_bias.residuals, tied)
    return np.asarray(start + scales * maximise(heavy, tied, near.shared, near.own).shared)


def _by_the_decade(bins: LogBins) -> LogBins:
    """Weights in proportion to the stretch of ln f that each bin stands for.

    They are scaled so that the mean of a row keeps the variance that it really has.
    """
    weight = np.zeros_like(bins.weight)
    for row, filled in enumerate(bins.filled):
        gaps = np.minimum(np.diff(bins.log_frequency[row, filled]), _WIDEST_GAP) / 2
        stretch = np.append(gaps, 0.0) + np.append(0.0, gaps) + 1e-9
        share = stretch / stretch.sum()
        weight[row, filled] = share / np.sum(share**2 / bins.weight[row, filled])
    return replace(bins, weight=weight)
