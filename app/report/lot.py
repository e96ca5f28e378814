"""The report of a lot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from app.analysis import Request, analyse
from app.lots import charts, wording
from app.lots.wording import Names
from app.readable import TextTable, counted
from app.report.device import DeviceView, device_view
from app.report.drawing import Plot
from app.report.lot_plots import family_plots
from app.report.page import write_page
from app.report.setup import Facts, readable_time
from app.report.wafer_map import WaferMaps, draw_wafers
from extraction.errors import InputError
from extraction.lots.cards import cards_text
from extraction.lots.device import Outcome
from extraction.lots.lot import Family, Lot
from extraction.lots.wafers import natural_order, wafer_maps
from extraction.quantities import format_quantity

_MOST_LISTED = 12


@dataclass(frozen=True)
class FamilyView:
    family: Family
    statistics: TextTable
    scaling: list[str]
    legend: list[tuple[str, str]]
    plots: list[Plot]
    wafers: WaferMaps
    corners: TextTable
    cards: str
    example: DeviceView | str  # the most typical device, or why it cannot be shown


def write_lot_report(path: Path | str, lot: Lot, request: Request, dialect: str = "spice") -> None:
    """`request` holds the options that the lot was fitted with.

    A lot keeps no spectra, so each family's most typical device is fitted again, to show its
    steps and to verify its card.
    """
    names = wording.short_names(lot.outcomes)
    write_page(
        path,
        "lot.html",
        title=_listed(lot.outcomes, "lot") or counted(len(lot.outcomes), "device"),
        sentence=wording.lot_sentence(lot),
        origins=list(dict.fromkeys(o for family in lot.families for o in family.origins)),
        families=[_family(lot, family, names, request, dialect) for family in lot.families],
        excluded=_excluded(lot, names),
        fit_warnings=wording.fit_warnings_table(lot, names),
        setup={"Sample": list(_sample(lot)), "Fitting": _fitting(lot, request)},
        devices=wording.devices_table(lot, names),
    )


def _family(lot: Lot, family: Family, names: Names, request: Request, dialect: str) -> FamilyView:
    colours = charts.size_colours(family) if len(family.groups) > 1 else {}
    return FamilyView(
        family=family,
        statistics=wording.statistics_table(family),
        scaling=wording.scaling_sentences(family),
        legend=[(colour, group.size.title) for group, colour in colours.items()],
        plots=family_plots(family),
        wafers=draw_wafers(wafer_maps(lot, family), names),
        corners=wording.cards_table(family),
        cards=cards_text(lot, [family], dialect),
        example=_example(family, names, request, dialect),
    )


def _example(family: Family, names: Names, request: Request, dialect: str) -> DeviceView | str:
    largest = max(family.groups, key=lambda group: len(group.counted))
    typical = min(largest.counted, key=lambda member: abs(member.deviation_db or 0.0)).summary
    try:
        result = analyse(replace(request, paths=(Path(typical.path),)))
    except InputError as error:
        return f"Not shown and not verified, as it could not be read again. {error}"
    return replace(device_view(result, request.base_card, dialect), name=names[typical])


def _excluded(lot: Lot, names: Names) -> TextTable:
    rows = [
        [names[member.summary], "outlier, kept" if member.counted else "outlier", member.outlier]
        for member in lot.outliers
    ]
    rows += [
        [names[failure], "failed", wording.failure_words(failure, names)]
        for failure in lot.failures
    ]
    return TextTable(("Device", "Status", "Why"), rows)


def _listed(outcomes: Sequence[Outcome], key: str) -> str:
    texts = sorted({o.info[key] for o in outcomes if o.info.get(key)}, key=natural_order)
    more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(texts[:_MOST_LISTED]) + more


def _sample(lot: Lot) -> Iterator[tuple[str, str]]:
    yield "Devices", f"{len(lot.outcomes):,}"
    for key in ("lot", "wafer", "operator"):
        if listed := _listed(lot.outcomes, key):
            yield key.capitalize(), listed
    if dates := sorted(o.info["date"] for o in lot.outcomes if "date" in o.info):
        yield "Dates", " to ".join(dict.fromkeys(map(readable_time, (dates[0], dates[-1]))))
    if kelvins := [d.settings["temperature"] for d in lot.members if "temperature" in d.settings]:
        yield "Temperature", " to ".join(dict.fromkeys(f"{f(kelvins):.1f} K" for f in (min, max)))


def _fitting(lot: Lot, request: Request) -> Facts:
    choices = request.choices
    band = choices.band and " to ".join(format_quantity(edge, "Hz") for edge in choices.band)
    given = {**choices.settings, **request.settings}
    facts = [
        ("Band", band or "found for each device"),
        ("Fixed", ", ".join(f"{name}={value:g}" for name, value in choices.fixed.items())),
        ("Set for all", ", ".join(f"{name}={value}" for name, value in given.items())),
        ("Base card", request.base_card.path.name if request.base_card else ""),
    ]
    return [(label, text) for label, text in facts if text]
