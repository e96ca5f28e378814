"""Fitting each device of a lot, where no failure stops the others."""

import json
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from extraction.analysis import Request, analyse_request, extract, load
from extraction.cards.card import card_of
from extraction.core import arguments
from extraction.core.errors import InputError
from extraction.core.guard import note_input, noted_apart
from extraction.core.result import FitResult
from extraction.core.sweep import Sweep
from extraction.fitting.global_fit import read_fixed
from extraction.formats.read import Paths
from extraction.importing.metadata import given_metadata
from extraction.json_result import result_json
from extraction.lots.correction import Correction, identity
from extraction.lots.device import DeviceSummary, Failure, Outcome, summarise
from extraction.lots.global_fit import family_fit, only_family
from extraction.lots.library_fit import library_model
from extraction.lots.lot import Lot
from extraction.lots.paths import device_paths
from extraction.lots.pool import spread_work
from extraction.lots.population import GlobalFit
from extraction.lots.statistics import COMMON_CURRENT, lot_statistics
from extraction.models.catalogue import extended_parameters, named_model
from extraction.models.model import ABOUT_KF

_OF_A_LOT = ("by_folder", "current", "keep_outliers", "jobs")


@dataclass(frozen=True)
class Fitted:
    outcome: Outcome
    json_line: str  # empty unless it was asked for
    inputs: tuple[Path, ...] = ()  # the files that a worker read, of which the guard must hear


def fit_lot(
    paths: Paths,
    *,
    by_folder: bool = False,
    current: float | None = None,
    keep_outliers: bool = False,
    jobs: int | None = None,
    **options: Any,
) -> Lot:
    """Fit each file or run with `analyse`'s `options`, and give the statistics of the lot.

    A device that cannot be fitted raises nothing: it is among the lot's `failures`.
    """
    return _lot(Request.of(paths, **options), by_folder, current, keep_outliers, jobs)


def _lot(
    request: Request,
    by_folder: bool = False,
    current: float | None = None,
    keep_outliers: bool = False,
    jobs: int | None = None,
) -> Lot:
    check_request(request)
    if current is not None:
        current = COMMON_CURRENT.read(arguments.number(current, "current"))
    if (workers := arguments.optional(arguments.whole_number)(jobs, "jobs")) == 0:
        raise arguments.refusal(jobs, "jobs", "1 or more")
    keep_outliers = arguments.flag(keep_outliers, "keep_outliers")
    if not (found := device_paths(request.paths, by_folder=arguments.flag(by_folder, "by_folder"))):
        raise arguments.refusal(request.paths, "paths", "one or more files, runs or folders")
    outcomes = [fitted.outcome for fitted in fit_devices(found, request, jobs=workers)]
    return lot_statistics(outcomes, current=current, keep_outliers=keep_outliers)


def fit_global(paths: Paths, **options: Any) -> GlobalFit:
    """One parameter set for the mean of all dies and sizes, with the arguments of `fit_lot`."""
    of_lot = {key: options.pop(key) for key in _OF_A_LOT if key in options}
    request = replace(Request.of(paths, **options), simulate=False)
    return family_fit(only_family(_lot(request, **of_lot)), request)


def check_request(request: Request) -> None:
    """Refuse a mistake in the options once, before every device fails of it."""
    given_metadata(request.settings, [])
    choices, apart = request.choices, extended_parameters()
    read_fixed({name: value for name, value in choices.fixed.items() if name not in apart})
    named_model(choices.model, None)


def fit_devices(
    paths: Sequence[str],
    request: Request,
    *,
    corrections: Mapping[str, Correction] | None = None,
    with_json: bool = False,
    jobs: int | None = None,
    cancelled: Callable[[], bool] = lambda: False,
    progress: Callable[[int], object] = lambda _: None,
) -> Generator[Fitted, None, None]:
    """Each of `paths` with the options of `request`, in the order given.

    `corrections` are by `identity`. `progress` is told how many have ended. After a cancel the
    answers simply stop.
    """
    work = partial(_fit, replace(request, paths=()), corrections or {}, with_json)
    crashed = partial(_failed, "Its worker process died. Fit it by itself.", None)
    early: dict[int, Fitted] = {}
    due = 0
    with closing(spread_work(work, paths, crashed, jobs=jobs, cancelled=cancelled)) as answers:
        for ended, (index, fitted) in enumerate(answers, start=1):
            progress(ended)
            for file in fitted.inputs:
                note_input(file)
            early[index] = fitted
            while due in early:
                yield early.pop(due)
                due += 1


def _fit(
    request: Request, corrections: Mapping[str, Correction], with_json: bool, path: str
) -> Fitted:
    correction = corrections.get(identity(path), Correction())
    with noted_apart() as inputs:
        fitted = _fit_or_fail(correction.applied_to(request), with_json, path)
    if isinstance(fitted.outcome, DeviceSummary) and correction.alters(request):
        fitted = replace(fitted, outcome=replace(fitted.outcome, correction=correction))
    return replace(fitted, inputs=tuple(inputs))


def _fit_or_fail(request: Request, with_json: bool, path: str) -> Fitted:
    request = replace(request, paths=(Path(path),))
    try:
        result = analyse_request(request)
        line = json.dumps({**result_json(result), "path": path}) if with_json else ""
        return Fitted(_in_library(summarise(result, path), result, request), line)
    except InputError as error:
        words = error.message
    except OSError as error:
        words = f"{error.filename or path}: {error.strerror or error}."
    except Exception as error:
        words = (
            f"The fit met an error that it did not expect ({type(error).__name__}: {error}). "
            "Please report it, with this file."
        )
    with suppress(Exception):  # one that can be read but not fitted still shows on its wafer
        return _failed(words, load(request).sweep, path)
    return _failed(words, None, path)


def _in_library(summary: DeviceSummary, result: FitResult, request: Request) -> DeviceSummary:
    """With its instance parameters. Its spectra stay those of the terminals, for a global fit."""
    if (base := request.base_card) is None:
        return summary
    if not request.simulate and library_model(card_of(result), base, result.choices):
        warnings = tuple(one for one in summary.warnings if one.code not in ABOUT_KF)
        summary = replace(summary, warnings=warnings)
    if result.sweep.simulated:
        bare = extract(result.sweep, result.choices, base, simulate=False)
        summary = replace(summary, spectra=summarise(bare, summary.path).spectra)
    words = (
        f"{name}={value:g}"
        for name, default, value in base.instance_of(result.sweep).parameters
        if value is not None
        and name not in ("w", "l", *base.given)
        and (name, default, value) != ("nf", 1, 1)
    )
    return replace(summary, instance=" ".join(words))


def _failed(error: str, sweep: Sweep | None, path: str) -> Fitted:
    known = (sweep.info, sweep.device, sweep.settings.get("temperature")) if sweep else ()
    return Fitted(Failure(path, error, *known), json.dumps({"path": path, "error": error}))
