"""A plan's fields, laid out from the description that its file is written from."""

from collections.abc import Collection, Mapping
from contextlib import suppress

from PySide6.QtCore import QEvent, QObject, Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QFrame, QWidget

from app.views.run import preset_texts
from app.window.widgets.basic import STRETCH, column, form, label, panel, row
from app.window.widgets.fields import Field
from extraction.core.errors import InputError
from extraction.core.settings import read_settings
from extraction.core.sweep import Device
from instruments.bench.config import BenchConfig
from instruments.plan.advice import example
from instruments.plan.fields import SECTIONS, PlanField, typed
from instruments.plan.form import plan_form, starter_plan
from instruments.plan.plan import FIELDS, MEASURABLE, Plan, drive_keys, fields_for
from instruments.plan.presets import PRESET_KEYS, PRESETS, preset_of

_COLUMNS = (("device",), ("bias", "limits"), ("spectrum", "sample"))
_KEPT_ON_A_NEW_TYPE = ("sample", "spectrum", "sites")
_DRIVE_NAMES = {
    "ib": "base current",
    "ic": "collector current",
    "vg": "gate voltage",
    "id": "drain current",
    "id_per_square": "drain current times L/W",
    "overdrive": "overdrive",
}
_TYPED = [field for field in FIELDS if field.key != "type"]
# What the form calls a key, where the file's name for it would not do.
CAPTIONS = {
    field.key: f"“{field.label}”" for field in FIELDS if "_" in field.key or field.section == "bias"
}


class PlanEditor(QWidget):
    """It holds the fields of the sites too, which have a tab of their own."""

    edited = Signal()
    type_changed = Signal()
    explained = Signal(str)  # what the field that has the focus is for

    def __init__(self) -> None:
        super().__init__()
        self.type = QComboBox()
        self.type.addItems(MEASURABLE)
        self.type.activated.connect(self._change_type)
        self._shown = self.device
        self.drive = QComboBox()
        self.drive.activated.connect(self._change_drive)
        self.preset = QComboBox()
        self.preset.setPlaceholderText("custom")
        self.preset.addItems(list(PRESETS))
        self.preset.activated.connect(self._take_preset)
        self.fields: dict[str, Field[str]] = {}
        for field in _TYPED:
            self.fields[field.key] = Field(field.label, str, unit=field.unit, tip=field.help)
            self.fields[field.key].edited.connect(self.edited)
            self.fields[field.key].installEventFilter(self)
        self.fields["TOX"].edited.connect(self._suggest)
        self._forms: dict[str, QFormLayout] = {}
        self._columns = [column(*map(self._panel, sections), STRETCH) for sections in _COLUMNS]
        self.setLayout(row(*zip(self._columns, (4, 5, 4), strict=True)))

    @property
    def device(self) -> Device:
        return Device(self.type.currentText())

    def entries(self) -> dict[str, str]:
        shown = (field.key for field in _TYPED if self._applies(field))
        return {"type": self.device, **{key: self.fields[key].text() for key in shown}}

    def set_drives(self, drives: tuple[float, ...]) -> None:
        self.fields[self.drive.currentData()].setText(", ".join(map(typed, drives)))
        self.edited.emit()

    def offer_presets(self, plan: Plan | None, bench: BenchConfig | None) -> None:
        """Each with the time that it would take for this plan."""
        for place, text in enumerate(preset_texts(plan, bench).values() if plan else PRESETS):
            self.preset.setItemText(place, text)
        if plan:
            self.preset.setCurrentIndex([None, *PRESETS].index(preset_of(plan)) - 1)

    def append(self, widget: QWidget) -> None:
        """Add a panel under the device's."""
        self._columns[0].insertWidget(1, widget)

    def show_problems(self, problems: Mapping[str, str]) -> None:
        for key, field in self.fields.items():
            field.flag(problems.get(key, ""))

    def show_plan(self, plan: Plan, kept_sections: Collection[str] = ()) -> None:
        self.show_entries(plan_form(plan), kept_sections)

    def show_entries(self, entries: Mapping[str, str], kept_sections: Collection[str] = ()) -> None:
        """They need not make a valid plan."""
        self.type.setCurrentText(entries.get("type", ""))
        self._shown = self.device
        self.drive.clear()
        for key in drive_keys(self.device):
            self.drive.addItem(_DRIVE_NAMES[key], key)
            if key in entries:
                self.drive.setCurrentIndex(self.drive.count() - 1)
        for field in _TYPED:
            widget = self.fields[field.key]
            if field.section not in kept_sections:
                widget.setText(entries.get(field.key, ""))
            widget.setCursorPosition(0)
        self._show_rows()
        self._suggest()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusIn:
            field = next(field for field in _TYPED if self.fields[field.key] is watched)
            about = field.help_for(self.device)
            self.explained.emit(f"{field.label}: {about}." if about else "")
        return False

    def _suggest(self) -> None:
        """What an empty field shows depends on the type and the oxide."""
        thickness = None
        with suppress(InputError):
            thickness = read_settings({"TOX": self.fields["TOX"].text()})[0].get("TOX")
        for field in _TYPED:
            shown = example(field, self.device, thickness)
            hint = f"such as {shown}" if shown else "within its rating" * field.required
            self.fields[field.key].setPlaceholderText(field.when_empty or field.default or hint)

    def _applies(self, field: PlanField) -> bool:
        drive = self.drive.currentData()
        if field.key == "threshold_current":
            return bool(drive == "overdrive")
        return field in fields_for(self.device, drive)

    def _show_rows(self) -> None:
        for field in _TYPED:
            if (rows := self._forms.get(field.section)) is not None:
                rows.setRowVisible(self.fields[field.key], self._applies(field))

    def _change_drive(self) -> None:
        self._show_rows()
        self.fields[self.drive.currentData()].setFocus()
        self.edited.emit()

    def _take_preset(self, place: int) -> None:
        values = dict(zip(PRESET_KEYS, list(PRESETS.values())[place], strict=True))
        for field in _TYPED:
            if field.key in values:
                self.fields[field.key].setText(field.type.write(values[field.key]))
        self.fields["averages"].clear()
        self.edited.emit()

    def _change_type(self) -> None:
        """Biases and limits meant for one kind of device could destroy another."""
        if self.device is self._shown:
            return
        self.show_plan(starter_plan(self.device), _KEPT_ON_A_NEW_TYPE)
        self.edited.emit()
        self.type_changed.emit()

    def _panel(self, section: str) -> QFrame:
        fields = (field for field in FIELDS if field.section == section)
        rows = ((field.label, self.fields.get(field.key, self.type)) for field in fields)
        leading = {"bias": [("Bias by", self.drive)], "spectrum": [("Preset", self.preset)]}
        self._forms[section] = form(*leading.get(section, ()), *rows)
        about = label(SECTIONS[section], "muted", wrap=True)
        return panel(section.capitalize(), about, self._forms[section])
