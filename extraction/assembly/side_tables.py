"""Tables of DC values that come beside the spectra: a row for each file or bias, or DC curves."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path, PureWindowsPath

import numpy as np

from extraction.assembly.dc_curves import MOST_INTERLEAVED, DcCurves, DcReading
from extraction.assembly.meaning import detected_columns, find_columns, side_columns
from extraction.assembly.row_metadata import bias_values
from extraction.assembly.values import chosen_columns, leave_out
from extraction.core.errors import AmbiguousFileError, InputError
from extraction.core.frozen import Floats
from extraction.core.provenance import Basis
from extraction.core.quantities import format_quantity
from extraction.core.remedies import Remedy
from extraction.core.sweep import Device
from extraction.formats.dataset import Content
from extraction.importing.cells import is_number
from extraction.importing.columns import Column, with_key
from extraction.importing.mapping import ImportMapping
from extraction.importing.metadata import (
    ACQUISITION_KEYS,
    ImportContext,
    Metadata,
    bias_fields,
    checked,
)
from extraction.importing.table import Origin, Table
from extraction.importing.vocabulary import (
    BIAS_KEYS,
    QUANTITIES,
    SMALL_SIGNAL,
    VAGUE,
    concerns,
    named_columns,
)

_FEWEST_ROWS_OF_CURVES = 20
_MOST_BIASES = 100
_MATCHED_BY = ("ib", "vg", "id", "ic", "vbe")
_OF_A_MEASUREMENT = ("averages", "overlap", "sensitivity", *ACQUISITION_KEYS)
_HELD = ("vce", "vds", "vbs")
COMMONS = {"vs", "ve"}


def is_side_table(table: Table, mapping: ImportMapping) -> bool:
    if table.content:
        return table.content is Content.CURVES
    columns = detected_columns(table)
    for key, wanted in named_columns(mapping).items():
        for index in find_columns(table, wanted) if key in ("frequency", "time", "noise") else ():
            # A column's number means nothing in a side table, unless unnamed numbers are there.
            is_unnamed = columns[index].key is None and is_number(table.columns[index][0])
            if is_unnamed or not wanted.strip()[:1].isdigit():
                return False
    columns = side_columns(table, mapping)[0]
    if with_key(columns, "noise"):
        return _is_summary(table, columns)
    if table.is_si:
        return not with_key(columns, "time")
    if with_key(columns, "frequency"):
        return False
    is_timed = with_key(columns, "time") and (len(table) >= _MOST_BIASES or len(columns) == 2)
    if is_timed and not any(_is_swept(table, column) for column in columns):
        return False
    return any(column.key in (*BIAS_KEYS, "sensitivity") for column in columns)


def _is_swept(table: Table, column: Column) -> bool:
    """Whether it is a drive that moves on from row to row, as in no record of noise."""
    if column.key not in ("vg", "vgs", "vb", "vbe") or len(table.columns) < 3:
        return False
    steps = np.diff(table.readable(column.index))
    moves = steps[steps != 0]  # each step may be read several times
    is_often = moves.size > max(1, steps.size / MOST_INTERLEAVED)
    return bool(is_often and np.mean(moves[1:] * moves[:-1] > 0) > 0.9)


def _is_summary(table: Table, columns: list[Column]) -> bool:
    """Whether it has a row for each bias, with a value of its noise but no frequencies."""
    currents = [*with_key(columns, "ib"), *with_key(columns, "id")]
    if table.is_si or not currents or with_key(columns, "frequency") or len(table) >= _MOST_BIASES:
        return False
    return len(set(table.texts(currents[0].index))) > len(table) / 2


def listed_names(table: Table) -> dict[str, int]:
    """The row of each file, sheet or column that the table's text names, in lower case."""
    names: dict[str, int] = {}
    for index, column in enumerate(table.columns):
        texts = [] if isinstance(column, np.ndarray) else table.texts(index)
        paths = {
            row: PureWindowsPath(text.lower())
            for row, text in enumerate(texts)
            if not is_number(text)
        }
        for count in (1, 2):
            ends = {row: "/".join(path.parts[-count:]) for row, path in paths.items()}
            counts = Counter(ends.values())
            names = {end: row for row, end in ends.items() if end and counts[end] == 1} | names
    return names


class SideTable:
    def __init__(self, table: Table, metadata: Metadata, context: ImportContext) -> None:
        assert context.device
        self.origin, self.names, self.was_used = table.origin, listed_names(table), False
        self._has_cautioned = self._has_doubted = False
        self.table, self._context, self._device = table, context, context.device
        self.name = str(replace(table.origin, path=Path(table.origin.path.name)))
        columns, answered = side_columns(table, context.mapping_for(table))
        context.in_side_tables |= answered
        columns = [c for c in columns if c.key and concerns(c.key, context.device)]
        self._numbers: dict[str, Floats] = {}
        self._faults: dict[int, InputError] = {}
        for key, column in chosen_columns(table, columns, context).items():
            if QUANTITIES[key].units and key not in ("frequency", "time"):
                values = bias_values(table, column, context)
                spoilt = np.flatnonzero(np.isinf(values)).tolist()
                self._faults |= {row: InputError(table.spoilt(column.index, row)) for row in spoilt}
                self._numbers[key] = np.where(np.isinf(values), np.nan, values)
        held = metadata.hints.keys() & {*_HELD, "vd", "vc"}
        for key in held - metadata.numbers.keys() - self._numbers.keys():
            context.notice("value_from_text", f"{QUANTITIES[key].name} was taken from a comment.")
            self._numbers[key] = np.full(len(table), metadata.hints[key])
        for key in metadata.numbers.keys() & set(BIAS_KEYS) - set(VAGUE):
            if key not in SMALL_SIGNAL or len(table) < _FEWEST_ROWS_OF_CURVES:  # not a peak gm
                self._numbers.setdefault(key, np.full(len(table), metadata.numbers[key]))
        if context.has_node_voltages:
            self._take_given_common()
        self._fields, self._noted = bias_fields(self._numbers, context.device), metadata
        if self._faults:
            leave_out(self._faults[min(self._faults)].statement, len(self._faults), context)

    def settings_for(self, spectra: int) -> Metadata:
        """What its comments lend to that many spectra. Its biases come row by row instead.

        With far more rows than there are spectra, it is a measurement with settings of its own.
        """
        is_apart = self.curves and not self.names and len(self.table) > 2 * spectra
        own = (*BIAS_KEYS, *(_OF_A_MEASUREMENT if is_apart else ()))
        hints = {key: value for key, value in self._noted.hints.items() if key not in own}
        lent = replace(self._noted, numbers={}, hints=hints, doubts={}, credits={})
        for key in (key for key in self._noted.numbers if key not in own):
            lent.put(key, self._noted.numbers[key], Basis.SIDE_TABLE, where=self.name)
        return lent

    def _take_given_common(self) -> None:
        """A simulator's or an analyzer's file that has no source or emitter has it grounded."""
        has_nodes = not (self.table.is_si or self._numbers.keys().isdisjoint(("vg", "vb")))
        for key in COMMONS - self._numbers.keys() if has_nodes and not self.names else ():
            if volts := self._context.given.numbers.get(key):
                self._numbers[key], name = np.full(len(self.table), volts), key.capitalize()
                self._context.notice(
                    "dc_common",
                    f"The {name} given was used for {self.origin} too. If that was measured with "
                    f"another, add a line such as '# {name}: 0' to it.",
                )

    def extent(self, key: str) -> tuple[float, float] | None:
        """The least and the greatest value of a field of `Bias`, or of a column."""
        values = (self._numbers | self._fields).get(key, np.empty(0))
        values = values[np.isfinite(values)]
        return (float(values.min()), float(values.max())) if values.size else None

    def reaches(self, key: str, volts: float) -> bool:
        low, high = self.extent(key) or (volts, volts)
        return low - 0.02 <= volts <= high + 0.02

    def lacking_columns(self, by: str = "") -> AmbiguousFileError | None:
        """DC curves are of no use without a current, a drive, and what they are read `by`."""
        needed = {"Id": {"id"}, "Vg": {"vg"}}
        if self._device.is_bipolar:
            needed = {"Ic": {"ic"}, "Vb": {"vbe", "ib"}}
        needed |= {by.capitalize(): {by}} if by else {}
        lacking = [name for name in needed if self._fields.keys().isdisjoint(needed[name])]
        if not lacking or self.names or self._device is Device.DIODE:
            return None
        return AmbiguousFileError(
            f"{self.origin} has no {' and no '.join(lacking)} among its DC values "
            f"({self.table.named}).",
            Remedy("If they go by other names, say which", "columns", dict.fromkeys(lacking, "…")),
        )

    def why_not(self, bias: Mapping[str, float]) -> str:
        """A sentence on why this table gave a spectrum no current."""
        if self.names and not self.curves:
            return f"In {self.origin}, no single row names it and gives one."
        if self._device is Device.DIODE:
            return f"A diode's current is not read off curves, such as those in {self.origin}."
        if bias.keys().isdisjoint(_MATCHED_BY):
            return f"It states no Vg, Vbe or current by which to look it up in {self.origin}."
        if self.curves:
            return f"The curves in {self.origin} do not give one either."
        is_short = len(self.table) < _FEWEST_ROWS_OF_CURVES
        short = f" Fewer than {_FEWEST_ROWS_OF_CURVES} rows are not interpolated." * is_short
        return f"No row of {self.origin} gives one at that bias.{short}"

    def full_scale(self, origin: Origin) -> Metadata:
        """The one value of a file's row that is needed before its samples can be read."""
        row, found = self.row_named(origin) or Metadata(), Metadata()
        if volts := row.numbers.get("full_scale"):
            found.put("full_scale", volts, Basis.SIDE_TABLE, where=self.name)
        return found

    def row_named(self, origin: Origin, heading: str = "") -> Metadata | None:
        path = origin.path
        names = heading, origin.sheet or "", f"{path.parent.name}/{path.name}", path.name, path.stem
        row = next((self.names[name.lower()] for name in names if name.lower() in self.names), None)
        if row is None:
            return None
        self.was_used = True
        return self._row(row)

    def _row(self, row: int) -> Metadata:
        metadata = Metadata(fault=None if self.curves else self._faults.get(row))
        for key, values in self._numbers.items():
            try:
                if not np.isnan(values[row]):
                    metadata.put(*checked(key, float(values[row])), Basis.SIDE_TABLE, "", self.name)
            except InputError as error:
                if not self._context.overrides(key):
                    metadata.fault = error.at(self.table.at(row))
        return metadata

    def row_at(self, bias: Mapping[str, float]) -> Metadata | None:
        """The row that agrees with `bias`, to 1 %, in all that both give."""
        shared = {*_MATCHED_BY, *_HELD} & bias.keys() & self._fields.keys()
        if self.table.is_si or shared.isdisjoint(_MATCHED_BY):
            return None
        agrees = np.ones(len(self.table), bool)
        for name in shared:
            values, wanted = self._fields[name], bias[name]
            if name != "vg":
                values, wanted = np.abs(values), abs(wanted)
            allowed = 0.01 * abs(wanted) if name[0] == "i" else 2e-3
            agrees &= np.abs(values - wanted) <= allowed
        rows = np.flatnonzero(agrees)
        if rows.size > 1 and len(self.table) < _FEWEST_ROWS_OF_CURVES:
            first, second = rows[:2]
            apart = [
                name.capitalize()
                for name in _HELD
                if name in self._fields.keys() - shared
                and self._fields[name][first] != self._fields[name][second]
            ]
            raise AmbiguousFileError(
                f"{self.table.at(first)} and {self.table.at(second)} both fit one spectrum. "
                "Remove one.",
                *(Remedy("Or tell them apart", "settings", {name: "…"}) for name in apart[:1]),
            )
        self.was_used |= rows.size == 1
        return self._row(int(rows[0])) if rows.size == 1 else None

    @cached_property
    def curves(self) -> DcCurves | None:
        if not self.table.is_si and len(self.table) < _FEWEST_ROWS_OF_CURVES:
            return None
        if not self._fields.keys() & {"ic", "id"}:
            return None
        curves = DcCurves(self._fields, self._device)
        return curves if curves.is_usable else None

    def readings(self, bias: Mapping[str, float]) -> list[DcReading]:
        """What each sweep gives at `bias`; nothing if this table is no set of curves."""
        if self.curves is None or bias.keys().isdisjoint(_MATCHED_BY):
            return []
        self.was_used = True
        row = bias_fields((self.row_at(bias) or Metadata()).numbers, self._device)
        try:
            readings = self.curves.readings(row | dict(bias))
            if row and readings[0].has_rivals:  # the row is of one sweep only
                held = {name: row[name] for name in row.keys() & _HELD}
                return self.curves.readings(held | dict(bias))
            return readings
        except AmbiguousFileError as error:
            raise error.at(self.origin) from None

    def supply(self, bias: dict[str, float], reading: DcReading | None) -> Metadata:
        """Add to `bias` what it lacks. Returns the row that matches it, and the credits."""
        found = (None if reading and reading.has_rivals else self.row_at(bias)) or Metadata()
        bias.update(bias_fields(found.numbers, self._device) | bias)
        if reading is None:
            return found
        if reading.caution and reading.fields.keys() - bias.keys() and not self._has_cautioned:
            self._has_cautioned = True
            message = f"{self.origin} was used although {reading.caution}."
            self._context.notice("dc_elsewhere", message)
        if reading.doubt and "gm" not in bias and not self._has_doubted:
            self._has_doubted = True
            message = f"gm from {self.origin} may be far off at {bias_name(bias)}: {reading.doubt}."
            self._context.notice("dc_slope", message)
        measured, expected = bias.get("ic"), reading.fields.get("ic")
        if "ib" in bias and measured and expected and abs(abs(measured / expected) - 1) > 0.25:
            self._context.notice(
                "dc_disagrees",
                f"{self.origin} gives an Ic more than 25 % from the one measured with the noise. "
                "Check that it is of the same device.",
            )
        gate, needed = bias.get("vg"), reading.fields.get("vg")
        if "id" in bias and gate is not None and needed is not None and abs(gate - needed) > 0.1:
            self._context.notice(
                "dc_disagrees",
                f"{self.origin} reaches the spectra's Id more than 0.1 V from their Vg. Check that "
                "it is of the same device, and where Id was taken from.",
            )
        sweep = f", sweep {reading.number}" if reading.number else ""
        for name in reading.fields:
            if name not in bias:
                bias[name] = reading.fields[name]
                found.credit(name, Basis.DC_CURVES, where=self.name + sweep)
        return found


def bias_name(bias: Mapping[str, float]) -> str:
    """Such as "Vg = 600 mV", or nothing."""
    by = next((name for name in _MATCHED_BY if name in bias), None)
    return f"{by.capitalize()} = {format_quantity(bias[by], QUANTITIES[by].units[0])}" if by else ""
