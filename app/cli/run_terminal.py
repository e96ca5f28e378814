"""A measurement in a terminal: its prompts, and how it is stopped."""

import argparse
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import extraction
from app.cli.printing import print_result
from extraction.runs.layout import is_wafer
from instruments.bench.signals import on_stop_signal
from instruments.control import Control


@contextmanager
def interruptible() -> Iterator[None]:
    """Every stop signal acts as Ctrl-C."""

    def interrupt() -> None:
        raise KeyboardInterrupt

    with on_stop_signal(interrupt):
        yield


def live_result(folder: Path, automatic: bool = True) -> "extraction.FitResult":
    return extraction.analyse(folder, automatic=automatic)


def print_recorded(folder: Path, as_json: bool, automatic: bool) -> None:
    """A run's result, or a wafer's as `lot` gives it. It ends both `measure` and `replay`."""
    if not is_wafer(folder):
        print_result(live_result(folder, automatic), as_json)
        return
    from app.cli.commands import lot  # slow to import

    parser = argparse.ArgumentParser()
    lot.add_arguments(parser)
    # A die that gives no fit is told of, but it is no failure of the measurement.
    options = ["--automatic"] * automatic + ["--json"] * as_json
    lot.run(parser.parse_args([*options, "--", str(folder)]))


def at_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))


def answer_within(seconds: float) -> str:
    """A line from standard input, or nothing if none comes in time."""
    lines: list[str | None] = []
    reader = threading.Thread(target=lambda: lines.append(read_line()), daemon=True)
    reader.start()
    end = time.monotonic() + seconds
    while reader.is_alive() and time.monotonic() < end:
        reader.join(0.1)  # on Windows, Ctrl-C cannot break into one long wait
    return (lines[0] or "").strip() if lines else ""


def read_line() -> str | None:
    """None at the input's end. Not through sys.stdin, whose lock a thread would hold at exit."""
    line = b""
    with suppress(OSError, ValueError, AttributeError):
        while byte := os.read(sys.stdin.fileno(), 1):
            if byte == b"\n":
                return line.decode(errors="replace")
            line += byte
    return None


def answer_prompt(control: Control) -> None:
    """Wait for Enter on another thread, so that the measurement can still be stopped."""

    def wait() -> None:
        (control.decline if read_line() is None else control.confirm)()

    if not any(thread.name == "prompt" for thread in threading.enumerate()):
        threading.Thread(target=wait, name="prompt", daemon=True).start()
