"""Fitting each device of a lot, where no failure stops the others."""

import json
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from app.analysis import Request, extract, load
from app.lots.pool import spread_work
from app.summary import result_json
from extraction.errors import InputError
from extraction.files.facts import given_facts
from extraction.lots.device import Failure, Outcome, summarise


@dataclass(frozen=True)
class Fitted:
    outcome: Outcome
    json_line: str  # empty unless it was asked for


def check_request(request: Request) -> None:
    """Refuse a mistake in the options once, before every device fails of it."""
    given_facts(request.settings, [])


def fit_devices(
    paths: Sequence[str],
    request: Request,
    *,
    with_json: bool = False,
    jobs: int | None = None,
    cancelled: Callable[[], bool] = lambda: False,
    progress: Callable[[int], object] = lambda _: None,
) -> Generator[Fitted, None, None]:
    """Each of `paths` with the options of `request`, in the order given.

    `progress` is told how many have ended. After a cancel the answers simply stop.
    """
    work = partial(_fit, replace(request, paths=()), with_json)
    early: dict[int, Fitted] = {}
    due = 0
    with closing(spread_work(work, paths, _crashed, jobs=jobs, cancelled=cancelled)) as answers:
        for ended, (index, fitted) in enumerate(answers, start=1):
            progress(ended)
            early[index] = fitted
            while due in early:
                yield early.pop(due)
                due += 1


def _fit(request: Request, with_json: bool, path: str) -> Fitted:
    info: Mapping[str, str] = {}
    try:
        loaded = load(replace(request, paths=(Path(path),)))
        info = loaded.sweep.info
        result = extract(loaded.sweep, loaded.choices, loaded.base_card)
        line = json.dumps({**result_json(result), "path": path}) if with_json else ""
        return Fitted(summarise(result, path), line)
    except InputError as error:
        return _failed(path, str(error), info)
    except OSError as error:
        return _failed(path, f"{error.filename or path}: {error.strerror or error}.", info)
    except Exception as error:
        words = f"The fit met an error that it did not expect ({type(error).__name__}: {error})."
        return _failed(path, f"{words} Please report it, with this file.", info)


def _crashed(path: str, reason: str) -> Fitted:
    return _failed(path, f"Its worker process died ({reason}). Try flickerbench fit on it.", {})


def _failed(path: str, error: str, info: Mapping[str, str]) -> Fitted:
    return Fitted(Failure(path, error, info), json.dumps({"path": path, "error": error}))
