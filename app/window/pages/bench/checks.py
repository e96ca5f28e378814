"""The checks and the system floor: their buttons, and what they find."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from PySide6.QtWidgets import QHeaderView, QTabWidget

from app.window.dialogs import ask_save_path
from app.window.errors import explain
from app.window.jobs import Job
from app.window.pages.bench.work import BenchWork, FloorMeasured, Found, Stopped
from app.window.plots.layers import Curve
from app.window.plots.plot import Plot
from app.window.plots.scale import Axis
from app.window.theme import current_theme
from app.window.widgets.basic import STRETCH, button, column, holder, label, restyle, row
from app.window.widgets.fields import Field, NumberField
from app.window.widgets.table import Cell, Table
from app.window.workspace import Workspace
from extraction.errors import InputError
from extraction.files.write import write_text
from extraction.quantities import format_quantity
from extraction.settings import read_settings
from instruments.background import FLOOR_SENSITIVITIES, RESISTOR, ROOM_TEMPERATURE
from instruments.checkup import Finding
from instruments.control import Control
from instruments.events import Event, Listener
from instruments.floor import Floor, FloorCurve, floor_path, load_floor

Value = TypeVar("Value")
_LONGEST_TRANSCRIPT = 50_000
_INVITATION = "Neither the connection test nor the check biases a connected device."
_NO_FLOOR = "No floor is stored for this bench. Measuring it takes about 12 minutes."


class ChecksPanel(QTabWidget):
    """`prepare` makes the bench on show the one in use, and tells whether it could."""

    def __init__(self, workspace: Workspace, prepare: Callable[[], bool]) -> None:
        super().__init__()
        self._workspace, self._station, self._prepare = workspace, workspace.station, prepare
        self.findings: list[Finding] = []
        self.curves: dict[float, FloorCurve] = {}
        self._transcript: deque[str] = deque(maxlen=_LONGEST_TRANSCRIPT)
        self._running = False
        self._usable = True
        self._files = Job(self)
        self._files.problem.connect(workspace.say)
        self._build_checks()
        self._build_floor()
        self._station.happened.connect(self._hear)
        self._station.bench_changed.connect(self._forget)

    def refresh(self, usable: bool) -> None:
        """`usable` is whether the form holds a valid bench."""
        self._usable = usable
        self._show_findings()
        self._show_floor()
        self._enable()

    def _build_checks(self) -> None:
        self.resistance = NumberField(RESISTOR, required=True)
        self.resistance.set_value(10e3)
        self.temperature = Field("Resistor temperature", _kelvin, required=True)
        self.temperature.setText(f"{ROOM_TEMPERATURE:g}K")
        for field in (self.resistance, self.temperature):
            field.setFixedWidth(72)
            field.edited.connect(self._enable)
        self._starters = [
            button("Test connections", self._test_links, tip="Ask each instrument who it is"),
            button("Check bench", self._check, "primary", "Also measure the SR570's sign and gain"),
        ]
        self._resistor = button("Resistor test", self._test_resistor, tip="Compare with 4kT/R")
        self._stoppers = [button("Stop", self._stop), button("Stop", self._stop)]
        self._save = button("Save transcript…", self._save_transcript, tip="For a fault report")
        self.table = Table("Findings", ("Result", "Check", "Detail"))
        self.table.setWordWrap(True)
        self.table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.status = label(_INVITATION, "muted", wrap=True)
        resistor = (self._resistor, self.resistance, label("at", "muted"), self.temperature)
        footer = row(self.status, self._save)
        footer.setStretch(0, 1)
        buttons = row(*self._starters, self._stoppers[0], STRETCH, *resistor)
        self.addTab(holder(column(buttons, self.table, footer)), "Checks")

    def _build_floor(self) -> None:
        self.plot = Plot("System floor", Axis("Frequency", "Hz"), Axis("Density", "A²/Hz"))
        self.floor_status = label(_NO_FLOOR, "muted", wrap=True)
        self._starters.append(button("Measure floor", self._measure_floor))
        top = row(self._starters[-1], self._stoppers[1], self.floor_status)
        top.setStretch(2, 1)
        layout = column(top, self.plot)
        layout.setStretch(1, 1)
        self.addTab(holder(layout), "System floor")

    def _enable(self) -> None:
        ready = self._usable and not self._station.busy
        for starter in self._starters:
            starter.setEnabled(ready)
        typed = not (self.resistance.problem or self.temperature.problem)
        self._resistor.setEnabled(ready and typed)
        for stopper in self._stoppers:
            stopper.setEnabled(self._running)
        self._save.setEnabled(bool(self._transcript) and not self._running)

    def _test_links(self) -> None:
        if work := self._begin():
            self._examine("Testing the connections", work.links, "Every link is good.")

    def _check(self) -> None:
        if work := self._begin():
            self._examine("Checking the bench", work.check, "The bench is ready.")

    def _test_resistor(self) -> None:
        ohms, kelvin = self.resistance.value(), self.temperature.value()
        if ohms and kelvin and (work := self._begin()):
            verdict = "The whole chain agrees with 4kT/R. Connect the device again."
            self._examine("Testing a resistor", partial(work.resistor, ohms, kelvin), verdict)

    def _examine(
        self, activity: str, work: Callable[[Control, Listener], None], verdict: str
    ) -> None:
        def done(_: None) -> None:
            if all(finding.passed for finding in self.findings):
                self._say(verdict, "good")
            else:
                self._say("Mend what failed, and try again.", "error")

        self.findings = []
        self._show_findings()
        self._say(f"{activity}…", "muted")
        self._run(activity, work, done, self._say)

    def _measure_floor(self) -> None:
        work = self._begin()
        path = self._station.bench_path
        if work and not (path or work.simulation):
            self._say_of_floor("Save the bench first: the floor is stored beside it.", "error")
        elif work:
            self.curves = {}
            self._show_floor()
            self._say_of_floor("Measuring, with the bias off…", "muted")
            self._run(
                "Measuring the floor", partial(work.floor, path), self._adopt, self._say_of_floor
            )

    def _begin(self) -> BenchWork | None:
        if not (self._prepare() and self._station.bench):
            return None
        self._transcript.clear()
        return BenchWork(self._station.bench, self._station.simulation, self._transcript.append)

    def _run(
        self,
        activity: str,
        work: Callable[[Control, Listener], Value],
        done: Callable[[Value], None],
        say: Callable[[str, str], None],
    ) -> None:
        def ended(conclude: Callable[[], None]) -> None:
            self._running = False
            conclude()
            self._enable()

        def failed(error: Exception) -> None:
            say(explain(error), "muted" if isinstance(error, Stopped) else "error")

        self._running = True
        self._station.run(
            activity,
            work,
            lambda value: ended(partial(done, value)),
            lambda error: ended(partial(failed, error)),
        )
        self._enable()

    def _stop(self) -> None:
        self._station.control.stop()

    def _hear(self, event: Event) -> None:
        match event:
            case Found(finding=finding):
                self.findings.append(finding)
                self._show_findings()
            case FloorMeasured(sensitivity=sensitivity, curve=curve):
                self.curves[sensitivity] = curve
                count = f"{len(self.curves)} of {len(FLOOR_SENSITIVITIES)}"
                self._say_of_floor(f"Measuring, with the bias off: {count} done.", "muted")
                self._show_floor()

    def _forget(self) -> None:
        """What was found on one bench says nothing of another."""
        self.findings = []
        self._show_findings()
        self._say(_INVITATION, "muted")
        self._adopt(None)
        self._files.cancel()
        if path := self._station.bench_path:
            self._files.start(lambda: load_floor(path), self._adopt)

    def _adopt(self, floor: Floor | None) -> None:
        self.curves = dict(floor.curves) if floor else {}
        self._show_floor()
        if floor is None:
            self._say_of_floor(_NO_FLOOR, "muted")
            return
        path = self._station.bench_path
        origin = "Simulated" if floor.simulated else "Measured"
        kept = f"stored in {floor_path(path).name}" if path else "not stored"
        self._say_of_floor(f"{origin} {floor.measured[:16].replace('T', ' ')}; {kept}.", "muted")

    def _show_findings(self) -> None:
        verdicts = {True: Cell("OK", "good"), False: Cell("Failed", "error")}
        self.table.set_rows([(verdicts[f.passed], f.title, f.detail) for f in self.findings])
        self.table.scrollToBottom()

    def _show_floor(self) -> None:
        colours = current_theme().bias_colours(len(FLOOR_SENSITIVITIES))
        layers = []
        for (sensitivity, curve), colour in zip(self.curves.items(), colours, strict=False):
            name = format_quantity(sensitivity, "A/V")
            layers.append(Curve(curve.frequency, curve.density, colour, name, legend=name))
        self.plot.show_layers(layers)

    def _save_transcript(self) -> None:
        text = "".join(f"{line}\n" for line in self._transcript)
        if path := ask_save_path(self, "Save transcript", "transcript.txt", "Text (*.txt)"):
            saved = f"The transcript is in {path}."
            self._files.start(
                lambda: write_text(path, text),
                lambda _: self._workspace.say(saved, "good"),
                supersede=False,
            )

    def _say(self, text: str, role: str) -> None:
        self.status.setText(text)
        restyle(self.status, "role", role)

    def _say_of_floor(self, text: str, role: str) -> None:
        self.floor_status.setText(text)
        restyle(self.floor_status, "role", role)


def _kelvin(text: str) -> float:
    settings, notices = read_settings({"temperature": text})
    if notices:
        raise InputError("Give the temperature with its unit, as 23C or 296K.")
    return settings["temperature"]
