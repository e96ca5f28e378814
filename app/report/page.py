"""From templates to one HTML file. Every value is escaped on the way."""

from datetime import datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from extraction.files.write import write_text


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
