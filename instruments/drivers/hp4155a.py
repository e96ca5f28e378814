"""The 4155A and 4156A, which have no FLEX, through the user mode of their 4145 syntax."""

import math
import re
from collections.abc import Callable
from contextlib import suppress

from extraction.quantities import format_quantity
from instruments.drivers.smu import ENVELOPE, Forced, Kind, Smu, SmuReading
from instruments.errors import InstrumentReset, ReplyTimeout, WrongInstrument
from instruments.links.link import Link

# DV with a channel and nothing else switches that SMU off.
USER_MODE_OFF = tuple(f"DV{channel}" for channel in range(1, 5))
_READING = re.compile(r"([NCTVXL])([A-F])([VI])\s*([+-]?\d+\.\d*E[+-]\d{2,3})")
# The wording of the reply to ID is not known, only that it is not a reading.
_ID = re.compile(r"(?![NCTVXL][A-F][VI][ +\d-])[ -~]*[A-Za-z][ -~]*")
_LANGUAGE_CHANGE, _LANGUAGE_POLLS, _POLL_TIMEOUT = 3.0, 3, 1.0
_READ_BACK_SHARE = 0.02
_READ_BACK_FLOOR = {"V": 5e-3, "I": 50e-12}


def identify_in_4145_mode(link: Link, silence: ReplyTimeout) -> str:
    """For an instrument that ignored *IDN?. Raises `silence` if it ignores ID too."""
    try:
        reply = link.resynchronise("ID", _ID)
    except ReplyTimeout:
        raise silence from None
    if not re.search(r"41[45]\d", reply):
        raise link.fault(
            WrongInstrument,
            f"is something else: it calls itself {reply[:80]!a}. Check the address; "
            "if it is right, switch the instrument off and on.",
        )
    return reply


class Hp4155a(Smu):
    # This mode has no error query that could tell of the interlock, needed above 40 V.
    envelope = ENVELOPE[:2]

    def __init__(self, link: Link, model: str, channel: int, wait: Callable[[float], None]) -> None:
        super().__init__(link, model, channel)
        self._wait = wait
        self._in_user_mode = False

    def identify(self) -> str:
        if self._in_user_mode:
            try:
                self._confirm()
                return self.identity
            except ReplyTimeout:
                self._in_user_mode = False
        try:
            return super().identify()
        except ReplyTimeout as silence:
            self.identity = identify_in_4145_mode(self.link, silence)
            return self.identity

    def flush(self) -> None:
        self.link.write("BC")

    def off_unconfirmed(self) -> None:
        for command in ("US", f"DV{self.channel},0,0,1.0000E-02", *USER_MODE_OFF, "*RST"):
            self.link.write(command)

    def release(self) -> None:
        self._in_user_mode = False
        # It is not known which of the two leads back to SCPI.
        self.link.write("*RST")
        self.link.write(":PAGE")

    def _reset(self) -> None:
        self.link.write("*RST")
        self.link.write(":SYST:LANG COMP")
        # It drops what it is sent while it changes language, for a time that is not documented.
        for _ in range(_LANGUAGE_POLLS):
            self._wait(_LANGUAGE_CHANGE)
            with suppress(ReplyTimeout):
                self.link.resynchronise("ID", _ID, within=_POLL_TIMEOUT)
                break
        for command in ("US", *USER_MODE_OFF, "IT2", "CA0", "BC"):
            self.link.write(command)
        self._confirm()

    def _switch_on(self) -> None:
        """Nothing to do: DV and DI are live at once."""

    def _apply(self, forced: Forced) -> None:
        self.link.write(
            f"D{forced.kind}{self.channel},0,{forced.level:.4E},{forced.signed_limit:.4E}"
        )
        # With no error query, only a reading shows that the command was taken.
        found = self._measure(forced.kind)
        if found.compliance or found.oscillating or found.overflow:
            return
        floor = _READ_BACK_FLOOR[forced.kind]
        if not math.isclose(found.value, forced.level, rel_tol=_READ_BACK_SHARE, abs_tol=floor):
            unit = "V" if forced.kind == "V" else "A"
            raise self.link.fault(
                InstrumentReset,
                f"gives {format_quantity(found.value, unit)} where "
                f"{format_quantity(forced.level, unit)} was set. Look for an error on its screen.",
            )

    def _measure(self, kind: Kind) -> SmuReading:
        status, channel, found, value = self.link.query(f"T{kind}{self.channel}", _READING).groups()
        self._check_source(channel, found, kind)
        return self._lettered_reading(status, value)

    def _switch_off(self) -> None:
        # 0 V first, so that the device is safe even if the bare DV does not switch off.
        self.link.write(f"DV{self.channel},0,0,1.0000E-02")
        for command in USER_MODE_OFF:
            self.link.write(command)
        self._confirm()

    def _confirm(self) -> None:
        """Prove that the commands so far arrived, at an instrument still in this mode."""
        self.link.resynchronise("ID", _ID)
        self._in_user_mode = True
