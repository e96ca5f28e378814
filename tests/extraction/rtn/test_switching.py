"""`fit` on records of telegraph noise: the trap, the 1/f noise under it, and the card."""

import numpy as np
import pytest
from scipy import signal

from extraction import Choices, ImportMapping, fit_rtn, fit_sweep, read_sweep
from extraction.rtn.switching import find_switching
from tests.telegraph import amperes, draw

RATE, TRAP = 50e3, (30e-9, 52, 84)
CORNER = RATE * (1 / 52 + 1 / 84) / (2 * np.pi)


def read(folder, samples, unit="A", **settings):
    np.save(folder / "record.npy", samples)
    settings |= {"sample_rate": RATE, "Id": 1e-5}
    mapping = ImportMapping(units={"noise": unit})
    return read_sweep(folder / "record.npy", device="nmos", settings=settings, mapping=mapping)


def holds(estimate, truth):
    return estimate.low < truth < estimate.high


def codes(result):
    return {notice.code for notice in result.warnings}


def power(point, density):
    return np.trapezoid(density[point.kept], point.frequency[point.kept])


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    return read(tmp_path_factory.mktemp("record"), amperes(1, [TRAP]))


def test_the_trap_is_listed_and_the_flicker_noise_is_what_lies_under_it(sweep):
    result = fit_sweep(sweep)
    (trap,) = result.points[0].traps
    assert holds(trap.corner, CORNER)
    assert trap.plateau == pytest.approx(
        4 * 30e-9**2 * (52 * 84) ** 2 / 136**3 / RATE, rel=0.3, abs=0
    )
    assert holds(result.level, 2e-17) and result.level.high < 6 * result.level.low
    assert holds(result.parameters["EF"], 1)
    assert {"telegraph_noise", "trap"} <= codes(result)
    (timed,) = fit_rtn(1e-5 + amperes(1, [TRAP]), 1).traps
    assert holds(timed.tau_high, 52) and holds(timed.tau_low, 84)


def test_the_card_holds_the_traps_power_unless_it_is_left_out(sweep):
    result = fit_sweep(sweep)
    (point,) = result.for_card.points
    assert point.measured == pytest.approx(sweep.points[0].spectra[0].density, rel=1e-9, abs=0)
    assert power(point, point.model) / power(point, point.measured) == pytest.approx(1, abs=0.1)
    alone = fit_sweep(sweep, Choices(flicker_only=True))
    assert alone.card.level == result.level
    (point,) = alone.points
    assert power(point, point.under_traps) / power(point, point.flicker + point.white) < 1.1


def test_with_no_traps_the_spectrum_is_fitted_as_measured(sweep):
    result = fit_sweep(sweep, Choices(traps=False))
    assert not result.points[0].traps and result.parameters["EF"].low > 1.2


def test_flicker_noise_far_under_a_trap_is_found_in_volts_behind_a_filter(tmp_path):
    fine = amperes(2, [(30e-9, 400, 600)], 80_000, level=1e-18, white=2e-9, rate=4 * RATE)
    volts = -1e6 * signal.sosfilt(signal.butter(4, 10e3, fs=4 * RATE, output="sos"), fine)[::4]
    result = fit_sweep(read(tmp_path, volts, "V", sensitivity=1e-6))
    assert holds(result.level, 1e-18) and result.level.high < 10 * result.level.low
    assert result.points[0].traps[0].plateau == pytest.approx(1.04e-18, rel=0.4, abs=0)


def test_a_trap_with_no_flicker_noise_under_it_stays_in_the_card_and_says_so(tmp_path):
    result = fit_sweep(read(tmp_path, amperes(3, [TRAP], level=0)))
    assert "no_flicker_under_trap" in codes(result)
    assert result.card.ef > 1.5


def test_a_sweep_keeps_its_law_whichever_biases_show_a_trap(tmp_path):
    """At the third bias there is no 1/f noise, but the card must count its trap."""
    biases = [
        (1, [], 2e-17),
        (2, [TRAP], 2e-17),
        (3, [TRAP], 0),
        (4, [], 2e-17),
        (8, [TRAP], 2e-17),
    ]
    for index, (current, traps, level) in enumerate(biases):
        samples = current * (1e-6 + amperes(index, traps, level=level) / 10)
        head = "time (s),Id (A)"
        rows = np.column_stack([np.arange(samples.size) / RATE, samples])
        np.savetxt(tmp_path / f"{index}.csv", rows, "%.9g", ",", header=head, comments="")
    result = fit_sweep(read_sweep(tmp_path, device="nmos"))
    assert [len(point.traps) for point in result.points] == [0, 1, 1, 0, 1]
    assert all(point.used and point.s_1hz for point in result.for_card.points)
    assert result.parameters["AF"].value == pytest.approx(2, abs=0.06)
    assert holds(result.parameters["EF"], 1)


def test_a_trap_in_strong_white_noise_is_looked_for():
    assert find_switching(draw(0, [(1, 52, 84)], 20_000, white=1, pink=0.2), RATE, "A")


@pytest.mark.parametrize("noise", [{}, {"mains": [(0.001, 20), (0.003, 3)]}, {"exponent": 2}])
def test_gaussian_noise_and_hum_are_spared_the_search(noise, monkeypatch):
    monkeypatch.setattr("extraction.rtn.record_fit.fit_record", None)
    for seed in range(5):
        assert find_switching(draw(seed, [], 10_000, pink=1, **noise), RATE, "A") is None
