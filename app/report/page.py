"""From templates to one HTML file. Every value is escaped on the way."""

import re
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from app.report import drawing
from app.views import lot, population, result, verification
from app.views.plots.description import Plot
from extraction.core.write import write_text

_POWER = re.compile(r"\^(-?[0-9]+\.[0-9]+|[A-Z]+)")
_INDEX = re.compile(r"(?<=\b[βr])_(ac|be)\b")
_LONGEST_FOOTER = 80


def write_page(path: Path | str, template: str, title: str, **context: object) -> None:
    written = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M UTC%z")
    page = _environment().get_template(template)
    html = page.render(title=title, written=written, version=version("flickerbench"), **context)
    write_text(path, html)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("app.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(typeset=_typeset, css_string=_css_string, ramp_legend=_ramp_legend)
    environment.globals.update(
        drawing=drawing,
        results=result,
        lots=lot,
        populations=population,
        verifications=verification,
    )
    return environment


def _ramp_legend(plots: Sequence[Plot]) -> dict[str, str]:
    """The entries that the plots' own legends leave to the page, with their colours."""
    layers = (layer for plot in plots for layer in plot.layers if layer.colour.is_ordered)
    return {layer.legend: layer.colour.light for layer in layers if layer.legend}


def _typeset(text: str) -> Markup:
    """Raise the power in f^EF, and lower the index in r_be."""
    raised = _POWER.sub(lambda power: f"<sup>{power[1].replace('-', '−')}</sup>", escape(text))
    return Markup(_INDEX.sub(r"<sub>\1</sub>", raised))


def _css_string(text: str) -> str:
    """Every character by its number, as HTML's escapes mean nothing in a style sheet."""
    return "".join(f"\\{ord(character):06x}" for character in text[:_LONGEST_FOOTER])
