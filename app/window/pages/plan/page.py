"""The page: what to measure, checked as it is typed, and the button that starts it."""

import json
from dataclasses import replace
from pathlib import Path

from platformdirs import user_data_path, user_documents_path
from PySide6.QtWidgets import QLineEdit, QTabWidget

from app.views.wafer import plan_summary
from app.window.main.opening import open_plan_or_bench
from app.window.pages.page import Page
from app.window.pages.plan.editor import CAPTIONS, PlanEditor
from app.window.pages.plan.hazards import hazard_words, meant_plan
from app.window.pages.plan.preview import PreviewPanel
from app.window.pages.wafer.sites import SitesEditor
from app.window.state.preferences import recall, remember
from app.window.state.workspace import Workspace
from app.window.widgets.banner import Banner
from app.window.widgets.basic import ElidedLabel, button, column, form, label, panel, row, scrolling
from app.window.widgets.dialogs import ask_folder, ask_open_path, ask_save_path
from app.window.widgets.fields import NumberField
from extraction.core.quantities import format_quantity
from extraction.core.settings import Setting
from instruments.plan.file import save_plan
from instruments.plan.form import PlanError, plan_form, plan_from_form, starter_plan
from instruments.plan.plan import Plan, spelled
from instruments.plan.site_fields import FROM_MAP
from instruments.sequence.measurement import check_plan

_PLAN_FILES = "Plans (*.toml)"
_SIMULATED_PLAN = "simulated_plan"
_TRUE_RANGES = {"KF": (1e-45, 1.0), "AF": (0.1, 4.0), "EF": (0.5, 2.0)}
_TRAPS = "oxide traps per cm³ and eV, such as 1e17; their noise takes the place of KF's"


class PlanPage(Page):
    key = "plan"
    title = "Plan"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.editor = PlanEditor()
        self.preview = PreviewPanel(workspace)
        self.sites = SitesEditor(workspace, self.editor)
        self.tabs = QTabWidget()
        self.summary = ElidedLabel("large")
        self.reminder = ElidedLabel("muted")
        self.banner = Banner()
        self.hint = ElidedLabel("muted")
        self.hint.setText("Numbers take SPICE suffixes, such as 330k, 7.5n and 1meg.")
        self.folder = QLineEdit()
        self.folder.setAccessibleName("Folder that holds the runs")
        self.truth = {
            name: NumberField(Setting(name, "", "of the simulated device", *limits))
            for name, limits in _TRUE_RANGES.items()
        }
        self.truth["NT"] = NumberField(Setting("NT", "", _TRAPS, 0, 1e21))
        self.truth["RLEAK"] = NumberField(Setting("RLEAK", "Ω", "the filter's leakage", 1e3, 1e18))
        self.start_button = button("Start measuring", self.start, "primary")
        self.draft_button = button(
            "Last plan", self._restore, tip="The one that you last edited on the simulated bench"
        )
        self._shown: Plan | None = None
        self._problems: list[str] = []
        self._keeps_sites = False  # through the simulated bench's plan for another type
        self._lay_out()
        self.editor.edited.connect(self._check)
        self.editor.edited.connect(self._keep_for_next_time)
        self.sites.changed.connect(self._check)
        self.preview.picked.connect(self.editor.set_drives)
        self.editor.explained.connect(self.hint.setText)
        self.editor.type_changed.connect(self._suit_simulation)
        self.folder.textEdited.connect(lambda text: remember(self._folder_key, text))
        for field in self.truth.values():
            field.edited.connect(self._check)
        workspace.plan_changed.connect(self._take_plan)
        workspace.controller.bench_changed.connect(self._follow_bench)
        self.watch(workspace.controller.changed)
        given = plan_form(workspace.plan) if workspace.plan else _kept("plan")
        self.editor.show_entries(given or plan_form(starter_plan("npn")))
        if workspace.plan and not workspace.controller.simulation:
            self._keep_for_next_time()
        self._follow_bench()

    @property
    def is_ready(self) -> bool:
        controller = self.workspace.controller
        return bool(controller.bench and not controller.busy and not self._problems)

    def refresh(self) -> None:
        plan, bench = self.workspace.plan, self.workspace.controller.bench
        self.start_button.setEnabled(self.is_ready)
        self.preview.follow(self.is_ready)
        self.editor.offer_presets(plan, bench)
        self.sites.refresh()
        draft = _kept(_SIMULATED_PLAN) if self.workspace.controller.simulation else {}
        self.draft_button.setVisible(bool(draft) and draft != self.editor.entries())
        self.reminder.clear()
        if self._problems or plan is None:
            self.summary.setText("The plan needs mending")
            self.reminder.setText("The reason is below, and on each red field.")
            self.banner.say("\n".join(self._problems))
            return
        self.summary.setText(plan_summary(plan, bench, self.sites.mapped))
        if bench is None:
            to_bench = "Go to Bench", lambda: self.workspace.show_page("bench")
            self.banner.say("Choose a bench before measuring.", "info", to_bench)
            return
        self.banner.say(hazard_words(plan), "warning")
        ohms = format_quantity(bench.filter.output_resistance(plan.device), "Ω")
        ready = "align the wafer" if plan.dies else "land the probes"
        self.reminder.setText(
            "The simulated bench sets its own filter switch, and runs faster than real time."
            if self.workspace.controller.simulation
            else f"Set the filter's switch to {ohms}, and {ready}, before you start."
        )

    def start(self) -> None:
        plan = self.workspace.plan
        if plan and self.is_ready and (plan := meant_plan(self, plan)):
            given = {name: field.value() for name, field in self.truth.items()}
            truth = {name: value for name, value in given.items() if value is not None}
            folder = Path(self.folder.text().strip() or self._usual_folder()).expanduser()
            self._keep_for_next_time()
            self.workspace.measurement.start(plan, folder, truth)

    def ask_to_open(self) -> None:
        if path := ask_open_path(self, "Open a plan", _PLAN_FILES):
            open_plan_or_bench(self.workspace, path)

    def ask_to_save(self) -> None:
        plan = self.workspace.plan
        if plan is None:
            self.workspace.say("Mend the red fields of the plan before saving it.")
        elif path := ask_save_path(self, "Save the plan", "plan.toml", _PLAN_FILES):
            saved = f"Saved {path}."
            self.workspace.save(lambda: save_plan(plan, path), saved)

    def _check(self) -> None:
        controller = self.workspace.controller
        plan, problems = None, {}
        try:
            plan = plan_from_form(self.editor.entries())
            if controller.bench:
                # A simulated bench gets its prober only at the start.
                is_promised = plan.dies == FROM_MAP and self.sites.has_linked_prober
                checked = replace(plan, dies=((0, 0),)) if is_promised else plan
                plan = replace(check_plan(checked, controller.bench), dies=plan.dies)
        except PlanError as error:
            problems = {key: spelled(words, CAPTIONS) for key, words in error.marked.items()}
        self.editor.show_problems(problems)
        self._problems = list(problems.values())
        if controller.simulation:
            self._problems += [field.problem for field in self.truth.values() if field.problem]
        self._shown = plan
        self.workspace.set_plan(plan)
        self.invalidate()

    def _keep_for_next_time(self) -> None:
        """Valid or not. A simulated device's biases must not come back for a real one."""
        key = _SIMULATED_PLAN if self.workspace.controller.simulation else "plan"
        remember(key, json.dumps(self.editor.entries()))

    def _restore(self) -> None:
        self.editor.show_entries(_kept(_SIMULATED_PLAN))
        self._check()

    def _take_plan(self) -> None:
        plan = self.workspace.plan
        if plan is not None and plan is not self._shown:
            self.editor.show_plan(plan, ("sites",) * self._keeps_sites)
            self._keeps_sites = False
            self._check()
            if not self.workspace.controller.simulation:
                self._keep_for_next_time()

    def _suit_simulation(self) -> None:
        """Put the new type of device on the simulated bench, and take the plan that suits it."""
        if self.workspace.controller.simulation and not self.workspace.controller.busy:
            for field in self.truth.values():
                field.clear()
            self._keeps_sites = True
            self.workspace.simulate(self.editor.device)

    def _follow_bench(self) -> None:
        simulation = self.workspace.controller.simulation
        self._simulated.setVisible(simulation is not None)
        known = simulation.adjustable if simulation else {}
        for name, field in self.truth.items():
            field.setPlaceholderText(f"{known[name]:.4g}" if name in known else "")
            self._truth_form.setRowVisible(field, name in known)
            if name not in known:
                field.clear()
        self.folder.setText(recall(self._folder_key) or str(self._usual_folder()))
        self._check()

    @property
    def _folder_key(self) -> str:
        return "simulated_runs" if self.workspace.controller.simulation else "runs"

    def _usual_folder(self) -> Path:
        if self.workspace.controller.simulation:
            return user_data_path("flickerbench", appauthor=False) / "simulated"
        return user_documents_path() / "flickerbench"

    def _browse(self) -> None:
        if folder := ask_folder(self, "Folder that holds the runs"):
            self.folder.setText(str(folder))
            remember(self._folder_key, str(folder))

    def _lay_out(self) -> None:
        about = label("Its true values. The measurement never sees them.", "muted", wrap=True)
        self._truth_form = form(*self.truth.items())
        self._simulated = panel("Simulated device", about, self._truth_form)
        self.editor.append(self._simulated)
        words = column(self.summary, self.reminder, gap=2)
        top = row(
            (words, 1),
            self.draft_button,
            button("Open plan…", self.ask_to_open),
            button("Save plan…", self.ask_to_save),
            self.start_button,
        )
        where = row(label("Keep runs in", "muted"), self.folder, button("Browse…", self._browse))
        self.tabs.addTab(scrolling(column(self.editor)), "Settings")
        self.tabs.addTab(self.preview, "DC preview")
        self.tabs.addTab(self.sites, "Wafer sites")
        self.fill(column(panel("", top), (self.tabs, 1), self.banner, self.hint, panel("", where)))


def _kept(key: str) -> dict[str, str]:
    try:
        return {name: str(text) for name, text in json.loads(recall(key)).items()}
    except (ValueError, AttributeError):
        return {}
