"""A plan's fields, laid out from the description that its file is written from."""

from collections.abc import Mapping

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QFrame, QWidget

from app.window.widgets.basic import column, form, label, panel, row
from app.window.widgets.fields import Field
from extraction.sweep import Device
from instruments.plan import MEASURABLE, Plan
from instruments.plan_fields import FIELDS, SECTIONS
from instruments.plan_form import plan_form, starter_plan

_COLUMNS = (("device", "sample"), ("bias", "limits"), ("spectrum",))
_KEPT_ON_A_NEW_TYPE = ("sample", "spectrum")


class PlanEditor(QWidget):
    edited = Signal()
    type_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.type = QComboBox()
        self.type.addItems(MEASURABLE)
        self.fields: dict[str, Field[str]] = {}
        for field in FIELDS:
            if field.key != "type":
                hint = field.default or (f"e.g. {field.example}" if field.example else "")
                self.fields[field.key] = Field(
                    field.label, str, unit=field.unit, placeholder=hint, tip=field.help
                )
                self.fields[field.key].edited.connect(self.edited)
        self._forms = {section: self._form(section) for section in SECTIONS}
        self._columns = [column(*map(self._panel, sections)) for sections in _COLUMNS]
        layout = row(*self._columns)
        for place, (part, share) in enumerate(zip(self._columns, (4, 5, 4), strict=True)):
            layout.setStretch(place, share)
            part.addStretch(1)
        self.setLayout(layout)
        self.type.activated.connect(self._change_type)
        self._shown = self.device

    @property
    def device(self) -> Device:
        return Device(self.type.currentText())

    def entries(self) -> dict[str, str]:
        return {"type": self.device, **{key: field.text() for key, field in self.fields.items()}}

    def append(self, widget: QWidget) -> None:
        """Add a panel under the last of the plan's own."""
        self._columns[-1].insertWidget(self._columns[-1].count() - 1, widget)

    def show_plan(self, plan: Plan) -> None:
        self._fill(plan_form(plan))

    def show_problems(self, problems: Mapping[str, str]) -> None:
        for key, field in self.fields.items():
            field.flag(problems.get(key, ""))

    def _fill(self, entries: Mapping[str, str]) -> None:
        self.type.setCurrentText(entries["type"])
        self._shown = self.device
        for field in FIELDS:
            if widget := self.fields.get(field.key):
                widget.setText(entries.get(field.key, ""))
                widget.setCursorPosition(0)
                self._forms[field.section].setRowVisible(widget, field.applies_to(self.device))

    def _change_type(self) -> None:
        """Biases and limits meant for one kind of device could destroy another."""
        if self.device is self._shown:
            return
        entries = self.entries()
        kept = [field.key for field in FIELDS if field.section in _KEPT_ON_A_NEW_TYPE]
        self._fill(plan_form(starter_plan(self.device)) | {key: entries[key] for key in kept})
        self.edited.emit()
        self.type_changed.emit()

    def _form(self, section: str) -> QFormLayout:
        fields = (field for field in FIELDS if field.section == section)
        return form(*((field.label, self.fields.get(field.key, self.type)) for field in fields))

    def _panel(self, section: str) -> QFrame:
        about = label(SECTIONS[section], "muted", wrap=True)
        return panel(section.capitalize(), about, self._forms[section])
