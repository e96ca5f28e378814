"""Extract one device's KF, AF and EF, with 95 % intervals and a model card."""

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from app.cli.import_options import add_import_options, read_request
from app.cli.options import add_json_option, add_repeated
from app.cli.printing import changes_text, print_result
from extraction.analysis import Request, analyse_request, with_base_card
from extraction.cards.base import BaseCard, read_base_card
from extraction.cards.subcircuit import write_subcircuit
from extraction.cards.update import card_diff, write_card
from extraction.core.choices import REFERRALS, Choices, load_choices, parameter_name, parse_band
from extraction.core.errors import InputError, Notice, suggestion
from extraction.core.guard import tell_user
from extraction.core.pairs import pairs
from extraction.core.quantities import parse_number
from extraction.core.result import FitResult
from extraction.core.settings import find_setting
from extraction.core.write import all_or_none
from extraction.importing.mapping import ImportMapping
from extraction.lots.correction import Correction
from extraction.lots.remembered import recall_correction
from extraction.models.catalogue import extended_parameters, model_names
from extraction.outputs import check_targets

# The fields of `Choices`, by the option that sets them.
_FIELDS = {
    "model": "model", "set": "settings", "fix": "fixed", "band": "band", "mask": "masks",
    "keep": "keeps", "auto-mask": "auto_mask", "exclude": "excluded", "include": "included",
    "traps": "traps", "flicker-only": "flicker_only", "referral": "referral",
    "base-card": "base_card", "base-model": "base_model",
}  # fmt: skip
DEVICE_PATHS = "a run, data files, or their folder"
_PARAMETERS = ("KF", "AF", "EF", *extended_parameters())


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help=DEVICE_PATHS)
    add_fit_options(parser)
    group = parser.add_argument_group("output")
    add_card_options(group)
    add = group.add_argument
    about = "write an ngspice subcircuit that adds the traps to the model; implies --flicker-only"
    add("--subcircuit", type=Path, metavar="FILE", help=about)
    add("--report", type=Path, metavar="FILE", help="write an HTML report")
    add_json_option(parser)


def add_fit_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--device", metavar="D", help="npn, pnp, nmos, pmos, diode, njf or pjf")
    add(
        "--model",
        metavar="M",
        help=f"{', '.join(model_names())}; the first that suits the device is its default",
    )
    add_repeated(
        parser, "--set", "K=V", "a fact that the files lack or have wrong, as in L=1u or Id=20u"
    )
    add("--base-card", type=Path, metavar="FILE", help="your model or library, to fit through")
    add("--base-model", metavar="NAME", help="which device of that file, such as nch or tt/nch")
    add("--dialect", choices=("spice", "spectre"), default="spice", help="the syntax of new cards")

    group = parser.add_argument_group("overriding the automatic choices")
    add, repeated = group.add_argument, partial(add_repeated, group)
    repeated("--fix", "K=V", "hold KF, AF or EF at a value")
    add("--band", metavar="LO:HI", help="fit only these frequencies, such as 10:1k")
    repeated("--mask", "LO:HI", "leave out these frequencies")
    repeated("--keep", "LO:HI", "never leave out these frequencies")
    repeated("--exclude", "N", "leave out bias N of the table, from 1")
    repeated("--include", "N", "use bias N even if it would be left out")
    either = argparse.BooleanOptionalAction
    add("--auto-mask", action=either, help="look for spurs, notches and roll-off (the default)")
    add("--traps", action=either, help="fit Lorentzians where the data call for them (the default)")
    add("--flicker-only", action=either, help="leave distinct traps out of the card")
    add(
        "--referral",
        choices=REFERRALS,
        help="dc-beta divides a BJT's noise by the DC β², as IC-CAP's toolkit does",
    )
    add("--choices", type=Path, metavar="FILE", help="start from choices saved by the window")
    repeated(
        "--reset",
        "NAME",
        "drop a saved choice: an option such as band, a fixed parameter or a setting",
    )
    add("--automatic", action="store_true", help="pass over the choices saved with a run")
    about = "start from what the window remembers for these data files"
    add("--remembered", action="store_true", help=about)
    add_import_options(parser)


def fit_request(arguments: argparse.Namespace, paths: Sequence[Path | str]) -> Request:
    base = arguments.base_card and read_base_card(arguments.base_card, arguments.base_model)
    request = replace(
        read_request(arguments, paths),
        choices=_choices(arguments),
        base_card=base,
        automatic=arguments.automatic or bool(arguments.choices),
        reset=_reset(arguments),
    )
    if arguments.remembered and request.paths:
        request = _over_remembered(request)
    request = with_base_card(request)
    if arguments.base_model and not request.base_card:
        raise InputError("--base-model names a model in a file. Give that file with --base-card.")
    return request


def _over_remembered(typed: Request) -> Request:
    if not (remembered := recall_correction(typed.paths)):
        tell_user(f"The window remembers nothing for {', '.join(map(str, typed.paths))}.")
    mapping = (remembered.mapping or ImportMapping()).overridden_by(
        typed.mapping or ImportMapping()
    )
    start = replace(
        typed, device=remembered.device, settings=remembered.settings, choices=remembered.choices
    )
    over = Correction(typed.choices, typed.reset, typed.device, typed.settings, mapping)
    return over.applied_to(start)


def add_card_options(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("--card", type=Path, metavar="FILE", help="write the card, or a copy of --base-card")
    about = "in that copy, change every bin and corner of the device"
    add("--global", dest="everywhere", action="store_true", help=about)


def save_card(
    arguments: argparse.Namespace, result: FitResult, base: BaseCard | None
) -> tuple[list[Notice], str]:
    """Gives what to know of the card, and how the base card changes."""
    path, everywhere = arguments.card, arguments.everywhere
    if everywhere and not base:
        raise InputError("--global changes your library's bins and corners. Give --base-card.")
    notices = (
        write_card(result, path, base, arguments.dialect, everywhere=everywhere) if path else []
    )
    if not (base and (path or everywhere)):
        return notices, ""
    return notices, changes_text(card_diff(result, base, everywhere=everywhere), path)


def run(arguments: argparse.Namespace) -> None:
    result, changes = fit_and_write(arguments)
    print_result(result, arguments.json, arguments.dialect)
    if changes and not arguments.json:
        print(f"\n{changes}")


def fit_and_write(arguments: argparse.Namespace) -> tuple[FitResult, str]:
    """Gives the result, and how the base card changes."""
    with all_or_none():
        request = fit_request(arguments, arguments.paths)
        if subcircuit := getattr(arguments, "subcircuit", None):
            request = _for_subcircuit(request, arguments)
        check_targets(arguments.card, subcircuit, arguments.report)
        result = analyse_request(request)
        if subcircuit:
            write_subcircuit(result, subcircuit)
        notices, changes = save_card(arguments, result, request.base_card)
        result = replace(result, warnings=(*result.warnings, *notices))
        if arguments.report:
            from app.report.device import write_report  # matplotlib is slow to import

            write_report(arguments.report, result, request.base_card, arguments.dialect)
    return result, changes


def _for_subcircuit(request: Request, arguments: argparse.Namespace) -> Request:
    if arguments.dialect != "spice":
        raise InputError("--subcircuit is written for ngspice only. Leave out --dialect.")
    if arguments.flicker_only is False:
        raise InputError("With --no-flicker-only, --subcircuit would count the traps twice.")
    return replace(request, choices=replace(request.choices, flicker_only=True))


def _choices(arguments: argparse.Namespace) -> Choices:
    typed = Choices(
        model=arguments.model,
        fixed={
            name: parse_number(text, f"--fix {name}")
            for name, text in pairs(arguments.fix, "--fix").items()
        },
        band=parse_band(arguments.band, "--band") if arguments.band is not None else None,
        masks=tuple(parse_band(text, "--mask") for text in arguments.mask),
        keeps=tuple(parse_band(text, "--keep") for text in arguments.keep),
        auto_mask=arguments.auto_mask is not False,
        excluded=_indices(arguments.exclude, "--exclude"),
        included=_indices(arguments.include, "--include"),
        traps=arguments.traps is not False,
        flicker_only=bool(arguments.flicker_only),
        referral=arguments.referral or "corrected",
        base_model=arguments.base_model,
    )
    if arguments.choices:
        return load_choices(arguments.choices).without(_reset(arguments)).overridden_by(typed)
    return typed


def _reset(arguments: argparse.Namespace) -> frozenset[str]:
    """The saved choices that give way: those named, and any switch that is given either way."""
    switches = ("auto_mask", "traps", "flicker_only", "referral")
    names = {name for name in switches if getattr(arguments, name) is not None}
    for word in (part.strip() for given in arguments.reset for part in given.split(",")):
        name = _FIELDS.get(word.lower(), word)
        if not (
            name in _FIELDS.values() or parameter_name(name) in _PARAMETERS or find_setting(name)
        ):
            hint = suggestion(word, [*_FIELDS, *_PARAMETERS])
            raise InputError(f"--reset {word}: that is no option, parameter or setting. {hint}")
        names.add(name)
    return frozenset(names)


def _indices(words: Iterable[str], flag: str) -> frozenset[int]:
    numbers = [part.strip() for word in words for part in word.split(",")]
    for text in numbers:
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"{flag} {text}: give a bias's number in the table, from 1.")
    return frozenset(int(text) - 1 for text in numbers)
