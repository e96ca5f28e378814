import json
import subprocess
import sys

import numpy as np
import pytest

from extraction import analyse_rtn, rtn_json
from tests.telegraph import draw, write_sweep


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    return write_sweep(tmp_path_factory.mktemp("rtn") / "pmos", 0.3, polarity=-1)


def test_a_gate_sweep_gives_each_trap_and_its_depth(cli, sweep, tmp_path):
    settings = "--set", "TOX=2n", "--set", "temperature=300K"
    ran = cli("rtn", sweep, *settings, "--json", "--plot", tmp_path / "traps.svg")
    document = json.loads(ran.out)
    assert (ran.status, document["warnings"]) == (0, [])
    for record in document["records"]:
        (trap,) = record["traps"]
        assert trap["step_A"]["value"] == pytest.approx(20e-9, rel=0.03)
        assert trap["tau_low_s"]["value"] == pytest.approx(2e-3, rel=0.25)
    (track,) = document["tracks"]
    assert 0.4e-9 < track["depth_m"]["low"] < 0.6e-9 < track["depth_m"]["high"] < 0.8e-9
    assert document == rtn_json(analyse_rtn(sweep, settings={"TOX": 2e-9, "temperature": "300K"}))
    assert "Dwell ratio" in (tmp_path / "traps.svg").read_text(encoding="utf-8")


def test_a_ratio_that_moves_the_wrong_way_has_no_depth(cli, sweep):
    ran = cli("rtn", sweep, "--invert")
    assert "(simulated data)" in ran.out and "Trap A stays high for longer" in ran.out
    assert "Depth / TOX" not in ran.out


def test_bare_volts_need_only_a_rate_and_a_unit(cli, tmp_path):
    np.save(path := tmp_path / "scope.npy", 0.01 * draw(1, [(1, 30, 20)], 4000))
    assert "sample_rate" in cli("rtn", path).err
    words = "rtn", path, "--set", "sample_rate=1k", "--unit", "noise=V", "--json"
    (volts,) = json.loads(cli(*words).out)["records"][0]["traps"]
    (amps,) = json.loads(cli(*words, "--set", "sensitivity=2u").out)["records"][0]["traps"]
    assert volts["step_A"] is None and volts["step_V"]["value"] == pytest.approx(0.01, rel=0.03)
    assert amps["step_A"]["value"] == pytest.approx(2e-8, rel=0.03)


def test_no_trap_is_a_result_and_no_record_is_an_error(cli, fixtures):
    ran = cli("rtn", fixtures / "files/scope.csv", "--json")
    assert (ran.status, json.loads(ran.out)["records"][0]["traps"]) == (0, [])
    assert "holds spectra" in cli("rtn", fixtures / "files/npn.csv").err
    assert "record_time" in cli("rtn", fixtures / "runs/npn").err


def test_fit_says_that_a_record_is_telegraph_noise(cli, sweep):
    ran = cli("fit", sweep / "bias2.csv", "--device", "pmos")
    said = " ".join((ran.out + ran.err).split())
    assert "holds telegraph noise" in said and "flickerbench rtn" in said


def test_other_work_does_not_wait_for_the_compiler(fixtures):
    script = (
        "import sys, app.cli.commands.rtn, extraction;"
        f"extraction.read_sweep({str(fixtures / 'files/scope.csv')!r}, device='nmos');"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=fixtures.parent).returncode == 0
