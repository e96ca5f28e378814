"""Lines, cells and blocks of numbers in a text file whose format says where each stands."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from pathlib import Path

import numpy as np

from extraction.core.errors import InputError, Notice
from extraction.core.frozen import Floats, Rows
from extraction.formats.dataset import UserValue
from extraction.formats.text_lines import BLANK, UNREAD, TextLines, split_cells
from extraction.importing.cells import is_gap, is_number, numeral
from extraction.importing.inline_values import find_inline_values
from extraction.importing.names import parse_name
from extraction.importing.table import Origin, check_shape

HEAD = 200_000  # characters in which a signature is looked for
_PAIR = re.compile(r"# ([^:=]{1,60}?)\s*[:=]\s*(.*)")
_SPACED = re.compile(r" ?([,;\t]) *")
_OPENING_LINES = 60
_LONGEST_OPENING = 30_000
_MOST_TITLES = 8
_MOST_HEAD_LINES = 200

Block = tuple[list[Floats], Sequence[int]]  # the columns, and each row's line


def opening(text: str) -> str:
    """The first lines that an instrument wrote, without what a spreadsheet or a user adds."""
    return _tidied(text[:HEAD])


@lru_cache(maxsize=1)  # each format asks in turn
def _tidied(head: str) -> str:
    lines = (line.replace('"', "").rstrip(BLANK) for line in head.split("\n", _MOST_HEAD_LINES))
    own = islice((line for line in lines if line and not line.startswith("# ")), _OPENING_LINES)
    return "".join(_SPACED.sub(r"\1", line[:_LONGEST_OPENING]) + "\n" for line in own)


def below_titles(text: str) -> Iterator[str]:
    """The head as it is, and then with one more line at its top turned into a comment."""
    head, start, comments = text[:HEAD], 0, ""
    for _ in range(_MOST_TITLES):
        yield comments + head[start:]
        line, end, _rest = head[start:].partition("\n")
        if not end or line.lstrip(" -+")[:1].isdigit():
            return
        words = line.strip("#" + BLANK)
        start, comments = start + len(line) + 1, comments + (f"# {words}\n" if words else "\n")


def _added_values(number: int, line: str) -> list[UserValue]:
    line = line[:2_000].rstrip(BLANK)
    found = find_inline_values(line[2:])[0]
    pair = _PAIR.fullmatch(line)
    if pair and len(found) < 2 and (not found or parse_name(pair[1]).is_exact):
        return [UserValue(number, pair[1], pair[2])]
    return [
        UserValue(number, f"{v.name.label} {v.name.unit_text}".strip(), v.value)
        for v in found
        if v.name and v.name.quantity
    ]


class TextFile:
    """`lines[first]` is the instrument's first line. A `separator` of " " means any spaces.

    `user_values` are the lines like "# Id: 10u" that someone added to the head.
    """

    def __init__(self, text: str, path: Path, separator: str) -> None:
        self.origin, self.separator = Origin(path), separator
        self.lines = TextLines(text)
        self.ends_whole = not self.lines[-1].strip()
        self.user_values: list[UserValue] = []
        for index, line in enumerate(islice(self.lines, _MOST_HEAD_LINES)):
            if line.startswith("# "):
                self.user_values += _added_values(index + 1, line)
                self.lines.erase(index)
        while self.lines and not self.lines[-1].strip(BLANK + "`"):
            self.lines.pop()
        self.first = self.next_filled(0)

    def next_filled(self, index: int) -> int:
        while index < len(self.lines) and not self.lines[index].strip(BLANK):
            index += 1
        return index

    def cells(self, index: int) -> list[str]:
        """A line's cells, without those that are empty at its end."""
        line = self.lines[index] if index < len(self.lines) else ""
        cells = [cell.strip() for cell in split_cells(line, self.separator)]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def number(self, cell: str, index: int) -> float:
        """A finite number in the head, at line `index`."""
        with suppress(ValueError):
            if math.isfinite(value := float(cell.replace(",", "."))):
                return value
        typed = numeral(cell)  # as with a typographic minus
        if typed and not (typed.suffix or typed.is_ambiguous) and math.isfinite(typed.value()):
            return typed.value()
        raise self.damaged(index, f"{cell[:40]!r} is not a number")

    def damaged(self, index: int, what: str) -> InputError:
        at = self.origin.at(min(index + 1, len(self.lines)))
        return InputError(f"{at}: {what}. The file was cut or edited; export it again.")

    def block(self, rows: Rows | int, columns: Sequence[int], has_remarks: bool = False) -> Block:
        """The numbers in `columns` of the lines `rows`, or of all from that one on, NaN at gaps.

        Empty lines are passed over. With `has_remarks`, a row may have more cells.
        """
        rows = self.lines.below(self.next_filled(rows)) if isinstance(rows, int) else rows
        check_shape(self.origin, 0, len(columns))
        if not rows.size:
            raise self.damaged(len(self.lines), "there are no rows of numbers")
        read, first = set(columns) - self._columns_of_words(rows), int(rows[0])
        self._check_width(first, columns, has_remarks)
        width = len(split_cells(self.lines[first], self.separator))
        kinds = [float if n in read else UNREAD for n in range(width)]

        def read_row(index: int) -> list[float] | None:
            if not self.lines[index].strip(BLANK):
                return None
            cells = self._check_width(index, columns, has_remarks) + [""] * width
            return [
                self.number(cell, index) if n in read and not is_gap(cell) else math.nan
                for n, cell in enumerate(cells[:width])
            ]

        found, lines = self.lines.numbers(
            rows, kinds, self.separator, self.separator != ",", read_row
        )
        check_shape(self.origin, len(lines), 0)
        values = [found[n] if n in read else np.full(len(lines), np.nan) for n in columns]
        is_open = not (self.ends_whole or self.lines[-1].endswith((self.separator, " ", "\t")))
        if is_open and lines[-1] == len(self.lines):
            self._check_last(values[-1])
        return values, lines

    def shortfall(self, found: int, declared: float) -> list[Notice]:
        """Whole lines may be trimmed on purpose, but a copy that failed stops within one."""
        if found >= declared:
            return []
        counts = f"{found:,} samples where the head declares {declared:,.0f}"
        if not self.ends_whole:
            raise self.damaged(len(self.lines), f"there are {counts}")
        return [Notice("record_short", f"{self.origin} has {counts}.")]

    def _columns_of_words(self, rows: Rows) -> set[int]:
        """Such as a user's remarks: they hold no number from the first rows to the last."""
        probed = [self.cells(index) for index in (*rows[:10], *rows[-10:])]
        numeric = {n for cells in probed for n, cell in enumerate(cells) if is_number(cell)}
        worded = {n for cells in probed for n, cell in enumerate(cells) if not is_gap(cell)}
        return worded - numeric

    def _check_width(self, index: int, columns: Sequence[int], has_remarks: bool) -> list[str]:
        cells, written = self.cells(index), len(split_cells(self.lines[index], self.separator))
        if not columns or written <= columns[-1] or (cells[columns[-1] + 1 :] and not has_remarks):
            raise self.damaged(index, f"its {len(cells)} cells do not match the headings")
        return cells

    def _check_last(self, values: Floats) -> None:
        """A copy that stopped inside 4.2e-19 leaves 4.2 or 4.2e-1, which are numbers too."""
        end = len(self.lines)
        cells = ("".join(self.cells(n)[-1:]) for n in range(end - min(len(values), 20), end))
        *before, last = (sum(map(str.isdigit, cell)) for cell in cells)
        sizes = np.abs(values)
        is_shorter = bool(before) and last < before[-1]
        has_fixed_width = len(before) > 8 and len(set(before)) == 1
        if is_shorter and (has_fixed_width or sizes[-1] > 30 * sizes[:-1].max() > 0):
            raise self.damaged(end, "the last number is cut short")
