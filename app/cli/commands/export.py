"""Write one device's corrected spectra, biases and settings to a single file that reads back to
the same fit."""

import argparse
import sys
from pathlib import Path

from app.cli.import_options import add_import_options, read_request
from app.cli.options import add_repeated
from app.cli.printing import as_text
from app.views.provenance import provenance_sentences
from app.views.result import export_sentence
from extraction.analysis import load
from extraction.core.errors import InputError
from extraction.core.write import all_or_none
from extraction.formats.catalogue import written_formats
from extraction.outputs import export_chosen


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="a run, or data files")
    endings = f"ends in {', '.join(written_formats())}"
    parser.add_argument("--out", required=True, type=Path, metavar="FILE", help=endings)
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
    parser.add_argument("--device", metavar="D", help="the device's type, if the files do not say")
    add_repeated(parser, "--set", "K=V", "a setting that overrides the files, such as L=1u")
    add_import_options(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.out.is_file() and not arguments.overwrite:
        raise InputError(f"{arguments.out} exists. Give another name, or --overwrite.")
    with all_or_none():
        loaded = load(read_request(arguments, arguments.paths))
        left_out = export_chosen(loaded.sweep, loaded.choices, arguments.out)
    for notice in loaded.sweep.notices:
        print(f"warning: {notice.message}", file=sys.stderr)
    read = provenance_sentences(loaded.sweep.provenance)
    print(as_text(read, export_sentence(loaded.sweep, arguments.out, left_out)))
