"""Sweep the DC, measure the noise at each bias of PLAN into a run, and extract KF, AF and EF.
However it ends, every source is told to turn off, and any that is not confirmed off is named.
`flickerbench init` writes a plan and a bench file to start from."""

import argparse
import sys
from functools import partial
from pathlib import Path

from app.cli.options import add_json_option, add_repeated
from app.cli.run_progress import run_steered
from app.cli.run_terminal import answer_within, at_terminal, interruptible, print_recorded
from extraction.core.errors import InputError, suggestion
from extraction.runs.layout import is_wafer
from extraction.runs.wafer import read_wafer
from instruments import Control, load_bench, load_floor, load_plan, measure
from instruments.bench.config import BenchConfig
from instruments.plan.file import located
from instruments.plan.form import PlanError
from instruments.plan.hazards import as_meant, hazards
from instruments.plan.plan import Plan
from instruments.plan.presets import PRESETS, with_preset
from instruments.sequence.measurement import check_plan, refuse_hazards

_PATIENCE = 120.0  # seconds: a batch started from a terminal may have been left alone


def add_plan_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("plan", metavar="PLAN", type=Path, help="the plan file")
    add("--bench", metavar="BENCH", type=Path, required=True, help="the bench file")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plan_arguments(parser)
    add = parser.add_argument
    add("--out", metavar="RUN", type=Path, required=True, help="a new folder for the run or wafer")
    add("--resume", action="store_true", help="go on with the run in RUN, keeping what it has")
    add("--preset", choices=PRESETS, help="in place of the plan's precision and time_per_point")
    again = "with --resume: measure point N of the plan again, from 1; or a wafer's site, by name"
    add_repeated(parser, "--remeasure", "N", again)
    add("--automatic", action="store_true", help="with --resume: pass over its saved choices")
    add_json_option(parser)


@interruptible()
def run(arguments: argparse.Namespace) -> None:
    plan, bench = checked_plan(arguments)
    plan = with_preset(plan, arguments.preset) if arguments.preset else plan
    control = Control()
    for given in arguments.remeasure:
        if plan.dies:
            control.remeasure_site(_site_number(given, arguments))
        elif arguments.resume and given.isdecimal() and 1 <= int(given) <= len(plan.targets):
            control.remeasure(int(given) - 1)
        else:
            raise InputError(
                f"--remeasure {given}: give it with --resume, and from 1 to {len(plan.targets)}."
            )
    floor = load_floor(arguments.bench)
    sweep = partial(measure, plan, bench, arguments.out, resume=arguments.resume, floor=floor)
    run_steered(sweep, control, arguments.out, automatic=arguments.automatic)
    print_recorded(arguments.out, arguments.json, arguments.automatic)


def _site_number(name: str, arguments: argparse.Namespace) -> int:
    if not (arguments.resume and is_wafer(arguments.out)):
        raise InputError(f"--remeasure {name}: give it with --resume, on a wafer that was begun.")
    names = [site.name for site in read_wafer(arguments.out).sites]
    if name not in names:
        raise InputError(
            f"--remeasure {name}: the wafer has no such site. {suggestion(name, names[:200])}"
        )
    return names.index(name)


def checked_plan(arguments: argparse.Namespace) -> tuple[Plan, BenchConfig]:
    plan, bench = load_plan(arguments.plan), load_bench(arguments.bench)
    try:
        plan = _queried(check_plan(plan, bench))
        refuse_hazards(plan)
    except PlanError as error:
        raise located(error, arguments.plan) from None
    return plan, bench


def _queried(plan: Plan) -> Plan:
    """Only someone at a terminal is asked: a script's input is no answer, and it must not wait."""
    found = hazards(plan)
    if not (found and at_terminal()):
        return plan
    print(*(hazard.words for hazard in found), sep="\n", file=sys.stderr)
    print("Type yes to bias it anyway: ", end="", file=sys.stderr, flush=True)
    return as_meant(plan) if answer_within(_PATIENCE).lower() == "yes" else plan
