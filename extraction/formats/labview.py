"""LabVIEW's measurement files (.lvm): a head, then one or more segments with heads of their own."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from extraction.core.errors import Notice
from extraction.core.frozen import Rows
from extraction.core.remedies import Remedy, advise
from extraction.formats.dataset import Channel, Content, Dataset
from extraction.formats.text_file import TextFile, opening
from extraction.formats.user_arrays import with_content
from extraction.importing.mapping import ImportMapping

_TITLE = "LabVIEW Measurement"
_AXIS = "X_Value"
_BEGINS_HEAD = ("Channels", "Notes", "Test_Name", "***Start_Special***")
_BEGINS_ROW = re.compile(r'[\s,;"]*(?:[-+.\d]|NaN|Inf)')

Settings = dict[str, tuple[int, list[str]]]


def is_labview(text: str) -> bool:
    return opening(text).startswith(_TITLE)


def read_labview(text: str, path: Path, _: ImportMapping) -> list[Dataset]:
    found = re.search(r"\nSeparator([,;\t])|End_of_Header\*\*\*([,;\t])", opening(text))
    separator = found[found.lastindex or 0] if found else "\t"
    return TextFile(text, path, separator, _BEGINS_HEAD[:1]).read(_measurement)


def _measurement(file: TextFile) -> list[Dataset]:
    path, (head, rows, segments) = file.origin.path, _parted(file)
    if _AXIS not in head:
        raise file.damaged(len(file.lines), f"no line of headings begins with {_AXIS}")
    names = file.cells(head[_AXIS][0])
    names = names[: -1 if names[-1] == "Comment" else None]
    columns, lines = file.block(rows, range(len(names)), has_remarks=True)

    def setting(key: str, column: int) -> str:
        return "".join(head.get(key, (0, []))[1][max(column - 1, 0) : column])

    signals = [
        n for n, name in enumerate(names) if name != _AXIS and not np.isnan(columns[n]).all()
    ]
    if not signals:
        raise file.damaged(rows[0], "there are no samples")
    is_spectrum = setting("X_Dimension", signals[0]) == "Frequency"
    axis, unit = ("frequency", "Hz") if is_spectrum else ("time", "s")
    channels = [
        Channel(name, columns[n], None, setting("Y_Unit_Label", n) or None, is_user_named=True)
        if n in signals
        else Channel(name, columns[n])
        for n, name in enumerate(names)
    ]
    numbers, notices = {}, []
    step = setting("Delta_X", signals[0])
    if not np.isnan(columns[0]).all():
        if 0 not in signals and setting("X_Dimension", signals[0]) in ("Time", "Frequency"):
            channels[0] = Channel(_AXIS, columns[0], axis, unit)
    elif step and (delta := file.number(step, head["Delta_X"][0])) > 1e-30:
        if is_spectrum:
            start = file.number(setting("X0", signals[0]) or "0", head.get("X0", head[_AXIS])[0])
            channels[0] = Channel(_AXIS, start + delta * np.arange(len(lines)), axis, unit)
        else:
            numbers["sample_rate"] = 1 / delta
        if segments > 1:
            said = f"{path} has {segments} segments and no times. They were joined with no gaps."
            notices.append(Notice("segments_joined", said))
    if declared := setting("Samples", signals[0]):
        notices += file.shortfall(len(lines), segments * file.number(declared, head["Samples"][0]))
    dataset = Dataset(
        "LabVIEW", None, path, channels, numbers=numbers, lines=lines, notices=notices
    )
    dataset = with_content(dataset)
    if dataset.content is Content.RECORDS and re.fullmatch(r"1([.,]0*)?", step):
        said = f"{path} steps by exactly 1 s, which LabVIEW also writes for data with no times."
        rate = Remedy("If that is wrong, give the rate", "settings", {"sample_rate": "…"})
        return [replace(dataset, notices=[*notices, Notice("unit_assumed", advise(said, rate))])]
    return [dataset]


def _parted(file: TextFile) -> tuple[Settings, Rows, int]:
    """The first segment's settings, the rows of all the segments, and how many there are."""
    head: Settings = {}
    runs: list[Rows] = []
    segments, in_head, is_below_head = 0, True, False
    for run in file.lines.runs(file.are_rows):
        line = file.lines[index := int(run[0])]
        if not in_head and _BEGINS_ROW.match(line):
            runs.append(run)
        elif cells := file.cells(index):
            if is_below_head and cells[0] not in _BEGINS_HEAD:
                cells[0] = _AXIS
            is_below_head = cells[0] == "***End_of_Header***" and "Channels" in head
            if not in_head and cells[0] not in (*_BEGINS_HEAD, _AXIS):
                raise file.damaged(index, f"{line[:40]!r} is no row of numbers")
            in_head = cells[0] != _AXIS and not (runs and cells[0] == "***End_Special***")
            segments += not in_head
            first = head.setdefault(cells[0], (index, cells[1:]))
            if cells[0] in (_AXIS, "Delta_X", "Y_Unit_Label") and first[1] != cells[1:]:
                raise file.damaged(index, f"this segment's {cells[0]} differs from the first one's")
    return head, np.concatenate([np.arange(0), *runs]), segments
