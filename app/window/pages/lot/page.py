"""The page: choose the devices, fit them off the GUI thread, and show the lot."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QComboBox, QProgressBar

from app.views import lot as wording
from app.views.formatting import counted
from app.views.provenance import READING
from app.window.errors import explain
from app.window.pages.lot.devices import DeviceList
from app.window.pages.lot.exports import ExportButton
from app.window.pages.lot.options import LotOptions, in_lot_words
from app.window.pages.lot.views import FamilyViews
from app.window.pages.page import Page
from app.window.pages.subject import Subject, named, origin_words
from app.window.state.jobs import Job
from app.window.state.workspace import Workspace
from app.window.widgets.basic import (
    STRETCH,
    ContentOrEmpty,
    button,
    column,
    holder,
    label,
    panel,
    restyle,
    row,
    scrolling,
    splitter,
)
from app.window.widgets.dialogs import ask_folder, ask_open_paths
from app.window.widgets.notices import NoticeList
from extraction.analysis import Request
from extraction.core.errors import InputError
from extraction.lots.correction import identity
from extraction.lots.device import Outcome
from extraction.lots.fitting import fit_devices
from extraction.lots.global_fit import with_global_models
from extraction.lots.lot import Lot
from extraction.lots.paths import device_paths
from extraction.lots.statistics import lot_statistics

_SIDE_WIDTH = 256
_WIDE_ENOUGH = 1100
_MOST_NAMED = 3
_INVITATION = (
    "Each file or run is a device. You get their spectra with the mean, their spread and\n"
    "outliers, wafer maps, and cards for the mean, the corners and Monte Carlo."
)


class LotPage(Page):
    key = "lot"
    title = "Lot"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.lot: Lot | None = None
        self._request = Request(paths=())  # that gave `lot`, with the paths that the user named
        self._latest: tuple[Sequence[Outcome], Request] | None = None  # perhaps not yet in `lot`
        self._shown: Lot | None = None
        self._corrected: set[str] = set()  # the devices, since the latest fits began
        self.fitting, self._comparing = Job(self), Job(self)
        self.options = LotOptions(workspace)
        self.views, self.devices = FamilyViews(workspace.viewing), DeviceList()
        self.warnings = NoticeList("Warnings", scrolls=False)
        self.reading = label(role="muted", wrap=True)
        self._reading = panel(READING, self.reading)
        self.family = QComboBox()
        self.family.setAccessibleName("Device type and model")
        self.family.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.export = ExportButton(workspace)
        self.progress = QProgressBar()
        self.progress.setAccessibleName("Devices fitted")
        self.progress.setTextVisible(False)
        self._count = label()
        self._again = button("Fit again", lambda: self.fit(self._request.paths))
        self._report = button("Report…", self.export.save_report, "primary")
        self._working = holder(row(self._count, self.progress, button("Stop", self.stop)))
        self._wants_side: bool | None = None  # None leaves it to the page's width
        self.side_toggle = button("", self._toggle_side, tip="Show or hide the panel at the side")
        self.side_toggle.setAccessibleName("Options and warnings")
        self.side_toggle.setCheckable(True)
        self._lay_out()
        self._connect()

    def ask_for_folder(self) -> None:
        if folder := ask_folder(self, "Fit every file and run in a folder"):
            self.fit([folder])

    def ask_for_files(self) -> None:
        if paths := ask_open_paths(self, "Fit each file as a device"):
            self.fit(paths)

    def fit(self, paths: Sequence[Path | str]) -> None:
        """Files, runs, or folders of them."""
        self.workspace.show_page(self.key)
        try:
            request = replace(self.options.request(), paths=tuple(map(Path, paths)))
        except InputError as error:
            self.workspace.say(explain(error))
            return
        by_folder = self.options.by_folder.isChecked()
        self.workspace.say("")
        self._fit(request, partial(device_paths, request.paths, by_folder=by_folder))

    def take_drop(self, paths: list[Path]) -> bool:
        self.fit(paths)
        return True

    def stop(self) -> None:
        """The lot that was there before stays."""
        self.fitting.cancel()
        self._count.setText("Stopping")

    def subject(self) -> Subject:
        if self.lot is None:
            return Subject()
        outcomes = self.lot.outcomes
        origin = origin_words(outcome.info.get("origin", "") for outcome in outcomes)
        return Subject(named(self._request.paths), [counted(len(outcomes), "device")], origin)

    def refresh(self) -> Iterator[None]:
        self._take_up_corrections()
        lot = self.lot
        self.options.refresh()
        self._working.setVisible(self.fitting.busy)
        self._again.setEnabled(lot is not None and not self.fitting.busy)
        for control in (self.export, self._report):
            control.setEnabled(not (self.export.writer.busy or self._comparing.busy))
        self._stack.offer(lot is not None)
        self._place_side()
        self._stack.setEnabled(not self.fitting.busy)
        self._reading.setVisible(bool(lot and lot.members))
        if lot is None:
            return
        names = wording.short_names(lot.outcomes)
        self.reading.setText("\n\n".join(wording.reading_sentences(lot, names)))
        family = lot.families[self.family.currentIndex()] if lot.families else None
        self.family.setVisible(family is not None)
        self.export.offer(lot, family, self._request, self.views.syntax)
        if lot is not self._shown:
            self._shown = lot
            self.devices.show_lot(lot, names)
            yield
        self.views.show_family(lot, family, names, self._request.base_card)
        yield
        self.views.highlight(self.devices.selected())
        self.warnings.show_messages(
            [
                *(in_lot_words(one.message) for one in (family.all_warnings if family else ())),
                *_first_few(wording.failure_sentences(lot, names, in_lot_words), "failures"),
                *_first_few(wording.outlier_sentences(lot, names), "outliers"),
                *wording.fit_warning_sentences(lot, names, in_lot_words),
            ]
        )
        self._place_side()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place_side()

    def _place_side(self) -> None:
        """On a narrow page the plots and tables need its room, once there are any."""
        has_room = self.width() >= _WIDE_ENOUGH or not (self.lot and self.lot.families)
        shown = has_room if self._wants_side is None else self._wants_side
        self._side.setVisible(shown)
        self.side_toggle.setChecked(shown)
        unseen = 0 if shown else len(self.warnings.messages)
        self.side_toggle.setText(f"Options, {counted(unseen, 'warning')}" if unseen else "Options")
        restyle(self.side_toggle, "role", "caution" if unseen else "")

    def _toggle_side(self) -> None:
        self._wants_side = self.side_toggle.isChecked()
        self._place_side()

    def _fit(
        self, request: Request, find: Callable[[], Sequence[str]], kept: Sequence[Outcome] = ()
    ) -> None:
        """Fit the paths that `find` gives. If there is a `kept`, they take their places in it."""
        job, corrections = self.fitting, self.workspace.corrections

        def work() -> list[Outcome]:
            paths = find()
            answers = fit_devices(
                paths,
                request,
                corrections=corrections.by_identity(paths),
                cancelled=lambda: job.cancelled,
                progress=lambda ended: job.report((ended, len(paths))),
            )
            outcomes = [fitted.outcome for fitted in answers]
            anew = {outcome.path: outcome for outcome in outcomes}
            return [anew.get(outcome.path, outcome) for outcome in kept] or outcomes

        self._corrected = set()
        self._show_progress((0, 0))
        job.start(work, lambda outcomes: self._compare(outcomes, request))

    def _take_up_corrections(self) -> None:
        if self._latest and not self.fitting.busy and self._corrected:
            (outcomes, request), new = self._latest, self._corrected
            self._fit(
                request,
                lambda: [one.path for one in outcomes if identity(one.path) in new],
                outcomes,
            )

    def _compare(self, outcomes: Sequence[Outcome], request: Request) -> None:
        current, keep = self.options.current.value(), self.options.keep_outliers.isChecked()

        def work() -> Lot:
            lot = lot_statistics(outcomes, current=current, keep_outliers=keep)
            return with_global_models(lot, request)

        self._latest = outcomes, request
        self._comparing.start(work, lambda lot: self._take(lot, request))

    def _compare_again(self) -> None:
        if self._latest:
            self._compare(*self._latest)

    def _take(self, lot: Lot, request: Request) -> None:
        self.lot, self._request = lot, request
        chosen = self.family.currentText()
        self.family.clear()
        self.family.addItems([family.title for family in lot.families])
        self.family.setCurrentText(chosen)
        self.invalidate()

    def _open(self, outcome: Outcome) -> None:
        self.workspace.open(replace(self._request, paths=(Path(outcome.path),)))

    def _show_progress(self, counts: tuple[int, int]) -> None:
        ended, total = counts
        self.progress.setRange(0, total)
        self.progress.setValue(ended)
        self._count.setText(f"Fitted {ended:,} of {total:,}" if total else "Starting")

    def _connect(self) -> None:
        for job in (self.fitting, self._comparing):
            job.problem.connect(self.workspace.say)
        self.workspace.corrections.changed.connect(lambda device: self._corrected.add(device))
        self.fitting.progressed.connect(self._show_progress)
        self.options.comparison_changed.connect(self._compare_again)
        self.devices.open_wanted.connect(self._open)
        self.devices.selection_changed.connect(
            lambda: self.views.highlight(self.devices.selected())
        )
        self.views.wafers.map.chosen.connect(lambda die: self.devices.select(die.outcomes))
        self.fade_during([self.fitting, self._comparing], [self.views, self.devices])
        self.watch(
            self.fitting.busy_changed,
            self._comparing.busy_changed,
            self.export.writer.busy_changed,
            self.family.activated,
            self.views.dialect.activated,
            self.workspace.corrections.changed,
            self.workspace.viewing.changed,
            self.workspace.sweep_changed,
        )

    def _lay_out(self) -> None:
        options = panel("", self.options, self._again)
        self._side = side = scrolling(column(options, self.warnings, self._reading, STRETCH))
        side.setFixedWidth(_SIDE_WIDTH)
        self.views.setCornerWidget(self.side_toggle)
        top = row(
            self.family,
            STRETCH,
            button("Folder…", self.ask_for_folder, tip="Fit another lot, from a folder"),
            button("Files…", self.ask_for_files, tip="Fit another lot, from files"),
            self.export,
            self._report,
        )
        parts = splitter("lot", Qt.Orientation.Vertical, (self.views, 410), (self.devices, 220))
        folder = button("Choose a folder…", self.ask_for_folder, "primary")
        files = button("Choose files…", self.ask_for_files)
        self._stack = ContentOrEmpty(column(top, parts), "Fit a lot", _INVITATION, folder, files)
        main = column(self._working, (self._stack, 1))
        self.fill(row(main, side))


def _first_few(sentences: Sequence[str], kind: str) -> list[str]:
    if len(sentences) <= _MOST_NAMED:
        return list(sentences)
    return [*sentences[:_MOST_NAMED], f"The table has all {len(sentences):,} {kind}."]
