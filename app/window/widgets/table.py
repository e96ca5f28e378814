"""A read-only table of text, with optional tick boxes and colour swatches."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSignalBlocker, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QGuiApplication,
    QKeyEvent,
    QKeySequence,
    QPixmap,
    QStandardItem,
    QStandardItemModel,
)
from PySide6.QtWidgets import QAbstractItemView, QTableView

from app.views.table import Cell, TextTable
from app.window.look.theme import current_theme
from app.window.widgets.basic import plain_tip
from extraction.core.write import csv_text

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
_CELL_PADDING = 20
_MARK_WIDTH = 22
_WIDEST_LAST_COLUMN = 100  # it also takes whatever room is left
_WIDEST_COLUMN = 420
_TEXTS_MEASURED = 30
_ROWS_IN_A_STAGE = 30


class TableModel(QStandardItemModel):
    """Qt holds the items. A Python model is asked hundreds of times in each paint, and each time
    the window must win the interpreter back from a worker."""

    toggled = Signal(int, bool)  # the row, and whether the user wants it ticked

    def __init__(self, headers: Sequence[str]) -> None:
        super().__init__()
        self.headers: list[str] = []
        self.rows: list[list[Cell]] = []
        self._theme = current_theme()
        self.set_rows([], headers)

    def set_rows(self, rows: Sequence[Sequence[Cell | str]], headers: Sequence[str]) -> None:
        cells = [[Cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
        former, self.rows = self.rows, cells
        recoloured, self._theme = self._theme != current_theme(), current_theme()
        if len(cells) < len(former) or not former or list(headers) != self.headers:
            self.headers = list(headers)
            self.beginResetModel()
            with QSignalBlocker(self):  # or a sorted view would sort again for every item
                self.setRowCount(0)
                self.setColumnCount(len(headers))
                self.setHorizontalHeaderLabels(self.headers)
                for row in cells:
                    self.appendRow([_item(cell) for cell in row])
            self.endResetModel()
            return
        # In place, which keeps the selection and the scroll position, and repaints less.
        for down, row in enumerate(cells):
            if down >= len(former):
                self.appendRow([_item(cell) for cell in row])
            elif recoloured or row != former[down]:
                with QSignalBlocker(self):
                    for across, cell in enumerate(row):
                        self.setItem(down, across, _item(cell))
                self.dataChanged.emit(self.index(down, 0), self.index(down, len(headers) - 1))

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        if role == Role.CheckStateRole:
            self.toggled.emit(index.row(), Qt.CheckState(value) == Qt.CheckState.Checked)
        return role == Role.CheckStateRole


def _item(cell: Cell) -> QStandardItem:
    item = QStandardItem(cell.text)
    item.setToolTip(plain_tip(cell.tip or cell.text))
    item.setData(cell.text if cell.sort_key is None else cell.sort_key, Role.UserRole)
    if cell.tone != "text":
        item.setForeground(QColor(getattr(current_theme(), cell.tone)))
    if cell.swatch:
        item.setData(_swatch(cell.swatch), Role.DecorationRole)
    if cell.ticked is not None:
        item.setCheckable(True)
        item.setCheckState(Qt.CheckState.Checked if cell.ticked else Qt.CheckState.Unchecked)
    return item


@cache
def _swatch(colour: str) -> QPixmap:
    pixmap = QPixmap(10, 10)
    pixmap.fill(QColor(colour))
    return pixmap


class TableView(QTableView):
    """Whole rows are selected, and Copy takes them as tab-separated text."""

    def __init__(self, name: str, headers: Sequence[str] = ()) -> None:
        super().__init__()
        self.cells = TableModel(headers)
        self.toggled = self.cells.toggled
        self.setModel(self.cells)
        self.setAccessibleName(name)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(0)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        header = self.horizontalHeader()
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self._fit_columns()

    def set_rows(
        self, rows: Sequence[Sequence[Cell | str]], headers: Sequence[str] | None = None
    ) -> None:
        self.cells.set_rows(rows, self.cells.headers if headers is None else headers)
        self._fit_columns()

    def show_table(self, table: TextTable, swatches: Sequence[str] = ()) -> None:
        """`swatches` are colours to put before the rows."""
        rows = [list(row) for row in table.rows]
        for row, colour in zip(rows, swatches, strict=False):
            row[0] = replace(row[0], swatch=colour)
        self.set_rows(rows, table.headings)

    def show_in_stages(self, table: TextTable, swatches: Sequence[str] = ()) -> Iterator[None]:
        """For a page's `refresh`, where hundreds of rows at once would stall the window."""
        is_alike = list(table.headings) == self.cells.headers
        is_alike &= len(self.cells.rows) <= len(table.rows)
        former = self.cells.rows if is_alike else []
        for end in range(
            _ROWS_IN_A_STAGE, max(len(table.rows), 1) + _ROWS_IN_A_STAGE, _ROWS_IN_A_STAGE
        ):
            yield
            rows = [*table.rows[:end], *former[end:]]
            self.show_table(replace(table, rows=rows), swatches[:end])

    def clear(self) -> None:
        self.show_table(TextTable())

    def texts(self) -> list[list[str]]:
        return [[cell.text for cell in row] for row in self.cells.rows]

    def selected_rows(self) -> list[int]:
        return sorted(index.row() for index in self.selectionModel().selectedRows())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not event.matches(QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
            return
        model, columns = self.model(), range(len(self.cells.headers))
        rows = [[model.index(r, c).data() for c in columns] for r in self.selected_rows()]
        # By way of CSV, whose writer keeps a spreadsheet from taking text for a formula.
        guarded = csv.reader(io.StringIO(csv_text([self.cells.headers, *rows])))
        QGuiApplication.clipboard().setText("\n".join(map("\t".join, guarded)))

    def _fit_columns(self) -> None:
        # Qt's own resizeColumnsToContents asks for every role of every cell, which is slow.
        width = self.fontMetrics().horizontalAdvance
        for place, header in enumerate(self.cells.headers):
            cells = [row[place] for row in self.cells.rows]
            longest = sorted({cell.text for cell in cells}, key=len)[-_TEXTS_MEASURED:]
            marks = max(((c.ticked is not None) + bool(c.swatch) for c in cells), default=0)
            widest = max(width(header), max(map(width, longest), default=0) + marks * _MARK_WIDTH)
            most = _WIDEST_COLUMN if place + 1 < len(self.cells.headers) else _WIDEST_LAST_COLUMN
            self.setColumnWidth(place, min(widest + _CELL_PADDING, most))
