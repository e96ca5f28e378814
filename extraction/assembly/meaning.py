"""What a table means, by its format or the guesser, with the user's options on top."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase

from extraction.assembly.datasets import channel_column, dataset_metadata
from extraction.core.errors import AmbiguousFileError, InputError, suggestion
from extraction.core.provenance import Basis
from extraction.core.remedies import CORRECT_PLACE, Remedy
from extraction.core.sweep import Device
from extraction.importing.columns import (
    Column,
    headed_column,
    is_serial,
    taken_as,
    with_given_units,
    with_guesses,
    with_key,
)
from extraction.importing.inline_values import find_inline_values
from extraction.importing.mapping import ImportMapping, Place
from extraction.importing.metadata import ImportContext, Metadata
from extraction.importing.names import Name, as_quantity, parse_name
from extraction.importing.notes import noted_metadata
from extraction.importing.signal import with_signal
from extraction.importing.table import Table
from extraction.importing.vocabulary import (
    BIAS_KEYS,
    CURRENTS,
    PLACE_OF,
    concerns,
    named_quantity,
    squash,
)

_DRIVES = (*CURRENTS, "vg", "vgs", "vbe")  # one value for several of these is refused
_AGAINST = {"vg": ("vgs",), "vd": ("vds",), "vb": ("vbe", "vbs"), "vc": ("vce",)}
_NUMBERS = re.compile(r"\d{1,4}([-,]\d{1,4})*")


def table_metadata(table: Table, context: ImportContext, defers: bool = False) -> Metadata:
    """If it `defers`, an unreadable bias is the table's `fault`, and stops nothing yet."""
    if table.dataset:
        return dataset_metadata(table.dataset, table.origin, context)
    metadata = noted_metadata(table, context)
    if metadata.fault and not defers:
        raise metadata.fault
    return metadata


def detected_columns(table: Table) -> list[Column]:
    if table.dataset:
        return [channel_column(i, channel) for i, channel in enumerate(table.dataset.channels)]
    return [headed_column(index, heading) for index, heading in enumerate(table.headings)]


def describe_columns(
    table: Table,
    mapping: ImportMapping,
    device: Device | None = None,
    listed: Collection[str] = (),
    may_have_rate: bool = False,
) -> list[Column]:
    """Every column of a table of spectra or time records, with the mapping's say applied.

    `listed` are the headings, in lower case, to which a side table gives a bias.
    """
    columns = [
        column if concerns(column.key or "", device) else replace(column, name=Name())
        for column in detected_columns(table)
    ]
    if with_key(columns, "ib") or with_key(columns, "id"):
        columns = [Column(c.index, Name()) if is_serial(table, c) else c for c in columns]
    columns = _without(table, columns, mapping.ignore)
    for given, wanted in mapping.columns.items():
        columns = _assigned(table, columns, given, wanted)
    if not table.dataset:
        columns = with_guesses(table, columns, mapping, listed)
    columns = with_given_units(columns, mapping)  # that of Id holds for samples of Id
    if may_have_rate or len(columns) == 1 or with_key(columns, "time"):
        columns = with_given_units(with_signal(table, columns), mapping)
    return columns


def side_columns(table: Table, mapping: ImportMapping) -> tuple[list[Column], set[str]]:
    """The columns of a table of DC values, and the keys of `mapping.columns` that they answer.

    A column's number is meant for the spectra, unless it settles a contest here, or there are no
    headings to go by.
    """
    by_name = [wanted for wanted in mapping.ignore if not _NUMBERS.fullmatch(wanted)]
    columns, answered = _without(table, detected_columns(table), by_name), set()
    for given, wanted in mapping.columns.items():
        found, key = find_columns(table, wanted), named_quantity(given, "columns").key
        rivals = {column.index for column in with_key(columns, key)}
        is_its_own = set(found) < rivals or (key in BIAS_KEYS and not any(table.headings))
        if found and (is_its_own or not _NUMBERS.fullmatch(wanted)):
            columns = _assigned(table, columns, given, wanted)
            answered.add(given)
    return with_given_units(columns, mapping), answered


def find_columns(table: Table, wanted: str) -> list[int]:
    """The columns that a heading, a pattern (Sic*), a number, or a list or range (2-7) selects."""
    headings = [heading.strip().lower() for heading in table.headings]
    wanted = wanted.strip().lower()
    if _NUMBERS.fullmatch(wanted):
        spans = [[int(end) for end in part.split("-")] for part in wanted.split(",")]
        numbers = [number for ends in spans for number in range(ends[0], ends[-1] + 1)]
        return [number - 1 for number in numbers if 1 <= number <= len(headings)]
    for matches in (
        lambda heading: heading == wanted,
        lambda heading: squash(heading) == squash(wanted) != "",
        lambda heading: fnmatchcase(heading, wanted.replace("[", "[[]")),
        lambda heading: re.match(rf"{re.escape(wanted)}[\W_]", heading),
    ):
        if found := [index for index, heading in enumerate(headings) if matches(heading)]:
            return found
    return []


def _without(table: Table, columns: list[Column], ignored: Sequence[str]) -> list[Column]:
    found = {index for wanted in ignored for index in find_columns(table, wanted)}
    return [Column(c.index, Name(), is_ignored=True) if c.index in found else c for c in columns]


def _assigned(table: Table, columns: list[Column], given: str, wanted: str) -> list[Column]:
    quantity = named_quantity(given, "columns")
    chosen = find_columns(table, wanted)
    if not chosen:
        named = [heading for heading in table.headings[:30] if heading]
        advice = suggestion(wanted, named) if named and not wanted.isdigit() else ""
        raise AmbiguousFileError(
            f"{table.origin} has no column {wanted!r}. "
            + (advice or f"Its columns are numbered 1 to {len(columns)}."),
            Remedy("Correct the name given", "columns", {given: ""}),
        )
    assigned = [replace(c, name=Name()) if c.name.quantity is quantity else c for c in columns]
    own = parse_name(table.headings[chosen[0]]).quantity
    if own and own.key in _AGAINST.get(quantity.key, ()):
        quantity = own  # the source's voltage is not to be taken off a second time
    for index in chosen:
        stated, rest = find_inline_values(table.headings[index])
        name = as_quantity(quantity, rest)
        if table.dataset:  # the format's unit holds, whatever the channel is used for
            column = channel_column(index, table.dataset.channels[index])
            stated, known = column.stated, column.name
            if known.unit and known.unit.si in quantity.units:
                name = Name(quantity, known.unit, known.unit_text, known.place or name.place)
        elif quantity.key == "noise" and columns[index].key in ("id", "ic"):
            name = taken_as(table, columns[index], "noise").name
        name = replace(name, place=PLACE_OF.get(squash(given), name.place))
        stated = stated if quantity.key == "noise" else ()
        unit_basis = columns[index].unit_basis
        assigned[index] = Column(index, name, stated, basis=Basis.OPTION, unit_basis=unit_basis)
    return assigned


def noted_columns(
    table: Table, metadata: Metadata, context: ImportContext, listed: Collection[str] = ()
) -> list[Column]:
    wanted = {
        given: column
        for given, column in context.mapping.columns.items()
        if given not in context.in_side_tables
        or (not column[:1].isdigit() and find_columns(table, column))
    }
    mapping = replace(context.mapping_for(table), columns=wanted)
    columns = describe_columns(table, mapping, context.device, listed, may_have_rate=True)
    for column, headed in zip(columns, detected_columns(table), strict=True):
        noted = metadata.units.get(column.key or "")
        if column.key == "noise" and headed.key in CURRENTS:
            noted = metadata.units.get(headed.key or "", noted)
        if noted and not column.name.unit:
            name = replace(column.name, unit=noted.unit, unit_text=noted.unit_text)
            columns[column.index] = replace(column, name=name, unit_basis=Basis.COMMENT)
        if column.key and column.key not in _DRIVES and context.overrides(column.key):
            with suppress(InputError):  # what is overridden need not be readable
                if table.varies(column.index):
                    what = f"{table.origin}: {table.title(column.index)}"
                    message = f"{what} varies, but the one value given was used throughout."
                    context.notice("values_replaced", message)
    return columns


def noise_place(
    table: Table, noise: Column, noted: Metadata, credited: Metadata, context: ImportContext
) -> Place | None:
    mapping = context.mapping
    is_named = any(squash(given) in PLACE_OF for given in (*mapping.columns, *mapping.units))
    of_column = Basis.FORMAT if noise.basis is Basis.FORMAT else Basis.HEADING
    for place, basis in (
        (Place(mapping.noise_at) if mapping.noise_at else None, Basis.OPTION),
        (noise.name.place, Basis.OPTION if is_named else of_column),
        (noted.place or noted.titled_place, Basis.COMMENT),
    ):
        if place:
            credited.credit("place", basis, place, table.format)
            if basis is Basis.COMMENT and not noted.place:
                message = f"The noise was taken at the {place}, as a title has it."
                context.notice("place_assumed", message, CORRECT_PLACE)
            return place
    return None
