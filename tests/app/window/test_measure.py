"""Measuring by mouse and keys, judged by the simulated bench's true state."""

import json
import threading
from functools import partial

import pytest
import pyvisa
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.demo import simulated_plan
from app.window.main import main_window as shell
from extraction.core.quantities import parse_number
from extraction.runs.read import read_run
from instruments import events
from instruments.sequence.prompts import ask_operator
from tests.app.window.driving import (
    answer_file_dialog,
    answer_question,
    as_rounded,
    click,
    fitted_by_command,
    go_to,
    select_row,
    settle,
    shown_fit,
    tick,
    type_in,
    until,
)


def averaging_at(index):
    return lambda event: (
        isinstance(event, events.Step) and event.index == index and "Averaging" in event.text
    )


def is_biased(event):
    return isinstance(event, events.DcPoint)


@pytest.fixture
def hardware(qtbot, window, tmp_path):
    """The simulated bench's far side, with a short plan typed in and ready to start."""
    click(window, "Try the simulated bench")
    settle(qtbot, window)
    plan = window.pages["plan"]
    for key, text in {"ib": "1u, 3u, 7u", "spans": "1.6k", "averages": "30"}.items():
        type_in(plan.editor.fields[key], text)
    type_in(plan.folder, str(tmp_path))
    settle(qtbot, window)
    return window.workspace.controller.simulation.hardware


def start_and_hold(qtbot, window, hold, moment):
    hold.at(moment)
    click(window, "Start measuring")
    return wait_for_hold(qtbot, window, hold)


def wait_for_hold(qtbot, window, hold):
    until(qtbot, hold.reached.is_set)
    qtbot.wait(1)  # the events so far cross to the GUI thread
    page = window.pages["measure"]
    until(qtbot, lambda: not window.workspace.fitting.busy and page.is_current)
    return page


def outcome_on_disk(window):
    manifest = window.workspace.measurement.state.folder / "manifest.json"
    return json.loads(manifest.read_text(encoding="utf-8"))["outcome"]


def states(page):
    return [row[-1] for row in page.view.points.texts()]


@pytest.mark.system
def test_three_clicks_lead_from_launch_to_the_true_model_card(qtbot, window, monkeypatch, cli):
    threads, write = set(), pyvisa.resources.MessageBasedResource.write_raw

    def watched(resource, message):
        threads.add(threading.current_thread())
        return write(resource, message)

    monkeypatch.setattr(pyvisa.resources.MessageBasedResource, "write_raw", watched)
    monkeypatch.setattr(simulated_plan, "_PRECISION", "2%")  # a shorter run
    monkeypatch.setattr(simulated_plan, "_POINTS", 3)
    for text in ("Try the simulated bench", "Start measuring", "Copy card"):
        click(window, text)
        settle(qtbot, window)
    simulation, grid = window.workspace.controller.simulation, window.pages["extract"].outcome.grid
    last_line = QGuiApplication.clipboard().text().splitlines()[-1]
    card = {k: float(v) for k, v in (word.split("=") for word in last_line.split()[1:])}
    for current in (4e-7, 7e-6):
        true = simulation.hardware.truth.flicker(current)
        assert card["kf"] * current ** card["af"] == pytest.approx(true, rel=0.1, abs=0)
    assert shown_fit(grid, "true") == as_rounded(simulation.truth)
    folder = window.workspace.measurement.state.folder
    assert shown_fit(grid) == as_rounded(fitted_by_command(cli, folder))
    assert threads and threading.main_thread() not in threads
    assert not simulation.hardware.state()["bias_on"]
    assert (window.header.lamp.text, window.header.badge.text()) == ("Bias off", "Simulated bench")


def test_the_live_view_tells_the_truth_and_a_stopped_run_resumes(
    qtbot, window, hardware, hold, cli
):
    page = start_and_hold(qtbot, window, hold, averaging_at(2))
    view, true = page.view, hardware.state()
    assert true["bias_on"] and window.header.lamp.text == "Bias on"
    for meter, key in (("input_current", "input_amps"), ("output_current", "output_amps")):
        shown = view.readings.meters[meter].text().replace(" ", "").removesuffix("A")
        assert parse_number(shown, meter) == pytest.approx(true[key], rel=0.03)
    assert states(page) == ["Done", "Done", "Measuring now"]
    assert view.step.text().startswith("Ib 7 µA") and "left" in view.timing.text()
    assert list(view.spectra.legend.entries) == ["Ib 1 µA", "Ib 3 µA", "Bench's floor"]
    assert shown_fit(view.fit)["AF"] == pytest.approx(1.8, abs=0.15)

    tick(go_to(window, "extract").points, 0)
    go_to(window, "measure")
    click(page, "Stop")
    settle(qtbot, window)
    assert not hardware.state()["bias_on"] and window.header.lamp.text == "Bias off"
    assert (view.step.text(), outcome_on_disk(window)) == ("Stopped", "stopped")
    kept = read_run(window.workspace.measurement.state.folder).points

    measurement = window.workspace.measurement
    shown = [(measurement.state.fraction, measurement.state.time, 2)]
    measurement.changed.connect(
        lambda: shown.append(((now := measurement.state).fraction, now.time, len(now.points)))
    )
    click(page, "Resume run")
    settle(qtbot, window)
    assert all(
        list(each) == sorted(each) and each[0] < each[-1] for each in zip(*shown, strict=True)
    )
    assert (window.page_key, outcome_on_disk(window)) == ("extract", "complete")
    points = window.workspace.result.sweep.points
    assert len(points) == 3 and not hardware.state()["bias_on"]
    assert list(points[0].spectra[0].density) == list(kept[0].spectra[0].density)
    assert [point.used for point in window.workspace.result.points] == [False, True, True]
    by_command = fitted_by_command(cli, window.workspace.measurement.state.folder)
    assert shown_fit(window.pages["extract"].outcome.grid) == as_rounded(by_command)


def test_pause_holds_the_bias_and_one_point_is_measured_again(qtbot, window, hardware, hold):
    page = start_and_hold(qtbot, window, hold, averaging_at(1))
    first = window.workspace.sweep.points[0].spectra[0].density
    click(page, "Pause")
    until(qtbot, lambda: page.view.step.text() == "Ib 3 µA: Paused, with the bias on")
    assert hardware.state()["input_amps"] == pytest.approx(3e-6, rel=0.02)
    select_row(page.view.points, 0)
    click(page, "Measure again")
    until(qtbot, lambda: states(page)[0] == "To be measured again")
    click(page, "Resume")
    settle(qtbot, window)
    again = window.workspace.sweep.points[0].spectra[0].density
    assert (again != first).all() and (again / first).mean() == pytest.approx(1, abs=0.2)
    assert len(window.workspace.sweep.points) == 3 and not hardware.state()["bias_on"]


def test_outputs_off_works_from_any_page(qtbot, window, hardware, hold):
    start_and_hold(qtbot, window, hold, is_biased)
    go_to(window, "start")
    assert hardware.state()["bias_on"]
    click(window, "Outputs off")
    settle(qtbot, window)
    assert not hardware.state()["bias_on"] and window.header.lamp.text == "Bias off"


def test_the_window_closes_only_once_the_bench_is_off(qtbot, window, hardware, hold):
    start_and_hold(qtbot, window, hold, averaging_at(1))
    assert hardware.state()["bias_on"]
    for answer in ("Cancel", "Stop and close"):
        assert hardware.state()["bias_on"] and not window.workspace.controller.control.stopping
        assert not window.close() and window.isVisible()
        answer_question(window, answer)
        qtbot.wait(1)
    until(qtbot, lambda: not window.isVisible())
    assert not hardware.state()["bias_on"]
    assert outcome_on_disk(window) == "stopped"
    assert len(read_run(window.workspace.measurement.state.folder).points) == 1


@pytest.mark.parametrize("by", ["button", "key"])
def test_outputs_off_works_while_a_file_dialog_is_open(qtbot, window, hardware, hold, tmp_path, by):
    start_and_hold(qtbot, window, hold, is_biased)

    def turn_off(dialog):
        assert hardware.state()["bias_on"] and not QApplication.activeModalWidget()
        assert not window.pages.stack.isEnabled()
        if by == "button":
            click(window, "Outputs off")
        else:
            dialog.activateWindow()
            until(qtbot, dialog.isActiveWindow)
            QTest.keyClick(dialog, Qt.Key.Key_F12)
        until(qtbot, lambda: window.header.lamp.text == "Bias off")
        assert dialog.isVisible() and not hardware.state()["bias_on"]

    answer_file_dialog(window, tmp_path / "plan.toml", turn_off)
    window.pages["plan"].ask_to_save()
    settle(qtbot, window)
    assert window.pages.stack.isEnabled() and (tmp_path / "plan.toml").exists()


def test_an_smu_that_is_cut_off_mid_run_is_never_shown_as_off(
    qtbot, window, hardware, hold, monkeypatch
):
    start_and_hold(qtbot, window, hold, is_biased)
    hardware.inject("dropped_link", "smu", duration=1e9)
    questions = []
    monkeypatch.setattr(shell, "confirm", lambda *words: questions.append(words[2]))
    click(window, "Stop")
    window.close()
    until(qtbot, lambda: questions)
    assert hardware.state()["smu_on"] and window.isVisible()
    assert window.header.lamp.text == "May be live"
    assert "SMU" in window.bench_banner.text() and "SMU" in questions[0]
    hardware.repair()
    click(window, "Outputs off")
    settle(qtbot, window)
    assert not hardware.state()["bias_on"] and window.header.lamp.text == "Bias off"
    assert not window.bench_banner.isVisible()


@pytest.mark.parametrize(
    ("fault", "event", "lamp"),
    [
        ("steady_overload", events.Overload, "overload"),
        ("compliance", events.Compliance, "compliance"),
    ],
)
def test_a_fault_lights_its_lamp(qtbot, window, hardware, hold, fault, event, lamp):
    start_and_hold(qtbot, window, hold, averaging_at(0))
    hardware.inject(fault)
    hold.at(lambda told: isinstance(told, event) and told.on)
    page = wait_for_hold(qtbot, window, hold)
    assert getattr(page.view.readings, lamp).light == "error"


def test_a_skipped_point_is_filled_in_later_and_choices_stay_with_their_bias(
    qtbot, window, hardware, hold, cli
):
    page = start_and_hold(qtbot, window, hold, averaging_at(0))
    hardware.inject("oscillation")
    hold.at(lambda event: isinstance(event, events.Step) and event.index == 1)
    wait_for_hold(qtbot, window, hold)
    hardware.repair()
    hold.at(None)
    settle(qtbot, window)
    tick(go_to(window, "extract").points, 1)
    settle(qtbot, window)
    assert {p.label: p.used for p in window.workspace.result.points} == {
        "Ib 3 µA": True,
        "Ib 7 µA": False,
    }
    go_to(window, "measure")
    settle(qtbot, window)
    assert states(page)[0].startswith("Skipped")
    select_row(page.view.points, 0)
    click(page, "Measure again")
    settle(qtbot, window)
    assert [point.used for point in window.workspace.result.points] == [True, True, False]
    by_command = fitted_by_command(cli, window.workspace.measurement.state.folder)
    assert shown_fit(window.pages["extract"].outcome.grid) == as_rounded(by_command)


def test_a_prompt_holds_the_bench_until_the_operator_answers(qtbot, window):
    controller = window.workspace.controller
    answers = []
    controller.run("Checking", partial(ask_operator, "Set the SR570 to 20 µA/V."), answers.append)
    until(qtbot, window.bench_banner.isVisible)
    assert window.bench_banner.text() == "Set the SR570 to 20 µA/V." and controller.busy
    click(window.bench_banner, "Done")
    settle(qtbot, window)
    assert answers == [None] and not window.bench_banner.isVisible()


def test_off_that_nothing_can_confirm_is_never_shown_as_off(qtbot, window, hardware):
    hardware.inject("dropped_link", "analyzer", duration=1e9)
    click(window, "Outputs off")
    settle(qtbot, window)
    assert window.header.lamp.text == "Off not confirmed"
    assert "BIAS lamp" in window.bench_banner.text() and not window.banner.isVisible()
    click(window, "I have seen that it is off")
    assert window.header.lamp.text == "Bias unknown" and not window.bench_banner.isVisible()


def test_a_gate_limit_that_may_break_the_oxide_is_asked_about(qtbot, window, tmp_path, monkeypatch):
    window.workspace.simulate("nmos")
    settle(qtbot, window)
    page, hardware = window.pages["plan"], window.workspace.controller.simulation.hardware
    for key, text in {"input_voltage": "10", "vg": "1", "spans": "1.6k", "averages": "9"}.items():
        type_in(page.editor.fields[key], text)
    type_in(page.folder, str(tmp_path / "runs"))
    settle(qtbot, window)
    assert "13.3 MV/cm" in page.banner.text()
    answers = [True, False]
    monkeypatch.setattr("app.window.pages.plan.hazards.confirm", lambda *words: answers.pop())
    click(window, "Start measuring")
    settle(qtbot, window)
    assert not hardware.messages
    click(window, "Start measuring")
    until(qtbot, lambda: window.workspace.measurement.state.is_complete)
    assert window.workspace.measurement.state.plan.max_oxide_field == 13.4
