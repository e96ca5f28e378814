import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from extraction.lots.spread import find_outliers, spread


def test_intervals_agree_with_the_tables():
    found = spread([1, 2, 3, 4, 5])
    sigma = 2.5**0.5
    assert (found.mean.value, found.sigma.value) == pytest.approx((3, sigma))
    assert found.mean.high - 3 == pytest.approx(2.776 * sigma / 5**0.5, rel=1e-3)  # t, 4 degrees
    assert found.sigma.low == pytest.approx(sigma * (4 / 11.143) ** 0.5, rel=1e-3)  # χ², 4 degrees
    assert found.sigma.high == pytest.approx(sigma * (4 / 0.4844) ** 0.5, rel=1e-3)


def test_two_values_give_no_sigma_and_equal_values_give_zero():
    assert spread([1, 3]).sigma is None
    assert spread([1, 3]).mean.value == 2
    assert spread([0.1] * 7).sigma.value == 0


def test_outliers_cannot_hide_each_other():
    values = [*np.random.default_rng(1).normal(0, 1, 20), 9.0, 9.1, 9.2, -8.0]
    found = find_outliers(values, 0.0)
    assert sorted(found) == [20, 21, 22, 23]
    assert found[23] == pytest.approx(-8 - np.mean(values[:20]))


def test_the_limit_is_that_of_grubbs():
    """For ten values at 1 %, both sides, the tables give G = 2.482."""
    others = [-1.5, -1, -0.5, -0.2, 0, 0.2, 0.5, 1, 1.5]
    for last in np.arange(3, 8, 0.1):
        values = np.array([*others, last])
        g = (last - values.mean()) / values.std(ddof=1)
        assert bool(find_outliers(values, 0.0)) == (g > 2.482)


@pytest.mark.parametrize("count", [5, 12, 40])
def test_a_normal_sample_seldom_raises_an_alarm(count):
    samples = np.random.default_rng(count).normal(size=(600, count))
    assert np.mean([bool(find_outliers(sample, 0.0)) for sample in samples]) < 0.025


def test_a_tiny_difference_is_no_outlier():
    assert find_outliers([0, 0, 0, 0, 0, 0.5], 1.0) == {}
    assert find_outliers([0, 0, 0, 0, 0, 1.5], 1.0) == {5: 1.5}


@given(st.lists(st.integers(-1000, 1000), min_size=3, max_size=30), st.integers(-300, 0))
def test_a_change_of_unit_moves_only_the_mean(values, shift_db):
    plain, shifted = spread(values), spread([value + shift_db for value in values])
    assert shifted.mean.value == pytest.approx(plain.mean.value + shift_db, abs=1e-9)
    assert shifted.sigma == plain.sigma
