"""Noise from Spectre: PSF ASCII, the CSV and VCSV of Virtuoso's viewer, and `ocnPrint`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from extraction.core.errors import InputError
from extraction.core.frozen import Floats
from extraction.formats.dataset import Channel, Content, Dataset
from extraction.formats.parts import numbered
from extraction.formats.simulated_noise import parameters_in, telling_steps, with_noise
from extraction.formats.text_file import TextFile, opening
from extraction.formats.user_edits import with_values
from extraction.importing.cells import is_number
from extraction.importing.mapping import ImportMapping
from extraction.importing.units import DENSITIES, find_unit
from extraction.importing.vocabulary import given_unit

BINARY_PSF = tuple(b"\0\0%c\0\0\0\0\x15" % style for style in range(1, 6))
USE_ASCII = "which is not read. Run Spectre with '-format psfascii'"
_PSF = re.compile(r'\s*HEADER\s*\n"PSFversion"')
_SECTION = re.compile(r"(?m)^(HEADER|TYPE|SWEEP|TRACE|VALUE|END)[ \t]*$")
_DENSITY = re.compile(r"\b[VA] ?(?:/ ?sqrt ?\(Hz\)|(?:\^|\*\*)2 ?/ ?Hz)")
_SHARED_AXIS = re.compile(r"freq \(Hz\)(?P<s>[,;\t])")
_EXPRESSION = re.compile(r"noise;|\?result|VN2?\(")
_PAIRS = re.compile(r"(?=.{1,500}? X(?P<s>[,;\t]))(?>(.{1,500}?) X(?P=s)\2 Y(?P=s)?)+\n")
_INPUT_NOISE = re.compile(r"input noise|\bgetData\(\W*in\b", re.IGNORECASE)
_VCSV = ";Version,1,0\n"
_CALL = r"(?:getData\(|VN2?\(\)|[vi]\(/)"
_PRINTED = re.compile(rf"(?:\(.*=.*\)\n)*freq \(Hz\)[ \t].*{_CALL}")
_BETWEEN_HEADINGS = re.compile(rf"\s{{2,}}(?=[^\s(])|\s(?={_CALL})")
_SUFFIXED = re.compile(r"(?<!\S)([-+]?[\d.]+)([yzafpnumkKMGT])(?![^\s)])")
# Unlike SPICE's, M is mega and a is atto.
_EXPONENTS = dict(zip("yzafpnum_KMGT", range(-24, 13, 3), strict=True)) | {"k": 3}


def is_psf(text: str) -> bool:
    return bool(_PSF.match(text))


def is_viewer_csv(text: str) -> bool:
    head = opening(text)
    top = head.partition("\n")[0]
    if axis := _SHARED_AXIS.match(head):
        return bool(_DENSITY.search(top) and _EXPRESSION.search(top, axis.end()))
    return bool(_PAIRS.match(head))


def is_vcsv(text: str) -> bool:
    return opening(text).startswith(_VCSV)


def is_printed(text: str) -> bool:
    return bool(_PRINTED.match(opening(text)))


def read_psf(text: str, path: Path, mapping: ImportMapping) -> list[Dataset]:
    pieces = _SECTION.split(text)
    sections = dict(zip(pieces[1::2], pieces[2::2], strict=True))
    damaged = InputError(f"{path} is a damaged or cut PSF file. Run the simulation again.")
    if "END" not in sections:
        raise damaged
    axis = re.match(r'\s*"([^"\n]*)"', sections.get("SWEEP", ""))
    traces = dict(re.findall(r'(?m)^"([^"\n]*)" "([^"\n]*)"', sections.get("TRACE", "")))
    units = {name: kind for name, kind in traces.items() if _DENSITY.fullmatch(kind)}
    if not axis or not units:
        kind = re.search(r'"analysis type" "([^"\n]{0,40})"', sections.get("HEADER", ""))
        said = f": its analysis is {kind[1]!r}" if kind else ""
        raise InputError(f"{path} holds no spectrum of noise{said}.")
    found: dict[str, list[str]] = {name: [] for name in (axis[1], *units)}
    for name, value in re.findall(r'(?m)^"([^"\n]*)" (\S+)', sections.get("VALUE", "")):
        found.get(name, []).append(value)
    try:
        frequency, *columns = np.array(list(found.values()), np.float64)
    except ValueError:
        raise damaged from None
    if not frequency.size:
        raise InputError(f"{path} holds no values: the analysis stopped before its first point.")
    traced = [Channel(n, values, unit=units[n]) for n, values in zip(units, columns, strict=False)]
    outputs, inputs = ([c for c in traced if c.name == side] for side in ("out", "in"))
    channels = [Channel(axis[1], frequency, "frequency", "Hz"), *traced]
    channels = with_noise(channels, outputs, inputs, path, mapping)
    return [Dataset("Spectre", Content.SPECTRA, path, channels)]


def read_viewer_csv(text: str, path: Path, mapping: ImportMapping) -> list[Dataset]:
    """Either one column of frequencies and a column for each trace, or an X and a Y for each."""
    shared = _SHARED_AXIS.match(opening(text))
    found = shared or _PAIRS.match(opening(text))
    file = TextFile(text, path, found["s"] if found else ",")
    return file.read(lambda block: _viewed(block, mapping, has_pairs=not shared))


def _viewed(file: TextFile, mapping: ImportMapping, has_pairs: bool) -> list[Dataset]:
    headings = _headings(file.cells(file.first))
    columns, lines = file.block(file.first + 1, range(len(headings)))
    if has_pairs and not _are_pairs(headings):
        raise file.damaged(file.first, "the headings are not pairs of X and Y")
    channels = [_trace(*pair) for pair in zip(headings, columns, strict=True)]
    return _datasets(file, [(channels, lines)], mapping, has_pairs)


def read_vcsv(text: str, path: Path, mapping: ImportMapping) -> list[Dataset]:
    return TextFile(text, path, ",").read(lambda block: _vcsv(block, mapping))


def _vcsv(file: TextFile, mapping: ImportMapping) -> list[Dataset]:
    """Below the version come the traces' names, X and Y, Re or Complex, labels and units."""
    names, _, kinds, _, units = (
        [part.strip() for part in file.lines[index].rstrip(", ")[1:].split(",;")]
        for index in _vcsv_head(file)
    )
    pairs = [[unit.strip() for unit in f"{pair},".split(",")[:2]] for pair in units]
    if not len(names) == len(kinds) == len(pairs):
        raise file.damaged(file.first + 1, "the lines of the head do not match")
    axes = {x for x, _ in pairs}
    if axes not in ({"Hz"}, {"s"}) or any(kind.count("Re") != 2 for kind in kinds):
        raise InputError(f"{file.origin} holds more than real traces against frequency or time.")
    columns, lines = file.block(file.first + 6, range(2 * len(names)))
    axis = "frequency" if axes == {"Hz"} else "time"
    channels = []
    for name, (x_unit, unit), x, y in zip(names, pairs, columns[::2], columns[1::2], strict=True):
        is_known = axis == "time" or find_unit(unit, DENSITIES)
        channels += [Channel(axis, x, axis, x_unit), _trace(name, y, unit if is_known else None)]
    return _datasets(file, [(channels, lines)], mapping, has_pairs=True)


def _vcsv_head(file: TextFile) -> range:
    head = range(file.first + 1, file.first + 6)
    if head.stop > len(file.lines) or not all(file.lines[i].startswith(";") for i in head):
        raise file.damaged(file.first, "the head does not have its six lines")
    return head


def read_printed(text: str, path: Path, mapping: ImportMapping) -> list[Dataset]:
    """A parametric run has a table below each "(Id = 1e-5)", or a row of values over its traces."""
    text = _SUFFIXED.sub(lambda m: f"{m[1]}e{_EXPONENTS[m[2]]}", text)
    file = TextFile(text, path, " ", ("(", "freq (Hz)"))
    filled = [index for index, line in enumerate(file.lines) if line.strip()]
    blocks, title, heading, above = [], "", "", list[str]()
    for is_data, group in groupby(filled, lambda index: is_number(file.cells(index)[0])):
        rows = list(group)
        if is_data and heading:
            columns, lines = file.block(np.array(rows), range(len(file.cells(rows[0]))))
            names = _printed_names(heading, len(columns) - 1)
            if above and len(above) != len(columns):
                raise file.damaged(rows[0], "the parameter's values do not match the traces")
            own = [f" ({above[0]}={value})" for value in above[1:]] or [title] * len(names)
            traces = map(_trace, map(str.__add__, names, own), columns[1:])
            blocks.append(([Channel("freq", columns[0], "frequency", "Hz"), *traces], lines))
            title, heading, above = "", "", []
            continue
        for index in rows:
            if (line := file.lines[index].strip()).startswith("freq (Hz)"):
                heading = line.removeprefix("freq (Hz)").strip()
            elif line.startswith("("):
                title += f" {line.replace(' = ', '=')}"
            elif heading and not above:
                above = line.split()
            else:
                raise file.damaged(index, f"{line[:40]!r} is no row of numbers")
    if heading or title or not blocks or any(len(channels) < 2 for channels, _ in blocks):
        raise file.damaged(len(file.lines), "a trace has no values")
    return with_values(_datasets(file, blocks, mapping, has_pairs=False), file.user_values)


def _printed_names(heading: str, count: int) -> list[str]:
    """Headings are cut to the column's width, and may then run together."""
    names = [heading] if count == 1 else _BETWEEN_HEADINGS.split(heading)
    return names if len(names) == count else [f"trace {n + 1}" for n in range(count)]


def _trace(name: str, values: Floats, unit: str | None = None) -> Channel:
    unit = unit or next(reversed(_DENSITY.findall(name)), None)
    return Channel(name, values, unit=unit, usual_unit="V2/Hz" if "VN2(" in name else "V/rtHz")


def _datasets(
    file: TextFile,
    blocks: list[tuple[list[Channel], Sequence[int]]],
    mapping: ImportMapping,
    has_pairs: bool,
) -> list[Dataset]:
    """Each block has an axis and then traces, or an axis before each trace."""
    every = 2 if has_pairs else 1
    traces = [trace for channels, _ in blocks for trace in channels[1::every]]
    steps = iter(telling_steps([parameters_in(_DENSITY.sub(" ", t.name)) for t in traces], mapping))
    datasets = []
    for channels, lines in blocks:
        channels[1::every] = [replace(trace, stated=next(steps)) for trace in channels[1::every]]
        dataset = Dataset("Spectre", None, file.origin.path, channels, lines=lines)
        axes = channels[::2] if has_pairs else []
        if all(np.array_equal(channels[0].values, x.values, equal_nan=True) for x in axes):
            datasets.append(_with_roles(dataset, channels[1::every], mapping))
            continue
        for axis, trace in zip(axes, channels[1::2], strict=True):
            pair = _whole_rows(replace(dataset, channels=[axis, trace]))
            datasets.append(_with_roles(pair, pair.channels[1:], mapping))
    return numbered(datasets, "trace")


def _headings(cells: list[str]) -> list[str]:
    """The viewer does not quote a comma between two parameters in brackets."""
    headings = [""]
    for cell in cells:
        if headings[-1].count("(") > headings[-1].count(")"):
            headings[-1] += f",{cell}"
        else:
            headings.append(cell.strip())
    return headings[1:]


def _are_pairs(headings: list[str]) -> bool:
    return [heading[-2:] for heading in headings] == [" X", " Y"] * (len(headings) // 2)


def _whole_rows(pair: Dataset) -> Dataset:
    """A trace that is shorter than the others ends in empty cells."""
    rows: Floats = pair.channels[0].values
    end = int(np.flatnonzero(np.isfinite(rows)).max(initial=0)) + 1
    channels = [replace(channel, values=channel.values[:end]) for channel in pair.channels]
    return replace(pair, channels=channels, lines=pair.lines[:end])


def _with_roles(dataset: Dataset, traces: Sequence[Channel], mapping: ImportMapping) -> Dataset:
    """X is a frequency if a heading or the user says that Y is a density."""
    noises = [trace for trace in traces if trace.unit] or traces
    inputs = [trace for trace in noises if _INPUT_NOISE.search(trace.name)]
    outputs = [trace for trace in noises if trace not in inputs]
    axis, *rest = with_noise(dataset.channels, outputs, inputs, dataset.path, mapping)
    rest = [c if c.key == "noise" else replace(c, key=None) for c in rest]
    if axis.key == "time":
        return replace(dataset, content=Content.RECORDS, channels=[axis, *rest])
    is_density = noises[0].unit or noises[0].name.startswith(("VN(", "VN2("))
    if is_density or find_unit(given_unit(mapping, "noise"), DENSITIES):
        axis = replace(axis, key="frequency", unit="Hz")
    return replace(dataset, content=Content.SPECTRA, channels=[axis, *rest])
