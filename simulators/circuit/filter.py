"""The SMU's output and the charging of the 1 Hz filter's capacitor."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from scipy.optimize import brentq

_RAIL_VOLTS = 200.0
_MOST_AMPS = 1.0
_LINEARITY = 1e-3
_SMALLEST_STEP_VOLTS = 1e-6


class Terminal(NamedTuple):
    volts: float
    amps: float
    limited: bool


@dataclass(frozen=True)
class Source:
    """One SMU. A current limit acts both ways; a voltage limit guards the side of its sign."""

    mode: Literal["open", "V", "I"] = "open"
    level: float = 0.0
    limit: float = 0.0

    def into(self, volts: float, ohms: float) -> Terminal:
        """Driving a load that looks like `volts` behind `ohms`."""
        if self.mode == "open":
            return Terminal(volts, 0.0, False)
        if self.mode == "V":
            wanted = (self.level - volts) / ohms
            amps = min(max(wanted, -abs(self.limit)), abs(self.limit))
            return Terminal(volts + amps * ohms, amps, amps != wanted)
        wanted = volts + self.level * ohms
        positive = math.copysign(1.0, self.limit) > 0
        low, high = (-_RAIL_VOLTS, self.limit) if positive else (self.limit, _RAIL_VOLTS)
        if low <= wanted <= high:
            return Terminal(wanted, self.level, False)
        held = min(max(wanted, low), high)
        return Terminal(held, min(max((held - volts) / ohms, -_MOST_AMPS), _MOST_AMPS), True)


class _Piece(NamedTuple):
    volts: float
    rate: float
    slope: float


class Charging:
    """The solution of dv/dt = rate(v), for a rate that falls as v rises.

    The rate is cut into straight pieces, each of which is an exact exponential in time. So an
    hour costs no more than a second, and the answer does not depend on when it is asked for.
    """

    def __init__(self, rate: Callable[[float], float], start: float, volts: float) -> None:
        self._rate = rate
        self._starts = [start]
        self._pieces: list[_Piece] = []
        self._reached = volts
        self._final: float | None = None
        self._stride = math.inf

    def volts(self, moment: float) -> float:
        if moment <= self._starts[0]:
            return self._pieces[0].volts if self._pieces else self._reached
        while self._starts[-1] <= moment:
            self._extend()
        index = bisect_right(self._starts, moment) - 1
        volts, rate, slope = self._pieces[index]
        elapsed = moment - self._starts[index]
        return volts + rate * (math.expm1(slope * elapsed) / slope if slope else elapsed)

    def _extend(self) -> None:
        if self._final is None:
            self._final = float(brentq(self._rate, -2 * _RAIL_VOLTS, 2 * _RAIL_VOLTS, maxiter=500))
        volts, rate = self._reached, self._rate(self._reached)
        remaining = self._final - volts
        if rate * remaining <= 0:
            self._add(_Piece(volts, 0.0, 0.0), math.inf)
            return
        step = math.copysign(min(abs(remaining), 4 * self._stride), remaining)
        end_rate = 0.0 if step == remaining else self._rate(volts + step)
        while abs(step) > _SMALLEST_STEP_VOLTS:
            middle = self._rate(volts + step / 2)
            if abs(middle - (rate + end_rate) / 2) <= _LINEARITY * abs(middle):
                break
            step, end_rate = step / 2, middle
        slope = min((end_rate - rate) / step, 0.0)
        if end_rate * rate <= 0:
            duration = math.inf
        elif abs(end_rate / rate) > 1 - 1e-9:
            slope, duration = 0.0, step / rate
        else:
            duration = math.log(end_rate / rate) / slope
        self._reached, self._stride = volts + step, abs(step)
        self._add(_Piece(volts, rate, slope), duration)

    def _add(self, piece: _Piece, duration: float) -> None:
        self._pieces.append(piece)
        self._starts.append(self._starts[-1] + duration)
