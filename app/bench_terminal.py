"""What `check` and `off` share: the bench argument, the transcript file, prompts and signals."""

import argparse
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from app.options import add_json_option
from instruments.errors import BenchError

if TYPE_CHECKING:
    from instruments.rack import Rack


def add_bench_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bench", metavar="BENCH", type=Path, help="the bench file")
    parser.add_argument(
        "--transcript",
        metavar="FILE",
        type=Path,
        help="add every command and reply to FILE, for a fault report",
    )
    add_json_option(parser)


@contextmanager
def terminal_rack(arguments: argparse.Namespace) -> Iterator["Rack"]:
    """The bench's rack, not yet opened. SIGTERM acts as Ctrl-C for as long as it is in use."""
    from instruments.bench import load_bench
    from instruments.rack import Rack

    bench = load_bench(arguments.bench)
    with ExitStack() as stack:
        sink = None
        if arguments.transcript:
            file = stack.enter_context(arguments.transcript.open("a", encoding="utf-8"))
            sink = partial(print, file=file, flush=True)
        if threading.current_thread() is threading.main_thread():
            previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, previous)
        yield Rack(bench, transcript=sink, prompt=_ask)


def _ask(text: str) -> None:
    print(f"{text}\nPress Enter when done: ", end="", file=sys.stderr, flush=True)
    try:
        answered = bool(sys.stdin and sys.stdin.readline())
    except OSError:
        answered = False
    if not answered:
        print(file=sys.stderr)
        raise BenchError("This step needs an operator, and there is no terminal to answer on.")
