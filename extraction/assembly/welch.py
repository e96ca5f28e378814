"""From a time record to its spectrum, by Welch's method."""

from functools import partial

import numpy as np

from extraction.assembly.raw_spectra import RawSpectrum
from extraction.assembly.records import RawRecord
from extraction.core.errors import InputError
from extraction.core.frozen import Floats
from extraction.core.quantities import format_quantity
from extraction.core.remedies import Remedy
from extraction.core.sweep import Window
from extraction.importing.metadata import ImportContext, Metadata
from extraction.rtn.switching import find_switching, segments, switching_of, telegraph_notice

_LONGEST_SEGMENT = 1 << 16
_HIGHEST_SHARE = 0.4  # of the sample rate; above it an anti-alias filter, or aliasing, sets in
_LEAST_JUMP = 1.3  # as a ratio of levels
_MOST_JUMPS = 8  # more are a trap's switching


def record_spectrum(record: RawRecord, context: ImportContext) -> RawSpectrum:
    """The one-sided density, from Hann-windowed segments that overlap by half."""
    from scipy import signal  # slow to import, and most files never need it

    samples, rate = record.samples, record.rate
    unit, nothing = f"{record.unit}²/Hz", samples[:0]
    raw = partial(RawSpectrum, record.origin, record.heading, unit=unit, place=record.place)
    if record.metadata.fault:
        return raw(nothing, nothing, metadata=record.metadata)
    usual = min(1 << (samples.size // 8).bit_length() - 1, _LONGEST_SEGMENT)
    segment = context.mapping.segment or usual
    if segment > samples.size:
        raise InputError(
            f"A segment of {segment} is longer than the {samples.size} samples of {record.origin}.",
            Remedy("Give a shorter one", "segment", usual),
        )
    at_limit = np.count_nonzero((samples == samples.max()) | (samples == samples.min()))
    if 0.01 * samples.size < at_limit and at_limit > 8:
        context.notice(
            "clipped_record",
            f"{record.origin}: {at_limit} samples sit at the record's extremes. If the digitiser "
            "clipped or its steps are coarse, the spectrum is wrong.",
        )
    frequency, density = signal.welch(samples, rate, "hann", segment, segment // 2)
    # Taking out each segment's mean spoils the first two lines.
    kept = slice(2, np.count_nonzero(frequency <= _HIGHEST_SHARE * rate))
    switching = None
    if fit := find_switching(samples, rate, record.unit):
        context.notices.append(telegraph_notice(str(record.origin), fit))
        switching = switching_of(fit, samples, rate, segment, kept)
    averages = segments(samples.size, segment)
    how = Metadata({"averages": averages, "overlap": 0.5}, window=Window.HANN)
    if jump := _jump(samples):
        at, before, after = jump
        levels = " to ".join(format_quantity(level, record.unit) for level in (before, after))
        what = "current" if record.unit == "A" else "voltage"
        problem = (
            f"{record.origin}: the {what} jumps from {levels} near sample {at + 1:,}, so the "
            "spectrum would be the jump's. Cut the record there, and give each bias a file."
        )
        if record.unit == "A":
            how.fault = InputError(problem)
        else:  # volts have an offset, beside which a trap's step may be large
            context.notice("record_jumps", problem)
    return raw(
        frequency[kept], density[kept], metadata=how.over(record.metadata), switching=switching
    )


def _jump(samples: Floats) -> tuple[int, float, float] | None:
    """Where a DC-coupled record first changes its bias, and the levels on either side."""
    size = max(samples.size // 256, 8)
    blocks = samples[: samples.size // size * size].reshape(-1, size)
    levels = np.median(blocks, axis=1)
    noise = np.median(blocks.std(axis=1))
    if levels.min() < -5 * noise and levels.max() > 5 * noise:
        return None
    before, after = np.abs(levels[:-2]), np.abs(levels[2:])  # a block may straddle the jump
    is_jump = np.maximum(before, after) > _LEAST_JUMP * np.minimum(before, after)
    jumps = np.flatnonzero(is_jump & (np.abs(after - before) > 20 * noise))
    if not 0 < jumps.size <= 2 * _MOST_JUMPS:
        return None
    first = int(jumps[0])
    at = first * size + int(np.argmax(np.abs(np.diff(blocks[first : first + 3].ravel())))) + 1
    return at, float(np.median(samples[:at][-8 * size :])), float(levels[first + 2 :][:2][-1])
