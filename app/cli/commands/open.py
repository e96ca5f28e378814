"""Open the window: empty, or on a run, a plan, a bench file, or one device's data files."""

import argparse
from pathlib import Path

from app.cli.loading import lasting_imports
from extraction.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="*", type=Path, metavar="PATH", help="what to open")


def run(arguments: argparse.Namespace) -> None:
    from app.window.display import require_display

    for path in arguments.paths:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the name.")
    require_display()

    with lasting_imports():
        from app.window.launch import run_window

    run_window(arguments.paths)
