"""The import dialog: a file as it is read, open to correction, above a plot of its spectra."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtWidgets import QDialog, QWidget

from app.views.formatting import counted
from app.views.plots.axis import FREQUENCY
from app.views.plots.spectra import sweep_plot
from app.views.provenance import provenance_sentences
from app.window.errors import explain
from app.window.importing.columns import Choice, ColumnTable
from app.window.importing.options import ImportOptions, field_for, in_dialog
from app.window.plots.view import PlotView
from app.window.state.jobs import Job
from app.window.widgets.banner import Banner
from app.window.widgets.basic import (
    ElidedLabel,
    button,
    column,
    holder,
    label,
    panel,
    row,
    show_lines,
    splitter,
)
from app.window.widgets.dialogs import ask_open_path, ask_save_path
from app.window.widgets.notices import NoticeList
from extraction import analysis
from extraction.analysis import Request
from extraction.core.errors import InputError
from extraction.core.remedies import worded
from extraction.core.sweep import Sweep
from extraction.formats.catalogue import data_files
from extraction.formats.preview import Preview, preview, with_column, with_unit
from extraction.importing.mapping import ImportMapping, load_mapping, save_mapping
from extraction.models.catalogue import find_model
from extraction.runs.read import is_run

HOW_TO_READ = "How to read the files…"
_MAPPING_FILES = "Import mappings (*.toml)"
_FIRST_SIZE = QSize(1120, 680)
_TYPING_PAUSE_MS = 250


class ImportDialog(QDialog):
    """Every change reads the files again, as the command line would with the same options."""

    def __init__(self, parent: QWidget, request: Request) -> None:
        super().__init__(parent)
        self.setWindowTitle("Import")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._request = request
        self._mapping = request.mapping or ImportMapping()
        self._paths = _files(request)
        self._seen: Preview | None = None
        self.reading = Job(self)
        self.pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self.options = ImportOptions(request.device, request.settings)
        self.file = Choice("File shown")
        self.file.addItems([path.name for path in self._paths])
        self.extent = ElidedLabel("muted")
        self.table = ColumnTable()
        self.plot = PlotView("Spectra as read")
        self.plot.box.placeholder = "The spectra will appear here."
        self.banner = Banner()
        self.notices = NoticeList("Warnings")
        self.provenance = label(role="muted", wrap=True)
        self.fit_button = button("Fit", self.accept, "primary")
        self._lay_out()
        self.options.show_mapping(self._mapping)
        self.options.follow(None, None, ())
        self.pause.timeout.connect(self._read)
        self.options.changed.connect(self._read_soon)
        self.file.activated.connect(lambda _: self._read())
        self.table.quantity_chosen.connect(self._choose_quantity)
        self.table.unit_chosen.connect(self._choose_unit)
        self.finished.connect(lambda _: self.reading.cancel())
        self._read()

    def mapping(self) -> ImportMapping:
        return self.options.applied_to(self._mapping)

    def request(self) -> Request:
        return replace(
            self._request,
            device=self.options.device(),
            settings=self.options.settings(),
            mapping=self.mapping(),
        )

    def _lay_out(self) -> None:
        side = panel("", self.options)
        side.setFixedWidth(self.fontMetrics().horizontalAdvance("n") * 38)
        self.file.setMinimumContentsLength(28)
        self.file.setVisible(len(self._paths) > 1)
        top = row(self.file, (self.extent, 1))
        parts = (holder(column(top, self.table, self.provenance)), 250), (self.plot, 300)
        left = column((side, 1), self.notices)
        self.notices.setFixedWidth(side.width())
        middle = row(left, splitter("", Qt.Orientation.Vertical, *parts))
        buttons = [
            button("Load a mapping…", self._load_mapping),
            button("Save the mapping…", self._save_mapping, tip="For other files like this one"),
            button("Start over", lambda: self._use(ImportMapping()), tip="Detect everything again"),
            button("Cancel", self.reject),
        ]
        for each in buttons:
            each.setAutoDefault(False)
        self.fit_button.setDefault(True)
        self.fit_button.setMinimumWidth(90)
        layout = column(
            self.banner,
            (middle, 1),
            row(*buttons[:3], None, buttons[3], self.fit_button),
            margins=(10, 10, 10, 10),
        )
        self.setLayout(layout)
        self.resize(_FIRST_SIZE.boundedTo(self.screen().availableSize()))

    def _choose_quantity(self, index: int, quantity: str | None) -> None:
        if self._seen:
            self._use(with_column(self.mapping(), self._seen, index, quantity))

    def _choose_unit(self, quantity: str, unit: str) -> None:
        self._use(with_unit(self.mapping(), quantity, unit))

    def _use(self, mapping: ImportMapping) -> None:
        self._mapping = mapping
        self.options.show_mapping(mapping)
        self._read()

    def _load_mapping(self) -> None:
        if path := ask_open_path(self, "Load a mapping", _MAPPING_FILES):
            try:
                self._use(load_mapping(path))
            except InputError as error:
                self.banner.say(explain(error))

    def _save_mapping(self) -> None:
        if path := ask_save_path(self, "Save the mapping", "mapping.toml", _MAPPING_FILES):
            try:
                save_mapping(self.mapping(), path)
            except InputError as error:
                self.banner.say(explain(error))
            else:
                self.banner.say(f"Saved {path.name}.", "good")

    def _read_soon(self) -> None:
        self.reading.cancel()
        self.fit_button.setEnabled(False)
        self.pause.start()

    def _read(self) -> None:
        self.pause.stop()
        self.fit_button.setEnabled(False)
        if problem := self.options.problem():
            self.reading.cancel()
            self.banner.say(problem)
            return
        request = self.request()
        path = self._paths[self.file.currentIndex()] if self._paths else None
        self.reading.start(lambda: self._look(request, path), lambda show: show(), self._fail)

    def _look(self, request: Request, path: Path | None) -> Callable[[], None]:
        """Read the files, off the GUI thread. What it returns shows them."""
        return partial(self._show, *_read_files(request, path))

    def _fail(self, error: Exception) -> None:
        self._show(None, None, InputError(explain(error)))

    def _show(self, seen: Preview | None, sweep: Sweep | None, problem: InputError | None) -> None:
        self._seen = seen
        problem = problem or InputError()
        asked = [field for field in map(field_for, problem.remedies) if field]
        if sweep is None:
            self.banner.say(self._words(problem.message), "warning")
        elif asked := self._missing_geometry(sweep):
            self.banner.say(f"KF needs {' and '.join(asked)}. AF and EF do not.", "warning")
        else:
            self.banner.say(_summary(sweep), "good")
        self.fit_button.setEnabled(sweep is not None)
        self.options.follow(sweep, seen, asked)
        self.table.show_preview(seen, self.options.device() or (sweep.device if sweep else None))
        self.extent.setText(_extent(seen, len(self._paths) == 1) if seen else "")
        self.notices.show_messages([self._words(n.message) for n in sweep.notices] if sweep else [])
        show_lines(self.provenance, provenance_sentences(sweep.provenance if sweep else ()))
        if sweep is None:
            self.plot.clear()
        else:
            self.plot.show_plot(sweep_plot(sweep))
        if asked and self.focusWidget() in (None, self.options.widget("device")):
            self.options.widget(asked[0]).setFocus()

    def _missing_geometry(self, sweep: Sweep) -> list[str]:
        if self._request.base_card or not sweep.device.is_mos:
            return []
        return list(find_model(sweep.model, sweep.device, sweep.settings).missing(sweep.settings))

    def _words(self, message: str) -> str:
        return self._without_folders(worded(message, in_dialog))

    def _without_folders(self, message: str) -> str:
        for path in self._paths:
            message = message.replace(str(path), path.name)
        return message


def _files(request: Request) -> list[Path]:
    paths = (Path(path) for path in request.paths if not is_run(path))
    return [file for path in paths for file in (data_files(path) if path.is_dir() else [path])]


def _read_files(
    request: Request, path: Path | None
) -> tuple[Preview | None, Sweep | None, InputError | None]:
    seen, sweep, problem = None, None, None
    try:
        sweep = analysis.load(request).sweep
    except InputError as error:
        problem = error
    try:
        device = sweep.device if sweep else request.device
        mapping, is_alone = request.mapping or ImportMapping(), tuple(request.paths) == (path,)
        seen = preview(path, mapping, device, is_alone) if path else None
    except InputError as error:
        problem = problem or error
    return seen, sweep, problem


def _summary(sweep: Sweep) -> str:
    spectra = [spectrum for point in sweep.points for spectrum in point.spectra]
    low, high = min(s.frequency[0] for s in spectra), max(s.frequency[-1] for s in spectra)
    biases, hertz = counted(len(sweep.points), "bias", "biases"), FREQUENCY.reading
    return f"Read {biases}, {hertz(low)} to {hertz(high)}."


def _extent(seen: Preview, names_file: bool) -> str:
    origin, dataset = seen.head.origin, seen.head.dataset
    where = [origin.path.name] * names_file + [f"sheet {origin.sheet!r}"] * bool(origin.sheet)
    kind = f"{dataset.format} format" if dataset else ""
    said = [kind, *where, f"{seen.length:,} rows{' of DC values' * seen.is_side_table}"]
    return " · ".join(filter(None, said))
