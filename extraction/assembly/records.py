"""From a table of samples to the time records that it holds."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from extraction.assembly.meaning import detected_columns, noise_place, noted_columns
from extraction.assembly.row_metadata import heading_metadata, read_row_metadata
from extraction.assembly.values import chosen_columns, credit_column, si_values, tell_of_choice
from extraction.core.errors import AmbiguousFileError, InputError
from extraction.core.frozen import Floats, Rows
from extraction.core.provenance import Basis
from extraction.core.remedies import Remedy
from extraction.importing.bias_words import OTHER_TERMINAL
from extraction.importing.columns import Column, with_key
from extraction.importing.mapping import Place
from extraction.importing.metadata import ImportContext, Metadata
from extraction.importing.signal import varying_columns
from extraction.importing.table import FEWEST_SAMPLES, Origin, Table
from extraction.importing.units import Unit
from extraction.importing.vocabulary import BIAS_KEYS, PLACE_OF_CURRENT

_GIVE_RATE = Remedy("If only the times are wrong, give the rate", "settings", {"sample_rate": "…"})


@dataclass(eq=False)
class RawRecord:
    """Evenly spaced `samples` in the `unit` V or A, `rate` a second, taken at `place` if known."""

    origin: Origin
    heading: str
    samples: Floats
    rate: float
    unit: str
    place: Place | None
    metadata: Metadata


def table_records(table: Table, metadata: Metadata, context: ImportContext) -> list[RawRecord]:
    """The time records of a table, one for each signal and bias."""
    columns = noted_columns(table, metadata, context)
    if with_key(columns, "frequency"):
        raise InputError(f"{table.origin} holds spectra, and no samples in time.")
    records = list(records_in(table, columns, metadata, context))
    whole = [record for record in records if not record.metadata.fault]
    for fault in filter(None, (record.metadata.fault for record in records)):
        if not whole:
            raise fault
        context.notice("bias_unused", f"A bias was left out. {fault.statement}", *fault.remedies)
    return whole


def records_in(
    table: Table, columns: list[Column], metadata: Metadata, context: ImportContext
) -> Iterator[RawRecord]:
    given = context.given.numbers.get("sample_rate")
    rate = given or (metadata.hints | metadata.numbers).get("sample_rate")
    signals = _signals(table, columns, rate is not None, context)
    signals = [_with_unit(table, signal, metadata, context) for signal in signals]
    chosen = chosen_columns(table, columns, context)
    time = None
    with suppress(*[InputError] * bool(given)):
        if "time" in chosen:
            times = si_values(table, chosen["time"], context)[0]
            spoilt = np.flatnonzero(np.isinf(times))
            _refuse_spoilt(table, chosen["time"].index, spoilt, _GIVE_RATE)
            time = times
    row_facts = read_row_metadata(table, chosen, context, is_wide=False)
    for index, is_spoilt in row_facts.spoilt.items():
        _refuse_spoilt(table, index, np.flatnonzero(is_spoilt))
    every = np.arange(len(table))
    for signal in signals:
        samples, unit = si_values(table, signal, context)
        stated = heading_metadata(table, [signal], context)
        credit_column(stated, "column", table, signal, unit)
        if time is not None and not given:
            credit_column(stated, "time", table, chosen["time"], "s")
        elif "sample_rate" not in metadata.numbers:
            stated.credit("sample_rate", Basis.COMMENT)
        place = noise_place(table, signal, metadata, stated, context)
        groups = row_facts.groups(every, every.astype(float) if time is None else time)
        for rows in groups:
            own_rate, known = rate, stated.over(row_facts.of(rows, metadata))
            try:
                if time is not None:
                    own_rate, rows = _timed(table, time, rows, rate, context)
                _refuse_spoilt(table, signal.index, rows[np.isinf(samples[rows])])
                _check_record(table, samples[rows], rows)
                if np.ptp(samples[rows]) == 0:
                    raise InputError(f"{table.origin}: {table.title(signal.index)} never changes.")
            except InputError as error:
                known.fault = error
            record = samples[rows]
            is_current = not known.fault and unit == "A" and place is not Place.AMPLIFIER
            if is_current and abs(mean := float(record.mean())) > 10 * record.std():  # DC-coupled
                key = next((key for key, at in PLACE_OF_CURRENT.items() if at is place), None)
                if key and key not in known.numbers:
                    known.put(key, mean, Basis.RECORD_MEAN)
                known.mean = None if OTHER_TERMINAL.match(table.headings[signal.index]) else mean
            heading = table.headings[signal.index]
            yield RawRecord(table.origin, heading, record, own_rate or math.nan, unit, place, known)


def _signals(
    table: Table, columns: list[Column], has_rate: bool, context: ImportContext
) -> list[Column]:
    signals, is_timed = with_key(columns, "noise"), bool(with_key(columns, "time"))
    # A density or a level in decibels is a spectrum's, whatever rate the file mentions.
    if any(c.name.unit and c.name.unit.si not in ("A", "V") for c in signals):
        cause = " Its noise has the unit of a spectrum, so it is no time record."
        raise _no_axis(table, columns, "frequency", cause, [])
    if not (has_rate or is_timed):
        rate = Remedy("For samples in time, give their rate", "settings", {"sample_rate": "…"})
        remedies = [rate] if signals else []
        if context.has_several_files and context.device and len(columns) > 1:
            names = ("Vbe", "Ib", "Ic") if context.device.is_bipolar else ("Vg", "Id")
            say = "If it holds DC curves, say in which columns"
            remedies.append(Remedy(say, "columns", dict.fromkeys(names, "…")))
        is_dc = not signals and all(column.key in BIAS_KEYS for column in columns)
        cause = " It holds only DC values. Give it together with the spectra." * is_dc
        raise _no_axis(table, columns, "frequency or time", cause, remedies)
    if not signals:
        raise AmbiguousFileError(
            f"{table.origin} holds no noise: no current or output varies as samples do.",
            Remedy("Name its column", "columns", {"noise": "…"}),
        )
    if len({signal.stated for signal in signals}) < len(signals):
        raise AmbiguousFileError(
            table.rivals([signal.index for signal in signals], "the signal"),
            Remedy("Choose one", "columns", {"noise": signals[0].index + 1}),
        )
    first = signals[0]
    if not (is_timed or table.dataset) and _falls_as_a_spectrum(table.readable(first.index)):
        cause = (
            f" The values in {table.title(first.index)} fall as a spectrum's do, unlike samples."
        )
        raise _no_axis(table, columns, "frequency", cause, [])
    is_guess = (
        first.basis is not Basis.OPTION and detected_columns(table)[first.index].key != "noise"
    )
    if is_guess and (others := varying_columns(table, columns)):
        tell_of_choice(table, first, others, context)
    return signals


def _falls_as_a_spectrum(values: Floats) -> bool:
    if (size := values.size) < FEWEST_SAMPLES or not values.min() >= 0:
        return False
    parts = values[: size // 64], values[size // 32 : size // 8], values[size // 2 :]
    first, next_, last = map(np.median, parts)
    return bool(first > 1.3 * next_ and next_ > 1.3 * last)


def _no_axis(
    table: Table, columns: list[Column], axis: str, cause: str, remedies: list[Remedy]
) -> InputError:
    for column in [c for c in columns if c.key in (None, "time")][:1]:
        say = "If a column holds the frequency, name it"
        remedies.insert(0, Remedy(say, "columns", {"frequency": column.index + 1}))
    problem = f"{table.origin} has no {axis} among its columns ({table.named}).{cause}"
    return AmbiguousFileError(problem, *remedies)


def _refuse_spoilt(table: Table, index: int, rows: Rows, *remedies: Remedy) -> None:
    if rows.size:
        problem = f"{table.spoilt(index, rows[0])} Correct it, or cut the record there."
        raise InputError(problem, *remedies)


def _with_unit(table: Table, signal: Column, metadata: Metadata, context: ImportContext) -> Column:
    unit, basis = signal.name.unit, signal.unit_basis
    if table.dataset and table.dataset.channels[signal.index].is_of_full_scale:
        if "full_scale" in (known := context.given.over(metadata)).numbers:
            unit, basis = Unit("V", known.numbers["full_scale"]), known.credits["full_scale"].basis
        elif unit is None:
            raise AmbiguousFileError(
                f"{table.origin} gives its samples as fractions of the converter's full scale.",
                Remedy("Give the peak volts of full scale", "settings", {"full_scale": "1"}),
            )
    if unit is None and "sensitivity" in context.given.numbers and not signal.name.extra_words:
        samples = table.readable(signal.index)
        if np.all(np.abs(samples) < 10) and np.any(samples != np.round(samples)):
            context.notice("unit_assumed", "The samples have no unit and were read in V.")
            unit, basis = Unit("V"), Basis.ASSUMED
    if unit is None or unit.si not in ("A", "V"):
        likely = "V" if signal.name.place in (None, Place.AMPLIFIER, Place.GATE) else "A"
        raise AmbiguousFileError(
            f"{table.origin}: the samples in {table.title(signal.index)} need a unit.",
            Remedy("Give one of voltage or current", "units", {"noise": likely}),
        )
    text = signal.name.unit_text if unit == signal.name.unit else unit.si
    return replace(signal, name=replace(signal.name, unit=unit, unit_text=text), unit_basis=basis)


def _timed(
    table: Table, time: Floats, rows: Rows, stated: float | None, context: ImportContext
) -> tuple[float, Rows]:
    """The rate, and the rows in order. A rate that the user gave wins over faulty times."""
    given = context.given.numbers.get("sample_rate")
    ordered = rows[np.argsort(time[rows], kind="stable")]
    try:
        rate = _sample_rate(table, time, ordered, stated)
    except InputError as error:
        if not given:
            raise
        context.notice("times_unused", f"The rate given was used. {error.statement}")
        return given, rows
    return given or rate, ordered


def _sample_rate(table: Table, time: Floats, rows: Rows, stated: float | None) -> float:
    times = time[rows]
    _check_record(table, times, rows)
    step = (times[-1] - times[0]) / (times.size - 1)
    # Times are often printed with too few digits to show every step.
    allowed = 0.45 * step + 1e-5 * (times[-1] - times[0])
    off = np.abs(times - times[0] - step * np.arange(times.size))
    if not step > 1e-30 or off.max() > allowed:
        rows = np.sort(rows)
        steps = np.diff(time[rows])
        row = rows[np.argmax(np.abs(steps - np.median(steps))) + 1]
        raise AmbiguousFileError(
            f"{table.at(row)}: the times are not evenly spaced. A record must be unbroken.",
            _GIVE_RATE,
        )
    if stated and abs(stated * step - 1) > 0.01:
        raise AmbiguousFileError(
            f"{table.origin}: the times give {1 / step:g} samples a second, but sample_rate is "
            f"{stated:g}.",
            Remedy("Give the times' unit", "units", {"time": "ms"}),
            Remedy("Or give the true rate", "settings", {"sample_rate": "…"}),
        )
    return float(1 / step)


def _check_record(table: Table, values: Floats, rows: Rows) -> None:
    if np.isnan(values).any():
        row = rows[np.flatnonzero(np.isnan(values))[0]]
        raise InputError(f"{table.at(row)}: a time record cannot have a gap. Cut it there.")
    if rows.size < FEWEST_SAMPLES:
        raise InputError(
            f"{table.at(rows[0])} begins a record of {rows.size} samples. A spectrum needs "
            f"at least {FEWEST_SAMPLES}."
        )
