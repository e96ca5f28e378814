"""The bench's floor: measuring it, and drawing what is stored."""

from PySide6.QtWidgets import QWidget

from app.views.plots.spectra import floor_plot
from app.window.errors import explain
from app.window.pages.bench.runner import Runner, tell
from app.window.pages.bench.work import FloorMeasured
from app.window.plots.view import PlotView
from app.window.state.jobs import Job
from app.window.widgets.basic import button, column, label, row
from instruments.calibration.noise_floor import FloorCurve, NoiseFloor, floor_path, load_floor
from instruments.calibration.unbiased_noise import FLOOR_SENSITIVITIES
from instruments.events import Event

_NO_FLOOR = "No floor is stored for this bench. Measuring it takes about 15 minutes."


class FloorTab(QWidget):
    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self._runner, self._controller = runner, runner.controller
        self._files = Job(self)
        self.curves: dict[float, FloorCurve] = {}
        self.plot = PlotView("Bench's floor")
        self.status = label(_NO_FLOOR, "muted", wrap=True)
        self._start = button("Measure floor", self._measure, tip="On each sensitivity, unbiased")
        self._stop = button("Stop", runner.stop)
        top = row(self._start, self._stop, (self.status, 1))
        self.setLayout(column(top, (self.plot, 1)))
        self._controller.happened.connect(self._hear)
        self._controller.bench_changed.connect(self._load)
        self._load()

    def refresh(self, ready: bool) -> None:
        self._start.setEnabled(ready)
        self._stop.setEnabled(self._runner.running)
        self._draw()

    def _measure(self) -> None:
        path = self._controller.bench_path
        if not (path or self._controller.simulation):
            tell(self.status, "Save the bench first: the floor is stored beside it.", "error")
            return
        self._runner.run(
            "Measuring the floor", lambda work: work.floor(path), self._adopt, self.status
        )
        if self._runner.running:
            self._files.cancel()
            self.curves = {}

    def _hear(self, event: Event) -> None:
        if isinstance(event, FloorMeasured):
            self.curves[event.sensitivity] = event.curve
            count = f"{len(self.curves)} of {len(FLOOR_SENSITIVITIES)}"
            tell(self.status, f"Measuring, with the bias off: {count} done.")
            self._draw()

    def _load(self) -> None:
        self._adopt(None)
        self._files.cancel()
        if path := self._controller.bench_path:
            self._files.start(
                lambda: load_floor(path),
                self._adopt,
                lambda error: tell(self.status, explain(error), "error"),
            )

    def _adopt(self, floor: NoiseFloor | None) -> None:
        self.curves = dict(floor.curves) if floor else {}
        self._draw()
        if floor is None:
            tell(self.status, _NO_FLOOR)
            return
        path = self._controller.bench_path
        origin = "Simulated" if floor.simulated else "Measured"
        kept = f"stored in {floor_path(path).name}" if path else "not stored"
        tell(self.status, f"{origin} {floor.measured[:16].replace('T', ' ')}; {kept}.")

    def _draw(self) -> None:
        self.plot.show_plot(floor_plot(self.curves))
