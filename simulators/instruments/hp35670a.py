"""The HP 35670A dynamic signal analyzer, in FFT mode. Channel 1 takes the amplifier's output."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial

from simulators.circuit.circuit import DutCircuit
from simulators.circuit.devices import Array
from simulators.circuit.signal import Sampling, peak_volts
from simulators.instruments.acquisition import (
    HIGHEST_RANGE,
    LOWEST_RANGE,
    CapturePlayback,
    RunningAverage,
    Setup,
    digitise,
    time_data,
)
from simulators.instruments.analyzer_setup import SetupCommands
from simulators.instruments.base import TICK, Rejected
from simulators.instruments.scpi import Call, Handler, Register, ScpiInstrument, show
from simulators.instruments.traces import DisplayTrace, complex_pairs, encoded

_RESET_SECONDS = 1.5
_TRACE_SECONDS = 0.05
_RANGE_STEP_SECONDS = 0.05
# The operation register shows a new measurement only after this long.
_STATUS_LAG_SECONDS = 0.04
_AUTOCAL_SECONDS = 140 * 60
_EPOCHS_WATCHED = 6
_CAPTURE_BLOCK = 1024
_CAPTURE_BLOCKS = {1: 900, 2: 400, 4: 200}
_FORMATS = ("MLINear", "MLOGarithmic", "REAL", "IMAGinary", "PHASe", "UPHase", "NYQuist", "POLar")


class HP35670A(ScpiInstrument):
    seconds_per_command = 0.01
    error_capacity = 5

    def __init__(self, circuit: DutCircuit, model: str) -> None:
        super().__init__(circuit)
        maker = "Agilent Technologies" if self.quirks.agilent_name else "HEWLETT-PACKARD"
        self.identity = f"{maker},{model},SIMULATED,A.01.11"
        self._key = (circuit.seed, 2)
        self._started = 0
        self._operation, self._questionable = Register(), Register()
        self._voltage, self._device = Register(), Register()
        # Commands that take effect later, while others go ahead of them.
        self._overlapped: deque[tuple[float, Callable[[], None]]] = deque()
        self._settings = SetupCommands(self, self._setup_changed)
        self._watched = (-math.inf, -1)
        self._peak = 0.0
        self._ranging = False
        self._add_commands()
        self._preset()

    @property
    def setup(self) -> Setup:
        return self._settings.setup

    def _add_commands(self) -> None:
        commands: dict[str, Handler] = {
            "*OPT?": lambda _: '"AY6"' if self.quirks.four_channels else '""',
            "*CAL?": self._calibrate_and_tell,
            "SYSTem:PRESet": self._preset_key,
            "STATus:PRESet": lambda _: self._preset_registers(),
            "CALibration:AUTO": self._auto_calibration,
            "CALibration:AUTO?": lambda _: show(self._autocal_at < math.inf),
            "ABORt": self._abort,
            "INITiate[:IMMediate]": self._initiate,
            "INITiate:CONTinuous": self._continue,
            "INITiate:CONTinuous?": lambda _: show(self._continuous),
            "FORMat[:DATA]": self._choose_encoding,
            "FORMat[:DATA]?": lambda _: f"{self._encoding[0]},{self._encoding[1]:+d}",
            "CALCulate#:FEED": self._feed,
            "CALCulate#:FEED?": lambda call: f'"{self._trace(call).feed}"',
            "CALCulate#:FORMat": lambda call: self._set_trace(call, "format", *_FORMATS),
            "CALCulate#:FORMat?": lambda call: self._trace(call).format,
            "CALCulate#:UNIT:VOLTage": self._unit,
            "CALCulate#:UNIT:VOLTage?": self._tell_unit,
            "CALCulate#:UNIT:AMPLitude": lambda call: self._set_trace(
                call, "amplitude", "RMS", "PEAK", "PP"
            ),
            "CALCulate#:UNIT:AMPLitude?": lambda call: self._trace(call).amplitude,
            "CALCulate#:DATA?": lambda call: encoded(self._values(call), *self._encoding),
            "CALCulate#:DATA:HEADer:POINts?": lambda call: show(len(self._values(call))),
            "CALCulate#:X:DATA?": self._axis,
            "TCAPture:LENGth": self._capture_length,
            "TCAPture:MALLocate": lambda _: None,
            "TCAPture[:IMMediate]": self._capture,
            "TCAPture:ABORt": self._delete_capture,
            "TCAPture:DELete": self._delete_capture,
            "[SENSe:]DATA?": lambda call: encoded(self._captured(call), *self._encoding),
            "[SENSe:]DATA:HEADer:POINts?": lambda call: show(len(self._captured(call))),
        }
        for header, handler in commands.items():
            self.on(header, handler)
        self.setting("CALCulate#:MATH:STATe", self._trace, "math", Call.switch)
        self.register_commands("STATus:OPERation", self._operation)
        self.register_commands("STATus:QUEStionable", self._questionable)
        self.register_commands("STATus:QUEStionable:VOLTage", self._voltage)
        self.register_commands("STATus:DEVice", self._device)

    # Presets

    def _preset(self) -> None:
        self._settings.setup = Setup()
        self._traces = [DisplayTrace(amplitude=("RMS", "PEAK")[number % 2]) for number in range(4)]
        self._encoding = ("ASC", 12)
        self._autocal_at = self.now + _AUTOCAL_SECONDS
        self._calibrated_at = 0.0
        self._continuous = True
        self._capture_samples = _CAPTURE_BLOCK
        self._capturing: tuple[Setup, Sampling] | None = None
        self._start()
        self._axis_setup = self._measurement.setup
        self._pending = False

    def _reset_now(self) -> None:
        self._preset()
        self.setup.link = "CENT"
        self._autocal_at = math.inf
        self._continuous = False
        self._stop()

    def reset(self) -> None:
        self._overlapped.clear()
        self._reset_now()
        # Whatever is set before the reset has finished is wiped with the rest.
        self._later(_RESET_SECONDS, self._reset_now)

    def _preset_key(self, _: Call) -> None:
        self._overlapped.clear()
        self.clear_status()
        self._preset()
        self.spend(_RESET_SECONDS)

    def _preset_registers(self) -> None:
        for register in self.registers():
            register.enable = register.rising = register.falling = 0

    def power_on(self) -> None:
        super().power_on()
        self._overlapped.clear()
        self._preset_registers()
        self._preset()

    # Running

    def _start(self, moment: float | None = None) -> None:
        self._started += 1
        self._started_at = self.now if moment is None else moment
        start = max(self._started_at, self._calibrated_at)
        key = (*self._key, self._started)
        setup = self.setup.copy()
        self._measurement: RunningAverage = (
            CapturePlayback(self.circuit, setup, start, self._played(setup))
            if setup.feed == "TCAP"
            else RunningAverage(self.circuit, setup, start, key)
        )
        self._resumable = True

    def _stop(self) -> None:
        self._measurement.stopped_at = min(self._measurement.stopped_at, self.now)

    def _setup_changed(self) -> None:
        self._watched = (self._watched[0], -1)
        self._spoil(self.now)

    def _spoil(self, moment: float) -> None:
        """A running measurement starts again, and a paused one can no longer go on."""
        if self._measurement.running:
            self._start(moment)
        else:
            self._resumable = False

    def _abort(self, _: Call) -> None:
        self._stop()
        self._resumable = False

    def _initiate(self, _: Call) -> None:
        ignored = self._continuous and self._resumable and not self.quirks.bare_init_restarts
        if not ignored:
            self._start()
            self._pending = True

    def _continue(self, call: Call) -> None:
        if not call.switch():
            self._stop()
        elif not self._measurement.running:
            if not self._resumable:
                raise Rejected(-221)
            self._measurement.resume()
            self._pending = True
        self._continuous = call.switch()

    def _later(self, seconds: float, action: Callable[[], None]) -> None:
        after = self._overlapped[-1][0] if self._overlapped else self.now
        self._overlapped.append((after + seconds, action))

    def finished_at(self) -> float:
        return max(
            self._overlapped[-1][0] if self._overlapped else 0.0,
            self._measurement.complete_at() if self._pending else 0.0,
            self._capture_end(),
        )

    def catch_up(self) -> None:
        while self._overlapped and self._overlapped[0][0] <= self.now + TICK:
            try:
                self._overlapped.popleft()[1]()
            except Rejected as rejection:
                self.report(rejection.code)
        if self._autocal_at <= self.now:
            self._advance_measurement(self._autocal_at)
            last = self.now - (self.now - self._autocal_at) % _AUTOCAL_SECONDS
            self._autocal_at = last + _AUTOCAL_SECONDS
            self._calibrate(last)
        self._advance_measurement(self.now)
        self._watch_input()
        self._update_registers()
        super().catch_up()

    def _advance_measurement(self, moment: float) -> None:
        measurement = self._measurement
        if measurement.advance(moment):
            self._voltage.set(self._voltage.condition | 1)
        if measurement.count >= measurement.wanted:
            self._axis_setup = measurement.setup
            self._pending = False

    def _watch_input(self) -> None:
        """The overload detector and the autoranging, from the last look until now."""
        since, changes = self._watched
        if changes == self.circuit.changes and self.now - since < _RANGE_STEP_SECONDS:
            return
        self._watched = (self.now, self.circuit.changes)
        channel = self.setup.channels[0]
        receiver = channel.receiver()
        highest = 0.0
        for epoch, start, _ in self.circuit.epochs(since, self.now)[1:][-_EPOCHS_WATCHED:]:
            highest = max(highest, peak_volts(epoch, start, receiver))
        if highest > channel.clip_volts:
            self._voltage.set(self._voltage.condition | 1)
        self._peak = peak_volts(self.circuit.present, self.now, receiver)

        held = self._measurement.running and self.setup.averaging
        self._ranging = False
        if channel.auto_range and not held and self._capture_end() <= self.now:
            before = channel.range_db
            steps = min((self.now - since) / _RANGE_STEP_SECONDS, HIGHEST_RANGE - LOWEST_RANGE)
            for _ in range(int(steps)):
                channel.range_db += self._range_step(highest)
            self._ranging = bool(self._range_step(highest))
            if channel.range_db != before and self._measurement.running:
                self._measurement.setup.channels[0].range_db = channel.range_db

    def _range_step(self, highest: float) -> int:
        channel = self.setup.channels[0]
        either = channel.auto_direction == "EITH"
        peak = self._peak if either else max(self._peak, highest)
        if peak > channel.clip_volts and channel.range_db < HIGHEST_RANGE:
            return 2
        return -2 * (either and peak < channel.peak_volts / 2 and channel.range_db > LOWEST_RANGE)

    def _update_registers(self) -> None:
        channel, measurement = self.setup.channels[0], self._measurement
        overloaded, above_half = (
            self._peak > channel.clip_volts,
            self._peak > channel.peak_volts / 2,
        )
        self._voltage.set(overloaded | 256 * above_half)
        self._questionable.set(self._voltage.summary)
        self._device.set(self._autocal_at == math.inf)
        operation = (self.now < self._calibrated_at) | 4 * self._ranging
        if measurement.running and self.now >= self._started_at + _STATUS_LAG_SECONDS:
            setup = measurement.setup
            operation |= 16 | 256 * setup.averaging
            operation |= 32 * (setup.trigger != "IMM") | 64 * (setup.arm != "IMM")
            operation |= 2 * (setup.free_running and self.now < measurement.start)
        self._operation.set(operation)

    def registers(self) -> Iterable[Register]:
        return self._operation, self._questionable, self._voltage, self._device

    def summary_bits(self) -> int:
        return (
            4 * self._device.summary
            | 8 * self._questionable.summary
            | 128 * self._operation.summary
        )

    # Calibration

    def _calibrate(self, moment: float) -> None:
        self._calibrated_at = moment + self.quirks.calibration_seconds
        self._spoil(moment)

    def _calibrate_and_tell(self, _: Call) -> str:
        self._calibrate(self.now)
        self.spend(self.quirks.calibration_seconds)
        return "+0"

    def _auto_calibration(self, call: Call) -> None:
        if call.is_word("ONCE"):
            self._calibrate(self.now)
            self._later(self.quirks.calibration_seconds, lambda: None)
        else:
            self._autocal_at = self.now + _AUTOCAL_SECONDS if call.switch() else math.inf

    # Traces

    def _trace(self, call: Call) -> DisplayTrace:
        if call.suffix not in range(1, 5):
            raise Rejected(-113)
        return self._traces[call.suffix - 1]

    def _feed(self, call: Call) -> None:
        choose = partial(self._trace(call).choose_feed, call.string(), self.setup.channel_count)
        self._later(_TRACE_SECONDS, choose)

    def _unit(self, call: Call) -> None:
        self._later(_TRACE_SECONDS, partial(self._trace(call).choose_unit, call.string()))

    def _tell_unit(self, call: Call) -> str:
        trace = self._trace(call)
        return f'"{"V" if trace.time else trace.unit}"'

    def _set_trace(self, call: Call, name: str, *choices: str) -> None:
        self._later(
            _TRACE_SECONDS, partial(setattr, self._trace(call), name, call.keyword(*choices))
        )

    def _values(self, call: Call) -> Array:
        return self._trace(call).values(self._measurement)

    def _axis(self, call: Call) -> bytes:
        axis = self._trace(call).axis(self._axis_setup, self.quirks.zoom_axis_has_guard)
        return encoded(axis, *self._encoding)

    def _choose_encoding(self, call: Call) -> None:
        kind, given = call.keyword("ASCii", "REAL"), len(call.arguments) > 1
        if kind == "ASC":
            self._encoding = kind, call.integer(3, 12, index=1) if given else 12
            return
        width = call.integer(32, 64, index=1) if given else 64
        if width not in (32, 64):
            raise Rejected(-224)
        self._encoding = kind, width

    # Time capture

    def _capture_length(self, call: Call) -> None:
        most = _CAPTURE_BLOCKS[self.setup.channel_count]
        units = {"BLK": 1.0, "PNT": 1 / _CAPTURE_BLOCK, "S": self.setup.rate / _CAPTURE_BLOCK}
        self._capture_samples = math.ceil(call.number(1e-9, most, units)) * _CAPTURE_BLOCK

    def _capture(self, _: Call) -> None:
        self._stop()
        self._started += 1
        setup = self.setup.copy()
        self._capturing = setup, Sampling(self.now, setup.rate, self._capture_samples, setup.start)
        self._capture_key = (*self._key, self._started)
        self._buffer: Array | None = None

    def _capture_end(self) -> float:
        if self._capturing is None:
            return 0.0
        sampling = self._capturing[1]
        return sampling.start + sampling.count / sampling.rate

    def _delete_capture(self, _: Call) -> None:
        self._capturing = None

    def _captured(self, call: Call) -> Array:
        call.keyword("TCAP1")
        setup, samples = self._finished_capture()
        samples = time_data(self.circuit, setup.channels[0], samples)
        return complex_pairs(samples) if setup.start else samples

    def _played(self, wanted: Setup) -> Array:
        setup, samples = self._finished_capture()
        if (wanted.start, wanted.span) != (setup.start, setup.span):
            raise Rejected(-221)
        return samples

    def _finished_capture(self) -> tuple[Setup, Array]:
        if self._capturing is None or self._capture_end() > self.now + TICK:
            raise Rejected(-200)
        setup, sampling = self._capturing
        if self._buffer is None:
            self._buffer = digitise(self.circuit, setup.channels[0], sampling, self._capture_key)[0]
        return setup, self._buffer
