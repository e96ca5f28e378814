"""The SR570's analogue side."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from simulators.circuit.devices import BOLTZMANN, Array
from simulators.quirks import Quirks

FRONT_END_VOLTS = 7.0
OUTPUT_OHMS = 50.0
_KT = BOLTZMANN * 296.0
_BIAS_STEP_VOLTS = 5 / 4096
_OFFSET_SOURCE_VOLTS = 5.0


class _Row(NamedTuple):
    """Pairs are for the low-noise and the high-bandwidth mode."""

    bandwidth: tuple[float, float]
    noise: tuple[float, float]
    input_ohms: float


# By decade, from 1 pA/V.
_ROWS = (
    _Row((10, 10), (5e-15, 5e-15), 1e6),
    _Row((10, 20), (5e-15, 10e-15), 1e6),
    _Row((10, 100), (5e-15, 10e-15), 1e6),
    _Row((15, 200), (10e-15, 60e-15), 1e6),
    _Row((200, 2e3), (60e-15, 100e-15), 1e4),
    _Row((2e3, 20e3), (100e-15, 600e-15), 1e4),
    _Row((20e3, 200e3), (600e-15, 2e-12), 100),
    _Row((200e3, 800e3), (2e-12, 60e-12), 100),
    _Row((500e3, 1e6), (60e-12, 100e-12), 1),
    _Row((1e6, 1e6), (150e-12, 150e-12), 1),
)
# By FLTT: the number of high-pass poles and of low-pass poles.
_POLES = ((1, 0), (2, 0), (1, 1), (0, 1), (0, 2), (0, 0))


@cache
def _one_two_five(index: int) -> float:
    return float(f"{(1, 2, 5)[index % 3]}e{index // 3 - 12}")


def _corner(index: int) -> float:
    return float(f"{(3, 10)[index % 2]}e{index // 2 - 2}")


@dataclass(frozen=True)
class PreamplifierCircuit:
    """The settings, named after their commands, and what follows from them."""

    quirks: Quirks
    sens: int = 18
    sucm: int = 0
    sucv: int = 100
    ioon: int = 0
    iolv: int = 0
    iosn: int = 1
    iouc: int = 0
    iouv: int = 0
    bson: int = 0
    bslv: int = 0
    fltt: int = 5
    lfrq: int = 15
    hfrq: int = 0
    gnmd: int = 0
    invt: int = 0
    blnk: int = 0

    @cached_property
    def sensitivity(self) -> float:
        return _one_two_five(self.sens)

    @cached_property
    def bias_volts(self) -> float:
        return self.bson * round(self.bslv / 1000 / _BIAS_STEP_VOLTS) * _BIAS_STEP_VOLTS

    @cached_property
    def offset_amps(self) -> float:
        """Into the input node."""
        sign = (1 if self.iosn else -1) * self.quirks.offset_sign * self.quirks.signal_sign
        vernier = self.iouv / 1000 if self.iouc else 1.0
        return self.ioon * sign * vernier * _one_two_five(self.iolv)

    @cached_property
    def input_ohms(self) -> float:
        return self._row.input_ohms

    @cached_property
    def gain(self) -> float:
        """Output volts for each ampere into the input."""
        sign = self.quirks.signal_sign * (-1 if self.invt else 1)
        vernier = self.sucv / 100 if self.sucm else 1.0
        return (1 - self.blnk) * sign * vernier * (1 + self.quirks.gain_error) / self.sensitivity

    @cached_property
    def high_pass_seconds(self) -> float | None:
        return 1 / (2 * math.pi * _corner(self.hfrq)) if _POLES[self.fltt][0] else None

    @property
    def transient_seconds(self) -> float:
        """How long the output takes to settle after a change to this gain."""
        slow = 0.5 + 2.5 * (8 - self.sens) / 8 if self.sens < 9 else 0.0
        return max(slow, self.quirks.transient_seconds)

    def null_error(self, net_amps: float) -> float:
        """How far the input leaves the bias voltage once the front end has saturated."""
        beyond = max(abs(net_amps) / self.sensitivity - FRONT_END_VOLTS, 0.0)
        return math.copysign(min(beyond, self.quirks.overload_shift_volts), net_amps)

    def response(self, hertz: Array) -> Array:
        """The power gain, relative to the pass band."""
        high_poles, low_poles = _POLES[self.fltt]
        power: Array = 1 / (1 + (hertz / self._row.bandwidth[self.gnmd == 1]) ** 2)
        if high_poles:
            power = power / (1 + (_corner(self.hfrq) / hertz) ** 2) ** high_poles
        if low_poles:
            power = power / (1 + (hertz / _corner(self.lfrq)) ** 2) ** low_poles
        return power

    def current_noise(self, hertz: Array) -> Array:
        offset_source = 4 * _KT * self.ioon * _one_two_five(self.iolv) / _OFFSET_SOURCE_VOLTS
        return self._row.noise[self.gnmd == 1] ** 2 * self._rise(hertz) + offset_source

    def voltage_noise(self, hertz: Array) -> Array:
        """In series with the input, with the input resistor's own."""
        amplitude = 35e-9 if self.gnmd != 1 and self.input_ohms > 100 else 3.2e-9
        return amplitude**2 * self._rise(hertz) + 4 * _KT * self.input_ohms

    def clipped(self, volts: float) -> float:
        return min(max(volts, -self.quirks.clip_volts), self.quirks.clip_volts)

    def clip(self, volts: Array) -> Array:
        return np.clip(volts, -self.quirks.clip_volts, self.quirks.clip_volts)

    def _rise(self, hertz: Array) -> Array:
        return 1 + self.quirks.floor_corner / hertz

    @cached_property
    def _row(self) -> _Row:
        return _ROWS[(self.sens + 2 * self.quirks.steps_take_upper_row) // 3]
