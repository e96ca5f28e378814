"""The white level that physics gives, for the biases at which bumps hide the real one.

A bump at the top of the band looks like a floor. Left free, the fit would call it white noise,
and the card would lose it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import lsq_linear

from extraction.core.constants import ELECTRON_CHARGE, thermal_voltage
from extraction.core.frozen import Flags, Floats
from extraction.core.sweep import Device, Sweep, Terminal
from extraction.fitting.likelihood import Solution, maximise
from extraction.fitting.shapes import LEVEL, WHITE
from extraction.spectra.input_referral import Referred

# The SR570's own floor at its least sensitive setting.
_WORST_BENCH_FLOOR = 2.5e-20
_BEYOND_PHYSICS = 10.0
_SIGMAS = 3.0
_NEARLY_ALL = 0.8
_TOP_BINS = 3
# The plateau of traps above the band, over the flicker noise at its top, is seldom higher.
_HIGHEST_PLATEAU = 6.0


@dataclass(frozen=True, eq=False)
class WhiteBudget:
    """One entry a bias, referred to the noise source."""

    device: Floats  # shot or channel noise; 0 where the bias does not tell
    most: Floats  # the same, or else full shot noise
    per_output: Floats  # what a unit of the bench's floor counts for

    @classmethod
    def of(cls, sweep: Sweep, referred: Sequence[Referred]) -> "WhiteBudget":
        rows = [_budget(sweep, index, one) for index, one in enumerate(referred)]
        return cls(*np.array(rows).T)

    @property
    def ceiling(self) -> Floats:
        """No device on a working bench has a higher floor."""
        return _BEYOND_PHYSICS * (self.device + _WORST_BENCH_FLOOR * self.per_output)

    def rows(self, chosen: Sequence[int] | Flags) -> "WhiteBudget":
        return WhiteBudget(self.device[chosen], self.most[chosen], self.per_output[chosen])


def _budget(sweep: Sweep, index: int, referred: Referred) -> tuple[float, float, float]:
    bias, terminal, gain = referred.bias, sweep.points[index].terminal, referred.gain or 1.0
    shot = 2 * ELECTRON_CHARGE * (bias.current(sweep.device) or 0.0)
    kt = thermal_voltage(sweep.settings.get("temperature")) * ELECTRON_CHARGE
    beta = bias.ic / bias.ib if bias.ib and bias.ic else 1.0
    per_output = 1 / (gain if terminal is Terminal.OUTPUT else beta**2)
    if sweep.device.is_bipolar:
        source = sweep.settings.get("source_resistance")
        if source is not None and terminal is not Terminal.BASE:
            shot += 4 * kt / source + 2 * ELECTRON_CHARGE * abs(bias.ic or 0) / gain
    elif sweep.device is not Device.DIODE:
        channel = min(shot, 8 / 3 * kt * abs(bias.gm or 0.0))
        return channel, channel or shot, per_output
    return shot, shot, per_output


def fitted_white(solution: Solution) -> tuple[Floats, Floats]:
    """Each bias's white level, which may be below zero, and its standard error."""
    parameters, variances = solution.residuals.parameters, solution.quadratic.variances
    error = np.exp(parameters[:, WHITE]) * np.sqrt(variances[:, WHITE])
    return solution.prior.shape.white(parameters), error


def split_white(
    solution: Solution, plain: Solution, budget: WhiteBudget
) -> tuple[Floats, float, Floats]:
    """The physical part of each white level, and the rest as a multiple of the top's flicker noise.

    `solution` gives the white levels, and `plain` is a bare power law through the same data.
    The bench's floor is the same at every bias, while the plateau of fast traps grows with the
    flicker noise. That tells the two apart.
    """
    white, error = fitted_white(solution)
    bins = plain.residuals.bins
    top = np.where(bins.filled, bins.log_frequency, -np.inf).max(axis=1)
    # As 1/f exactly, since a plateau that is taken for the floor steepens the fitted slope.
    at_top = plain.with_one_slope.parameters[:, LEVEL] + plain.prior.shape.log_pivot - top
    flicker = np.exp(np.minimum(at_top, 0.0))  # a fit of no use may give anything
    unit_floor = budget.per_output * np.min(error / budget.per_output)
    usual = _HIGHEST_PLATEAU / _SIGMAS
    rows = np.vstack([np.column_stack([unit_floor, flicker]) / error[:, None], [0.0, 1 / usual]])
    wanted = np.append((white - budget.device) / error, 0.0)
    highest = max(np.min((_at_the_top(solution) - budget.device) / unit_floor), 1e-9)
    bench, plateau = lsq_linear(rows, wanted, ([0.0, -np.inf], [highest, np.inf]), "bvls").x
    return budget.device + bench * unit_floor, float(plateau), flicker


def _at_the_top(solution: Solution) -> Floats:
    """The measured density in each bias's last bins. Traps only add, so no floor is higher."""
    bins = solution.unfiltered
    last = bins.filled & (np.cumsum(bins.filled[:, ::-1], axis=1)[:, ::-1] <= _TOP_BINS)
    return np.asarray(np.mean(bins.density - bins.background, axis=1, where=last))


def physical_white(solution: Solution, plain: Solution, budget: WhiteBudget) -> Floats:
    """The device's own noise plus one floor of the bench; NaN where the data show another level."""
    white, error = fitted_white(solution)
    physical, plateau, flicker = split_white(solution, plain, budget)
    doubt = _SIGMAS * np.maximum(error, fitted_white(plain)[1])
    excess = white - physical
    in_doubt = np.abs(excess) < doubt
    follows_flicker = np.mean(np.abs(excess - plateau * flicker) < doubt) > _NEARLY_ALL
    beyond_physics = (plateau < _HIGHEST_PLATEAU) & (excess > 2 * budget.most)
    too_high = white > budget.ceiling
    if follows_flicker and white.size > 2:
        return np.where(in_doubt | beyond_physics | too_high, physical, np.nan)
    # A floor that is too high at most biases is a fault of the units or the bench, and is kept.
    return np.where(in_doubt | (too_high & (too_high.mean() < 0.5)), physical, np.nan)


def is_physical(solution: Solution, budget: WhiteBudget) -> bool:
    """Whether one bench could have given the white levels of all biases."""
    white, error = fitted_white(solution)
    lowest = max(np.min((white + _SIGMAS * error) / budget.per_output), 0.0)
    most = _BEYOND_PHYSICS * (budget.most + min(lowest, _WORST_BENCH_FLOOR) * budget.per_output)
    return bool(np.all(white - _SIGMAS * error < most))


def with_white(solution: Solution, white: Floats) -> Solution:
    """The fit with its white levels held at `white`, but for those that are NaN."""
    held, prior = ~np.isnan(white), solution.prior
    if not held.any():
        return solution
    centre, spread = prior.centre.copy(), prior.spread.copy()
    centre[held, WHITE] = np.log(np.maximum(white[held], 0.0) + prior.shape.slack[held])
    spread[held, WHITE] = 0.0
    prior = replace(prior, centre=centre, spread=spread)
    return maximise(solution.residuals.bins, prior, solution.shared, solution.own * (spread > 0))
