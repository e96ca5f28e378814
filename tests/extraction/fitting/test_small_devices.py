"""Devices that are a sum of traps, real bumps, and spectra that cannot be one device's."""

from dataclasses import replace

import numpy as np
import pytest

from extraction import (
    Choices,
    fit_sweep,
    read_sweep,
    result_json,
)
from tests.extraction.fitting.specimens import (
    NMOS,
    NPN,
    codes,
    left_out,
    lorentzian,
    scaled,
    seeded,
)
from tests.extraction.fitting.synthetic import CHARGE, LINES
from tests.extraction.fitting.trapped import TrappedDevice


@pytest.mark.parametrize("per_decade", [3, 30, 300])
def test_the_card_has_the_devices_noise_power(per_decade):
    for seed in range(4):
        rng = seeded([seed, per_decade])
        device = TrappedDevice.drawn(rng, per_decade)
        result = fit_sweep(device.sweep(rng))
        card = result.card
        assert np.abs(device.error_db(card.kf, card.af, card.ef, result.band)).max() < 0.5
        assert per_decade < 300 or "trap" not in codes(result)


def test_a_distinct_trap_is_in_the_card_unless_the_user_leaves_it_out():
    rng = seeded()
    many = TrappedDevice.drawn(rng, 300)
    device = many.plus(corner=90.0, power=6e-9)
    sweep = device.sweep(rng)
    result, alone = fit_sweep(sweep), fit_sweep(sweep, Choices(flicker_only=True))
    assert result.parameters == alone.parameters
    assert result.parameters["FB"].value == pytest.approx(90, rel=0.1)
    for truth, card in ((device, result.card), (many, alone.card)):
        assert np.abs(truth.error_db(card.kf, card.af, card.ef, result.band)).max() < 0.4
    added = 10 * np.log10(device.power(2, 1600) / many.power(2, 1600))[0]
    assert result_json(result)["card"]["bumps_dB"] == pytest.approx(added, abs=0.3)
    assert result.for_card.parameters["KF"].value == result.card.kf != alone.card.kf
    assert alone.card.estimates["KF"] == alone.parameters["KF"]


def test_without_bumps_the_card_is_the_fit():
    result = fit_sweep(NMOS.sweep(seeded()))
    assert result.for_card is result
    assert (result.card.estimates, result.card.level) == (result.parameters, result.level)


def test_one_trap_with_no_flicker_noise_under_it_still_gives_a_card():
    device = TrappedDevice(np.full((6, 1), 40.0), np.array([1e-8]))
    result = fit_sweep(device.sweep(seeded(), floor=0.0))
    card = result.card
    assert np.abs(device.error_db(card.kf, card.af, card.ef, result.band)).max() < 0.5


@pytest.fixture(scope="module")
def hbt(shared):
    return read_sweep(shared / "real/hbt/npn13g2_nx8_sib_spectra.csv", device="npn")


def test_a_bump_at_the_top_of_the_band_is_no_white_floor(hbt):
    result = fit_sweep(hbt, Choices(band=(0, 1000)))
    for point in (*result.points, *result.for_card.points):
        assert point.white < 3 * 2 * CHARGE * point.current
        assert point.white_assumed
    assert not [one for one in result.exclusions if one.code == "spur"]


def test_a_smooth_bump_is_not_masked_but_a_tone_as_high_is():
    specimen = NPN.but(mains=None, averages=2000)
    bump, tone = (1 + 0.6 * np.exp(-(((LINES - 710) / width) ** 2)) for width in (12, 2))
    assert not left_out(fit_sweep(scaled(specimen.sweep(seeded()), bump)), 710)
    assert left_out(fit_sweep(scaled(specimen.sweep(seeded()), tone)), 710) == {"spur"}


def together(one, other, merged):
    if not merged:
        return replace(one, points=one.points + other.points)
    pairs = zip(one.points, other.points, strict=True)
    return replace(one, points=[replace(a, spectra=a.spectra + b.spectra) for a, b in pairs])


@pytest.mark.parametrize("merged", [True, False])
def test_two_dies_opened_together_are_named_and_both_lie_in_the_intervals(merged):
    rng, dies = seeded(), (NMOS, NMOS.but(level=4 * NMOS.level, af=1.25))
    result = fit_sweep(together(*(die.sweep(rng) for die in dies), merged))
    assert "spectra_disagree" in codes(result)
    assert result.scatter_db > 1
    for found, level in (
        (result.parameters, result.level),
        (result.card.estimates, result.card.level),
    ):
        for die in dies:
            assert level.low < die.level < level.high
            for name, value in {"KF": die.kf, "AF": die.af}.items():
                assert found[name].low < value < found[name].high


@pytest.mark.parametrize("merged", [True, False])
@pytest.mark.parametrize("averages", [2, 100])
def test_repeats_of_one_device_agree(merged, averages):
    def shape(current, flicker, white):
        return flicker + white + lorentzian(NMOS, current, 50, 0.05)

    rng, specimen = seeded(), NMOS.but(averages=averages)
    repeats = together(specimen.sweep(rng, shape), specimen.sweep(rng, shape), merged)
    assert "spectra_disagree" not in codes(fit_sweep(repeats))
