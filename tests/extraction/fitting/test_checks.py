from dataclasses import replace

import numpy as np
import pytest

from extraction import Choices, InputError, NoFlickerError, Notice, fit_sweep
from tests.extraction.fitting.specimens import (
    NMOS,
    NPN,
    codes,
    lorentzian,
    scaled,
    seeded,
    with_points,
    with_spectra,
)
from tests.extraction.fitting.synthetic import LINES


def half_linear(point):
    return replace(point, bias=replace(point.bias, vds=0.05)) if point.bias.id > 2e-4 else point


SWEEPS = {
    "slope_suggests_units": lambda rng: with_spectra(
        NPN.sweep(rng), lambda one: replace(one, density=np.sqrt(one.density))
    ),
    "slope_suggests_drift": lambda rng: NPN.but(ef=2.0, level=1e-17).sweep(rng),
    "floor_too_low": lambda rng: scaled(NPN.sweep(rng), 1e-6),
    "floor_too_high": lambda rng: scaled(NPN.sweep(rng), 1e6),
    "power_law_misfit": lambda rng: NMOS.sweep(rng, lambda i, f, w: f / (1 + i / 5e-5) + w),
    "mixed_regions": lambda rng: with_points(NMOS.sweep(rng), half_linear),
    "bench_noise_suspected": lambda rng: NMOS.but(af=0.0).sweep(rng),
    "too_few_biases": lambda rng: NPN.but(currents=(1e-6, 1e-5)).sweep(rng),
    "narrow_bias_range": lambda rng: NPN.but(currents=(1e-6, 1.2e-6, 1.4e-6, 1.6e-6)).sweep(rng),
}


@pytest.mark.parametrize("code", SWEEPS)
def test_each_fault_is_named(code):
    assert code in codes(fit_sweep(SWEEPS[code](seeded())))


@pytest.mark.parametrize("specimen", [NPN, NMOS])
def test_a_sound_sweep_draws_no_warning(specimen):
    assert not fit_sweep(specimen.sweep(seeded())).warnings


def test_drift_on_top_of_flicker_noise_is_named_and_kept_out_of_kf():
    result = fit_sweep(
        NPN.but(averages=200).sweep(seeded(), lambda _, f, w: f * (1 + 8 / LINES) + w)
    )
    assert "slope_suggests_drift" in codes(result)
    assert result.parameters["EF"].value == pytest.approx(1, abs=0.02)


def test_one_bias_gives_ef_and_the_level_and_kf_with_af_fixed():
    specimen = NPN.but(currents=(5e-6,))
    result = fit_sweep(specimen.sweep())
    assert result.parameters["AF"].is_fixed
    assert "too_few_biases" in codes(result)
    assert (result.parameters["EF"].value, result.level.value / 1e-19) == pytest.approx(
        (1, 1), 1e-3
    )
    held = fit_sweep(specimen.sweep(), Choices(fixed={"AF": 1.8}))
    assert held.parameters["KF"].value / specimen.kf == pytest.approx(1, abs=1e-3)


def test_missing_geometry_is_asked_for_and_the_exponents_are_still_given():
    result = fit_sweep(replace(NMOS.sweep(), settings={"L": 1e-6}))
    assert set(result.parameters) == {"AF", "EF"}
    assert result.classic.kf is result.card.kf is None
    assert "KF needs TOX" in result.warnings[0].message


@pytest.mark.parametrize("seed", range(12))
def test_white_noise_is_refused(seed):
    specimen = NMOS.but(level=0.0, averages=[1, 8, 64][seed % 3])
    with pytest.raises(NoFlickerError, match="No 1/f noise"):
        fit_sweep(specimen.sweep(seeded(seed) if seed else None))


def test_flicker_noise_that_never_reaches_the_floor_is_doubted():
    faint = NMOS.but(level=3e-21, currents=(1e-5, 1.5e-5, 2e-5, 3e-5), averages=2000)
    assert "bench_noise_suspected" in codes(fit_sweep(faint.sweep(seeded())))


def test_zeros_are_refused():
    with pytest.raises(NoFlickerError, match="zero"):
        fit_sweep(scaled(NPN.sweep(), 0.0))


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        (Choices(band=(5e3, 6e3)), "too few lines remain in the band"),
        (Choices(excluded=range(6)), "No bias is left"),
        (Choices(excluded={9}), "no point 10"),
        (Choices(fixed={"AFF": 2}), "Did you mean AF"),
        (Choices(fixed={"KF": -1}), "KF is fixed at -1"),
        (Choices(model="bsim3"), "no model 'bsim3' for npn"),
    ],
)
def test_impossible_choices_are_explained(choices, words):
    with pytest.raises(InputError, match=words):
        fit_sweep(NPN.sweep(), choices)


def test_a_spectrum_that_falls_is_not_called_white():
    def resonant(current, flicker, white):
        x = LINES / 60
        return white * (1 + 100 / ((1 - x**2) ** 2 + (x / 3) ** 2))

    sweep = NMOS.but(currents=(1e-5,), mains=None).sweep(seeded(), resonant)
    with pytest.raises(NoFlickerError, match=r"falls [\d,]+-fold from \d+ Hz to"):
        fit_sweep(sweep)
    with pytest.raises(NoFlickerError, match=r"-fold .* It has steps"):
        fit_sweep(replace(sweep, notices=(Notice("telegraph_noise", "It has steps."),)))


def test_each_exponent_in_a_warning_says_which_law_it_is_of():
    def trapped(current, flicker, white):
        return flicker + white + lorentzian(NPN, current, 300, 10)

    result = fit_sweep(NPN.but(ef=1.7).sweep(seeded(), trapped))
    alone, whole = (law.parameters["EF"].value for law in (result, result.for_card))
    assert whole < 0.68 < 1.5 < alone
    assert not codes(result) & {"slope_suggests_units", "slope_suggests_drift"}
    words = f"EF is {whole:.3f} with the bumps counted in ({alone:.3f} for the 1/f noise alone)"
    assert any(words in notice.message for notice in result.warnings)
