"""Which column of a plain table holds which quantity, by its heading or its place."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extraction.core.errors import InputError
from extraction.core.provenance import Basis
from extraction.core.remedies import Remedy
from extraction.importing.bias_words import speaks_of_bias
from extraction.importing.cells import cell_text, is_number
from extraction.importing.inline_values import InlineValue, find_inline_values, telling_numbers
from extraction.importing.mapping import ImportMapping
from extraction.importing.names import MatchRank, Name, as_quantity, parse_name
from extraction.importing.table import Table
from extraction.importing.units import DENSITIES, find_unit
from extraction.importing.vocabulary import (
    PLACE_OF,
    PLACE_OF_CURRENT,
    QUANTITIES,
    given_unit,
    named_quantity,
    squash,
)


@dataclass(frozen=True)
class Column:
    """`stated` is what its heading says besides its name, such as the bias of a wide table.

    `basis` is what said which quantity it holds, and `unit_basis` what gave its unit.
    """

    index: int
    name: Name
    stated: tuple[InlineValue, ...] = ()
    is_ignored: bool = False
    basis: Basis = Basis.HEADING
    unit_basis: Basis = Basis.HEADING

    @property
    def key(self) -> str | None:
        return None if self.name.rank is MatchRank.BESIDE else self.name.key


def with_key(columns: Sequence[Column], key: str | None) -> list[Column]:
    return [column for column in columns if column.key == key and not column.is_ignored]


def headed_column(index: int, heading: str) -> Column:
    stated, rest = find_inline_values(heading)
    name = parse_name(rest)
    if name.key not in (None, "noise", "frequency", "time") and any(not s.key for s in stated):
        stated, name = (), parse_name(heading)  # "Ib (1e-6 A)" states no bias
    return Column(index, name, stated)


def with_guesses(
    table: Table, columns: list[Column], mapping: ImportMapping, listed: Collection[str]
) -> list[Column]:
    """What the layout suggests for the columns that neither a heading nor the user has named."""
    columns = [Column(c.index, Name()) if _is_another_current(table, c) else c for c in columns]
    columns = _with_noise(table, _with_axis(table, columns, mapping), listed)
    bias = mapping.heading_bias
    return _with_headed_bias(table, columns, bias, listed) if bias else columns


def _with_headed_bias(
    table: Table, columns: list[Column], bias: str, listed: Collection[str]
) -> list[Column]:
    """Once the user says what the headings give, it is the number in which they differ."""
    noises = [
        c for c in with_key(columns, "noise") if table.headings[c.index].lower() not in listed
    ]
    headings = [table.headings[column.index] for column in noises]
    if len(noises) == 1:  # the option may be meant for the file's name
        is_open = not noises[0].stated and squash(bias) in squash(headings[0])
    else:
        is_open = len({column.stated for column in noises}) < len(noises)
    for column, number in zip(noises, telling_numbers(headings) * is_open, strict=False):
        columns[column.index] = replace(column, stated=(*column.stated, InlineValue(None, number)))
    return columns


def is_serial(table: Table, column: Column) -> bool:
    """Whether a column "i" or "bias", beside the true current, only numbers rows or biases."""
    if column.key != "current" or column.name.unit:
        return False
    return all(cell_text(c).isdecimal() for c in table.columns[column.index][:20])


def _is_another_current(table: Table, column: Column) -> bool:
    """A steady I_offset or I_LED is no bias. One that steps is what tells the spectra apart."""
    if column.key != "current" or speaks_of_bias(" ".join(column.name.extra_words)):
        return False
    return column.basis is Basis.HEADING and not table.varies(column.index)


def spare_columns(table: Table, columns: list[Column]) -> list[Column]:
    """The columns of numbers that have no meaning yet, but for a row counter."""
    return [
        column
        for column in with_key(columns, None)
        if column.name.rank is not MatchRank.BESIDE
        and any(map(is_number, table.columns[column.index][:20]))
        and not (len(columns) > 2 and counts_rows(table, column.index))
    ]


def counts_rows(table: Table, index: int) -> bool:
    first = [str(cell).strip().removesuffix(".0") for cell in table.columns[index][:5]]
    return first in (list("01234"), list("12345"))


def taken_as(table: Table, column: Column, key: str) -> Column:
    rest = find_inline_values(table.headings[column.index])[1]
    name = as_quantity(QUANTITIES[key], rest)
    if column.key:  # samples of Id are the drain's noise
        name = replace(name, place=PLACE_OF_CURRENT.get(column.key))
    if column.name.unit:
        name = replace(name, unit=column.name.unit, unit_text=column.name.unit_text)
    return replace(column, name=name, basis=column.basis if column.key else Basis.LAYOUT)


def _with_axis(table: Table, columns: list[Column], mapping: ImportMapping) -> list[Column]:
    """Settle between time and frequency, and find either by its unit or as the x of x and y."""
    if frequencies := with_key(columns, "frequency"):
        is_fixed = with_key(columns, "time") and not any(table.varies(c.index) for c in frequencies)
        other = "frequency" if is_fixed else "time"
        return [replace(c, name=Name()) if c.key == other else c for c in columns]
    if with_key(columns, "time"):
        return columns
    spare = spare_columns(table, columns)
    for axis in ("frequency", "time"):
        by_unit = [c for c in (taken_as(table, column, axis) for column in spare) if c.name.unit]
        if len(by_unit) == 1:  # "X (Hz)", or a name in a language that we do not know
            return [by_unit[0] if c.index == by_unit[0].index else c for c in columns]
    if len(columns) == 2 and columns[0] in spare and (axis := _axis_of_pair(table, spare, mapping)):
        return [taken_as(table, columns[0], axis), columns[1]]
    return columns


def _axis_of_pair(table: Table, spare: list[Column], mapping: ImportMapping) -> str:
    """Frequency beside a density that the user gave; time beside values that swing about zero."""
    steps, values = np.diff(table.readable(0)), table.readable(1)
    unit = given_unit(mapping, "noise") if len(spare) == 2 else ""
    if not (steps.size and values.size and steps.min() > 0):
        return ""
    if find_unit(unit, DENSITIES):
        return "frequency"
    is_even = not any(table.headings) and steps.max() < min(1, 1.5 * steps.min())
    return "time" * bool((unit or is_even) and 0.1 < np.mean(values < 0) < 0.9)


def _with_noise(table: Table, columns: list[Column], listed: Collection[str]) -> list[Column]:
    """Columns that name only a bias hold noise; so does the one column that is left over."""
    named = with_key(columns, "noise")
    spare = spare_columns(table, columns)
    if named and not all(column.stated for column in named):
        return columns
    taken = [c for c in spare if c.stated or table.headings[c.index].lower() in listed]
    if not named and not taken and len(spare) == 1 and with_key(columns, "frequency"):
        taken = spare
    return [taken_as(table, column, "noise") if column in taken else column for column in columns]


def with_given_units(columns: list[Column], mapping: ImportMapping) -> list[Column]:
    for given, text in mapping.units.items():
        quantity = named_quantity(given, "units")
        unit = find_unit(text, quantity.units)
        if unit is None:
            examples = "A2/Hz, pA/rtHz, V2/Hz or dBV/rtHz" if len(quantity.units) > 1 else ""
            raise InputError(
                f"{text} is no unit of {quantity.name}. "
                f"Write it like {examples or ''.join(quantity.units) or '%'}.",
                Remedy("Correct the unit given", "units", {given: ""}),
            )
        for column in with_key(columns, quantity.key):
            place = PLACE_OF.get(squash(given), column.name.place)
            name = replace(column.name, unit=unit, unit_text=text, place=place)
            columns[column.index] = replace(column, name=name, unit_basis=Basis.OPTION)
    return columns
