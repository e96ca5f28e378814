"""Studying one device and comparing many, by mouse and keys."""

import json
import threading

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest

from app.window.importing.dialog import ImportDialog
from app.window.look.theme import DARK
from app.window.pages.extract.page import FIGURES
from app.window.plots.view import PlotView
from extraction import analysis
from tests.app.window.driving import (
    answer_file_dialog,
    click,
    click_at,
    drop,
    go_to,
    open_data,
    select_row,
    settle,
    show_tab,
    tick,
    type_in,
    until,
)


@pytest.fixture
def dies(fixtures):
    return [fixtures / f"lots/wafer/w1_d0{die}_a.csv" for die in (1, 2, 3)]


def column(table, heading):
    place = next(n for n, text in enumerate(table.cells.headers) if text.startswith(heading))
    return [row[place] for row in table.texts()]


def named(plot):
    return {layer.legend for layer in plot.layers} - {"", "Model"}


def fits_a_small_screen(window):
    page = window.pages[window.page_key]
    return page.minimumSizeHint().width() <= 1024 - window.rail.width()


def test_opening_several_dies_offers_the_comparison_that_the_command_gives(
    qtbot, window, dies, cli
):
    drop(window, *dies)
    settle(qtbot, window)
    click(window, "Compare them")
    settle(qtbot, window)
    page = window.pages["compare"]
    assert (window.page_key, window.workspace.sweep) == ("compare", None)
    assert named(page.spectra) == named(page.levels) == {die.stem for die in dies}
    assert page.reading.text().count("taken at the drain") == 1
    QTest.keyClick(page.switch.form, Qt.Key.Key_End)
    click(page, "× area")
    type_in(page.bias_switch.frequency, "100")
    type_in(page.current, "300u")
    settle(qtbot, window)
    words = "--view", "Sid/Id2", "--area", "--frequency", "100", "--current", "300u", "--json"
    devices = json.loads(cli("compare", *dies, *words).out)["devices"]
    assert page.spectra.shown.y.title == "Sid/Id² · W·L (µm²/Hz)"
    assert page.spectra.title.text() == "Spectra near 300 µA: 3 devices (simulated)"
    for heading, expected in (
        ("At 100 Hz", [one["points"][3]["density"] for one in devices]),
        ("Level", [one["level"]["value"] for one in devices]),
    ):
        np.testing.assert_allclose([*map(float, column(page.table, heading))], expected, rtol=0.006)
    assert fits_a_small_screen(window)


def test_a_device_is_picked_made_the_reference_corrected_and_removed(qtbot, window, dies):
    page = go_to(window, "compare")
    answer_file_dialog(window, " ".join(f'"{die}"' for die in dies))
    click(page, "Add files…")
    settle(qtbot, window)
    before = column(page.table, "Difference")
    dots = next(c for c in page.levels.layers if c.style == "dots" and c.point == 1)
    click_at(page.levels, dots.x[0], dots.y[0])
    settle(qtbot, window)
    assert page.table.selected_rows() == [1]
    assert named(page.spectra) == {dies[1].stem, "Other devices"}
    click(page, "Make reference")
    settle(qtbot, window)
    assert float(column(page.table, "Difference")[1]) == -float(before[1])
    assert (page.table.texts()[0][0], page.table.selected_rows()) == (dies[1].stem, [0])
    click(page, "Open")
    settle(qtbot, window)
    type_in(window.pages["extract"].outcome.grid.fields["AF"], "1.5")
    settle(qtbot, window)
    go_to(window, "compare")
    settle(qtbot, window)
    assert column(page.table, "AF")[0] == "1.500"
    window.activateWindow()
    page.table.setFocus()
    until(qtbot, page.table.hasFocus)
    QTest.keyClick(page.table, Qt.Key.Key_Escape)
    settle(qtbot, window)
    assert len(named(page.spectra)) == 3
    select_row(page.table, 2)
    settle(qtbot, window)
    QTest.keyClick(page.table, Qt.Key.Key_Delete)
    settle(qtbot, window)
    assert named(page.spectra) == {dies[0].stem, dies[1].stem}


def test_devices_that_cannot_be_one_are_offered_too_but_one_file_is_not(
    qtbot, window, dies, fixtures
):
    open_data(qtbot, window, dies[0])
    assert not window.banner.isVisible()
    drop(window, dies[0], fixtures / "runs/npn")
    settle(qtbot, window)
    click(window, "Compare them as devices")
    settle(qtbot, window)
    page = window.pages["compare"]
    assert column(page.table, "Type") == ["nmos", "npn"]
    assert any("different quantities" in words for words in page.warnings.messages)


def test_a_file_that_does_not_name_its_device_is_asked_about(qtbot, window, dies, tmp_path):
    bare = tmp_path / "bare.csv"
    lines = dies[0].read_text(encoding="utf-8").splitlines()
    bare.write_text("\n".join(line for line in lines if line[0] != "#"), encoding="utf-8")
    page = go_to(window, "compare")
    drop(window, bare)
    settle(qtbot, window)
    assert page.banner.text().startswith("Not fitted: bare.csv")
    assert page.banner.text().endswith("Give the type.")
    click(page, "How to read the files…")
    (dialog,) = window.findChildren(ImportDialog)
    QTest.keyClicks(dialog.options.choices["device"], "nmos")
    until(qtbot, lambda: dialog.fit_button.isEnabled() and dialog.request().device)
    click(dialog, "Fit")
    until(qtbot, lambda: page.scene.comparison)
    assert not page.banner.isVisible()


def test_the_public_hbt_is_studied_in_the_dark_theme(qtbot, window, shared):
    open_data(qtbot, window, shared / "real/hbt/npn13g2_nx8_sib_spectra.csv", device="npn")
    page, result = window.pages["extract"], window.workspace.result
    window.set_theme("dark")
    select_row(page.points, 3)
    settle(qtbot, window)
    assert "1 of 10 biases: npn13g2_nx8_sib_spectra" in page.spectra.title.text()
    click(page, "Show all biases")
    settle(qtbot, window)
    assert {point.label for point in result.points} <= named(page.spectra)
    assert not page.all_button.isVisible()
    last = result.points[-1]
    for used in (False, True):
        click_at(page.law, last.current, window.workspace.result.points[-1].s_1hz.value)
        settle(qtbot, window)
        assert window.workspace.result.points[-1].used == used
    QTest.keyClick(page.switch.form, Qt.Key.Key_Down)
    click(page, "per √Hz")
    show_tab(page.steps, FIGURES)
    settle(qtbot, window)
    assert page.law.shown.y.title == "√Sic (A/√Hz)"
    type_in(page.bias_switch.band, "10:1k")
    QTest.keyClick(page.bias_switch.kind, Qt.Key.Key_Down)
    settle(qtbot, window)
    drawn = [layer.y[0] for layer in page.law.layers if layer.style == "dots"]
    assert page.law.shown.title == "Rms noise, 10 Hz to 1 kHz"
    np.testing.assert_allclose([*map(float, column(page.points, "Rms"))], drawn, rtol=0.006)
    QTest.keyClick(page.bias_switch.kind, Qt.Key.Key_I)
    settle(qtbot, window)
    drawn = [(layer.x[0], layer.y[0]) for layer in page.law.layers if layer.style == "dots"]
    assert drawn == [(point.bias.vbe, point.bias.ic) for point in result.points]
    assert fits_a_small_screen(window)
    for plot in filter(PlotView.isVisible, page.findChildren(PlotView)):
        assert plot.view.grab().toImage().pixelColor(1, 1) == QColor(DARK.panel)


def test_numbers_fade_while_a_refit_is_under_way(qtbot, window, dies, monkeypatch):
    open_data(qtbot, window, dies[0])
    page, free, real = window.pages["extract"], threading.Event(), analysis.extract
    monkeypatch.setattr(analysis, "extract", lambda *given: free.wait() and real(*given))
    faded = page.outcome.grid.graphicsEffect().isEnabled
    assert not faded()
    try:
        tick(page.points, 0)
        until(qtbot, lambda: faded() and page.refitting.isVisible())
        for key in ("physics", "card"):
            other = go_to(window, key)
            until(qtbot, lambda other=other: other.outdated.shown)
            assert window.header.activity.text() == "Updating…"
        assert not other.editor.save.isEnabled()
        go_to(window, "extract")
    finally:
        free.set()
    settle(qtbot, window)
    assert not faded() and not page.refitting.isVisible()
