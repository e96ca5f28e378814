"""Somebody else's instrument, found at one of the bench's addresses."""

from simulators.instruments.scpi import ScpiInstrument


class Stranger(ScpiInstrument):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,0000000,C30 (simulated)"
