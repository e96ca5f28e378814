"""The Telegraph page: the traps in time records, one record at a time and over a sweep."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QProgressBar, QSlider, QTabWidget

from app.views import rtn as views
from app.views.formatting import counted
from app.views.plots import rtn as plots
from app.views.plots.description import Plot
from app.window.errors import explain
from app.window.importing.dialog import HOW_TO_READ
from app.window.importing.records import RecordImportDialog
from app.window.pages.page import Page
from app.window.pages.subject import Subject, named, origin_words
from app.window.plots.view import PlotView
from app.window.state.jobs import Job
from app.window.state.workspace import Workspace
from app.window.widgets.banner import Banner
from app.window.widgets.basic import (
    STRETCH,
    ContentOrEmpty,
    button,
    column,
    holder,
    label,
    row,
    show_lines,
    splitter,
)
from app.window.widgets.dialogs import ask_folder, ask_open_paths, ask_save_path
from app.window.widgets.fields import NumberField
from app.window.widgets.notices import NoticeList
from app.window.widgets.table import TableView
from extraction.analysis import Request
from extraction.core.constants import ROOM_TEMPERATURE
from extraction.core.errors import AmbiguousFileError, InputError
from extraction.core.remedies import Remedy, worded
from extraction.core.settings import SETTINGS
from extraction.core.write import write_bytes
from extraction.rtn.analysis import analyse_records, with_depths
from extraction.rtn.json_form import rtn_json
from extraction.rtn.reading import holds_records
from extraction.rtn.result import MOST_TRAPS, TelegraphResult
from extraction.runs.read import is_run

_INVITATION = (
    "Find the traps in time records: files of samples, or a run whose plan asked for records.\n"
    "You can also drop them here."
)
_SLIDER_STEPS = 1000
_ACROSS, _DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical


class TelegraphPage(Page):
    key = "rtn"
    title = "Telegraph"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.request: Request | None = None
        self.result: TelegraphResult | None = None  # as it is shown
        self._found: TelegraphResult | None = None  # before the fields for the depth apply
        self._followed: object = None  # the open sweep, once it has been looked at
        self._shown = 0
        self.finding, self._drawing = Job(self), Job(self)
        self.records, self.traps = TableView("Records"), TableView("Traps")
        self.depths, self.tabs, self.banner = TableView("Depths"), QTabWidget(), Banner()
        self.trace, self.overview, self.lag = PlotView(), PlotView(), PlotView()
        self.dwells, self.spectrum = PlotView(), PlotView()
        self.ratio, self.times = PlotView(), PlotView()
        self.place = QSlider(_ACROSS)
        self.most, self.invert = QComboBox(), QCheckBox("Swap high and low")
        self.oxide = NumberField(SETTINGS["TOX"])
        self.temperature = NumberField(SETTINGS["temperature"])
        self.warnings = NoticeList("Warnings")
        self.about, self.assumptions = label("", "muted", wrap=True), label("", "muted", wrap=True)
        self.progress, self._count = QProgressBar(textVisible=False), label()
        self._working = holder(row(self._count, self.progress, button("Stop", self._stop)))
        self._reading = button(
            HOW_TO_READ, self.ask_how_to_read, tip="Columns, units and sample rate"
        )
        self._save = button("Save as JSON…", self.ask_to_save)
        self._lay_out()
        self._connect()

    def ask_for_files(self) -> None:
        if paths := ask_open_paths(self, "Open time records"):
            self.take_drop(paths)

    def ask_for_folder(self) -> None:
        if folder := ask_folder(self, "Open a run, or a folder of time records"):
            self.take_drop([folder])

    def ask_how_to_read(self) -> None:
        if self.request:
            dialog = RecordImportDialog(self.window(), self.request)
            dialog.accepted.connect(lambda: self.open(dialog.request()))
            dialog.show()

    def ask_to_save(self) -> None:
        result = self.result
        if result and (
            path := ask_save_path(self, "Save the traps", "traps.json", "JSON (*.json)")
        ):
            data = json.dumps(rtn_json(result), indent=1).encode()
            self.workspace.save(lambda: write_bytes(path, data), f"Saved {path.name}.")

    def take_drop(self, paths: list[Path]) -> bool:
        self.open(Request(paths=tuple(paths)))
        return True

    def open(self, request: Request) -> None:
        if not self.request or request.paths != self.request.paths:  # another device
            self._found = None
            for field in (self.oxide, self.temperature):
                field.set_value(None)
        self.request, self._followed = request, self.workspace.sweep
        most, invert = self.most.currentIndex() + 1, self.invert.isChecked()

        def progress(done: int, count: int) -> None:
            if self.finding.cancelled:
                raise InputError("Stopped.")
            self.finding.report((done, count))

        self.banner.clear()
        self._show_progress((0, 0))
        self.finding.start(
            lambda: analyse_records(request, most, invert, progress), self._take, self._fail
        )
        self.invalidate()

    def subject(self) -> Subject:
        if self.request is None:
            return Subject()
        origin = origin_words([self._found.info.get("origin", "")] if self._found else [])
        summary = [views.summary(self._found)] if self._found else []
        return Subject(named(self.request.paths), summary, origin)

    def refresh(self) -> Iterator[None]:
        self._follow_open_data()
        self._working.setVisible(self.finding.busy and not self.finding.cancelled)
        self._reading.setEnabled(bool(self.request and not all(map(is_run, self.request.paths))))
        self._save.setEnabled(self._found is not None)
        self._stack.offer(self._found)
        self.result = result = self._found and with_depths(
            self._found, self.temperature.value(), self.oxide.value()
        )
        if result is None:
            return
        shown = self._shown = min(self._shown, len(result.records) - 1)
        self.records.show_table(views.records_table(result))
        self.records.setVisible(len(result.records) > 1)
        self.records.selectRow(shown)
        self.traps.show_table(views.traps_table(result, shown))
        self.depths.show_table(views.depths_table(result))
        for table in (self.traps, self.depths):
            rows = min(len(table.cells.rows), 4)
            pitch, head = table.verticalHeader().defaultSectionSize(), table.horizontalHeader()
            bar = table.horizontalScrollBar().sizeHint().height()  # which a narrow page needs
            table.setFixedHeight(rows * pitch + head.sizeHint().height() + bar + 4)
            table.setVisible(rows > 0)
        fit = result.records[shown]
        about = " ".join([*views.record_sentences(fit), views.LEVELS * bool(fit.traps)])
        show_lines(self.about, [about, *views.reading_sentences([fit])])
        show_lines(self.assumptions, [" ".join(views.depth_sentences(result))])
        others = {n for one in result.records for n in one.warnings} - set(fit.warnings)
        said = (notice.message for notice in result.warnings if notice not in others)
        self.warnings.show_messages([worded(message, _on_this_page) for message in said])
        self._side.setVisible(len(result.records) > 1 or bool(self.warnings.messages))
        self.tabs.setTabVisible(2, len(result.records) > 1)
        yield
        place = self.place.value() / _SLIDER_STEPS
        self._drawing.start(lambda: _plots(result, shown, place), self._show_plots)

    def _follow_open_data(self) -> None:
        """A run with records, or a file of telegraph noise, comes here by itself."""
        sweep, request = self.workspace.sweep, self.workspace.request
        if sweep is not self._followed:
            self._followed = sweep
            with suppress(InputError):  # the run has gone from the disk
                if sweep and request and holds_records(sweep):
                    self.open(request)

    def _take(self, result: TelegraphResult) -> None:
        if self._found is None:
            self._shown = views.richest_record(result)
            self.place.setValue(0)
            for view in self.findChildren(PlotView):
                view.reset_view()
        self._found = result
        self.oxide.setPlaceholderText(f"{result.oxide * 1e9:g}n" if result.oxide else "")
        self.temperature.setPlaceholderText(f"{result.temperature or ROOM_TEMPERATURE:g}")
        self.invalidate()

    def _fail(self, error: Exception) -> None:
        self._found = None
        self.invalidate()
        if isinstance(error, AmbiguousFileError):
            self.banner.say(error.statement, "warning", (HOW_TO_READ, self.ask_how_to_read))
            self.ask_how_to_read()
        else:
            self.banner.say(explain(error))

    def _stop(self) -> None:
        self.finding.cancel()
        self.invalidate()

    def _find_again(self) -> None:
        if self.request:
            self.open(self.request)

    def _show_plots(self, drawn: list[Plot]) -> None:
        record = self.trace, self.lag, self.dwells, self.spectrum, self.overview
        for view, plot in zip((*record, self.ratio, self.times), drawn, strict=True):
            view.show_plot(plot)

    def _show_progress(self, counts: tuple[int, int]) -> None:
        done, count = counts
        self._count.setText(f"Record {done + 1} of {count}" if count > 1 else "Finding the traps")
        self.progress.setRange(0, count if count > 1 else 0)
        self.progress.setValue(done)

    def _follow_selection(self) -> None:
        if (rows := self.records.selected_rows()) and rows[0] != self._shown:
            self._shown = rows[0]
            self.trace.reset_view()
            self.invalidate()

    def _slide(self, steps: int) -> None:
        if self.result:
            fit, place = self.result.records[self._shown], steps / _SLIDER_STEPS
            subject = self.trace.shown.subject
            self.trace.show_plot(replace(plots.trace_plot(fit, place), subject=subject))
            self.trace.reset_view()
            self.overview.show_plot(plots.overview_plot(fit, place))

    def _connect(self) -> None:
        self.finding.progressed.connect(self._show_progress)
        self._drawing.problem.connect(self.banner.say)
        self.records.selectionModel().selectionChanged.connect(self._follow_selection)
        self.place.valueChanged.connect(self._slide)
        self.most.activated.connect(self._find_again)
        self.invert.toggled.connect(self._find_again)
        self.fade_during([self.finding], [self._stack])
        self.watch(
            self.workspace.sweep_changed,
            self.finding.busy_changed,
            self.oxide.committed,
            self.temperature.committed,
        )

    def _lay_out(self) -> None:
        self.most.addItems([f"Up to {counted(n + 1, 'trap')}" for n in range(MOST_TRAPS)])
        self.most.setCurrentIndex(MOST_TRAPS - 1)
        self.most.setAccessibleName("The most traps to look for")
        self.place.setMaximum(_SLIDER_STEPS)
        self.place.setAccessibleName("The part of the record that is shown")
        self.progress.setAccessibleName("Records done")
        self.records.setSelectionMode(TableView.SelectionMode.SingleSelection)
        for field in (self.oxide, self.temperature):
            field.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 12)
        along = holder(column((self.overview, 1), self.place, gap=2))
        trace = splitter("rtn_trace", _DOWN, (self.trace, 280), (along, 200))
        self.tabs.addTab(splitter("rtn_lag", _ACROSS, (trace, 640), (self.lag, 380)), "Trace")
        pair = (self.dwells, 500), (self.spectrum, 500)
        self.tabs.addTab(splitter("rtn_dwells", _ACROSS, *pair), "Dwells and spectrum")
        pair = (self.ratio, 500), (self.times, 500)
        fields = label("TOX", "muted"), self.oxide, label("Temperature", "muted"), self.temperature
        sweep = column(
            (splitter("rtn_sweep", _ACROSS, *pair), 1),
            row((self.depths, 1), *fields),
            self.assumptions,
        )
        self.tabs.addTab(holder(sweep), "Gate sweep")
        self._side = holder(column((self.records, 2), (self.warnings, 3)))
        main = holder(column(self.about, (self.tabs, 1), gap=6))
        below = splitter("rtn", _ACROSS, (self._side, 250), (main, 950), steady=0)
        content = column(self.traps, (below, 1))
        self._stack = ContentOrEmpty(content, "No time record yet", _INVITATION)
        files = button("Open records…", self.ask_for_files, "primary")
        folder = button("Open a run or folder…", self.ask_for_folder)
        top = row(files, folder, self._reading, STRETCH, self.most, self.invert, self._save)
        self.fill(column(top, self._working, self.banner, (self._stack, 1)))


def _plots(result: TelegraphResult, record: int, place: float) -> list[Plot]:
    overview = plots.overview_plot(result.records[record], place)
    return [*plots.record_plots(result, record, place), overview, *plots.sweep_plots(result)]


def _on_this_page(remedy: Remedy) -> str:
    if "temperature" in remedy.names:
        return f"{remedy.action} under Gate sweep."
    if remedy.option in ("invert", "most_traps"):
        return f"{remedy.action} with the {'box' if remedy.option == 'invert' else 'list'} above."
    return f"{remedy.action} under {HOW_TO_READ}"
