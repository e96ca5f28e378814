"""The import dialog and the export action, worked as a user does."""

import shutil

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from app.window.importing import actions
from app.window.importing import dialog as dialog_module
from app.window.importing.dialog import ImportDialog
from extraction.analysis import Request
from extraction.formats.read import read_sweep
from extraction.importing.mapping import load_mapping
from tests.app.window.driving import PATIENCE, click, menu_action, open_data, settle
from tests.extraction.formats.stand_ins import OTHER, VOLTS, easyexpert, hdf5


def is_read(dialog):
    return not (dialog.reading.busy or dialog.pause.isActive())


def shown_dialog(qtbot, window):
    (dialog,) = (found for found in window.findChildren(ImportDialog) if found.isVisible())
    qtbot.waitUntil(lambda: is_read(dialog), timeout=PATIENCE)
    return dialog


def choose(qtbot, dialog, box, text):
    assert box.isVisible()
    box.showPopup()
    box.view().setCurrentIndex(box.model().index(box.findText(text), 0))
    QTest.keyClick(box.view(), Qt.Key.Key_Return)
    qtbot.waitUntil(lambda: is_read(dialog), timeout=PATIENCE)
    assert box.currentText() == text


def enter(qtbot, dialog, key, text):
    field = dialog.options.fields[key]
    assert field.isVisible()
    field.selectAll()
    QTest.keyClicks(field, text)
    qtbot.waitUntil(lambda: is_read(dialog), timeout=PATIENCE)


def preview_of(qtbot, window, monkeypatch, *paths):
    monkeypatch.setattr(actions, "ask_open_paths", lambda *_: list(paths))
    menu_action(window, "File", "Import with a preview…").trigger()
    return shown_dialog(qtbot, window)


def row_of_choices(dialog, row):
    return [dialog.table.choice(row, i).currentText() for i in range(dialog.table.columnCount())]


def test_an_ambiguous_file_opens_the_dialog_and_is_mapped_saved_and_fitted(
    qtbot, window, fixtures, tmp_path, monkeypatch
):
    open_data(qtbot, window, fixtures / "files/unnamed.csv")
    dialog = shown_dialog(qtbot, window)
    assert "Give the type." in dialog.banner.text()
    assert not dialog.isModal()
    assert not dialog.fit_button.isEnabled()
    choose(qtbot, dialog, dialog.options.choices["device"], "npn")
    for index, quantity in enumerate(["Frequency", "Ib", "Ic", "Noise"]):
        choose(qtbot, dialog, dialog.table.choice(0, index), quantity)
    for index, unit in enumerate(["Hz", "µA", "mA", "pA/√Hz"]):
        choose(qtbot, dialog, dialog.table.choice(1, index), unit)
    assert dialog.banner.text() == "Read 4 biases, 4 Hz to 400 Hz."
    assert "taken at the collector" in dialog.provenance.text()
    truth = read_sweep(fixtures / "files/npn.csv")
    for curve, point in zip(dialog.plot.layers, truth.points, strict=True):
        assert curve.y == pytest.approx(point.spectra[0].density, rel=1e-5, abs=0)

    monkeypatch.setattr(dialog_module, "ask_save_path", lambda *_: tmp_path / "bench.toml")
    click(dialog, "Save the mapping…")
    saved = load_mapping(tmp_path / "bench.toml")
    assert saved.columns == {"frequency": "x", "Ib": "smu1", "Ic": "dmm", "noise": "trace"}

    click(dialog, "Fit")
    settle(qtbot, window)
    assert window.page_key == "extract"
    assert window.workspace.request.mapping == saved
    assert window.workspace.result.sweep.points[0].bias.ic == pytest.approx(1.2e-4)


def test_a_saved_mapping_is_loaded_and_can_be_undone(qtbot, window, fixtures, monkeypatch):
    open_data(qtbot, window, fixtures / "files/unnamed.csv", device="npn")
    dialog = shown_dialog(qtbot, window)
    monkeypatch.setattr(
        dialog_module, "ask_open_path", lambda *_: fixtures / "files/mapping_v1.toml"
    )
    click(dialog, "Load a mapping…")
    qtbot.waitUntil(dialog.fit_button.isEnabled, timeout=PATIENCE)
    assert row_of_choices(dialog, 1)[1:] == ["µA", "mA", "pA/√Hz"]
    click(dialog, "Start over")
    assert row_of_choices(shown_dialog(qtbot, window), 0) == ["Not used"] * 4
    click(dialog, "Cancel")
    settle(qtbot, window)
    assert window.workspace.sweep is None


def test_missing_geometry_and_sensitivity_are_asked_for(qtbot, window, tmp_path, monkeypatch):
    rows = "".join(f"{f},{i},{i * 1e-12 / f}\n" for i in (1, 2, 5) for f in range(1, 60))
    path = tmp_path / "volts.csv"
    path.write_text("# device: nmos\n# L: 1u\nf (Hz),Id (mA),Sv (V2/Hz)\n" + rows)
    dialog = preview_of(qtbot, window, monkeypatch, path)
    assert row_of_choices(dialog, 0) == ["Frequency", "Id", "Noise"]
    assert row_of_choices(dialog, 1) == ["Hz", "mA", "V²/Hz"]
    assert "Give the amplifier's sensitivity" in dialog.banner.text()
    enter(qtbot, dialog, "sensitivity", "200 uA/V")
    assert dialog.banner.text().startswith("KF needs TOX.")
    assert dialog.fit_button.isEnabled()
    enter(qtbot, dialog, "TOX", "7.5")
    assert "suffix" in dialog.banner.text()
    assert not dialog.fit_button.isEnabled()
    enter(qtbot, dialog, "TOX", "7.5n")
    click(dialog, "Fit")
    settle(qtbot, window)
    sweep = window.workspace.sweep
    assert sweep.settings == {"L": 1e-6, "TOX": 7.5e-9}
    assert sweep.points[0].spectra[0].density[0] == pytest.approx(4e-20, rel=1e-9, abs=0)

    menu_action(window, "File", "Change how the files are read…").trigger()
    again = shown_dialog(qtbot, window)
    assert again.options.fields["TOX"].text() == "7.5n"
    assert again.fit_button.isEnabled()


def test_a_broken_file_is_told_and_opens_no_dialog(qtbot, window, tmp_path, monkeypatch):
    (tmp_path / "empty.csv").write_text("")
    open_data(qtbot, window, tmp_path / "empty.csv")
    assert "is empty" in window.banner.text()
    assert not window.findChildren(ImportDialog)
    dialog = preview_of(qtbot, window, monkeypatch, tmp_path / "empty.csv")
    assert dialog.banner.text() == "empty.csv is empty."


def test_export_writes_the_open_sweep_but_never_over_its_source(
    qtbot, window, fixtures, tmp_path, monkeypatch
):
    action = menu_action(window, "File", "Export the spectra…")
    assert not action.isEnabled()
    source = shutil.copy(fixtures / "files/nmos.xlsx", tmp_path)
    open_data(qtbot, window, tmp_path / "nmos.xlsx", settings={"L": "2u"})
    for name, said in (
        ("out.mdm", "Wrote 4 biases"),
        ("out.mdm", "Wrote 4"),
        ("nmos.xlsx", "holds input"),
    ):
        monkeypatch.setattr(actions, "ask_save_path", lambda *_, name=name: tmp_path / name)
        action.trigger()
        settle(qtbot, window)
        assert said in window.banner.text()
    assert read_sweep(tmp_path / "out.mdm").settings["L"] == 2e-6
    assert read_sweep(source).settings["L"] == 1e-6


def test_a_refusal_marks_its_field_and_gives_no_command_line_advice(qtbot, window, tmp_path):
    rows = "".join(f"{f},1e-5,{1e-10 / f}\n" for f in range(1, 60))
    (tmp_path / "a.csv").write_text(f"# device: nmos\nf_Hz,Id_A,noise (V2/Hz)\n{rows}")
    open_data(qtbot, window, tmp_path / "a.csv")
    dialog = shown_dialog(qtbot, window)
    assert dialog.banner.text().endswith(
        "Give the amplifier's sensitivity. If it is referred to the gate, say so."
    )
    assert dialog.options.fields["sensitivity"].property("asked")
    assert dialog.options.choices["noise_at"].property("asked")
    enter(qtbot, dialog, "sensitivity", "20u")
    assert not dialog.options.fields["sensitivity"].property("asked")


def test_a_wav_file_asks_for_its_full_scale(qtbot, window, fixtures, monkeypatch):
    dialog = preview_of(qtbot, window, monkeypatch, fixtures / "formats/soundcard.wav")
    assert dialog.extent.text() == "WAV format · soundcard.wav · 2,048 rows"
    assert dialog.options.fields["sample_rate"].placeholderText() == "1k"
    choose(qtbot, dialog, dialog.options.choices["device"], "diode")
    assert "peak volts of full scale" in dialog.banner.text()
    for key, text in (("full_scale", "1"), ("Id", "10u"), ("sensitivity", "1u")):
        enter(qtbot, dialog, key, text)
    assert dialog.fit_button.isEnabled()
    assert dialog.options.fields["segment"].isVisible()


def test_a_group_is_chosen_as_a_sheet(qtbot, window, tmp_path, monkeypatch):
    said = {"/": {"fs": 5e3, "unit": "A", "device": "diode", "Id": 1e-6}}
    (tmp_path / "two.h5").write_bytes(hdf5({"warm/x": OTHER, "cold/x": VOLTS}, said))
    dialog = preview_of(qtbot, window, monkeypatch, tmp_path / "two.h5")
    assert "no bias tells apart: cold, warm. Choose one." in dialog.banner.text()
    choose(qtbot, dialog, dialog.options.choices["sheet"], "warm")
    assert dialog.fit_button.isEnabled()
    assert float(dialog.table.item(2, 0).text()) == OTHER[0]


def test_the_channels_of_dc_curves_can_be_named(qtbot, window, fixtures, tmp_path, monkeypatch):
    curves = tmp_path / "dc.csv"
    curves.write_text(easyexpert(vd=(2.0,), names=("V1", "I3")), "utf-8")
    dialog = preview_of(qtbot, window, monkeypatch, curves, fixtures / "formats/sid_vs_vg.csv")
    choose(qtbot, dialog, dialog.options.choices["device"], "nmos")
    assert "no Id and no Vg" in dialog.banner.text()
    for index, quantity in ((0, "Vg"), (2, "Id")):
        choose(qtbot, dialog, dialog.table.choice(0, index), quantity)
    assert row_of_choices(dialog, 0)[:4] == ["Vg", "Not used", "Id", "Vs"]
    assert dialog.fit_button.isEnabled()


def test_rival_dc_sweeps_open_the_dialog_and_the_result_says_which_was_used(
    qtbot, window, fixtures
):
    names = ("sid_vs_vg_vds2.csv", "easyexpert_idvg_trimmed.csv")
    window.workspace.open(
        Request(paths=tuple(fixtures / "formats" / n for n in names), device="nmos")
    )
    settle(qtbot, window)
    dialog = shown_dialog(qtbot, window)
    assert "4 DC sweeps differ" in dialog.banner.text()
    enter(qtbot, dialog, "dc_sweep", "4")
    click(dialog, "Fit")
    settle(qtbot, window)
    assert any("sweep 4" in one.text() for one in window.findChildren(QLabel))
