"""A measurement in a terminal: its progress, its prompts, and the signals that stop it."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING

from instruments.control import Control

if TYPE_CHECKING:
    from extraction.result import FitResult

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def _handling(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    with ExitStack() as stack:
        for name in _STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ():
            number = getattr(signal, name, None)
            # Under nohup, a hang-up is meant to change nothing.
            if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
                stack.callback(signal.signal, number, signal.signal(number, handler))
        yield


@contextmanager
def interruptible() -> Iterator[None]:
    """Every stop signal acts as Ctrl-C."""
    with _handling(signal.default_int_handler):
        yield


@contextmanager
def steered() -> Iterator[Control]:
    """Stop signals only set a flag, so that none can land in the middle of turning off."""
    control = Control()
    with _handling(lambda *_: control.stop()):
        yield control


def stopped(folder: Path | None) -> KeyboardInterrupt:
    """What to raise for a run that was stopped."""
    resume = f" Go on with {folder} by --resume." if folder else ""
    return KeyboardInterrupt(f"Stopped. All sources are off.{resume}")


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
