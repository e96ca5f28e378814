"""1/f noise behind a low-pass filter, with a floor that enters after it. No help from the fit."""

from dataclasses import dataclass

import numpy as np

from extraction import Bias, Device, Point, Spectrum, Sweep
from tests.extraction.fitting.synthetic import CHARGE, LINES

MIDDLE_CURRENT = 1e-5
FILTERS = {
    "one pole": lambda x: 1 / (1 + x**2),
    "two poles": lambda x: 1 / (1 + x**2) / (1 + (x / 3) ** 2),
    "Butterworth": lambda x: 1 / (1 + x**4),
}


@dataclass(frozen=True, eq=False)
class FilteredDiode:
    """`level` is at 1 Hz and the middle current, and AF is 1."""

    level: float = 1e-17
    ef: float = 1.0
    pole: float = 30.0
    depth: float = 100.0  # the 1/f noise at the pole, over the floor
    kind: str = "one pole"
    bandwidth: float = np.inf  # of the floor itself
    quality: float = 0.5  # of that second roll-off, which peaks if this is over 0.71

    @classmethod
    def drawn(cls, rng, poles, depths, **given):
        """The 1/f noise at the pole is 3 to 1,000 times the shot noise."""
        pole, depth, over_shot = (
            10 ** rng.uniform(*np.log10(ends)) for ends in (poles, depths, (3, 1000))
        )
        ef = rng.uniform(0.85, 1.15)
        level = over_shot * 2 * CHARGE * MIDDLE_CURRENT * pole**ef
        return cls(level, ef, pole, depth, str(rng.choice(list(FILTERS))), **given)

    def density(self, frequency, current=MIDDLE_CURRENT):
        own = self.level * current / MIDDLE_CURRENT / frequency**self.ef + 2 * CHARGE * current
        floor = self.level / self.pole**self.ef / self.depth
        x = frequency / self.bandwidth
        passed = FILTERS[self.kind](frequency / self.pole)
        return (own * passed + floor) / ((1 - x**2) ** 2 + (x / self.quality) ** 2)

    def computed(self, frequency):
        """As a simulator gives it: one bias, and no scatter."""
        spectrum = Spectrum(frequency, self.density(frequency))
        return Sweep(Device.DIODE, (Point(Bias(id=MIDDLE_CURRENT), (spectrum,)),))

    def measured(self, rng, biases=6, averages=64):
        points = []
        for current in MIDDLE_CURRENT * 1.8 ** (np.arange(biases) - (biases - 1) / 2):
            density = self.density(LINES, current) * rng.gamma(averages, 1 / averages, LINES.size)
            points.append(Point(Bias(id=current), (Spectrum(LINES, density, averages),)))
        return Sweep(Device.DIODE, tuple(points), {}, {"origin": "simulated"})

    def error_db(self, result):
        """The worst error of the law with bumps counted in, from the lowest line to the pole."""
        law, ends = result.for_card, np.array([result.points[0].frequency[0], self.pole])
        at_1hz = law.regression(MIDDLE_CURRENT)[0]
        ratio = at_1hz / self.level * ends ** (self.ef - law.parameters["EF"].value)
        return float(np.abs(10 * np.log10(ratio)).max())
