"""The right-hand side of the Extract page: the parameters, the warnings, the card, the choices."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QPlainTextEdit, QTabWidget, QWidget

from app.readable import interval, number
from app.window.pages.extract.choices_form import ChoicesForm, SettingField
from app.window.pages.extract.parameters import NAMES, FixableGrid
from app.window.widgets.basic import (
    STRETCH,
    ElidedLabel,
    button,
    code_view,
    column,
    form,
    holder,
    label,
    panel,
    row,
    scrolling,
)
from app.window.widgets.notices import NoticeList
from app.window.workspace import Workspace
from extraction.cards.write import card_text
from extraction.errors import InputError
from extraction.quantities import format_quantity
from extraction.result import FitResult

_GEOMETRY = ("W", "L", "TOX")
_COPY = "Copy card"


class Outcome(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.model = ElidedLabel("heading")
        self.equation = ElidedLabel("muted")
        self.grid = FixableGrid(workspace)
        self.more = label(role="muted", wrap=True)
        self.geometry_fields = {key: SettingField(workspace, key) for key in _GEOMETRY}
        self._geometry_form = form(*self.geometry_fields.items())
        ask = label("KF needs the device's size, which the data do not give.", "warning", wrap=True)
        self._geometry = holder(column(ask, self._geometry_form))
        self.warnings = NoticeList("Warnings")
        self.card = code_view("Model card")
        self.card.setLineWrapMode(QPlainTextEdit.LineWrapMode.WidgetWidth)
        self.copy_button = button(_COPY, self.copy_card, "primary")
        self.choices = ChoicesForm(workspace)
        self.tabs = QTabWidget()
        self._lay_out()

    def refresh(self) -> None:
        result = self._workspace.result
        self.model.setText(result.model.title if result else "No result")
        self.equation.setText(result.model.equation if result else "")
        self.grid.refresh()
        self.more.setText("\n".join(_further_findings(result)) if result else "")
        self.more.setVisible(result is not None)
        missing = result.model.missing(result.sweep.settings) if result else ()
        self._geometry.setVisible(bool(missing))
        for key, field in self.geometry_fields.items():
            field.refresh()
            self._geometry_form.setRowVisible(field, key in missing)
        notices = (
            (*result.warnings, *(result.physical.warnings if result.physical else ()))
            if result
            else ()
        )
        self.warnings.show_messages(list(dict.fromkeys(notice.message for notice in notices)))
        self._show_card(result)
        self.choices.refresh()

    def copy_card(self) -> None:
        QGuiApplication.clipboard().setText(self.card.toPlainText())
        self.copy_button.setText("Copied")
        QTimer.singleShot(1500, self, lambda: self.copy_button.setText(_COPY))

    def _show_card(self, result: FitResult | None) -> None:
        text, why_not = "", "There is no card until there is a result."
        try:
            text = card_text(result) if result else ""
        except InputError as error:
            why_not = str(error)
        self.card.setPlaceholderText(why_not)
        if text != self.card.toPlainText():
            self.card.setPlainText(text)
            bar = self.card.verticalScrollBar()
            bar.setValue(bar.maximum())  # the parameters are its last line
        self.copy_button.setEnabled(bool(text))

    def _lay_out(self) -> None:
        heading = row(self.model, self.equation)
        heading.setStretch(1, 1)
        card = panel("", row(label("Model card", "heading"), STRETCH, self.copy_button), self.card)
        self.tabs.addTab(holder(column(self.warnings, card)), "Result")
        self.tabs.addTab(panel("", scrolling(column(self.choices))), "Choices")
        layout = column(panel("", heading, self.grid, self.more, self._geometry), self.tabs)
        layout.setStretch(1, 1)
        self.setLayout(layout)


def _further_findings(result: FitResult) -> list[str]:
    middle = format_quantity(result.reference_current, "A")
    lines = [f"{result.level.value:.2e} A²/Hz at 1 Hz and {middle}."]
    if result.kf_af_correlation is not None:
        lines[0] += f" KF–AF correlation {result.kf_af_correlation:.3f}."
    others = {name: found for name, found in result.parameters.items() if name not in NAMES}
    for name, found in (
        others | dict(result.physical.parameters if result.physical else {})
    ).items():
        lines.append(f"{name} = {number(found.value)}  ({interval(found)})")
    return lines
