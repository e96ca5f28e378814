"""Tables in text: commas, semicolons, tabs, bars or spaces."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from string import digits

import numpy as np

from extraction.core.errors import InputError
from extraction.core.frozen import Rows
from extraction.formats.text_lines import TextLines, split_cells
from extraction.importing.cells import Cell, is_gap, is_number, numeral
from extraction.importing.head import Row, is_comment
from extraction.importing.layout import MAX_TEXT_ROWS, find_tables, spread
from extraction.importing.mapping import ImportMapping
from extraction.importing.table import Origin, Table, check_shape

_SEPARATORS = ("\t", ";", ",", "|", " ")
_DECLARED = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_OPEN_CELL = re.compile(r'(?:^|[,;\t])"[^"]*$')
_BEGINS_ROW = re.compile(r'\s*"?[-+.\d][-+.\deE]*"?\s*[,;\t]')
_TWO_NUMBERS = re.compile(r"\d[^;\t|]*[;\t|][-+]?\d")
_REMARK = re.compile(r"(?<=\d) +#(?: .*|[a-z].*)$")
_MOST_JOINED_LINES = 100
_LONGEST_LINE = 1_000_000
_SHOWN = 100  # lines at each end of a run, from which its layout is worked out


def read_delimited(text: str, path: Path, mapping: ImportMapping) -> list[Table]:
    origin, decimal = Origin(path), {"comma": ",", "point": "."}.get(mapping.decimal or "")
    if not text or text.isspace():
        raise InputError(f"{path} is empty.")
    if declared := _DECLARED.match(text):
        text = "\n" + text.partition("\n")[2]
    lines = TextLines(text)
    # Text may stand above and below the rows, which are counted later.
    check_shape(origin, len(lines) - 1 - 2 * MAX_TEXT_ROWS, 0)
    if np.max(lines.ends - lines.starts) > _LONGEST_LINE:
        raise InputError(f"{origin} has a line of over {_LONGEST_LINE:,} characters: not a table.")
    if '"' in text:
        lines = TextLines("\n".join(_with_quoted_lines_joined(text.split("\n"))))
    filled = next(
        index for index in reversed(range(len(lines))) if lines[index].strip() or not index
    )
    sampled = list(spread(filled + 1))
    if sum(lines[index][:1].isdigit() for index in sampled) < 3:  # text may outnumber the rows
        numbered = np.flatnonzero(lines.have(digits, 0))
        sampled += numbered[spread(numbered.size)].tolist()
    separator = declared[1] if declared else ""
    if separator not in _SEPARATORS:
        separator = _separator([lines[index] for index in sampled], decimal)
    if len(lines) > 1 and lines[-1].strip():
        _check_last_number(lines, separator, origin)
    sample = _rows(lines, sampled, separator)
    try:
        return _long_tables(lines, sample, separator, origin, decimal)
    except InputError:
        raise
    except ValueError:
        return find_tables(_rows(lines, range(len(lines)), separator), origin, separator, sample)


def _with_quoted_lines_joined(lines: list[str]) -> list[str]:
    """Put a cell with a line break in it, as spreadsheets allow, on its first line."""
    for start in [index for index, line in enumerate(lines) if line.count('"') % 2]:
        joined, end = lines[start], start + 1
        while joined.count('"') % 2 and _OPEN_CELL.search(joined) and end < len(lines):
            if end - start > _MOST_JOINED_LINES or _BEGINS_ROW.match(lines[end]):
                break
            joined, end = f"{joined} {lines[end]}", end + 1
        if joined.count('"') % 2 == 0:
            lines[start:end] = [joined, *[""] * (end - start - 1)]
    return lines


def _rows(lines: TextLines, indices: Iterable[int], separator: str) -> list[Row]:
    rows = []
    for index in indices:
        if " #" in (line := lines[index]) and line.lstrip()[:1].isdigit() and '"' not in line:
            line = _REMARK.sub("", line)
        rows.append(
            Row(index + 1, split_cells(line, separator), line if separator == " " else None)
        )
    return rows


def _separator(sample: list[str], decimal: str | None) -> str:
    """The one that parts the lines into the most numbers."""
    sample = [line[:2_000] for line in sample if not is_comment([line.replace(";", "")])]
    text = "\n".join(sample)
    present = [separator for separator in _SEPARATORS if separator in text]
    if decimal == "," and '"' not in text and "," in present:
        present.remove(",")
    if len(present) < 2 and " " not in present:
        return present[0] if present else "\t"
    if "\t" in present and " " not in present:
        present.append(" ")

    def numbers(separator: str) -> int:
        cells = [cell.strip() for line in sample for cell in split_cells(line, separator)]
        # Parted at its decimal commas, 1,5;2,5 leaves 5;2 between two numbers.
        return sum(map(is_number, cells)) - sum(map(bool, map(_TWO_NUMBERS.match, cells)))

    # A tab that is absent stands for a single column, whose heading may hold spaces.
    best = max(dict.fromkeys(["\t", *present]), key=numbers)
    return " " if best == "\t" and _is_lined_up(sample) else best


def _is_lined_up(sample: list[str]) -> bool:
    """Whether tabs only line the columns up, so that two in a row do not mean a gap."""
    rows = [line.rstrip().split("\t") for line in sample if line.strip()[:1].isdigit()]
    filled = {sum(bool(cell.strip()) for cell in cells) for cells in rows}
    return len(filled) == 1 and len(set(map(len, rows))) > 1


def _check_last_number(lines: TextLines, separator: str, origin: Origin) -> None:
    """A copy that stopped inside 4.2e-19 leaves 4.2 or 4.2e-1, which are numbers too."""
    cells = ((split_cells(line, separator) or [""])[-1] for line in (lines[-2], lines[-1]))
    ends = [numeral(cell.rstrip("eE+-")) for cell in cells]
    if not ends[0] or not ends[1] or not ends[0].exponent:
        return
    before, last = abs(ends[0].value()), abs(ends[1].value())
    if len(ends[1].exponent or "") < len(ends[0].exponent) and 0 < before * 1e6 < last < math.inf:
        raise InputError(
            f"{origin.at(len(lines))} stops in the middle of a number: the file is cut short. "
            "Copy it again, or remove the line."
        )


def _long_tables(
    lines: TextLines, sample: list[Row], separator: str, origin: Origin, decimal: str | None
) -> list[Table]:
    """The tables as the ends of each long run of like lines show them, filled in by NumPy.

    Raises ValueError unless all that lies within those runs is plain rows.
    """
    initials = "".join(lines[row.line - 1][:1] for row in sample if not is_comment(row.cells))
    edges = np.flatnonzero(~lines.have(f"\n-{digits}{initials}", 0))
    is_row = np.zeros(len(lines), bool)
    for above, below in pairwise([-1, *edges.tolist(), len(lines)]):
        is_row[above + 1 + _SHOWN : max(below - _SHOWN, 0)] = True
    shown = _rows(lines, np.flatnonzero(~is_row).tolist(), separator)
    tables = find_tables(shown, origin, separator, sample)
    if not is_row.any():
        return tables
    is_row &= lines.ends > lines.starts
    for position, table in enumerate(tables):
        start, end = table.lines[0] - 1, table.lines[-1]
        is_row[np.array(table.lines) - 1] = True
        body = np.flatnonzero(is_row[start:end]) + start
        is_row[start:end] = False
        tables[position] = _filled_in(table, lines, body, separator, decimal)
    if is_row.any():
        raise ValueError
    return tables


def _filled_in(
    table: Table, lines: TextLines, body: Rows, separator: str, decimal: str | None
) -> Table:
    marks = {decimal} if decimal else table.decimal_marks
    has_commas = "," in marks
    has_points = has_commas and lines.text.find(".", lines.starts[body[0]], lines.ends[body[-1]])
    if has_commas and (separator == "," or has_points >= 0):
        raise ValueError
    kinds: list[type] = [object] * len(split_cells(lines[body[0]], separator))
    for index, column in enumerate(table.columns[: len(kinds)]):
        kinds[index] = float if any(map(is_number, column)) else object

    def with_gaps(index: int) -> list[Cell] | None:
        line = lines[index].replace(",", ".") if has_commas else lines[index]
        if not line.strip(f"{separator} \t"):
            return None
        cells = zip(split_cells(line, separator), kinds, strict=True)
        return [_number_or_gap(cell) if kind is float else cell for cell, kind in cells]

    arrays, numbers = lines.numbers(body, kinds, separator, has_commas, with_gaps)
    check_shape(table.origin, len(numbers), 0)
    columns = [array if array.dtype == float else array.tolist() for array in arrays]
    width = len(table.columns)
    has_comments = kinds[0] is object and any(is_comment([cell]) for cell in set(columns[0]))
    if has_comments or len(columns) < width or any(map(any, columns[width:])):
        raise ValueError
    return replace(table, columns=columns[:width], lines=numbers, had_decimal_commas=has_commas)


def _number_or_gap(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        if is_gap(cell):
            return math.nan
        raise
