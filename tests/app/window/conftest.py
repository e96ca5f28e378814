import gc

import pytest

from app.window.assembly import build_window
from app.window.jobs import Job
from app.window.preferences import preferences
from tests.app.window.driving import PATIENCE


@pytest.fixture
def window(qtbot):
    """The whole window, shown at 1366x768 with nothing remembered."""
    preferences().clear()
    shell = build_window()
    shell.resize(1366, 768)
    shell.show()
    qtbot.waitExposed(shell)
    yield shell
    shell.close_unattended()
    qtbot.waitUntil(lambda: not shell.isVisible(), timeout=PATIENCE)
    shell.workspace.shut_down()
    for job in shell.findChildren(Job):
        job.cancel()
        job.join()
    shell.deleteLater()
    qtbot.wait(1)
    gc.collect(1)  # here, so that no worker thread of a later test destroys Qt objects
