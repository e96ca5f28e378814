"""Proof that the SMU reaches the filter. Through an open cable, a full capacitor reads as empty."""

from instruments.bench.bench import Bench
from instruments.bench.shutdown import empty_filter
from instruments.calibration.leakage import TEST_VOLTS

_TEST_CURRENT, _EMPTYING_CURRENT = 1e-6, 1e-3
_EMPTY_VOLTS = 0.005


def takes_current(bench: Bench, volts: float) -> bool:
    """With every source off, and it leaves them so. `volts` is the most to use, with its sign."""
    smu = bench.smu
    test = max(min(volts, TEST_VOLTS), -TEST_VOLTS)
    # So small a current lasts for seconds. A reading that is later still gets another chance.
    for level in (test, 0.0, test, 0.0):
        smu.force_voltage(level, _TEST_CURRENT)
        if is_seen := abs(smu.read_current().value) > _TEST_CURRENT / 10:
            break
    empty_filter(smu, bench.config.filter, bench.clock, _EMPTYING_CURRENT, _EMPTY_VOLTS)
    smu.off()
    return is_seen
