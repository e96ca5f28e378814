"""Work spread over the cores, so that a crash costs one item and a cancel is immediate.

The standard library's pools do neither: one dead process breaks or hangs the whole pool, and
running work cannot be stopped. They also import the caller's main module again in every worker.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# What a worker takes to start and import the fit, with a margin.
_START_SECONDS = 1.5
_SURELY_WORTH_WORKERS = 100  # items
_POLL_SECONDS = 0.1
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def spread_work(
    work: Callable[[Item], Answer],
    items: Sequence[Item],
    crashed: Callable[[Item, str], Answer],
    *,
    jobs: int | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Generator[tuple[int, Answer], None, None]:
    """Yield each item's index and answer as it comes. Closing the generator ends the workers.

    `work` must be picklable and must not raise. `crashed` makes the answer for an item whose
    process died. Unless `jobs` is given, items run here until workers would repay their start.
    """
    waiting = deque(enumerate(items))
    workers = jobs or (usable_cores() if len(items) >= _SURELY_WORTH_WORKERS else 1)
    libraries = ThreadpoolController()
    while waiting and workers == 1 and not cancelled():
        index, item = waiting.popleft()
        started = time.perf_counter()
        with libraries.limit(limits=1):
            answer = work(item)
        taken = time.perf_counter() - started
        yield index, answer
        if jobs is None:
            imports = _START_SECONDS if index == 0 else 0.0
            workers = _workers_worth_starting(len(waiting), taken - imports)
    if waiting and not cancelled():
        yield from _in_workers(work, waiting, crashed, min(workers, len(waiting)), cancelled)


def _workers_worth_starting(items: int, seconds_each: float) -> int:
    """As many as each have more to do than their own start-up takes."""
    return max(1, min(usable_cores(), items, int(items * seconds_each / _START_SECONDS)))


def _in_workers(
    work: Callable[[Item], Answer],
    waiting: deque[tuple[int, Item]],
    crashed: Callable[[Item, str], Answer],
    count: int,
    cancelled: Callable[[], bool],
) -> Iterator[tuple[int, Answer]]:
    answers: queue.SimpleQueue[tuple[int, Answer]] = queue.SimpleQueue()
    due = len(waiting)
    lanes = [_Lane(work, waiting, crashed, answers) for _ in range(count)]
    try:
        for lane in lanes:
            lane.start()
        while due and not cancelled():
            with suppress(queue.Empty):
                yield answers.get(timeout=_POLL_SECONDS)
                due -= 1
    finally:
        waiting.clear()
        for lane in lanes:
            lane.stop()


class _Lane(threading.Thread, Generic[Item, Answer]):
    """Feeds one process an item at a time, and starts another if that one dies."""

    def __init__(
        self,
        work: Callable[[Item], Answer],
        waiting: deque[tuple[int, Item]],
        crashed: Callable[[Item, str], Answer],
        answers: queue.SimpleQueue[tuple[int, Answer]],
    ) -> None:
        super().__init__(daemon=True)
        self._work, self._waiting, self._crashed, self._answers = work, waiting, crashed, answers
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._stopping = False

    def run(self) -> None:
        while True:
            try:
                index, item = self._waiting.popleft()
            except IndexError:
                break
            try:
                answer = self._ask(item)
            except Exception as error:
                status = self._end_process()
                reason = str(error) if status is None else f"exit status {status}"
                answer = self._crashed(item, reason)
            self._answers.put((index, answer))
        self._end_process()

    def stop(self) -> None:
        with self._lock:
            self._stopping = True
            if self._process:
                self._process.kill()
        if self.is_alive():
            self.join()

    def _ask(self, item: Item) -> Any:
        with self._lock:
            if self._stopping:
                raise EOFError
            process = self._process = self._process or _start_process()
        assert process.stdin and process.stdout
        pickle.dump((self._work, item), process.stdin)
        process.stdin.flush()
        return pickle.load(process.stdout)

    def _end_process(self) -> int | None:
        process = self._process
        if process is None:
            return None
        with suppress(OSError), process:  # leaving the block closes the pipes and waits
            process.kill()
        self._process = None
        return process.wait()


def _start_process() -> subprocess.Popen[bytes]:
    """In a process group of its own, so that Ctrl-C reaches only the parent, which ends it."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    return subprocess.Popen(
        # -P: a folder called app in the user's working folder must not stand in for ours.
        [sys.executable, "-P", "-m", "app.lots.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,
        creationflags=flags,
    )
