"""Fit as `fit` does, simulate the card on the bench's circuit at each measured bias, and give the
error in dB. With --base-card your library itself runs; without it, an ideal device does."""

import argparse
import json
from dataclasses import replace
from pathlib import Path

from app.cli.commands.fit import (
    DEVICE_PATHS,
    add_card_options,
    add_fit_options,
    fit_request,
    save_card,
)
from app.cli.options import add_json_option, add_plot_option, check_plot_name
from app.cli.printing import as_text, warning_lines
from app.views.plots.verification import verification_plots
from app.views.provenance import provenance_sentences
from app.views.verification import error_table, verdict
from extraction.analysis import analyse_request
from extraction.core.errors import InputError
from extraction.core.write import all_or_none, write_text
from extraction.json_result import result_json
from extraction.outputs import check_targets
from extraction.spice.verify import verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help=DEVICE_PATHS)
    add_fit_options(parser)
    parser.add_argument(
        "--as-is", action="store_true", help="simulate the base card's own noise parameters"
    )
    group = parser.add_argument_group("output")
    add = group.add_argument
    add("--netlist", type=Path, metavar="FILE", help="keep it here (default: NAME.verify.cir)")
    add_plot_option(group, "draw the overlay")
    add_card_options(group)
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> None:
    check_plot_name(arguments.plot)
    netlist = arguments.netlist or Path(f"{arguments.paths[0].resolve().stem}.verify.cir")
    with all_or_none():
        request = fit_request(arguments, arguments.paths)
        base, card = request.base_card, arguments.card
        if arguments.as_is and (card or not base):
            raise InputError("--as-is checks your own model: give --base-card, and no --card.")
        check_targets(netlist, arguments.plot, card)
        result = analyse_request(request)
        verification = verify(result, base, as_is=arguments.as_is)
        write_text(netlist, verification.netlist)
        notices, changes = save_card(arguments, result, base)
        if arguments.plot:
            from app.report.drawing import save_plots  # matplotlib is slow to import

            save_plots(arguments.plot, verification_plots(verification))
    result = replace(result, warnings=(*result.warnings, *notices, *verification.warnings))
    if arguments.json:
        found = verification.as_json() | {"netlist": str(netlist)}
        print(json.dumps(result_json(result) | {"verification": found}))
        return
    drawn = f"The overlay is {arguments.plot}." if arguments.plot else "--plot draws the overlay."
    where = f"The netlist is {netlist}; `{verification.command}` runs it. {drawn}"
    read = provenance_sentences(result.sweep.provenance)
    sentences = [*verification.notes, *read, *warning_lines(result.all_warnings), where]
    print(as_text([verdict(verification)], error_table(result, verification), sentences, changes))
