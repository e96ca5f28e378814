"""Which column of a table with no frequencies holds samples of the noise."""

import re

import numpy as np

from extraction.importing.bias_words import OTHER_TERMINAL
from extraction.importing.cells import is_number
from extraction.importing.columns import Column, counts_rows, taken_as, with_key
from extraction.importing.table import Table
from extraction.importing.units import meanings
from extraction.importing.vocabulary import CURRENTS

_CHANNEL = re.compile(r"(?i)$|ch(?:an|annel)? ?\d|channel|signal|v?out|ai\d|data|value")
_OUTPUT_VOLTAGES = ("voltage", "vd", "vc", "vds", "vce")


def with_signal(table: Table, columns: list[Column]) -> list[Column]:
    """The likeliest of the columns that vary as samples do, marked as noise. They may be rivals."""
    if with_key(columns, "frequency") or with_key(columns, "noise"):
        return columns
    possible = [column for column in columns if _could_be_signal(table, column)]
    found = varying_columns(table, possible)
    if not found:  # as with a trap that seldom switches, or a source in compliance
        spare = with_key(possible, None)
        is_pair = len(columns) == 2 and with_key(columns, "time")
        found = spare if len(spare) == 1 else possible if is_pair else []
    best = min((_rank(table, column) for column in found), default=0)
    found = [column for column in found if _rank(table, column) == best]
    if best == 0 and (spare := with_key(varying_columns(table, possible), None)):
        found = [column for column in spare if _rank(table, column) < 2]
    return [taken_as(table, column, "noise") if column in found else column for column in columns]


def varying_columns(table: Table, columns: list[Column]) -> list[Column]:
    def rises_and_falls(index: int) -> bool:
        steps = np.diff(table.readable(index)[:1000])
        return bool(min(np.sum(steps > 0), np.sum(steps < 0)) > 0.05 * steps.size)

    return [c for c in columns if _could_be_signal(table, c) and rises_and_falls(c.index)]


def _could_be_signal(table: Table, column: Column) -> bool:
    return (
        not column.is_ignored
        and column.key in (None, *CURRENTS, *_OUTPUT_VOLTAGES)
        and any(map(is_number, table.columns[column.index][:20]))
        and not counts_rows(table, column.index)
    )


def _rank(table: Table, column: Column) -> int:
    """The volts of an amplifier first, and last what cannot be the device's output."""
    name = taken_as(table, column, "noise").name
    has_other_unit = not name.unit and any(map(meanings, name.extra_words))
    is_aside = column.name.key and not column.key
    if is_aside or has_other_unit or OTHER_TERMINAL.match(table.headings[column.index]):
        return 2
    is_volts = name.unit.si == "V" if name.unit else _CHANNEL.match(table.headings[column.index])
    return 0 if column.key is None and is_volts else 1
