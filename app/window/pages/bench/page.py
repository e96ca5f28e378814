"""The Bench page: which instruments there are, how they are wired, and whether they work."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QComboBox, QFrame, QTabWidget

from app.window.pages.bench.checks import ChecksTab
from app.window.pages.bench.editor import STARTER, BenchEditor
from app.window.pages.bench.floor import FloorTab
from app.window.pages.bench.runner import Runner
from app.window.pages.bench.wiring import WiringDiagram, reminder
from app.window.pages.page import Page
from app.window.state.jobs import Job
from app.window.state.workspace import Workspace
from app.window.widgets.banner import Banner
from app.window.widgets.basic import (
    STRETCH,
    ElidedLabel,
    button,
    column,
    label,
    panel,
    row,
    scrolling,
)
from app.window.widgets.dialogs import ask_open_path, ask_save_path, confirm
from extraction.core.sweep import Device
from instruments.bench.config import BenchConfig, load_bench, save_bench
from instruments.bench.editing import update_bench
from instruments.plan.plan import MEASURABLE

_KINDS = "Bench files (*.toml)"
_FORM_WIDTH = 360


class BenchPage(Page):
    key = "bench"
    title = "Bench"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._controller = controller = workspace.controller
        self._saved: BenchConfig | None = STARTER  # as last opened or saved
        self._files = Job(self)
        self._files.problem.connect(workspace.say)
        self.editor = BenchEditor()
        self.editor.committed.connect(self._commit)
        runner = Runner(controller, self._use_form)
        self.checks, self.floor = ChecksTab(workspace, runner, self._adopt_models), FloorTab(runner)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.checks, "Checks")
        self.tabs.addTab(self.floor, "Bench's floor")
        right = column(self._wiring_panel(), (panel("", self.tabs), 1))
        self.fill(row(self._file_panel(), right))
        controller.bench_changed.connect(self._follow_controller)
        workspace.plan_changed.connect(self._follow_plan)
        self.watch(controller.changed, self.device.currentIndexChanged, self.editor.edited)
        self.watch(self.checks.resistance.edited, self.checks.temperature.edited)
        self._follow_plan()
        self._follow_controller()

    def refresh(self) -> None:
        controller, typed = self._controller, self.editor.bench
        shown = typed or controller.bench or STARTER
        device = Device(self.device.currentText())
        self.diagram.show_wiring(device, shown)
        self.reminder.say(reminder(device, shown), "warning")
        self.problem.say(self.editor.problem)
        self.badge.setVisible(shown.simulated)
        self.source.setText(self._source_text())
        self.editor.setEnabled(not (controller.busy or controller.simulation))
        for chooser in self._choosers:
            chooser.setEnabled(not controller.busy)
        for saver in self._savers:
            saver.setEnabled(bool(typed) and not (controller.busy or controller.simulation))
        for tab in (self.checks, self.floor):
            tab.refresh(ready=bool(typed) and not controller.busy)

    def _file_panel(self) -> QFrame:
        self.badge = label("Simulated", "badge")
        self.source = ElidedLabel("muted")
        self.problem = Banner()
        self._choosers = [
            button("New", self._new, tip="Start from the factory addresses"),
            button("Open…", self._open),
            button(
                "Simulate",
                self._simulate,
                tip="A simulated bench with the chosen device, SMU and analyzer",
            ),
        ]
        self._savers = [
            button("Save", lambda: self._save(self._controller.bench_path)),
            button("Save as…", self._save),
        ]
        heading = row(label("Instruments", "heading"), (self.source, 1), self.badge)
        frame = panel(
            "",
            heading,
            row(*self._choosers),
            scrolling(column(self.editor, STRETCH)),
            self.problem,
            row(STRETCH, *self._savers),
        )
        frame.setFixedWidth(_FORM_WIDTH)
        return frame

    def _wiring_panel(self) -> QFrame:
        self.device = QComboBox()
        self.device.addItems(MEASURABLE)
        self.device.setAccessibleName("Device to wire")
        self.diagram = WiringDiagram(Device.NPN, STARTER)
        self.reminder = Banner()
        heading = row(label("Wiring for", "heading"), self.device, (self.reminder, 1))
        return panel("", heading, self.diagram)

    def _source_text(self) -> str:
        controller = self._controller
        if controller.simulation:
            return "no hardware is touched"
        if controller.bench_path is None:
            return "not saved yet"
        return controller.bench_path.name + (", changed" if self._has_changes() else "")

    def _has_changes(self) -> bool:
        return not self._controller.simulation and self.editor.bench != self._saved

    def _commit(self) -> None:
        # Merely tabbing through the starter's fields does not choose it.
        if self.editor.bench != (self._controller.bench or STARTER):
            self._use_form()

    def _use_form(self) -> bool:
        bench = self.editor.bench
        if bench and bench != self._controller.bench and not self._controller.busy:
            self._controller.use_bench(bench, self._controller.bench_path)
        return bench is not None and bench == self._controller.bench

    def _follow_controller(self) -> None:
        bench = self._controller.bench
        if bench and bench != self.editor.bench:
            self._saved = bench
            self.editor.show_bench(bench)
        if self._controller.simulation:
            self.device.setCurrentText(self._controller.simulation.plan.device)

    def _follow_plan(self) -> None:
        if self.workspace.plan:
            self.device.setCurrentText(self.workspace.plan.device.value)

    def _may_discard(self) -> bool:
        question = "The changes to this bench are not saved."
        return not self._has_changes() or confirm(self, "Bench", question, "Discard them")

    def _new(self) -> None:
        if self._may_discard():
            self._take(STARTER, None)

    def _simulate(self) -> None:
        # The chosen models are not lost: they are what is simulated.
        typed, saved = self.editor.bench, self._saved
        only_models = typed and saved and _less_models(typed) == _less_models(saved)
        if only_models or self._may_discard():
            self._controller.use_simulation(self.device.currentText(), like=typed)

    def _adopt_models(self, models: Mapping[str, str]) -> None:
        self.editor.choose_models(models)
        if self._controller.bench_path:
            self._save(self._controller.bench_path)

    def _open(self) -> None:
        if self._may_discard() and (path := ask_open_path(self, "Open bench", _KINDS)):
            self._files.start(lambda: load_bench(path), lambda bench: self._take(bench, path))

    def _save(self, path: Path | None = None) -> None:
        path = path or ask_save_path(self, "Save bench", "bench.toml", _KINDS)
        if path and (bench := self.editor.bench):
            write = update_bench if path == self._controller.bench_path else save_bench
            self._files.start(lambda: write(bench, path), lambda _: self._take(bench, path))

    def _take(self, bench: BenchConfig, path: Path | None) -> None:
        self._saved = bench
        if (bench, path) != (self._controller.bench, self._controller.bench_path):
            self._controller.use_bench(bench, path)
        self._follow_controller()
        self.invalidate()


def _less_models(bench: BenchConfig) -> dict[str, Any]:
    return bench.model_dump(exclude={"smu": {"model", "channel"}, "analyzer": {"model"}})
