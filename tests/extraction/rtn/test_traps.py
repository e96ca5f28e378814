import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from extraction import InputError, fit_rtn
from extraction.rtn import markov
from tests.telegraph import draw

COUNT = 12_000


def found(samples, **options):
    return fit_rtn(10 + samples, 1.0, **options)


def codes(fit):
    return [notice.code for notice in fit.warnings]


def assert_near(traps, truths):
    """Within one and a half times each 95 % interval, which must itself be of some use."""
    assert len(traps) == len(truths)
    for trap, truth in zip(traps, truths, strict=True):
        for one, true in zip((trap.step, trap.tau_high, trap.tau_low), truth, strict=True):
            assert abs(np.log(one.value / true)) < 1.5 * np.log(one.high / one.value) < 0.6


@pytest.mark.parametrize(
    ("traps", "noise"),
    [
        ([(1, 40, 20)], {"pink": 0.3}),
        ([(1, 40, 20)], {"white": 0.7}),
        ([(1, 40, 20)], {"white": 0}),
        ([(1, 40, 20)], {"pink": 0.3, "mains": [(0.01234, 1.0), (0.03702, 0.3)]}),
        ([(1, 4, 2)], {}),
        ([(1, 40, 20)], {"low_pass": (4, 0.1), "white": 0.05}),
        ([(1, 100, 70), (0.4, 15, 25)], {"white": 0.08, "pink": 0.05}),
    ],
    ids=["flicker", "buried", "noiseless", "mains", "fast", "filtered", "two"],
)
def test_drawn_traps_are_recovered(traps, noise):
    assert_near(found(draw(1, traps, COUNT, **noise)).traps, traps)


def test_a_trap_is_found_behind_a_filter_far_below_the_sample_rate():
    traps = [(1, 300, 200)]
    samples = signal.lfilter([0.03], [1, -0.97], draw(0, traps, 40_000, white=0.5))
    assert_near(found(samples).traps, traps)


def test_gaussian_noise_has_no_trap_whatever_its_spectrum():
    white = np.random.default_rng(0).normal(size=COUNT)
    lorentzian = signal.lfilter([1], [1, -0.97], white)
    flickers = [draw(seed, [], COUNT, pink=1, exponent=1 + seed / 10) for seed in range(8)]
    hum = draw(0, [], COUNT, mains=[(0.005, 2)])
    for samples in (white, lorentzian, hum, np.round(flickers[0] * 1.5), *flickers):
        assert not found(samples).traps


def test_high_is_the_larger_magnitude():
    samples = draw(2, [(1, 60, 15)], 6000)
    (plain,) = fit_rtn(1e-6 + 1e-9 * samples, 1e3).traps
    (pmos,) = fit_rtn(-1e-6 - 1e-9 * samples, 1e3).traps
    assert pmos.tau_high.value == pytest.approx(plain.tau_high.value, rel=1e-3)
    assert (plain.step.value, plain.tau_high.value) == pytest.approx((1e-9, 0.06), rel=0.25)
    coupled = samples.mean() - samples
    assert codes(fit_rtn(coupled, 1e3)) == ["polarity_assumed"]
    (swapped,) = fit_rtn(coupled, 1e3, invert=True).traps
    assert swapped.tau_high.value == pytest.approx(plain.tau_high.value, rel=1e-3)


def test_the_lorentzian_is_the_records_own_spectrum():
    samples = draw(3, [(1, 30, 10)], COUNT, white=0.01)
    frequency, density = (row[2:20] for row in signal.welch(samples, nperseg=256))
    (trap,) = found(samples).traps
    assert np.mean(density / trap.density(frequency)) == pytest.approx(1, abs=0.1)


def test_a_record_that_does_not_suit_its_trap_says_what_to_measure():
    short = found(draw(4, [(1, 200, 200)], 3000, white=0.1))
    assert codes(short) == ["record_too_short"] and "record for" in short.warnings[0].message
    once = found(draw(4, [], 3000) + 3 * (np.arange(3000) > 1700))
    assert not once.traps and "only once" in once.warnings[0].message
    slow = found(draw(4, [(1, 0.2, 0.3)], 3000, white=0.1))
    assert not slow.traps and codes(slow) == ["record_too_slow"]
    assert "sample at" in slow.warnings[0].message


def test_a_trap_left_over_is_told_of():
    fit = found(draw(1, [(1, 100, 70), (0.4, 15, 25)], 4000, white=0.05), most_traps=1)
    assert "more_traps" in codes(fit)


def test_the_slopes_are_those_of_the_likelihood():
    samples = draw(5, [(1, 30, 20), (0.5, 9, 12)], 600, pink=0.3)
    model = markov.TrapModel.of_background(samples).with_traps([0, -3, -3.3, -0.7, -2, -2.4])
    model = model.with_slow_edges(1.0)

    def at(values):
        return markov.evaluate(samples, markov.TrapModel(values)).log_likelihood

    nudges = 1e-6 * np.eye(model.values.size)
    slopes = [(at(model.values + nudge) - at(model.values - nudge)) / 2e-6 for nudge in nudges]
    assert markov.evaluate(samples, model).scores.sum(axis=0) == pytest.approx(slopes, 1e-3, 1e-3)


@settings(max_examples=12)
@given(st.lists(st.sampled_from([0.0, 1.0, -3.0, 1e6]), min_size=1, max_size=6), st.integers(0, 9))
def test_odd_records_give_finite_answers(levels, seed):
    rng = np.random.default_rng(seed)
    samples = np.resize(np.repeat(levels, rng.integers(1, 90, len(levels))), 200)
    for trap in fit_rtn(samples + rng.normal(size=200) * (seed % 2), 1.0).traps:
        for estimate in (trap.step, trap.tau_high, trap.tau_low):
            assert 0 < estimate.low <= estimate.value <= estimate.high < np.inf


@pytest.mark.parametrize(
    ("samples", "rate", "words"),
    [
        (np.ones(20), 1, "128 or more"),
        (np.ones((200, 2)), 1, "one row"),
        (np.full(200, np.nan), 1, "finite"),
        (np.ones(200), 0, "sample_rate"),
    ],
)
def test_bad_arguments_are_refused_by_name(samples, rate, words):
    with pytest.raises(InputError, match=words):
        fit_rtn(samples, rate)


def test_unclear_switches_do_not_add_up_to_a_second_trap_in_a_long_record():
    record = draw([3, 8], [(1, 100, 50)], pink=0.6)
    assert_near(found(record, most_traps=2).traps, [(1, 100, 50)])
