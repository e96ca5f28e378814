"""KF, AF and EF with their intervals, beside the step-by-step and the true values."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from app.views.formatting import ABSENT, number
from app.views.result import NAMES, ON_CARD, first_law, other_law
from app.views.truth import holds_truth
from app.window.state.workspace import Workspace
from app.window.widgets.basic import GAP, label, restyle
from app.window.widgets.fields import Field
from extraction.core.quantities import parse_number
from extraction.core.result import FitResult

_ROWS = {
    "value": ON_CARD,
    "low": "95 % from",
    "high": "95 % to",
    "other": "1/f alone",
    "true": "True",
    "classic": "Step by step",
}
_VERDICT_ROLES = {True: "good", False: "warning", None: ""}


class ParameterGrid(QWidget):
    """A column for each parameter. `cells[row, name]` are its labels."""

    def __init__(self, rows: tuple[str, ...] = tuple(_ROWS)) -> None:
        super().__init__()
        self.cells: dict[tuple[str, str], QLabel] = {}
        self._captions = {key: label(_ROWS[key], "muted") for key in rows}
        self.grid = QGridLayout(self)
        self.grid.setContentsMargins(0, 0, 0, 0)
        self.grid.setHorizontalSpacing(GAP)
        self.grid.setVerticalSpacing(3)
        for across, name in enumerate(NAMES, 1):
            self.grid.addWidget(label(name, "heading"), 0, across)
            self.grid.setColumnStretch(across, 3 if name == "KF" else 2)
        for down, key in enumerate(rows, 1):
            self.grid.addWidget(self._captions[key], down, 0)
            for across, name in enumerate(NAMES, 1):
                cell = label(ABSENT, "large" if key == "value" else "")
                cell.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
                self.cells[key, name] = cell
                self.grid.addWidget(cell, down, across)

    def show_result(self, result: FitResult | None, truth: Mapping[str, float]) -> None:
        other = other_law(result) if result else ""
        self._captions["value"].setText(first_law(result) if result else ON_CARD)
        self._captions["other"].setText(other)
        self._captions["other"].setVisible(bool(other))
        for (key, name), cell in self.cells.items():
            text = number(truth.get(name)) if key == "true" else _text(result, key, name)
            cell.setText(text)
            cell.setAccessibleName(f"{name}, {self._captions[key].text()}: {text}")
            if key == "other":
                cell.setVisible(bool(other))
            if key == "true":
                cell.setVisible(bool(truth))
                restyle(cell, "role", _VERDICT_ROLES[holds_truth(result, name, truth)])
        self._captions["true"].setVisible(bool(truth))


def _text(result: FitResult | None, key: str, name: str) -> str:
    if result is None or name not in result.parameters:
        return ABSENT
    if key == "classic":
        return number(getattr(result.classic, name.lower()))
    if key == "other":
        return number(result.parameters[name])
    estimate = result.card.estimates[name]
    if estimate.is_fixed and key != "value":
        return "fixed" if key == "low" else ""
    return number(getattr(estimate, key))


class FixableGrid(ParameterGrid):
    """With a field under each parameter: a number fixes it, and an empty field frees it."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.fields: dict[str, Field[float]] = {}
        down = self.grid.rowCount()
        self.grid.addWidget(label("Fix at", "muted"), down, 0)
        for across, name in enumerate(NAMES, 1):
            field = Field(f"Fix {name} at", partial(parse_number, name=name), placeholder="free")
            field.committed.connect(partial(self._fix, name))
            self.fields[name] = field
            self.grid.addWidget(field, down, across)

    def refresh(self) -> None:
        workspace = self._workspace
        self.show_result(workspace.result, workspace.truth)
        for name, field in self.fields.items():
            value = workspace.choices.fixed.get(name)
            field.follow("" if value is None else f"{value:.12g}")

    def _fix(self, name: str) -> None:
        choices, value = self._workspace.choices, self.fields[name].value()
        fixed = {key: kept for key, kept in choices.fixed.items() if key != name}
        if value is not None:
            fixed[name] = value
        what = f"{'freeing' if value is None else 'fixing'} {name}"
        self._workspace.choose(what, replace(choices, fixed=fixed))
