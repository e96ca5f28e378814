"""A table as found in a file, before any meaning is given to its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from extraction.core.errors import AmbiguousFileError, InputError, Notice
from extraction.core.frozen import Floats
from extraction.core.remedies import Remedy
from extraction.formats.dataset import Content, Dataset
from extraction.importing.cells import Cell, cell_text, decimal_marks, is_gap, is_number, numeral

MAX_ROWS = 10_000_000
MAX_COLUMNS = 5_000
MAX_SPECTRA = 10_000
FEWEST_SAMPLES = 128
_EVIDENCE_ROWS = 2_000


class Note(NamedTuple):
    """A comment or title above a table, or on the worksheet `sheet`."""

    line: int
    text: str
    sheet: str | None = None


@dataclass(frozen=True)
class Origin:
    path: Path
    sheet: str | None = None

    def __str__(self) -> str:
        return f"{self.path}, sheet {self.sheet!r}" if self.sheet else str(self.path)

    def at(self, line: int) -> str:
        if not line:
            return str(self)
        return f"{self}, {'row' if self.sheet else 'line'} {line}"


@dataclass(frozen=True, eq=False)
class Table:
    """`lines` gives each row's line in the file, or 0 in a binary file.

    `shared_notes` come from elsewhere in the file and yield to `notes`. `is_si` says that the
    format itself fixes the units. `decimal` is the mark that the user named, if any.
    With a `dataset`, a known format's reader has said what it all means, and nothing is guessed.
    """

    origin: Origin
    headings: Sequence[str]
    columns: Sequence[Floats | Sequence[Cell]]
    lines: Sequence[int]
    notes: Sequence[Note] = ()
    shared_notes: Sequence[Note] = ()
    is_si: bool = False
    decimal: str | None = None
    notices: Sequence[Notice] = ()
    had_decimal_commas: bool = False  # in columns that are numbers by now
    dataset: Dataset | None = None

    @classmethod
    def of(cls, dataset: Dataset) -> "Table":
        return cls(
            Origin(dataset.path, dataset.part),
            [channel.name for channel in dataset.channels],
            [channel.values for channel in dataset.channels],
            dataset.lines,
            is_si=dataset.is_si or dataset.content is Content.CURVES,
            notices=dataset.notices,
            dataset=dataset,
        )

    @property
    def content(self) -> Content | None:
        return self.dataset.content if self.dataset else None

    @property
    def format(self) -> str:
        return self.dataset.format if self.dataset else ""

    @property
    def named(self) -> str:
        """The first few headings, for messages."""
        return ", ".join(heading[:80] for heading in self.headings[:12] if heading) or "unnamed"

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def at(self, row: int) -> str:
        return self.origin.at(self.lines[row]) if self.lines else f"{self.origin}, value {row + 1}"

    def title(self, index: int) -> str:
        """A column's name in messages."""
        heading = self.headings[index][:80]
        return f"column {index + 1} ({heading})" if heading else f"column {index + 1}"

    def rivals(self, indices: Sequence[int], role: str) -> str:
        return f"{self.origin}: {' and '.join(map(self.title, indices[:3]))} could each be {role}."

    def texts(self, index: int) -> list[str]:
        return [cell_text(cell) for cell in self.columns[index]]

    def numbers(self, index: int) -> tuple[Floats, dict[str, list[int]]]:
        """A column's numbers, and the rows that carry each typed unit or suffix.

        A gap is NaN. A spoilt cell is infinite, so that it never passes for a gap.
        """
        column = self.columns[index]
        if isinstance(column, np.ndarray):
            return column, {}
        if self.decimal_marks <= {"."}:
            try:
                return np.array([cell if cell != "" else "nan" for cell in column], float), {}
            except ValueError:
                pass
        return self._typed_numbers(index, column)

    def readable(self, index: int) -> Floats:
        values = self.numbers(index)[0]
        return values[~np.isinf(values)]

    def varies(self, index: int) -> bool:
        return exceeds_jitter(self.numbers(index)[0])

    def spoilt(self, index: int, row: int) -> str:
        """A sentence on a cell that gives no finite number."""
        cell = self.columns[index][row]
        if is_number(cell):
            said = "is infinite or too large, as after an overload"
            return f"{self.at(row)}: the value in {self.title(index)} {said}."
        return f"{self.at(row)}: {cell_text(cell)[:40]!r} in {self.title(index)} is not a number."

    def with_points(self, text: str) -> str:
        """`text` of a note or heading with 1,205 as 1.205, where the table has decimal commas."""
        if "," in text and (self.had_decimal_commas or self.decimal_marks == {","}):
            return re.sub(r"(?<![\d.,])(\d{1,3}),(\d{3})(?![\d.,])", r"\1.\2", text)
        return text

    @cached_property
    def decimal_marks(self) -> set[str]:
        if self.decimal:
            return {self.decimal}
        step = len(self) // _EVIDENCE_ROWS + 1
        written = [column[::step] for column in self.columns if not isinstance(column, np.ndarray)]
        if not any("," in cell for column in written for cell in column if isinstance(cell, str)):
            return set()
        return decimal_marks(written)

    def _typed_numbers(
        self, index: int, column: Sequence[Cell]
    ) -> tuple[Floats, dict[str, list[int]]]:
        values = np.full(len(column), np.nan)
        suffixes: dict[str, list[int]] = {}
        marks: set[str] | None = None
        for row, cell in enumerate(column):
            if not isinstance(cell, str):
                values[row] = cell
            elif found := numeral(cell):
                mark = "."
                if found.is_ambiguous:
                    if marks is None:
                        own = set() if self.decimal else decimal_marks([column])
                        marks = own or self.decimal_marks
                    mark = self._settled_mark(marks, row, cell)
                values[row] = found.value(mark)
                if found.suffix:
                    suffixes.setdefault(found.suffix, []).append(row)
            elif cell.strip().lower() in ("-inf", "-infinity"):
                values[row] = -np.inf  # no power at all, in decibels
            elif not is_gap(cell):
                values[row] = np.inf
        return values, suffixes

    def _settled_mark(self, marks: set[str], row: int, cell: str) -> str:
        if len(marks) == 1:
            return next(iter(marks))
        if not marks and "." in cell:
            return "."
        raise AmbiguousFileError(
            f"{self.at(row)}: the mark in {cell.strip()!r} could be for decimals or for thousands.",
            Remedy("Give the decimal mark, point or comma", "decimal", "comma"),
        )


def exceeds_jitter(values: Floats) -> bool:
    """Whether the numbers differ by more than the readings of one steady value do."""
    known = values[np.isfinite(values)]
    return bool(known.size and np.ptp(known) > 0.05 * np.abs(known).max())


def check_limit(origin: Origin | str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{origin} has over {limit:,} {what}, which is the limit. Split it.")


def check_shape(origin: Origin, rows: int, columns: int) -> None:
    check_limit(origin, rows, MAX_ROWS, "rows")
    check_limit(origin, columns, MAX_COLUMNS, "columns")
