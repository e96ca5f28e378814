"""The window as a process: no display, signals, and a display that goes away."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from ctypes.util import find_library

import pytest

from app.demo.simulation import Simulation
from instruments.bench.config import save_bench
from tests.app.window.driving import PATIENCE
from tests.instruments import windows

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs X11 and POSIX signals")
SECONDS = PATIENCE / 1000
# The real command, with an operator who starts a run as soon as the window is up.
OPERATOR = """
import sys
from dataclasses import replace
from pathlib import Path
from app.cli import main
from app.cli.loading import lasting_imports
with lasting_imports():
    from app.window import launch
assert "matplotlib" not in sys.modules, "The window waits for it."
from instruments.bench.config import load_bench
from instruments.plan.form import starter_plan

def start(workspace, paths):
    workspace.said.connect(lambda words, *_: print(words, file=sys.stderr))
    workspace.controller.use_bench(load_bench(paths[0]))
    slow = replace(starter_plan("npn"), settling=900)
    workspace.measurement.start(slow, paths[0].parent / "runs", {})

launch.open_paths = start
sys.exit(main(["open", sys.argv[1]]))
"""


@on_linux
def test_without_a_display_the_command_points_to_the_command_line(cli, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    done = cli()
    assert done.status == 2 and "no display" in done.err and "flickerbench demo" in done.err
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-platform")
    done = cli("open")
    assert done.status == 2 and "QT_QPA_PLATFORM" in done.err and "flickerbench fit" in done.err


def test_without_qts_libraries_the_command_names_them(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "PySide6.QtWidgets", None)
    done = cli("open")
    assert done.status == 2 and "libegl1" in done.err and "flickerbench demo" in done.err


@contextmanager
def biased_by_a_window(folder, **environment):
    with Simulation("npn", speed=100) as simulation:
        save_bench(simulation.bench, folder / "bench.toml")
        command = [sys.executable, "-c", OPERATOR, str(folder / "bench.toml")]
        process = subprocess.Popen(
            command, env=os.environ | environment, stderr=subprocess.PIPE, text=True
        )
        try:
            deadline = time.monotonic() + SECONDS
            while abs(simulation.hardware.state()["output_amps"]) < 1e-5:
                assert process.poll() is None, process.communicate()[1]
                assert time.monotonic() < deadline
                time.sleep(0.05)
            yield process
            assert not simulation.hardware.state()["bias_on"]
            (manifest,) = folder.glob("runs/*/manifest.json")
            assert json.loads(manifest.read_text(encoding="utf-8"))["outcome"] == "stopped"
        finally:
            process.kill()
            print(process.communicate()[1])


@on_linux
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGQUIT"])
def test_a_signal_turns_the_bench_off_before_the_process_ends(tmp_path, name):
    with biased_by_a_window(tmp_path) as process:
        process.send_signal(getattr(signal, name))
        assert process.wait(SECONDS) == 130
        assert "Traceback" not in process.stderr.read()


@pytest.mark.system
@windows.only_windows
@pytest.mark.parametrize("ending", [windows.close_console, windows.log_off])
def test_windows_gets_its_answer_only_once_the_bench_is_off(tmp_path, ending):
    with biased_by_a_window(tmp_path) as process:
        ending(process)


@on_linux
@pytest.mark.skipif(
    not (shutil.which("Xvfb") and find_library("xcb-cursor")), reason="needs Xvfb and libxcb-cursor"
)
def test_losing_the_display_turns_the_bench_off(tmp_path):
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            display = f":{server.stdout.readline().strip()}"
            with biased_by_a_window(tmp_path, DISPLAY=display, QT_QPA_PLATFORM="xcb") as process:
                server.terminate()
                assert process.wait(SECONDS) != 0
        finally:
            server.terminate()
