"""Views as plain text for a terminal."""

import json
import textwrap
from collections.abc import Iterable
from pathlib import Path

from app.cli.streams import as_printed
from app.views import lot as lot_views
from app.views import population as population_views
from app.views import result as result_views
from app.views.table import TextTable, aligned
from extraction.cards.write import card_text
from extraction.core.errors import Notice
from extraction.core.result import FitResult
from extraction.json_result import result_json
from extraction.lots.global_fit import only_family
from extraction.lots.lot import Lot
from extraction.lots.population import GlobalFit

Block = TextTable | list[str] | str
_WIDTH = 100


def as_text(*blocks: Block) -> str:
    """A table is aligned, sentences are wrapped, and a string stays as it is."""
    return "\n\n".join(filter(None, map(_block, blocks)))


def _block(block: Block) -> str:
    if isinstance(block, str):
        return block
    if isinstance(block, list):
        wrapper = textwrap.TextWrapper(_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        return "\n".join(map(wrapper.fill, block))
    return aligned(block, as_printed)


def warning_lines(warnings: Iterable[Notice | str]) -> list[str]:
    return [f"Warning: {one if isinstance(one, str) else one.message}" for one in warnings]


def print_result(result: FitResult, as_json: bool, dialect: str = "spice") -> None:
    print(json.dumps(result_json(result)) if as_json else result_text(result, dialect))


def changes_text(diff: str, copy: Path | None) -> str:
    if not diff:
        return "The base card has these values already."
    return f"{f'Changed in {copy}' if copy else 'With --card, these lines would change'}:\n{diff}"


def result_text(result: FitResult, dialect: str = "spice") -> str:
    views, physical = result_views, result.physical
    remarks = [*views.remarks(result), *views.card_remarks(result), *views.left_out(result)]
    fits = [as_text(views.parameter_table(result), remarks)]
    if physical:
        model = as_text(f"Model: {physical.name}", views.model_table(physical), [*physical.summary])
        fits.insert(0 if result.unified else 1, model)  # the card's parameters come first
    return as_text(
        views.title(result) + _labelled(views.origins(result)),
        *fits,
        views.bias_table(result),
        warning_lines(result.all_warnings),
        card_text(result, dialect).rstrip(),
    )


def lot_text(lot: Lot) -> str:
    views, names = lot_views, lot_views.short_names(lot.outcomes)
    blocks: list[Block] = [
        views.devices_table(lot, names) if lot.members else "",
        views.reading_sentences(lot, names),
        warning_lines(views.fit_warning_sentences(lot, names)),
        views.outlier_sentences(lot, names),
    ]
    for family in lot.families:
        blocks += [
            f"{family.title}: {family.model.equation}{_labelled(family.origins)}",
            views.statistics_table(family),
            [views.STATISTICS, *views.scaling_sentences(family)],
            *(_levels(family.global_fit) if family.global_fit else ()),
            views.cards_table(family),
            warning_lines(family.warnings),
        ]
    return as_text(*blocks, views.lot_sentence(lot))


def global_text(lot: Lot, fit: GlobalFit, dialect: str = "spice") -> str:
    views, family, card = population_views, only_family(lot), fit.card
    equation, names = (card.extended or card.model).equation, lot_views.short_names(lot.outcomes)
    return as_text(
        f"{family.title}: {equation}{_labelled(family.origins)}",
        [views.global_sentence(fit)],
        views.global_table(fit),
        [*fit.summary],
        *([views.misfit_table(fit), [views.MISFITS]] if fit.shipped else ()),
        *_levels(fit),
        lot_views.reading_sentences(lot, names),
        warning_lines(lot_views.fit_warning_sentences(lot, names)),
        warning_lines(fit.warnings),
        card_text(card, dialect).rstrip(),
    )


def _levels(fit: GlobalFit) -> list[Block]:
    views = population_views
    return [views.sizes_table(fit), [views.levels_note(fit), *views.spread_sentences(fit)]]


def _labelled(origins: tuple[str, ...]) -> str:
    return f" ({' and '.join(origins)} data)" if origins else ""
