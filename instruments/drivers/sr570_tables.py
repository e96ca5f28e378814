"""The SR570's ranges, and its nominal behaviour on each in low-noise mode."""

import math
from typing import NamedTuple

# The position in each tuple is the number that the instrument takes.
OFFSET_LEVELS = tuple(float(f"{(1, 2, 5)[n % 3]}e{n // 3 - 12}") for n in range(30))
SENSITIVITIES = OFFSET_LEVELS[:28]
LEAST_SENSITIVE = SENSITIVITIES[-1]
MAX_OFFSET = OFFSET_LEVELS[-1]
MAX_BIAS = 5.0
MAX_OUTPUT = 5.0


class _Decade(NamedTuple):
    bandwidth: float
    input_resistance: float


# Only decades are specified. A 2x or 5x step is taken to be like the decade below it.
_DECADES = {
    -3: _Decade(1e6, 1.0),
    -4: _Decade(500e3, 1.0),
    -5: _Decade(200e3, 100.0),
    -6: _Decade(20e3, 100.0),
    -7: _Decade(2e3, 10e3),
    -8: _Decade(200.0, 10e3),
    -9: _Decade(15.0, 1e6),
    -10: _Decade(10.0, 1e6),
    -11: _Decade(10.0, 1e6),
    -12: _Decade(10.0, 1e6),
}


def bandwidth(sensitivity: float) -> float:
    """The -3 dB frequency in Hz."""
    return _decade(sensitivity).bandwidth


def input_resistance(sensitivity: float) -> float:
    return _decade(sensitivity).input_resistance


def _decade(sensitivity: float) -> _Decade:
    return _DECADES[math.floor(math.log10(sensitivity) + 1e-9)]
