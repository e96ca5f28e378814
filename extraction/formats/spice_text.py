"""Noise as text from ngspice's `print` and `wrdata`, and the text that LTspice exports."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from extraction.core.errors import InputError
from extraction.core.frozen import Floats
from extraction.formats.dataset import Dataset
from extraction.formats.simulated_noise import parameters_in
from extraction.formats.spice_plots import SpicePlot, plot_datasets
from extraction.formats.text_file import TextFile, opening
from extraction.importing.mapping import ImportMapping

_WRDATA = re.compile(
    r"[ \t]*frequency(?:[ \t]+(?:frequency|(?:noise\d+\.)?[io]noise[_.]\S+))+[ \t]*\n"
)
_PRINTED = re.compile(r"(?m)^Index +frequency +.*[io]noise")
_STEP = "Step Information:"
_EXPORTED = re.compile(rf"frequency(?=.*\([io]noise\))(?:\t\S+)+\n|\S+(?:\t\S+)+\n{_STEP}")
_TRACE = re.compile(r"([VI])[a-z]?\([^()]+\)")  # any other name is a formula


def is_ngspice_text(text: str) -> bool:
    return bool(_WRDATA.match(opening(text)) or _PRINTED.search(text))


def is_ltspice_text(text: str) -> bool:
    return bool(_EXPORTED.match(opening(text)))


def read_ngspice_text(text: str, path: Path, mapping: ImportMapping) -> list[Dataset]:
    file = TextFile(text, path, " ")
    plots = [_written(file)] if _WRDATA.match(opening(text)) else _printed(file)
    datasets = plot_datasets("ngspice", plots, path, mapping)
    return [replace(dataset, user_values=file.user_values) for dataset in datasets]


def _written(file: TextFile) -> SpicePlot:
    """`wrdata` does not say whether `sqrnoise` was set, so the unit is the user's to give."""
    names = file.cells(file.first)
    columns, lines = file.block(file.first + 1, range(len(names)))
    return SpicePlot("Noise", names, [None] * len(names), columns, lines)


def _printed(file: TextFile) -> list[SpicePlot]:
    """`print` repeats its heading on each page, and puts further vectors in further tables."""
    tables: list[tuple[str, list[str], list[int]]] = []
    title, names = "", list[str]()
    for index, line in enumerate(file.lines):
        if line.lstrip().startswith("Noise Spectral Density"):
            title = line
        elif line.startswith("Index "):
            names = line.split()[1:] if _PRINTED.match(line) else []
        elif names and (row := re.match(r"(\d{1,9})\t", line)):
            if int(row[1]) == 0:
                tables.append((title, names, []))
            if not tables or int(row[1]) != len(tables[-1][2]):
                raise file.damaged(index, "the rows above this one are missing")
            tables[-1][2].append(index)
    plots: list[tuple[str, dict[str, Floats], list[int]]] = []
    for title, names, rows in tables:
        vectors = dict(
            zip(names, file.block(np.array(rows), range(1, len(names) + 1))[0], strict=True)
        )
        last = plots[-1][1] if plots else {}
        if last.keys() & vectors.keys() == {"frequency"}:
            if not np.array_equal(last["frequency"], vectors["frequency"]):
                raise file.damaged(rows[-1], "this table's frequencies differ from the last one's")
            last |= vectors
        else:
            plots.append((title, vectors, [index + 1 for index in rows]))
    if not plots:
        raise file.damaged(len(file.lines), "there are no rows of numbers")
    return [
        SpicePlot(
            "Noise",
            list(vectors),
            [_printed_unit(n, title) for n in vectors],
            list(vectors.values()),
            lines,
        )
        for title, vectors, lines in plots
    ]


def _printed_unit(name: str, title: str) -> str | None:
    """The output is a voltage. The input may be a current, and a formula anything."""
    if not title or not re.fullmatch(r"(v\()?(noise\d+\.)?onoise[\w.]*\)?", name):
        return None
    return "V²/Hz" if "^2" in title else "V/√Hz"


def read_ltspice_text(text: str, path: Path, mapping: ImportMapping) -> list[Dataset]:
    file = TextFile(text, path, "\t")
    names, body = file.cells(file.first), file.lines.below(file.first + 1)
    if names[0] == "Freq.":
        raise InputError(f"{path} holds an AC analysis or an FFT, and no density of noise.")
    maybe = np.flatnonzero(file.lines.have("S", 0)).tolist()
    titles = [i for i in maybe if file.lines[i].startswith(_STEP)]
    steps, rows = [parameters_in(file.lines[i]) for i in titles], body[~np.isin(body, titles)]
    columns, lines = file.block(rows, range(len(names)))
    begun = np.count_nonzero(columns[0][:-1] == columns[0][0])
    if steps and begun != len(steps):
        raise file.damaged(len(file.lines), "a step lacks its rows")
    title, per = ("Noise", "/√Hz") if names[0] == "frequency" else ("DC transfer", "")
    kinds = (_TRACE.fullmatch(name) for name in names)
    units = [kind[1].replace("I", "A") + per if kind else None for kind in kinds]
    plot = SpicePlot(title, names, units, columns, lines, steps)
    return [
        replace(d, user_values=file.user_values)
        for d in plot_datasets("LTspice", [plot], path, mapping)
    ]
