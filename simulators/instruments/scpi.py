"""SCPI's grammar, and the status reporting of IEEE 488.2."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache

from simulators.circuit.circuit import DutCircuit
from simulators.instruments.base import TICK, Instrument, Rejected

ERROR_TEXTS = {
    0: "No error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -131: "Invalid suffix",
    -141: "Invalid character data",
    -151: "Invalid string data",
    -200: "Execution error",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -241: "Hardware missing",
    -350: "Too many errors",
    -410: "Query INTERRUPTED",
    -420: "Query UNTERMINATED",
}
# By an error's hundreds, its bit in the standard event register.
_EVENT_BITS = {1: 32, 2: 16, 3: 8, 4: 4}
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


@dataclass(frozen=True)
class Call:
    """One command's arguments, and the number in its header (1 if there is none)."""

    arguments: list[str]
    suffix: int = 1

    def text(self, index: int = 0) -> str:
        if index >= len(self.arguments) or not self.arguments[index]:
            raise Rejected(-109)
        return self.arguments[index]

    def is_word(self, word: str, index: int = 0) -> bool:
        return self.text(index).upper() in (short(word), word.upper())

    def keyword(self, *choices: str, index: int = 0) -> str:
        for choice in choices:
            if self.is_word(choice, index):
                return short(choice)
        raise Rejected(-141)

    def switch(self) -> bool:
        if re.fullmatch(NUMBER, self.text()):
            return abs(float(self.text())) >= 0.5
        return self.keyword("ON", "OFF") == "ON"

    def string(self) -> str:
        text = self.text()
        if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
            raise Rejected(-151)
        return text[1:-1]

    def quantity(self, index: int = 0) -> tuple[float, str]:
        """A number and its unit as written."""
        found = re.fullmatch(rf"({NUMBER})\s*([A-Za-z/]*)", self.text(index))
        if not found:
            raise Rejected(-141 if self.text(index)[0].isalpha() else -104)
        if not math.isfinite(float(found[1])):
            raise Rejected(-222)
        return float(found[1]), found[2].upper()

    def number(
        self, low: float, high: float, units: Mapping[str, float] | None = None, index: int = 0
    ) -> float:
        if self.is_word("MINimum", index):
            return low
        if self.is_word("MAXimum", index):
            return high
        value, unit = self.quantity(index)
        if unit and unit not in (units or {}):
            raise Rejected(-131)
        value *= (units or {}).get(unit, 1.0)
        if not low <= value <= high:
            raise Rejected(-222)
        return value

    def integer(self, low: int, high: int, index: int = 0) -> int:
        return round(self.number(low, high, index=index))


Handler = Callable[[Call], str | bytes | None]


def short(word: str) -> str:
    return re.sub("[a-z]", "", word)


def show(value: object) -> str:
    """As a reply has it: integers signed, reals with an exponent, keywords bare."""
    if isinstance(value, int):
        return f"{value:+d}"
    return f"{value:+.11E}" if isinstance(value, float) else str(value)


def split_outside_quotes(text: str, separator: str) -> list[str]:
    if "'" not in text and '"' not in text:
        return [part.strip() for part in text.split(separator)]
    parts, quote = [""], ""
    for character in text:
        if character == separator and not quote:
            parts.append("")
            continue
        if character in "'\"" and quote in ("", character):
            quote = "" if quote else character
        parts[-1] += character
    return [part.strip() for part in parts]


@cache
def _pattern(header: str) -> re.Pattern[str]:
    """From a header as manuals write it, with # for a number: "[SENSe:]VOLTage#:RANGe?"."""

    def translate(found: re.Match[str]) -> str:
        token = found[0]
        if token[0].isalpha():
            return f"(?:{token.upper()}|{short(token)})"
        return {"[": "(?:", "]": ")?", "#": r"(\d{0,3})"}.get(token, re.escape(token))

    return re.compile(re.sub(r"[A-Za-z]+|.", translate, header))


class Register:
    """A condition, the events latched from its transitions, and their summary."""

    def __init__(self, rising: int = 0) -> None:
        self.condition = self.event = self.enable = self.falling = 0
        self.rising = rising

    def set(self, condition: int) -> None:
        if changed := condition ^ self.condition:
            self.event |= changed & (condition & self.rising | ~condition & self.falling)
            self.condition = int(condition)

    def take_event(self) -> int:
        event, self.event = self.event, 0
        return event

    @property
    def summary(self) -> bool:
        return bool(self.event & self.enable)


class ScpiInstrument(Instrument):
    identity = ""
    error_capacity = 20

    def __init__(self, circuit: DutCircuit) -> None:
        super().__init__(circuit)
        self.errors: deque[int] = deque()
        self.events = 128
        self.event_enable = self.service_enable = 0
        self._completion_wanted = self._completion_asked = False
        self._path = ""
        self._handlers: dict[str, Handler] = {}
        self._known: dict[str, tuple[Handler, int]] = {}
        self.on("*IDN?", lambda _: self.identity)
        self.on("*RST", self._reset_command)
        self.on("*CLS", lambda _: self.clear_status())
        self.on("*ESR?", self._take_events)
        self.on("*STB?", lambda _: show(self.status_byte()))
        self.on("*OPC", self._want_completion)
        self.on("*OPC?", self._ask_completion)
        self.on("*WAI", lambda _: self.wait_for_operations())
        self.on("*TST?", lambda _: "+0")
        self.on("SYSTem:ERRor?", self.next_error)
        self.setting("*ESE", lambda _: self, "event_enable", lambda call: call.integer(0, 255))
        self.setting("*SRE", lambda _: self, "service_enable", lambda call: call.integer(0, 255))

    def on(self, header: str, handler: Handler) -> None:
        self._handlers[header] = handler

    def setting(
        self,
        header: str,
        owner: Callable[[Call], object],
        name: str,
        parse: Callable[[Call], object],
        then: Callable[[], None] = lambda: None,
    ) -> None:
        """A command that sets an attribute, and the query that reads it back."""

        def store(call: Call) -> None:
            setattr(owner(call), name, parse(call))
            then()

        self.on(header, store)
        self.on(header + "?", lambda call: show(getattr(owner(call), name)))

    def register_commands(self, root: str, register: Register) -> None:
        self.on(f"{root}:CONDition?", lambda _: show(register.condition))
        self.on(f"{root}[:EVENt]?", lambda _: show(register.take_event()))
        masks = {"ENABle": "enable", "PTRansition": "rising", "NTRansition": "falling"}
        for word, name in masks.items():
            self.setting(f"{root}:{word}", lambda _: register, name, lambda c: c.integer(0, 32767))

    def split(self, message: str) -> list[str]:
        return [command for command in split_outside_quotes(message, ";") if command]

    def accept(self, message: str) -> None:
        if self.waiting and self._completion_asked:
            self.abandon_messages()
            if not message.upper().startswith(("*CLS", "*RST")):
                self.report(-410)
        super().accept(message)

    def execute(self, command: str) -> str | bytes | None:
        header, *rest = command.split(None, 1)
        header = header.upper()
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else self._path + header
            self._path = header[: header.rfind(":") + 1]
        handler, suffix = self._find(header)
        return handler(Call(split_outside_quotes(rest[0], ",") if rest else [], suffix))

    def message_ended(self, seconds: float) -> None:
        self._path = ""
        self._completion_asked = False

    def abandon_messages(self) -> None:
        super().abandon_messages()
        self.message_ended(0.0)

    def device_clear(self) -> None:
        super().device_clear()
        self._completion_wanted = False

    def catch_up(self) -> None:
        if self._completion_wanted and self.finished_at() <= self.now + TICK:
            self._completion_wanted = False
            self.events |= 1

    def report(self, code: int) -> None:
        self.events |= _EVENT_BITS.get(-code // 100, 8)
        if len(self.errors) < self.error_capacity:
            self.errors.append(code)
        else:
            self.errors[-1] = -350

    def next_error(self, _: Call) -> str:
        code = self.errors.popleft() if self.errors else 0
        return f'{code:+d},"{ERROR_TEXTS.get(code, "Device-specific error")}"'

    def interrupted(self) -> None:
        self.replies.clear()
        self.report(-410)

    def asked_in_vain(self) -> None:
        self.report(-420)

    def status_byte(self) -> int:
        self.catch_up()
        byte = super().status_byte() | 32 * bool(self.events & self.event_enable)
        byte |= self.summary_bits()
        return byte | 64 * bool(byte & self.service_enable)

    def clear_status(self) -> None:
        self.errors.clear()
        self.events = 0
        self._completion_wanted = False
        for register in self.registers():
            register.event = 0

    def power_on(self) -> None:
        self.abandon_messages()
        self.clear_status()
        self.events = 128
        self.event_enable = self.service_enable = 0
        self.reset()

    def reset(self) -> None:
        """Return the settings to those of *RST."""

    def registers(self) -> Iterable[Register]:
        return ()

    def summary_bits(self) -> int:
        return 0

    def _find(self, header: str) -> tuple[Handler, int]:
        if header not in self._known:
            for spelling, handler in self._handlers.items():
                if found := _pattern(spelling).fullmatch(header):
                    self._known[header] = handler, int(next(filter(None, found.groups()), 1))
                    break
            else:
                raise Rejected(-113)
        return self._known[header]

    def _reset_command(self, _: Call) -> None:
        self._completion_wanted = False
        self.reset()

    def _take_events(self, _: Call) -> str:
        events, self.events = self.events, 0
        return show(events)

    def _want_completion(self, _: Call) -> None:
        self._completion_wanted = True

    def _ask_completion(self, _: Call) -> str:
        self._completion_asked = True
        self.wait_for_operations()
        return "+1"
