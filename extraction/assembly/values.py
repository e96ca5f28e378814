"""One column for each quantity, and its numbers in SI units."""

from collections.abc import Sequence

import numpy as np

from extraction.core.constants import ZERO_CELSIUS
from extraction.core.errors import AmbiguousFileError, InputError
from extraction.core.frozen import Floats
from extraction.core.provenance import Basis
from extraction.core.remedies import Remedy
from extraction.importing.bias_words import speaks_of_bias
from extraction.importing.columns import Column, with_key
from extraction.importing.inline_values import telling_numbers
from extraction.importing.mapping import Place
from extraction.importing.metadata import ImportContext, Metadata
from extraction.importing.names import MatchRank
from extraction.importing.table import Table
from extraction.importing.units import DENSITIES, LARGEST_PLAIN, PREFIXES, Unit, find_unit
from extraction.importing.vocabulary import CURRENTS, VOLTAGES

_INSTRUMENT_NAN = 9.9e37  # what SCPI instruments send for "no reading"
_LARGEST_PLAIN_DENSITY = {"A²/Hz": 1e-13, "V²/Hz": 1e-8}
_REFERRED = (Place.BASE, Place.GATE, Place.AMPLIFIER)
_EXAMPLES = {"A": "uA", "V": "mV", "S": "mS", "m": "um", "A/V": "uA/V", "K": "C", "": "%"}


def choose(table: Table, candidates: Sequence[Column], context: ImportContext) -> Column:
    """The one column to use among those that claim a quantity. A choice is never silent."""
    if len(candidates) == 1:
        return candidates[0]
    best = min(map(_rank, candidates))
    chosen, *twins = [column for column in candidates if _rank(column) == best]
    label = chosen.name.label
    outputs = [c for c in (chosen, *twins) if c.name.place in ("collector", "drain")]
    chosen = outputs[0] if outputs else chosen
    twins = [column for column in candidates if _rank(column) == best and column != chosen]
    if not all(_hold_the_same(table, chosen, twin, context) for twin in twins):
        problem = table.rivals([column.index for column in (chosen, *twins)], f"the {label}")
        remedies = [Remedy("Choose one", "columns", {label: chosen.index + 1})]
        is_headed_noise = label == "noise" and not table.dataset
        if is_headed_noise and telling_numbers([table.headings[c.index] for c in candidates]):
            say = "If the headings' numbers are biases, say of what"
            remedies.append(Remedy(say, "heading_bias", "…"))
        elif is_headed_noise:
            problem += " For a column per bias, put the bias in each heading, as in Ib=1uA."
        raise AmbiguousFileError(problem, *remedies)
    tell_of_choice(table, chosen, [column for column in candidates if column != chosen], context)
    return chosen


def tell_of_choice(
    table: Table, chosen: Column, others: list[Column], context: ImportContext
) -> None:
    label = chosen.name.label
    taken, *passed = (
        table.headings[c.index] or table.title(c.index) for c in (chosen, *others[:4])
    )
    rest = f", and not {', '.join(passed)}" if passed else ""
    context.notice(
        "column_choice",
        f"{taken} was taken as the {label}{rest}.",
        Remedy("If that is wrong, choose another", "columns", {label: "…"}),
    )


def _rank(column: Column) -> tuple[MatchRank, int]:
    name = column.name
    if name.key == "noise":
        if name.unit and name.unit.si == "1/Hz":
            return name.rank, 1
        return name.rank, 0 if (name.unit.si in DENSITIES if name.unit else name.place) else 2
    return name.rank, name.unit is None and name.key in CURRENTS


def _hold_the_same(table: Table, one: Column, other: Column, context: ImportContext) -> bool:
    assert one.name.quantity
    if not one.name.quantity.units:
        return table.texts(one.index) == table.texts(other.index)
    quiet = ImportContext(context.mapping, context.given, context.device)
    try:
        (first, unit), (second, other_unit) = (si_values(table, c, quiet) for c in (one, other))
    except AmbiguousFileError:
        return False
    whole = ~(np.isinf(first) | np.isinf(second))
    first, second = first[whole], second[whole]
    if one.name.place in ("collector", "drain") and other.name.place in _REFERRED:
        return _is_referred(first, second)
    is_alike = unit == other_unit and one.name.place == other.name.place
    rounding = 1e-3 if one.name.unit == other.name.unit else 0.012  # as to a tenth of a decibel
    return (
        is_alike and first.size > 0 and np.allclose(first, second, rounding, atol=0, equal_nan=True)
    )


def _is_referred(output: Floats, other: Floats) -> bool:
    """Whether `other` is `output` over a gain that changes only from one bias to the next."""
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff(np.log(output / other)))
        return bool(steps.size and np.mean(steps < 0.02) > 0.9)


def chosen_columns(
    table: Table, columns: Sequence[Column], context: ImportContext
) -> dict[str, Column]:
    """The column of each quantity other than the noise and its background."""
    chosen = {}
    for key in dict.fromkeys(column.key for column in columns):
        if key is None or key in ("noise", "background"):
            continue
        candidates = with_key(columns, key)
        if context.overrides(key) and (len(candidates) > 1 or key not in (*CURRENTS, *VOLTAGES)):
            continue  # a lone column of biases still tells one spectrum from another
        if usable := [column for column in candidates if _is_usable(column)]:
            chosen[key] = column = choose(table, usable, context)
            is_guess = key not in ("frequency", "time") and column.basis is Basis.HEADING
            is_guess &= len(usable) == 1 and column.name.rank is not MatchRank.UNCLEAR
            if is_guess and not speaks_of_bias(" ".join(column.name.extra_words)):
                tell_of_choice(table, column, [], context)
        elif candidates[0].name.quantity and candidates[0].name.quantity.units:
            label = candidates[0].name.label
            context.notice(
                "column_unused",
                f"The column {table.headings[candidates[0].index]!r} was not used.",
                Remedy(f"If it holds {label}, give its unit", "units", {label: "…"}),
            )
    if {"id", "current"} <= chosen.keys():
        tell_of_choice(table, chosen["id"], [chosen.pop("current")], context)
    return chosen


def _is_usable(column: Column) -> bool:
    name = column.name
    if name.quantity and not name.quantity.units:
        return name.is_exact
    if name.key == "gain":
        return name.unit is not None
    is_needed = name.key in ("frequency", "time", "ib", "ic", "id")
    return is_needed or name.unit is not None or name.rank is not MatchRank.UNCLEAR


def si_values(table: Table, column: Column, context: ImportContext) -> tuple[Floats, str]:
    """A column's numbers and their SI unit. They are NaN at gaps, and infinite where spoilt."""
    quantity = column.name.quantity
    assert quantity
    raw, suffixes = table.numbers(column.index)
    if not (raw.min(initial=0) > -_INSTRUMENT_NAN and raw.max(initial=0) < _INSTRUMENT_NAN):
        raw = np.where(np.isfinite(raw) & (np.abs(raw) >= _INSTRUMENT_NAN), np.nan, raw)
    # One unit cannot stand for several, so cells that differ keep their own.
    is_uniform = len(suffixes) == 1 and sum(map(len, suffixes.values())) == np.isfinite(raw).sum()
    if is_uniform and context.replaces_unit(quantity, *suffixes):
        suffixes = {}
    typed = {suffix: find_unit(suffix, quantity.units) for suffix in suffixes}
    unit = column.name.unit
    if unit is None and sum(len(suffixes[s]) for s in typed if typed[s]) == np.isfinite(raw).sum():
        unit = next(filter(None, typed.values()), Unit(quantity.units[0]))
    scaled = _with_prefixes(table, column, raw, {s: suffixes[s] for s in typed if not typed[s]})
    unit = unit or _unstated_unit(table, column, scaled, context)
    values = scaled if unit == Unit(unit.si) else unit.to_si(scaled)
    for suffix, own in typed.items():
        if own and own != unit:
            if own.si != unit.si:
                raise _wrong_suffix(table, column, suffixes[suffix][0], suffix)
            values = values.copy()
            values[suffixes[suffix]] = own.to_si(raw[suffixes[suffix]])
    return values, unit.si


def leave_out(problem: str, count: int, context: ImportContext) -> None:
    lost = "The line was" if count == 1 else f"That line and {count - 1:,} more were"
    context.notice("lines_unused", f"{problem} {lost} left out.")


def credit_column(metadata: Metadata, key: str, table: Table, column: Column, si: str) -> None:
    """Record a column that was used, and its unit unless that is a bias's and in its heading."""
    name, is_bias = column.name, key not in ("column", "frequency", "time")
    basis = Basis.COLUMN if is_bias and column.basis is not Basis.OPTION else column.basis
    metadata.credit(key, basis, table.title(column.index), table.format)
    basis, unit = column.unit_basis, name.unit_text
    if name.unit is None:
        is_typed = bool(table.numbers(column.index)[1])
        basis = Basis.FORMAT if table.is_si else Basis.COLUMN if is_typed else Basis.ASSUMED
        unit = si
    if key == "column" or basis in (Basis.OPTION, Basis.COMMENT, Basis.ASSUMED):
        item = "unit" if key == "column" else f"unit of {metadata.credits[key].item}"
        metadata.credit(item, basis, unit or si, table.format)


def _with_prefixes(
    table: Table, column: Column, raw: Floats, prefixed: dict[str, list[int]]
) -> Floats:
    """`raw` with the SPICE suffixes of cells such as 1.2k applied."""
    values = raw.copy() if prefixed else raw
    unit = column.name.unit
    for suffix, rows in prefixed.items():
        scale = 1e6 if suffix.lower() == "meg" else PREFIXES.get(suffix.lower())
        if scale is None or suffix == "M" or (unit and (unit.scale != 1 or unit.is_decibel)):
            raise _wrong_suffix(table, column, rows[0], suffix)
        values[rows] = Unit("", scale).to_si(raw[rows])
    return values


def _wrong_suffix(table: Table, column: Column, row: int, suffix: str) -> InputError:
    return InputError(
        f"{table.at(row)}: the {suffix!r} after the number does not suit "
        f"{table.title(column.index)}. Write the number alone, in the heading's unit."
    )


def _unstated_unit(table: Table, column: Column, values: Floats, context: ImportContext) -> Unit:
    """SI, with a notice, where nothing else is likely. Otherwise the user is asked."""
    name = column.name
    assert name.quantity
    is_likely = name.rank is not MatchRank.UNCLEAR
    if is_likely and name.quantity.units == ("",) and name.key != "overlap":
        return Unit("")
    si, known = name.quantity.units[0], np.abs(values[np.isfinite(values)])
    typical = float(np.median(known)) if known.size else 0.0
    if name.key in ("noise", "background"):
        si = "V²/Hz" if name.place in ("gate", "amplifier") else si
        is_likely &= bool(name.place) and (table.is_si or typical < _LARGEST_PLAIN_DENSITY[si])
    elif si == "K":
        si = "K" if typical >= 200 else "°C"
    elif name.key == "overlap" and typical >= 1:
        return Unit("", 0.01)
    elif not table.is_si:
        is_likely &= known.max(initial=0) < LARGEST_PLAIN.get(si, np.inf)
    if not is_likely:
        kinds = " (A2/Hz, pA/rtHz, V2/Hz, dBA/rtHz, dBV/rtHz, Vrms or V)" if si in DENSITIES else ""
        example = "A2/Hz" if kinds else _EXAMPLES.get(si, si)
        if table.dataset and kinds:
            example = table.dataset.channels[column.index].usual_unit or example
        raise AmbiguousFileError(
            f"{table.origin}: {table.title(column.index)} has no unit that can be read.",
            Remedy(f"Give its unit{kinds}", "units", {name.label: example}),
        )
    if si and (not table.is_si or name.key == "temperature"):
        heading = "" if column.stated else table.headings[column.index]  # once for a wide table
        context.notice(
            "unit_assumed",
            f"{heading or 'The ' + name.label} has no unit and was read in {si}.",
            Remedy("If that is wrong, give its unit", "units", {name.label: "…"}),
        )
    return Unit("K", offset=ZERO_CELSIUS) if si == "°C" else Unit(si)
