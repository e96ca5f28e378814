"""The measuring commands, with real processes where signals and pipes matter."""

import json
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace

import pytest

from app.demo.simulation import Simulation
from extraction.core.choices import Choices, save_choices
from extraction.runs.manifest import read_manifest
from extraction.runs.read import read_run
from extraction.runs.wafer import read_wafer
from instruments import load_bench, load_plan
from instruments.bench.config import save_bench
from instruments.plan.file import save_plan
from instruments.sequence.measurement import check_plan
from tests.app.report.quick import skip_plots
from tests.instruments import windows
from tests.instruments.sequence.test_wafer import SOUND, assert_right_and_safe, wafer_simulation
from tests.instruments.trial import TOLERANCE, errors, short_simulation, spectra

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def wait_for(condition, child, pause=0.03):
    deadline = time.monotonic() + 120
    while not condition():
        assert child.poll() is None and time.monotonic() < deadline
        time.sleep(pause)


@contextmanager
def started(*words):
    command = [sys.executable, "-m", "app", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    with subprocess.Popen(command, encoding="utf-8", errors="replace", **pipes) as child:
        try:
            yield child
        finally:
            child.kill()


def files_for(simulation, folder, **changes):
    """The words that follow `measure`."""
    save_plan(replace(simulation.plan, **changes), folder / "plan.toml")
    save_bench(simulation.bench, folder / "bench.toml")
    return folder / "plan.toml", "--bench", folder / "bench.toml", "--out", folder / "run"


@pytest.mark.system
def test_demo_finds_the_values_that_were_set_and_replay_gives_the_same(cli, tmp_path):
    settings = ("--set", "KF=3e-25", "--set", "af=1.3", "--set", "EF=1.15", "--set", "L=2u")
    done = cli("demo", "--device", "pmos", *settings, "--seed", 3, "--out", tmp_path, "--json")
    live = json.loads(done.out)
    kf, af, ef = (live["parameters"][name]["value"] for name in ("KF", "AF", "EF"))
    assert (done.status, done.err, live["warnings"]) == (0, "", [])
    assert (af, ef) == (pytest.approx(1.3, abs=0.03), pytest.approx(1.15, abs=0.02))
    middle = live["level"]["current_A"]
    assert kf * middle**af / (3e-25 * middle**1.3) == pytest.approx(1, abs=0.05)
    true = 3e-25 * middle**1.3 / (3.453e-11 / 7.5e-9 * 2e-6**2)
    assert live.pop("truth")["level"] / true == pytest.approx(1)
    del live["bench_seconds"]
    assert json.loads(cli("replay", tmp_path, "--json").out) == live
    assert json.loads(cli("fit", tmp_path, "--json").out) == live


def test_demo_compares_the_card_of_a_die_with_traps_at_each_bias(cli):
    die = ("--set", "NT=1e17", "--set", "spans=1600", "--set", "averages=20")
    done = cli("demo", "--device", "nmos", *die, "--seed", 3)
    rows = done.out.split("Simulated die")[1].split("\n\n")[0].splitlines()[1:]
    errors = [float(row.split()[-1]) for row in rows]
    assert len(errors) == 6
    assert abs(sum(errors) / 6) < 0.5


def test_demo_prints_the_truth_beside_the_result(cli):
    done = cli("demo", "--set", "spans=1600", "--set", "averages=100", "--set", "m=4")
    rows = [line.split() for line in done.out.split("Simulated device")[1].splitlines()[1:4]]
    assert [(row[0], row[2]) for row in rows] == [
        ("KF", "2.00e-10"),
        ("AF", "1.800"),
        ("EF", "1.000"),
    ]
    assert float(rows[0][1]) * 1e-6 ** float(rows[1][1]) / (2e-10 * 1e-6**1.8) == pytest.approx(
        1, abs=0.2
    )


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["--device", "triode"], "Choose from npn"),
        (["--set", "KFF=1"], "Did you mean KF?"),
        (["--set", "KF=abc"], "not a number"),
        (["--set", "AF=-1"], "cannot be simulated"),
        (["--set", "W=1u"], "has no setting"),
        (["--set", "averages=0"], "averages: 0 is outside 1 to"),
        (["--seed", "-1"], "seed"),
    ],
)
def test_a_bad_simulated_device_is_refused(cli, words, advice):
    done = cli("demo", *words)
    assert (done.status, done.out) == (2, "")
    assert advice in done.err


@pytest.mark.parametrize(
    ("device", "settings"),
    [
        ("npn", {"KF": 1e-15, "BF": 900}),
        ("pnp", {"KF": 1e-9, "AF": 1, "BF": 8}),
        ("nmos", {"W": "500u", "L": "0.2u"}),
        ("pmos", {"W": "0.5u", "L": "10u", "KF": 1e-29}),
    ],
)
def test_the_simulated_plan_suits_an_unusual_device(device, settings):
    with Simulation(device, settings, speed=50) as simulation:
        plan, truth = simulation.plan, simulation.hardware.truth
    check_plan(plan, simulation.bench)
    currents = [truth.operating_point(drive, 2).output_amps for drive in plan.drives]
    assert min(currents) > 1e-7
    assert 5 * min(currents) < max(currents) < 4e-3
    assert plan.lines / plan.spans[-1] < plan.time_per_point / 5


@pytest.mark.system
def test_simulate_serves_a_bench_that_measure_can_use(cli, tmp_path):
    plan, bench, run = tmp_path / "plan.toml", tmp_path / "bench.toml", tmp_path / "run"
    plan.write_text("# my edits")
    options = ("--device", "pnp", "--smu", "4156b", "--speed", "5k", "--set", "AF=1.5")
    with started("simulate", "--write", tmp_path, *options) as server:
        wait_for(bench.exists, server)
        assert "A simulation is using" in cli("simulate", "--write", tmp_path).err
        assert load_bench(bench).speed == 5000
        save_plan(
            replace(load_plan(plan), drives=load_plan(plan).drives[::5], precision=0.01), plan
        )
        seen = cli("preview", plan, "--bench", bench, "--json", "--plot", tmp_path / "dc.svg")
        done = cli("measure", plan, "--bench", bench, "--out", run, "--json")
        state = tmp_path / "state.json"
        wait_for(lambda: not json.loads(state.read_text())["bias_on"], server)
    assert done.status == 0
    assert json.loads(done.out)["parameters"]["AF"]["value"] == pytest.approx(1.5, abs=0.03)
    assert "1 of 2 biases done, about" in done.err
    previewed = [point["ic"] for point in json.loads(seen.out)["planned"]]
    measured = [point.bias.ic for point in read_run(run).points]
    assert previewed == pytest.approx(measured, rel=0.01)
    assert "Gummel" in (tmp_path / "dc.svg").read_text(encoding="utf-8")
    assert (tmp_path / "plan.old.toml").read_text() == "# my edits"


def test_init_and_simulate_leave_a_real_bench_file_alone(cli, tmp_path):
    assert cli("init", tmp_path, "--device", "nmos").status == 0
    written = (tmp_path / "bench.toml").read_bytes()
    assert cli("init", tmp_path, "--device", "npn").status == 2
    assert cli("simulate", "--write", tmp_path).status == 2
    assert (tmp_path / "bench.toml").read_bytes() == written
    assert load_plan(tmp_path / "plan.toml").device == "nmos"


def test_a_bad_plan_touches_no_instrument_and_an_absent_one_is_named(cli, tmp_path):
    with short_simulation(speed=1000) as simulation:
        done = cli("measure", *files_for(simulation, tmp_path, max_input_voltage=0.6))
        assert done.status == 2
        assert re.search(r"plan\.toml, line \d+: ib has", done.err)
        assert not simulation.hardware.messages
        assert not (tmp_path / "run").exists()
        simulation.hardware.inject("dropped_link", "analyzer", duration=1e9)
        done = cli("measure", *files_for(simulation, tmp_path), "--json")
    assert (done.status, done.out) == (1, "")
    assert "35670A" in done.err.splitlines()[-1]


@contextmanager
def biased_by_a_terminal(folder):
    """A run under way, which must have been stopped in good order by the end of the block."""
    with short_simulation("pnp", speed=300) as simulation:
        state = simulation.hardware.state
        with started("measure", *files_for(simulation, folder, averages=99999)) as child:
            wait_for(lambda: abs(state()["output_volts"]) > 1, child)
            yield child
    assert not state()["bias_on"]
    assert simulation.hardware.stress().order[-1] == "output off"
    assert read_manifest(folder / "run").outcome == "stopped"


@posix
@pytest.mark.parametrize("names", [["SIGINT"] * 40, ["SIGTERM"], ["SIGHUP"], ["SIGQUIT"]])
def test_signals_end_with_the_sources_off(names, tmp_path):
    with biased_by_a_terminal(tmp_path) as child:
        for name in names:
            child.send_signal(getattr(signal, name))
            time.sleep(0.02)
        assert child.wait(120) == 130
        assert "All sources are off" in child.stderr.read()


@pytest.mark.system
def test_a_closed_pipe_ends_with_the_sources_off(tmp_path):
    with biased_by_a_terminal(tmp_path) as child:
        child.stderr.close()
        assert child.wait(120) == 130


@pytest.mark.system
@windows.only_windows
def test_a_consoles_ctrl_c_ends_with_the_sources_off(tmp_path):
    with biased_by_a_terminal(tmp_path) as child:
        windows.console_event(child, windows.CTRL_C)
        assert child.wait(120) == 130


@pytest.mark.system
@windows.only_windows
@pytest.mark.parametrize(
    "ending", [windows.close_console, windows.press_break, windows.log_off, windows.suspend]
)
def test_windows_gets_its_answer_only_once_the_sources_are_off(ending, tmp_path):
    with biased_by_a_terminal(tmp_path) as child:
        ending(child)


@pytest.mark.system
def test_off_stops_a_run_in_another_process(cli, tmp_path):
    with biased_by_a_terminal(tmp_path) as child:
        assert cli("off", tmp_path / "bench.toml").status == 0
        assert child.wait(120) == 130


@pytest.mark.system
def test_after_a_kill_the_next_start_turns_off_and_keeps_every_spectrum(cli, tmp_path):
    run = tmp_path / "run"
    with short_simulation("nmos", points=4, speed=500) as simulation:
        words = files_for(simulation, tmp_path)
        with started("measure", *words) as child:
            wait_for(lambda: len(spectra(run)) > 1, child, pause=0.005)
        kept = spectra(run)
        assert simulation.hardware.state()["bias_on"]
        refused = cli("measure", *words)
        assert refused.status == 2
        assert "its sources may be on" in refused.err
        save_choices(Choices(fixed={"EF": 1.25}), run / "choices.json")
        resumed = cli("measure", *words, "--resume", "--remeasure", 1, "--json")
    replayed = cli("replay", run, "--json")
    assert (resumed.status, json.loads(resumed.out)["card"]["EF"]) == (0, 1.25)
    assert json.loads(replayed.out)["card"]["EF"] == pytest.approx(1, abs=0.1)
    assert "applies your saved choices" in replayed.err
    assert not simulation.hardware.state()["bias_on"]
    assert kept.items() < spectra(run).items()
    assert errors(simulation, run) == pytest.approx(dict.fromkeys(range(4), 0), abs=TOLERANCE)
    assert [entry.index for entry in read_manifest(run).points if entry.finished].count(0) == 2


def test_a_killed_wafer_goes_on_without_moving_a_live_probe(cli, tmp_path):
    run = tmp_path / "run"
    with wafer_simulation(dies=SOUND[:2], points=1, speed=2000) as simulation:
        simulation.bench = simulation.bench.model_copy(update={"timeout": 10.0})
        state, words = simulation.hardware.state, files_for(simulation, tmp_path)
        with started("measure", *words) as child:
            wait_for(lambda: state()["prober"]["row"] == -1, child)
            wait_for(lambda: abs(state()["output_volts"]) > 1, child, pause=0.005)
        kept = spectra(run / "x0y0")
        assert state()["bias_on"] and state()["prober"]["in_contact"]
        assert [site.state for site in read_wafer(run).sites] == ["measured", "waiting"]
        done = cli("measure", *words, "--resume", "--json")
    assert done.status == 0, done.err
    assert_right_and_safe(simulation, run, ["x0y0", "x0y-1"])
    assert kept and kept == spectra(run / "x0y0")
    assert not state()["prober"]["in_contact"]


def test_a_simulated_wafer_is_measured_and_then_read_as_a_lot(cli, tmp_path, monkeypatch):
    plan, bench, out = tmp_path / "plan.toml", tmp_path / "bench.toml", tmp_path / "wafer"
    options = ("--device", "nmos", "--prober", "velox", "--speed", "5k", "--set", "precision=5%")
    with started("simulate", "--write", tmp_path, *options) as server:
        wait_for(bench.exists, server)
        written = load_plan(plan)
        assert len(written.dies) >= 4
        save_plan(replace(written, drives=written.drives[::5], dies=written.dies[:2]), plan)
        done = cli("measure", plan, "--bench", bench, "--out", out, "--json")
        again = cli(
            "measure", plan, "--bench", bench, "--out", out, "--resume", "--remeasure", "x9"
        )
    assert (done.status, again.status, "no such site" in again.err) == (0, 2, True)
    assert "2 of 2 sites measured" in done.err
    assert re.search(r"y -1 +[-+]\d\.\d", done.err)
    assert len(done.out.splitlines()) == 2
    assert done.out == cli("lot", out, "--json").out == cli("replay", out, "--json").out
    skip_plots(monkeypatch)
    assert cli("report", out, "--out", tmp_path / "r.html", "--jobs", 1).status == 0
    assert "2 of 2 devices fitted" in (tmp_path / "r.html").read_text(encoding="utf-8")
