"""Any failure, in words for the operator."""

import traceback
from datetime import datetime
from pathlib import Path

from platformdirs import user_log_path

from extraction.errors import InputError
from instruments.errors import BenchError


def explain(error: BaseException) -> str:
    """What went wrong and what to do. The traceback of an unforeseen error goes to a log."""
    if isinstance(error, InputError | BenchError):
        return str(error)
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror or error}."
    words = f"flickerbench met an error that it did not expect ({type(error).__name__}: {error})."
    log = _log(error)
    return f"{words} Try again; if it comes back, report it with {log}." if log else words


def _log(error: BaseException) -> Path | None:
    try:
        path = user_log_path("flickerbench", appauthor=False, ensure_exists=True) / "errors.log"
        with path.open("a", encoding="utf-8") as log:
            print(datetime.now().isoformat(timespec="seconds"), file=log)
            traceback.print_exception(error, file=log)
    except OSError:
        return None
    return path
