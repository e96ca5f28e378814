"""From a run on disk to a sweep. The bench's corrections are applied here, and only here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from extraction.core.errors import InputError, Notice
from extraction.core.frozen import Floats
from extraction.core.provenance import Basis, Provenance
from extraction.core.remedies import RESUME, Remedy, advise
from extraction.core.settings import read_settings
from extraction.core.sweep import Bias, Point, Spectrum, Sweep
from extraction.runs.manifest import (
    MANIFEST,
    Manifest,
    PointEntry,
    SpectrumEntry,
    read_manifest,
    run_folder,
)
from extraction.runs.records import telegraph_notices
from extraction.runs.table import ANALYZER_COLUMN, FLOOR_COLUMN, read_table

TableReader = Callable[[Path, str, int], tuple[Floats, Floats]]
_RESTORE = Remedy("Restore the file from a copy, or measure it again", "resume")


def is_run(path: Path | str) -> bool:
    return (run_folder(path) / MANIFEST).is_file()


def read_run(path: Path | str) -> Sweep:
    """The finished points of a run, in A²/Hz at the collector or drain."""
    folder = run_folder(path)
    manifest = read_manifest(folder)
    points, damaged = read_points(folder, manifest)
    if damaged and not points:
        raise InputError(f"No point of {folder} can be read. {damaged[min(damaged)].message}")
    if not points:
        raise InputError(f"{folder} holds no finished point.", RESUME)
    sweep = assemble_sweep(folder, manifest, points)
    notices = [*sweep.notices, *damaged.values(), *telegraph_notices(folder)]
    if manifest.outcome != "complete":
        count = f"{len(manifest.finished_points())} of {manifest.planned_points}"
        message = advise(f"The run is unfinished: it has {count} points.", RESUME)
        notices.append(Notice("unfinished_run", message))
    return replace(sweep, notices=tuple(notices))


def read_points(folder: Path, manifest: Manifest) -> tuple[dict[int, Point], dict[int, Notice]]:
    """The finished points that can be read, and why the others cannot, by place in the plan."""
    points, damaged = {}, {}
    for entry in manifest.finished_points():
        try:
            points[entry.index] = read_point(folder, entry)
        except InputError as error:
            damaged[entry.index] = damage_notice(entry, error)
    return points, damaged


def damage_notice(entry: PointEntry, error: InputError, outcome: str = "") -> Notice:
    """`outcome` says what is done about it, where that is not left to the user."""
    lost = f"The point at {entry.label} is lost: {error}"
    return Notice("damaged_spectrum", f"{lost} {outcome}" if outcome else advise(lost, _RESTORE))


def assemble_sweep(folder: Path, manifest: Manifest, points: Mapping[int, Point]) -> Sweep:
    """`points` are keyed by their place in the plan."""
    skipped = [
        Notice("point_skipped", f"{entry.label} was not measured. {entry.problem}")
        for entry in manifest.dc
        if entry.problem and entry.index not in points
    ]
    return Sweep(
        device=manifest.device,
        points=tuple(points[index] for index in sorted(points)),
        settings=read_settings(manifest.settings)[0],
        info={**manifest.info, "date": manifest.sessions[0].started},
        sources=(str(folder),),
        notices=(*manifest.warnings, *skipped),
        provenance=run_provenance(manifest, "A2/Hz"),
    )


def run_provenance(manifest: Manifest, unit: str) -> tuple[Provenance, ...]:
    place = "collector" if manifest.device.is_bipolar else "drain"
    read = {"bias": "", "unit": unit, "place": place}
    return tuple(Provenance(item, Basis.RUN, value) for item, value in read.items())


def read_point(folder: Path, entry: PointEntry, read: TableReader = read_table) -> Point:
    """One spectrum a span, widest first: further averages of a span are pooled with its first."""
    spans: dict[tuple[float, int], list[SpectrumEntry]] = {}
    for spectrum in entry.spectra:
        if not spectrum.rejected:
            spans.setdefault((spectrum.span_Hz, spectrum.lines), []).append(spectrum)
    if not spans:
        raise InputError(f"{folder / MANIFEST} has no spectrum for it.")
    spectra = tuple(
        _pooled([_read_spectrum(folder, one, entry.bias, read) for one in spans[key]])
        for key in sorted(spans, reverse=True)
    )
    return Point(bias=entry.bias, spectra=spectra, flags=tuple(entry.flags))


def _read_spectrum(folder: Path, entry: SpectrumEntry, bias: Bias, read: TableReader) -> Spectrum:
    frequency, raw = read(folder / entry.file, ANALYZER_COLUMN, entry.rows)
    correction = (1 + (frequency / entry.bandwidth_Hz) ** 2) * entry.amps_per_volt(bias) ** 2
    density = raw * correction
    kept = frequency >= min(entry.lowest_Hz, frequency[-1])
    background = None
    if entry.floor_file:
        lines, floor = read(folder / entry.floor_file, FLOOR_COLUMN, entry.rows)
        if not np.allclose(lines, frequency, rtol=1e-5, atol=0):
            raise InputError(f"{folder / entry.file} and its floor differ in their frequencies.")
        background = (floor * correction / entry.sensitivity_A_per_V**2)[kept]
    return Spectrum(
        frequency[kept], density[kept], entry.averages, entry.overlap, entry.window, background
    )


def _pooled(spectra: Sequence[Spectrum]) -> Spectrum:
    """Over the lines that all of them have."""
    if len(spectra) == 1:
        return spectra[0]
    frequency = reduce(np.intersect1d, (spectrum.frequency for spectrum in spectra))
    counts = [spectrum.averages or 1 for spectrum in spectra]

    def mean(name: str) -> Floats:
        rows = [getattr(one, name)[np.isin(one.frequency, frequency)] for one in spectra]
        return np.asarray(np.average(rows, axis=0, weights=counts))

    has_floor = all(spectrum.background is not None for spectrum in spectra)
    return replace(
        spectra[0],
        frequency=frequency,
        density=mean("density"),
        averages=sum(counts),
        background=mean("background") if has_floor else None,
    )
