"""The frame around the pages: looks, layout, keys, and what it says when things go wrong."""

import threading

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QMessageBox, QSplitter, QWidget

from app.window.look.theme import DARK, LIGHT
from app.window.main.assembly import build_window
from app.window.plots.view import PlotView
from app.window.state.jobs import Job
from tests.app.window.driving import (
    answer_file_dialog,
    click,
    drop,
    go_to,
    menu_action,
    open_data,
    settle,
    until,
)

MARKUP = "<img src=x><b>L7</b>"


def test_every_page_fits_a_small_screen_and_shows_users_text_as_text(
    qtbot, window, shared, tmp_path
):
    source = (shared / "reference" / "nmos_trap.csv").read_text(encoding="utf-8")
    path = tmp_path / "device.csv"
    path.write_text(f"# lot: {MARKUP}\n# name: {MARKUP}\n{source}", encoding="utf-8")
    open_data(qtbot, window, path)
    window.workspace.say(MARKUP)
    for key in window.pages:
        go_to(window, key)
        settle(qtbot, window)
    go_to(window, "extract")
    needed = window.minimumSizeHint()
    assert needed.width() <= 1024 and needed.height() <= 690  # less a title and a task bar
    assert MARKUP in window.header.details.text()
    for widget in window.findChildren(QWidget):
        assert MARKUP not in widget.toolTip()
        if isinstance(widget, QLabel) and MARKUP in widget.text():
            assert widget.textFormat() == Qt.TextFormat.PlainText


def test_nothing_stays_white_in_the_dark_and_every_kind_of_control_shows_focus(
    qtbot, window, recorded_run
):
    def is_dark(widget):
        image = widget.grab().toImage().scaled(40, 30)
        light = (image.pixelColor(x, y).lightness() > 235 for x in range(40) for y in range(30))
        return sum(light) < 24

    open_data(qtbot, window, recorded_run)
    for key in window.pages:
        window.pages[key]  # built while the theme is light
    window.set_theme("dark")
    with qtbot.waitActive(window):
        window.activateWindow()
    tried = {}
    for key in window.pages:
        page = go_to(window, key)
        settle(qtbot, window)
        assert is_dark(page), key
        for control in window.findChildren(QWidget):
            kind = type(control).__name__, control.property("role")
            takes_tab = control.focusPolicy().value & Qt.FocusPolicy.TabFocus.value
            is_own = takes_tab and not control.focusProxy() and control.isEnabled()
            if is_own and kind not in tried and not control.visibleRegion().isEmpty():
                window.setFocus()
                before = control.grab().toImage()
                control.setFocus(Qt.FocusReason.TabFocusReason)
                tried[kind] = control.grab().toImage() != before
    assert len(tried) > 12 and [kind for kind in tried if not tried[kind]] == []
    assert all(is_dark(plot.view) for plot in window.findChildren(PlotView))
    dialogs = []
    answer_file_dialog(window, recorded_run, lambda dialog: dialogs.append(is_dark(dialog)))
    menu_action(window, "File", "Open a run…").trigger()
    menu_action(window, "Help", "Keys and mouse").trigger()
    assert dialogs == [True] and is_dark(window.findChild(QMessageBox))


def test_the_theme_reaches_the_plots_and_is_remembered_with_the_layout(qtbot, window, shared):
    def plot_background(shell):
        return shell.pages["extract"].spectra.view.grab().toImage().pixelColor(1, 1)

    path = shared / "reference" / "npn_clean.csv"
    open_data(qtbot, window, path)
    assert plot_background(window) == QColor(LIGHT.panel)
    menu_action(window, "View", "Dark theme").trigger()
    settle(qtbot, window)
    assert plot_background(window) == QColor(DARK.panel)
    window.findChild(QSplitter, "extract").setSizes([700, 500])
    side = window.pages["extract"].outcome.width()
    window.close()
    again = build_window()
    qtbot.addWidget(again)
    again.resize(window.size())
    again.show()
    open_data(qtbot, again, path)
    again.workspace.shut_down()
    assert plot_background(again) == QColor(DARK.panel)
    assert again.pages["extract"].outcome.width() == side > 450


@pytest.mark.parametrize("theme", [LIGHT, DARK])
def test_text_has_the_contrast_that_wcag_asks_for(theme):
    def luminance(name):
        channels = QColor(getattr(theme, name)).getRgbF()[:3]
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05

    inks = ("text", "muted", "good", "warning", "error")
    pairs = [(ink, paper) for ink in inks for paper in ("panel", "window")]
    for pair in (*pairs, ("on_accent", "accent"), ("warning", "warning_wash"), ("muted", "rail")):
        darker, lighter = sorted(map(luminance, pair))
        assert lighter / darker >= 4.5, pair


def test_no_two_actions_share_a_key_and_the_keys_work(qtbot, window):
    actions = [action for menu in window.menus.values() for action in menu.actions()]
    keys = [key.toString() for action in actions for key in action.shortcuts()]
    assert len(keys) == len(set(keys))
    with qtbot.waitActive(window):
        window.activateWindow()
    QTest.keyClick(window, Qt.Key.Key_F5)
    assert window.page_key == "plan" and not window.workspace.controller.busy
    for key, item in window.rail.items_by_key.items():
        QTest.keySequence(window, QKeySequence(item.toolTip()))
        assert window.page_key == key
    go_to(window, "measure")
    QTest.keyClick(window.rail, Qt.Key.Key_Down)  # over a heading
    assert window.page_key == "replay"


def test_the_header_names_what_the_page_shows(qtbot, window, fixtures, recorded_run):
    def named_on(key):
        go_to(window, key)
        settle(qtbot, window)
        return window.header.name.text()

    answer_file_dialog(window, recorded_run)
    click(window, "Replay a run")
    until(qtbot, lambda: window.pages["replay"].player.playing)
    assert window.page_key == "replay"
    open_data(qtbot, window, fixtures / "files" / "npn.csv")
    assert not window.header.replay.isVisible()
    go_to(window, "compare")
    drop(window, *sorted((fixtures / "lots" / "wafer").glob("w1_d0[12]_a.csv")))
    assert [named_on(key) for key in ("compare", "extract", "card", "replay", "lot", "rtn")] == [
        *("2 devices", "npn.csv", "npn.csv", "run", "Lot", "Telegraph")
    ]
    open_data(qtbot, window, recorded_run)
    click(window.header, "Replay")
    until(qtbot, lambda: window.pages["replay"].player.playing)
    assert window.page_key == "replay" and window.header.badge.text() == "Simulated data"


def test_outputs_off_without_a_bench_does_not_pretend(window):
    click(window, "Outputs off")
    assert "nothing was turned off" in window.banner.text()
    assert window.header.lamp.text == "No bench"


def test_a_job_runs_only_the_latest_of_those_that_wait(qtbot, window):
    job, gate, heard = Job(window), threading.Event(), []
    job.start(lambda: gate.wait() and "first", heard.append)
    for name in ("second", "third"):
        job.start(lambda name=name: name, heard.append, supersede=False)
    gate.set()
    until(qtbot, lambda: not job.busy)
    assert heard == ["first", "third"]


def test_an_unforeseen_error_gets_words_and_a_log(qtbot, window):
    window.workspace.loading.start(lambda: 1 / 0, print)
    settle(qtbot, window)
    assert "ZeroDivisionError" in window.banner.text() and "errors.log" in window.banner.text()
