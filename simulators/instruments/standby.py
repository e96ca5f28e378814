"""Holding a bias from the SCPI pages of a 4155 or 4156, by keeping a channel in standby."""

from dataclasses import dataclass

from simulators.circuit.filter import Source
from simulators.instruments.base import Rejected
from simulators.instruments.scpi import Call, Handler, ScpiInstrument
from simulators.instruments.smu import ZERO_VOLTS, Quantity, Units, signed_limit

_NOT_SAMPLING = 147
_MISSING = "+9.910000E+307"


@dataclass
class _Channel:
    voltage_name: str = ""
    current_name: str = ""
    mode: str = "V"
    function: str = "CONS"
    standby: bool = False
    level: float = 0.0
    limit: float = 0.1


class Standby:
    """Outside standby a channel that has been used idles at 0 V with its switch closed."""

    def __init__(self, host: ScpiInstrument, units: Units) -> None:
        self._host = host
        self._units = units
        self.reset()
        smu, constant = "PAGE:CHANnels[:CDEFinition]:SMU#", "PAGE:MEASure:SAMPling:CONStant:SMU#"
        for header, name, parse in (
            (f"{smu}:VNAMe", "voltage_name", Call.string),
            (f"{smu}:INAMe", "current_name", Call.string),
            (f"{smu}:MODE", "mode", lambda call: call.keyword("V", "I", "COMMon")),
            (f"{smu}:FUNCtion", "function", lambda call: call.keyword("CONStant", "VAR1", "VAR2")),
            (f"{smu}:STANdby", "standby", Call.switch),
            (f"{constant}[:SOURce]", "level", self._level),
            (f"{constant}:COMPliance", "limit", self._level),
        ):
            host.setting(header, self._channel, name, parse, self._changed)
        host.setting("PAGE:CHANnels[:CDEFinition]:MODE", lambda _: self, "mode", _mode)
        host.setting("PAGE:MEASure:SAMPling:POINts", lambda _: self, "points", self._points)
        commands: dict[str, Handler] = {
            "PAGE:CHANnels[:CDEFinition]:ALL:DISable": self._disable,
            "PAGE:SCONtrol:STANdby": self._hold,
            "PAGE:SCONtrol:STATe?": lambda _: "STAN" if self.held else "IDLE",
            "PAGE:SCONtrol[:MEASurement]:SINGle": self._measure,
            "PAGE:SCONtrol[:MEASurement]:STOP": lambda _: None,
            "PAGE:DISPlay[:SETup]:MODE": lambda call: self._ignore(
                call.keyword("LIST", "GRAPhics")
            ),
            "PAGE:DISPlay[:SETup]:LIST[:SELect]": self._display,
            "FORMat[:DATA]": lambda call: self._ignore(call.keyword("ASCii")),
            "CALibration:AUTO": lambda call: self._ignore(call.switch()),
            "DATA?": self._data,
        }
        for header, handler in commands.items():
            host.on(header, handler)

    def reset(self) -> None:
        self.mode = "SWE"
        self.points = 1
        self.held: set[int] = set()
        self.idle: set[int] = set()
        self._channels = {number: _Channel() for number in self._units.modules}
        self._displayed: list[str] | None = None
        self._results: dict[str, list[float]] = {}

    def _ignore(self, _: object) -> None:
        """For a setting that is checked but changes nothing here."""

    def _channel(self, call: Call) -> _Channel:
        if call.suffix not in self._channels:
            raise Rejected(-241)
        return self._channels[call.suffix]

    def _level(self, call: Call) -> float:
        self._require_sampling()
        if call.suffix in self.held and not self._host.quirks.standby_level_changes:
            raise Rejected(-221)
        return call.number(-40.0, 40.0)

    def _points(self, call: Call) -> int:
        self._require_sampling()
        return call.integer(1, 10001)

    def _require_sampling(self) -> None:
        if self.mode != "SAMP":
            raise Rejected(_NOT_SAMPLING)

    def _display(self, call: Call) -> None:
        self._displayed = [Call([name]).string() for name in call.arguments]

    def _disable(self, _: Call) -> None:
        self._channels = {number: _Channel() for number in self._channels}
        self._changed()

    def _hold(self, call: Call) -> None:
        self._output(self._standing_by() if call.switch() else set())

    def _changed(self) -> None:
        self._output(self.held & self._standing_by())

    def _standing_by(self) -> set[int]:
        return {number for number in self._defined() if self._channels[number].standby}

    def _defined(self) -> set[int]:
        return {n for n, each in self._channels.items() if each.voltage_name and each.current_name}

    def _output(self, numbers: set[int]) -> None:
        sources = {number: self._source(number) for number in numbers}
        for number in self.held - numbers:
            self._units.set(number, ZERO_VOLTS)
        for number, source in sources.items():
            self._units.set(number, source)
        self.idle = (self.idle | self.held) - numbers
        self.held = numbers

    def _source(self, number: int) -> Source:
        channel = self._channels[number]
        if channel.mode == "COMM":
            return Source("V", 0.0, 0.1)
        quantity: Quantity = "V" if channel.mode == "V" else "I"
        pair = (channel.level, channel.limit)
        if not self._units.modules[number].allows(*(pair if quantity == "V" else pair[::-1])):
            raise Rejected(-222)
        return Source(quantity, channel.level, signed_limit(*pair))

    def _measure(self, _: Call) -> None:
        if self.mode != "SAMP" or not self._defined():
            raise Rejected(-221)
        stay = self.held if self._host.quirks.standby_needs_command else self._standing_by()
        self._output(self._defined())
        self._host.spend(0.3 + 0.004 * self.points)
        self._results = {}
        for number in self._defined():
            channel = self._channels[number]
            names: dict[Quantity, str] = {"V": channel.voltage_name, "I": channel.current_name}
            for quantity, name in names.items():
                if self._displayed is None or name in self._displayed:
                    self._results[name] = [self._units.read(number, quantity).value] * self.points
        self._output(stay)

    def _data(self, call: Call) -> str:
        values = self._results.get(call.string())
        return ",".join(f"{value:+.6E}" for value in values) if values else _MISSING


def _mode(call: Call) -> str:
    return call.keyword("SWEep", "SAMPling")
