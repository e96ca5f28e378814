"""The final fit: one power law K·I^AF / f^EF through all biases, with honest intervals.

Where the biases depart from the law by more than their averaging explains, each is allowed a
random departure of that size. The intervals then rest on the number of biases, not of lines.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, stdtrit

from extraction.core.constants import NORMAL_95
from extraction.core.errors import InputError, suggestion
from extraction.core.frozen import Floats
from extraction.core.result import Estimate
from extraction.fitting.likelihood import Prior, Quadratic, Residuals, Solution, maximise
from extraction.fitting.per_bias_fit import FREE, SHARED_AF, SHARED_EF, SHARED_K
from extraction.fitting.shapes import LEVEL, SLOPE, Feature
from extraction.models.model import FlickerModel

FREE_SLOPE = 1.0
_SCATTER_CHANCE = 0.05
_FLAT_PRIORS = np.array([300.0, 20.0, 10.0])
_RANGES = {"KF": (1e-100, 1e30), "AF": (-5.0, 10.0), "EF": (0.1, 3.0)}
SPICE_DEFAULT_AF = 1.0


@dataclass(frozen=True, eq=False)
class PowerLaw:
    """`coefficients` are ln K, AF and EF, where the density at 1 Hz is K·drive^AF."""

    solution: Solution
    coefficients: Floats
    scales: Floats  # coefficient per shared unknown; 0 for a fixed one
    freedoms: Mapping[int, float]  # for each column in which the biases scatter
    doubt: float = 0.0  # how far all biases alike may be off, in EF and in ln(level) at the pivot

    def scatter(self, column: int) -> float:
        return float(self.solution.prior.spread[0, column])

    def estimate(self, weights: Floats) -> Estimate:
        """A linear combination of the coefficients."""
        gradient = np.zeros(self.solution.shared.size)
        gradient[:3] = weights * self.scales
        found = self.interval(float(weights @ self.coefficients), gradient)
        if not self.doubt or found.is_fixed:
            return found
        level, _, slope = weights * (self.scales > 0)
        tilt = (slope + level * self.solution.prior.shape.log_pivot) * (self.scales[SHARED_EF] > 0)
        reach = np.hypot(found.high - found.value, self.doubt * np.hypot(level, tilt))
        return Estimate.around(found.value, reach)

    def interval(self, value: float, gradient: Floats) -> Estimate:
        """Student's t, with Satterthwaite's freedom for the variance that rests on scatter."""
        solution = self.solution
        variance = float(gradient @ solution.quadratic.covariance @ gradient)
        if variance == 0:
            return Estimate.exactly(value)
        direction = solution.quadratic.coupling @ (solution.quadratic.covariance @ gradient)
        shares = np.sum(direction**2, axis=0) / variance
        inverse_freedom = sum(
            shares[column] ** 2 / count for column, count in self.freedoms.items()
        )
        quantile = stdtrit(1 / inverse_freedom, 0.975) if inverse_freedom > 1e-4 else NORMAL_95
        return Estimate.around(value, quantile * np.sqrt(variance))

    def correlation(self, one: Floats, other: Floats) -> float | None:
        covariance = self.solution.quadratic.covariance[:3, :3] * np.outer(self.scales, self.scales)
        product = (one @ covariance @ one) * (other @ covariance @ other)
        return float(one @ covariance @ other / np.sqrt(product)) if product > 0 else None


def exponential(logarithm: Estimate) -> Estimate:
    return logarithm.mapped(lambda end: np.exp(min(max(end, -300.0), 300.0)))


def shared_trap_columns(prior: Prior) -> list[tuple[int, int]]:
    return [
        (plateau, corner)
        for feature, plateau, corner in prior.shape.columns
        if feature is Feature.TRAP and prior.design[:, plateau].any()
    ]


def tie_to_power_law(
    per_bias: Solution, log_drive: Floats, fixed: Mapping[int, float]
) -> tuple[Prior, Floats, Floats]:
    """The per-bias fit's prior with levels and slopes centred on a law, though still free of it.

    Also gives the law's starting coefficients and their scales. `fixed` is by shared unknown.
    """
    old, found = per_bias.prior, per_bias.residuals.parameters
    rows = np.zeros((log_drive.size, 2, 3))
    rows[:, LEVEL, SHARED_K] = 1.0
    rows[:, LEVEL, SHARED_AF] = log_drive
    rows[:, LEVEL, SHARED_EF] = -old.shape.log_pivot
    rows[:, SLOPE, SHARED_EF] = 1.0
    start = np.array([0.0, fixed.get(SHARED_AF, 1.5), fixed.get(SHARED_EF, 1.0)])
    start[SHARED_K] = fixed.get(SHARED_K, np.mean(found[:, LEVEL] - rows[:, LEVEL] @ start))
    scales = _FLAT_PRIORS * [unknown not in fixed for unknown in range(3)]
    centre, design = old.centre.copy(), old.design.copy()
    centre[:, :2] = rows @ start
    design[:, :2, :3] = rows * scales
    prior = replace(old, centre=centre, design=design)
    return prior.with_spread(LEVEL, FREE).with_spread(SLOPE, FREE_SLOPE), start, scales


def fit_power_law(per_bias: Solution, log_drive: Floats, fixed: Mapping[int, float]) -> PowerLaw:
    prior, start, scales = tie_to_power_law(per_bias, log_drive, fixed)
    plateaus = [plateau for plateau, _ in shared_trap_columns(prior)]
    for column in plateaus:
        prior = prior.with_spread(column, FREE)
    linear, freedoms = Quadratic(per_bias.residuals, prior), {}
    for column in (SLOPE, *plateaus, LEVEL):
        linear, freedom = _tighten(per_bias.residuals, linear, column)
        if freedom:
            freedoms[column] = freedom
    solution = maximise(per_bias.residuals.bins, linear.prior, linear.shared, linear.own)
    return PowerLaw(solution, start + scales * solution.quadratic.shared[:3], scales, freedoms)


def refit_with_unit_ef(
    per_bias: Solution, law: PowerLaw, log_drive: Floats, fixed: Mapping[int, float]
) -> PowerLaw:
    """The law with EF = 1, for a model that has no frequency exponent.

    Where the slope is plainly not 1, each bias keeps its own, so that the card meets the data in
    the middle of the band, per decade, and the floors do not bend to make up the difference.
    """
    ef = law.estimate(np.eye(3)[SHARED_EF])
    if ef.value == 1:
        return law
    prior, start, scales = tie_to_power_law(per_bias, log_drive, {**fixed, SHARED_EF: 1.0})
    prior = replace(prior, spread=law.solution.prior.spread)
    if not ef.low < 1 < ef.high:
        prior = prior.with_spread(SLOPE, np.hypot(law.scatter(SLOPE), ef.value - 1))
    linear = Quadratic(law.solution.residuals, prior)
    solution = replace(law.solution, prior=prior, quadratic=linear)
    return PowerLaw(solution, start + scales * linear.shared[:3], scales, law.freedoms, law.doubt)


def _tighten(residuals: Residuals, loose: Quadratic, column: int) -> tuple[Quadratic, float]:
    """Tie a column to the law, or else give it the scatter that its χ² calls for (Paule-Mandel).

    Also gives that scatter's degrees of freedom, or 0 if the column could be tied.
    """

    def with_scatter(width: float) -> Quadratic:
        return Quadratic(residuals, loose.prior.with_spread(column, width))

    tied = with_scatter(0.0)
    freedom, chi_square = loose.freedom - tied.freedom, 2 * (tied.cost - loose.cost)
    if freedom < 0.5 or chi_square <= freedom or chdtrc(freedom, chi_square) > _SCATTER_CHANCE:
        return tied, 0.0

    def surplus(log_width: float) -> float:
        remaining = 2 * (with_scatter(np.exp(log_width)).cost - loose.cost)
        return float(np.log(max(remaining, 1e-3) / freedom))

    widest = np.log(loose.prior.spread[0, column])
    narrowest = widest - 14
    found = brentq(surplus, narrowest, widest, xtol=0.01) if surplus(narrowest) > 0 else narrowest
    return with_scatter(float(np.exp(found))), max(freedom, 1.0)


def read_fixed(fixed: Mapping[str, float]) -> dict[str, float]:
    """`Choices.fixed`, if it holds only KF, AF and EF, each within reason."""
    for name, value in fixed.items():
        if name not in _RANGES:
            raise InputError(f"{name} cannot be fixed. {suggestion(name, _RANGES)}")
        low, high = _RANGES[name]
        if not low <= value <= high:
            raise InputError(f"{name} is fixed at {value:g}, outside {low:g} to {high:g}.")
    return dict(fixed)


@dataclass(frozen=True)
class KfScaling:
    """Between a model's KF and the fitted power law, whose PSD at 1 Hz is K·drive^AF."""

    parallel: float  # the drive is the current, or gm, divided by this
    k_per_kf: float | None  # None where geometry is missing
    missing: tuple[str, ...]

    @classmethod
    def of(cls, model: FlickerModel, settings: Mapping[str, float]) -> "KfScaling":
        parallel, missing = model.parallel(settings), model.missing(settings)
        return cls(parallel, None if missing else parallel / model.divisor(settings), missing)

    def kf(self, log_k: float) -> float | None:
        return None if self.k_per_kf is None else float(np.exp(log_k)) / self.k_per_kf

    def coefficients(self, fixed: Mapping[str, float]) -> dict[int, float]:
        """`fixed` as the law's own unknowns."""
        slots = {"AF": SHARED_AF, "EF": SHARED_EF}
        values = {slot: fixed[name] for name, slot in slots.items() if name in fixed}
        if "KF" in fixed:
            if self.k_per_kf is None:
                raise InputError(f"KF can be fixed only once {' and '.join(self.missing)} are set.")
            values[SHARED_K] = float(np.log(fixed["KF"] * self.k_per_kf))
        return values
