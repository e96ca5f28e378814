"""What a table's other columns and its headings say of each spectrum: bias, span, settings."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from extraction.assembly.grouping import at_rows, filled_down, group_rows
from extraction.assembly.values import credit_column, si_values
from extraction.core.errors import AmbiguousFileError, InputError
from extraction.core.frozen import Flags, Floats, Rows
from extraction.core.provenance import Basis
from extraction.core.remedies import Remedy
from extraction.importing.cells import numeral
from extraction.importing.columns import Column
from extraction.importing.metadata import ImportContext, Metadata, checked, or_given
from extraction.importing.notes import bare_name
from extraction.importing.table import Table
from extraction.importing.vocabulary import CURRENTS, IDENTITY, QUANTITIES, VOLTAGES

_PER_SPAN = ("averages", "overlap", "sensitivity", "gain", "noise_bandwidth")
_OF_THE_DEVICE = ("W", "L", "TOX", "LINT", "multiplicity", "source_resistance")
WIDEST_TEMPERATURE_DRIFT = 10.0
_WIDEST_CURRENT_DRIFT = 1.3


@dataclass
class RowMetadata:
    """The columns that say something about each row. `spoilt` marks a column's unusable rows."""

    table: Table
    context: ImportContext
    numbers: dict[str, Floats] = field(default_factory=dict)
    words: dict[str, list[str]] = field(default_factory=dict)
    spoilt: dict[int, Flags] = field(default_factory=dict)
    credited: Metadata = field(default_factory=Metadata)

    def groups(self, rows: Rows, axis: Floats) -> list[Rows]:
        labels = [at_rows(values, rows) for key, values in self.numbers.items() if key in _PER_SPAN]
        for key in self.words.keys() & {"span", "bias_point", "window"}:
            codes = np.unique(self.words[key], return_inverse=True)[1]
            labels.append(codes[rows].astype(float))
        biases = {
            k: at_rows(v, rows) for k, v in self.numbers.items() if k in (*CURRENTS, *VOLTAGES)
        }
        return [
            rows[group]
            for group in group_rows(labels, biases, at_rows(axis, rows), self.table.origin)
        ]

    def of(self, rows: Rows, others: Metadata) -> Metadata:
        metadata = Metadata()
        for key, column in self.numbers.items():
            values = at_rows(column, rows)
            values = values[:1] if np.all(values == values[0]) else values[~np.isnan(values)]
            if values.size:
                value = values[0] if np.all(values == values[0]) else np.median(values)
                try:
                    if key in CURRENTS and np.any(values != value):
                        _check_steady(key, values)
                    final, number = checked(key, float(value))
                    metadata.numbers[final] = number
                    metadata.credits[final] = self.credited.credits[key]
                except InputError as error:
                    if not self.context.overrides(key):
                        metadata.fault = or_given(error, QUANTITIES[key].name).at(
                            self.table.at(rows[0])
                        )
        metadata.credits |= {
            k: v for k, v in self.credited.credits.items() if k not in self.numbers
        }
        for key, texts in self.words.items():
            try:
                if word := texts[rows[0]]:
                    metadata.put_label(key, word)
            except InputError as error:
                raise or_given(error, QUANTITIES[key].name).at(self.table.at(rows[0])) from None
        return metadata.over(others.in_scope(metadata))


def _check_steady(key: str, currents: Floats) -> None:
    low, high = np.quantile(np.abs(currents), (0.05, 0.95))
    if high > _WIDEST_CURRENT_DRIFT * low:
        raise InputError(
            f"{QUANTITIES[key].name} runs from {low:.3g} to {high:.3g} A with no step between "
            "biases. Give each spectrum one current."
        )


def read_row_metadata(
    table: Table, chosen: dict[str, Column], context: ImportContext, is_wide: bool
) -> RowMetadata:
    found = RowMetadata(table, context)
    for key, column in chosen.items():
        if key in ("frequency", "time", "line_measured"):
            continue
        if not QUANTITIES[key].units:
            found.words[key] = table.texts(column.index)
        else:
            values = bias_values(table, column, context)
            if context.overrides(key):
                found.credited.credit(key, Basis.OPTION)
            else:
                credit_column(found.credited, key, table, column, QUANTITIES[key].units[0])
            if is_wide and key in CURRENTS and np.isnan(values).mean() > 0.5:
                raise InputError(
                    f"{table.origin}: {table.title(column.index)} looks like a table of biases "
                    "beside the spectra. Move it to a sheet or a file of its own."
                )
            if key in ("beta", "beta_ac", "rbe"):  # a zero stands for "not measured"
                values = np.where(values == 0, np.nan, values)
            values = filled_down(values)
            if (spoilt := np.isinf(values)).any():
                found.spoilt[column.index], values = spoilt, np.where(spoilt, np.nan, values)
            found.numbers[key] = values
        _check_one_device(found, key, column)
    return found


def bias_values(table: Table, column: Column, context: ImportContext) -> Floats:
    """Where the user overrides them they only tell rows apart, so any unit or text will do."""
    if not context.overrides(column.key or ""):
        return si_values(table, column, context)[0]
    with suppress(InputError):
        values = si_values(table, column, ImportContext(context.mapping))[0]
        return np.where(np.isinf(values), np.nan, values)
    numerals = map(numeral, table.texts(column.index))
    return np.array([found.value() if found else np.nan for found in numerals])


def _check_one_device(found: RowMetadata, key: str, column: Column) -> None:
    differs = key in (*IDENTITY, "device") and len(set(found.words[key]) - {""}) > 1
    if key in (*_OF_THE_DEVICE, "temperature") and key in found.numbers:
        known = found.numbers[key][~np.isnan(found.numbers[key])]
        allowed = WIDEST_TEMPERATURE_DRIFT if key == "temperature" else 0.0
        differs = bool(known.size and np.ptp(known) > allowed)
    if differs:
        raise AmbiguousFileError(
            f"{found.table.origin}: {found.table.title(column.index)} varies, but a fit is of one "
            "device under one set of conditions.",
            Remedy("Split the file, or pass over the column", "ignore", column.index + 1),
        )


def heading_metadata(table: Table, columns: list[Column], context: ImportContext) -> Metadata:
    metadata = Metadata()
    for column in columns:
        where = f"{table.origin}, {table.title(column.index)}"
        is_stored = table.dataset and table.dataset.channels[column.index].stated
        basis = Basis.FORMAT if is_stored else Basis.HEADING
        for statement in column.stated:
            name = statement.name or bare_name(statement.value, context)
            if name is None or name.quantity is None:
                likely = context.device.current_name if context.device else "Id"
                metadata.fault = AmbiguousFileError(
                    f"{where}: the heading's bias has no name.",
                    Remedy("Say which bias the headings give", "heading_bias", likely),
                )
                continue
            try:
                if name.quantity.units:
                    value = table.with_points(statement.value)
                    metadata.put(*context.number(name, value), basis, where=table.format)
                else:
                    metadata.put_label(name.quantity.key, statement.value)
            except InputError as error:
                if not context.overrides(name.quantity.key):
                    metadata.fault = or_given(error, name.label).at(where)
    return metadata
