"""The page: which devices are compared, at what current, and what a click on one means."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QItemSelection, QItemSelectionModel, Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QCheckBox, QProgressBar, QTabWidget

from app.views.comparison import level_sentence, reading_sentences
from app.views.formatting import counted
from app.views.provenance import READING
from app.window.importing.dialog import HOW_TO_READ, ImportDialog
from app.window.look.theme import current_theme
from app.window.pages.compare.scene import CompareScene, compare_scene
from app.window.pages.page import Page
from app.window.pages.subject import Subject, origin_words
from app.window.plots.switches import BiasSwitch, ViewSwitch
from app.window.plots.view import PlotView
from app.window.state.compared import Contender
from app.window.state.jobs import Job
from app.window.state.workspace import Workspace
from app.window.widgets.banner import Banner
from app.window.widgets.basic import (
    STRETCH,
    ContentOrEmpty,
    ElidedLabel,
    button,
    column,
    holder,
    label,
    panel,
    row,
    scrolling,
    splitter,
)
from app.window.widgets.dialogs import ask_folder, ask_open_paths
from app.window.widgets.fields import NumberField, typed_number
from app.window.widgets.notices import NoticeList
from app.window.widgets.table import TableView
from extraction.lots.statistics import COMMON_CURRENT

_INVITATION = (
    "Overlay devices, runs or temperatures. Each file or run is fitted as a device of its own.\n"
    "You can also drop them here."
)
_MOST_NAMED = 8
_Select = QItemSelectionModel.SelectionFlag


class ComparePage(Page):
    key = "compare"
    title = "Compare"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._compared = compared = workspace.compared
        self.scene: CompareScene | None = None  # as it is shown
        self._ready: CompareScene | None = None
        self._asked: tuple[object, ...] = ()
        self._selected: set[tuple[Path, ...]] = set()
        self._arranging = Job(self)
        self.switch, self.bias_switch = ViewSwitch(workspace.viewing), BiasSwitch(workspace.viewing)
        self.current, self.every_bias = NumberField(COMMON_CURRENT), QCheckBox("All biases")
        self.spectra, self.levels = (PlotView(a_click="Click to pick it out") for _ in range(2))
        self.table, self.tabs = TableView("Devices"), QTabWidget()
        self.warnings = NoticeList("Warnings", scrolls=False)
        self.reading = label(wrap=True)
        self.banner, self.note = Banner(), ElidedLabel("muted")
        self.progress, self._count = QProgressBar(), label()
        self._working = holder(row(self._count, self.progress, button("Stop", compared.stop)))
        self._add_open = button("Add the open device", compared.add_open)
        self._clear = button("Clear", lambda: compared.remove(compared.members))
        self._with_one = (
            button("Open", self._open, tip="On the Extract page. What you change there shows here"),
            button("Make reference", self._put_first, tip="Take the differences from this one"),
        )
        self._with_any = (
            button("Remove", self._remove, tip="Delete"),
            button("Show all", self.table.clearSelection, tip="Esc"),
        )
        self._lay_out()
        self._connect()

    def ask_for_files(self) -> None:
        if paths := ask_open_paths(self, "Compare each file as a device"):
            self.take_drop(paths)

    def ask_for_folder(self) -> None:
        if folder := ask_folder(self, "Add a run, or every file and run in a folder"):
            self.take_drop([folder])

    def take_drop(self, paths: list[Path]) -> bool:
        self._compared.add(paths)
        return True

    def subject(self) -> Subject:
        comparison = self.scene.comparison if self.scene else None
        if comparison is None:
            return Subject()
        devices = comparison.devices
        origin = origin_words(one.summary.info.get("origin", "") for one in devices)
        names = [one.name for one in devices[:_MOST_NAMED]] + ["…"] * (len(devices) > _MOST_NAMED)
        return Subject(counted(len(devices), "device"), names, origin)

    def refresh(self) -> Iterator[None]:
        self._compared.restore()
        members, workspace = self._compared.members, self.workspace
        self._working.setVisible(self._compared.fitting.busy)
        self._add_open.setEnabled(bool(workspace.result and workspace.request))
        self._clear.setEnabled(bool(members))
        self._selected &= {member.place for member in members}
        for control in self._with_one:
            control.setEnabled(len(self._selected) == 1)
        for control in self._with_any:
            control.setEnabled(bool(self._selected))
        asked = (
            members,
            workspace.viewing.showing,
            self.current.value(),
            self.every_bias.isChecked(),
            frozenset(self._selected),
        )
        if asked != self._asked:
            self._asked = asked
            self._arranging.start(lambda: compare_scene(*asked), self._take)
        elif self._ready:
            yield from self._show(self._ready)

    def _take(self, scene: CompareScene) -> None:
        self._ready = scene
        self.invalidate()

    def _show(self, scene: CompareScene) -> Iterator[None]:
        self._stack.offer(scene.members)
        remedy = HOW_TO_READ, lambda: self._read_again(scene.failed)
        self.banner.say(scene.problem, "warning", remedy)
        self.warnings.show_messages(scene.warnings)
        self.tabs.setTabText(1, f"Warnings ({len(scene.warnings)})")
        self.tabs.setTabVisible(1, bool(scene.warnings))
        self.tabs.setTabVisible(2, scene.comparison is not None)
        self._overlay.setVisible(scene.comparison is not None)
        if comparison := scene.comparison:
            self.reading.setText("\n\n".join(reading_sentences(comparison.devices)))
            self.switch.refresh(scene.devices)
            self.bias_switch.refresh(scene.devices, comparison.frequency, comparison.rms_band)
            self.current.setPlaceholderText(typed_number(comparison.current, 3))
        self.note.setText(level_sentence(comparison) if comparison else "")
        for view, plot in zip((self.spectra, self.levels), scene.plots, strict=False):
            yield
            view.show_plot(plot)
        self.scene = scene
        swatches = [colour.on(current_theme().dark) for colour in scene.colours]
        yield from self.table.show_in_stages(scene.table, swatches)
        model, rows = self.table.model(), QItemSelection()
        places = [n for n, member in enumerate(scene.members) if member.place in self._selected]
        if places != self.table.selected_rows():  # a selection stays with its device, not its row
            for place in places:
                rows.select(model.index(place, 0), model.index(place, 0))
            self.table.selectionModel().select(rows, _Select.ClearAndSelect | _Select.Rows)

    def _picked(self) -> list[Contender]:
        return [member for member in self._compared.members if member.place in self._selected]

    def _follow_selection(self) -> None:
        if self.scene:
            members = self.scene.members
            self._selected = {
                members[place].place for place in self.table.selected_rows() if place < len(members)
            }
            self.invalidate()

    def _pick(self, place: int) -> None:
        if self.scene and len(self.scene.colours) > 1:  # the points of a single device are biases
            self.tabs.setCurrentIndex(0)
            self.table.selectRow(place)

    def _open(self) -> None:
        for member in self._picked()[:1]:
            self.workspace.open(member.request)

    def _put_first(self) -> None:
        for member in self._picked():
            self._compared.put_first(member)

    def _remove(self) -> None:
        self._compared.remove(self._picked())

    def _read_again(self, failed: Sequence[Contender]) -> None:
        """What is said of the first is taken for them all."""
        first = failed[0].request
        known = self.workspace.corrections.of(first.paths)
        dialog = ImportDialog(self.window(), known.applied_to(first))
        paths = tuple(member.request.paths[0] for member in failed)
        dialog.accepted.connect(
            lambda: self._compared.add_as_read(replace(dialog.request(), paths=paths), anew=True)
        )
        dialog.show()

    def _show_progress(self, counts: tuple[int, int]) -> None:
        self._count.setText(f"Fitted {counts[0]} of {counts[1]}")
        self.progress.setRange(0, counts[1])
        self.progress.setValue(counts[0])

    def _connect(self) -> None:
        compared, workspace = self._compared, self.workspace
        self._arranging.problem.connect(workspace.say)
        compared.fitting.progressed.connect(self._show_progress)
        self.table.selectionModel().selectionChanged.connect(self._follow_selection)
        self.table.activated.connect(self._open)
        for view in (self.spectra, self.levels):
            view.point_clicked.connect(self._pick)
        for key, owner, act in (
            (Qt.Key.Key_Escape, self, self.table.clearSelection),
            (Qt.Key.Key_Delete, self.table, self._remove),
        ):
            shortcut = QShortcut(QKeySequence(key), owner, act)
            shortcut.setContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        self.watch(
            compared.changed,
            compared.fitting.busy_changed,
            workspace.viewing.changed,
            workspace.result_changed,
            self.current.committed,
            self.every_bias.toggled,
        )

    def _lay_out(self) -> None:
        self.progress.setAccessibleName("Devices fitted")
        self.progress.setTextVisible(False)
        self.current.setFixedWidth(self.fontMetrics().horizontalAdvance("100.0u A") + 20)
        self.tabs.addTab(self.table, "Devices")
        self.tabs.addTab(scrolling(column(self.warnings, STRETCH)), "Warnings")
        self.tabs.addTab(panel("", scrolling(column(self.reading, STRETCH))), READING)
        self.tabs.setCornerWidget(
            holder(row(*self._with_one, *self._with_any, margins=(0, 0, 0, 2)))
        )
        self.fade_during([self._arranging, self.workspace.fitting], [self.table])
        across, down = Qt.Orientation.Horizontal, Qt.Orientation.Vertical
        near = label("Near", "muted"), self.current, self.every_bias
        plots = splitter("compare", across, (self.spectra, 600), (self.levels, 500))
        self._overlay = holder(column(row(*near, STRETCH, self.bias_switch), (plots, 1), gap=4))
        below = holder(column(self.tabs, self.note, gap=2))
        content = column(splitter("compare_table", down, (self._overlay, 440), (below, 210)))
        files = button("Add files…", self.ask_for_files, "primary")
        folder = button("Add a folder…", self.ask_for_folder, tip="A run, or a folder of devices")
        self._stack = ContentOrEmpty(content, "Nothing to compare yet", _INVITATION)
        self._stack.currentChanged.connect(self.switch.setVisible)
        self.switch.hide()
        top = row(files, folder, self._add_open, self._clear, STRETCH, self.switch)
        self.fill(column(top, self._working, self.banner, (self._stack, 1)))
