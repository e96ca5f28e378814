"""Find up to three traps in each time record, with each one's step and two mean dwell times.
Over a sweep of Vg, it gives their depths too. It needs no device type or bias."""

import argparse
import json
from pathlib import Path

from app.cli.import_options import add_import_options, read_request
from app.cli.options import add_json_option, add_plot_option, add_repeated, check_plot_name
from app.cli.printing import Block, as_text, warning_lines
from app.views import rtn as views
from extraction.core.errors import InputError
from extraction.core.write import all_or_none
from extraction.outputs import check_targets
from extraction.rtn.analysis import analyse_records
from extraction.rtn.json_form import rtn_json
from extraction.rtn.result import MOST_TRAPS, TelegraphResult


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    about = "a run with time records, files of samples, or their folder"
    add("paths", nargs="+", type=Path, metavar="PATH", help=about)
    add("--device", metavar="D", help="nmos or pmos, for the depth; else the sign of Vg decides")
    add_repeated(parser, "--set", "K=V", "sample_rate, sensitivity, TOX, temperature and so on")
    add(
        "--most-traps",
        type=int,
        choices=range(1, MOST_TRAPS + 1),
        default=MOST_TRAPS,
        help=f"look for no more than this (default: {MOST_TRAPS})",
    )
    add("--invert", action="store_true", help="swap high and low, as behind an inverting amplifier")
    group = parser.add_argument_group("output")
    add = group.add_argument
    add_plot_option(group)
    add("--record", type=int, metavar="N", help="the one to plot (default: that with most traps)")
    add_json_option(parser)
    add_import_options(parser)


def run(arguments: argparse.Namespace) -> None:
    with all_or_none():
        check_plot_name(arguments.plot)
        if arguments.record is not None and not arguments.plot:
            raise InputError("--record chooses the record to plot. Give a file with --plot.")
        request = read_request(arguments, arguments.paths)
        check_targets(arguments.plot)

        def check_record(done: int, count: int) -> None:
            if arguments.record is not None and not 1 <= arguments.record <= count:
                raise InputError(f"--record {arguments.record}: give one from 1 to {count}.")

        result = analyse_records(request, arguments.most_traps, arguments.invert, check_record)
        if arguments.plot:
            _save_plots(arguments.plot, result, arguments.record)
    print(json.dumps(rtn_json(result)) if arguments.json else _text(result))


def _save_plots(path: Path, result: TelegraphResult, number: int | None) -> None:
    from app.report.drawing import save_plots  # matplotlib is slow to import
    from app.views.plots.rtn import record_plots, sweep_plots

    shown = number - 1 if number else views.richest_record(result)
    plots = [*record_plots(result, shown), *sweep_plots(result)]
    save_plots(path, [plot for plot in plots if plot.layers], alike=True)


def _text(result: TelegraphResult) -> str:
    blocks: list[Block] = []
    for index, fit in enumerate(result.records):
        number = f"{index + 1}. " * (len(result.records) > 1)
        title = f"{number}{fit.record.label}{views.origin_label(result)}"
        blocks.append([title, " ".join(views.record_sentences(fit))])
        blocks.append(views.traps_table(result, index) if fit.traps else "")
    blocks.append([views.LEVELS] * any(fit.traps for fit in result.records))
    if result.tracks:
        blocks += [views.depths_table(result), views.depth_sentences(result)]
    return as_text(*blocks, views.reading_sentences(result.records), warning_lines(result.warnings))
