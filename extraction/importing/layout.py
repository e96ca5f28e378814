"""Finding the tables among rows of cells: titles, comments, headings, units and data."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from extraction.core.errors import InputError
from extraction.importing.cells import Cell, cell_text, is_gap, is_number
from extraction.importing.head import (
    MOST_HEADING_ROWS,
    Head,
    Row,
    is_comment,
    is_labelled,
    read_head,
)
from extraction.importing.inline_values import find_inline_values
from extraction.importing.names import parse_name
from extraction.importing.table import MAX_SPECTRA, Note, Origin, Table, check_limit, check_shape
from extraction.importing.vocabulary import BIAS_KEYS

_SAMPLE_ROWS = 24
MAX_TEXT_ROWS = 20_000
_MAX_PREAMBLE_ROWS = 1_000
_LONGEST_RUN_IN_PREAMBLE = 8
_RULE = re.compile(r"[\s\-=_:*~+|]*|```\w*")


@dataclass
class _Section:
    head: Head
    shared: list[Note]
    rows: list[Row] = field(default_factory=list)


def spread(count: int) -> range:
    """The positions of a few rows from all through a file."""
    return range(count - 1, -1, -(count // _SAMPLE_ROWS + 1))


def _usual_numbers(rows: Iterable[Row]) -> tuple[bool, ...]:
    """Which cells of a usual data row are numbers."""
    votes: Counter[tuple[bool, ...]] = Counter()
    for cells in filter(_is_data, (row.cells for row in rows)):
        numeric = tuple(map(is_number, cells))
        votes[numeric] += sum(numeric) ** 2
    return votes.most_common(1)[0][0] if votes else ()


def _is_data(cells: Sequence[Cell]) -> bool:
    if cells and isinstance(cells[0], str) and cells[0][:1].isdigit() and is_number(cells[0]):
        return True
    return not is_comment(cells) and not is_labelled(cells) and any(map(is_number, cells))


def _is_word_and_value(cells: Sequence[Cell]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    return len(filled) == 2 and not is_gap(cells[0]) and cell_text(cells[0])[0].isalpha()


def _is_row(cells: Sequence[Cell], numeric: tuple[bool, ...]) -> bool:
    """Whether it is data, and no title such as "35 uA" or "2. Id = 35 uA"."""
    if sum(numeric) == 1 or (any(map(is_number, cells[1:])) and "=" not in cells):
        return _is_data(cells)
    stated = find_inline_values(" ".join(map(cell_text, cells)))[0] if _is_data(cells) else None
    return stated is not None and not any(one.name or one.value[-1] in "aAvV" for one in stated)


def _is_entry(cells: Sequence[Cell], width: int) -> bool:
    is_full = len(cells) == width and all(cell != "" for cell in cells)
    return is_full and not (
        is_comment(cells)
        or is_labelled(cells)
        or any(parse_name(cell_text(c)).is_exact for c in cells)
    )


def _is_blank(cells: Sequence[Cell]) -> bool:
    return all(is_gap(cell) or _RULE.fullmatch(str(cell)) for cell in cells)


def _first_data(rows: Sequence[Row], numeric: tuple[bool, ...]) -> int | None:
    anchor, follows_names = numeric.index(True), False
    for index in range(_preamble_length(rows), len(rows)):
        cells = rows[index].cells
        numbers = [cell for cell in cells if is_number(cell)] if _is_row(cells, numeric) else []
        if len(numbers) >= min(2, sum(numeric)) and any(map(is_number, cells[anchor : anchor + 1])):
            return index
        # A row that follows the headings is data even if a cell of it is spoilt.
        has_bare = any(not cell_text(cell)[-1].isalpha() for cell in numbers)
        if follows_names and has_bare and len(cells) >= len(numeric):
            return index
        follows_names = _names_columns(cells)
    return None


def _names_columns(cells: Sequence[Cell]) -> bool:
    names = [parse_name(cell) for cell in cells if isinstance(cell, str) and cell]
    known = [name.key for name in names if name.is_exact]
    has_axis = len(names) > 1 and not {"frequency", "time"}.isdisjoint(known)
    return (len(known) >= 2 or has_axis) and not any(map(is_number, cells))


def find_tables(
    rows: Sequence[Row], origin: Origin, separator: str, sample: Sequence[Row] = ()
) -> list[Table]:
    """The `sample` is of rows from all through the file, if `rows` are only some of them."""
    upright = _upright(rows)
    sample = sample if upright is rows else ()
    rows = [row for row in upright if not _is_blank(row.cells)]
    sample = sample or [rows[index] for index in spread(len(rows))]
    numeric = _usual_numbers(sample) or _usual_numbers(rows[: 2 * MAX_TEXT_ROWS])
    first = _first_data(rows, numeric) if numeric else None
    if first is None:
        return []
    check_limit(origin, first - MOST_HEADING_ROWS, MAX_TEXT_ROWS, "lines of text in a row")
    sections = [_Section(read_head(rows[:first], len(rows[first].cells), separator), [])]
    check_limit(origin, len(sections[0].head.notes), MAX_TEXT_ROWS, "lines of text in a row")
    between: list[Row] = []
    is_counted = is_number(rows[first].cells[0])
    for row in rows[first:]:
        # "Compliance,0.01" is a setting once an empty line has ended the numbers.
        is_apart = sections[-1].rows and row.line > sections[-1].rows[-1].line + 1
        is_setting = is_apart and is_counted and _is_word_and_value(row.cells)
        # "b.csv,failed" is a row like the others, in a table that begins its rows with a name.
        is_named = not (is_counted or is_apart or between) and _is_entry(row.cells, len(numeric))
        if (_is_row(row.cells, numeric) and not is_setting) or is_named:
            if between:
                _continue_or_begin(sections, between, len(row.cells), origin, separator)
                between = []
            sections[-1].rows.append(row)
        else:
            between.append(row)
            check_limit(origin, len(between), MAX_TEXT_ROWS, "lines of text in a row")
    footer = read_head(between, 0, separator).notes
    tables = [_table(section, origin, separator) for section in sections]
    return [replace(t, shared_notes=(*footer, *t.shared_notes)) for t in tables]


def _preamble_length(rows: Sequence[Row]) -> int:
    """The rows above the heading of the frequencies, unless they hold a table themselves."""
    run, is_named = 0, False
    for index, row in enumerate(rows[:_MAX_PREAMBLE_ROWS]):
        if _is_data(row.cells):
            run += 1
            if run >= (2 if is_named else _LONGEST_RUN_IN_PREAMBLE):
                break
        else:
            run, is_named = 0, _names_columns(row.cells)
            if is_named and any(parse_name(cell_text(c)).key == "frequency" for c in row.cells):
                return index
    return 0


def _upright(rows: Sequence[Row]) -> Sequence[Row]:
    """A table whose quantities run along its rows, turned so that they run down."""
    long = [row for row in rows[:200] if len(row.cells) > 16 and not is_comment(row.cells)]
    if len(rows) > 200 or len(long) < 2 or any(is_number(row.cells[0]) for row in long):
        return rows
    if parse_name(cell_text(long[0].cells[0])).key != "frequency":
        return rows
    turned = zip_longest(*(row.cells for row in long), fillvalue="")
    return [*(row for row in rows if row not in long), *(Row(0, cells) for cells in turned)]


def _continue_or_begin(
    sections: list[_Section], between: list[Row], width: int, origin: Origin, separator: str
) -> None:
    last = sections[-1]
    head = read_head(between, width, separator, needs_known_names=True)
    # A title that repeats the last one's name begins a block, even if its value is unreadable.
    labels = {_label(note) for note in last.head.notes[-1:]} & set(BIAS_KEYS)
    states_values = any(find_inline_values(n.text)[0] or _label(n) in labels for n in head.notes)
    if states_values or (head.headings and head.headings != last.head.headings):
        check_limit(origin, len(sections) + 1, MAX_SPECTRA, "tables")
        is_new_bias = last is sections[0] or any(map(_states_bias, head.notes))
        kept = [] if is_new_bias else list(filter(_states_bias, last.head.notes))
        head = Head(head.headings or last.head.headings, [*kept, *head.notes])
        sections.append(_Section(head, [*sections[0].head.notes]))
    elif not head.headings:
        for row in between:
            if not is_comment(row.cells):
                text = separator.join(map(cell_text, row.cells))[:40]
                raise InputError(
                    f"{origin.at(row.line)}: {text!r} in the middle of the table is not a row "
                    "of numbers. Remove it, or begin the line with #."
                )


def _states_bias(note: Note) -> bool:
    keys = {one.key or "current" for one in find_inline_values(note.text)[0]}
    return not {*keys, _label(note)}.isdisjoint(BIAS_KEYS)


def _label(note: Note) -> str | None:
    parts = re.split(r"[:=]| (?=\d)", note.text, maxsplit=1)
    return name.key if parts[1:] and (name := parse_name(parts[0])).is_exact else None


def _table(section: _Section, origin: Origin, separator: str) -> Table:
    rows = section.rows
    check_shape(origin, len(rows), max(len(row.cells) for row in rows))
    columns = list(zip_longest(*(row.cells for row in rows), fillvalue=""))
    filled = [any(cell != "" for cell in column) for column in columns]
    headings = _aligned(section.head.headings, columns, filled)
    if section.head.headings:
        _check_long_rows(rows, len(headings), origin)
    if origin.sheet is None:
        _check_short_rows(rows, columns, origin, separator)
    width = max(len(headings), max(index for index, has in enumerate(filled) if has) + 1)
    columns += [("",) * len(rows)] * (width - len(columns))
    headings += [""] * (width - len(headings))
    lines = [row.line for row in rows]
    return Table(origin, headings, columns[:width], lines, section.head.notes, section.shared)


def _aligned(headings: list[str], columns: list[tuple[Cell, ...]], filled: list[bool]) -> list[str]:
    """Headings over their own columns, where tabs were used to line up or R left out its index."""
    named = [heading for heading in headings if heading]
    if len(named) == sum(filled):
        names = iter(named)
        return [next(names) if has else "" for has in filled]
    is_indexed = list(map(cell_text, columns[0][:3])) in (["1", "2", "3"], ["0", "1", "2"])
    if is_indexed and headings and len(headings) + 1 == sum(filled):
        return ["", *headings]
    return list(headings)


def _check_long_rows(rows: list[Row], width: int, origin: Origin) -> None:
    if origin.sheet is not None:
        return  # a spreadsheet's cells cannot slip sideways
    for row in rows:
        if len(row.cells) > width and any(map(is_number, row.cells[width:])):
            raise InputError(
                f"{origin.at(row.line)} has {len(row.cells)} cells under {width} headings. If "
                "the numbers have decimal commas, save the file with semicolons or tabs."
            )


def _check_short_rows(
    rows: list[Row], columns: list[tuple[Cell, ...]], origin: Origin, separator: str
) -> None:
    """A row that lacks a cell may have the others in the wrong columns."""
    numeric = [index for index, column in enumerate(columns) if any(map(is_number, column[:50]))]
    width = numeric[-1] + 1
    lengths = [min(len(row.cells), width) for row in rows]
    short = [row for row, length in zip(rows, lengths, strict=True) if length < width]
    columns_end_in_turn = len(short) > 1 and lengths == sorted(lengths, reverse=True)
    if short and (separator == " " or not columns_end_in_turn):
        cause = "The file may be cut short. " if short[0] is rows[-1] else ""
        raise InputError(
            f"{origin.at(short[0].line)} has {len(short[0].cells)} cells where other rows have "
            f"{width}. {cause}Complete or remove the line."
        )
