"""Writers that never leave half a file, and never let a user's text become a formula."""

import csv
import io
import math
import os
import re
import secrets
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from extraction.errors import InputError

Cell = str | float | int | bool | None
Rows = Iterable[Sequence[Cell]]

_FORMULA = re.compile(r"\s*[=+\-@]")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_bytes(path: Path | str, data: bytes) -> None:
    """Replace `path` in one step, making its folder if need be."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # a pipe or a device cannot be replaced
        else:
            _replace(target.resolve(), data)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another name.") from None


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path | str, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "replace"))


def csv_text(rows: Rows) -> str:
    """Floats keep every digit; None and NaN are empty; formula-like text gains an apostrophe."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return buffer.getvalue()


def write_csv(path: Path | str, rows: Rows) -> None:
    write_text(path, csv_text(rows))


def write_xlsx(path: Path | str, sheets: Mapping[str, Rows]) -> None:
    """A workbook with one sheet for each title in `sheets`."""
    from openpyxl import Workbook  # slow to import, and most commands never need it
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_format.baseColWidth = 16
        for row in rows:
            cells: list[object] = []
            for value in row:
                if isinstance(value, str):
                    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
                    cell.data_type = "s"
                    cells.append(cell)
                else:
                    cells.append(_number_or_gap(value))
            sheet.append(cells)
    buffer = io.BytesIO()
    book.save(buffer)
    write_bytes(path, buffer.getvalue())


def _number_or_gap(value: float | None) -> float | None:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def _csv_cell(value: Cell) -> Cell:
    if not isinstance(value, str):
        return _number_or_gap(value)
    return f"'{value}" if _FORMULA.match(value) and not _PLAIN_NUMBER.fullmatch(value) else value
