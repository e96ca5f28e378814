"""From a table, long or wide, to the single spectra that it holds."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from extraction.assembly.grouping import at_rows, split_spans
from extraction.assembly.meaning import noise_place, noted_columns
from extraction.assembly.records import RawRecord, records_in
from extraction.assembly.row_metadata import heading_metadata, read_row_metadata
from extraction.assembly.values import (
    choose,
    chosen_columns,
    credit_column,
    leave_out,
    si_values,
    tell_of_choice,
)
from extraction.core.errors import AmbiguousFileError, InputError, NoFlickerError
from extraction.core.frozen import Flags, Floats, Rows
from extraction.core.provenance import Basis
from extraction.core.remedies import Remedy
from extraction.core.sweep import Switching
from extraction.importing.columns import Column, spare_columns, with_key
from extraction.importing.mapping import Place
from extraction.importing.metadata import ImportContext, Metadata
from extraction.importing.names import MatchRank
from extraction.importing.table import MAX_SPECTRA, Origin, Table, check_limit
from extraction.importing.vocabulary import CURRENTS

_MOST_NEGATIVE = 0.05  # of a spectrum's lines; without more, the rest would average too high
_NOISE_WORD = re.compile("noise|psd|spectr|densit", re.IGNORECASE)


@dataclass(eq=False)
class RawSpectrum:
    """One span as its file gives it: `values` in the SI `unit`, taken at `place` if known.

    If it `has_spare` columns, one could hold a missing bias. `bias` is filled in later,
    under the names of `Bias`.
    """

    origin: Origin
    heading: str
    frequency: Floats
    values: Floats
    unit: str
    place: Place | None
    metadata: Metadata
    background: Floats | None = None
    has_spare: bool = False
    switching: Switching | None = None
    bias: dict[str, float] = field(default_factory=dict)


def table_spectra(
    table: Table, metadata: Metadata, context: ImportContext, listed: Collection[str] = ()
) -> list[RawSpectrum] | list[RawRecord]:
    """`metadata` is from the table's notes; `listed` are the side tables' names, in lower case."""
    columns = noted_columns(table, metadata, context, listed)
    if not with_key(columns, "frequency"):
        return list(records_in(table, columns, metadata, context))
    raws: list[RawSpectrum] = []
    for group in _side_by_side(columns):
        raws += _spectra(table, group, metadata, context, listed)
        check_limit(table.origin, len(raws), MAX_SPECTRA, "spectra")
    if not raws:
        for noise in with_key(columns, "noise"):
            if np.isnan(table.numbers(noise.index)[0]).all():
                raise InputError(
                    f"{table.origin} has no noise values: {table.title(noise.index)} is empty."
                )
        raise InputError(f"{table.origin} has no noise values above 0 Hz. Check its columns.")
    return raws


def _side_by_side(columns: list[Column]) -> list[list[Column]]:
    """Tables that stand next to each other, each beginning with its own frequencies."""
    starts = [c.index for c in with_key(columns, "frequency") if c.name.rank < MatchRank.UNCLEAR]
    if len(starts) < 2:
        return [columns]
    ends = [*starts[1:], len(columns)]
    groups = [columns[start:end] for start, end in zip(starts, ends, strict=True)]
    noises = [with_key(group, "noise") for group in groups]
    if not all(noises) or not all(any(c.stated or c.key in CURRENTS for c in g) for g in groups):
        return [columns]
    return [[*columns[: starts[0]], *group] for group in groups]


def _noise_columns(
    table: Table, columns: list[Column], context: ImportContext, listed: Collection[str]
) -> list[Column]:
    candidates = with_key(columns, "noise")
    if not candidates:
        raise AmbiguousFileError(
            f"{table.origin} holds no noise density among its columns ({table.named}).",
            Remedy("If one is, name it", "columns", {"noise": "…"}),
        )
    by_bias: dict[object, list[Column]] = {}
    for column in candidates:
        heading = table.headings[column.index].lower()
        by_bias.setdefault(heading if heading in listed else column.stated, []).append(column)
    chosen = [choose(table, twins, context) for twins in by_bias.values()]
    left, first = spare_columns(table, columns), chosen[0]
    has_own_unit = first.name.unit and first.unit_basis is Basis.HEADING
    if len(chosen) == 1 and first.basis is Basis.HEADING and not (has_own_unit or first.name.place):
        # Its name alone is a weak claim, if another name that we do not know speaks of noise.
        for rival in (c for c in left if _NOISE_WORD.search(table.headings[c.index])):
            raise AmbiguousFileError(
                table.rivals([first.index, rival.index], "the noise"),
                Remedy("Choose one", "columns", {"noise": rival.index + 1}),
            )
    if table.dataset:  # what the format itself wrote is no stray column
        left = [c for c in left if table.dataset.channels[c.index].is_user_named]
    if len(chosen) > 1 and left:
        context.notice(
            "column_unused",
            f"{table.origin}: {table.title(left[0].index)} names no bias, and was not used.",
        )
    beside = [c for c in columns if c.name.key == "noise" and c.name.rank is MatchRank.BESIDE]
    if beside:
        tell_of_choice(table, chosen[0], beside, context)
    return chosen


def _spectra(
    table: Table,
    columns: list[Column],
    metadata: Metadata,
    context: ImportContext,
    listed: Collection[str],
) -> Iterator[RawSpectrum]:
    noises = _noise_columns(table, columns, context, listed)
    chosen = chosen_columns(table, columns, context)
    frequency, _ = si_values(table, chosen["frequency"], context)
    if np.count_nonzero(frequency < 0) > 0.4 * frequency.size:
        negative = _negative(table, chosen["frequency"].index, int(np.argmax(frequency < 0)))
        raise InputError(f"{negative} Give a one-sided spectrum.")
    row_facts = read_row_metadata(table, chosen, context, is_wide=len(noises) > 1)
    spoilt = {chosen["frequency"].index: np.isinf(frequency) | (frequency < 0), **row_facts.spoilt}
    is_line = np.abs(frequency) > 0
    if "line_measured" in chosen:
        is_line &= table.numbers(chosen["line_measured"].index)[0] != 0
    floors = with_key(columns, "background")
    has_spare = bool(chosen.keys() & {"current", "voltage"} or spare_columns(table, columns))
    for position, noise in enumerate(noises):
        values, unit = si_values(table, noise, context)
        rows = _rows_with_both(table, noise, frequency, values, is_line, context)
        rows, loss = _without_spoilt(table, rows, spoilt | {noise.index: np.isinf(values)}, context)
        if len(noises) == 1 and rows.size and not (values[rows[0]] or values[rows].any()):
            raise NoFlickerError(
                f"{table.origin}: {table.title(noise.index)} holds only zeros, so there is no 1/f "
                "noise to fit. If the numbers were rounded, save them in scientific notation."
            )
        floor = floors[position if len(floors) == len(noises) else 0] if floors else None
        background = _background(table, floor, noise, unit, context) if floor else None
        stated = heading_metadata(table, [*chosen.values(), noise], context)
        credit_column(stated, "frequency", table, chosen["frequency"], "Hz")
        credit_column(stated, "column", table, noise, unit)
        place = noise_place(table, noise, metadata, stated, context)
        raw = partial(
            RawSpectrum, table.origin, table.headings[noise.index], unit=unit, place=place
        )
        if loss and not rows.size:
            yield raw(
                frequency[rows], values[rows], metadata=replace(stated, fault=loss).over(metadata)
            )
        for group in row_facts.groups(rows, frequency) if rows.size else ():
            known = stated.over(row_facts.of(group, metadata))
            group = _without_negative(table, noise, group, values, known, context)
            for span in _spans(table, group, frequency, values, context):
                found = raw(frequency[span], values[span], metadata=known, has_spare=has_spare)
                if background is not None and np.all(np.isfinite(own := background[span])):
                    found.background = own if own.any() and own.min() >= 0 else None
                yield found


def _spans(
    table: Table, rows: Rows, frequency: Floats, values: Floats, context: ImportContext
) -> list[Rows]:
    spans = split_spans(rows, frequency, values)
    if len(spans) > 1:
        context.notice(
            "repeated_lines",
            "Some frequencies come more than once at one bias, and were taken as repeated or "
            "overlapping spans.",
            Remedy("If a column tells them apart, name it", "columns", {"Vds": "…"}),
        )
    return spans


def _negative(table: Table, index: int, row: int) -> str:
    return f"{table.at(row)}: {table.title(index)} is negative."


def _without_spoilt(
    table: Table, rows: Rows, spoilt: Mapping[int, Flags], context: ImportContext
) -> tuple[Rows, InputError | None]:
    """`spoilt` marks the unusable rows of each column. If none is left, the error says why."""
    for index, is_spoilt in spoilt.items():
        if is_spoilt.any() and (lost := rows[is_spoilt[rows]]).size:
            is_negative = -np.inf < table.numbers(index)[0][lost[0]] < 0
            problem = (
                _negative(table, index, lost[0]) if is_negative else table.spoilt(index, lost[0])
            )
            if lost.size == rows.size:
                return rows[:0], InputError(f"{problem} No line of the spectrum can be used.")
            leave_out(problem, lost.size, context)
            rows = rows[~is_spoilt[rows]]
    return rows, None


def _without_negative(
    table: Table, noise: Column, rows: Rows, values: Floats, known: Metadata, context: ImportContext
) -> Rows:
    """A few negative densities cost their lines. Many are the `fault` of their bias."""
    is_negative = at_rows(values, rows) < 0
    if not (count := int(np.count_nonzero(is_negative))):
        return rows
    problem = _negative(table, noise.index, rows[np.argmax(is_negative)])
    if count < rows.size and count <= max(1, _MOST_NEGATIVE * rows.size):
        leave_out(problem, count, context)
        return rows[~is_negative]
    problem += f" In all, {count:,} of this spectrum's {rows.size:,} lines are."
    if count > 0.4 * rows.size:
        unit = "dBA/rtHz" if noise.name.place in ("drain", "collector", "base") else "dBV/rtHz"
        in_decibels = Remedy("If it is in decibels, say so", "units", {"noise": unit})
        known.fault = AmbiguousFileError(problem, in_decibels)
    else:
        known.fault = InputError(
            f"{problem} If a floor was subtracted, give the noise as measured."
        )
    return rows


def _rows_with_both(
    table: Table,
    noise: Column,
    frequency: Floats,
    values: Floats,
    is_line: Flags,
    context: ImportContext,
) -> Rows:
    has_value, has_frequency = ~np.isnan(values), ~np.isnan(frequency)
    if has_value.all() and has_frequency.all():
        return np.flatnonzero(is_line)
    ends = [int(np.flatnonzero(has).max(initial=-1)) + 1 for has in (has_frequency, has_value)]
    # In a wide table one bias may simply stop sooner; otherwise the columns have slipped.
    if ends[1] > ends[0] or (0 < ends[1] < ends[0] and len(table.columns) == 2):
        raise InputError(
            f"{table.origin} has {has_frequency.sum()} frequencies but {has_value.sum()} values "
            f"in {table.title(noise.index)}. Make the columns match."
        )
    gaps = np.flatnonzero(has_value != has_frequency)
    if not has_value.any():
        context.notice("gaps", f"{table.origin}: {table.title(noise.index)} is empty.")
    elif gaps.size:
        context.notice(
            "gaps",
            f"{gaps.size} of the rows have a gap in {table.title(noise.index)} or its frequency "
            f"and were left out, first at {table.at(gaps[0])}.",
        )
    return np.flatnonzero(is_line & has_value)


def _background(
    table: Table, floor: Column, noise: Column, unit: str, context: ImportContext
) -> Floats | None:
    if floor.name.unit is None and floor.name.rank is not MatchRank.UNCLEAR:
        floor = replace(
            floor, name=replace(floor.name, unit=noise.name.unit, place=noise.name.place)
        )
    heading = table.headings[floor.index]
    if (floor.name.unit is None and not table.is_si) or (
        floor.name.unit and floor.name.unit.si != unit
    ):
        context.notice("column_unused", f"{heading} is not in the noise's unit, and was not used.")
        return None
    if not heading.lower().startswith("background"):
        context.notice(
            "column_choice",
            f"{heading} was taken as the bench's own floor, still contained in the noise.",
            Remedy("If it is not, pass over it", "ignore"),
        )
    values = si_values(table, floor, context)[0]
    for row in np.flatnonzero(np.isinf(values))[:1]:
        context.notice(
            "column_unused", f"{table.spoilt(floor.index, row)} That floor was not used."
        )
    return values
