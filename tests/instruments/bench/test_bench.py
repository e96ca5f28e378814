"""The drivers against the simulated bench, which shares no table with them."""

import sys
import time

import numpy as np
import pytest

from instruments.drivers.preamplifier import SENSITIVITIES
from instruments.errors import BenchError, InstrumentError
from instruments.interfaces import Acquisition
from simulators import Quirks
from tests.instruments.wiring import BIASES, apply_bias, output_volts, wired_bench

NO_PTY = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pty")
CONTRARY = Quirks.contrary()
# The two extremes cover the rest; these can undo each other when flipped together.
SINGLE_QUIRKS = (
    *("offset_sign", "signal_sign", "vernier_sets_sign", "keeps_level_while_off"),
    *("language_change_resets", "reset_leaves_language"),
)


def bias_read_and_turn_off(simulator, bench, device):
    """What every measurement does, judged by the simulator's true state."""
    method, level, _, volts = BIASES[device]
    with bench:
        bench.probe()
        apply_bias(bench, device)
        # The SR570 never answers, and on a busy computer a pty passes its last command on late.
        wanted, deadline = pytest.approx(volts, rel=2e-3), time.monotonic() + 5
        while (state := simulator.state())["output_volts"] != wanted:
            assert time.monotonic() < deadline, state
            time.sleep(0.01)
        forced = state["input_amps" if method == "force_current" else "input_volts"]
        assert forced == pytest.approx(level, rel=1e-3)
        assert bench.smu.read_voltage().value == pytest.approx(state["filter_volts"], rel=0.01)
        for sensitivity in (1e-3, 100e-6, 100e-6):
            bench.amplifier.set_sensitivity(sensitivity)
            current = output_volts(bench) * sensitivity - bench.amplifier.offset
            bench.amplifier.set_offset(-current)
        assert abs(current) == pytest.approx(abs(state["output_amps"]), rel=0.02)
    after, stress = simulator.state(), simulator.stress()
    assert not after["bias_on"]
    assert abs(after["filter_volts"]) < 0.02
    assert stress.order[-2:] == ("input off", "output off")
    assert stress.peak_output_volts < 1.01 * abs(volts)
    assert stress.largest_output_step < 0.26
    assert max(stress.reverse_output_volts, stress.reverse_input_volts) < 0.01


@pytest.mark.parametrize("quirks", [Quirks(), CONTRARY], ids=["usual", "contrary"])
@pytest.mark.parametrize(
    ("smu", "device"),
    [
        *(("4142B", device) for device in BIASES),
        ("4155A", "nmos"),
        ("4156A", "pnp"),
        ("4155B", "nmos"),
        ("4155C", "pmos"),
        ("4156B", "npn"),
        ("4156C", "pnp"),
    ],
)
def test_each_smu_and_polarity(smu, device, quirks):
    with wired_bench(device, smu=smu, channel=2, quirks=quirks) as (simulator, bench):
        bias_read_and_turn_off(simulator, bench, device)


@pytest.mark.parametrize("name", SINGLE_QUIRKS)
def test_each_unconfirmed_fact_alone(name):
    with wired_bench("pnp", smu="4156C", quirks=Quirks(**{name: getattr(CONTRARY, name)})) as pair:
        bias_read_and_turn_off(*pair, "pnp")


@pytest.mark.parametrize(
    ("smu", "link", "serial", "echo"),
    [
        ("4142B", "vxi11", "socket", True),
        ("4155A", "vxi11", "socket", True),
        ("4156C", "prologix", "socket", False),
        ("4155A", "prologix", "socket", True),
        pytest.param("4142B", "prologix-usb", "pty", True, marks=NO_PTY),
        pytest.param("4156C", "socket", "pty", False, marks=NO_PTY),
    ],
)
def test_each_link_with_the_meter(smu, link, serial, echo):
    quirks = Quirks(echo=echo, eoi_ends_command=False)
    with wired_bench("nmos", smu=smu, link=link, serial=serial, meter=True, quirks=quirks) as pair:
        bias_read_and_turn_off(*pair, "nmos")
        assert "34401A" in pair[1].identities["meter"]


@pytest.mark.parametrize(
    "link", ["socket", "vxi11", "prologix", pytest.param("prologix-usb", marks=NO_PTY)]
)
def test_a_resistors_noise_comes_through_each_link_in_a_long_reply(link):
    with (
        wired_bench("resistor", {"R": 10e3, "TEMP": 26.85, "HUM": 0}, link=link) as (_, bench),
        bench,
    ):
        bench.amplifier.set_sensitivity(1e-6)
        bench.amplifier.settle()
        trace = bench.analyzer.spectrum(Acquisition(1600.0, 1600, 0.01, averages=10))
    assert trace.frequency[[0, -1]].tolist() == [2, 1600]
    resistor, amplifier = 4 * 1.380649e-23 * 300 / 10e3, 600e-15**2
    level = np.mean(trace.density[trace.frequency > 400]) * 1e-12
    assert level == pytest.approx(resistor + amplifier, rel=0.15, abs=0)


def test_every_sensitivity_gives_a_known_input_back():
    """The true sensitivity is checked too, so that two wrong tables cannot cancel."""
    with wired_bench("open", meter=True) as (simulator, bench), bench:
        for sensitivity in SENSITIVITIES:
            bench.amplifier.set_sensitivity(sensitivity)
            bench.amplifier.settle()
            assert simulator.state()["sensitivity"] == sensitivity
            bench.amplifier.set_offset(2.5 * sensitivity)
            assert output_volts(bench) == pytest.approx(2.5, rel=0.02)
            bench.amplifier.set_offset(0)


@pytest.mark.parametrize("smu", ["4142B", "4155A", "4156C"])
def test_compliance_is_read(smu):
    with wired_bench("nmos", smu=smu) as (_, bench), bench:
        bench.smu.force_current(1e-3, 2.0)
        bench.wait(5)
        reading = bench.smu.read_voltage()
    assert reading.compliance
    assert reading.value == pytest.approx(2.0, rel=1e-3)


def test_an_overloaded_analyzer_gives_no_spectrum_and_then_measures_again():
    with wired_bench("open") as (_, bench), bench:
        bench.amplifier.set_offset(1e-3)
        assert bench.analyzer.spectrum(Acquisition(800.0, 100, 0.5, averages=20)).overloaded
        assert not bench.analyzer.spectrum(Acquisition(800.0, 100, 1.5, averages=2)).overloaded


def test_an_empty_slot_stops_before_anything_is_biased():
    with wired_bench(config={"smu": {"channel": 6}}) as (simulator, bench):
        with pytest.raises(InstrumentError, match=r"slot is empty.*SMU: 1, 2, 4\."):
            bench.open()
        assert not simulator.state()["bias_on"]


def test_a_simulated_benchs_speed_is_refused_once_an_address_is_a_real_one():
    with wired_bench(config={"meter": {"address": "GPIB0::22::INSTR"}}, meter=True) as (
        simulator,
        bench,
    ):
        with pytest.raises(BenchError, match="Set speed = 1"):
            bench.open()
        assert simulator.messages == []


def test_whatever_the_last_user_left_on_the_panel_is_undone():
    with wired_bench("open", meter=True) as (simulator, bench):
        for command in ("FLTT 1", "BLNK 1", "SUCM 1", "SUCV 30", "INVT 1", "IOLV 27", "IOON 1"):
            simulator.press(command)
        with bench:
            assert bench.probe().gain == pytest.approx(1, abs=0.01)
            assert output_volts(bench) == pytest.approx(0, abs=0.01)
