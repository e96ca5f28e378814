"""Add traps and filter roll-off to a fit, one at a time and only where the data call for them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from extraction.core.frozen import Floats
from extraction.fitting.filter_search import start_behind_low_pass
from extraction.fitting.likelihood import Prior, Solution, maximise
from extraction.fitting.per_bias_fit import (
    FREE,
    degrees_of_freedom,
    dispersion,
    first_fit,
    roughness_of,
)
from extraction.fitting.selection import flicker_shows
from extraction.fitting.shapes import ABSENT, LEVEL, SLOPE, Feature
from extraction.fitting.trap_sums import filter_evidence
from extraction.fitting.white import WhiteBudget, is_physical

_MOST_FEATURES = 3
_CORNERS_PER_DECADE = 4
# A scan of every corner at every bias passes these by chance in about one sweep in 200.
_POOLED_SIGMAS = 3.6
_SINGLE_SIGMAS = 4.0
# A feature must then lower the deviance by this much, plus so much for each parameter.
_ENTRY_PENALTY = 6.0
_PARAMETER_PENALTY = 3.0
_PLATEAU_SPREAD = 1.0
_CORNER_WIDTH = 1.5
_MISFIT_RATIO = 3.0
# Hundreds of traps a decade give bumps of this size, and no single one of them is the cause.
LEAST_MISFIT = 0.02
_GENTLEST_ORDER = 1.5  # a single pole has 2
_STEEPEST_FLICKER = 1.4


@dataclass(frozen=True, eq=False)
class _Scan:
    """Score tests for adding one basis curve per corner, each at each bias."""

    score: Floats  # [bias, corner]
    information: Floats

    def pooled(self) -> tuple[int, float, float]:
        """The best corner, its significance and amplitude, if that is one for all biases."""
        score, information = self.score.sum(axis=0), self.information.sum(axis=0)
        best = int(np.argmax(score / np.sqrt(information)))
        return best, score[best] / np.sqrt(information[best]), score[best] / information[best]


def add_features(
    solution: Solution, log_current: Floats, traps: bool, filters: bool, budget: WhiteBudget
) -> Solution:
    grown = _grow(solution, log_current, traps, filters, budget)
    features = set(grown.prior.shape.features)
    if Feature.TRAP not in features or len(features) == 1:
        return grown
    # White noise behind a filter looks like a trap, so an early filter may have been a false step.
    unfiltered = _grow(solution, log_current, traps, False, budget)
    scale = min(dispersion(grown), dispersion(unfiltered))
    return min(unfiltered, grown, key=lambda candidate: _information_criterion(candidate, scale))


def explains_better(rival: Solution, solution: Solution, parameters: int) -> bool:
    """`rival` is of the same lines, after a correction that has so many `parameters` of its own."""
    scale = min(dispersion(rival), dispersion(solution))
    price = _ENTRY_PENALTY + _PARAMETER_PENALTY * parameters
    return _information_criterion(rival, scale) + price < _information_criterion(solution, scale)


def has_traps(solution: Solution) -> bool:
    parameters, columns = solution.residuals.parameters, solution.prior.shape.columns
    plateaus = [plateau for feature, plateau, _ in columns if feature is Feature.TRAP]
    return bool(np.any(parameters[:, plateaus] > ABSENT + 1))


def _grow(
    solution: Solution, log_current: Floats, traps: bool, filters: bool, budget: WhiteBudget
) -> Solution:
    """Grow the model greedily, for as long as each feature pays for its parameters."""
    steps = [solution]
    while (traps or filters) and len(steps) <= _MOST_FEATURES:
        latest = steps[-1]
        tried = list(_candidates(latest, log_current, traps, filters, budget))
        if not tried:
            break
        scale = min(dispersion(candidate) for candidate in tried)
        best = min(tried, key=lambda candidate: _information_criterion(candidate, scale))
        if _information_criterion(best, 1.0) >= _information_criterion(latest, 1.0):
            break
        steps.append(best)
    return _distinct(steps)


def _distinct(steps: list[Solution]) -> Solution:
    """The last step that cuts the misfit to a third, and leaves the 1/f noise standing.

    Flicker noise is itself a sum of Lorentzians, and in a small device they show. Taking out
    every bump that can be fitted would leave their lower envelope, which is no 1/f noise.
    """
    if len(steps) == 1:
        return steps[0]
    misfits = [_misfit(step) for step in steps]
    shown = flicker_shows(steps[0])
    for count in range(len(steps) - 1, 0, -1):
        step = steps[count]
        least = LEAST_MISFIT if step.prior.shape.features[-1] is Feature.TRAP else 0.0
        stands_out = misfits[count - 1] >= _MISFIT_RATIO * max(misfits[count], least)
        if stands_out and (not has_traps(step) or np.all(flicker_shows(step) >= shown)):
            return step
    return steps[0]


def _misfit(solution: Solution) -> float:
    """How far, beyond their averaging, the spectra are from this fit with one EF for all."""
    linear = solution.with_one_slope
    tied = maximise(solution.residuals.bins, linear.prior, solution.shared, solution.own)
    return roughness_of(tied) if dispersion(tied) > 1 else 0.0


def _information_criterion(solution: Solution, scale: float) -> float:
    features = len(solution.prior.shape.features)
    parameters = solution.quadratic.freedom
    return 2 * solution.cost / scale + _PARAMETER_PENALTY * parameters + _ENTRY_PENALTY * features


def _candidates(
    solution: Solution, log_current: Floats, traps: bool, filters: bool, budget: WhiteBudget
) -> Iterator[Solution]:
    bins, shape = solution.residuals.bins, solution.prior.shape
    if degrees_of_freedom(solution) < 5 * len(log_current):
        return
    low, high = bins.log_frequency.min(), bins.log_frequency.max()
    corners = np.linspace(low, high, 2 + int((high - low) / np.log(10) * _CORNERS_PER_DECADE))
    below = expit(2 * (corners[:, None] - bins.log_frequency[:, None, :]))
    if traps:
        parameters = solution.residuals.parameters
        lever = shape.log_pivot - corners
        flicker = np.exp(parameters[:, LEVEL, None] + parameters[:, SLOPE, None] * lever)
        scan = _scan(solution, below * flicker[:, :, None] / solution.residuals.model[:, None, :])
        best, sigmas, size = scan.pooled()
        if sigmas > _POOLED_SIGMAS and len(log_current) > 1:
            yield _shared_trap(solution, log_current, size * flicker[:, best], corners[best])
        if (scan.score > _SINGLE_SIGMAS * np.sqrt(scan.information)).any():
            yield _separate_traps(solution, scan, flicker, corners)
    if filters:
        for feature, lost in ((Feature.LOW_PASS, 1 - below), (Feature.HIGH_PASS, below)):
            edge = -1 if feature is Feature.LOW_PASS else 0
            # Besides single poles, the cliff of an anti-alias filter at the very edge.
            cliff = expit(10 * feature.value * (bins.log_frequency - corners[edge]))
            bases = -np.concatenate([lost, cliff[:, None, :]], axis=1)
            best, sigmas, size = _scan(solution, bases).pooled()
            if sigmas > _POOLED_SIGMAS and feature not in shape.features:
                order, corner = (2, corners[best]) if best < corners.size else (10, corners[edge])
                further = -feature.value * np.log(min(size, 1.0)) / order
                filtered = _restarted(_filter(solution, feature, order, corner + further))
                if _is_a_filter(filtered, solution, budget):
                    yield filtered
        if not shape.features and dispersion(solution) > 1:
            start, order_found, corner = start_behind_low_pass(solution, corners)
            filtered = _filter(start, Feature.LOW_PASS, order_found, corner)
            in_band = filtered.residuals.parameters[0, -1] > low
            if in_band and _is_a_filter(filtered, solution, budget):
                yield filtered


def _is_a_filter(filtered: Solution, before: Solution, budget: WhiteBudget) -> bool:
    """Where the device shows traps, one more is the simpler cause of any bend that traps can give.

    A gentle roll-off only mimics a bump. So may one that makes up for a steepened slope, or for a
    white level that no bench gives, or that ends on a floor: such a filter needs its shape alone
    to prove it.
    """
    shape, found = filtered.prior.shape, filtered.residuals.parameters
    if np.exp(found[0, -2]) < _GENTLEST_ORDER:
        return False
    steepest = max(_STEEPEST_FLICKER, before.residuals.parameters[:, SLOPE].mean())
    if shape.has_floor or found[:, SLOPE].mean() > steepest or not is_physical(filtered, budget):
        is_low_pass = shape.features[-1] is Feature.LOW_PASS
        return is_low_pass and filter_evidence(filtered, before) > _POOLED_SIGMAS**2
    is_smooth = not has_traps(filtered) and dispersion(filtered) == 1
    return is_smooth or filter_evidence(filtered, before, budget) > _POOLED_SIGMAS**2


def _scan(solution: Solution, bases: Floats) -> _Scan:
    """`bases` are changes of ln(model), as [bias, corner, bin]."""
    residuals = solution.residuals
    weighted = bases * residuals.bins.weight[:, None, :]
    # What each bias's own parameters could do instead is no evidence for a new feature.
    rivals = solution.prior.spread[:, :, None] * residuals.jacobian
    overlap = weighted @ rivals.transpose(0, 2, 1) @ solution.quadratic.own_root
    information = np.sum(weighted * bases, axis=2)
    information = np.maximum(information - np.sum(overlap**2, axis=2), 1e-9 * information + 1e-30)
    unsettled = solution.prior.spread * residuals.gradient + solution.own
    settling = overlap @ (unsettled[:, None, :] @ solution.quadratic.own_root).transpose(0, 2, 1)
    score = weighted @ residuals.relative[:, :, None] + settling
    return _Scan(score[:, :, 0], information)


def _shared_trap(
    solution: Solution, log_current: Floats, plateau: Floats, corner: float
) -> Solution:
    """One corner for all biases, with plateaus that scatter about a power of the current."""
    x = log_current - log_current.mean()
    weight = 1 / (solution.quadratic.own_variances[:, LEVEL] + 0.1)
    basis = np.column_stack([np.ones(x.size), x])
    line = np.linalg.lstsq(basis * weight[:, None], np.log(plateau) * weight)[0]
    design = np.zeros((x.size, 2, 3))
    design[:, 0, 0], design[:, 0, 1], design[:, 1, 2] = FREE, 2 * x, _CORNER_WIDTH
    centre = np.column_stack([basis @ line, np.full(x.size, corner)])
    return _extend(solution, Feature.TRAP, centre, design, np.array([_PLATEAU_SPREAD, 0.0]))


def _separate_traps(solution: Solution, scan: _Scan, flicker: Floats, corners: Floats) -> Solution:
    """A trap of its own at each bias that shows one."""
    sigmas = scan.score / np.sqrt(scan.information)
    best = (np.arange(len(sigmas)), sigmas.argmax(axis=1))
    present = sigmas[best] > _SINGLE_SIGMAS
    size = np.clip((scan.score / scan.information)[best], 1e-3, 30.0)
    plateau = np.where(present, np.log(size * flicker[best]), ABSENT)
    centre = np.column_stack([plateau, corners[best[1]]])
    spread = present[:, None] * np.array([FREE, _CORNER_WIDTH])
    return _extend(solution, Feature.TRAP, centre, np.zeros((present.size, 2, 0)), spread)


def _filter(solution: Solution, feature: Feature, order: float, corner: float) -> Solution:
    biases = len(solution.own)
    centre = np.tile([np.log(order), corner], (biases, 1))
    design = np.tile(np.diag([0.5, _CORNER_WIDTH]), (biases, 1, 1))
    return _extend(solution, feature, centre, design, np.zeros(2))


def _restarted(filtered: Solution) -> Solution:
    """A lone filter again, from the corrected data: the first fit took its slope for flicker."""
    shape, bins = filtered.prior.shape, filtered.residuals.bins
    found = filtered.residuals.parameters
    if len(shape.features) > 1 or dispersion(filtered) == 1:
        return filtered
    plain = first_fit(filtered.unfiltered)
    start = replace(plain, residuals=replace(plain.residuals, bins=bins))
    again = _filter(start, shape.features[0], np.exp(found[0, -2]), found[0, -1])
    return min(filtered, again, key=lambda one: one.cost)


def _extend(
    solution: Solution, feature: Feature, centre: Floats, design: Floats, spread: Floats
) -> Solution:
    old = solution.prior
    biases, columns, shared = old.design.shape
    joined = np.zeros((biases, columns + 2, shared + design.shape[2]))
    joined[:, :columns, :shared] = old.design
    joined[:, columns:, shared:] = design
    prior = Prior(
        replace(old.shape, features=(*old.shape.features, feature)),
        np.hstack([old.centre, centre]),
        joined,
        np.hstack([old.spread, np.broadcast_to(spread, centre.shape)]),
    )
    return maximise(
        solution.residuals.bins,
        prior,
        np.append(solution.shared, np.zeros(design.shape[2])),
        np.hstack([solution.own, np.zeros(centre.shape)]),
    )
