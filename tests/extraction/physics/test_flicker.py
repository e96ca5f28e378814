from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq

from extraction.physics import flicker
from extraction.physics.channel import (
    channel_between,
    channel_carrying,
    charge,
    saturation_charge,
    voltage,
)
from tests.extraction.physics.ladder import Ladder

CHARGES = st.floats(-4, 2.5).map(lambda exponent: 10**exponent)
LAMBDAS = st.floats(0, 0.5)
EXPONENTS = st.sampled_from([1, 2])


def channel(qs, qd, lambda_c, p):
    return channel_between(np.array(qs, float), np.array(qd, float), np.array(lambda_c, float), p)


def saturated(qs, lambda_c, p):
    return saturation_charge(np.array(qs, float), np.array(lambda_c, float), p)


def equation_10(qs, qd, lambda_c, p):
    """S_id by adaptive quadrature, up to a constant factor."""

    def along(integrand, i):
        def per_charge(q):
            slope = i / ((2 * q + 1) ** p - (lambda_c * i) ** p) ** (1 / p)
            return integrand(q, 1 + (lambda_c * slope) ** p) / slope

        return quad(per_charge, qd, qs, epsabs=0, epsrel=1e-11, limit=200)[0]

    most = min((qs - qd) * (qs + qd + 1) * 1.001, (2 * qd + 0.5) / max(lambda_c, 1e-30))
    i = brentq(lambda i: along(lambda q, w: 1, i) - 1, most * 1e-4, most, xtol=1e-300, rtol=1e-14)
    return i**2 * along(lambda q, w: (w / (2 * q + 1)) ** 2, i) / along(lambda q, w: w, i) ** 2


@pytest.mark.parametrize(
    ("p", "expected"),
    [(1, [0.908317, 0.653295, 0.465978, 0.324242]), (2, [0.997685, 0.953569, 0.854502, 0.695458])],
)
def test_check_values(p, expected):
    found = channel([1, 10, 10, 20], [0.5, 5, 5, 12], [0.1, 0.05, 0.1, 0.1], p)
    assert flicker.eta(found) == pytest.approx(expected, abs=5e-7)


@given(CHARGES, st.floats(0, 0.99), LAMBDAS, EXPONENTS)
def test_closed_forms_match_numerical_integration(qs, place, lambda_c, p):
    limit = float(saturated(qs, lambda_c, p))
    qd = limit + place * (qs - limit)
    found = channel(qs, qd, lambda_c, p)
    ratio = found.current**2 * found.flicker / equation_10(qs, qd, lambda_c, p)
    assert ratio == pytest.approx(1, rel=1e-9)


def test_p_1_is_equation_18_with_qd_below():
    qs, qd, lambda_c = 10, 5, 0.1
    i = (qs**2 + qs - qd**2 - qd) / (1 + lambda_c * (qs - qd))
    logarithm = np.log((qs + 0.5 - lambda_c * i / 2) / (qd + 0.5 - lambda_c * i / 2))
    found = channel(qs, qd, lambda_c, 1)
    assert found.length == pytest.approx(1.5)
    assert 4 * found.current**2 * found.flicker == pytest.approx(2 * i / 1.5**2 * logarithm)


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize(("vg", "vds"), [(0.4, 1.0), (0.7, 0.05), (1.5, 0.3), (1.5, 2.0)])
def test_density_in_amperes_matches_a_segmented_channel(p, vg, vds):
    device = replace(Ladder(), p=p)
    current, truth = device.noise(vg, vds)
    ut, cox, n = device.ut, device.cox, device.n
    ispec = 2 * n * device.mobility * cox * device.width / device.length * ut**2
    lambda_c = np.array(2 * ut / (device.critical_field * device.length))
    found = channel_carrying(np.array(current / ispec), np.array(vds / ut), lambda_c, p)
    area = device.width * device.length
    s_vfb = device.traps * flicker.flat_band_noise_per_trap(area, cox, 300, 1e10)
    assert s_vfb * found.flicker * (current / (n * ut)) ** 2 / truth == pytest.approx(1, rel=1e-3)
    gm = (found.gms - found.gmd) * ispec / (n * ut)
    assert gm / device.gm(vg, vds) == pytest.approx(1, rel=1e-3)


@settings(max_examples=20)
@given(CHARGES, LAMBDAS, EXPONENTS)
def test_limits(qs, lambda_c, p):
    ohmic = channel(qs, qs, lambda_c, p)
    assert flicker.eta(ohmic) == pytest.approx(1)
    assert ohmic.flicker / flicker.flat_band_flicker(ohmic) == pytest.approx(1)
    assert flicker.eta(channel(qs, 0, 0, p)) == pytest.approx(1)
    end = channel(qs, saturated(qs, lambda_c, p), lambda_c, p)
    assert lambda_c * end.current / 2 == pytest.approx(end.qd, rel=1e-9, abs=1e-200)


@settings(max_examples=15)
@given(CHARGES, st.floats(0.01, 200), LAMBDAS, EXPONENTS)
def test_the_current_gives_the_charges_back(qs, vds, lambda_c, p):
    qd = max(charge(voltage(qs) - vds), saturated(qs, lambda_c, p))
    current = channel(qs, qd, lambda_c, p).current
    found = channel_carrying(current, np.array(vds), np.array(lambda_c), p)
    assert found.qs == pytest.approx(qs, rel=1e-8)


def test_figure_2_flat_band_perturbation_reads_low_outside_the_ohmic_region():
    qs = np.array([[0.01], [1], [10], [40]])
    qd = qs * np.linspace(0, 0.99, 30)
    long = channel(qs, qd, 0, 1)
    ratio = long.flicker / flicker.flat_band_flicker(long)
    assert ratio == pytest.approx((qs + qd + 1) * np.log((qs + 0.5) / (qd + 0.5)) / (2 * (qs - qd)))
    assert np.all(ratio > 1)
    assert np.all(np.diff(ratio, axis=1) < 0)
    assert np.all(np.diff(ratio, axis=0) > 0)


def test_figure_2_langevin_noise_still_follows_gm_over_id_squared():
    long = channel(np.geomspace(1e-3, 30, 40), 0, 0, 1)
    logs = np.log([long.flicker, flicker.flat_band_flicker(long)])
    assert np.corrcoef(logs)[0, 1] > 0.999
    assert long.flicker[0] == pytest.approx(1, rel=0.01)


def in_saturation(measure, lambdas):
    qs, lambda_c = np.linspace(0.1, 40, 60), np.array(lambdas)[:, None]
    return [measure(channel(qs, saturated(qs, lambda_c, p), lambda_c, p)) for p in (1, 2)]


def test_figure_3_eta_in_saturation_falls_to_a_half_or_a_third_and_less_for_p_2():
    first, second = in_saturation(flicker.eta, [0.05, 0.1, 0.2])
    assert np.all(np.diff(first, axis=0) < 0)
    assert np.all(np.diff(first, axis=1) < 0)
    assert 2 < 1 / first[0, -1] < 3
    assert np.all(np.abs(np.log(second)) < -np.log(first))


def test_figure_3_a_constant_mobility_overestimates_the_noise_in_saturation():
    first, second = in_saturation(flicker.over_pinch_off, [0.01, 0.03, 0.1])
    for ratio in (first, second):
        assert np.all(np.diff(ratio, axis=0) < 0)
        assert np.all(np.diff(ratio, axis=1) < 0)
    assert np.all((first < second) & (second < 1))


def test_figure_4_eta_falls_with_the_drain_voltage_and_less_for_p_2():
    pinch_off = 40.0
    qs, etas = charge(pinch_off), []
    vdsat = pinch_off - voltage(saturated(qs, 0.1, 2))
    for p in (1, 2):
        qd = charge(pinch_off - vdsat * np.linspace(0, 0.8, 30))
        etas.append(flicker.eta(channel(qs, np.minimum(qd, qs), 0.1, p)))
        assert etas[-1][0] == pytest.approx(1)
        assert np.all(np.diff(etas[-1]) < 0)
    assert np.all(etas[0][1:] < etas[1][1:])
