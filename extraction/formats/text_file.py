"""Lines, cells and blocks of numbers in a text file whose format says where each stands."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from extraction.core.errors import InputError, Notice
from extraction.core.frozen import Floats, Rows
from extraction.formats.dataset import Dataset, UserValue
from extraction.formats.parts import numbered
from extraction.formats.text_lines import BLANK, UNREAD, TextLines, split_cells
from extraction.formats.user_edits import (
    bias_values,
    is_bias,
    remark_values,
    with_bias_columns,
    with_values,
)
from extraction.importing.cells import is_gap, is_number, numeral
from extraction.importing.table import Origin, check_shape

HEAD = 200_000  # characters in which a signature is looked for
_ROW = re.compile(  # or what a cut leaves of one
    r'(?i)[\s,;"]*(?:[-+−.\d][-+−.\de]*|[-+]?(?:nan|inf))(?: *(?:[,;\t"]|$)| +[-+.\dni])'
)
_REMARK = re.compile(r'"?#(?: |Notes:)')
_BESIDE_ROW = re.compile(r"[,;\t]{2}")
_SPACED = re.compile(r" ?([,;\t]) *")
_OPENING_LINES = 60
_LONGEST_OPENING = 30_000
_MOST_TITLES = 8
_MOST_HEAD_LINES = 200
_MOST_COMPARED = 200

Block = tuple[list[Floats], Sequence[int]]  # the columns, and each row's line


def opening(text: str) -> str:
    """The first lines that an instrument wrote, without what a spreadsheet or a user adds."""
    return _tidied(text[:HEAD])


@lru_cache(maxsize=1)  # each format asks in turn
def _tidied(head: str) -> str:
    lines = (line.replace('"', "").rstrip(BLANK) for line in head.split("\n", _MOST_HEAD_LINES))
    own = islice((line for line in lines if line and not _is_added(line)), _OPENING_LINES)
    return "".join(_SPACED.sub(r"\1", line[:_LONGEST_OPENING]) + "\n" for line in own)


def _is_added(line: str) -> bool:
    return line.startswith("# ") or (line[0] == "#" and bool(bias_values(0, line)))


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


class TextFile:
    """An instrument's lines, without the comments, biases and footer that its user added.

    `lines[first]` is the instrument's first line. A `separator` of " " means any spaces. Lines
    that begin with one of `own` are the format's, and no footer. A format whose rows begin with
    a `keyword` has a set-up full of biases' names, so only comments state its user's.
    """

    def __init__(
        self, text: str, path: Path, separator: str, own: tuple[str, ...] = (), keyword: str = ""
    ) -> None:
        self.origin, self.separator, self._own = Origin(path), separator, own
        self.lines = lines = TextLines(text)
        self.are_rows = lines.begin_with(keyword[:1] or "+-.0123456789")
        self._worded = [n for n in np.flatnonzero(~self.are_rows).tolist() if lines[n].strip(BLANK)]
        self._above = 0  # lines of the whole file, if this is a block of it
        self.user_values: list[UserValue] = []
        self._erase_added(has_setup=bool(keyword))
        self.first = self.next_filled(0)
        count, last = len(lines), self._last()
        for index in range(last + 1, count):
            stated = remark_values(index + 1, lines[index].strip(BLANK))
            self.user_values += [value for value in stated if is_bias(value.key)]
        lines.pop(count - last - 1)
        self.are_rows, self.ends_whole = self.are_rows[: last + 1], last + 1 < count

    def _erase_added(self, has_setup: bool) -> None:
        top = ""
        for index in self._worded:
            line = self.lines[index].strip(BLANK)
            own, *beside = _BESIDE_ROW.split(line, maxsplit=1)
            if remark := _REMARK.match(line):
                self.user_values += remark_values(index + 1, line[remark.end() :])
            elif stated := [] if has_setup else bias_values(index + 1, own):
                self.user_values += stated
                if beside:
                    continue
            else:
                top = top or line
                is_setting = top[0] == "#" and line[1:2].isupper()  # as WaveForms writes them
                if line[0] != "#" or is_setting or is_gap(self.cells(index)[0]):
                    continue
            self.lines.erase(index)

    def _last(self) -> int:
        """The last line above the footer. A head that begins again is no footer, but cut."""
        ends = range(len(self.lines) - 1, -1, -1)
        filled = (n for n in ends if self.lines[n].strip(BLANK + "`"))
        tail = list(islice(filled, _MOST_HEAD_LINES))
        for index in tail:
            line = self.lines[index].lstrip(BLANK)
            if _ROW.match(line) or line.startswith(self._own):
                return index
            if self._key(index) == self._key(self.first):
                break
        return tail[0] if tail else 0

    def _key(self, index: int) -> str:
        return "".join(self.cells(index)[:1]).partition(":")[0]

    def read(self, reader: Callable[["TextFile"], list[Dataset]]) -> list[Dataset]:
        """What `reader` finds in each of the blocks that are stacked in the file."""
        datasets, blocks = [], list(self._blocks()) or [self]
        for block in blocks:
            for dataset in reader(block):
                lines = [n + block._above for n in dataset.lines] if block._above else dataset.lines
                datasets.append(with_bias_columns(replace(dataset, lines=lines)))
        return with_values(
            numbered(datasets, "table") if blocks[1:] else datasets, self.user_values
        )

    def _blocks(self) -> Iterator["TextFile"]:
        """One begins where the head or a bias follows rows, and borrows what it lacks of a head."""
        top = int(self.are_rows.argmax())
        below = [n for n in self._worded if top < n < len(self.lines)]
        if not (below and self.are_rows[top]):
            return
        rows = np.append(np.flatnonzero(self.are_rows), len(self.lines))
        head = {self._key(n): n for n in reversed(self._worded) if n < top and self.lines[n]}
        biased = {value.line - 1 for value in self.user_values if is_bias(value.key)}
        start = borrowed = 0
        for after, group in groupby(below, lambda n: int(rows.searchsorted(n))):
            gap = list(group)
            keys = {n: self._key(n) for n in gap if self.lines[n]}
            if self._key(self.first) in keys.values() or biased.intersection(gap) - keys.keys():
                yield self._block(borrowed, start, gap[0])
                start = next((n for n, key in keys.items() if key in head), int(rows[after]))
                borrowed = head[keys[start]] if start in keys else top
                for title in (n for n in keys if n < start):
                    self.user_values += remark_values(title + 1, self.lines[title].strip(BLANK))
        if start:
            yield self._block(borrowed, start, len(self.lines))

    def _block(self, borrowed: int, start: int, stop: int) -> "TextFile":
        text = self.lines.between(0, borrowed) + self.lines.between(start, stop)
        block = TextFile(text, self.origin.path, self.separator, self._own)
        block._above = start - borrowed
        return block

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
        at = self.origin.at(self._above + min(index + 1, len(self.lines)))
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
            self._check_last(values[-1][-_MOST_COMPARED:], lines[-_MOST_COMPARED:])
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

    def _check_last(self, values: Floats, lines: Sequence[int]) -> None:
        """A copy that stopped inside 4.2e-19 leaves 4.2 or 4.2e-1, which are numbers too."""
        known = np.append(np.flatnonzero(np.isfinite(values[:-1])), -1)
        cells = ["".join(self.cells(lines[row] - 1)[-1:]) for row in known]
        if re.search(r"[eE][-+]\d\d", cells[-1]):
            return
        *before, last = (len(re.sub(r"^[-+]?\d*", "", cell)) for cell in cells)
        sizes = np.abs(values[known])
        is_shorter = bool(before) and last < before[-1]
        has_fixed_width = len(before) > 8 and len(set(before)) == 1
        if is_shorter and (has_fixed_width or sizes[-1] > 30 * sizes[:-1].max() > 0):
            raise InputError(
                f"{self.origin.at(self._above + lines[-1])}: the last number is cut short. Copy "
                "the file again or, if the number is whole, end its line with a line break."
            )
