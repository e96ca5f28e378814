"""The Gamma likelihood of all biases at once, and its maximum.

Each bias's parameters are `centre + design·shared + spread·own`, where the shared and own
unknowns are standard normal beforehand. A spread of zero ties a parameter to the shared law, a
wide one frees it, and one between lets the biases scatter about the law. Biases meet only in
the few shared unknowns, so all the algebra is linear in their number.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import minimize

from extraction.core.frozen import Flags, Floats
from extraction.fitting.shapes import SLOPE, PsdShape
from extraction.spectra.log_bins import LogBins

# What a full Newton step may still gain, in log-likelihood. `Quadratic` then takes that step.
_TOLERANCE = 0.2
_RESTARTS = 30


@dataclass(frozen=True, eq=False)
class Prior:
    shape: PsdShape
    centre: Floats  # [bias, column]
    design: Floats  # [bias, column, shared]
    spread: Floats  # [bias, column]

    def parameters(self, shared: Floats, own: Floats) -> Floats:
        return np.asarray(self.centre + self.design @ shared + self.spread * own)

    def with_spread(self, column: int, width: float) -> "Prior":
        spread = self.spread.copy()
        spread[:, column] = width
        return replace(self, spread=spread)

    def rows(self, chosen: Flags) -> "Prior":
        shape = replace(self.shape, slack=self.shape.slack[chosen])
        return Prior(shape, self.centre[chosen], self.design[chosen], self.spread[chosen])


@dataclass(frozen=True, eq=False)
class Residuals:
    """The data against one set of parameters, and the likelihood's local shape there."""

    bins: LogBins
    parameters: Floats
    model: Floats
    jacobian: Floats

    @classmethod
    def of(cls, bins: LogBins, shape: PsdShape, parameters: Floats) -> "Residuals":
        curves = shape.evaluate(parameters, bins.log_frequency, bins.log_width, bins.background)
        return cls(bins, parameters, *curves)

    @cached_property
    def relative(self) -> Floats:
        return self.bins.density / self.model - 1

    @cached_property
    def bin_costs(self) -> Floats:
        """Minus the log-likelihood, from zero for a perfect fit."""
        return self.bins.weight * (self.relative - np.log(self.bins.density / self.model))

    @cached_property
    def gradient(self) -> Floats:
        return -(self.jacobian @ (self.bins.weight * self.relative)[:, :, None])[:, :, 0]

    @cached_property
    def information(self) -> Floats:
        return (self.jacobian * self.bins.weight[:, None, :]) @ self.jacobian.transpose(0, 2, 1)


class Quadratic:
    """The problem linearised about `residuals`: its minimum and covariance under `prior`."""

    def __init__(self, residuals: Residuals, prior: Prior) -> None:
        self.prior = prior
        information, spread, design = residuals.information, prior.spread, prior.design
        columns, unknowns = design.shape[1:]
        own_block = spread[:, :, None] * information * spread[:, None, :] + np.eye(columns)
        self.own_root = _inverse_root(own_block)
        self.own_covariance = self.own_root @ self.own_root.transpose(0, 2, 1)
        pulled = information @ design
        cross = spread[:, :, None] * pulled
        self.coupling = self.own_covariance @ cross
        # How the parameters move with the shared unknowns once each bias has followed them.
        self.response = design - spread[:, :, None] * self.coupling
        shared_block = (self.response.transpose(0, 2, 1) @ information @ self.response).sum(axis=0)
        shared_block += (self.coupling.transpose(0, 2, 1) @ self.coupling).sum(axis=0)
        self.shared_root = _inverse_root(shared_block + np.eye(unknowns))
        self.covariance = self.shared_root @ self.shared_root.T

        pull = residuals.gradient + _apply(information, prior.centre - residuals.parameters)
        self.shared = -self.covariance @ np.einsum("bcs,bc->s", self.response, pull)
        self.own = -_apply(self.own_covariance, spread * pull) - self.coupling @ self.shared
        self.parameters = prior.parameters(self.shared, self.own)
        step = self.parameters - residuals.parameters
        change = np.sum(step * (residuals.gradient + _apply(information, step) / 2))
        self.cost = float(residuals.bin_costs.sum() + change + _prior_cost(self.shared, self.own))

    @cached_property
    def own_variances(self) -> Floats:
        """Of each bias's parameters, with the shared unknowns held still."""
        diagonal = np.diagonal(self.own_covariance, axis1=1, axis2=2)
        return np.asarray(self.prior.spread**2 * diagonal)

    @cached_property
    def variances(self) -> Floats:
        """Of each bias's parameters."""
        return np.asarray(self.own_variances + np.sum((self.response @ self.shared_root) ** 2, 2))

    @cached_property
    def freedom(self) -> float:
        """How many parameters the data, rather than the priors, determine."""
        coupled = np.sum((self.coupling @ self.shared_root) ** 2)
        unresolved = np.einsum("bcc->", self.own_covariance) + coupled + np.trace(self.covariance)
        return float(self.own.size + self.shared.size - unresolved)


@dataclass(frozen=True, eq=False)
class Solution:
    prior: Prior
    shared: Floats
    own: Floats
    residuals: Residuals
    quadratic: Quadratic

    @property
    def cost(self) -> float:
        return float(self.residuals.bin_costs.sum()) + _prior_cost(self.shared, self.own)

    @cached_property
    def with_one_slope(self) -> Quadratic:
        return Quadratic(self.residuals, self.prior.with_spread(SLOPE, 0.0))

    @cached_property
    def unfiltered(self) -> LogBins:
        return without_filters(self.residuals.bins, self)

    def rows(self, chosen: Flags) -> "Solution":
        if chosen.all():
            return self
        bins, prior = self.residuals.bins.rows(chosen), self.prior.rows(chosen)
        return solution_at(bins, prior, self.shared, self.own[chosen])


def without_filters(bins: LogBins, fit: Solution) -> LogBins:
    """The bins as they were before the filters. That lifts a floor behind them, as a background."""
    shape, parameters = fit.prior.shape, fit.residuals.parameters
    passed = shape.passed(parameters, bins.log_frequency)
    background = bins.background + shape.floor(parameters)[:, None] / passed
    return replace(bins, density=bins.density / passed, background=background)


def maximise(bins: LogBins, prior: Prior, shared: Floats, own: Floats) -> Solution:
    """The most likely parameters near a start, by scipy's L-BFGS in whitened coordinates."""
    solution = solution_at(bins, prior, shared, own)
    for _ in range(_RESTARTS):
        if solution.cost - solution.quadratic.cost < _TOLERANCE:
            break
        before = solution.cost
        solution = solution_at(bins, prior, *_descend(solution))
        if before - solution.cost < _TOLERANCE:
            break
    return solution


def solution_at(bins: LogBins, prior: Prior, shared: Floats, own: Floats) -> Solution:
    residuals = Residuals.of(bins, prior.shape, prior.parameters(shared, own))
    return Solution(prior, shared, own, residuals, Quadratic(residuals, prior))


def _descend(start: Solution) -> tuple[Floats, Floats]:
    prior, local, bins = start.prior, start.quadratic, start.residuals.bins
    # L-BFGS first tries a step of length one; in these units that is the Newton step, cut short
    # where it would change a parameter by more than the linearisation can be trusted for.
    stride = np.sqrt(2 * (start.cost - local.cost))
    stride /= max(1.0, np.abs(local.parameters - start.residuals.parameters).max())
    count = start.shared.size

    def unknowns(position: Floats) -> tuple[Floats, Floats]:
        shared = local.shared_root @ (stride * position[:count])
        own = _apply(local.own_root, stride * position[count:].reshape(start.own.shape))
        return start.shared + shared, start.own + own - local.coupling @ shared

    def cost(position: Floats) -> tuple[float, Floats]:
        shared, own = unknowns(position)
        residuals = start.residuals
        if position.any():
            residuals = Residuals.of(bins, prior.shape, prior.parameters(shared, own))
        by_own = prior.spread * residuals.gradient + own
        by_shared = shared + np.einsum("bcs,bc->s", local.response, residuals.gradient)
        by_shared -= np.einsum("bcs,bc->s", local.coupling, own)
        slope = [by_shared @ local.shared_root, (by_own[:, None, :] @ local.own_root).ravel()]
        value = float(residuals.bin_costs.sum()) + _prior_cost(shared, own)
        return value, stride * np.concatenate(slope)

    found = minimize(
        cost,
        np.zeros(count + start.own.size),
        jac=True,
        method="L-BFGS-B",
        options={"maxiter": 8, "gtol": stride * np.sqrt(_TOLERANCE) / 2, "ftol": 1e-14},
    )
    return unknowns(np.asarray(found.x, dtype=np.float64))


def _prior_cost(shared: Floats, own: Floats) -> float:
    return float(shared @ shared + np.vdot(own, own)) / 2


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[:, :, None])[:, :, 0]


def _inverse_root(matrices: Floats) -> Floats:
    """R such that R·Rᵀ is the inverse."""
    if matrices.ndim == 2:  # LAPACK itself takes a tenth of the time of numpy's checks
        upper, failed = dpotrf(matrices)
        if not failed:
            return np.asarray(dtrtri(upper)[0])
    return np.asarray(np.linalg.inv(np.linalg.cholesky(matrices)).swapaxes(-1, -2), np.float64)
