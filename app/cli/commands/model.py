"""Evaluate a physical model of a MOSFET's flicker, thermal or RF noise. To fit one to a sweep,
use: flickerbench fit PATH --model roy-enz."""

import argparse
import json
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from app.cli.import_options import add_import_options, import_mapping, read_request
from app.cli.options import add_json_option, add_repeated
from app.cli.printing import as_text, warning_lines
from app.views import physics as tables
from app.views.provenance import provenance_sentences
from app.views.table import TextTable
from extraction.analysis import analyse_request
from extraction.core.errors import InputError, Notice, suggestion
from extraction.core.pairs import pairs
from extraction.core.settings import PHYSICS_SETTINGS, SETTINGS
from extraction.core.write import write_text
from extraction.outputs import check_targets
from extraction.physics.calculator.catalogue import MODELS, evaluate_model
from extraction.physics.calculator.model import ModelInput
from extraction.physics.ekv import fit_ekv
from extraction.physics.excess import excess_noise
from extraction.physics.rf_table import COLUMNS_HELP, TABLE_INPUTS, read_rf_table
from extraction.physics.white_floor import white_floor, white_floor_verdict

_TITLES = {
    **{name: model.title for name, model in MODELS.items()},
    "white-floor": "A sweep's white floor against its expected thermal noise; takes PATH",
    "excess-noise": "Excess RF noise and its 1/Leff² trend, from a table; takes PATH",
}
_SWEEP_INPUTS = (
    ModelInput(SETTINGS["temperature"], "27C"),
    ModelInput(SETTINGS["source_resistance"]),
    *(ModelInput(setting) for setting in PHYSICS_SETTINGS if setting.name != "tunnelling"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s NAME [PATH ...] [--set K=V]... [options]"
    add = parser.add_argument
    add("name", nargs="?", type=str.lower, metavar="NAME", help="one of the models below")
    add("paths", nargs="*", type=Path, metavar="PATH", help="data for white-floor or excess-noise")
    add("-h", "--help", action="store_true", help="list the models; after NAME, its settings")
    add_repeated(parser, "--set", "K=V", "a setting of the model, such as qs=10")
    add("--device", metavar="D", help="white-floor: nmos or pmos, where the data do not say")
    add("--subcircuit", type=Path, metavar="FILE", help="rf: write the model as a SPICE subcircuit")
    add_json_option(parser)
    add_import_options(parser)
    parser.set_defaults(format_help=parser.format_help)


def _models_help(name: str | None) -> str:
    if name not in _TITLES:
        listed = "\n".join(f"  {key:18}{title}" for key, title in _TITLES.items())
        return f"models (flickerbench model NAME --help lists the settings of one):\n{listed}"
    inputs = {"white-floor": _SWEEP_INPUTS, "excess-noise": TABLE_INPUTS}.get(name)
    example = f"flickerbench model {name}{' PATH' if inputs else ''}"
    inputs = inputs or MODELS[name].inputs
    example += "".join(f" --set {i.setting.name}={i.example}" for i in inputs if i.example)
    listed = "\n".join(f"  {i.setting.name:19}{i.description}" for i in inputs)
    about = f"\n{COLUMNS_HELP}" if name == "excess-noise" else ""
    return f"{name}: {_TITLES[name]}{about}\n\nsettings:\n{listed}\n\nexample:\n  {example}"


def run(arguments: argparse.Namespace) -> None:
    name = arguments.name
    if arguments.help:
        if not name:
            print(arguments.format_help())
        print(_models_help(name))
    elif name is None:
        raise InputError(f"Name a model: {', '.join(_TITLES)}. --help describes them.")
    elif name not in _TITLES:
        raise InputError(f"There is no model {name!r}. {suggestion(name, _TITLES)}")
    elif name in MODELS:
        _calculate(arguments)
    elif arguments.subcircuit:
        raise InputError(f"{name} has no subcircuit. The rf model has one.")
    elif name == "white-floor":
        _white_floor(arguments)
    else:
        _excess(arguments)


def _print(
    as_json: bool, data: dict[str, Any], table: TextTable, words: str, warnings: Sequence[Notice]
) -> None:
    if as_json:
        print(json.dumps(data | {"warnings": [*map(asdict, warnings)]}, allow_nan=False))
        return
    print(as_text(table, words))
    for line in warning_lines(warnings):
        print(line, file=sys.stderr)


def _calculate(arguments: argparse.Namespace) -> None:
    if arguments.paths:
        raise InputError(
            f"{arguments.name} reads no file, only --set NAME=VALUE. To fit a sweep, use: "
            "flickerbench fit PATH --model roy-enz."
        )
    evaluation = evaluate_model(arguments.name, pairs(arguments.set, "--set"))
    words = ""
    if arguments.subcircuit:
        check_targets(arguments.subcircuit)
        write_text(arguments.subcircuit, evaluation.subcircuit())
        words = f"Wrote {arguments.subcircuit}."
    data = {output.key: value for output, value in evaluation.results.items()}
    _print(arguments.json, data, tables.evaluation_table(evaluation), words, evaluation.warnings)


def _white_floor(arguments: argparse.Namespace) -> None:
    if not arguments.paths:
        raise InputError("white-floor needs a MOSFET's sweep: give its files or its run.")
    result = analyse_request(read_request(arguments, arguments.paths))
    ekv = fit_ekv(result)
    budgets = white_floor(result, ekv)
    read = result.sweep.provenance
    data = {
        "points": [budget.as_json() for budget in budgets],
        "provenance": [entry.as_json() for entry in read],
    }
    verdict = f"Densities are in A²/Hz, at the drain. {white_floor_verdict(budgets)}"
    words = as_text(verdict, provenance_sentences(read))
    warnings = (*result.sweep.notices, *ekv.warnings())
    _print(arguments.json, data, tables.budget_table(budgets), words, warnings)


def _excess(arguments: argparse.Namespace) -> None:
    if len(arguments.paths) != 1:
        raise InputError(f"excess-noise takes one table. {COLUMNS_HELP}")
    given = pairs(arguments.set, "--set")
    table = read_rf_table(arguments.paths[0], given, import_mapping(arguments))
    excess = excess_noise(table)
    words = f"Densities are in A²/Hz. {tables.excess_summary(excess)}"
    _print(arguments.json, excess.as_json(), tables.excess_table(excess), words, table.notices)
