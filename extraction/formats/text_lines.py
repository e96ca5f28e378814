"""A text's lines, and blocks of numbers among them, at the speed of NumPy's parser."""

import csv
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extraction.core.frozen import Flags, Rows
from extraction.importing.cells import Cell

UNREAD = "U1"  # the kind of a column whose cells are only counted
BLANK = ' \t,;"\f'
_CHUNK = 1 << 18  # characters that stay in the cache; a gap slows down only its own chunk
_NEWLINE = ord("\n")
_MOST_INDENT = 32


def split_cells(line: str, separator: str) -> list[str]:
    """A `separator` of " " stands for any spaces."""
    if '"' in line and not line.startswith("# "):
        with suppress(csv.Error):
            return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    return line.split(None if separator == " " else separator)


def _codes(text: str) -> NDArray[np.uint8]:
    """One for each character."""
    return np.frombuffer(text.encode("latin-1", "replace"), np.uint8)


def _is_among(codes: NDArray[np.uint8], characters: str) -> Flags:
    flags = bytes(chr(code) in characters for code in range(256))
    return np.frombuffer(bytearray(codes).translate(flags), bool)


class TextLines:
    """Where each line starts and ends. Splitting a million lines costs half of parsing them."""

    def __init__(self, text: str) -> None:
        self.text = text
        breaks, initials = [], [_codes(text[:1] or "\n")]
        for at in range(0, len(text), _CHUNK):
            codes = _codes(text[at : at + _CHUNK + 1])
            found = np.flatnonzero(codes[:_CHUNK] == _NEWLINE)
            initials.append(codes.take(found + 1, mode="clip"))
            breaks.append(np.add(found, at, found))
        self._initials = np.concatenate(initials)
        self.ends = np.concatenate([*breaks, [len(text)]])
        self.starts = np.zeros_like(self.ends)
        np.add(self.ends[:-1], 1, self.starts[1:])

    def __len__(self) -> int:
        return self.ends.size

    def __getitem__(self, index: int) -> str:
        return self.text[self.starts[index] : self.ends[index]]

    def __iter__(self) -> Iterator[str]:
        return map(self.__getitem__, range(len(self)))

    def erase(self, index: int) -> None:
        self.ends[index] = self.starts[index]

    def pop(self, count: int) -> None:
        self.starts, self.ends = self.starts[: len(self) - count], self.ends[: len(self) - count]

    def between(self, start: int, stop: int) -> str:
        """The text of those lines, as it was before any was erased."""
        ends = np.append(self.starts[start : stop + 1], len(self.text))
        return self.text[ends[0] : ends[stop - start]]

    def below(self, index: int) -> Rows:
        """The lines from `index` on that are not empty."""
        rows = np.flatnonzero(self.ends[index:] > self.starts[index:])
        return np.add(rows, index, rows)

    def have(self, characters: str, at: int) -> Flags:
        """Which lines have one of `characters` that far from their start."""
        found = self._codes_at(self.starts + at) if at else self._initials[: len(self)]
        return _is_among(found, characters)

    def begin_with(self, characters: str) -> Flags:
        """Which lines have one of `characters` as the first that is not blank."""
        initials = self._initials[: len(self)].copy()
        indented = np.flatnonzero(_is_among(initials, BLANK))
        for at in range(1, _MOST_INDENT):
            if not indented.size:
                break
            initials[indented] = found = self._codes_at(self.starts[indented] + at)
            indented = indented[_is_among(found, BLANK)]
        return _is_among(initials, characters)

    def _codes_at(self, places: Rows) -> NDArray[np.uint8]:
        found = (
            _codes(self.text[some[0] : some[-1] + 1] + "\n").take(some - some[0], mode="clip")
            for some in self._chunks(places)
        )
        return np.concatenate([np.zeros(0, np.uint8), *found])

    def runs(self, are_rows: Flags) -> Iterator[Rows]:
        """Each line alone, except that the rows after a row come together."""
        follows = are_rows & np.append(False, are_rows[:-1])
        starts = np.flatnonzero(~(follows & np.append(False, follows[:-1])))
        return map(np.arange, starts, np.append(starts[1:], len(self)))

    def numbers(
        self,
        rows: Rows,
        kinds: Sequence[Any],
        separator: str,
        has_commas: bool,
        read_row: Callable[[int], Sequence[Cell] | None],
    ) -> tuple[list[NDArray[Any]], Sequence[int]]:
        """The columns of the lines `rows`, and the number of each line that was used.

        `kinds` has float, object or UNREAD for each cell. Around a line that does not suit them,
        `read_row` gives each line's cells, or None to pass over it.
        """
        columns = [np.empty(rows.size, kind) for kind in kinds]
        count, passed = 0, list[int]()
        for chunk in self._chunks(rows):
            try:
                part = self._parsed(chunk, kinds, separator, has_commas)
                if len(part[0]) != chunk.size:  # a line of spaces, or a stray quotation mark
                    raise ValueError
            except ValueError:
                found = {index: read_row(index) for index in chunk.tolist()}
                passed += [index for index, cells in found.items() if cells is None]
                part = list(zip(*filter(None, found.values()), strict=True))
            for column, values, kind in zip(columns, part, kinds, strict=False):
                if kind != UNREAD:
                    column[count : count + len(values)] = values
            count += len(part[0]) if part else 0
        rows = np.setdiff1d(rows, passed, assume_unique=True) if passed else rows
        is_unbroken = count and rows[-1] - rows[0] < count
        numbers = range(rows[0] + 1, rows[-1] + 2) if is_unbroken else (rows + 1).tolist()
        return [column[:count] for column in columns], numbers

    def _chunks(self, rows: Rows) -> Iterator[Rows]:
        step = _CHUNK * len(self) // max(len(self.text), 1) + 1
        return (rows[at : at + step] for at in range(0, rows.size, step))

    def _parsed(
        self, rows: Rows, kinds: Sequence[Any], separator: str, has_commas: bool
    ) -> list[Any]:
        is_unbroken = rows[-1] - rows[0] < rows.size
        runs = [rows] if is_unbroken else np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
        text = "\n".join(self.text[self.starts[run[0]] : self.ends[run[-1]]] for run in runs)
        text = text.replace(",", ".") if has_commas else text
        if text.isspace() or not text:
            raise ValueError
        table = np.loadtxt(
            text.split("\n"),
            [(str(index), kind) for index, kind in enumerate(kinds)],
            delimiter=None if separator == " " else separator,
            comments=None,
            quotechar='"',
            ndmin=1,
        )
        return [table[str(index)] for index in range(len(kinds))]
