"""What a spectrum's outline shows with no model: how far it falls, and where its floor ends."""

from dataclasses import dataclass

import numpy as np

from extraction.core.frozen import Floats
from extraction.spectra.log_bins import LogBins

_DECADE = np.log(10)
_SIGMAS = 5.0
_FALL = 2.0
_FLAT = 1.1
_DEPARTURE = 1.25
# A trap's plateau is so long only if it is some 3,000 times the 1/f noise at its corner.
_LONG_FLOOR = 2 * _DECADE
_STEEPEST_FLOOR = 0.5


@dataclass(frozen=True, eq=False)
class Outline:
    """One spectrum averaged over half a decade, between bounds that its scatter cannot pass."""

    log_frequency: Floats
    level: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, bins: LogBins, row: int) -> "Outline":
        filled = bins.filled[row]
        x, density = bins.log_frequency[row, filled], bins.density[row, filled]
        background = bins.background[row, filled]  # whose slope is not the device's
        near = (np.abs(x - x[:, None]) < _DECADE / 4).astype(float)
        count = near.sum(axis=1)
        level = near @ (density - background + background.min()) / count
        doubt = _SIGMAS * np.sqrt(near @ (density**2 / bins.weight[row, filled])) / count
        return cls(x, level, level - doubt, level + doubt)

    def fall(self) -> tuple[float, float, float] | None:
        """The factor of the deepest fall, with its two frequencies. None if it is slight."""
        bottom = int(np.argmax(np.maximum.accumulate(self.low) / self.high))
        top = int(self.low[: bottom + 1].argmax())
        if not self.low[top] > _FALL * self.high[bottom] or self.level[bottom] <= 0:
            return None
        start, end = np.exp(self.log_frequency[[top, bottom]]).tolist()
        return float(self.level[top] / self.level[bottom]), start, end

    def floor_end(self) -> float:
        """In ln f. Infinite if there is no floor, or if it lasts to the top of the band."""
        x, level = self.log_frequency, self.level
        # A plateau that nothing falls to may as well be a lone trap's.
        has_fallen = (np.maximum.accumulate(level) > _FALL * level) & (level > 0)
        for start in np.flatnonzero(has_fallen & (x < x[-1] - _LONG_FLOOR)):
            rest = level[start:]
            flat = np.maximum.accumulate(rest) < _FLAT * np.minimum.accumulate(rest)
            if x[start:][flat][-1] - x[start] > _LONG_FLOOR:
                floor = np.median(rest[flat])
                leaves = (self.low > _DEPARTURE * floor) | (self.high < floor / _DEPARTURE)
                leaves[:start] = False
                on_floor = np.flatnonzero(np.abs(level[: leaves.argmax()] / floor - 1) < _FLAT - 1)
                return float(x[on_floor[-1]]) if leaves.any() else np.inf
        # Traps only fall with frequency. But a hump on the 1/f slope is interference, not an end.
        lowest = np.minimum.accumulate(np.where(has_fallen, self.high, np.inf))
        rises = self.low > _DEPARTURE * lowest
        if not rises.any():
            return np.inf
        least = int(lowest[: rises.argmax()].argmin())
        before = np.interp(x[least] - _DECADE / 2, x, level)
        is_floor = before < 10 ** (_STEEPEST_FLOOR / 2) * level[least]
        return float(x[least]) if is_floor else np.inf


def floor_ends(bins: LogBins) -> Floats:
    """In Hz, for each bias. What lies beyond shows the circuit, and not the device."""
    ends = np.array([Outline.of(bins, row).floor_end() for row in range(len(bins.weight))])
    # The circuit is the same at every bias, though high 1/f noise may leave too little floor.
    return np.asarray(np.exp(np.minimum(ends, np.median(ends))))
