"""Working the window as a user does."""

import json
import re
import time
import warnings
from pathlib import Path

import pytest
from PySide6.QtCore import QEvent, QEventLoop, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QFileDialog,
    QLabel,
    QLineEdit,
    QMessageBox,
    QWidget,
)

from app.cli import commands
from app.views.formatting import ABSENT
from app.window.state.jobs import Job
from app.window.widgets.table import TableView
from extraction.analysis import Request

PATIENCE = 120_000  # ms: only a hang takes this long, however loaded the machine
LEFT = Qt.MouseButton.LeftButton
NO_BUTTON = Qt.MouseButton.NoButton
_COMMANDS = [path.stem for path in Path(commands.__file__).parent.glob("[a-z]*.py")]
COMMAND_LINE = re.compile(rf"(?<![\w/-])--[a-z]{{2}}|\bflickerbench ({'|'.join(_COMMANDS)})\b")


def all_words(window):
    """What the window's labels, tables and tips say now."""
    for widget in window.findChildren(QWidget):
        yield widget.toolTip()
        if isinstance(widget, QLabel):
            yield widget.text()
        elif isinstance(widget, TableView):
            yield from (f"{cell.text} {cell.tip}" for row in widget.cells.rows for cell in row)


def settle(qtbot, window):
    """Wait until no background job runs and the page in view is up to date."""

    def is_still():
        current = window.pages[window.page_key].is_current or not window.isVisible()
        return current and not any(job.busy for job in jobs)

    for _ in range(2):  # a refresh may start a job of its own
        jobs = window.findChildren(Job)
        until(qtbot, is_still)
        QApplication.processEvents()


def open_data(qtbot, window, *paths, **options):
    window.workspace.open(Request(paths=paths, **options))
    settle(qtbot, window)


def go_to(window, key):
    """Click a page in the navigation, and return it."""
    item = window.rail.items_by_key[key]
    QTest.mouseClick(window.rail.viewport(), LEFT, pos=window.rail.visualItemRect(item).center())
    return window.pages[key]


def click(parent, text):
    """Click the one visible button under `parent` with this text or accessible name."""
    (found,) = (
        button
        for button in parent.findChildren(QAbstractButton)
        if button.isVisible() and text in (button.text().replace("&", ""), button.accessibleName())
    )
    assert found.isEnabled(), f"{text} is disabled"
    QTest.mouseClick(found, LEFT, pos=QPoint(8, found.height() // 2))


def type_in(field, text):
    """Replace a field's text by keys, and press Enter."""
    field.setFocus()
    field.selectAll()
    QTest.keyClick(field, Qt.Key.Key_Delete)
    QTest.keyClicks(field, text)
    QTest.keyClick(field, Qt.Key.Key_Return)


def answer_file_dialog(window, path, first=lambda dialog: None):
    """Type `path` into the file dialog that is about to open, after calling `first`."""

    def answer():
        (dialog,) = (found for found in window.findChildren(QFileDialog) if found.isVisible())
        try:
            first(dialog)
        finally:
            dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
            dialog.accept()

    QTimer.singleShot(0, answer)


def answer_question(window, text):
    """Click this button of the question that is about to be asked."""

    def answer():
        if asked := [box for box in window.findChildren(QMessageBox) if box.isVisible()]:
            click(asked[0], text)
        else:
            QTimer.singleShot(0, window, answer)

    QTimer.singleShot(0, window, answer)


def tick(table, row):
    """Click the tick box that begins a row."""
    index = table.model().index(row, 0)
    table.scrollTo(index)
    cell = table.visualRect(index)
    QTest.mouseClick(table.viewport(), LEFT, pos=QPoint(cell.left() + 10, cell.center().y()))


def select_row(table, row):
    QTest.mouseClick(
        table.viewport(), LEFT, pos=table.visualRect(table.model().index(row, 1)).center()
    )


def shown_fit(grid, row="value"):
    """The numbers that a ParameterGrid shows, read back from its labels."""
    texts = {name: cell.text() for (key, name), cell in grid.cells.items() if key == row}
    return {name: float(text) for name, text in texts.items() if text != ABSENT}


def hover(view, position):
    _mouse(view, QEvent.Type.MouseMove, position, NO_BUTTON, NO_BUTTON)


def drag(view, start, end, modifiers=Qt.KeyboardModifier.NoModifier):
    """Press, move in steps and release, in a plot's view."""
    hover(view, start)
    _mouse(view, QEvent.Type.MouseButtonPress, start, LEFT, LEFT, modifiers)
    for share in (0.3, 0.6, 1.0):
        _mouse(
            view, QEvent.Type.MouseMove, start + (end - start) * share, NO_BUTTON, LEFT, modifiers
        )
    _mouse(view, QEvent.Type.MouseButtonRelease, end, LEFT, NO_BUTTON, modifiers)


def click_at(plot, x, y):
    """Click a place in a plot, given in its own units."""
    position = plot.pixel_at(x, y)
    hover(plot.view, position)
    _mouse(plot.view, QEvent.Type.MouseButtonPress, position, LEFT, LEFT)
    _mouse(plot.view, QEvent.Type.MouseButtonRelease, position, LEFT, NO_BUTTON)


def _mouse(view, kind, position, button, held, modifiers=Qt.KeyboardModifier.NoModifier):
    QTest.qWait(12)  # pyqtgraph drops moves that come faster than 100 a second
    position = QPointF(position)
    event = QMouseEvent(
        kind, position, view.viewport().mapToGlobal(position), button, held, modifiers
    )
    QApplication.sendEvent(view.viewport(), event)


def menu_action(window, menu, text):
    actions = window.menus[menu].actions()
    return next(action for action in actions if action.text().replace("&", "") == text)


def fitted_by_command(cli, *words):
    card = json.loads(cli("fit", *words, "--json").out)["card"]
    return {name: card[name] for name in ("KF", "AF", "EF")}


def as_rounded(values):
    return {
        name: pytest.approx(
            value, rel=0.005 if name == "KF" else 0, abs=0 if name == "KF" else 5e-4
        )
        for name, value in values.items()
    }


def show_tab(tabs, index):
    QTest.mouseClick(tabs, LEFT, pos=tabs.tabRect(index).center())
    QApplication.processEvents()


def drop(window, *paths):
    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(path) for path in paths])
    details = Qt.DropAction.CopyAction, dropped, LEFT, Qt.KeyboardModifier.NoModifier
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        QApplication.sendEvent(window, QDragEnterEvent(QPoint(600, 400), *details))
    QApplication.sendEvent(window, QDropEvent(QPointF(600, 400), *details))


def until(qtbot, condition):
    """In one event loop, where `qtbot.waitUntil` builds a new one for each look."""
    loop, deadline = QEventLoop(), time.monotonic() + PATIENCE / 1000
    timer = QTimer(interval=10, singleShot=True)
    timer.timeout.connect(loop.quit)
    while not condition():
        assert time.monotonic() < deadline, "The window never came to this state."
        timer.start()
        loop.exec()
