"""Spectra that a circuit has shaped: a pole with a floor after it, and a floor that ends."""

import numpy as np
import pytest

from extraction import Choices, InputError, fit_sweep
from tests.extraction.fitting.filtered import FILTERS, FilteredDiode
from tests.extraction.fitting.specimens import NMOS, codes, left_out, scaled, seeded
from tests.extraction.fitting.synthetic import LINES

WIDEBAND = np.logspace(-1, 10, 111)


@pytest.mark.parametrize(
    ("kind", "depth", "lines"), list(zip(FILTERS, (300, 5, 30), (401, 41, 81), strict=True))
)
def test_a_computed_pole_with_a_floor_after_it_is_no_trap(kind, depth, lines):
    device = FilteredDiode(pole=4.0, kind=kind, depth=depth)
    result = fit_sweep(device.computed(np.geomspace(0.01, 100, lines)))
    assert device.error_db(result) < 0.15
    assert codes(result) == {"roll_off", "too_few_biases"}
    assert {one.code for one in result.exclusions} == {"roll_off"}


def test_a_pole_that_peaks_a_little_is_not_blamed_on_the_white_level():
    frequency = np.geomspace(0.01, 100, 401)
    sweep = FilteredDiode(level=1e-16, pole=4.0).computed(frequency)
    result = fit_sweep(scaled(sweep, 1 + 0.4 * frequency / 4 / (1 + frequency / 40)))
    assert result.level.value / 1e-16 == pytest.approx(1, abs=0.02)
    assert codes(result) == {"roll_off", "too_few_biases"}


def test_a_measured_pole_with_a_floor_after_it_is_found_and_plotted():
    device = FilteredDiode(pole=60.0, depth=40)
    result = fit_sweep(device.measured(seeded()))
    assert device.error_db(result) < 0.5
    assert codes(result) == {"roll_off"}
    assert result.band == pytest.approx((2, 60), rel=0.15)
    point = result.points[0]
    assert point.model / device.density(LINES, point.current) == pytest.approx(1, abs=0.15)


def test_a_pole_is_found_though_the_floor_after_it_peaks_and_rolls_off():
    device = FilteredDiode(pole=2.0, depth=500, bandwidth=1e8, quality=1.5)
    result = fit_sweep(device.computed(WIDEBAND))
    assert device.error_db(result) < 0.15
    assert codes(result) == {"roll_off", "too_few_biases"}


@pytest.mark.parametrize(("level", "bandwidth", "quality"), [(1e-22, 1e9, 0.01), (1e-20, 1e6, 2)])
def test_what_lies_beyond_the_white_floor_is_not_put_on_the_card(level, bandwidth, quality):
    device = FilteredDiode(level, 0.84, pole=1e15, bandwidth=bandwidth, quality=quality)
    sweep = device.computed(np.logspace(-1, 10, 1101))
    result = fit_sweep(sweep)
    assert result.for_card.parameters["EF"].value == pytest.approx(0.84, abs=0.005)
    assert result.for_card.level.value / device.level == pytest.approx(1, abs=0.03)
    assert "beyond_floor" in codes(result) & left_out(result, 1e8)
    assert fit_sweep(sweep, Choices(auto_mask=False)).band[1] == 1e10


def test_a_hump_on_the_slope_does_not_end_the_band():
    hump = 1 + 8 * np.exp(-(np.log(LINES / 200) ** 2) / 0.1)
    assert "beyond_floor" not in codes(fit_sweep(scaled(NMOS.sweep(seeded()), hump)))


def test_a_pole_that_cannot_be_fitted_is_refused_with_a_band_that_can():
    device = FilteredDiode(pole=1.5, depth=1000, bandwidth=300)
    sweep = device.computed(np.geomspace(0.01, 1e5, 141))
    with pytest.raises(InputError, match=r"faster than 1/f².* pole near 1\.\d Hz") as refusal:
        fit_sweep(sweep)
    assert device.error_db(fit_sweep(sweep, Choices(band=refusal.value.remedies[0].example))) < 0.3
