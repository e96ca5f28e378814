"""Saving a lot's table, statistics, cards and report."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QMenu, QPushButton

from app.report.naming import report_name
from app.views.population import monte_carlo_summary
from app.window.errors import in_window_words, notice_words
from app.window.report import REPORT_FILES, FileWriter
from app.window.state.workspace import Workspace
from app.window.widgets.dialogs import EVERY_FILE
from extraction.analysis import Request
from extraction.core.errors import Notice
from extraction.lots.cards import write_cards
from extraction.lots.global_fit import write_global_card
from extraction.lots.lot import Family, Lot
from extraction.lots.monte_carlo_run import write_monte_carlo
from extraction.lots.population import GlobalFit
from extraction.lots.tables import write_statistics, write_table

_WORKBOOK = "Excel workbook (*.xlsx)"
_CSV = "CSV (*.csv)"
_ENDINGS = {"spice": ".lib", "spectre": ".scs"}


class ExportButton(QPushButton):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__("Export")
        self._workspace = workspace
        self.writer = FileWriter(workspace, self)
        self._lot = Lot((), (), {})
        self._fit: GlobalFit | None = None
        self._request = Request(paths=())
        self._dialect = "spice"
        menu = QMenu(self)
        for text, name, kinds, write in (
            ("Workbook of everything…", "lot.xlsx", _WORKBOOK, write_table),
            ("Devices as CSV…", "devices.csv", _CSV, write_table),
            ("Statistics as CSV…", "statistics.csv", _CSV, write_statistics),
        ):
            menu.addAction(text, partial(self._save_table, text, name, kinds, write))
        menu.addAction("Typical and ±3σ cards…", self._save_cards)
        self._of_the_mean = (
            menu.addAction("Card for the mean of all dies…", self._save_mean),
            menu.addAction("Monte Carlo card…", self._save_monte_carlo),
        )
        self.setMenu(menu)

    def offer(self, lot: Lot, family: Family | None, request: Request, dialect: str) -> None:
        """`family` is the one in view. `request.paths` are what the user named."""
        self._lot, self._request, self._dialect = lot, request, dialect
        self._fit = family.global_fit if family else None
        for action in self._of_the_mean:
            action.setEnabled(self._fit is not None)

    def save_report(self) -> None:
        lot, request, dialect = self._lot, self._request, self._dialect

        def write(path: Path) -> None:
            from app.report.lot import write_lot_report  # matplotlib is slow to import

            write_lot_report(path, lot, request, dialect)

        name = report_name(request.paths, of_lot=True)
        self.writer.save("Write the lot's report", name, REPORT_FILES, write)

    def _save_table(
        self, title: str, name: str, kinds: str, write: Callable[[Path, Lot], None]
    ) -> None:
        lot = self._lot
        self.writer.save(title.rstrip("…"), name, kinds, lambda path: write(path, lot))

    def _save_cards(self) -> None:
        lot, request, dialect = self._lot, self._request, self._dialect
        write = partial(
            write_cards, lot=lot, base=request.base_card, dialect=dialect, request=request
        )
        self._save_library("the cards", "lot", write)

    def _save_mean(self) -> None:
        if fit := self._fit:
            write = partial(
                write_global_card, fit=fit, request=self._request, dialect=self._dialect
            )
            self._save_library("the card for the mean", "mean", write)

    def _save_monte_carlo(self) -> None:
        if fit := self._fit:
            base, dialect = self._request.base_card, self._dialect

            def write(path: Path) -> str:
                run = write_monte_carlo(fit, path, base, dialect)
                return f"Saved {path}. {monte_carlo_summary(run, in_window_words)}"

            name = f"monte_carlo{_ENDINGS[dialect]}"
            self.writer.save("Save the Monte Carlo card", name, EVERY_FILE, write)

    def _save_library(
        self, what: str, stem: str, write: Callable[[Path], tuple[list[Path], list[Notice]]]
    ) -> None:
        def save(path: Path) -> str:
            files, notices = write(path)
            saved = f"Saved {', '.join(file.name for file in files)} in {path.parent}."
            return " ".join([saved, *notice_words(notices)])

        base = self._request.base_card
        ending = base.path.suffix if base else _ENDINGS[self._dialect]
        self.writer.save(f"Save {what}", f"{stem}{ending}", EVERY_FILE, save)
