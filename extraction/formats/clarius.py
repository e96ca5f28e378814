"""Workbooks of Keithley's Clarius, for the 4200: a sheet for each run, and one of settings."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from extraction.core.errors import InputError
from extraction.core.frozen import Floats
from extraction.formats.dataset import Channel, Content, Dataset
from extraction.formats.smu_data import (
    as_record,
    outward_sweeps,
    terminal_channel,
    within_compliance,
)
from extraction.importing.cells import Cell, cell_text, is_gap
from extraction.importing.head import Row
from extraction.importing.names import parse_name
from extraction.importing.table import Origin
from extraction.importing.vocabulary import squash

OWN_SHEETS = ("Settings", "Calc")
_STEP = re.compile(r"(.*?)(?:\((\d{1,4})\))?", re.DOTALL)  # DrainI(2) is of the second step
_NO_READING = 7e22
# The first name is Clarius's, the second that of KITE before it.
_MODE, _START = ("Operation Mode", "Forcing Function"), ("Start/Bias", "Start/Level")

Setup = dict[str, list[str]]


@dataclass(frozen=True)
class _Terminal:
    """`name` is that of the column of what it forces, and `unit` the unit of that."""

    label: str
    name: str
    mode: str
    start: float
    step: float
    limit: float

    @property
    def unit(self) -> str:
        return "A" if self.mode.startswith("Current") else "V"

    def column(self, unit: str) -> str:
        """The name that Clarius proposes for its voltage or current."""
        return self.label + ("I" if unit == "A" else "V")

    def channel(self, name: str, values: Floats, unit: str) -> Channel:
        return terminal_channel(name, values, unit, ("I" if unit == "A" else "V") + self.label)


def is_clarius(sheets: Mapping[str, Sequence[Row]]) -> bool:
    keys = {row.cells[0] for row in sheets.get("Settings", ())}
    return "Test Name" in keys and ("Device Terminal" in keys or "Calc" in sheets)


def read_runs(sheets: Mapping[str, Sequence[Row]], path: Path) -> list[Dataset]:
    """The sheets that Clarius wrote. Any other is its user's own."""
    setups = _setups(sheets["Settings"])
    titles = [
        title
        for title, rows in sheets.items()
        if title not in OWN_SHEETS and len(rows) > 1 and not _holds_spectra(rows[0])
    ]
    unmatched = [setup for title, setup in setups.items() if title not in map(squash, sheets)]
    runs = []
    for title in titles:
        setup = setups.get(squash(title))
        if setup is None and (len(titles) == 1 or title == "Data") and len(unmatched) == 1:
            setup = unmatched[0]
        if setup is not None or re.fullmatch(r"Data|(Run|Append) ?\d+", title):
            runs.append(_run(sheets[title], _terminals(setup or {}), Origin(path, title)))
    return runs


def _holds_spectra(headings: Row) -> bool:
    return any(parse_name(cell_text(cell)).key == "frequency" for cell in headings.cells)


def _setups(rows: Sequence[Row]) -> dict[str, Setup]:
    """Each run's settings begin at Test Name, below the run's title."""
    setups: dict[str, Setup] = {}
    title, setup = "", Setup()
    for row in rows:
        key, *values = map(cell_text, row.cells)
        if key == "Test Name":
            setup = setups[squash(title)] = {}
        if values:
            setup.setdefault(key, values)
        elif key.strip("="):
            title = key
    return setups


def _terminals(setup: Setup) -> list[_Terminal]:
    def word(position: int, *keys: str) -> str:
        return "".join(next((setup[key] for key in keys if key in setup), [])[position:][:1])

    def number(position: int, *keys: str) -> float:
        try:
            return float(word(position, *keys).replace(",", "."))
        except ValueError:
            return math.nan

    numbers = _START, ("Step",), ("Compliance",)
    return [
        _Terminal(label, word(n, "Name"), word(n, *_MODE), *(number(n, *keys) for keys in numbers))
        for n, label in enumerate(setup.get("Device Terminal", ()))
    ]


def _run(rows: Sequence[Row], terminals: list[_Terminal], origin: Origin) -> Dataset:
    recorded, steps = _stacked(rows, origin)
    channels = [_channel(name, values, terminals) for name, values in recorded.items()]
    channels = _without_rivals([*channels, *_unrecorded(terminals, recorded, steps)], terminals)
    lines = [row.line for row in rows[1:]] * (steps.size // (len(rows) - 1))
    dataset = Dataset("Clarius", Content.CURVES, origin.path, channels, origin.sheet, lines=lines)
    swept = next((t.name for t in terminals if "Sweep" in t.mode and t.name in recorded), None)
    held = all(t.mode.endswith(("Bias", "Common", "Open")) for t in terminals)
    if swept:
        dataset = outward_sweeps(dataset, recorded[swept])
    elif held and any(channel.key == "time" for channel in channels):
        dataset = as_record(dataset)
    forcing = (t for t in terminals if t.mode.startswith(("Voltage", "Current")))
    limits = {t.column("A" if t.unit == "V" else "V"): abs(t.limit) for t in forcing}
    return within_compliance(dataset, limits)


def _stacked(rows: Sequence[Row], origin: Origin) -> tuple[dict[str, Floats], Floats]:
    """Each quantity's steps one below another, and the step of each row, counted from 0."""
    by_name: dict[str, dict[int, int]] = {}
    for index, heading in enumerate(rows[0].cells):
        match = _STEP.fullmatch(cell_text(heading))
        if match and match[1]:
            by_name.setdefault(match[1], {})[int(match[2] or 1) - 1] = index
    steps = sorted({step for indices in by_name.values() for step in indices})
    gaps = np.full(len(rows) - 1, np.nan)

    def column(index: int | None) -> Floats:
        if index is None:
            return gaps
        cells = ((row.cells[index] if index < len(row.cells) else "", row) for row in rows[1:])
        return np.array([_reading(cell, origin.at(row.line)) for cell, row in cells])

    stacked = {
        name: np.concatenate([column(indices.get(step)) for step in steps])
        for name, indices in by_name.items()
    }
    return stacked, np.repeat(np.array(steps, float), gaps.size)


def _reading(cell: Cell, at: str) -> float:
    if is_gap(cell) or (isinstance(cell, str) and cell.startswith("#")):  # a formula's #REF
        return math.nan
    try:
        value = float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    except ValueError:
        raise InputError(f"{at}: {str(cell)[:40]!r} is not a number. Empty the cell.") from None
    return value if abs(value) < _NO_READING else math.nan


def _channel(name: str, values: Floats, terminals: list[_Terminal]) -> Channel:
    for terminal in terminals:
        for unit in "VA":
            if name.lower() == terminal.column(unit).lower() or (
                name == terminal.name and unit == terminal.unit
            ):
                return terminal.channel(name, values, unit)
    if name == "Time":
        return Channel(name, values, "time", "s")
    return terminal_channel(name, values, None)


def _unrecorded(
    terminals: list[_Terminal], recorded: dict[str, Floats], steps: Floats
) -> Iterator[Channel]:
    """What each terminal was held at, where the data leave it out. A range never counts."""
    for terminal in terminals:
        name = terminal.column(terminal.unit)
        if {terminal.name.lower(), name.lower()} & set(map(str.lower, recorded)):
            continue
        if terminal.mode == "Common":
            values = np.zeros(steps.size)
        elif terminal.mode.endswith("Step"):
            values = terminal.start + terminal.step * steps
        elif terminal.mode.endswith("Bias") or not (terminal.mode or steps.any()):
            values = np.full(steps.size, terminal.start)
        else:
            continue
        if np.isfinite(values).all():
            yield terminal.channel(name, values, terminal.unit)


def _without_rivals(channels: list[Channel], terminals: list[_Terminal]) -> list[Channel]:
    """A formula's result, such as IDS = ABS(DrainI), yields to the terminal's own reading."""
    own = {name.lower() for t in terminals for name in (t.name, t.column("V"), t.column("A"))}
    taken = {channel.key for channel in channels if channel.name.lower() in own}
    return [
        replace(c, key=None) if c.name.lower() not in own and c.key in taken else c
        for c in channels
    ]
