"""Fit each path as a device, run or temperature of its own, and set them side by side in a table
and a plot. With one path, it gives the views of that device."""

import argparse
import json
import sys
from dataclasses import replace
from functools import partial

from app.cli.commands.fit import add_fit_options, fit_request
from app.cli.options import (
    BAD_INPUT,
    add_json_option,
    add_plot_option,
    add_repeated,
    check_plot_name,
)
from app.cli.printing import as_text, warning_lines
from app.views import comparison as views
from app.views.plots.axis import parse_limits
from app.views.plots.comparison import BIAS_PLOTS, bias_plot, overlay_of
from app.views.plots.description import OPEN, Plot
from extraction.core import arguments as read
from extraction.core.errors import InputError
from extraction.core.quantities import parse_number
from extraction.core.write import all_or_none
from extraction.lots.remembered import recall_corrections
from extraction.lots.statistics import COMMON_CURRENT
from extraction.outputs import check_targets
from extraction.study.comparison import (
    Comparison,
    compared_paths,
    require_view,
    side_by_side,
    study_devices,
)
from extraction.study.json_form import comparison_json
from extraction.study.profile import AGAINST, given_frequency, given_rms_band
from extraction.study.view import FORMS, View

_PLOTS = ("spectra", *BIAS_PLOTS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "A device that fails does not stop the others; the exit status is then 2."
    about = "a run, a data file or a device's folder; or one folder of devices"
    parser.add_argument("paths", nargs="+", metavar="PATH", help=about)
    add = parser.add_argument_group("the view").add_argument
    forms = ", ".join(FORMS).replace("²", "2")
    add("--view", metavar="FORM", help=f"{forms} (default: Sid or Sib)")
    add("--area", action="store_true", help="multiply by the area: W·L, or the setting area")
    add("--root", action="store_true", help="per √Hz, rather than as power")
    add("--current", metavar="I", help="compare at this Ib or Id, such as 10u")
    add("--frequency", metavar="F", help="read the noise here (default: 10 Hz, if measured)")
    add("--rms-band", metavar="LO:HI", help="integrate over this (default: what all measured)")
    add("--all-biases", action="store_true", help="not only the bias nearest the current")
    group = parser.add_argument_group("output")
    add, repeated = group.add_argument, partial(add_repeated, group)
    add_plot_option(group)
    repeated("--show", "PLOT", f"{', '.join(_PLOTS)} (default: spectra and level)")
    add("--against", choices=AGAINST, default=AGAINST[0], help="the axis of bias")
    add("--x-limits", metavar="LO:HI", help="the first plot's x range; an end may be left open")
    add("--y-limits", metavar="LO:HI", help="the first plot's y range")
    add("--title", metavar="TEXT", help="in place of the devices' name, on the plots")
    add_json_option(parser)
    add_fit_options(parser)
    parser.add_argument("--jobs", type=int, metavar="N", help="processes to fit in")


def run(arguments: argparse.Namespace) -> int:
    with all_or_none():
        view = View(arguments.view, arguments.area, arguments.root)
        current = arguments.current and COMMON_CURRENT.read(arguments.current)
        hertz = arguments.frequency and parse_number(arguments.frequency, "--frequency", "Hz")
        frequency = given_frequency(hertz, "--frequency") if arguments.frequency else None
        band = given_rms_band(arguments.rms_band, "--rms-band") if arguments.rms_band else None
        words = [word for given in arguments.show for word in given.split(",")]
        kinds = [*dict.fromkeys(read.one_of(_PLOTS)(word, "--show") for word in words)]
        if arguments.jobs is not None and arguments.jobs < 1:
            raise InputError(f"--jobs {arguments.jobs}: give 1 or more.")
        check_plot_name(arguments.plot)
        request = fit_request(arguments, ())
        check_targets(arguments.plot)
        paths = compared_paths(arguments.paths)
        corrections = recall_corrections(paths if arguments.remembered else ())
        outcomes = study_devices(paths, request, corrections=corrections, jobs=arguments.jobs)
        comparison = require_view(side_by_side(outcomes, view, current or None, frequency, band))
        every_bias = arguments.all_biases or (len(comparison.devices) == 1 and not current)
        if arguments.plot:
            from app.report.drawing import save_plots  # matplotlib is slow to import

            plots = _plots(comparison, kinds or ["spectra", "level"], every_bias, arguments)
            save_plots(arguments.plot, plots, alike=True)
    print(
        json.dumps(comparison_json(comparison)) if arguments.json else _text(comparison, every_bias)
    )
    for sentence in views.failure_sentences(comparison):
        print(f"flickerbench: {sentence}", file=sys.stderr)
    return BAD_INPUT if comparison.failures else 0


def _plots(
    comparison: Comparison, kinds: list[str], every_bias: bool, arguments: argparse.Namespace
) -> list[Plot]:
    overlay, at = overlay_of(comparison), (comparison.frequency, comparison.rms_band)
    first, *others = (
        overlay.spectra(None if every_bias else comparison.current)
        if kind == "spectra"
        else bias_plot(overlay, kind, arguments.against, *at)
        for kind in kinds
    )
    across, up = (
        parse_limits(text, axis, flag) if text else OPEN
        for text, axis, flag in (
            (arguments.x_limits, first.x, "--x-limits"),
            (arguments.y_limits, first.y, "--y-limits"),
        )
    )
    plots = [replace(first, limits=(across, up)), *others]
    for plot in plots:
        if not plot.layers:
            raise InputError(f"{plot.title} cannot be plotted. {plot.absence}")
    return [replace(plot, subject=arguments.title or plot.subject) for plot in plots]


def _text(comparison: Comparison, every_bias: bool) -> str:
    return as_text(
        views.devices_table(comparison),
        [views.level_sentence(comparison), *views.origin_sentences(comparison.devices)],
        views.biases_table(comparison, every_bias=every_bias),
        [views.figures_sentence(comparison.rms_band)],
        views.reading_sentences(comparison.devices),
        warning_lines(views.warning_sentences(comparison)),
    )
