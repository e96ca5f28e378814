"""Exports from Digilent's WaveForms, of its oscilloscope or its spectrum analyzer.

The head also lists the generator's frequency and the supplies' voltages, which are no bias.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from extraction.core.errors import InputError, Notice
from extraction.formats.dataset import Channel, Content, Dataset
from extraction.formats.scopes import sampled
from extraction.formats.text_file import HEAD, TextFile, opening
from extraction.formats.text_lines import BLANK
from extraction.importing.cells import is_number
from extraction.importing.mapping import ImportMapping
from extraction.importing.metadata import WINDOWS
from extraction.importing.vocabulary import squash

_TITLE = "#Digilent WaveForms "
_HEADING = re.compile(r"(.*?) ?\((.*)\)")
_NOISE_BANDWIDTHS = {  # in lines
    "rectangular": 1.0, "cosine": 1.2337, "triangular": 1.3333, "hamming": 1.3628, "hann": 1.5,
    "blackmanharris": 2.0044, "flattop": 3.7702,
}  # fmt: skip


class _Head:
    """The values of each "#Key: value" line, of which there is one for each trace."""

    def __init__(self, file: TextFile) -> None:
        self._file, self.end = file, file.first
        self._said: dict[str, dict[str, int]] = {}
        while self.end < len(file.lines) and file.lines[self.end].lstrip('"').startswith("#"):
            key, _, value = file.lines[self.end].strip('"#,;\t ').partition(":")
            self._said.setdefault(key, {}).setdefault(value.strip(), self.end)
            self.end = file.next_filled(self.end + 1)

    def words(self, key: str) -> list[str]:
        return list(self._said.get(key, ()))

    def number(self, key: str) -> float | None:
        """The first, which is the instrument's own; the generator's come after."""
        for text, index in self._said.get(key, {}).items():
            return self._file.number(text.removesuffix("Hz"), index)
        return None


def is_waveforms(text: str) -> bool:
    return opening(text).startswith(_TITLE)


def read_waveforms(text: str, path: Path, _: ImportMapping) -> list[Dataset]:
    first_row = next(
        (line for line in text[:HEAD].split("\n") if line.lstrip('"')[:1].strip("#,;\t")), ""
    )
    file = TextFile(text, path, next((mark for mark in "\t;" if mark in first_row), ","))
    return file.read(_export)


def _export(file: TextFile) -> list[Dataset]:
    head, path = _Head(file), file.origin.path
    instrument = file.lines[file.first].strip(BLANK).removeprefix(_TITLE)
    if not instrument.startswith(("Oscilloscope", "Spectrum")) or "Measurements" in instrument:
        raise InputError(f"{path} is from WaveForms' {instrument[:40]}, and holds no noise.")
    cells = file.cells(head.end)
    is_headed = bool(cells) and not is_number(cells[0])
    columns, lines = file.block(head.end + is_headed, range(max(len(cells), 1)))
    channels = [
        Channel(cell, values, unit=found[2] if (found := _HEADING.fullmatch(cell)) else None)
        if is_headed
        else Channel("", values)
        for cell, values in zip(cells, columns, strict=True)
    ]
    dataset = Dataset("WaveForms", None, path, channels, lines=lines)
    if instrument.startswith("Spectrum") or channels[0].name.startswith("Frequency"):
        return [_spectra(file, head, dataset)]
    return [_records(file, head, dataset)]


def _records(file: TextFile, head: _Head, dataset: Dataset) -> Dataset:
    rate, (first, *rest) = head.number("Sample rate"), dataset.channels
    declared = head.number("Samples") or 0
    if rest and (first.name.startswith("Time") or np.all(first.values[1:] > first.values[:-1])):
        names, units = (
            [c.name for c in dataset.channels],
            [first.unit or "s", *(c.unit for c in rest)],
        )
        block = [channel.values for channel in dataset.channels], dataset.lines
        record = sampled(file, names, units, block, declared, 1 / rate if rate else None)
        return replace(record, format=dataset.format)
    return replace(
        dataset,
        content=Content.RECORDS,
        channels=[
            c if np.isnan(c.values).all() else replace(c, key="noise") for c in dataset.channels
        ],
        numbers={"sample_rate": rate} if rate and rate > 0 else {},
        notices=file.shortfall(len(dataset.lines), declared),
    )


def _spectra(file: TextFile, head: _Head, dataset: Dataset) -> Dataset:
    first, *rest = dataset.channels
    if rest and (
        first.name.startswith("Frequency") or np.all(first.values[1:] > first.values[:-1])
    ):
        channels = [replace(first, key="frequency", unit=first.unit or "Hz"), *_traces(rest)]
    else:  # saved without them; they go last, so that each trace keeps its column's number
        start, stop, count = (head.number(key) for key in ("Start", "Stop", "BINs"))
        if start is None or stop is None or count != len(dataset.lines):
            what = "there are no frequencies, and the rows are not those of Start, Stop and BINs"
            raise file.damaged(len(file.lines), what)
        frequency = Channel("Frequency", np.linspace(start, stop, int(count)), "frequency", "Hz")
        channels = [*_traces([first, *rest]), frequency]
    rate, length = head.number("Rate"), head.number("Samples")
    window, numbers = squash("/".join(head.words("Window"))), {}
    if window in _NOISE_BANDWIDTHS and rate and length and rate / length > 0:
        numbers["noise_bandwidth"] = _NOISE_BANDWIDTHS[window] * rate / length
    notices = file.shortfall(len(dataset.lines), 0 if file.ends_whole else head.number("BINs") or 0)
    for kind in head.words("Type"):
        if "Hold" in kind or "dB Average" in kind:
            said = f"{dataset.path}: a trace of type {kind[:40]!r} misstates the power of noise."
            notices.append(Notice("not_rms", said))
    return replace(
        dataset,
        content=Content.SPECTRA,
        channels=channels,
        numbers=numbers,
        window=WINDOWS.get(window),
        notices=notices,
    )


def _traces(channels: list[Channel]) -> list[Channel]:
    """Ṽ is an rms volt. A plain V may be that or a peak, so it is no unit."""
    traces = []
    for n, channel in enumerate(channels):
        is_phase = "phase" in channel.name.lower() if channel.name else n % 2
        is_phase = is_phase or bool(np.isnan(channel.values).all())
        unit = re.sub("Ṽ|Ṽ", "Vrms", channel.unit) if channel.unit not in (None, "V") else None
        usual, key = "Vrms" if channel.unit == "V" else "dBV", None if is_phase else "noise"
        traces.append(replace(channel, key=key, unit=unit, usual_unit=usual))
    return traces
