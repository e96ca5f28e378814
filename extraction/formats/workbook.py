"""Tables in an Excel workbook."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from extraction.assembly.meaning import detected_columns
from extraction.formats import clarius
from extraction.formats.dataset import Dataset
from extraction.formats.easyexpert import read_easyexpert
from extraction.formats.sheets import read_sheets
from extraction.importing.cells import cell_text, is_number
from extraction.importing.head import Row, read_head
from extraction.importing.layout import find_tables
from extraction.importing.mapping import ImportMapping
from extraction.importing.table import Note, Origin, Table


def read_workbook(data: bytes, path: Path, mapping: ImportMapping) -> Sequence[Dataset | Table]:
    sheets = read_sheets(data, path, mapping.sheet)
    runs, taken = list[Dataset](), set[str | None]()
    if clarius.is_clarius(sheets):
        runs = clarius.read_runs(sheets, path)
        taken = {*clarius.OWN_SHEETS, *(run.part for run in runs)}
    for title, rows in sheets.items():
        if any(row.cells[0] == "DataName" for row in rows):  # EasyEXPERT's CSV, saved again
            tests = read_easyexpert(_as_text(rows), path, mapping)
            runs += [replace(test, part=f"{title} {test.part or ''}".strip()) for test in tests]
            taken.add(title)
    added = {title: rows for title, rows in sheets.items() if title not in taken}
    return [*runs, *_tables(added, path, mapping.sheet if mapping.sheet in added else None)]


def _as_text(rows: Sequence[Row]) -> str:
    lines = {row.line: "\t".join(" ".join(cell_text(c).split()) for c in row.cells) for row in rows}
    return "".join(lines.get(n, "") + "\n" for n in range(1, rows[-1].line + 1))


def visible_titles(data: bytes, path: Path) -> list[str]:
    sheets = read_sheets(data, path, None, most_rows=100)
    own = clarius.OWN_SHEETS if clarius.is_clarius(sheets) else ()
    return [title for title in sheets if title not in own]


def _tables(sheets: Mapping[str, list[Row]], path: Path, sheet: str | None) -> list[Table]:
    """A sheet without spectra or biases lends its notes to the others.

    If a `sheet` is named, spectra come from it alone; others may still hold the rest.
    """
    tables: list[Table] = []
    unnamed: list[Table] = []
    notes: list[Note] = []
    curves: list[Table] = []
    for title, rows in sheets.items():
        found = find_tables(rows, Origin(path, title), ", ")
        keys = {
            column.key
            for table in found
            for column in detected_columns(table)
            if is_number(table.columns[column.index][0])
        }
        has_noise = not keys.isdisjoint(("frequency", "time", "noise"))
        if not (has_noise or keys.isdisjoint(("ib", "ic", "id"))) and len(found[0].headings) > 1:
            curves += found
        elif title == sheet or has_noise:
            tables += found
        else:
            unnamed += found
            notes += [note._replace(sheet=title) for note in read_head(rows[:1_000], 0, ", ").notes]
    named = [[table for table in kind if table.origin.sheet == sheet] for kind in (tables, curves)]
    is_of_curves = named[1] and all(column.key for column in detected_columns(named[1][0]))
    tables = [*(named[0] if sheet and not is_of_curves else tables), *(named[1] or curves)]
    if not tables:
        return unnamed
    return [replace(table, shared_notes=(*notes, *table.shared_notes)) for table in tables]
