"""From templates to one HTML file. Every value is escaped on the way."""

from collections.abc import Sequence
from datetime import datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from extraction.files.write import write_text
from extraction.runs.manifest import run_folder


def report_name(paths: Sequence[Path | str], *, of_lot: bool = False) -> str:
    """A name for the report's file, after its first source."""
    if not paths or (of_lot and len(paths) > 1):
        return "lot.html" if of_lot else "report.html"
    source = run_folder(paths[0]).resolve()
    stem = source.name if source.is_dir() else source.stem
    return f"{stem if source.exists() and stem else 'report'}.html"


def write_page(path: Path | str, template: str, **context: object) -> None:
    written = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M UTC%z")
    page = _environment().get_template(template)
    write_text(path, page.render(written=written, version=version("flickerbench"), **context))


@cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("app.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
