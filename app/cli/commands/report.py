"""Fit as `fit` does, or as `lot` does for a wafer's folder or with --lot, and write one
self-contained HTML file: the card and its range, warnings, set-up, steps and verification."""

import argparse
from pathlib import Path

from app.cli.commands import fit, lot
from app.report.naming import report_name
from extraction.core.errors import InputError
from extraction.runs.layout import is_wafer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", metavar="PATH", help=fit.DEVICE_PATHS)
    add("--out", type=Path, metavar="FILE", help="default: the first PATH's name, with .html")
    add("--lot", action="store_true", help="each file or run is a device of its own")
    fit.add_fit_options(parser)
    lot.add_lot_options(parser)
    parser.set_defaults(
        table=None,
        statistics=None,
        card=None,
        everywhere=False,
        json=False,
        as_one=False,
        monte_carlo=None,
    )


def run(arguments: argparse.Namespace) -> int:
    arguments.lot |= any(is_wafer(Path(path)) for path in arguments.paths)
    arguments.report = arguments.out or Path(report_name(arguments.paths, of_lot=arguments.lot))
    if arguments.lot:
        return lot.run(arguments)
    for option in ("by_folder", "current", "keep_outliers", "jobs"):
        if getattr(arguments, option):
            raise InputError(f"--{option.replace('_', '-')} is for a lot. Add --lot.")
    fit.fit_and_write(arguments)
    print(f"Wrote {arguments.report}")
    return 0
