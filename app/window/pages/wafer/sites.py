"""The Plan page's Sites tab: the dies, the devices in each, and the temperatures."""

from collections.abc import Sequence
from contextlib import suppress

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QWidget

from app.views.formatting import counted
from app.window.pages.plan.editor import PlanEditor
from app.window.pages.wafer.devices import DeviceTable
from app.window.pages.wafer.picker import DiePicker
from app.window.state.preferences import recall, remember
from app.window.state.workspace import Workspace
from app.window.widgets.basic import (
    STRETCH,
    ElidedLabel,
    button,
    column,
    form,
    label,
    panel,
    plain_tip,
    row,
    scrolling,
)
from app.window.widgets.fields import Field
from instruments.bench.config import BenchConfig
from instruments.drivers.models import MODELS, model_names
from instruments.plan.outlines import outline_dies, read_extent
from instruments.plan.site_fields import FROM_MAP, Die, dies_text, read_dies
from instruments.sequence.prober_map import read_prober_map

_SHAPES = ("Disc", "Grid")
_PROBERS_OWN = "Prober's map"
_LONGEST_TEXT = 10**6  # a line edit would silently cut a long list of dies
_HOW = "Click or drag. Arrows move, Space chooses, Shift extends."
_SIMULATED = (
    "It is fitted when the plan has dies. Its wafer is a disc from -4 to 4, on which some devices "
    "are dead. A MOSFET at subsites 0, 1 and 2 is 1, 0.25 and 4 times as wide as under Settings."
)


class SitesEditor(QWidget):
    """The plan's text stays in the `editor`'s fields, and this shows and changes it."""

    changed = Signal()  # what bears on the plan without being part of it

    def __init__(self, workspace: Workspace, editor: PlanEditor) -> None:
        super().__init__()
        self._workspace, self._controller, self._editor = workspace, workspace.controller, editor
        self.mapped: Sequence[Die] = ()  # what the prober had selected, if it has been asked
        self._mapped_on: BenchConfig | None = None
        self._chosen: Sequence[Die] = ()
        self._route: Sequence[Die] = ()
        self._dies = editor.fields["dies"]
        self._dies.setMaxLength(_LONGEST_TEXT)
        self.map, self.devices, self.count = DiePicker(), DeviceTable(), ElidedLabel("muted")
        self.shape = QComboBox()
        self.shape.addItems(_SHAPES)
        self.shape.setCurrentText(recall("sites/shape"))
        self.extents = {
            name: Field(name, read_extent, tip="a count, like 9, or a range", required=True)
            for name in ("Columns", "Rows")
        }
        self.read_button = button("Read the prober's map", self._read_map)
        self.whole_map = QCheckBox("Take what the prober has selected at the start")
        self.prober = QComboBox()
        for name in model_names("prober"):
            self.prober.addItem("Worked by hand" if MODELS[name].by_hand else name, name)
        self.prober.setCurrentIndex(self.prober.findData(workspace.measurement.simulated_prober))
        self._all = button("All", self.map.choose_all)
        self._none = button("None", self.map.choose_none)
        self._lay_out()
        for name, field in self.extents.items():
            field.setText(recall(f"sites/{name}", "-4 to 4"))
            field.edited.connect(self._reshape)
        self.shape.activated.connect(self._reshape)
        self.map.picked.connect(lambda dies: self._write("dies", dies_text(dies)))
        self.devices.edited.connect(lambda: self._write("devices", self.devices.text()))
        self.whole_map.clicked.connect(self._take_whole_map)
        self.prober.activated.connect(self._change_prober)
        self._controller.bench_changed.connect(self._forget_map)
        self._reshape()

    @property
    def has_linked_prober(self) -> bool:
        """Or will have, once the simulated bench has been given one."""
        if self._controller.simulation:
            return not MODELS[self.prober.currentData()].by_hand
        return bool(self._controller.bench and "prober" in self._controller.bench.addresses())

    def refresh(self) -> None:
        editor, is_linked = self._editor, self.has_linked_prober
        is_whole = self._dies.text().strip().lower() == FROM_MAP
        if not is_whole:
            with suppress(ValueError):  # half-typed, so the map stays as it was
                self._chosen = read_dies(self._dies.text().strip())
        chosen = self.mapped if is_whole else self._chosen
        self.map.show_dies(self.mapped if is_whole and self.mapped else self._route, chosen)
        count = (
            f"{counted(len(chosen), 'die')} chosen" if chosen else "No die, so no prober is used"
        )
        self.count.setText("The prober chooses the dies" if is_whole and not chosen else count)
        self.whole_map.setChecked(is_whole)
        self.whole_map.setEnabled(is_linked or is_whole)
        self.read_button.setEnabled(is_linked and not self._controller.busy)
        about = "Nothing moves." if is_linked else "The bench has no prober on a cable."
        self.read_button.setToolTip(plain_tip(about))
        self._simulated.setVisible(self._controller.simulation is not None)
        self.devices.follow(editor.fields["devices"].text(), editor.device, editor.entries())

    def _write(self, key: str, text: str) -> None:
        self._editor.fields[key].setText(text)
        self._editor.fields[key].setCursorPosition(0)
        self._editor.edited.emit()
        self.refresh()  # at once, since the next key builds on it

    def _take_whole_map(self, on: bool) -> None:
        self._write("dies", FROM_MAP if on else dies_text(self._chosen))

    def _reshape(self) -> None:
        shape = self.shape.currentText()
        columns, rows = (field.value() for field in self.extents.values())
        for field in self.extents.values():
            field.setEnabled(shape in _SHAPES)
        if shape not in _SHAPES:
            self._route = self.mapped
        elif columns and rows:
            self._route = outline_dies(columns, rows, is_disc=shape == _SHAPES[0])
            remember("sites/shape", shape)
            for name, field in self.extents.items():
                remember(f"sites/{name}", field.text())
        self.changed.emit()

    def _read_map(self) -> None:
        def read() -> None:
            if bench := self._controller.bench:
                clock = self._controller.clock
                activity = "Reading the prober's map"
                self._controller.run(activity, lambda *_: read_prober_map(bench, clock), self._show)

        self._workspace.say("")
        self._workspace.measurement.with_prober(read)

    def _show(self, mapped: Sequence[Die]) -> None:
        self.mapped, self._mapped_on = mapped, self._real_bench
        self.shape.removeItem(len(_SHAPES))
        if mapped:
            self.shape.addItem(_PROBERS_OWN)
            self.shape.setCurrentText(_PROBERS_OWN)
        self._reshape()

    def _forget_map(self) -> None:
        if self._mapped_on != self._real_bench:
            self._show(())

    @property
    def _real_bench(self) -> BenchConfig | None:
        """Every simulated bench has the same map."""
        return None if self._controller.simulation else self._controller.bench

    def _change_prober(self) -> None:
        self._workspace.measurement.simulated_prober = self.prober.currentData()
        self.changed.emit()

    def _lay_out(self) -> None:
        self._editor.fields["devices"].setParent(self)
        self._editor.fields["devices"].hide()
        self.shape.setAccessibleName("Outline of the wafer")
        self.shape.setMinimumWidth(self.fontMetrics().horizontalAdvance(_PROBERS_OWN) + 44)
        sizes = [part for name, one in self.extents.items() for part in (label(name, "muted"), one)]
        left = column(
            row(self.shape, *sizes),
            (self.map, 1),
            row((self.count, 1), self._all, self._none),
        )
        how = label(_HOW, "muted", wrap=True)
        dies = panel("Dies", how, self._dies, row(self.read_button, STRETCH), self.whole_map)
        about = "With none, subsite 0 is measured. An empty size is as in Settings."
        devices = panel("Devices in each die", label(about, "muted", wrap=True), self.devices)
        chuck = panel("Chuck", form(("Temperatures", self._editor.fields["temperatures"])))
        self._simulated = panel(
            "Simulated prober",
            form(("Model", self.prober)),
            label(_SIMULATED, "muted", wrap=True),
        )
        right = scrolling(column(dies, devices, chuck, self._simulated, STRETCH))
        self.setLayout(row((left, 9), (right, 11)))
