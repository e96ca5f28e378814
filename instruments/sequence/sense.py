"""The collector or drain current, which no SMU sees: the offset, plus the output times the gain."""

import math
from dataclasses import dataclass

import numpy as np

from extraction.frozen import Floats
from extraction.quantities import format_quantity
from instruments import events
from instruments.drivers.hp35670a import RANGES, Acquisition, range_for
from instruments.drivers.sr570_tables import (
    LEAST_SENSITIVE,
    MAX_OFFSET,
    MAX_OUTPUT,
    bandwidth,
    input_resistance,
)
from instruments.output import WIDEST_RANGE, read_by_meter
from instruments.probe import PROBE_SENSITIVITY
from instruments.sequence.faults import DeviceFault, PointFault
from instruments.sequence.site import Site

# Only the decades have a specified bandwidth and input resistance, which the corrections need.
DECADES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)
_CALIBRATED = DECADES[:4]
_LADDER = (*(volts for volts in RANGES[::5] if volts < MAX_OUTPUT), WIDEST_RANGE)
_DC_SPAN, _DC_LINES = 800.0, 100
_BROAD_SPAN, _BROAD_LINES = 51200.0, 400
_CLIPPING = 0.98 * MAX_OUTPUT
_ROOMY_VOLTS = 4.0
# The analyzer must overload before the SR570 does, as only the analyzer can tell us.
_LARGEST_NOISE_RANGE = max(volts for volts in RANGES if 1.3 * volts < _CLIPPING)
_ZERO_ERROR = 2e-3
_GUARD_OFFSET_VOLTS = 2.0
_PROOF_VOLTS = 1.5
_LARGEST_DROP = 0.05  # of the output voltage, across the input resistance
_FINEST_OFFSET_STEP = 1 / 400  # of the offset, at worst
_DRIFT_ALLOWANCE = 5e-4


@dataclass(frozen=True)
class Sensed:
    """In amperes. `signed` is positive if it raises the output; `noise` is a record's RMS."""

    signed: float
    noise: float
    swing: float
    overloaded: bool

    @property
    def amps(self) -> float:
        return abs(self.signed)


class Sense:
    """Ranges the SR570 so that it never overloads, which would let go of the device's voltage."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._rack = site.rack
        self._amplifier = site.rack.amplifier
        self._gains: dict[float, float] = {}
        self._range_zeros = dict.fromkeys(_LADDER, 0.0)
        self._zeros: dict[float, float] = {}
        self._rung = len(_LADDER) - 1

    @property
    def gain(self) -> float:
        """Of the whole chain, over nominal, with the offset source as the standard."""
        return self._gains.get(self._amplifier.sensitivity, self._gains[PROBE_SENSITIVITY])

    @property
    def resolution(self) -> float:
        """The least current that can be told from none."""
        return _ZERO_ERROR * self._amplifier.sensitivity

    def calibrate(self) -> None:
        """With the bias off: the offset's sign, the gains, and what reads as zero."""
        self._gains = {PROBE_SENSITIVITY: self._rack.probe().gain}
        self._amplifier.settle()
        self._zeros = {}
        self._range_zeros = {volts: float(self._record(volts)[0].mean()) for volts in _LADDER}
        for sensitivity in () if self._amplifier.by_hand else _CALIBRATED:
            if sensitivity not in self._gains:
                self._gains[sensitivity] = self._rack.measure_gain(sensitivity)
            self._amplifier.set_sensitivity(sensitivity)
            self._zeros[sensitivity] = self.read().signed * self.gain / sensitivity
        self._amplifier.set_sensitivity(LEAST_SENSITIVE)

    def read(self, keep_range: bool = False) -> Sensed:
        """With `keep_range`, differences between readings are free of the analyzer's own errors."""
        self._amplifier.settle()
        record, overloaded = self._ranged_record(keep_range)
        volts = float(record.mean()) - self._range_zeros[_LADDER[self._rung]]
        if self._rack.meter and not (keep_range or overloaded):
            volts = read_by_meter(self._rack.meter).volts
        sensitivity = self._amplifier.sensitivity
        overloaded |= float(np.abs(record).max()) >= _CLIPPING
        scale = sensitivity / self.gain
        signed = (volts - self._zeros.get(sensitivity, 0.0)) * scale - self._amplifier.offset
        swing = float(np.ptp(record)) / 2 * scale
        sensed = Sensed(signed, float(record.std()) * scale, swing, overloaded)
        self._site.lamp(events.Overload, overloaded)
        if self._amplifier.bias and not overloaded:
            amps = self._site.plan.device.polarity * sensed.amps
            self._site.show(output_current=amps, sensitivity=sensitivity)
        return sensed

    def guard(self, amps: float) -> None:
        """Range so that any current from zero to `amps` can be read."""
        fitting = [s for s in _CALIBRATED if self._holds(s, amps)] or [LEAST_SENSITIVE]
        sensitivity = max(fitting[-1], self._amplifier.sensitivity)
        self._amplifier.set_sensitivity(sensitivity)
        offset = self._amplifier.offset
        half = math.copysign(_GUARD_OFFSET_VOLTS * sensitivity, offset)
        self._amplifier.set_offset(half if abs(offset) >= abs(half) else 0.0)
        if abs(self._amplifier.offset) + amps <= _ROOMY_VOLTS * fitting[-1]:
            self._amplifier.set_sensitivity(fitting[-1])

    def watch(self) -> Sensed:
        """A reading while guarding. Near the top of the range, the offset takes a share."""
        sensed, half = self.read(), _GUARD_OFFSET_VOLTS * self._amplifier.sensitivity
        if sensed.amps > 1.5 * half and not self._amplifier.offset:
            self._amplifier.set_offset(-math.copysign(half, sensed.signed))
            return self.read()
        return sensed

    def null(self) -> Sensed:
        """Cancel the current, on the finest range that would still hold all of it."""
        sensed = self._centred(self._clear_reading())
        while self._amplifier.sensitivity > _CALIBRATED[-1]:
            finer = DECADES[DECADES.index(self._amplifier.sensitivity) + 1]
            if not self._holds(finer, sensed.amps + 3 * sensed.swing + self.resolution):
                break
            self._amplifier.set_sensitivity(finer)
            sensed = self._centred(self._clear_reading())
        return sensed

    def make_room(self, amps: float) -> None:
        """Before readings that keep their range: room for the current to move by `amps`."""
        sensed, sensitivity = self.read(), self._amplifier.sensitivity
        net = abs(sensed.signed + self._amplifier.offset)
        peak = (net + amps + 2 * sensed.swing) / sensitivity
        self._rung = next((i for i, top in enumerate(_LADDER) if top > peak), len(_LADDER) - 1)

    def range_for_noise(self, headroom: float) -> float:
        """From a null, raise the gain as far as is safe. Returns the analyzer's range."""
        sensed = self._centred(self._clear_reading())
        while True:
            peak = headroom * self._peak(sensed)
            suited = [s for s in DECADES if self._suits(s, sensed.amps)]
            fitting = [s for s in suited if peak <= _LARGEST_NOISE_RANGE * s]
            if not fitting:
                raise self.overload()
            present = self._amplifier.sensitivity
            if fitting[-1] >= present:
                self._amplifier.set_sensitivity(fitting[-1])
                return range_for(peak / fitting[-1])
            # A decade at a time, since each look is finer than the one before.
            self._amplifier.set_sensitivity(DECADES[DECADES.index(present) + 1])
            sensed = self._centred(self._clear_reading())

    def prove(self) -> Sensed:
        """The present current, once the output has followed a known step of the offset.

        An SR570 that has lost its settings gives 0 V, which looks like a perfect null.
        """
        before, amplifier = self._clear_reading(), self._amplifier
        if amplifier.by_hand:
            return before
        offset = amplifier.offset
        step = math.copysign(_PROOF_VOLTS * amplifier.sensitivity, before.signed + offset)
        wanted = offset - step if abs(offset - step) <= MAX_OFFSET else offset + step
        step = abs(amplifier.set_offset(wanted) - offset)
        after = self.read()
        amplifier.set_offset(offset)
        if after.overloaded or abs(after.signed - before.signed) > 0.2 * step + 4 * before.noise:
            raise DeviceFault(
                "amplifier_lost",
                "The SR570's output no longer follows its offset. Check its power and cables, "
                "and leave its front panel alone.",
            )
        return before

    def recentre(self, sensed: Sensed) -> None:
        """Follow a slow drift, so that it does not end in an overload."""
        if not self._amplifier.by_hand:
            self._amplifier.set_offset(_within_offset(-sensed.signed))

    def overload(self) -> PointFault:
        self._site.lamp(events.Overload, True)
        where = format_quantity(self._amplifier.sensitivity, "A/V")
        return PointFault(
            "overload",
            f"The signal overloads at {where}. Check the probes and the shielding, "
            "and for oscillation.",
        )

    def _holds(self, sensitivity: float, amps: float) -> bool:
        return amps <= _ROOMY_VOLTS * sensitivity and self._keeps_voltage(sensitivity, amps)

    def _keeps_voltage(self, sensitivity: float, amps: float) -> bool:
        volts = abs(self._amplifier.bias) or min(map(abs, self._site.plan.outputs))
        return input_resistance(sensitivity) * amps <= _LARGEST_DROP * volts

    def _suits(self, sensitivity: float, amps: float) -> bool:
        return sensitivity == LEAST_SENSITIVE or (
            bandwidth(sensitivity) >= 4 * self._site.plan.spans[0]
            and self._keeps_voltage(sensitivity, amps)
            and amps * _FINEST_OFFSET_STEP <= _GUARD_OFFSET_VOLTS * sensitivity
        )

    def _peak(self, sensed: Sensed) -> float:
        """The most net current to expect in a long average, from DC to far above the span."""
        sensitivity, swing = self._amplifier.sensitivity, sensed.swing
        for volts in _LADDER[self._rung :]:
            broad = self._rack.analyzer.time_record(Acquisition(_BROAD_SPAN, _BROAD_LINES, volts))
            swing = max(swing, float(np.ptp(broad.volts)) / 2 * sensitivity)
            if not broad.overloaded:
                break
        net = abs(sensed.signed + self._amplifier.offset)
        return 1.1 * net + 2 * swing + 6 * sensed.noise + _DRIFT_ALLOWANCE * sensed.amps

    def _clear_reading(self) -> Sensed:
        if (sensed := self.read()).overloaded:
            raise self.overload()
        return sensed

    def _centred(self, sensed: Sensed) -> Sensed:
        for _ in range(1 if self._amplifier.by_hand else 3):
            offset = self._amplifier.offset
            worth_it = abs(sensed.signed + offset) > max(2 * sensed.noise, self.resolution / 4)
            if not worth_it or self._amplifier.set_offset(_within_offset(-sensed.signed)) == offset:
                break
            sensed = self._clear_reading()
        return sensed

    def _ranged_record(self, keep_range: bool) -> tuple[Floats, bool]:
        """The analyzer's DC error is a share of its range, so take the least range that fits."""
        may_descend = not keep_range
        while True:
            record, overloaded = self._record(_LADDER[self._rung])
            if overloaded and self._rung < len(_LADDER) - 1:
                self._rung = min(self._rung + (1 if keep_range else 3), len(_LADDER) - 1)
                continue
            peak = float(np.abs(record - self._range_zeros[_LADDER[self._rung]]).max())
            fitting = next((i for i, top in enumerate(_LADDER) if top > 1.5 * peak), self._rung)
            if overloaded or not may_descend or fitting >= self._rung - 1:
                return record, overloaded
            self._rung, may_descend = fitting, False

    def _record(self, volts: float) -> tuple[Floats, bool]:
        """Whole mains cycles, whose mean leaves hum out."""
        record = self._rack.analyzer.time_record(Acquisition(_DC_SPAN, _DC_LINES, volts))
        seconds, mains = _DC_LINES / _DC_SPAN, self._rack.bench.mains
        samples = round(record.volts.size * math.floor(seconds * mains) / (seconds * mains))
        return record.volts[:samples], record.overloaded


def _within_offset(amps: float) -> float:
    return min(max(amps, -MAX_OFFSET), MAX_OFFSET)
