"""What the fits say about each bias by itself, and about the traps."""

from dataclasses import dataclass

import numpy as np

from extraction.core.constants import NORMAL_95
from extraction.core.frozen import Floats
from extraction.core.result import Estimate, Trap
from extraction.fitting.global_fit import (
    FREE_SLOPE,
    PowerLaw,
    exponential,
    shared_trap_columns,
    tie_to_power_law,
)
from extraction.fitting.likelihood import Quadratic, Solution
from extraction.fitting.per_bias_fit import SHARED_EF
from extraction.fitting.selection import flicker_shows
from extraction.fitting.shapes import ABSENT, LEVEL, SLOPE, WHITE, Feature, PsdShape

# Plateaus that scatter by more than this about a power of the current do not follow it.
_FOLLOWING_SCATTER = 0.4


@dataclass(frozen=True, eq=False)
class BiasFit:
    s_1hz: Estimate | None
    ef: float | None
    white: float
    white_error: float
    traps: tuple[Trap, ...]
    passed: tuple[tuple[float, float], ...]  # each filter's signed order and corner
    floor: float  # behind the filters


def describe_biases(per_bias: Solution, ef: float, slope_scatter: float) -> list[BiasFit]:
    """One per row of `per_bias`, given the sweep's EF and how far single slopes stray from it."""
    prior, _, _ = tie_to_power_law(per_bias, np.zeros(len(per_bias.own)), {SHARED_EF: ef})
    own_slope = Quadratic(per_bias.residuals, prior.with_spread(SLOPE, FREE_SLOPE))
    at_common = Quadratic(per_bias.residuals, prior.with_spread(SLOPE, slope_scatter))
    shape = prior.shape
    # Far from that fit the linearisation fails, as it does at a bias that shows no flicker.
    step = at_common.parameters - per_bias.residuals.parameters
    parameters = per_bias.residuals.parameters + np.clip(step, -1.0, 1.0)
    errors = np.sqrt(at_common.variances)
    white = np.exp(per_bias.residuals.parameters[:, WHITE]) * (1 + step[:, WHITE]) - shape.slack
    white_error = np.exp(per_bias.residuals.parameters[:, WHITE]) * errors[:, WHITE]
    log_1hz = parameters[:, LEVEL] + ef * shape.log_pivot
    shows, floors = flicker_shows(per_bias), shape.floor(per_bias.residuals.parameters)
    return [
        BiasFit(
            _around(log_1hz[row], errors[row, LEVEL]) if shows[row] else None,
            float(own_slope.parameters[row, SLOPE]) if shows[row] else None,
            max(float(white[row]), 0.0),
            float(white_error[row]),
            _traps(shape, parameters[row], errors[row]),
            _filters(shape, per_bias.residuals.parameters[row]),
            float(floors[row]),
        )
        for row in range(len(white))
    ]


def _around(logarithm: float, error: float) -> Estimate:
    return exponential(Estimate.around(logarithm, NORMAL_95 * error))


def _traps(shape: PsdShape, parameters: Floats, errors: Floats) -> tuple[Trap, ...]:
    traps = [
        Trap(float(np.exp(parameters[plateau])), _around(parameters[corner], errors[corner]))
        for feature, plateau, corner in shape.columns
        if feature is Feature.TRAP and parameters[plateau] > ABSENT + 1
    ]
    return tuple(sorted(traps, key=lambda trap: trap.corner.value))


def _filters(shape: PsdShape, parameters: Floats) -> tuple[tuple[float, float], ...]:
    return tuple(
        (feature.value * float(np.exp(parameters[order])), float(np.exp(parameters[corner])))
        for feature, order, corner in shape.columns
        if feature is not Feature.TRAP
    )


def trap_parameters(law: PowerLaw, log_current: Floats, parallel: float) -> dict[str, Estimate]:
    """KB, AB and FB of equation 9, for the first trap that follows the bias.

    `log_current` is per device, as KB is.
    """
    solution = law.solution
    prior = solution.prior
    if not shared_trap_columns(prior) or np.ptp(log_current) < 0.1:
        return {}
    regression = np.linalg.pinv(np.column_stack([np.ones(log_current.size), log_current]))
    on_law = prior.centre + prior.design @ solution.quadratic.shared
    for plateau, corner in shared_trap_columns(prior):
        if law.scatter(plateau) < _FOLLOWING_SCATTER:
            log_kb, ab = regression @ on_law[:, plateau]
            by_kb, by_ab = regression @ prior.design[:, plateau]
            return {
                "KB": exponential(law.interval(float(log_kb - np.log(parallel)), by_kb)),
                "AB": law.interval(float(ab), by_ab),
                "FB": exponential(law.interval(on_law[0, corner], prior.design[0, corner])),
            }
    return {}
