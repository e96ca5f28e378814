"""The spectrum at one bias as a function of a row of parameters, with its derivatives.

The first three columns are ln(flicker at the pivot frequency), EF and ln(white + slack). Each
feature adds two: ln(plateau) and ln(corner) for a trap, ln(order) and ln(corner) for a filter.
A floor that enters behind the filters adds ln(floor) alone.
"""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy.special import expit

from extraction.core.frozen import Floats

LEVEL, SLOPE, WHITE, FLOOR = range(4)
ABSENT = -300.0  # the ln(plateau) of a trap that a bias does not have


class Feature(Enum):
    TRAP = 0
    LOW_PASS = 1
    HIGH_PASS = -1


@dataclass(frozen=True, eq=False)
class PsdShape:
    """`slack` is how far below zero each white level may go.

    A level that is truly near zero must be free to err both ways, or the errors of all the
    biases add up to a false slope.
    """

    log_pivot: float
    slack: Floats
    features: tuple[Feature, ...] = ()
    has_floor: bool = False  # behind the filters, in the column before those of the features

    def white(self, parameters: Floats) -> Floats:
        return np.asarray(_exp(parameters[:, WHITE]) - self.slack)

    @property
    def columns(self) -> list[tuple[Feature, int, int]]:
        """Each feature with the columns of its size and its corner."""
        first = FLOOR + self.has_floor
        return [(one, first + 2 * n, first + 2 * n + 1) for n, one in enumerate(self.features)]

    def floor(self, parameters: Floats) -> Floats:
        """The white noise that enters behind the filters."""
        return _exp(parameters[:, FLOOR]) if self.has_floor else np.zeros(len(parameters))

    def flicker(self, parameters: Floats, log_frequency: Floats) -> Floats:
        lever = self.log_pivot - log_frequency
        return _exp(parameters[:, LEVEL, None] + parameters[:, SLOPE, None] * lever)

    def passed(self, parameters: Floats, log_frequency: Floats) -> Floats:
        """The share of the density that the filters let through."""
        column, passed = parameters.T[:, :, None], np.ones_like(log_frequency)
        for feature, size, corner in self.columns:
            if feature is not Feature.TRAP:
                passed *= expit(-_beyond(feature, column[size], log_frequency - column[corner])[1])
        return passed

    def evaluate(
        self, parameters: Floats, log_frequency: Floats, log_width: Floats, background: Floats
    ) -> tuple[Floats, Floats]:
        """The density [bias, bin], and the derivatives of its logarithm [bias, column, bin]."""
        column = parameters.T[:, :, None]
        jacobian = np.zeros((len(column), *log_frequency.shape))
        # A bin's mean of f^-EF exceeds the value at its middle by exp(EF²·width / 2).
        lever = self.log_pivot - log_frequency + column[SLOPE] * log_width / 2
        jacobian[LEVEL] = flicker = _exp(column[LEVEL] + column[SLOPE] * lever)
        jacobian[SLOPE] = flicker * lever
        jacobian[WHITE] = white = _exp(column[WHITE])
        total = flicker + white + background
        filters = []
        for feature, size, corner in self.columns:
            if feature is Feature.TRAP:
                share = expit(2 * (column[corner] - log_frequency + log_width))
                jacobian[size] = trap = _exp(column[size]) * share
                jacobian[corner] = 2 * trap * (1 - share)
                total += trap
            else:
                filters.append((feature, size, corner))
        total = np.maximum(total - self.slack[:, None], 1e-6 * total)
        jacobian /= total
        for feature, size, corner in filters:
            order, beyond = _beyond(feature, column[size], log_frequency - column[corner])
            lost = expit(beyond)
            jacobian[size] = -lost * beyond
            jacobian[corner] = lost * order
            total = total * expit(-beyond)
        if self.has_floor:
            floor = _exp(column[FLOOR])
            jacobian *= total / (total + floor)
            total = total + floor
            jacobian[FLOOR] = floor / total
        return total, jacobian.transpose(1, 0, 2)


def _beyond(feature: Feature, log_order: Floats, distance: Floats) -> tuple[Floats, Floats]:
    """A filter's signed order, and ln(lost / passed) at a distance in ln f from its corner."""
    order = feature.value * np.exp(np.clip(log_order, -2.0, 4.0))
    return order, np.minimum(order * distance, 60.0)


def _exp(values: Floats) -> Floats:
    """Bounded, because a line search may try anything."""
    return np.asarray(np.exp(np.minimum(np.maximum(values, ABSENT), 100.0)))
