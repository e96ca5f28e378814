"""The report of a lot."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from app.analysis import Request, extract, load
from app.lots import charts, wording
from app.readable import ABSENT, TextTable, counted, number, signed_db
from app.report.device import DeviceView, device_view
from app.report.drawing import Plot
from app.report.lot_plots import family_plots
from app.report.page import write_page
from app.report.setup import Facts, readable_time
from app.report.wafer_map import WaferMaps, draw_wafers
from extraction.errors import InputError
from extraction.lots.cards import cards_text
from extraction.lots.device import DeviceSummary, Failure, Outcome, die_position
from extraction.lots.lot import Family, Lot
from extraction.lots.wafers import natural_order, wafer_maps
from extraction.quantities import format_quantity
from extraction.result import Estimate

Names = Mapping[Outcome, str]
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
        fit_warnings=_fit_warnings(lot, names),
        setup={"Sample": list(_sample(lot)), "Fitting": _fitting(lot, request)},
        devices=_devices(lot, names),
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
        loaded = load(replace(request, paths=(Path(typical.path),)))
        result = extract(loaded.sweep, loaded.choices, loaded.base_card)
    except InputError as error:
        return f"Not shown and not verified, as it could not be read again. {error}"
    return replace(device_view(result, loaded.base_card, dialect), name=names[typical])


def _excluded(lot: Lot, names: Names) -> TextTable:
    rows = [
        [names[member.summary], "outlier, kept" if member.counted else "outlier", member.outlier]
        for member in lot.outliers
    ]
    rows += [
        [names[failure], "failed", failure.error.replace(failure.path, names[failure])]
        for failure in lot.failures
    ]
    return TextTable(("Device", "Status", "Why"), rows)


def _fit_warnings(lot: Lot, names: Names) -> TextTable:
    """Each kind of warning once, in the words of the first device that gave it."""
    counts = Counter(code for device in lot.members for code in {w.code for w in device.warnings})
    first: dict[str, list[str]] = {}
    for device in lot.members:
        for notice in device.warnings:
            message = notice.message.replace(device.path, names[device])
            first.setdefault(notice.code, [names[device], message])
    rows = [[code, f"{counts[code]:,}", *first[code]] for code in sorted(first, key=lambda c: -counts[c])]
    return TextTable(("Code", "Devices", "For example", "Warning"), rows, numeric=(1,))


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
        ("Base card", Path(request.base_card).name if request.base_card else ""),
    ]
    return [(label, text) for label, text in facts if text]


def _devices(lot: Lot, names: Names) -> TextTable:
    several = len(lot.families) > 1

    def row(outcome: Outcome) -> list[str]:
        position = die_position(outcome.info)
        die = "{:g}, {:g}".format(*position) if position else outcome.info.get("die", "")
        cells = [names[outcome], outcome.info.get("wafer", ""), die]
        if isinstance(outcome, Failure):
            return [*cells, *[""] * 6, "failed"]
        return [*cells, *_fitted(lot, outcome, several)]

    headings = ("Device", "Wafer", "Die", "Kind", "KF", "AF", "EF", "Level (A²/Hz)", "dB", "Notes")
    table = TextTable(headings, [row(outcome) for outcome in lot.outcomes], (4, 5, 6, 7, 8))
    return table.without_empty_columns()


def _fitted(lot: Lot, device: DeviceSummary, with_type: bool) -> list[str]:
    member, kf = lot.members[device], device.parameters.get("KF")
    notes = ["outlier"] * bool(member.outlier) + [notice.code for notice in device.warnings]
    return [
        f"{f'{device.device} {device.model_name}' * with_type} {device.size.label}".strip(),
        number(kf.value) if kf else ABSENT,
        _plus_minus(device.parameters["AF"]),
        _plus_minus(device.parameters["EF"]),
        number(member.level.value),
        signed_db(member.deviation_db),
        ", ".join(dict.fromkeys(notes)),
    ]


def _plus_minus(estimate: Estimate) -> str:
    reach = "fixed" if estimate.is_fixed else f"± {(estimate.high - estimate.low) / 2:.3f}"
    return f"{estimate.value:.3f} {reach}"
