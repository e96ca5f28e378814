"""The CSV files of oscilloscopes: Keysight, LeCroy, Pico, Rigol, Siglent and Tektronix.

Of each head, only the units, the sample interval and the record's length are used.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from extraction.core.errors import InputError, Notice
from extraction.core.frozen import Floats
from extraction.formats.dataset import Channel, Content, Dataset
from extraction.formats.parts import numbered
from extraction.formats.text_file import Block, TextFile, opening
from extraction.formats.user_edits import is_bias
from extraction.importing.mapping import ImportMapping
from extraction.importing.units import find_unit

_MOST_HEAD_LINES = 60
_TIME_DIGITS = 1e-4  # scopes print times to as few as five digits

_Head = dict[str, list[str]]
_Columns = tuple[list[str], list[str], Block]  # names, units and numbers


def is_scope(text: str) -> bool:
    head = opening(text)
    return any(signature.match(head) for _, signature, _ in _LAYOUTS)


def read_scope(text: str, path: Path, _: ImportMapping) -> list[Dataset]:
    head = opening(text)
    maker, found, read = next((m, f, r) for m, s, r in _LAYOUTS if (f := s.match(head)))
    file = TextFile(text.replace("∞", "inf"), path, found["s"])  # how Pico marks an overload
    return [replace(dataset, format=maker) for dataset in file.read(read)]


def sampled(
    file: TextFile,
    names: Sequence[str],
    units: Sequence[str | None],
    block: Block,
    declared: float = 0,
    step: float | None = None,
) -> Dataset:
    """An axis of time or frequency, then channels. `step` is the head's sample interval."""
    columns, lines = block
    notices = file.shortfall(len(lines), declared)
    measured = [c for c, name in zip(columns[1:], names[1:], strict=False) if not is_bias(name)]
    filled = ~np.all([np.isnan(column) for column in measured or columns[1:]], axis=0)
    if not filled.any():
        raise file.damaged(lines[0] - 1, "there are no samples")
    rows = slice(filled.argmax(), filled.size - filled[::-1].argmax())  # some leave the ends empty
    axis, *signals = (column[rows] for column in columns)
    if find_unit(units[0] or "", ("Hz",)):
        content, channels = Content.SPECTRA, [Channel(names[0], axis, "frequency", units[0])]
    else:
        content, channels = (
            Content.RECORDS,
            [Channel(names[0], _even(axis, step), "time", units[0])],
        )
    varies = [bool(np.fmax.reduce(values) > np.fmin.reduce(values)) for values in signals]
    for n, values in enumerate(signals, 1):
        is_signal = varies[n - 1] or not any(varies)
        key = "noise" if is_signal and not names[n].endswith("Peak Detect") else None
        usual = "dBV" if content is Content.SPECTRA else None
        channels.append(Channel(names[n], values, key, units[n], usual_unit=usual))
    return Dataset("", content, file.origin.path, channels, lines=lines[rows], notices=notices)


def _even(times: Floats, step: float | None) -> Floats:
    """The times without their rounding, if that is all that makes them uneven."""
    with np.errstate(all="ignore"):
        step = step or (times[-1] - times[0]) / max(times.size - 1, 1)
        even = np.arange(times.size, dtype=float)
        even *= step
        even += times[0]
        allowed = 0.45 * step + _TIME_DIGITS * np.abs(times[[0, -1]]).max()
        off = even - times
        return even if -allowed <= off.min() and off.max() <= allowed else times


def _head(file: TextFile, last: str) -> tuple[_Head, int]:
    """The settings by name, down to the line that begins with `last`, and that line's index."""
    head: _Head = {}
    for index in range(file.first, min(file.first + _MOST_HEAD_LINES, len(file.lines))):
        key, *values = file.cells(index) or [""]
        head[key] = [value for value in values if value and value != key]
        if key.lower() == last:
            return head, index
    raise file.damaged(file.first + _MOST_HEAD_LINES, "the head does not end")


def _beside(file: TextFile, left: int) -> _Head:
    """The settings by name, in three columns to the left of the samples."""
    rows = (file.cells(index)[left:] for index in range(file.first, file.first + _MOST_HEAD_LINES))
    return {cells[0]: cells[1:2] for cells in rows if cells[1:] and cells[1]}


def _setting(file: TextFile, head: _Head, key: str) -> float:
    """Siglent puts the channel before a value, as in CH1:0.001. What cannot be read is 0."""
    try:
        return file.number("".join(head.get(key, ())[:1]).split(":")[-1], 0)
    except InputError:
        return 0.0


def _as_set(
    file: TextFile, head: _Head, names: Sequence[str], units: Sequence[str | None], block: Block
) -> Dataset:
    length, step = (_setting(file, head, key) for key in ("Record Length", "Sample Interval"))
    dataset = sampled(file, names, units, block, length, step)
    if "ENV" not in (*head.get("Pt Fmt", ()), *head.get("Point Format", ())):
        return dataset
    said = f"{file.origin} holds the lowest and highest value of each interval, and no samples."
    return replace(dataset, notices=[*dataset.notices, Notice("not_rms", said)])


def _below(file: TextFile, index: int, width: int, left: int = 0) -> Block:
    """The rows below line `index`."""
    if width < 2:
        raise file.damaged(index, "no channel is named")
    return file.block(index + 1, range(left, left + width))


def _each(said: Sequence[str], count: int) -> list[str | None]:
    """A unit for each channel, from one for each or one for all."""
    if len(said) == count:
        return list(said)
    return [said[0] if len(set(said)) == 1 else None] * count


def _headed(file: TextFile, top: int, left: int = 0) -> _Columns:
    """A column that the user added may be named in only one of the two rows."""
    below = file.next_filled(top + 1)
    names, units = file.cells(top)[left:], [unit.strip("()") for unit in file.cells(below)[left:]]
    if not all(map(is_bias, names[len(units) :] + units[len(names) :])):
        raise file.damaged(below, "the units do not match the channels")
    names = [
        f"channel {name}" if name.isdecimal() else name for name in names + units[len(names) :]
    ]
    return names, units + [""] * (len(names) - len(units)), _below(file, below, len(names), left)


def _names_over_units(file: TextFile) -> list[Dataset]:
    return [sampled(file, *_headed(file, file.first))]


def _rigol(file: TextFile) -> list[Dataset]:
    """The start and the step end the row of units, or else stand in the headings, as "t0 = 0"."""
    said, last = file.cells(file.first), file.first
    names = said[:-2]
    if "=" in said[-1]:
        said = [*(name[-1:] for name in names), *(cell.partition("=")[2] for cell in said[-2:])]
    else:
        said = file.cells(last := file.next_filled(last + 1))
    if not names or len(said) != len(names) + 2:
        raise file.damaged(last, "the units do not match the channels")
    start, step = (file.number(cell, last) for cell in said[-2:])
    columns, lines = file.block(last + 1, range(len(names)))
    with np.errstate(all="ignore"):
        if names[0] == "X" and len(names) > 1:  # it counts the samples
            block = [start + step * columns[0], *columns[1:]], lines
            return [sampled(file, names, ["s", *said[1:-2]], block)]
        block = [start + step * np.arange(len(lines), dtype=float), *columns], lines
    dataset = sampled(file, ["time", *names], ["s", *said[:-2]], block)
    # The times go last, so that each channel keeps its column's number.
    return [replace(dataset, channels=[*dataset.channels[1:], dataset.channels[0]])]


def _siglent(file: TextFile) -> list[Dataset]:
    """Its Horizontal Units are the screen's. The times are in seconds."""
    head, last = _head(file, "second")
    count = len(file.cells(last)[1:])
    said = [unit.split(":")[-1] for unit in " ".join(head.get("Vertical Units", ())).split()]
    names = head.get("Source", [])
    names = names if len(names) == count else file.cells(last)[1:]
    units = ["s", *_each(said or file.cells(last)[1:], count)]
    return [_as_set(file, head, ["Second", *names], units, _below(file, last, count + 1))]


def _siglent_beside(file: TextFile) -> list[Dataset]:
    return [_as_set(file, _beside(file, 0), *_headed(file, file.first, left=3))]


def _tektronix(file: TextFile) -> list[Dataset]:
    head, last = _head(file, "time")
    names = file.cells(last)
    units = [
        _each(head.get("Horizontal Units", ["s"]), 1)[0],
        *_each(head.get("Vertical Units", ()), len(names) - 1),
    ]
    return [_as_set(file, head, names, units, _below(file, last, len(names)))]


def _tektronix_beside(file: TextFile) -> list[Dataset]:
    """OpenChoice puts such files side by side, one for each channel."""
    lefts = [
        n for n, cell in enumerate(file.cells(file.first)) if n == 0 or cell == "Record Length"
    ]
    datasets = []
    for left in lefts:
        head = _beside(file, left)
        units = [head.get("Horizontal Units", ["s"])[0], *_each(head.get("Vertical Units", ()), 1)]
        names = ["frequency" if units[0] == "Hz" else "time", *head.get("Source", ["signal"])]
        block = file.block(file.first, (left + 3, left + 4), has_remarks=left < lefts[-1])
        part = names[1] if len(lefts) > 1 else None
        datasets.append(replace(_as_set(file, head, names, units, block), part=part))
    return datasets


def _lecroy(file: TextFile) -> list[Dataset]:
    """A sequence has a line for each of its segments. No unit is given for the samples."""
    second = file.next_filled(file.first + 1)
    counts = [*file.cells(second), "", "", ""]
    segments, length = (int(file.number(counts[n], second)) for n in (1, 3))
    last = file.next_filled(second + 1) + 1
    while last < len(file.lines) and file.lines[last].lstrip('"')[:1] in ("#", ""):
        last += 1
    names = file.cells(last)
    units = ["Hz" if names[:1] == ["Frequency"] else "s", *[None] * (len(names) - 1)]
    columns, lines = _below(file, last, len(names))
    if segments <= 1:
        return [sampled(file, names, units, (columns, lines), length)]
    if len(lines) != segments * length:
        raise file.damaged(len(file.lines), f"there are not {segments} segments of {length}")
    runs = (slice(n * length, (n + 1) * length) for n in range(segments))
    blocks = (([column[run] for column in columns], lines[run]) for run in runs)
    return numbered([sampled(file, names, units, block) for block in blocks], "segment")


def _layout(pattern: str) -> re.Pattern[str]:
    """In `pattern`, ~ stands for the file's separator."""
    first, _, rest = pattern.partition("~")
    return re.compile(first + r"(?P<s>[,;\t])" + rest.replace("~", "(?P=s)"))


_LAYOUTS: Sequence[tuple[str, re.Pattern[str], Callable[[TextFile], list[Dataset]]]] = (
    ("Keysight", _layout(r"x-axis~.*\n+(?:second|Hertz)~"), _names_over_units),
    ("LeCroy", _layout(r"LECROY[\w -]*~.*\n+Segments~"), _lecroy),
    ("Pico", _layout(r"(?:Time|Frequency)~Channel [A-H].*\n+\(\w+\)~"), _names_over_units),
    (
        "Pico",  # in other languages
        _layout(r"\w+~(?P<w>\w+) [A-H](?:~(?P=w) [A-H])*\n+\([mµμun]?s\)~\([mµμu]?V\)"),
        _names_over_units,
    ),
    ("Rigol", _layout(r"(?:X|CH\d[AV]?)~(?:.*~)?(?:Start~Increment\b|tInc ?=)"), _rigol),
    ("Rigol", _layout(r"(?:X|Time|)~(?:X\()?CH\d.*\n+Second~"), _names_over_units),
    ("Siglent", _layout(r"Source~CH\d.*\n+Second~"), _names_over_units),
    ("Siglent", _layout(r"Record Length~\d+~~Source~"), _siglent_beside),
    ("Siglent", _layout(r"Record Length~ ?Analog:"), _siglent),
    (
        "Tektronix",
        _layout(r"Record Length~.{1,30}?~.{0,30}?~ *[-+\d].{0,30}?~ *[-+\d]"),
        _tektronix_beside,
    ),
    ("Tektronix", _layout(r"Model~.*\n(?=(?:.*\n)*?Sample Interval~)(?:.*\n)*?TIME~"), _tektronix),
)
