"""From a table, long or wide, to the single spectra that it holds."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from extraction.errors import InputError, NoFlickerError
from extraction.files.columns import Column, describe_columns, with_key
from extraction.files.errors import AmbiguousFileError
from extraction.files.facts import Facts, Reading, checked, stated_number, window_named
from extraction.files.grouping import MAX_SPECTRA, Rows, filled_down, group_rows, split_spans
from extraction.files.names import Standing
from extraction.files.notes import bare_name
from extraction.files.table import Origin, Table
from extraction.files.time_record import sample_rate_of, signal_columns, welch
from extraction.files.units import DENSITIES, LEVELS, find_unit
from extraction.files.values import choose, chosen_columns, si_values, tell_of_choice
from extraction.files.vocabulary import CURRENTS, IDENTITY, QUANTITIES, VOLTAGES
from extraction.frozen import Floats

_PER_SPAN = ("averages", "overlap", "sensitivity", "gain", "noise_bandwidth")
_OF_THE_DEVICE = ("W", "L", "TOX", "LINT", "multiplicity", "source_resistance")
_WIDEST_TEMPERATURE_DRIFT = 10.0


@dataclass(eq=False)
class Trace:
    """One span as its file gives it: `values` in the SI `unit`, taken at `place` if known."""

    origin: Origin
    heading: str
    frequency: Floats
    values: Floats
    unit: str
    place: str | None
    facts: Facts
    background: Floats | None = None


@dataclass
class _RowFacts:
    """The columns that say something about each row."""

    table: Table
    numbers: dict[str, Floats]
    words: dict[str, list[str]]

    def groups(self, rows: Rows, axis: Floats) -> list[Rows]:
        labels = [values[rows] for key, values in self.numbers.items() if key in _PER_SPAN]
        for key in self.words.keys() & {"span", "bias_point", "window"}:
            codes = np.unique(self.words[key], return_inverse=True)[1]
            labels.append(codes[rows].astype(float))
        biases = {k: v[rows] for k, v in self.numbers.items() if k in (*CURRENTS, *VOLTAGES)}
        try:
            return [rows[group] for group in group_rows(labels, biases, axis[rows])]
        except InputError as error:
            raise InputError(f"{self.table.origin}: {error}") from None

    def of(self, rows: Rows, others: Facts) -> Facts:
        facts = Facts()
        for key, column in self.numbers.items():
            values = column[rows]
            values = values[~np.isnan(values)]
            if values.size:
                value = values[0] if np.all(values == values[0]) else np.median(values)
                try:
                    facts.numbers.update([checked(key, float(value))])
                except InputError as error:
                    raise InputError(f"{self.table.at(rows[0])}: {error}") from None
        for key, texts in self.words.items():
            if word := texts[rows[0]]:
                is_text = key in (*IDENTITY, "operator")
                (facts.info if is_text else facts.words)[key] = word
        if "window" in facts.words:
            facts.words["window"] = window_named(facts.words["window"])
        return facts.over(others.in_scope(facts.words))


def table_traces(
    table: Table, facts: Facts, reading: Reading, listed: Collection[str] = ()
) -> list[Trace]:
    """`facts` are the table's notes; `listed` are the names, in lower case, in any side table."""
    columns = describe_columns(table, reading.mapping, reading.device, listed)
    if "unit" in facts.words:
        unit = find_unit(facts.words["unit"], (*DENSITIES, *LEVELS))
        for column in with_key(columns, "noise"):
            if column.name.unit is None:
                columns[column.index] = replace(column, name=replace(column.name, unit=unit))
    if not with_key(columns, "frequency"):
        return list(_time_traces(table, columns, facts, reading))
    traces = []
    for group in _side_by_side(columns):
        traces += _spectra(table, group, facts, reading, listed)
        if len(traces) > MAX_SPECTRA:
            raise InputError(f"{table.origin} holds over {MAX_SPECTRA:,} spectra, the limit.")
    if not traces:
        raise InputError(f"{table.origin} has no noise values above 0 Hz. Check its columns.")
    return traces


def _side_by_side(columns: list[Column]) -> list[list[Column]]:
    """Tables that stand next to each other, each beginning with its own frequencies."""
    starts = [c.index for c in with_key(columns, "frequency") if c.name.standing < Standing.UNCLEAR]
    if len(starts) < 2:
        return [columns]
    ends = [*starts[1:], len(columns)]
    groups = [columns[start:end] for start, end in zip(starts, ends, strict=True)]
    noises = [with_key(group, "noise") for group in groups]
    has_own_bias = [
        any(column.stated or column.key in CURRENTS for column in group) for group in groups
    ]
    if not all(noises) or not all(has_own_bias):
        return [columns]
    return [[*columns[: starts[0]], *group] for group in groups]


def _noise_columns(
    table: Table, columns: list[Column], reading: Reading, listed: Collection[str]
) -> list[Column]:
    candidates = with_key(columns, "noise")
    if not candidates:
        headings = ", ".join(heading for heading in table.headings[:12] if heading)
        raise AmbiguousFileError(
            f"{table.origin} holds no noise density among its columns ({headings or 'unnamed'}). "
            "If one is, name it with --column noise=… and --unit noise=…."
        )
    by_bias: dict[object, list[Column]] = {}
    for column in candidates:
        heading = table.headings[column.index].lower()
        by_bias.setdefault(heading if heading in listed else column.stated, []).append(column)
    chosen = [choose(table, twins, reading) for twins in by_bias.values()]
    beside = [c for c in columns if c.name.key == "noise" and c.name.standing is Standing.BESIDE]
    if beside:
        tell_of_choice(table, chosen[0], beside, reading)
    return chosen


def _spectra(
    table: Table, columns: list[Column], facts: Facts, reading: Reading, listed: Collection[str]
) -> Iterator[Trace]:
    noises = _noise_columns(table, columns, reading, listed)
    chosen = chosen_columns(table, columns, reading)
    frequency, _ = si_values(table, chosen["frequency"], reading)
    _refuse_negative(table, chosen["frequency"], frequency)
    row_facts = _row_facts(table, chosen, reading, is_wide=len(noises) > 1)
    is_line = frequency > 0
    if "line_measured" in chosen:
        is_line &= table.numbers(chosen["line_measured"].index)[0] != 0
    floors = with_key(columns, "background")
    for position, noise in enumerate(noises):
        values, unit = si_values(table, noise, reading, is_line)
        _refuse_negative(table, noise, np.where(is_line, values, 0))
        rows = _rows_with_both(table, noise, frequency, values, is_line, reading)
        if len(noises) == 1 and rows.size and not values[rows].any():
            raise NoFlickerError(
                f"{table.origin}: {table.title(noise.index)} holds only zeros, so there is no 1/f "
                "noise to fit. If the numbers were rounded, save them in scientific notation."
            )
        floor = floors[position if len(floors) == len(noises) else 0] if floors else None
        background = _background(table, floor, noise, unit, reading) if floor else None
        stated = _stated_facts(table, [*chosen.values(), noise], reading)
        place = noise.name.place or facts.words.get("place")
        for group in row_facts.groups(rows, frequency) if rows.size else ():
            known = stated.over(row_facts.of(group, facts))
            for span in _spans(table, group, frequency, values, reading):
                heading = table.headings[noise.index]
                trace = Trace(
                    table.origin, heading, frequency[span], values[span], unit, place, known
                )
                if background is not None and np.all(background[span] >= 0):
                    trace.background = background[span] if background[span].any() else None
                yield trace


def _spans(
    table: Table, rows: Rows, frequency: Floats, values: Floats, reading: Reading
) -> list[Rows]:
    spans = split_spans(rows, frequency, values)
    if len(spans) > 1:
        reading.notice(
            "repeated_lines",
            "Some frequencies come more than once at one bias, and were taken as repeated or "
            "overlapping spans. If a column tells them apart, name it, as with --column Vds=….",
        )
    return spans


def _refuse_negative(table: Table, column: Column, values: Floats) -> None:
    if np.any(values < 0):
        row = int(np.flatnonzero(values < 0)[0])
        advice = "Correct it, or empty the cell."
        if np.mean(values < 0) > 0.4:
            advice = "If the column is in decibels, give --unit noise=dBV/rtHz or the like."
            if column.key == "frequency":
                advice = "Give a one-sided spectrum."
        kind = AmbiguousFileError if "--unit" in advice else InputError
        raise kind(f"{table.at(row)}: {table.title(column.index)} is negative. {advice}")


def _rows_with_both(
    table: Table,
    noise: Column,
    frequency: Floats,
    values: Floats,
    is_line: np.ndarray,
    reading: Reading,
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
        reading.notice("gaps", f"{table.origin}: {table.title(noise.index)} is empty.")
    elif gaps.size:
        reading.notice(
            "gaps",
            f"{gaps.size} of the rows have a gap in {table.title(noise.index)} or its frequency "
            f"and were left out, first at {table.at(gaps[0])}.",
        )
    return np.flatnonzero(is_line & has_value)


def _background(
    table: Table, floor: Column, noise: Column, unit: str, reading: Reading
) -> Floats | None:
    if floor.name.unit is None and floor.name.standing is not Standing.UNCLEAR:
        floor = replace(
            floor, name=replace(floor.name, unit=noise.name.unit, place=noise.name.place)
        )
    heading = table.headings[floor.index]
    if (floor.name.unit is None and not table.is_si) or (
        floor.name.unit and floor.name.unit.si != unit
    ):
        reading.notice("column_unused", f"{heading} is not in the noise's unit, and was not used.")
        return None
    if not heading.lower().startswith("background"):
        reading.notice(
            "column_choice",
            f"{heading} was taken as the bench's own floor, still contained in the noise. "
            "Pass over it with --ignore if it is not.",
        )
    return si_values(table, floor, reading)[0]


def _row_facts(
    table: Table, chosen: dict[str, Column], reading: Reading, is_wide: bool
) -> _RowFacts:
    found = _RowFacts(table, {}, {})
    for key, column in chosen.items():
        if key in ("frequency", "time", "line_measured", "device"):
            continue
        if not QUANTITIES[key].units:
            found.words[key] = table.texts(column.index)
        elif key not in reading.given.numbers or key in (*CURRENTS, *VOLTAGES):
            values = si_values(table, column, reading)[0]
            if is_wide and key in CURRENTS and np.isnan(values).mean() > 0.5:
                raise InputError(
                    f"{table.origin}: {table.title(column.index)} looks like a table of biases "
                    "beside the spectra. Move it to a sheet or a file of its own."
                )
            found.numbers[key] = filled_down(values)
        _check_one_device(found, key, column)
    return found


def _check_one_device(found: _RowFacts, key: str, column: Column) -> None:
    differs = key in IDENTITY and len(set(found.words[key]) - {""}) > 1
    if key in (*_OF_THE_DEVICE, "temperature") and key in found.numbers:
        known = found.numbers[key][~np.isnan(found.numbers[key])]
        allowed = _WIDEST_TEMPERATURE_DRIFT if key == "temperature" else 0.0
        differs = bool(known.size) and np.ptp(known) > allowed
    if differs:
        raise AmbiguousFileError(
            f"{found.table.origin}: {found.table.title(column.index)} varies, but a fit is of one "
            f"device under one set of conditions. Split the file, or pool its rows with --ignore "
            f"{column.index + 1}."
        )


def _stated_facts(table: Table, columns: list[Column], reading: Reading) -> Facts:
    facts = Facts()
    for column in columns:
        for statement in column.stated:
            name = statement.name or bare_name(statement.value, reading)
            where = f"{table.origin}, {table.title(column.index)}"
            if name is None:
                raise AmbiguousFileError(
                    f"{where}: say which bias the headings give, as with --heading-bias Ib, and "
                    "its unit, as with --unit Ib=uA."
                )
            if name.quantity and not name.quantity.units:
                facts.words[name.quantity.key] = statement.value
                continue
            try:
                facts.numbers.update([stated_number(name, statement.value, reading.notices)])
            except InputError as error:
                raise AmbiguousFileError(f"{where}: {error}") from None
    return facts


def _time_traces(
    table: Table, columns: list[Column], facts: Facts, reading: Reading
) -> Iterator[Trace]:
    rate = reading.given.over(facts).numbers.get("sample_rate") or facts.hints.get("sample_rate")
    signals, others = signal_columns(table, columns, rate is not None, reading)
    chosen = chosen_columns(table, others, reading)
    time = si_values(table, chosen["time"], reading)[0] if "time" in chosen else None
    row_facts = _row_facts(table, chosen, reading, is_wide=False)
    every = np.arange(len(table))
    for signal in signals:
        samples, unit = si_values(table, signal, reading)
        stated = _stated_facts(table, [signal], reading)
        for rows in row_facts.groups(every, every.astype(float) if time is None else time):
            if time is not None:
                rows = rows[np.argsort(time[rows], kind="stable")]
            known = stated.over(row_facts.of(rows, facts))
            own_rate = rate if time is None else sample_rate_of(table, time, rows, rate)
            assert own_rate
            frequency, density, how = welch(table, samples, rows, own_rate, reading)
            if unit == "A" and signal.name.place in ("collector", "drain"):
                mean = float(samples[rows].mean())
                if abs(mean) > 10 * samples[rows].std():  # DC-coupled, so it gives the bias too
                    how.numbers.setdefault("ic" if signal.name.place == "collector" else "id", mean)
                    how.numbers |= {k: known.numbers[k] for k in ("ic", "id") if k in known.numbers}
            place = signal.name.place or facts.words.get("place")
            heading = table.headings[signal.index]
            yield Trace(
                table.origin, heading, frequency, density, f"{unit}²/Hz", place, how.over(known)
            )
