import math
import threading

import numpy as np
import pytest
from openpyxl import load_workbook
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.window import report
from extraction.lots import fitting, monte_carlo_run, pool
from fixtures.lots.make import write_lot
from tests.app.report.quick import skip_plots
from tests.app.window.driving import (
    LEFT,
    click,
    go_to,
    menu_action,
    open_data,
    select_row,
    settle,
    show_tab,
    tick,
    type_in,
)


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    skip_plots(monkeypatch)
    monkeypatch.setattr(pool, "usable_cores", lambda: 1)


@pytest.fixture
def truths(tmp_path):
    return write_lot(tmp_path / "wafer", 9)


def fitted(qtbot, window, *paths):
    page = go_to(window, "lot")
    assert page.take_drop(list(paths))
    settle(qtbot, window)
    settle(qtbot, window)
    return page


def in_view(table, heading):
    model, column = table.model(), table.cells.headers.index(heading)
    return [model.index(row, column).data() for row in range(model.rowCount())]


def show(page, title):
    titles = [page.views.tabText(place) for place in range(page.views.count())]
    show_tab(page.views.tabBar(), titles.index(title))


def sort_by(table, heading):
    header, place = table.horizontalHeader(), table.cells.headers.index(heading)
    QTest.mouseClick(
        header.viewport(), LEFT, pos=QPoint(header.sectionViewportPosition(place) + 15, 8)
    )


def curve(view, name):
    return next(layer for layer in view.layers if getattr(layer, "name", "") == name)


def test_a_lot_can_be_sorted_filtered_mapped_and_opened(qtbot, window, truths, tmp_path):
    (tmp_path / "wafer" / "z&.csv").write_text("no numbers\n")
    page = fitted(qtbot, window, tmp_path / "wafer")
    table = page.devices.table
    assert page.devices.summary.text() == "9 of 10 devices fitted, 1 failed."
    assert in_view(table, "Notes")[-1].startswith("failed: z&.csv")
    assert in_view(page.views.statistics, "Devices") == ["3"] * 3
    assert page.reading.text().count("taken at the drain") == 1

    sort_by(table, "Size")
    assert in_view(table, "Size")[:9:3] == ["W=2.5u L=500n", "W=5u L=1u", "W=10u L=2u"]
    sort_by(table, "Level (A²/Hz)")
    rising = sorted(truths, key=lambda truth: truth.level)
    assert in_view(table, "Device")[0] == rising[0].path.name
    levels = [float(text) for text in in_view(table, "Level (A²/Hz)")[:9]]
    assert levels == sorted(levels)

    show(page, "Wafer map")
    wafer_map = page.views.wafers.map
    die = max(wafer_map.dies.values(), key=lambda die: die.deviation_db)
    tile = wafer_map.tiles()[die.x, die.y]
    colour = QColor(wafer_map.grab().toImage().pixel(tile.center().toPoint()))
    assert colour.red() > colour.blue()
    QTest.mouseClick(wafer_map, LEFT, pos=tile.center().toPoint())
    assert set(page.devices.selected()) == set(die.outcomes)
    assert page.views.scaling.layers[-2].legend == "selected"

    table.clearSelection()
    page.devices.filter.setText("d02_b")
    select_row(table, 0)
    click(page, "Open the device")
    settle(qtbot, window)
    assert window.page_key == "extract"
    assert window.workspace.result.parameters["AF"].value == pytest.approx(truths[4].af, abs=0.03)


def test_options_change_the_statistics_and_the_fits(qtbot, window, truths):
    page = fitted(qtbot, window, *(truth.path for truth in truths[::3]))
    before = page.lot.families[0].groups[0].statistics
    type_in(page.options.current, "300u")
    settle(qtbot, window)
    after = page.lot.families[0].groups[0].statistics
    ratio = after.typical_level.value / before.typical_level.value
    assert math.log10(ratio) == pytest.approx(before.af.mean.value)

    type_in(page.options.fixed, "QF=1")
    click(page, "Fit again")
    assert "QF" in window.banner.text()
    type_in(page.options.fixed, "af=1")
    click(page, "Fit again")
    settle(qtbot, window)
    settle(qtbot, window)
    assert in_view(page.devices.table, "AF") == ["1.000 fixed"] * 3
    assert any("Few devices" in message for message in page.warnings.messages)


def test_stop_keeps_the_lot_that_was_there(qtbot, window, truths, monkeypatch):
    page = fitted(qtbot, window, truths[0].path)
    before, tried, may_go_on = page.lot, [], threading.Event()
    monkeypatch.setattr(
        fitting, "analyse_request", lambda request: tried.append(may_go_on.wait(60))
    )
    page.fit([truth.path for truth in truths])
    qtbot.waitUntil(page.progress.isVisible)
    click(page, "Stop")
    may_go_on.set()
    settle(qtbot, window)
    assert page.lot is before
    assert len(tried) <= 1


def test_a_lot_in_which_nothing_fits_says_why(qtbot, window, tmp_path):
    page = fitted(qtbot, window, tmp_path / "gone.csv")
    assert in_view(page.devices.table, "Notes")[0].startswith("failed: gone.csv")
    assert not page.views.statistics.isVisible()


def test_exports(qtbot, window, truths, tmp_path, monkeypatch):
    page = fitted(qtbot, window, truths[0].path)
    monkeypatch.setattr(report, "ask_save_path", lambda _, title, name, *kinds: tmp_path / name)
    for action in page.export.menu().actions()[:5]:
        action.trigger()
        settle(qtbot, window)
    click(page, "Report…")
    settle(qtbot, window)
    assert load_workbook(tmp_path / "lot.xlsx")["Devices"].max_row == 2
    assert truths[0].path.name in (tmp_path / "devices.csv").read_text(encoding="utf-8")
    assert "typical_level" in (tmp_path / "statistics.csv").read_text(encoding="utf-8")
    assert ".model nmos_typical" in (tmp_path / "lot.lib").read_text()
    assert ".model nmos_mean" in (tmp_path / "mean.lib").read_text()
    assert "1 of 1 device fitted" in (tmp_path / "w1_d01_a.html").read_text(encoding="utf-8")

    assert not window.backup_banner.isVisible()
    (tmp_path / "lot.lib").write_text("* edited")
    page.export.menu().actions()[3].trigger()
    settle(qtbot, window)
    assert "lot.lib.bak" in window.backup_banner.text()
    assert (tmp_path / "lot.lib.bak").read_text() == "* edited"

    monkeypatch.setattr(report, "ask_save_path", lambda *_: truths[1].path)
    page.export.menu().actions()[1].trigger()
    settle(qtbot, window)
    assert "would be overwritten" in window.banner.text()


def test_the_open_device_has_a_report_and_lends_its_settings(
    qtbot, window, truths, tmp_path, monkeypatch
):
    action = menu_action(window, "File", "Write the device's report…")
    assert not action.isEnabled()
    open_data(qtbot, window, truths[0].path, settings={"TOX": "15n"})
    monkeypatch.setattr(report, "ask_save_path", lambda _, title, name, kinds: tmp_path / name)
    action.trigger()
    settle(qtbot, window)
    assert window.banner.text().startswith("Saved")
    af = window.workspace.result.parameters["AF"].value
    assert f"{af:.3f}" in (tmp_path / "w1_d01_a.html").read_text(encoding="utf-8")

    go_to(window, "lot").options.as_open.setChecked(True)
    assert fitted(qtbot, window, truths[1].path).lot.outcomes[0].settings["TOX"] == 15e-9


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_the_bundle_and_the_global_fit_work_on_a_small_screen(
    qtbot, window, truths, tmp_path, monkeypatch, theme
):
    window.set_theme(theme)
    window.resize(1024, 768)
    page = fitted(qtbot, window, tmp_path / "wafer")
    spectra, fit = page.views.spectra, page.lot.families[0].global_fit
    assert (window.width(), window.height()) == (1024, 768)
    assert (QColor(spectra.bundle.view.grab().toImage().pixel(3, 3)).lightness() < 128) == (
        theme == "dark"
    )
    devices = [curve(spectra.bundle, truth.path.name).y for truth in truths[::3]]
    assert curve(spectra.bundle, "Mean").y == pytest.approx(np.mean(devices, axis=0), rel=0.01)

    before = curve(spectra.bundle, "Model").y
    QTest.keyClick(spectra.bias, Qt.Key.Key_Down)
    assert spectra.bundle.shown.title == "Spectra at Id 300 µA"
    assert np.all(curve(spectra.bundle, "Model").y > 4 * before)
    before = curve(spectra.bundle, "Model").y
    QTest.keyClick(spectra.switch.form, Qt.Key.Key_End)
    click(spectra, "× area")
    settle(qtbot, window)
    assert curve(spectra.bundle, "Model").y == pytest.approx(before / 300e-6**2 * 1.25)

    select_row(page.devices.table, 2)
    assert spectra.size_picker.currentText() == "W=10u L=2u"
    for view in (spectra.bundle, spectra.levels):
        assert (view.layers[-1].name, view.layers[-1].legend) == (truths[2].path.name, "selected")

    show(page, "Global fit")
    assert in_view(page.views.parameters, "On the card")[1] == f"{fit.parameters['AF'].value:.3f}"
    assert len(in_view(page.views.sizes, "Median")) == 3
    for title, table in (("Global fit", page.views.sizes), ("Statistics", page.views.statistics)):
        show(page, title)
        assert not table.horizontalScrollBar().maximum()
    show(page, "Cards")
    QTest.keyClick(page.views.card_kind, Qt.Key.Key_End)
    assert ".subckt nmos_mc" in page.views.cards.toPlainText()

    assert not page.options.isVisible()
    assert page.side_toggle.text().endswith("warnings")
    click(page, "Options and warnings")
    QApplication.processEvents()
    assert page.options.isVisible()
    assert window.width() == 1024

    monkeypatch.setattr(monte_carlo_run, "DRAWS", 3)
    monkeypatch.setattr(report, "ask_save_path", lambda _, title, name, *kinds: tmp_path / name)
    page.export.menu().actions()[-1].trigger()
    settle(qtbot, window)
    assert "agauss" in (tmp_path / "monte_carlo.lib").read_text()


def test_a_die_corrected_by_hand_is_corrected_in_its_lot(qtbot, window, truths):
    spoilt = truths[0].path  # its highest bias reads a hundred times too loud
    rows = [line.split(",") for line in spoilt.read_text().splitlines()]
    loud = ([*r[:2], f"{100 * float(r[2])}"] if r[1:2] == ["0.0003"] else r for r in rows)
    spoilt.write_text("\n".join(map(",".join, loud)))
    page = fitted(qtbot, window, *(truth.path for truth in truths[::3]))

    def come_back():
        settle(qtbot, window)
        go_to(window, "lot")
        settle(qtbot, window)
        settle(qtbot, window)
        return page.lot.outcomes[0].parameters["AF"].value, page.lot.families[0].global_fit

    af, fit = come_back()
    assert min(af, fit.parameters["AF"].value) > truths[0].af + 0.4
    select_row(page.devices.table, 0)
    QTest.keyClick(page.devices.table, Qt.Key.Key_Return)
    settle(qtbot, window)
    tick(window.pages["extract"].points, 3)
    af, fit = come_back()
    assert (af, fit.parameters["AF"].value) == pytest.approx([truths[0].af] * 2, abs=0.08)
    assert in_view(page.devices.table, "Notes")[0].startswith("corrected by hand")

    type_in(page.options.fixed, "EF=1")  # the correction outlasts this, and follows it
    click(page, "Leave traps out of the cards")
    assert page.options.request().choices.flicker_only
    click(page, "Fit again")
    assert come_back()[0] == pytest.approx(truths[0].af, abs=0.08)
    assert in_view(page.devices.table, "EF")[0] == "1.000 fixed"

    select_row(page.devices.table, 0)
    click(page, "Open the device")
    settle(qtbot, window)
    assert window.workspace.choices.excluded == {3}
    tick(window.pages["extract"].points, 3)
    assert come_back()[0] > truths[0].af + 0.4
