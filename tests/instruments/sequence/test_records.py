"""Gap-free time records: stored raw, true in amperes, and standing in for the spans' averaging."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from extraction.core.errors import Notice
from extraction.runs.manifest import read_manifest
from extraction.runs.read import read_run
from extraction.runs.records import read_records
from instruments import Outcome
from instruments.drivers import hp35670a
from instruments.plan.duration import averaging_seconds
from instruments.plan.plan import PlanError
from simulators.circuit.devices import TrappedMos
from simulators.circuit.traps import ActiveTraps
from simulators.quirks import Quirks
from tests.instruments.trial import TOLERANCE, Listener, errors, short_simulation

RECORDED = {"record_time": 13}


@pytest.mark.parametrize("link", ["socket", "prologix", "vxi11"])
def test_a_record_gives_true_spectra_although_time_data_is_5_percent_off(link, tmp_path):
    quirks = Quirks(dc_gain_error=0.05)
    with short_simulation("nmos", 1, RECORDED, link=link, quirks=quirks) as simulation:
        simulation.measure(tmp_path, on_event=(heard := Listener()))
    assert "retry" not in heard.codes
    (point,) = read_manifest(tmp_path).points
    assert [one.record_file for one in point.spectra] == [point.record.file]
    assert abs(point.record.time_gain - 1) > 0.02
    assert errors(simulation, tmp_path) == pytest.approx({0: 0}, abs=0.03)
    (record,) = read_records(tmp_path)
    assert (record.amps.size, record.sample_rate) == (52 * 1024, 4096)
    assert "telegraph_noise" not in {notice.code for notice in read_run(tmp_path).notices}
    hertz, density = (each[2:400] for each in signal.welch(record.amps, 4096, nperseg=1024))
    level = simulation.level(record.amps.mean())
    assert np.median(density * hertz) == pytest.approx(level, rel=0.05)


@pytest.mark.parametrize("device", ["nmos", "pmos"])
def test_a_filled_trap_lowers_the_recorded_current(device, tmp_path, monkeypatch):
    trap = ActiveTraps(*(np.array([x]) for x in (0, 2e-4, 10.0, 40.0, 0.1)))
    monkeypatch.setattr(TrappedMos, "active", lambda self, gate: trap)
    with short_simulation(device, 1, RECORDED | {"NT": 1e17, "HUM": 0}) as simulation:
        simulation.measure(tmp_path)
    (record,) = read_records(tmp_path)
    gm = simulation.hardware.truth.operating_point(record.bias.vg, 2).gain
    is_low = record.amps < np.mean(np.percentile(record.amps, [1, 99]))
    step = np.median(record.amps[~is_low]) - np.median(record.amps[is_low])
    assert step == pytest.approx(gm * 2e-4, rel=0.02)
    assert is_low.mean() == pytest.approx(0.2, abs=0.07)
    if device == "nmos":
        assert "telegraph_noise" in {notice.code for notice in read_run(tmp_path).notices}


def test_one_record_takes_the_place_of_every_span_that_it_holds(tmp_path):
    settings = {
        "spans": "6400 1600 400 100",
        "averages": 30,
        "record_span": 1600,
        "record_time": 33,
    }
    with short_simulation("nmos", 1, settings) as simulation:
        simulation.measure(tmp_path)
    (point,) = read_manifest(tmp_path).points
    from_record = {one.span_Hz: bool(one.record_file) for one in point.spectra}
    assert from_record == {6400: False, 1600: True, 400: True, 100: True}
    sweep = read_run(tmp_path).points[0]
    level = simulation.level(sweep.bias.id)
    for spectrum in sweep.spectra[1:]:
        assert np.median(spectrum.density * spectrum.frequency) == pytest.approx(level, rel=0.08)
    without = replace(simulation.plan, record_time=None, record_span=None)
    assert averaging_seconds(simulation.plan) < averaging_seconds(without)


@pytest.mark.parametrize(
    ("fault", "target"), [("passing_overload", None), ("power_cycle", "analyzer")]
)
def test_a_fault_during_a_capture_costs_only_that_capture(fault, target, tmp_path):
    with short_simulation("nmos", 1, RECORDED, timeout=1.5) as simulation:
        hardware, clock = simulation.hardware, simulation.clock
        heard = Listener("Capturing", 0, lambda: hardware.inject(fault, target, at=clock.now() + 5))
        assert simulation.measure(tmp_path, on_event=heard) is Outcome.COMPLETE
    assert heard.codes == {"retry"}
    assert len(list((tmp_path / "records").iterdir())) == 1
    assert errors(simulation, tmp_path) == pytest.approx({0: 0}, abs=TOLERANCE)


def test_a_record_that_the_replay_does_not_confirm_gives_no_spectra(tmp_path, monkeypatch):
    fetch = hp35670a.Hp35670a._fetch
    drooping = lambda *given: np.convolve(fetch(*given), [0.9, 0.1], "same")  # noqa: E731
    monkeypatch.setattr(hp35670a.Hp35670a, "_fetch", drooping)
    with short_simulation("nmos", 1, RECORDED) as simulation:
        simulation.measure(tmp_path, on_event=(heard := Listener()))
    assert heard.codes == {"uncalibrated_record"}
    assert [one.record_file for one in read_manifest(tmp_path).points[0].spectra] == [None]
    assert errors(simulation, tmp_path) == pytest.approx({0: 0}, abs=TOLERANCE)


def test_a_damaged_record_is_named_and_resuming_measures_it_again(tmp_path):
    with short_simulation("nmos", 1, RECORDED) as simulation:
        simulation.measure(tmp_path)
        (file,) = (tmp_path / "records").iterdir()
        file.write_bytes(file.read_bytes()[:-100])
        (lost,) = read_records(tmp_path)
        assert isinstance(lost, Notice)
        assert file.name in lost.message
        assert len(read_run(tmp_path).points) == 1
        simulation.measure(tmp_path, resume=True)
    assert [record.amps.size for record in read_records(tmp_path)] == [52 * 1024]


def test_a_record_longer_than_the_analyzers_memory_is_refused_in_the_plan():
    with pytest.raises(PlanError, match=r"record_time: the analyzer holds 225 s of a 1\.6 kHz"):
        short_simulation("nmos", 1, {"record_time": 226})
