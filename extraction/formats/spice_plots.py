"""The vectors of ngspice and LTspice as datasets, whether a .raw file or a text held them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, starmap
from pathlib import Path

import numpy as np

from extraction.core.errors import AmbiguousFileError, InputError
from extraction.core.frozen import Floats
from extraction.core.remedies import Remedy
from extraction.formats.dataset import Channel, Content, Dataset
from extraction.formats.parts import numbered
from extraction.formats.simulated_noise import telling_steps, with_noise
from extraction.formats.smu_data import terminal_channel
from extraction.importing.mapping import ImportMapping
from extraction.importing.table import Origin, check_shape
from extraction.importing.vocabulary import named_columns

_TOTAL_NOISE = re.compile(  # `print` may cut it short, and LTspice may scale it
    r"(?:[vi]\()?(?:noise\d+\.)?([io])noise(?:_spectr|_spectrum)?\)?(?:[*/].*)?", re.IGNORECASE
)
# V(g), I(Vd), vd#branch, Id(M1), Ix(U1:D) and @m1[id] may each name a terminal.
_TERMINAL = re.compile(
    r"(?P<v>v)\((?P<node>\w+)\)|i\(v(?P<source>\w+)\)|v(?P<branch>\w+)#branch"
    r"|i(?P<pin>[bcd])\([jmq]\w*\)|(?:i\()?@\w+\[i(?P<own>[bcd])\]\)?|ix\(\w+:(?P<port>[bcd])\)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class SpicePlot:
    """One analysis. The first vector is its axis; `units` are None where the file has none.

    `log` is the file that should list the `steps`, if that is another.
    """

    title: str
    names: Sequence[str]
    units: Sequence[str | None]
    columns: Sequence[Floats]
    lines: Sequence[int] = ()
    steps: Sequence[Mapping[str, float]] = ()
    is_complex: bool = False
    log: Path | None = None

    @property
    def is_noise(self) -> bool:
        said = " ".join((self.title, *self.names))
        return (
            self.names[0].lower() == "frequency" and "noise" in said.lower() and not self.is_complex
        )


def plot_datasets(
    simulator: str, plots: Sequence[SpicePlot], path: Path, mapping: ImportMapping
) -> list[Dataset]:
    """The noise analyses, or else the transients, or else the DC sweeps."""
    if noise := [plot for plot in plots if plot.is_noise]:
        datasets = [_spectra(simulator, plot, path, mapping) for plot in noise]
    elif timed := [plot for plot in plots if plot.names[0].lower() == "time"]:
        datasets = [run for plot in timed for run in _records(simulator, plot, path, mapping)]
    else:
        swept = [plot for plot in plots if re.match("(?i)dc (transfer|sweep)", plot.title)]
        datasets = [_curves(simulator, plot, path) for plot in swept]
    if not datasets:
        held = ", ".join(dict.fromkeys(plot.title[:40] for plot in plots[:5]))
        hint = " In ngspice, give 'setplot noise1' before 'write'." * ("Integrated" in held)
        raise InputError(
            f"{path} holds no noise spectrum, transient or DC sweep, only: {held}.{hint}"
        )
    return numbered(datasets, "plot")


def _spectra(simulator: str, plot: SpicePlot, path: Path, mapping: ImportMapping) -> Dataset:
    """A stepped analysis repeats its frequencies, and becomes a channel for each step."""
    axis = plot.columns[0]
    count = max(1, int(np.count_nonzero(axis == axis[0])))
    if axis.size % count or np.any(axis.reshape(count, -1) != axis[: axis.size // count]):
        raise InputError(f"{path}: its steps have different frequencies. Save each step alone.")
    steps = telling_steps(plot.steps if len(plot.steps) == count else [{}] * count, mapping)
    channels = [Channel(plot.names[0], axis[: axis.size // count], "frequency", "Hz")]
    sides: dict[str, list[Channel]] = {"o": [], "i": []}
    wanted = [str(name).lower().partition(" step ")[0] for name in mapping.columns.values()]
    has_total = any(map(_TOTAL_NOISE.fullmatch, plot.names))
    for name, unit, values in list(zip(plot.names, plot.units, plot.columns, strict=True))[1:]:
        total = _TOTAL_NOISE.fullmatch(name)
        is_main = total or not has_total or name.lower() in wanted
        for n, run in enumerate(values.reshape(count, -1) if is_main or count == 1 else ()):
            label = f"{name} step {n + 1}" if count > 1 else name
            step = steps[n] if is_main else {}
            channels.append(Channel(label, run, unit=unit, stated=step, usual_unit="V/rtHz"))
            if total:
                sides[total[1].lower()].append(channels[-1])
    check_shape(Origin(path), 0, len(channels))
    if plot.log and 1 < count != len(plot.steps) and "noise" not in named_columns(mapping):
        state = f"lists {len(plot.steps)}" if plot.log.exists() else "is missing"
        first = channels.index(sides["o"][0]) if sides["o"] else 1
        raise AmbiguousFileError(
            f"{path} holds {count} steps. Their values belong in {plot.log.name}, which {state}. "
            "Keep the same run's log beside it.",
            Remedy("Or choose one step", "columns", {"noise": first + 1}),
        )
    channels = with_noise(channels, sides["o"], sides["i"], path, mapping)
    lines = plot.lines[: axis.size // count]
    return Dataset(simulator, Content.SPECTRA, path, channels, lines=lines)


def _runs(plot: SpicePlot, mapping: ImportMapping) -> list[tuple[range, dict[str, float]]]:
    """The rows and parameters of each step, with which the axis begins again."""
    is_first = plot.columns[0] == plot.columns[0][0]
    starts = np.flatnonzero(is_first[1:] & ~is_first[:-1]) + 1
    runs = list(starmap(range, pairwise([0, *starts.tolist(), is_first.size])))
    steps = plot.steps if len(plot.steps) == len(runs) else [{}] * len(runs)
    return list(zip(runs, telling_steps(steps, mapping), strict=True))


def _records(
    simulator: str, plot: SpicePlot, path: Path, mapping: ImportMapping
) -> Iterator[Dataset]:
    for run, step in _runs(plot, mapping):
        rows = slice(run.start, run.stop)
        times, *signals = (column[rows] for column in plot.columns)
        span = times[-1] - times[0]
        off = np.abs(times - np.linspace(times[0], times[-1], times.size)).max()
        if off > span * (0.45 / times.size + 1e-5):  # no rate that the user gives can mend these
            how = "Give 'linearize' before you save it" * (simulator == "ngspice")
            raise InputError(
                f"{path}: the simulator's time steps are uneven, and a record's must be even. "
                f"{how or 'Resample it at one step'}."
            )
        channels = [Channel("time", times, "time", "s")]
        for name, unit, values in zip(plot.names[1:], plot.units[1:], signals, strict=True):
            key = "noise" if name != plot.names[0] and np.any(values != values[0]) else None
            channels.append(Channel(name, values, key, unit, stated=step))
        yield Dataset(simulator, Content.RECORDS, path, channels, lines=plot.lines[rows])


def _curves(simulator: str, plot: SpicePlot, path: Path) -> Dataset:
    channels: list[Channel] = []
    for name, unit, values in zip(plot.names, plot.units, plot.columns, strict=True):
        role = ""
        if found := _TERMINAL.fullmatch(name):
            role = f"{found['v'] or 'i'}{found[found.lastindex or 0]}"
        channel = terminal_channel(name, values, unit, role)
        # A source and its node, or a source and its pin, say the same twice.
        is_twin = any(
            c.key == channel.key and np.allclose(abs(c.values), abs(values), rtol=1e-3, atol=1e-9)
            for c in channels
            if c.key
        )
        channels.append(replace(channel, key=None) if is_twin else channel)
    runs = _runs(plot, ImportMapping())  # the user's word for a step is meant for the noise
    for name in runs[0][1]:
        values = np.concatenate([np.full(len(rows), step.get(name, np.nan)) for rows, step in runs])
        channel = terminal_channel(name, values, None)
        if channel.key not in {c.key for c in channels if c.key}:
            channels.append(channel)
    return Dataset(simulator, Content.CURVES, path, channels, lines=plot.lines)
