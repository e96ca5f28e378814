"""The DC preview on the Plan page, from which the operator picks biases."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from app.views.preview import preview_plots, reach_sentence
from app.window.pages.plan.hazards import meant_plan
from app.window.plots.view import PlotView
from app.window.state.workspace import Workspace
from app.window.widgets.basic import ContentOrEmpty, ElidedLabel, button, column, row
from instruments import preview
from instruments.events import Event, Step
from instruments.sequence.preview import DcPreview

_ACTIVITY = "Previewing the DC"
_ABOUT = (
    "The transfer or Gummel curve up to the plan's limits, with the planned points on it. "
    "It takes about four minutes, and measures no noise."
)
_HOW = "Click a ring to add it to the plan, or a dot to remove it."
_PICKED_DIGITS = 3


class PreviewPanel(QWidget):
    picked = Signal(tuple)  # the plan's new drives

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._controller = workspace, workspace.controller
        self._measured: DcPreview | None = None
        self.shown: DcPreview | None = None
        self.plots = [PlotView(a_click="add or remove a bias") for _ in range(2)]
        for plot in self.plots:
            plot.point_clicked.connect(self._pick)
        self.words = ElidedLabel("muted")
        self.start_button = button("Preview the DC", self._start)
        self.stop_button = button("Stop", lambda: self._controller.control.stop())
        self._stack = ContentOrEmpty(row(*self.plots), "DC preview", _ABOUT)
        below = row((self.words, 1), self.stop_button, self.start_button)
        self.setLayout(column((self._stack, 1), below))
        self._controller.happened.connect(self._hear)
        self._controller.bench_changed.connect(lambda: self._keep(None))

    def follow(self, is_ready: bool) -> None:
        plan, is_running = self._workspace.plan, self._controller.activity == _ACTIVITY
        self.start_button.setEnabled(is_ready)
        self.stop_button.setVisible(is_running)
        self.shown = self._measured.for_plan(plan) if self._measured and plan else None
        self._stack.offer(self.shown)
        if self.shown:
            for view, plot in zip(self.plots, preview_plots(self.shown), strict=True):
                view.show_plot(plot)
        if not is_running:
            self.words.setText(f"{reach_sentence(self.shown)} {_HOW}" if self.shown else "")

    def _start(self) -> None:
        plan, bench, clock = self._workspace.plan, self._controller.bench, self._controller.clock
        if plan and bench and (meant := meant_plan(self, plan)):
            self._keep(None)
            simulation = self._controller.simulation
            if simulation and simulation.hardware.wafer:  # a wafer's end lifts the probes
                simulation.hardware.move_by_hand(0, 0)
            self._controller.run(
                _ACTIVITY,
                lambda control, tell: preview(
                    meant, bench, control=control, clock=clock, on_event=tell
                ),
                self._keep,
            )

    def _keep(self, measured: DcPreview | None) -> None:
        self._measured = measured

    def _hear(self, event: Event) -> None:
        if self._controller.activity == _ACTIVITY and isinstance(event, Step):
            self.words.setText(f"{event.text}…")

    def _pick(self, number: int) -> None:
        if (shown := self.shown) is None:
            return
        drives, points = set(shown.plan.drives), shown.points
        if number >= len(points):
            drives.discard(shown.plan.targets[number - len(points)].drive)
        elif (drive := shown.drive_at(points[number])) is not None:
            # Towards zero, so that the curve's last point stays within the limits.
            drives.add(_truncated(drive))
        if drives:
            self.picked.emit(
                tuple(sorted(drives, key=lambda one: one * shown.plan.device.polarity))
            )


def _truncated(value: float) -> float:
    mantissa, exponent = f"{value:.9e}".split("e")
    return float(f"{mantissa[: mantissa.index('.') + _PICKED_DIGITS]}e{exponent}")
