"""From a run on disk to a sweep. The bench's corrections are applied here, and only here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from extraction.errors import InputError, Notice
from extraction.runs.manifest import (
    MANIFEST,
    Manifest,
    PointEntry,
    SpectrumEntry,
    read_manifest,
    run_folder,
)
from extraction.runs.table import ANALYZER_COLUMN, FLOOR_COLUMN, read_table
from extraction.settings import read_settings
from extraction.sweep import Point, Spectrum, Sweep


def is_run(path: Path | str) -> bool:
    return (run_folder(path) / MANIFEST).is_file()


def read_run(path: Path | str) -> Sweep:
    """The finished points of a run, in A²/Hz at the collector or drain."""
    folder = run_folder(path)
    manifest = read_manifest(folder)
    entries = manifest.finished_points()
    points = {entry.index: read_point(folder, entry) for entry in entries}
    if not points:
        raise InputError(
            f"{folder} holds no finished point. Go on with it by flickerbench measure --resume."
        )
    sweep = assemble_sweep(folder, manifest, points)
    return replace(sweep, notices=(*sweep.notices, *_incomplete(manifest)))


def assemble_sweep(folder: Path, manifest: Manifest, points: Mapping[int, Point]) -> Sweep:
    """`points` are keyed by their place in the plan."""
    return Sweep(
        device=manifest.device,
        points=tuple(points[index] for index in sorted(points)),
        settings=read_settings(manifest.settings)[0],
        info={**manifest.info, "date": manifest.sessions[0].started},
        sources=(str(folder),),
        notices=tuple(manifest.warnings),
    )


def read_point(folder: Path, entry: PointEntry) -> Point:
    """One spectrum a span, widest first: further averages of a span are pooled with its first."""
    spans: dict[tuple[float, int, int], list[Spectrum]] = {}
    for spectrum in entry.spectra:
        if not spectrum.rejected:
            corrected = _read_spectrum(folder, spectrum, entry.bias.gds or 0.0)
            key = (spectrum.span_Hz, spectrum.lines, spectrum.rows)
            spans.setdefault(key, []).append(corrected)
    spectra = tuple(_pooled(spans[key]) for key in sorted(spans, reverse=True))
    return Point(bias=entry.bias, spectra=spectra, flags=tuple(entry.flags))


def _read_spectrum(folder: Path, entry: SpectrumEntry, conductance: float) -> Spectrum:
    frequency, raw = read_table(folder / entry.file, ANALYZER_COLUMN, entry.rows)
    correction = (
        (1 + (frequency / entry.bandwidth_Hz) ** 2)
        * (1 + (entry.highpass_Hz / frequency) ** 2)
        # The device's own output conductance takes a share of its noise current.
        * (1 + entry.input_resistance_ohm * conductance) ** 2
    )
    background = None
    if entry.floor_file:
        background = read_table(folder / entry.floor_file, FLOOR_COLUMN, entry.rows)[1] * correction
    density = raw * entry.sensitivity_A_per_V**2 * correction
    return Spectrum(frequency, density, entry.averages, entry.overlap, entry.window, background)


def _pooled(spectra: Sequence[Spectrum]) -> Spectrum:
    if len(spectra) == 1:
        return spectra[0]
    counts = [spectrum.averages or 1 for spectrum in spectra]
    floors = [spectrum.background for spectrum in spectra if spectrum.background is not None]
    return replace(
        spectra[0],
        density=np.average([spectrum.density for spectrum in spectra], axis=0, weights=counts),
        averages=sum(counts),
        background=np.average(floors, 0, counts) if len(floors) == len(spectra) else None,
    )


def _incomplete(manifest: Manifest) -> list[Notice]:
    if manifest.outcome == "complete":
        return []
    message = (
        f"The run is unfinished: it has {len(manifest.finished_points())} of "
        f"{manifest.planned_points} points. flickerbench measure --resume goes on with it."
    )
    return [Notice("unfinished_run", message)]
