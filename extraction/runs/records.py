"""A run's time records: NumPy files of the analyzer's volts, read as the device's current."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from extraction.core.errors import InputError, Notice
from extraction.core.frozen import Floats
from extraction.core.sweep import Bias
from extraction.rtn.switching import find_switching, telegraph_notice
from extraction.runs.manifest import PointEntry, RecordEntry, read_manifest, run_folder


@dataclass(frozen=True, eq=False)
class RecordedCurrent:
    """`amps` is the magnitude of the collector or drain current. `index` is the plan's point.

    `bandwidth` is the analyzer's span or the amplifier's -3 dB frequency, whichever is lower.
    """

    index: int
    label: str
    bias: Bias
    amps: Floats
    sample_rate: float
    bandwidth: float


def record_bytes(volts: Floats) -> bytes:
    """Single precision, as the analyzer sends it."""
    file = io.BytesIO()
    np.save(file, volts.astype("<f4"))
    return file.getvalue()


def read_records(run: Path | str) -> Iterator[RecordedCurrent | Notice]:
    """One at a time, in the plan's order. A damaged file gives a notice in its place."""
    folder = run_folder(run)
    for point in read_manifest(folder).finished_points():
        if point.record:
            try:
                yield _current(point, point.record, read_volts(folder, point.record))
            except InputError as error:
                yield Notice("damaged_spectrum", f"The record at {point.label} is lost: {error}")


def telegraph_notices(run: Path) -> list[Notice]:
    """For the first record that shows a trap. To search them all would take seconds for each."""
    for one in read_records(run):
        if isinstance(one, RecordedCurrent) and (
            fit := find_switching(one.amps, one.sample_rate, "A", most_traps=1)
        ):
            return [telegraph_notice(f"The record at {one.label}", fit)]
    return []


def read_volts(folder: Path, entry: RecordEntry) -> Floats:
    """Anything but the samples that were recorded is refused."""
    path = folder / entry.file
    try:
        # Mapped, so that a false header cannot make us allocate anything.
        stored = np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except Exception:  # the header is Python source, and its parser raises many kinds
        raise InputError(f"{path} is not a whole .npy array.") from None
    is_whole = stored.shape == (entry.samples,) and stored.dtype.kind == "f"
    volts = np.array(stored, np.float64) if is_whole else None
    del stored  # Windows holds a mapped file
    if volts is None or not np.all(np.abs(volts) <= 2 * entry.range_V):
        raise InputError(f"{path} does not hold the {entry.samples} samples that were recorded.")
    return volts


def _current(point: PointEntry, entry: RecordEntry, volts: Floats) -> RecordedCurrent:
    # The DC readings know the mean better: the record's holds the analyzer's own offset.
    scale = entry.sign * entry.amps_per_volt(point.bias) / entry.time_gain
    amps = abs(point.bias.ic or point.bias.id or 0.0) + (volts - volts.mean()) * scale
    bandwidth = min(entry.span_Hz, entry.bandwidth_Hz)
    return RecordedCurrent(
        point.index, point.label, point.bias, amps, entry.sample_rate_Hz, bandwidth
    )
