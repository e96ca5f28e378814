"""The trend under a spectrum's lines follows a filter, but not the analyzer's leakage."""

import numpy as np

from extraction.spectra.spurs import find_outliers

FREQUENCY = 0.25 * np.arange(2, 401)
SCATTER = np.random.default_rng(0).gamma(400, 1 / 400, FREQUENCY.size)


def trend_of(density):
    found = find_outliers(FREQUENCY, np.log(density * SCATTER)[None], np.array([0.05]))
    return np.exp(found.trend[0])


def test_the_trend_stays_smooth_beside_leakage():
    density = 1 / FREQUENCY + 0.01
    density[:4] *= [300, 20, 3, 1.5]
    assert np.abs(np.diff(np.log(trend_of(density)[20:]), 2)).max() < 0.01


def test_the_trend_follows_a_filter_down_to_its_floor():
    density = 1 / FREQUENCY / (1 + (FREQUENCY / 8) ** 4) + 1e-4
    assert np.abs(np.log(trend_of(density) / density)).max() < 0.2
