"""The system's floor on each sensitivity in use: the stored one, or else measured on demand."""

import math
from collections.abc import Iterable

import numpy as np

from extraction.frozen import Floats
from extraction.quantities import format_quantity
from instruments.background import measure_floor
from instruments.floor import Floor, FloorCurve
from instruments.sequence.site import Site


class Floors:
    def __init__(self, site: Site, stored: Floor | None) -> None:
        self._site = site
        self._curves: dict[float, FloorCurve] = {}
        rack = site.rack
        if stored and (stored.analyzer, stored.simulated) == (
            rack.analyzer.identity,
            rack.bench.simulated,
        ):
            self._curves.update(stored.curves)

    def has(self, sensitivity: float) -> bool:
        return sensitivity in self._curves

    def measure(self, sensitivities: Iterable[float]) -> None:
        """Those that are still unknown. That takes the bias off."""
        missing = sorted(set(sensitivities) - set(self._curves), reverse=True)
        if missing:
            self._site.rest()
        for sensitivity in missing:
            self._site.step(f"Measuring the floor at {format_quantity(sensitivity, 'A/V')}")
            self._curves.update(measure_floor(self._site.rack, (sensitivity,)).curves)

    def at(self, sensitivity: float, frequency: Floats) -> Floats:
        """Below the measured band it keeps rising as in its lowest decade."""
        curve = self._curves[sensitivity]
        lowest = float(curve.frequency[0])
        low, high = curve.at([lowest, 10 * lowest])
        slope = min(max(math.log10(low / high), 0.0), 1.0)
        return np.asarray(curve.at(frequency) * np.maximum(lowest / frequency, 1.0) ** slope)
