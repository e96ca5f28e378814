"""The import dialog's fields: the device, what the files leave out, and how to read them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from app.window.errors import in_window
from app.window.importing.columns import Choice
from app.window.widgets.basic import STRETCH, column, form, label, restyle
from app.window.widgets.fields import Field, typed_number, typed_setting
from extraction.core.errors import InputError
from extraction.core.pairs import pairs
from extraction.core.remedies import Remedy
from extraction.core.sweep import Device, Sweep, Window
from extraction.core.text import decode
from extraction.formats.preview import Preview
from extraction.importing.mapping import DECIMAL_MARKS, PLACES, ImportMapping
from extraction.importing.metadata import given_metadata

AS_DETECTED = "As the file says"
# The caption and unit of each setting that has a field of its own.
_SETTINGS = {
    "W": ("W", "m"),
    "L": ("L", "m"),
    "TOX": ("TOX", "m"),
    "source_resistance": ("Source R", "Ω"),
    "Ib": ("Ib", "A"),
    "Id": ("Id", "A"),
    "sensitivity": ("Sensitivity", "A/V"),
    "averages": ("Averages", ""),
    "sample_rate": ("Sample rate", "Hz"),
    "full_scale": ("Full scale", "V"),
}
_READING = ("noise_at", "heading_bias", "sheet", "decimal")
_COUNTS = ("segment", "dc_sweep")
_IN_TABLE = {
    "columns": "in the list above the column",
    "units": "in the list above the column",
    "ignore": "by setting the column to Not used",
}


def field_for(remedy: Remedy) -> str | None:
    """The key of the field in which `remedy` is carried out."""
    if remedy.option == "settings":
        return next((name for name in remedy.names if name in (*_SETTINGS, "window")), "other")
    return remedy.option if remedy.option in (*_READING, "device", "encoding", *_COUNTS) else None


def in_dialog(remedy: Remedy) -> str:
    if remedy.option in _IN_TABLE:
        return f"{remedy.action} {_IN_TABLE[remedy.option]}."
    if field_for(remedy) == "other":
        return f"{remedy.action} under Other, as {' '.join(f'{n}=…' for n in remedy.names)}."
    return f"{remedy.action}." if field_for(remedy) else in_window(remedy)


class ImportOptions(QWidget):
    changed = Signal()

    def __init__(self, device: Device | None, settings: Mapping[str, str | float]) -> None:
        super().__init__()
        self.choices = {
            "device": self._choice("Type", list(Device)),
            "window": self._choice("Window", list(Window)),
            "noise_at": self._choice("Noise at", PLACES),
            "heading_bias": self._choice("Headings give", ("Ib", "Ic", "Vbe", "Id", "Vg")),
            "sheet": self._choice("Sheet", ()),
            "decimal": self._choice("Decimal mark", DECIMAL_MARKS),
        }
        self.fields: dict[str, Field[str]] = {
            key: Field(caption, partial(_checked_setting, key), unit=unit)
            for key, (caption, unit) in _SETTINGS.items()
        }
        self.fields |= {
            "other": Field(
                "Other", _checked_pairs, placeholder="name=value", tip="as in LINT=50n Vds=1"
            ),
            "encoding": Field("Encoding", _checked_encoding, placeholder="Detected"),
            "segment": Field(
                "Segment",
                partial(_checked_count, "segment"),
                placeholder="Automatic",
                unit="samples",
            ),
            "dc_sweep": Field(
                "DC sweep", partial(_checked_count, "dc_sweep"), placeholder="Its number"
            ),
        }
        for field in self.fields.values():
            field.edited.connect(self.changed)
        self._asked: set[str] = set()
        self._form = form()
        self._lay_out()
        self._show_settings(device, settings)

    def device(self) -> Device | None:
        chosen = self.choices["device"].currentData()
        return Device(chosen) if chosen else None

    def settings(self) -> dict[str, str | float]:
        given: dict[str, str | float] = {**_pairs(self.fields["other"].value() or "")}
        for key in _SETTINGS:
            if (text := self.fields[key].value()) is not None:
                given[key] = text
        if window := self.choices["window"].currentData():
            given["window"] = window
        return given

    def problem(self) -> str:
        return next((field.problem for field in self.fields.values() if field.problem), "")

    def applied_to(self, mapping: ImportMapping) -> ImportMapping:
        segment, dc_sweep = (self.fields[key].value() for key in _COUNTS)
        return replace(
            mapping,
            encoding=self.fields["encoding"].value(),
            segment=int(segment) if segment else None,
            dc_sweep=int(dc_sweep) if dc_sweep else None,
            **{key: self.choices[key].currentData() for key in _READING},
        )

    def show_mapping(self, mapping: ImportMapping) -> None:
        for key in _READING:
            _select(self.choices[key], getattr(mapping, key))
        self.fields["encoding"].setText(mapping.encoding or "")
        for key in _COUNTS:
            self.fields[key].setText(str(getattr(mapping, key) or ""))

    def follow(self, sweep: Sweep | None, seen: Preview | None, asked: Collection[str]) -> None:
        """Show what the files give, and only the fields that matter or were `asked` for."""
        self._asked.update(asked)
        sheets, is_record = (seen.sheets, seen.is_record) if seen else ((), False)
        dataset = seen.head.dataset if seen else None
        stated = {**(dataset.numbers if dataset else {}), **(sweep.settings if sweep else {})}
        for sheet in sheets:
            if self.choices["sheet"].findData(sheet) < 0:
                self.choices["sheet"].addItem(sheet, sheet)
        device = self.device() or (sweep.device if sweep else None)
        if not self.device():
            said = f"{sweep.device} (from the file)" if sweep else AS_DETECTED
            self.choices["device"].setItemText(0, "Choose…" if "device" in asked else said)
        for key in _SETTINGS:
            known = stated.get(key)
            absent = "Needed" if key in asked else ""
            self.fields[key].setPlaceholderText(absent if known is None else typed_number(known, 6))
        matters = {
            **dict.fromkeys(("W", "L", "TOX"), bool(device and device.is_mos)),
            "source_resistance": bool(device and device.is_bipolar),
            **dict.fromkeys(("Ib", "Id", "sensitivity", "window", "heading_bias"), False),
            **dict.fromkeys(("dc_sweep", "full_scale"), False),
            **dict.fromkeys(("sample_rate", "segment"), is_record),
            "averages": not is_record,
            "sheet": bool(sheets),
            "decimal": not dataset,
            "encoding": not sheets and not (dataset and not dataset.lines),
        }
        for key, widget in (self.fields | self.choices).items():
            restyle(widget, "asked", key in asked)
        for key, is_shown in matters.items():
            is_filled = (
                self.fields[key].text() if key in self.fields else self.choices[key].currentIndex()
            )
            is_shown = is_shown or key in self._asked or bool(is_filled)
            self._form.setRowVisible(self.widget(key), is_shown)

    def widget(self, key: str) -> QWidget:
        return self.fields[key] if key in self.fields else self.choices[key]

    def _choice(self, name: str, values: Sequence[str]) -> Choice:
        box = Choice(name)
        box.addItem(AS_DETECTED, None)
        for value in values:
            box.addItem(str(value), str(value))
        box.activated.connect(lambda _: self.changed.emit())
        return box

    def _lay_out(self) -> None:
        groups = {
            "Device": ("device", "W", "L", "TOX"),
            "Measurement": ("Ib", "Id", "sensitivity", "source_resistance", "averages", "window",
                            "sample_rate", "full_scale", "other"),
            "Reading": ("noise_at", "heading_bias", "sheet", "dc_sweep", "decimal", "encoding",
                        "segment"),
        }  # fmt: skip
        layout = self._form
        for heading, keys in groups.items():
            title = label(heading, "heading")
            title.setContentsMargins(0, 10 if layout.rowCount() else 0, 0, 0)
            layout.addRow(title)
            for key in keys:
                layout.addRow(label(self.widget(key).accessibleName(), "muted"), self.widget(key))
        self.setLayout(column(layout, STRETCH))

    def _show_settings(self, device: Device | None, settings: Mapping[str, str | float]) -> None:
        _select(self.choices["device"], str(device) if device else None)
        others = []
        for key, value in settings.items():
            text = value if isinstance(value, str) else typed_setting(key, value)
            if key in _SETTINGS:
                self.fields[key].setText(text)
            elif key == "window":
                _select(self.choices[key], text)
            else:
                others.append(f"{key}={text.replace(' ', '')}")
        self.fields["other"].setText(" ".join(others))


def _select(box: Choice, value: str | None) -> None:
    if value is not None and box.findData(value) < 0:
        box.addItem(value, value)
    box.setCurrentIndex(box.findData(value) if value else 0)


def _checked_setting(key: str, text: str) -> str:
    given_metadata({key: text}, [])
    return text


def _pairs(text: str) -> dict[str, str]:
    return pairs((word.rstrip(",;") for word in text.split()), "Other")


def _checked_pairs(text: str) -> str:
    given_metadata(_pairs(text), [])
    return text


def _checked_encoding(text: str) -> str:
    decode(b"0000", "The file", text)
    return text


def _checked_count(key: str, text: str) -> str:
    if not text.isdecimal():
        example = "Segment: give a whole number of samples, such as 4096."
        raise InputError(example if key == "segment" else "DC sweep: give its number, such as 2.")
    count: dict[str, Any] = {key: int(text)}
    ImportMapping(**count)
    return text
