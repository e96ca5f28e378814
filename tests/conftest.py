import gc
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from tests import tolerances

tolerances.install()

# For the workers and the programs that tests start: idle threads of BLAS and of ngspice would spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
# Without bytecode, each program that a test starts would compile the whole project again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("PYTEST_QT_API", "pyside6")
# At the usual 700, the collector searches the libraries' long-lived objects over and over.
gc.set_threshold(50_000)

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
# .ci/run sets this, so that a missing tool or folder cannot turn tests into silent skips.
NOTHING_MISSING = bool(os.environ.get("FLICKERBENCH_TEST_ALL"))

try:
    import PySide6.QtWidgets  # noqa: F401
except ImportError as error:
    if NOTHING_MISSING:
        raise
    QT_PROBLEM = f"window tests not run: Qt cannot load ({error})"
    collect_ignore = ["app/window"]
else:
    QT_PROBLEM = None
    pytest_plugins = ["pytestqt.plugin"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Tests of silent instruments wait for real time-outs, and would leave a core idle."""
    return (yield) + 1


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests last as long as the session


def pytest_terminal_summary(terminalreporter):
    if QT_PROBLEM:
        terminalreporter.write_line(QT_PROBLEM)


def pytest_runtest_setup(item):
    if item.get_closest_marker("ngspice") and not shutil.which("ngspice") and not NOTHING_MISSING:
        pytest.skip("ngspice is not installed")


@pytest.fixture(scope="session", autouse=True)
def private_user_folders(tmp_path_factory):
    """Keep tests, and the programs that they start, out of the user's settings and locks."""
    with pytest.MonkeyPatch.context() as patch:
        for name in (
            "XDG_CONFIG_HOME",
            "XDG_STATE_HOME",
            "XDG_DATA_HOME",
            "WIN_PD_OVERRIDE_LOCAL_APPDATA",
        ):
            patch.setenv(name, str(tmp_path_factory.mktemp("user")))
        yield


@pytest.fixture(scope="session", autouse=True)
def no_waiting_for_the_disk():
    """No test cuts the power. Windows keeps the real call, which is choosier there."""
    with pytest.MonkeyPatch.context() as patch:
        if os.name == "posix":
            patch.setattr(os, "fsync", os.fstat)
        yield


@pytest.fixture(scope="session")
def fixtures():
    return ROOT / "fixtures"


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and reference sweeps that sits beside the checkout."""
    if not (SHARED / "real").is_dir():
        give_up = pytest.fail if NOTHING_MISSING else pytest.skip
        give_up("the public data folder ../shared is absent")
    return SHARED


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: cli("fit", path).status, .out, .err."""
    from app.cli import main

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        captured = capsys.readouterr()
        return SimpleNamespace(status=status, out=captured.out, err=captured.err)

    return run
