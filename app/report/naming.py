"""A report's default name, which is wanted long before matplotlib is."""

from collections.abc import Sequence
from pathlib import Path

from extraction.runs.manifest import run_folder


def report_name(paths: Sequence[Path | str], *, of_lot: bool = False) -> str:
    """A name for the report's file, after its first source."""
    if not paths or (of_lot and len(paths) > 1):
        return "lot.html" if of_lot else "report.html"
    source = run_folder(paths[0]).resolve()
    stem = source.name if source.is_dir() else source.stem
    return f"{stem if source.exists() and stem else 'report'}.html"
