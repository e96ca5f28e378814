import math

import numpy as np
import pytest

from extraction.lots.scaling import fit_scaling
from tests.extraction.lots.devices import CURRENT, LEVEL, device, mosfet


def db(ratio):
    return 10 * math.log10(ratio)


def test_an_exact_power_law_comes_back():
    scaling = fit_scaling([device(db(area**-0.8), area=area) for area in (1, 2, 8)], CURRENT)
    assert scaling.exponent.fitted.value == pytest.approx(-0.8)
    assert scaling.level_at(4) / LEVEL == pytest.approx(4**-0.8)


def test_one_area_gives_no_law_and_two_devices_no_interval():
    assert fit_scaling([device(area=2), device(1, area=2), device()], CURRENT) is None
    assert fit_scaling([device(area=1), device(-3, area=2)], CURRENT).exponent.fitted.is_fixed


def test_width_and_length_are_told_apart_and_set_beside_the_model():
    sizes = [(w, n) for w in (1, 4, 10) for n in (1, 3)]
    devices = [mosfet(db(w**-0.5 * n**-1.5), w * 1e-6, n * 1e-6) for w, n in sizes]
    width, length = fit_scaling(devices, CURRENT).sides
    assert (width.fitted.value, length.fitted.value) == pytest.approx((-0.5, -1.5))
    assert (width.model, length.model) == (0, -2)  # BSIM3 divides by Leff² alone


def test_the_interval_covers_the_truth_when_small_devices_spread_more():
    random, hits = np.random.default_rng(5), []
    areas = [1] * 6 + [4] * 10 + [16] * 14
    for _ in range(300):
        devices = [device(random.normal(-db(a), 3 / a**0.5), area=a) for a in areas]
        fitted = fit_scaling(devices, CURRENT).exponent.fitted
        hits.append(fitted.low < -1 < fitted.high)
    assert np.mean(hits) == pytest.approx(0.95, abs=0.035)


def test_sizes_that_miss_the_law_widen_the_interval():
    def scaling(bend_db):
        offsets = {1: 0, 4: bend_db, 16: bend_db, 64: 0}
        spread = np.linspace(-0.5, 0.5, 10)
        devices = [device(-db(a) + off + d, area=a) for a, off in offsets.items() for d in spread]
        return fit_scaling(devices, CURRENT)

    straight, bent = scaling(0), scaling(3)
    assert straight.holds
    assert not bent.holds
    assert bent.exponent.fitted.high + 1 > 10 * (straight.exponent.fitted.high + 1)
