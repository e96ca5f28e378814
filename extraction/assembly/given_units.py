"""Where a unit that the user gave applies, since one unit cannot stand for several."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from extraction.assembly.meaning import side_columns
from extraction.importing.cells import numeral
from extraction.importing.columns import Column, with_key
from extraction.importing.inline_values import InlineValue, find_inline_values
from extraction.importing.metadata import ImportContext
from extraction.importing.notes import bare_name
from extraction.importing.table import Table
from extraction.importing.vocabulary import QUANTITIES, named_columns, named_quantity


def settle_given_units(tables: Sequence[Table], context: ImportContext) -> None:
    """If files state a quantity in several ways, the unit is for its columns and bare numbers.

    If only some of those columns lack a unit, it is for them alone.
    """
    given = {named_quantity(name, "units").key for name in context.mapping.units}
    unaided = replace(context.mapping, units={})
    columns = {table: side_columns(table, unaided)[0] for table in tables if given}
    stated = [one for table in columns for one in _statements(table, columns[table])]
    for key in given:
        held = {table: found for table in tables if (found := with_key(columns[table], key))}
        headed = {table for table in held if all(column.name.unit for column in held[table])}
        if len(headed) < len(held) and key not in named_columns(unaided):
            context.with_own_units |= {(table, key) for table in headed}
        prefixes = set()
        for one in stated:
            name, number = one.name or bare_name(one.value, context), numeral(one.value)
            if name and name.key == key:
                prefixes.add(number.suffix[:1] or name.unit_text[:1] if number else "")
        if len(prefixes) + bool(held) > 1:
            context.in_mixed_units.add(key)
            if all(prefixes) and not held:
                message = f"The unit given for {QUANTITIES[key].name} was not used"
                context.notice("option_unused", f"{message}: its values are in several units.")


def _statements(table: Table, columns: list[Column]) -> Iterator[InlineValue]:
    path, values = table.origin.path, table.dataset.user_values if table.dataset else ()
    texts = [note.text for note in (*table.notes, *table.shared_notes)]
    texts += [f"{key}: {text}" for _, key, text in values]
    for text in (*texts, path.stem, path.parent.name, table.origin.sheet or ""):
        yield from find_inline_values(text)[0]
    for column in columns:
        yield from column.stated
