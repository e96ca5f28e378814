"""One measurement of an analyzer: time records, windowed, transformed and averaged.

`InputChannel` and `Setup` are the 35670A's. Another analyzer overrides what differs.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Self

import numpy as np
from scipy import fft

from simulators.circuit.circuit import DutCircuit
from simulators.circuit.devices import Array
from simulators.circuit.signal import InputStage, Sampling, sample
from simulators.instruments.base import TICK

SAMPLES_PER_LINE = 2.56
LOWEST_RANGE, HIGHEST_RANGE = -51, 27
# Cosine terms. The flat top's give its noise bandwidth of 3.82 lines.
_WINDOWS = {
    "UNIF": (1.0,),
    "HANN": (1.0, 1.0),
    "FLAT": (1.0, 1.9349, 1.3116, 0.4151, 0.0384),
    "BMH": (1.0, 1.3611, 0.3938, 0.0326),
}
_BLOCK_SAMPLES = 1 << 18
_MOST_BLOCKS_AT_ONCE = 16
_HOPELESS_REJECTIONS = 32
# A record's processing, as a straight line through the two specified rates.
_SECONDS_AT_100_LINES, _SECONDS_PER_LINE = 1 / 170, (1 / 70 - 1 / 170) / 300
_DISPLAY_SECONDS = 1 / 5
_ICP_VOLTS = 4e-3 * 50


@dataclass
class InputChannel:
    on: bool = True
    coupling: str = "DC"
    low: str = "FLO"
    bias: bool = False
    anti_alias: bool = True
    a_weighting: bool = False
    range_db: int = LOWEST_RANGE
    auto_range: bool = True
    auto_direction: str = "EITH"
    user_units: bool = False

    @property
    def peak_volts(self) -> float:
        return math.sqrt(2) * math.pow(10, self.range_db / 20)

    @property
    def clip_volts(self) -> float:
        return self.peak_volts * math.pow(10, 2 / 20)

    def floor(self, hertz: Array) -> Array:
        """The front end's noise, about a third of its specified limit, and the converter's."""
        return (35e-9) ** 2 * (1 + 1e3 / hertz) + (2e-7 * self.peak_volts) ** 2

    def receiver(self) -> InputStage:
        weighting = _a_weighting if self.a_weighting else np.ones_like
        return InputStage(
            self.coupling == "AC", weighting, self.floor, self.anti_alias, self.bias * _ICP_VOLTS
        )


def _a_weighting(hertz: Array) -> Array:
    square = hertz**2
    poles = (square + 20.6**2) ** 2 * (square + 107.7**2) * (square + 737.9**2)
    return 1.585 * 12194.0**4 * square**4 / (poles * (square + 12194.0**2) ** 2)


@dataclass
class Setup:
    """As after the Preset key."""

    mode: str = "FFT"
    span: float = 51200.0
    start: float = 0.0
    link: str = "STAR"
    lines: int = 400
    window: str = "FLAT"
    averaging: bool = False
    count: int = 10
    average_type: str = "RMS"
    termination: str = "FRE"
    fast: bool = False
    fast_rate: int = 5
    overlap: float = 0.0
    reject: bool = False
    trigger: str = "IMM"
    arm: str = "IMM"
    feed: str = "INP"
    channels: list[InputChannel] = field(
        default_factory=lambda: [InputChannel(on=n < 2) for n in range(4)]
    )

    def copy(self) -> Self:
        return replace(self, channels=[InputChannel(**vars(one)) for one in self.channels])

    @property
    def channel_count(self) -> int:
        return 4 if self.channels[3].on else 2 if self.channels[1].on else 1

    @property
    def size(self) -> int:
        return round(self.lines * SAMPLES_PER_LINE)

    @property
    def rate(self) -> float:
        return self.span * SAMPLES_PER_LINE

    @property
    def free_running(self) -> bool:
        return self.trigger == self.arm == "IMM"

    def hop(self, redraw_stalls: bool) -> int:
        """Samples from one record's start to the next."""
        real_time = self.span * self.channel_count <= 25600
        overlap = self.overlap if real_time and not self.reject else 0.0
        one = _SECONDS_AT_100_LINES + _SECONDS_PER_LINE * (self.lines - 100)
        seconds = self.channel_count * one
        redrawing = max(_DISPLAY_SECONDS - seconds, 0.0)
        seconds += redrawing * redraw_stalls / self.fast_rate if self.fast else redrawing
        return max(round(self.size * (1 - overlap / 100)), math.ceil(seconds * self.rate))


@cache
def window(name: str, size: int) -> Array:
    """Scaled so that a tone's line reads its true amplitude."""
    phase = 2 * np.pi * np.arange(size) / size
    terms = [
        (-1) ** order * weight * np.cos(order * phase)
        for order, weight in enumerate(_WINDOWS[name])
    ]
    total: Array = np.sum(terms, axis=0)
    return total / size


def digitise(
    circuit: DutCircuit, channel: InputChannel, sampling: Sampling, key: tuple[int, ...]
) -> tuple[Array, Array]:
    """Channel 1's samples, and the peak at each as a share of the converter's limit."""
    samples, peaks = sample(circuit, sampling, channel.receiver(), np.random.default_rng(key))
    share = circuit.quirks.residual_dc
    least = min(abs(share) / 60, 0.5e-3)
    residual = math.copysign(max(abs(share) * channel.peak_volts, least), share)
    limit = channel.clip_volts
    return np.clip(samples + residual, -limit, limit), peaks / limit


def time_data(circuit: DutCircuit, channel: InputChannel, samples: Array) -> Array:
    """Spectra are calibrated, but time data has an error of gain that differs with the range."""
    error = circuit.quirks.dc_gain_error
    return samples * (1 + error * math.cos(math.pi * (HIGHEST_RANGE - channel.range_db) / 12))


class RunningAverage:
    """Nothing is computed until somebody asks. `key` seeds its noise."""

    def __init__(
        self, circuit: DutCircuit, setup: Setup, start: float, key: tuple[int, ...]
    ) -> None:
        self.setup = setup
        self.count = 0
        self.wanted = setup.count if setup.averaging else 1
        self.stopped_at = math.inf
        # The digital filters settle first.
        self.start = start + 0.05 + 30 / setup.rate if setup.free_running else math.inf
        self.record: Array = np.zeros(setup.size)
        self._circuit = circuit
        self._key = key
        self._hop = setup.hop(circuit.quirks.redraw_stalls_average)
        self._power: Array = np.zeros(setup.lines + 1)
        self._vector = np.zeros(setup.lines + 1, complex)
        self._rejected_in_a_row = 0
        self._block_number = 0
        self._block_start = self.start
        self._block_records = self._plan_block()
        self._taken = 0
        self._block: tuple[int, Array, Array] | None = None
        self._shown = -1

    @property
    def endless(self) -> bool:
        return not self.setup.averaging or self.setup.termination != "FRE"

    @property
    def running(self) -> bool:
        return self.stopped_at == math.inf and (self.endless or self.count < self.wanted)

    def complete_at(self) -> float:
        """At the earliest. Rejected records put it off, and a steady overload does so for ever."""
        if self.count >= self.wanted or self.stopped_at < math.inf:
            return 0.0
        if self._rejected_in_a_row >= _HOPELESS_REJECTIONS:
            return math.inf
        return self._end_of(self._taken + self.wanted - self.count - 1)

    def resume(self) -> None:
        """Carry on after a pause, or add as many averages again."""
        if self.setup.averaging and self.count >= self.wanted:
            self.wanted += self.setup.count
        self.stopped_at = math.inf
        self._next_block(max(self._circuit.now, self.start))

    def advance(self, moment: float) -> bool:
        """Take in the records that are complete by a moment. True if one was overloaded."""
        now = moment + TICK
        if not self.setup.averaging:
            self.count = max(self.count, int(self.running and now >= self._end_of(0)))
            return False
        overloaded, blocks = False, 0
        while self.running and now >= self._end_of(self._taken):
            ready = 1 + int((now - self._end_of(0)) * self.setup.rate / self._hop + 1e-6)
            overloaded |= self._take(min(max(ready, self._taken + 1), self._block_records))
            if self._taken == self._block_records:
                blocks += 1
                self._next_block(self._block_start + self._taken * self._hop / self.setup.rate)
                hopeless = self._rejected_in_a_row >= _HOPELESS_REJECTIONS
                if blocks >= (1 if self.count >= self.wanted or hopeless else _MOST_BLOCKS_AT_ONCE):
                    self._skip_to(now)
        return overloaded

    def power(self) -> Array:
        """Mean-square volts in each line."""
        self.refresh()
        return np.abs(self._vector) ** 2 if self.setup.average_type == "TIME" else self._power

    def latest_power(self) -> Array:
        self.refresh()
        return np.asarray(np.abs(self._transform(self.record[np.newaxis])[0]) ** 2)

    def time_record(self) -> Array:
        self.refresh()
        return time_data(self._circuit, self.setup.channels[0], self.record)

    def noise_bandwidth(self) -> float:
        weights = window(self.setup.window, self.setup.size)
        return float(np.sum(weights**2)) * self.setup.rate

    def refresh(self) -> None:
        """Without averaging, only the latest record matters."""
        setup = self.setup
        if setup.averaging or not self.count:
            return
        elapsed = min(self._circuit.now + TICK, self.stopped_at) - self._end_of(0)
        latest = max(int(elapsed * setup.rate / self._hop), 0)
        if latest != self._shown:
            self._shown = latest
            self._block_number += 1
            start = self._block_start + latest * self._hop / setup.rate
            self.record = self._digitise(start, setup.size)[0]
            self._vector = self._transform(self.record[np.newaxis])[0]
            self._power = np.abs(self._vector) ** 2

    def _end_of(self, record: int) -> float:
        return self._block_start + (record * self._hop + self.setup.size) / self.setup.rate

    def _plan_block(self) -> int:
        most = max(_BLOCK_SAMPLES // self._hop, 1)
        left = self.wanted - self.count
        return min(max(left, _HOPELESS_REJECTIONS * self.setup.reject), most) if left > 0 else most

    def _next_block(self, start: float) -> None:
        self._block_number += 1
        self._block_start, self._block_records = start, self._plan_block()
        self._taken, self._block, self._shown = 0, None, -1

    def _skip_to(self, now: float) -> None:
        """Bound the work for a very long average: records passed over count as typical ones."""
        setup = self.setup
        passed = int((now - self._end_of(0)) * setup.rate / self._hop)
        if passed > 0 and self.running:
            if self._rejected_in_a_row < _HOPELESS_REJECTIONS:
                self.count = max(self.count, min(self.count + passed, self.wanted))
            self._next_block(self._block_start + passed * self._hop / setup.rate)

    def _digitise(self, start: float, count: int) -> tuple[Array, Array]:
        setup = self.setup
        sampling = Sampling(start, setup.rate, count, setup.start)
        key = (*self._key, self._block_number)
        return digitise(self._circuit, setup.channels[0], sampling, key)

    def _transform(self, records: Array) -> np.ndarray[tuple[int, ...], np.dtype[np.complex128]]:
        """Rms volts in each line."""
        setup = self.setup
        if setup.start:
            records = records - records.mean(axis=1, keepdims=True)
        lines = fft.rfft(records * window(setup.window, setup.size))[:, : setup.lines + 1]
        lines[:, 1:] *= math.sqrt(2)
        return lines

    def _take(self, end: int) -> bool:
        setup = self.setup
        if self._block is None or self._block[0] != self._circuit.changes:
            count = (self._block_records - 1) * self._hop + setup.size
            self._block = self._circuit.changes, *self._digitise(self._block_start, count)
        records, peaks = (
            np.lib.stride_tricks.sliding_window_view(each, setup.size)[:: self._hop][
                self._taken : end
            ]
            for each in self._block[1:]
        )
        overloaded = peaks.max(axis=1) > 1
        self._taken = end
        if setup.reject:
            records = records[~overloaded]
            self._rejected_in_a_row = 0 if len(records) else self._rejected_in_a_row + len(peaks)
        if not self.endless:
            records = records[: self.wanted - self.count]
        if len(records):
            self._average(records)
        return bool(overloaded.any())

    def _average(self, records: Array) -> None:
        setup = self.setup
        lines = self._transform(records)
        power = lines.real**2 + lines.imag**2
        self.record = records[-1]
        if setup.termination == "REP" and self.count >= self.wanted:
            lines, power = lines[-setup.count :], power[-setup.count :]
        self.count += len(records)
        # Past its count an average that runs on forgets its oldest records.
        share = min(len(lines) / min(self.count, self.wanted), 1.0)
        self._vector = self._vector + share * (lines.mean(axis=0) - self._vector)
        if setup.average_type == "MAX":
            self._power = np.maximum(self._power, power.max(axis=0))
        else:
            self._power = self._power + share * (power.mean(axis=0) - self._power)


class CapturePlayback(RunningAverage):
    """An average of the capture buffer, as fast as it can be worked out, to the buffer's end."""

    def __init__(self, circuit: DutCircuit, setup: Setup, start: float, buffer: Array) -> None:
        self._buffer = buffer
        self._seconds = _SECONDS_AT_100_LINES + _SECONDS_PER_LINE * (setup.lines - 100)
        super().__init__(circuit, setup, start, ())
        self._hop = max(round(setup.size * (1 - setup.overlap / 100)), 1)
        held = max((buffer.size - setup.size) // self._hop + 1, 0)
        self.wanted = self._block_records = min(self.wanted, held)

    def _end_of(self, record: int) -> float:
        return self._block_start + (record + 1) * self._seconds

    def _digitise(self, start: float, count: int) -> tuple[Array, Array]:
        samples = self._buffer[:count]
        return samples, np.abs(samples) / self.setup.channels[0].clip_volts
