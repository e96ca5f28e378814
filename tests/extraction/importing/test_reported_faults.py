"""Plain tables that imitate public files which were once misread, each with its right answer."""

import json

import numpy as np
import pytest

from extraction import fit_rtn


@pytest.fixture
def fit(cli, shared, monkeypatch):
    """The JSON of a fit, or else the refusal."""
    monkeypatch.chdir(shared / "cases/files")

    def run(words):
        done = cli("fit", *words.split(), "--json")
        return done.err if done.status else json.loads(done.out)

    return run


def test_a_current_that_jumps_is_named_as_the_cause(fit):
    assert "jumps from 10 µA to 2 µA" in fit(
        "record_with_steps.csv --device nmos --set sample_rate=10"
    )


def test_a_bias_in_the_dc_floor_stops_no_others(fit):
    result = fit("svg_some_in_floor.csv idvg_noisy_floor.mdm --device nmos")
    (warning,) = (one["message"] for one in result["warnings"] if one["code"] == "bias_unused")
    assert [point["used"] for point in result["points"]] == [True] * 3
    assert "Vg = 100 mV: its current there is under 5 times the floor" in warning


def test_a_spectrum_behind_a_pole_is_fitted_below_it(fit):
    result = fit(
        "spectre_xy_wideband.csv --device diode --column frequency=1 --unit frequency=Hz "
        "--unit noise=A/rtHz --set Id=2m"
    )
    assert abs(result["level"]["value"] / 2e-18 - 1) < 0.03
    assert any("roll off above about 1.5 Hz" in one["message"] for one in result["warnings"])


def test_telegraph_noise_is_one_trap_over_its_flicker_noise(fit):
    result = fit(
        "rtn_two_level.txt --device nmos --set sample_rate=50k --unit noise=A --set Id=10u"
    )
    assert "telegraph_noise" in {one["code"] for one in result["warnings"]}
    (trap,) = result["points"][0]["traps"]
    level, ef, corner = result["level"], result["parameters"]["EF"], trap["corner_Hz"]
    assert 0.7e-17 < level["low"] < 2e-17 < level["high"] < 6e-17
    assert 0.85 < ef["low"] < 1 < ef["high"] < 1.15
    assert corner["low"] < 50e3 * (1 / 52 + 1 / 84) / 6.283 < corner["high"]


def test_the_dwells_of_that_trap_are_the_records_own(shared):
    """They are said to be near 52 and 84 samples, which 75 cycles give to 12 %.

    The noise has no mean, so the record's own says how long the trap was high: 30 % of the time.
    """
    samples = np.loadtxt(shared / "cases/files/rtn_two_level.txt")
    (trap,) = fit_rtn(samples, 1.0).traps
    high, low = trap.tau_high.value, trap.tau_low.value
    assert high / (high + low) == pytest.approx(samples.mean() / trap.step.value, abs=0.015)
    assert np.log([high, low]) == pytest.approx(np.log([52, 84]), abs=3 / np.sqrt(75))
