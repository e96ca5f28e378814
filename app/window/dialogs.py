"""File dialogs that start where the last one ended, and plain questions."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from app.window.preferences import recall, remember

EVERY_FILE = "All files (*)"


def ask_open_paths(parent: QWidget, title: str, kinds: str = EVERY_FILE) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(parent, title, recall("folder"), kinds)
    return [path for path in map(_chosen, names) if path]


def ask_open_path(parent: QWidget, title: str, kinds: str = EVERY_FILE) -> Path | None:
    return _chosen(QFileDialog.getOpenFileName(parent, title, recall("folder"), kinds)[0])


def ask_folder(parent: QWidget, title: str) -> Path | None:
    return _chosen(QFileDialog.getExistingDirectory(parent, title, recall("folder")))


def ask_save_path(parent: QWidget, title: str, name: str, kinds: str = EVERY_FILE) -> Path | None:
    """`name` is the suggestion. A name typed with no ending takes the suggestion's."""
    suggested = Path(recall("folder")) / name
    path = _chosen(QFileDialog.getSaveFileName(parent, title, str(suggested), kinds)[0])
    if path is None or path.suffix:
        return path
    path = path.with_suffix(suggested.suffix)
    if path.exists() and not confirm(parent, title, f"{path.name} exists already.", "Replace"):
        return None
    return path


def confirm(parent: QWidget, title: str, question: str, action: str) -> bool:
    """Whether the user presses the button called `action` rather than Cancel."""
    box = QMessageBox(QMessageBox.Icon.Question, title, question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    accept = box.addButton(action, QMessageBox.ButtonRole.AcceptRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.exec()
    box.deleteLater()
    return box.clickedButton() is accept


def inform(parent: QWidget, title: str, words: str) -> None:
    box = QMessageBox(QMessageBox.Icon.NoIcon, title, words, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setModal(False)  # Outputs off stays within reach
    box.show()


def _chosen(name: str) -> Path | None:
    if not name:
        return None
    remember("folder", str(Path(name).parent))
    return Path(name)
