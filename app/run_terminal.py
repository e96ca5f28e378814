"""A measurement in a terminal: its progress, its prompts, and the signals that stop it."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING

from instruments.control import Control

if TYPE_CHECKING:
    from extraction.result import FitResult


@contextmanager
def _handling(action: Callable[[], None]) -> Iterator[None]:
    """After a stop signal the program is on its way out, and further ones are ignored."""
    signalled = False

    def handler(number: int, frame: FrameType | None) -> None:
        nonlocal signalled
        signalled = True
        action()

    before = {number: signal.signal(number, handler) for number in stop_signals()}
    try:
        yield
    finally:
        for number, former in before.items():
            if signal.getsignal(number) is handler:
                signal.signal(number, signal.SIG_IGN if signalled else former)


def stop_signals() -> list[int]:
    """Those that ask a program to end, if this thread may handle them."""
    if threading.current_thread() is not threading.main_thread():
        return []
    names = ["SIGINT", "SIGTERM", "SIGQUIT", "SIGBREAK"]
    # Under nohup, a hang-up is meant to change nothing.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        names.append("SIGHUP")
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


@contextmanager
def interruptible() -> Iterator[None]:
    """Every stop signal acts as Ctrl-C."""

    def interrupt() -> None:
        raise KeyboardInterrupt

    with _handling(interrupt):
        yield


@contextmanager
def steered() -> Iterator[Control]:
    """Stop signals only set a flag, so that none can land in the middle of turning off."""
    control = Control()
    with _handling(control.stop):
        yield control


def stopped(folder: Path | None, control: Control) -> KeyboardInterrupt:
    """What to raise for a run that was stopped."""
    how = "Stopped" if control.stopping else "Stopped by `flickerbench off` in another program"
    resume = f" Go on with {folder} by --resume." if folder else ""
    return KeyboardInterrupt(f"{how}. All sources are off.{resume}")


def live_result(folder: Path) -> "FitResult":
    """The same call ends `measure` and `replay`, so they cannot differ."""
    from app.analysis import Request, analyse

    return analyse(Request(paths=(folder,), automatic=True))


def answer_prompt(control: Control) -> None:
    """Wait for Enter on another thread, so that the measurement can still be stopped."""

    def wait() -> None:
        answered = False
        with suppress(OSError, ValueError, AttributeError):
            # Not through sys.stdin, whose lock a waiting thread would hold at exit.
            while (byte := os.read(sys.stdin.fileno(), 1)) and not (answered := byte == b"\n"):
                pass
        (control.confirm if answered else control.decline)()

    if not any(thread.name == "prompt" for thread in threading.enumerate()):
        threading.Thread(target=wait, name="prompt", daemon=True).start()


def silence_closed_streams() -> None:
    """Or the exit's own flush would fail too, and change the exit status."""
    with suppress(OSError, ValueError), Path(os.devnull).open("wb") as null:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(null.fileno(), stream.fileno())
