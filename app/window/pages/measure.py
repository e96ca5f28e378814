"""The Measure page: the run or wafer that is under way, and the buttons that steer it."""

from collections.abc import Iterator

from PySide6.QtWidgets import QStackedWidget

from app.window.pages.page import Page
from app.window.pages.plan.hazards import meant_plan
from app.window.pages.run.view import RunView
from app.window.pages.subject import Subject, of_run
from app.window.state.workspace import Workspace
from app.window.widgets.basic import button, column, empty_state, plain_tip, restyle
from app.window.widgets.dialogs import confirm
from instruments.events import Outcome

_SAME_WAFER = "The program cannot tell which wafer is on the chuck. Is it that of {}, on its map?"


class MeasurePage(Page):
    key = "measure"
    title = "Measure"
    pause_ms = 100

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._measurement = measurement = workspace.measurement
        self._has_waited = False
        self.pause_button = button("Pause", measurement.toggle_pause, tip="The bias stays on")
        self.stop_button = button(
            "Stop", measurement.stop, tip="Ramp down; finished points are kept"
        )
        self.resume_button = button("Resume run", self._resume, "primary")
        self.again_button = button("Measure again", self._remeasure)
        self.result_button = button("Show result", self._show_result)
        self.lot_button = button("Show as a lot", self._show_lot, tip="The sites measured so far")
        self.site_button = button("Measure again", lambda: self._remeasure_sites(False))
        self.site_button.setAccessibleName("Measure the site again")
        self.die_button = button("Whole die again", lambda: self._remeasure_sites(True))
        self.view = RunView(
            workspace,
            self.key,
            self.again_button,
            self.pause_button,
            self.stop_button,
            self.result_button,
            self.lot_button,
            self.resume_button,
        )
        self.view.wafer.add_buttons(self.site_button, self.die_button)
        to_plan = button("Go to Plan", lambda: workspace.show_page("plan"), "primary")
        words = "Start one from the Plan page, or open a stopped run or wafer and resume it here."
        self._stack = QStackedWidget()
        self._stack.addWidget(empty_state("No measurement yet", words, to_plan))
        self._stack.addWidget(self.view)
        self.fill(column(self._stack))
        self.view.points.selectionModel().selectionChanged.connect(self._show_buttons)
        self.watch(measurement.changed, workspace.result_changed, self.view.wafer.changed)

    def subject(self) -> Subject:
        return of_run(self._measurement.state)

    def refresh(self) -> Iterator[None]:
        measurement = self._measurement
        # Drawing beside a fit takes several times as long, so a quick fit is let finish first.
        self._has_waited = self.workspace.fitting.busy and not self._has_waited
        if self._has_waited:
            self.invalidate()
            return
        self._stack.setCurrentIndex(measurement.running or bool(measurement.state.whole.plan))
        has_fit = measurement.is_in_view or measurement.state.plan is None
        self.view.show_state(measurement.state, measurement.queued)
        if measurement.running and self.workspace.controller.control.stopping:
            self.view.step.setText("Stopping: the sources are being turned off")
        self._ask_for_bench()
        self._show_buttons()
        yield from self.view.draw(measurement.state, has_fit=has_fit)

    def _ask_for_bench(self) -> None:
        measurement, state = self._measurement, self._measurement.state
        if state.finished and not (
            state.is_complete or measurement.can_resume or self.workspace.controller.busy
        ):
            kind = "a simulated" if state.simulated else "its"
            why = state.finished.message or "A point of this run is damaged."
            self.view.banner.say(
                f"{why} To go on with it, first choose {kind} bench.",
                "error" if state.finished.outcome is Outcome.FAILED else "info",
                ("Go to Bench", lambda: self.workspace.show_page("bench")),
            )

    def _show_buttons(self) -> None:
        measurement, control = self._measurement, self.workspace.controller.control
        running, state = measurement.running, measurement.state
        steerable = running and not control.stopping
        self.pause_button.setText("Resume" if control.paused else "Pause")
        for steering in (self.pause_button, self.stop_button):
            steering.setVisible(running)
            steering.setEnabled(steerable)
        self.result_button.setVisible(not (running or state.wafer) and bool(state.points))
        self.resume_button.setText("Resume wafer" if state.wafer else "Resume run")
        self.resume_button.setVisible(not running and not state.is_complete)
        self.resume_button.setEnabled(measurement.can_resume)
        needs = "" if running or measurement.can_continue else "Choose the run's bench first. "
        kept = "sites" if state.wafer else "points"
        self.resume_button.setToolTip(plain_tip(f"{needs}Finished {kept} are kept as they are."))
        self.again_button.setToolTip(plain_tip(f"{needs}Measures the selected points once more."))
        may_measure = steerable or measurement.can_continue
        self.again_button.setEnabled(bool(self._chosen()) and may_measure)
        self.again_button.setVisible(not state.wafer)
        sites = state.wafer.sites if state.wafer else ()
        self.lot_button.setVisible(any(site.state == "measured" for site in sites))
        restyle(self.lot_button, "role", "primary" if state.is_complete else "")
        self.die_button.setVisible(len({site.device for site in sites}) > 1)
        rest = "" if running or state.is_complete else ", and then the sites that are waiting"
        for again, whole_die, what in (
            (self.site_button, False, "the site that is chosen on the map"),
            (self.die_button, True, "every device of that die"),
        ):
            again.setEnabled(may_measure and bool(self._chosen_sites(whole_die)))
            again.setToolTip(plain_tip(f"{needs}Measures {what} once more{rest}."))

    def _chosen_sites(self, whole_die: bool) -> list[int]:
        queued = self._measurement.queued
        return [site for site in self.view.wafer.visited(whole_die) if site not in queued]

    def _remeasure_sites(self, whole_die: bool) -> None:
        if (sites := self._chosen_sites(whole_die)) and self._is_meant():
            self._measurement.remeasure(*sites)

    def _show_lot(self) -> None:
        self._measurement.lot_wanted.emit(self._measurement.state.whole.folder)

    def _chosen(self) -> list[int]:
        state = self._measurement.state
        visited = state.points.keys() | state.skipped.keys()
        return [index for index in self.view.points.selected_rows() if index in visited]

    def _resume(self) -> None:
        if self._is_meant():
            self._measurement.resume()

    def _remeasure(self) -> None:
        if self._is_meant():
            self._measurement.remeasure(*self._chosen())

    def _is_meant(self) -> bool:
        """A run that was opened from disk may hold a plan that nobody was asked about."""
        state = self._measurement.state
        if state.wafer and not (state.simulated or self._measurement.running):
            question = _SAME_WAFER.format(state.wafer.folder.name)
            if not confirm(self, "Go on with the wafer", question, "It is the same wafer"):
                return False
        whole = state.whole
        if plan := whole.plan and meant_plan(self, whole.plan):
            whole.plan = plan
        return plan is not None

    def _show_result(self) -> None:
        measurement = self._measurement
        if measurement.is_in_view:
            self.workspace.show_page("extract")
        elif measurement.request:
            self.workspace.open(measurement.request)
