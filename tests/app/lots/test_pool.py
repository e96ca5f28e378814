import os
import sys

import pytest

from app.lots import pool
from app.lots.pool import spread_work
from tests.app.lots.tasks import act


def crashed(item, reason):
    return reason, None


def test_a_dead_worker_costs_one_item():
    answers = dict(spread_work(act, ["a", "die", "b", "die", "c"], crashed, jobs=2))
    died = "exit status 3"
    assert [answers[index][0] for index in range(5)] == ["a", died, "b", died, "c"]


def test_a_few_quick_items_start_no_process():
    assert {pid for _, (_, pid) in spread_work(act, "abc", crashed)} == {os.getpid()}


def test_many_items_go_to_workers(monkeypatch):
    monkeypatch.setattr(pool, "usable_cores", lambda: 2)
    answers = dict(spread_work(act, range(100), crashed))
    assert [answers[index][0] for index in range(100)] == list(range(100))
    assert os.getpid() not in {pid for _, pid in answers.values()}


@pytest.mark.skipif(sys.platform == "win32", reason="signal 0 is POSIX's")
def test_a_cancel_ends_work_that_is_running():
    seen = []
    items = ["hang", "a", "hang", "never"]
    for _, (_, pid) in spread_work(act, items, crashed, jobs=2, cancelled=lambda: bool(seen)):
        seen.append(pid)
    (pid,) = seen
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)
