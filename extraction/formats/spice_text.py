"""Text from ngspice's `print` and `wrdata`, and the text that LTspice exports."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from extraction.core.errors import InputError
from extraction.core.frozen import Floats
from extraction.formats.dataset import Dataset
from extraction.formats.simulated_noise import parameters_in
from extraction.formats.spice_plots import SpicePlot, plot_datasets
from extraction.formats.text_file import TextFile, opening
from extraction.formats.user_edits import with_values
from extraction.importing.mapping import ImportMapping

_WRDATA = re.compile(
    r"[ \t]*frequency(?:[ \t]+(?:frequency|(?:noise\d+\.)?[io]noise[_.]\S+))+"
    r"(?:[ \t]+[IV]\w+)*[ \t]*\n"  # a column of the bias may have been added
    r"| (?:time {12,}|[vi]-sweep {9,})(?:[vi]\(|@|\w+#branch)"
)
_PRINTED = re.compile(r"(?m)^Index +(?:frequency +.*[io]noise|(?:time|[vi]-sweep) {9,}\S)")
_STEP = "Step Information:"
_EXPORTED = re.compile(rf"frequency(?=.*\([io]noise\))(?:\t\S+)+\n|\S+(?:\t\S+)+\n{_STEP}")
_TRACE = re.compile(r"([VIvi])[a-z]?\([^()]+\)")  # any other name is a formula


def is_ngspice_text(text: str) -> bool:
    return bool(_WRDATA.match(opening(text)) or _PRINTED.search(text))


def is_ltspice_text(text: str) -> bool:
    return bool(_EXPORTED.match(opening(text)))


def read_ngspice_text(text: str, path: Path, mapping: ImportMapping) -> list[Dataset]:
    if _WRDATA.match(opening(text)):
        return TextFile(text, path, " ").read(lambda block: _written(block, mapping))
    file = TextFile(text, path, " ", ("",))  # all the rest is the simulator's log
    return with_values(plot_datasets("ngspice", _printed(file), path, mapping), file.user_values)


def _written(file: TextFile, mapping: ImportMapping) -> list[Dataset]:
    """`wrdata` does not say whether `sqrnoise` was set, so noise has no unit."""
    names = file.cells(file.first)
    columns, lines = file.block(file.first + 1, range(len(names)))
    return plot_datasets("ngspice", [_plot("", names, columns, lines)], file.origin.path, mapping)


def _plot(title: str, names: list[str], columns: list[Floats], lines: Sequence[int]) -> SpicePlot:
    if names[0] == "frequency":
        return SpicePlot("Noise", names, [_noise_unit(n, title) for n in names], columns, lines)
    return SpicePlot("DC transfer", names, [_probed_unit(n, "") for n in names], columns, lines)


def _probed_unit(name: str, per: str) -> str | None:
    kind = _TRACE.fullmatch(name)
    return kind[1].upper().replace("I", "A") + per if kind else None


def _printed(file: TextFile) -> list[SpicePlot]:
    """`print` repeats its heading on each page, and puts further vectors in further tables."""
    tables: list[tuple[str, list[str], list[int]]] = []
    title, names, count = "", list[str](), 0
    for index, line in enumerate(file.lines):
        if line.lstrip().startswith("Noise Spectral Density"):
            title = line
        elif line.startswith("Index "):
            names = line.split()[1:] if _PRINTED.match(line) else []
        elif names and (row := re.match(r"(\d{1,9})\t", line)):
            if not tables or int(row[1]) <= count:
                tables.append((title, names, []))
            count = int(row[1])
            tables[-1][2].append(index)
    plots: list[tuple[str, dict[str, Floats], list[int]]] = []
    for title, names, rows in tables:
        vectors = dict(
            zip(names, file.block(np.array(rows), range(1, len(names) + 1))[0], strict=True)
        )
        last = plots[-1][1] if plots else {}
        if last.keys() & vectors.keys() == {names[0]}:
            if not np.array_equal(last[names[0]], vectors[names[0]]):
                raise file.damaged(rows[-1], f"this table's {names[0]} differs from the last one's")
            last |= vectors
        else:
            plots.append((title, vectors, [index + 1 for index in rows]))
    if not plots:
        raise file.damaged(len(file.lines), "there are no rows of numbers")
    return [_plot(title, list(held), list(held.values()), lines) for title, held, lines in plots]


def _noise_unit(name: str, title: str) -> str | None:
    """The output is a voltage. The input may be a current, and a formula anything."""
    if not title or not re.fullmatch(r"(v\()?(noise\d+\.)?onoise[\w.]*\)?", name):
        return None
    return "V²/Hz" if "^2" in title else "V/√Hz"


def read_ltspice_text(text: str, path: Path, mapping: ImportMapping) -> list[Dataset]:
    return TextFile(text, path, "\t", (_STEP,)).read(lambda block: _exported(block, mapping))


def _exported(file: TextFile, mapping: ImportMapping) -> list[Dataset]:
    names, body = file.cells(file.first), file.lines.below(file.first + 1)
    if names[0] == "Freq.":
        raise InputError(f"{file.origin} holds an AC analysis or an FFT, and no density of noise.")
    maybe = np.flatnonzero(~file.are_rows).tolist()
    titles = [i for i in maybe if file.lines[i].startswith(_STEP)]
    steps, rows = [parameters_in(file.lines[i]) for i in titles], body[~np.isin(body, titles)]
    columns, lines = file.block(rows, range(len(names)))
    begun = np.count_nonzero(columns[0][:-1] == columns[0][0])
    if steps and begun != len(steps):
        raise file.damaged(len(file.lines), "a step lacks its rows")
    title, per = ("Noise", "/√Hz") if names[0] == "frequency" else ("DC transfer", "")
    plot = SpicePlot(title, names, [_probed_unit(n, per) for n in names], columns, lines, steps)
    return plot_datasets("LTspice", [plot], file.origin.path, mapping)
