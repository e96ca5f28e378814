"""A read-only table of text, with optional tick boxes and colour swatches."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QKeyEvent, QKeySequence, QPixmap
from PySide6.QtWidgets import QAbstractItemView, QTableView

from app.window.theme import current_theme
from app.window.widgets.basic import plain_tip
from extraction.files.write import csv_text

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_CELL_PADDING = 20
_MARK_WIDTH = 22
_WIDEST_COLUMN = 420
_TEXTS_MEASURED = 30


@dataclass(frozen=True)
class Cell:
    text: str
    tone: Literal["text", "muted", "good", "warning", "error"] = "text"
    ticked: bool | None = None  # None: no tick box
    swatch: str | None = None  # a colour
    tip: str = ""
    sort_key: float | None = None  # where the text would sort wrongly


class TableModel(QAbstractTableModel):
    toggled = Signal(int, bool)  # the row, and whether the user wants it ticked

    def __init__(self, headers: Sequence[str]) -> None:
        super().__init__()
        self.headers = list(headers)
        self.rows: list[list[Cell]] = []

    def set_rows(self, rows: Sequence[Sequence[Cell | str]], headers: Sequence[str]) -> None:
        cells = [[Cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
        if len(cells) != len(self.rows) or list(headers) != self.headers:
            self.beginResetModel()
            self.rows, self.headers = cells, list(headers)
            self.endResetModel()
            return
        # In place, which keeps the selection and the scroll position, and repaints less.
        former, self.rows = self.rows, cells
        for place, row in enumerate(cells):
            if row != former[place]:
                self.dataChanged.emit(self.index(place, 0), self.index(place, len(headers) - 1))

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.headers)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if role == Role.DisplayRole and orientation == Qt.Orientation.Horizontal:
            return self.headers[section]
        return None

    def data(self, index: Index, role: int = 0) -> Any:
        cell = self.rows[index.row()][index.column()]
        match role:
            case Role.DisplayRole:
                return cell.text
            case Role.ForegroundRole:
                return QColor(getattr(current_theme(), cell.tone))
            case Role.CheckStateRole if cell.ticked is not None:
                return Qt.CheckState.Checked if cell.ticked else Qt.CheckState.Unchecked
            case Role.DecorationRole if cell.swatch:
                return _swatch(cell.swatch)
            case Role.ToolTipRole:
                return plain_tip(cell.tip or cell.text)
            case Role.UserRole:
                return cell.text if cell.sort_key is None else cell.sort_key
        return None

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        if index.isValid() and self.rows[index.row()][index.column()].ticked is not None:
            flags |= Qt.ItemFlag.ItemIsUserCheckable
        return flags

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        if role == Role.CheckStateRole:
            self.toggled.emit(index.row(), Qt.CheckState(value) == Qt.CheckState.Checked)
        return role == Role.CheckStateRole


@cache
def _swatch(colour: str) -> QPixmap:
    pixmap = QPixmap(10, 10)
    pixmap.fill(QColor(colour))
    return pixmap


class Table(QTableView):
    """Whole rows are selected, and Copy takes them as tab-separated text."""

    def __init__(self, name: str, headers: Sequence[str] = ()) -> None:
        super().__init__()
        self.cells = TableModel(headers)
        self.toggled = self.cells.toggled
        self.setModel(self.cells)
        self.setAccessibleName(name)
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
        for place, header in enumerate(self.cells.headers[:-1]):
            cells = [row[place] for row in self.cells.rows]
            longest = sorted({cell.text for cell in cells}, key=len)[-_TEXTS_MEASURED:]
            marks = max(((c.ticked is not None) + bool(c.swatch) for c in cells), default=0)
            widest = max(width(header), max(map(width, longest), default=0) + marks * _MARK_WIDTH)
            self.setColumnWidth(place, min(widest + _CELL_PADDING, _WIDEST_COLUMN))
