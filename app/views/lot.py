"""A lot's statistics in words and small tables, for the terminal, the report and the window."""

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from app.views.formatting import ABSENT, counted, interval, number, quantity, signed_db
from app.views.provenance import shared_provenance
from app.views.table import Row, TextTable, Tiles, tabulate, toned
from extraction.core.result import Estimate
from extraction.lots.corners import CardSet
from extraction.lots.device import Failure, Outcome, die_position
from extraction.lots.lot import Family, Group, Lot
from extraction.lots.scaling import Exponent
from extraction.lots.spread import Spread
from extraction.lots.wafers import Die, Wafer, natural_order

Names = Mapping[Outcome, str]
Values = dict[str, tuple[float, ...] | None]  # by heading: what a cell's text stands for
Say = Callable[[str], str]  # puts a message's remedies in a front end's words


def lot_sentence(lot: Lot) -> str:
    parts = [f"{len(lot.members):,} of {counted(len(lot.outcomes), 'device')} fitted"]
    if lot.failures:
        parts.append(f"{len(lot.failures):,} failed")
    if corrected := sum(bool(device.correction) for device in lot.members):
        parts.append(f"{corrected:,} corrected by hand")
    if outliers := lot.outliers:
        fate = "kept in" if outliers[0].counted else "left out of"
        parts.append(f"{counted(len(outliers), 'outlier')} {fate} the statistics")
    return ", ".join(parts) + "."


def short_names(outcomes: Sequence[Outcome]) -> dict[Outcome, str]:
    """Each path's name, with as few of its folders as tell all the devices apart."""
    parts = [Path(os.path.abspath(outcome.path)).parts for outcome in outcomes]  # noqa: PTH100
    depth, distinct = 1, len(set(parts))
    while len({path[-depth:] for path in parts}) < distinct:
        depth += 1
    return {outcome: "/".join(path[-depth:]) for outcome, path in zip(outcomes, parts, strict=True)}


def reading_sentences(lot: Lot, names: Names) -> list[str]:
    return shared_provenance((names[device], device.provenance) for device in lot.members)


def headline(family: Family, cards: CardSet) -> Tiles:
    typical, sigma = cards.corners[0].values, cards.strength.sigma
    devices = counted(cards.strength.count, "device")
    reach = f"±{3 * sigma.value:.2f} dB" if sigma else ABSENT
    return [
        ("Typical KF", number(typical.kf), cards.label if len(family.groups) > 1 else devices),
        ("AF", number(typical.af), "on the cards"),
        ("EF", number(typical.ef), "on the cards" if family.model.has_ef else "fixed by the model"),
        ("±3σ cards", reach, f"from {devices}" if sigma else "too few devices"),
    ]


STATISTICS = (
    "These are of each device's own power law, continued to 1 Hz. Typical is the median. Traps "
    "tilt a small device's law, so σ is larger at 1 Hz than within the band."
)
CORNERS = "The ±3σ cards follow the spread in the middle of the band."


def statistics_table(family: Family) -> TextTable:
    return tabulate((_statistics_row(family, group) for group in family.groups), ("Size",))


def cards_table(family: Family) -> TextTable:
    rows = (
        {
            "Size": cards.label if corner is cards.corners[0] and len(family.groups) > 1 else "",
            "Card": corner.title,
            "Level (dB)": signed_db(corner.offset_db) if len(cards.corners) > 1 else ABSENT,
            "KF": number(corner.values.kf),
            "AF": number(corner.values.af),
            "EF": number(corner.values.ef),
        }
        for cards in family.cards
        for corner in cards.corners
    )
    return tabulate(rows, ("Size", "Card"))


def scaling_sentences(family: Family) -> list[str]:
    scaling = family.scaling
    if scaling is None:
        return []
    at = f"{family.device.current_name} = {quantity(scaling.current, 'A')}"
    sentences = [f"At {at} the level goes as {_power(scaling.exponent)}."]
    if scaling.sides:
        sentences.append(f"Taken apart, it goes as {' and as '.join(map(_power, scaling.sides))}.")
    if not family.device.is_mos:
        af = [m.summary.parameters["AF"].value for m in family.members if m.counted]
        expected = 1 - sum(af) / len(af)
        sentences.append(f"Independent sources over the area would give 1 − AF = {expected:.2f}.")
    return sentences


def _power(exponent: Exponent) -> str:
    fitted = exponent.fitted
    notes = [
        "too few devices for an interval"
        if fitted.is_fixed
        else f"95 %: {fitted.low:.2f} to {fitted.high:.2f}"
    ]
    if exponent.model is not None:
        notes.append(f"the model's equation gives {round(exponent.model, 2) + 0.0:.2f}")
    return f"{exponent.of}^{fitted.value:.2f} ({'; '.join(notes)})"


def _statistics_row(family: Family, group: Group) -> Row:
    used, given = len(group.counted), len(group.members)
    row = {
        "Size": group.size.title if len(family.groups) > 1 else group.size.label,
        "Devices": f"{used:,}" if used == given else f"{used:,} of {given:,}",
        f"At {family.device.current_name}": quantity(group.reference_current, "A"),
    }
    statistics = group.statistics
    if statistics is None:
        return row
    sigma = statistics.level_db.sigma
    has_spread = sigma and sigma.value
    return row | {
        "Typical (A²/Hz)": number(statistics.typical_level),
        "95 % interval": interval(statistics.typical_level) if has_spread else ABSENT,
        "σ (dB)": _sigma(statistics.level_db),
        "95 % of σ": interval(sigma, "{:.2f}".format) if has_spread else ABSENT,
        "AF ± σ": _mean_and_sigma(statistics.af),
        "EF ± σ": _mean_and_sigma(statistics.ef),
    }


def _sigma(spread: Spread | None) -> str:
    return f"{spread.sigma.value:.2f}" if spread and spread.sigma else ABSENT


def _mean_and_sigma(spread: Spread) -> str:
    sigma = spread.sigma.value if spread.sigma else 0.0
    return f"{spread.mean.value:.3f}" + (f" ± {sigma:.3f}" if sigma else "")


def die_description(die: Die, names: Names) -> str:
    lines = [f"Die {die.x:g}, {die.y:g}"]
    for member in die.members:
        deviation = "" if member.deviation_db is None else f": {signed_db(member.deviation_db)} dB"
        lines.append(f"{names[member.summary]}{deviation}{', outlier' * bool(member.outlier)}")
    return "\n".join([*lines, *(f"{names[failure]}: failed" for failure in die.failures)])


def shortened(words: str, outcome: Outcome, names: Names) -> str:
    """Without the device's folders, which mean nothing on a reader's machine."""
    return words.replace(str(Path(outcome.path)), names[outcome])


def _fit_warnings(lot: Lot, names: Names, say: Say = str) -> list[tuple[str, int, str, str]]:
    """Each code, the commonest first: how many devices gave it, and the first with its words."""
    counts = Counter(code for device in lot.members for code in {w.code for w in device.warnings})
    first: dict[str, tuple[str, str]] = {}
    for device in lot.members:
        for notice in device.warnings:
            words = shortened(say(notice.message), device, names)
            first.setdefault(notice.code, (names[device], words))
    return [(code, counts[code], *first[code]) for code in sorted(first, key=lambda c: -counts[c])]


def fit_warnings_table(lot: Lot, names: Names) -> TextTable:
    rows = (
        {"Code": code, "Devices": f"{count:,}", "For example": name, "Warning": message}
        for code, count, name, message in _fit_warnings(lot, names)
    )
    return tabulate(rows, ("Code", "For example", "Warning"))


def excluded_table(lot: Lot, names: Names) -> TextTable:
    rows = []
    for one in lot.outliers:
        status = "outlier, kept" if one.counted else "outlier"
        rows.append({"Device": names[one.summary], "Status": status, "Why": one.outlier})
    for failure in lot.failures:
        why = shortened(failure.error, failure, names)
        rows.append({"Device": names[failure], "Status": "failed", "Why": why})
    return tabulate(rows, ("Device", "Status", "Why"))


def outlier_sentences(lot: Lot, names: Names) -> list[str]:
    return [f"{names[one.summary]} is an outlier: {one.outlier}." for one in lot.outliers]


def failure_sentences(lot: Lot, names: Names, say: Say = str) -> list[str]:
    errors = ((names[one], shortened(say(one.error), one, names)) for one in lot.failures)
    return [error if name in error else f"{name}: {error}" for name, error in errors]


def fit_warning_sentences(lot: Lot, names: Names, say: Say = str) -> list[str]:
    total = len(lot.members)
    return [
        f"{name}: {message}" if count == 1 else f"{count:,} of {total:,}, such as {name}: {message}"
        for _, count, name, message in _fit_warnings(lot, names, say)
    ]


def wafers_table(wafers: Sequence[Wafer]) -> TextTable:
    rows = (
        {
            "Wafer": wafer.title,
            "Dies": f"{len(wafer.dies):,}",
            "Off typical (dB)": signed_db(db.mean.value if (db := wafer.deviations_db) else None),
            "σ (dB)": _sigma(wafer.deviations_db),
        }
        for wafer in wafers
    )
    return tabulate(rows, ("Wafer",), keep_empty=True)


def devices_table(
    lot: Lot, names: Names, *, with_reasons: bool = False, say: Say = str
) -> TextTable:
    """A row for each outcome, in order. Notes leave out the warnings that all devices share."""
    codes = [{notice.code for notice in device.warnings} for device in lot.members]
    shared = set.intersection(*codes) if len(codes) > 1 else set()

    kinds = {
        member.summary: f"{family.device} {member.summary.model_name} {family.celsius}".strip()
        for family in lot.families
        for member in family.members
    }

    def row(outcome: Outcome) -> tuple[Row, Values]:
        position = die_position(outcome.info)
        die = "{:g}, {:g}".format(*position) if position else outcome.info.get("die", "")
        cells = {"Device": names[outcome], "Wafer": outcome.info.get("wafer", ""), "Die": die}
        values: Values = {"Die": position}
        if isinstance(outcome, Failure):
            reason = f": {shortened(say(outcome.error), outcome, names)}" if with_reasons else ""
            return toned(cells | {"Notes": f"failed{reason}"}, "error", say(outcome.error)), values
        member, size, fitted = lot.members[outcome], outcome.size, outcome.parameters
        notes = [notice.code for notice in outcome.warnings if notice.code not in shared]
        if outcome.correction:
            notes.insert(0, "corrected by hand")
        if member.outlier:
            notes.insert(0, f"outlier: {member.outlier}" if with_reasons else "outlier")
        cells |= {
            "Type": kinds[outcome] if len(lot.families) > 1 else "",
            "Size": size.label,
            "KF": number(fitted.get("KF")),
            "AF": _plus_minus(fitted["AF"]),
            "EF": _plus_minus(fitted["EF"]),
            "Level (A²/Hz)": number(member.level),
            "Off typical (dB)": signed_db(member.deviation_db),
            "Notes": ", ".join(dict.fromkeys(notes)),
        }
        values |= {name: (estimate.value,) for name, estimate in fitted.items()}
        values |= {
            "Size": (size.area or 0, size.length or 0, size.multiplicity) if size.label else None,
            "Level (A²/Hz)": (member.level.value,),
            "Off typical (dB)": None if member.deviation_db is None else (member.deviation_db,),
        }
        tip = filter(
            None, [outcome.path, member.outlier, *(say(w.message) for w in outcome.warnings)]
        )
        return toned(cells, "warning" if member.outlier else "text", "\n\n".join(tip)), values

    rows = [row(outcome) for outcome in lot.outcomes]
    table = tabulate(
        (cells for cells, _ in rows), ("Device", "Wafer", "Die", "Type", "Size", "Notes")
    )
    return _ranked(table, [values for _, values in rows])


def _ranked(table: TextTable, values: Sequence[Values]) -> TextTable:
    """Each cell with its rank in its column: by its value, or else in the natural order of text.

    Empty cells come last, so that one click on Notes brings up what needs a look.
    """
    columns = []
    for heading, cells in zip(table.headings, zip(*table.rows, strict=True), strict=True):
        keys = [
            (not row.get(heading), row.get(heading) or (), not cell.text, *natural_order(cell.text))
            for cell, row in zip(cells, values, strict=True)
        ]
        ranks = {key: float(rank) for rank, key in enumerate(sorted(set(keys)))}
        columns.append([replace(c, sort_key=ranks[k]) for c, k in zip(cells, keys, strict=True)])
    return replace(table, rows=list(zip(*columns, strict=True)))


def _plus_minus(estimate: Estimate) -> str:
    reach = "fixed" if estimate.is_fixed else f"± {(estimate.high - estimate.low) / 2:.3f}"
    return f"{estimate.value:.3f} {reach}"
