"""The import dialog for time records, which need no device type or bias."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from app.views.formatting import counted
from app.views.plots.rtn import raw_plot
from app.views.provenance import provenance_sentences
from app.window.importing.dialog import ImportDialog
from app.window.widgets.basic import show_lines
from extraction.analysis import Request
from extraction.core.errors import InputError
from extraction.formats.preview import Preview, preview
from extraction.importing.mapping import ImportMapping
from extraction.rtn.reading import RecordSet, read_record_set


class RecordImportDialog(ImportDialog):
    def __init__(self, parent: QWidget, request: Request) -> None:
        super().__init__(parent, request)
        self.fit_button.setText("Find the traps")
        self.plot.box.placeholder = "The samples will appear here."
        self.plot.title.setText("Samples as read")

    def _look(self, request: Request, path: Path | None) -> Callable[[], None]:
        seen = None
        try:
            mapping = request.mapping or ImportMapping()
            seen = preview(path, mapping, request.device) if path else None
            return partial(self._show_records, seen, read_record_set(request))
        except InputError as error:
            return partial(self._show, seen, None, error)

    def _show_records(self, seen: Preview | None, found: RecordSet) -> None:
        self._show(seen, None, None)
        self.banner.say(f"Read {counted(len(found.records), 'time record')}.", "good")
        self.fit_button.setEnabled(True)
        show_lines(self.provenance, provenance_sentences(found.records[0].provenance))
        self.notices.show_messages([self._words(notice.message) for notice in found.notices])
        self.plot.show_plot(raw_plot(found.records[0]))
