"""Writing files from the window, and the File menu's entry for the open device's report."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QCoreApplication, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from app.report.naming import report_name
from app.window.main.main_window import MainWindow
from app.window.state.jobs import Job
from app.window.state.preferences import recall
from app.window.state.workspace import Workspace
from app.window.widgets.dialogs import ask_save_path
from extraction.core.write import all_or_none
from extraction.outputs import check_targets

REPORT_FILES = "Web page (*.html)"


class FileWriter(Job):
    """Writes off the GUI thread, says how it ended, and is waited for on the way out."""

    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        super().__init__(parent)
        self._workspace, self._asker = workspace, parent
        self.problem.connect(workspace.say)
        if application := QCoreApplication.instance():
            application.aboutToQuit.connect(self.finish)

    def save(self, title: str, name: str, kinds: str, write: Callable[[Path], str | None]) -> None:
        """Ask for a path, suggesting `name`. `write` may return words of its own."""
        if not (path := ask_save_path(self._asker, title, name, kinds)):
            return

        def work() -> str | None:
            check_targets(path)
            with all_or_none():
                return write(path)

        def done(words: str | None) -> None:
            show = ("Open", lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(path)))
            self._workspace.say(words or f"Saved {path}.", "good", None if words else show)

        self._workspace.say(f"Writing {path.name}…", "info")
        self.start(work, done, supersede=False)


def install(window: MainWindow) -> None:
    workspace = window.workspace
    writer = FileWriter(workspace, window)

    def ask() -> None:
        result, base = workspace.result, workspace.base_card
        if result is None:
            return
        dialect = "spectre" if recall("dialect") == "spectre" else "spice"

        def write(path: Path) -> None:
            from app.report.device import write_report  # matplotlib is slow to import

            write_report(path, result, base, dialect)

        writer.save("Write a report", report_name(result.sweep.sources), REPORT_FILES, write)

    window.add_action(
        "File", "Write the device's repor&t…", ask, "Ctrl+R", enabled=lambda: workspace.result
    )
