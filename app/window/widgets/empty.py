"""What a page shows while it has nothing to show: why, and the way on."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from app.window.widgets.basic import STRETCH, column, holder, label, row


def empty_state(title: str, words: str, *buttons: QWidget) -> QWidget:
    heading, text = label(title, "large"), label(words, "muted", wrap=True)
    for line in (heading, text):
        line.setAlignment(Qt.AlignmentFlag.AlignCenter)
    layout = column(STRETCH, heading, text, row(STRETCH, *buttons, STRETCH), STRETCH)
    layout.setSpacing(12)
    return holder(layout)
