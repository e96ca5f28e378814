"""The CSV that Keysight's EasyEXPERT exports from a B1500: a set-up, then the rows of data."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from extraction.core.errors import InputError
from extraction.core.frozen import Floats, Rows
from extraction.formats.dataset import Channel, Content, Dataset
from extraction.formats.parts import numbered
from extraction.formats.smu_data import (
    as_record,
    outward_sweeps,
    terminal_channel,
    within_compliance,
)
from extraction.formats.text_file import TextFile, opening
from extraction.formats.user_edits import with_values
from extraction.importing.cells import is_number
from extraction.importing.mapping import ImportMapping
from extraction.importing.names import parse_name

_SIGNATURE = re.compile(r'(?m)^"?(?:SetupTitle|DataName)"?([,;\t])')
# An application test that is saved from its data display has no keyword before its rows.
_DISPLAYED = re.compile(r"Setup title([,;\t]).*\nApplication test name")

_OWN = ("DataValue", "SetupTitle", "DataName", "PrimitiveTest", "ApplicationTest")
_SOURCES = {"VAR1": "Primary", "VAR2": "Secondary", "VAR1'": "Synchronous"}


@dataclass
class _Test:
    """One test record. `setup` holds each line's index and values under its key."""

    setup: dict[str, tuple[int, list[str]]] = field(default_factory=dict)
    runs: list[Rows] = field(default_factory=list)
    first_column: int = 1

    @cached_property
    def rows(self) -> Rows:
        return np.concatenate(self.runs)

    def words(self, key: str) -> list[str]:
        return self.setup.get(key, (0, []))[1]

    def number(self, file: TextFile, key: str, position: int = 0) -> float:
        index, words = self.setup.get(key, (self.rows[0], []))
        if position >= len(words):
            raise file.damaged(index, f"the set-up lacks {key}")
        return file.number(words[position], index)


def is_easyexpert(text: str) -> bool:
    return bool(_SIGNATURE.search(text) or _DISPLAYED.match(opening(text)))


def read_easyexpert(text: str, path: Path, _: ImportMapping) -> list[Dataset]:
    signature = _SIGNATURE.search(text) or _DISPLAYED.match(opening(text))
    file = TextFile(text, path, signature[1] if signature else ",", _OWN, "DataValue")
    tests = [_displayed(file)] if signature and signature.re is _DISPLAYED else _tests(file)
    return with_values(numbered([_dataset(file, test) for test in tests], "test"), file.user_values)


def _displayed(file: TextFile) -> _Test:
    """The data stand below their names. What is above those is the test's own, and no bias."""
    rows = file.lines.below(file.first)
    first = next((n for n, row in enumerate(rows) if any(map(is_number, file.cells(row)[:1]))), 0)
    if not first:
        raise file.damaged(len(file.lines), "the data are missing")
    top = int(rows[first - 1])
    return _Test({"DataName": (top, file.cells(top))}, [rows[first:]], first_column=0)


def _tests(file: TextFile) -> list[_Test]:
    tests = [_Test()]
    for run in file.lines.runs(file.are_rows & file.lines.have("V", 4)):
        line = file.lines[index := int(run[0])]
        if line.lstrip('" ').startswith("DataValue"):
            tests[-1].runs.append(run)
        elif not line.startswith("AnalysisSetup") and (cells := file.cells(index)):
            if tests[-1].runs:
                if cells[0] not in _OWN:
                    raise file.damaged(index, f"{line[:40]!r} is no row of data")
                tests.append(_Test())
            key, *values = cells[cells[0] == "TestParameter" and len(cells) > 1 :]
            tests[-1].setup[key] = index, values
    if not tests[-1].runs:
        raise file.damaged(len(file.lines), "the data are missing")
    return tests


def _dataset(file: TextFile, test: _Test) -> Dataset:
    names = test.words("DataName")
    if not names:
        raise file.damaged(test.rows[0], "no DataName line names these values")
    columns, lines = file.block(test.rows, range(test.first_column, test.first_column + len(names)))
    length = _sweep_length(file, test)
    channels = [_channel(test, *pair) for pair in zip(names, columns, strict=True)]
    channels += _unrecorded(file, test, dict(zip(names, columns, strict=True)), length)
    dataset = Dataset("EasyEXPERT", Content.CURVES, file.origin.path, channels, lines=lines)
    if any(parse_name(name).key == "frequency" for name in names):  # a test of its user's own
        named = [Channel(*pair, is_user_named=True) for pair in zip(names, columns, strict=True)]
        return replace(dataset, content=None, channels=named)
    functions = test.words("Channel.Func")
    if "VAR1" not in functions and any(channel.key == "time" for channel in channels):
        return within_compliance(as_record(dataset), _limits(file, test))
    forced = dict(zip(functions, _forced_names(test), strict=False))
    swept = [c for c in channels if c.name == forced.get("VAR1")]
    volts = [c for c in channels if c.unit == "V" or (c is channels[0] and not c.unit)]
    swept = swept or volts or channels[:1]
    fastest = max(swept, key=lambda channel: np.count_nonzero(np.diff(channel.values)))
    return within_compliance(outward_sweeps(dataset, fastest.values), _limits(file, test))


def _limits(file: TextFile, test: _Test) -> dict[str, float]:
    """The compliance of each source that states one, under the name of what it limits."""
    limits = {}
    sources = zip(*(test.words(f"Channel.{k}") for k in ("VName", "IName", "Mode")), strict=False)
    for n, (volts, amperes, mode) in enumerate(sources):
        swept = _SOURCES.get("".join(test.words("Channel.Func")[n : n + 1]))
        with suppress(InputError):
            limit = test.number(
                file, f"Measurement.{swept or 'Bias'}.Compliance", 0 if swept else n
            )
            limits[volts if mode.startswith("I") else amperes] = abs(limit) * (mode != "COMMON")
    return limits


def _sweep_length(file: TextFile, test: _Test) -> int:
    if "Dimension1" not in test.setup:
        is_stepped = "VAR2" in test.words("Channel.Func")
        count = test.number(file, "Measurement.Secondary.Count") if is_stepped else 1
        length = len(test.rows) // max(count, 1)
    else:
        length, count = (
            max(test.number(file, key, n) for n in range(len(test.words(key)) or 1))
            if key in test.setup
            else 1
            for key in ("Dimension1", "Dimension2")
        )
    if length < 1 or length * count != len(test.rows):
        found = f"there are {len(test.rows)} rows where the set-up declares"
        raise file.damaged(test.rows[-1], f"{found} {count:g} sweeps of {length:g}")
    return int(length)


def _channel(test: _Test, name: str, values: Floats) -> Channel:
    for key, unit in (("Channel.VName", "V"), ("Channel.IName", "A")):
        if name in test.words(key):
            return terminal_channel(name, values, unit)
    if name in test.words("Channel.Time") or parse_name(name).key == "time":
        return Channel(name, values, "time", "s")
    if name in test.words("Function.User.Name"):  # a formula may have dropped a sign
        return Channel(name, values)
    return terminal_channel(name, values, None)


def _forced_names(test: _Test) -> list[str]:
    volts, amperes, modes = (test.words(f"Channel.{key}") for key in ("VName", "IName", "Mode"))
    return [
        "".join(amperes[n : n + 1]) if "".join(modes[n : n + 1]).startswith("I") else name
        for n, name in enumerate(volts)
    ]


def _unrecorded(
    file: TextFile, test: _Test, recorded: dict[str, Floats], length: int
) -> Iterator[Channel]:
    """What each source forced, where the data leave it out. Ranges and limits are never used."""
    names, rows = _forced_names(test), np.arange(len(test.rows))
    functions = test.words("Channel.Func") or ["CONST"] * len(names)
    swept = recorded.get(dict(zip(functions, names, strict=False)).get("VAR1", ""))
    is_list = "List" in "".join(test.words("PrimitiveTest"))

    def number(key: str, position: int = 0) -> float:
        return test.number(file, f"Measurement.{key}", position)

    for n, (name, function) in enumerate(zip(names, functions, strict=False)):
        if name in recorded or not name:
            continue
        if test.words("Channel.Mode")[n : n + 1] == ["COMMON"]:
            values = np.zeros(rows.size)
        elif function == "CONST" and test.words("Measurement.Bias.Source"):
            values = np.full(rows.size, number("Bias.Source", n))
        elif function == "VAR2" and not is_list:
            values = number("Secondary.Start") + number("Secondary.Step") * (rows // length)
        elif function == "VAR1'" and swept is not None:
            values = number("Synchronous.Ratio") * swept + number("Synchronous.Offset")
        else:
            continue
        yield terminal_channel(name, values, "V" if name in test.words("Channel.VName") else "A")
