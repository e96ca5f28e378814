"""Play a run's events again, and give exactly the automatic fit that it gave live. No instrument
is needed. To change the fit, or to apply saved choices, use `flickerbench fit RUN`."""

import argparse
import sys
import time
from pathlib import Path

from app.cli.options import add_json_option
from app.cli.run_progress import RunProgress
from app.cli.run_terminal import interruptible, print_recorded
from extraction.core.errors import InputError
from extraction.core.quantities import parse_number
from extraction.runs.layout import CHOICES, is_wafer
from instruments.control import Control
from instruments.recording.replay import replay, replay_wafer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN", type=Path, help="a run's or a wafer's folder")
    parser.add_argument(
        "--speed", metavar="X", help="play at this multiple of bench time (default: at once)"
    )
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    folder, speed_text = arguments.folder, arguments.speed
    speed = None if speed_text is None else parse_number(speed_text, "--speed")
    if speed is not None and speed < 0.01:
        raise InputError(f"--speed {speed_text}: give a multiple of bench time, such as 60.")
    start = time.monotonic()
    with interruptible():
        with RunProgress(Control()) as progress:
            for event in (replay_wafer if is_wafer(folder) else replay)(folder):
                if speed:
                    time.sleep(max(start + event.time / speed - time.monotonic(), 0.0))
                progress(event)
        progress.warn_of_sources("When this run ended: ")
        print_recorded(folder, arguments.json, automatic=True)
    if any(folder.rglob(CHOICES)):
        command = "lot" if is_wafer(folder) else "fit"
        words = f"That is the automatic fit. `flickerbench {command}` applies your saved choices."
        print(words, file=sys.stderr)
