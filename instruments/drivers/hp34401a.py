"""The HP 34401A multimeter, reading DC volts."""

import math
import re

from instruments.drivers.instrument import NOT_A_VALUE, REAL, ScpiInstrument
from instruments.links.link import Link

_READING = re.compile(REAL)


class Hp34401a(ScpiInstrument):
    def __init__(self, link: Link, on_serial_port: bool = False) -> None:
        super().__init__(link, "34401A")
        self._on_serial_port = on_serial_port

    def identify(self) -> str:
        if self._on_serial_port:
            self.link.write("SYST:REM")
        return super().identify()

    def initialise(self) -> None:
        self.link.write("*RST")
        self.link.write("*CLS")
        self._check_errors("resetting")

    def recover(self) -> None:
        self.identify()
        self.initialise()

    def read_volts(self) -> float:
        """NaN on overload. MEAS? sets everything anew, so a power cycle cannot mislead it.

        Its 10 MΩ input does not load the amplifier's 50 Ω output.
        """
        volts = float(self.link.query("MEAS:VOLT:DC? DEF,DEF", _READING)[0])
        self._check_errors("measuring")
        return volts if abs(volts) < NOT_A_VALUE else math.nan
