"""Find the lines that are not noise: spurs, notches, mains hum and leakage from DC.

No noise model is assumed. The functions take all the spectra that share a frequency grid, one
per row, because interference too weak to see at one bias shows when they are pooled.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from extraction.core.frozen import Flags, Floats, Rows
from extraction.spectra.scatter import line_to_line_variance

FEWEST_LINES = 16
_BASELINE_LINES = 31
_SEED_SIGMAS = 4.7  # one false spur in 400,000 lines
_SKIRT_SIGMAS = 2.0
_MAINS_SIGMAS = 3.5
_MAINS_TOLERANCE = 0.004
_LEAST_SCATTER = 0.01
_MOST_LEAKY_LINES = 5
_MOST_HARMONICS = 40
_MAIN_LOBE = 4
_HALF_LOBE = 3  # lines within which a flat top falls to half
_TALLER_THAN_A_BUMP = 2.0
_WIDEST_MARGIN = 6
_BLOCK_LINES = 64
_TREND_KNOTS = 48
_SIGMAS_PER_MEDIAN = 1.4826
_PLAINLY_MORE = 1.5
# A tail is known only roughly, so lines of which it makes up more than this are masked.
TRUSTED_SHARE = 0.2
_NEAR, _FAR = np.array([-3, -2, 2, 3]), np.array([-5, -4, 4, 5])
_BESIDE = np.concatenate([_NEAR, _FAR])
# The far lines of a tail that falls faster, as Hann's does, show less than this share of it.
_SLOW_TAIL = 0.5
_MOST_TONES = 64


@dataclass(frozen=True, eq=False)
class Outliers:
    spurs: Flags
    notches: Flags
    sigmas: Floats  # each line's distance from its neighbours
    trend: Floats  # a smooth curve through ln(density)
    baseline: Floats  # one that follows its bumps too
    scatter: Floats  # of ln(density), one per row


def find_outliers(frequency: Floats, log_density: Floats, least_scatter: Floats) -> Outliers:
    """`least_scatter` is each row's relative scatter as far as it is known beforehand."""
    log_frequency = np.log(frequency)
    span = log_frequency[-1] - log_frequency[0]
    basis = np.vander((log_frequency - log_frequency.mean()) / span, 5)
    # Evenly spread per decade, or the first lines of a linear grid would not count.
    evenly = np.linspace(log_frequency[0], log_frequency[-1], _TREND_KNOTS)
    knots = np.rint(np.interp(evenly, log_frequency, np.arange(frequency.size))).astype(np.intp)
    to_trend = np.linalg.pinv(basis[knots])
    # A running median would also follow an FFT's leakage and hum. So on a linear grid it serves
    # only behind a filter, which shows as a fall steeper than any trap's.
    is_linear = np.median(frequency) > frequency[-1] / 4
    may_bend = not is_linear or _steepest(log_frequency, log_density, np.unique(knots)) < -2
    allowed = _harmless_error(log_frequency, log_density, np.unique(knots)) if may_bend else np.inf
    half_decade = np.log(10) / 2 * frequency.size / span
    window = int(np.clip(half_decade, 2 * _HALF_LOBE, _BASELINE_LINES)) | 1

    def judge(filled: Floats, clean: Flags) -> Outliers:
        medians = _medians_around(filled, knots, mirrored=False)
        trend = (medians @ to_trend.T) @ basis.T
        if may_bend and np.median(np.abs(medians - trend[:, knots])) > allowed:
            # A filter bends the spectrum too sharply for that curve, whose error would pass for
            # spurs and scatter. A running median is exact wherever the spectrum only falls.
            trend = np.array([median_filter(row, window, mode="nearest") for row in filled])
        baseline = trend + _running_median(filled - trend)
        # The cube root of a Gamma variable is very nearly normal.
        excess = 3 * np.exp((log_density - baseline) / 3) - 3
        scatter = _SIGMAS_PER_MEDIAN * _median(np.abs(excess[:, clean]))
        scatter = np.maximum(scatter, np.maximum(least_scatter, _LEAST_SCATTER))
        sigmas = excess / scatter[:, None]
        sigmas /= _local_excess(sigmas)
        pooled = np.vstack([sigmas, _pooled(sigmas)])
        height = np.abs(log_density - baseline)
        tall = np.vstack([height, height.min(axis=0)]) > np.log(_TALLER_THAN_A_BUMP)
        spurs, notches = _stand_out(pooled, tall), _stand_out(-pooled, tall)
        return Outliers(spurs, notches, sigmas, trend, baseline, scatter)

    found = judge(log_density, np.ones(frequency.size, dtype=bool))
    clean = np.asarray(~(found.spurs | found.notches).any(axis=0))
    if clean.all() or clean.sum() < FEWEST_LINES:
        return found
    # Spurs lift the baseline near them, so look again with the first ones bridged.
    return judge(np.where(found.spurs | found.notches, found.baseline, log_density), clean)


def _steepest(log_frequency: Floats, log_density: Floats, knots: NDArray[np.intp]) -> float:
    """The lowest slope over an octave, in the row where it is lowest, beyond any leakage."""
    knots = knots[knots >= _MOST_LEAKY_LINES]
    x, y = log_frequency[knots], _medians_around(log_density, knots, mirrored=False)
    ends = x.searchsorted(x + np.log(2))
    ends = ends[ends < x.size]
    return float(((y[:, ends] - y[:, : ends.size]) / (x[ends] - x[: ends.size])).min(initial=0))


def _harmless_error(log_frequency: Floats, log_density: Floats, knots: NDArray[np.intp]) -> float:
    """The error of a trend that is lost in the lines' scatter, or among the spectrum's bumps."""
    scatter = np.sqrt(line_to_line_variance(log_frequency, log_density))
    ripple = np.sqrt(line_to_line_variance(log_frequency[knots], log_density[:, knots]))
    bumps = ripple - 2 * scatter
    return float(max(max(scatter, _LEAST_SCATTER) / 2, 2 * bumps))


def _median(values: NDArray[np.floating[Any]]) -> Floats:
    """Along the last axis. Sorting is several times faster than `np.median` at these sizes."""
    ordered, count = np.sort(values), values.shape[-1]
    return np.add(ordered[..., count // 2], ordered[..., (count - 1) // 2], dtype=np.float64) / 2


def _medians_around(rows: Floats, lines: NDArray[np.intp], mirrored: bool) -> Floats:
    last = rows.shape[1] - 1
    reach = min(_BASELINE_LINES, rows.shape[1] // 3) // 2
    around = lines[:, None] + np.arange(-reach, reach + 1)
    around = last - np.abs(last - np.abs(around)) if mirrored else np.clip(around, 0, last)
    return _median(np.take(rows.astype(np.float32), around, axis=1))


def _running_median(rows: Floats) -> Floats:
    """Taken at every few lines, and joined by straight lines."""
    count = rows.shape[1]
    step = max(1, min(_BASELINE_LINES, count // 3) // 4)
    lines = np.minimum(np.arange(0, count + step, step), count - 1)
    medians = _medians_around(rows, lines, mirrored=True)
    joined = medians[:, :-1, None] + np.diff(medians)[:, :, None] * (np.arange(step) / step)
    return np.asarray(joined.reshape(len(rows), -1)[:, :count])


def _local_excess(sigmas: Floats) -> Floats | float:
    """How much more than its row each line's neighbourhood scatters, where plainly more.

    A file that was stitched from spans has had fewer averages in some of them.
    """
    blocks = sigmas.shape[1] // _BLOCK_LINES
    if blocks < 3:
        return 1.0
    pieces = np.abs(sigmas[:, : blocks * _BLOCK_LINES]).reshape(len(sigmas), blocks, -1)
    local = _SIGMAS_PER_MEDIAN * _median(pieces).mean(axis=0)
    local[local < _PLAINLY_MORE] = 1.0
    middles = (np.arange(blocks) + 0.5) * _BLOCK_LINES
    return np.asarray(np.interp(np.arange(sigmas.shape[1]), middles, local))


def _pooled(sigmas: Floats) -> Floats:
    pooled = sigmas.sum(axis=0) / np.sqrt(len(sigmas))
    # Rows that share their wiggles, as smoothed or copied ones do, are not independent.
    return np.asarray(pooled / max(1.0, _SIGMAS_PER_MEDIAN * float(_median(np.abs(pooled)))))


def _stand_out(sigmas: Floats, tall: Flags) -> Flags:
    """The last row pools the others, and what stands out there does so in all."""
    rows, lines = np.divmod(np.flatnonzero(sigmas > _SEED_SIGMAS), sigmas.shape[1])
    if not rows.size:
        return np.zeros_like(tall[:-1])
    is_seed = tall[rows, lines] | _is_sharp(sigmas, rows, lines)
    found = _with_skirts(sigmas, rows[is_seed], lines[is_seed])
    return np.asarray(found[:-1] | found[-1])


def _is_sharp(sigmas: Floats, rows: Rows, lines: Rows) -> Flags:
    """A tone falls to half within a window's main lobe, on both sides. A bump does not."""
    beside = lines + np.multiply.outer([-1, 1], np.arange(1, _HALF_LOBE + 1))[:, :, None]
    inside = np.clip(beside, 0, sigmas.shape[1] - 1)
    lowest = np.where(inside == beside, sigmas[rows, inside], 0.0).min(axis=1)
    return np.asarray(lowest.max(axis=0) < sigmas[rows, lines] / 2)


def _with_skirts(sigmas: Floats, rows: Rows, lines: Rows) -> Flags:
    """Each run of raised lines that holds one of these outliers, and a margin on either side.

    A run wider than a window's main lobe has skirts that go on under the scatter, so its margin
    grows with it.
    """
    count = sigmas.shape[1]
    raised = np.zeros((len(sigmas), count + 2 * _WIDEST_MARGIN), bool)  # so that no rows touch
    own = np.s_[:, _WIDEST_MARGIN : _WIDEST_MARGIN + count]
    raised[own] = sigmas > _SKIRT_SIGMAS
    edges = np.flatnonzero(np.diff(raised.ravel())) + 1
    after = edges.searchsorted(rows * raised.shape[1] + lines + _WIDEST_MARGIN, "right")
    first, end = edges[after - 1], edges[after]
    margin = np.clip(end - first - _MAIN_LOBE + 1, 1, _WIDEST_MARGIN)
    opened, closed = (
        np.bincount(at, minlength=raised.size + 1) for at in (first - margin, end + margin)
    )
    return np.asarray((np.cumsum(opened - closed)[:-1] > 0).reshape(raised.shape)[own])


def runs_holding(marked: Flags, seeds: Flags) -> Flags:
    """The runs of neighbouring marked lines, in each row, that hold a seed."""
    run = np.cumsum(np.diff(marked, prepend=False) & marked).reshape(marked.shape)
    return marked & np.isin(run, run[marked & seeds], kind="table")


def harmonic_lines(frequency: Floats, mains: float, lines_wide: float) -> Flags:
    """The lines within `lines_wide` of a harmonic of `mains`, allowing for its wander."""
    harmonic = np.maximum(np.round(frequency / mains), 1) * mains
    wander = np.minimum(_MAINS_TOLERANCE * harmonic, 0.02 * mains)
    return np.asarray(np.abs(frequency - harmonic) <= lines_wide * np.gradient(frequency) + wander)


def mains_evidence(frequency: Floats, found: Outliers, mains: float) -> float:
    """How strongly the low harmonics that belong to this mains frequency alone stand out."""
    harmonics = mains * np.arange(1, 10)
    harmonics = harmonics[(harmonics % 300 != 0) & (harmonics >= frequency[0])]
    harmonics = harmonics[harmonics <= frequency[-1]]
    nearest = np.rint(np.interp(harmonics, frequency, np.arange(frequency.size))).astype(int)
    resolved = np.abs(frequency[nearest] - harmonics) < 5
    nearest = nearest[resolved]
    sigmas = np.abs(found.sigmas[:, nearest]).max(axis=0)
    # Where hum is expected, an outlier counts even if it is too broad for a stray spur.
    marked = (found.spurs | found.notches)[:, nearest].any(axis=0) | (sigmas > _SEED_SIGMAS)
    return float(np.log1p(sigmas)[marked].sum())


def weak_harmonics(frequency: Floats, found: Outliers, mains: float) -> Flags:
    """Harmonics too faint to pass as stray spurs, but raised where hum is known to be."""
    spacing, on_harmonic = np.gradient(frequency), harmonic_lines(frequency, mains, 0.5)
    direction = -1 if found.notches.sum() > found.spurs.sum() else 1
    sigmas = direction * found.sigmas
    raised = (_pooled(sigmas) > _SKIRT_SIGMAS) | (sigmas.max(axis=0) > _MAINS_SIGMAS)
    # With few lines between harmonics the hum lifts the baseline and hides, so they all go.
    order, fine = np.round(frequency / mains), spacing < mains / 5
    close = (np.abs(frequency - order * mains) < mains / 8) & (order <= _MOST_HARMONICS)
    # A grid that starts fine shows how far the hum reaches, so there it stops at twice that.
    last = order[close & (found.spurs | found.notches).any(axis=0)].max(initial=0)
    on_harmonic &= ~(fine[0] & (spacing > mains / 10) & (order > 2 * last))
    suspect = on_harmonic & close & (spacing > mains / 10)
    # Only on a fine grid does a tone spill into the lines beside it.
    spilling = (suspect | (on_harmonic & raised)) & fine
    return np.asarray(suspect | (np.convolve(spilling, np.ones(3), mode="same") > 0))


def count_leaky_lines(frequency: Floats, log_density: Floats, found: Outliers) -> int:
    """How many first lines of a baseband FFT rise more steeply than the noise after them."""
    spacing = frequency[1] - frequency[0]
    candidates = int(np.sum(frequency[:_MOST_LEAKY_LINES] <= 1.01 * _MOST_LEAKY_LINES * spacing))
    if not candidates:
        return 0
    first = slice(_BASELINE_LINES)
    x = np.log(frequency[first])
    spoilt = (found.spurs[:, first] | found.notches[:, first]) & (np.arange(x.size) >= candidates)
    bridged = np.where(spoilt, found.baseline[:, first], log_density[:, first])
    later = x[candidates:] - x[candidates:].mean()
    slopes = -bridged[:, candidates:] @ later / (later @ later)
    flattened = bridged + min(max(float(_median(slopes)), 1.2), 2.0) * x
    for line in range(candidates - 1, -1, -1):
        if line and np.mean(bridged[:, line] - bridged[:, line - 1]) > 0:
            continue  # leakage falls away from DC, so this is a tone
        excess = flattened[:, line] - _median(flattened[:, line + 1 : line + 4])
        sigmas = 3 * np.expm1(excess / 3) / (1.3 * np.maximum(found.scatter, 0.03))
        if sigmas.max() > _SEED_SIGMAS + 1 or sigmas.sum() > 4 * np.sqrt(len(sigmas)):
            return line + 1
    return 0


def far_skirts(frequency: Floats, density: Floats, noise: Floats, spurs: Flags) -> Floats:
    """The sum of the tails at each line of a linear grid. `noise` is the density between spurs.

    A tone that wanders, or one seen through a uniform window, falls only as 1/distance², so that
    no mask is wide enough. Its tail is measured on the masked lines beside it and then counted as
    a known background.
    """
    total = np.zeros(frequency.size)
    excess, reach = density - noise, _FAR.max()
    inner = np.arange(reach, frequency.size - reach)
    wide = inner[spurs[inner - reach] & spurs[inner] & spurs[inner + reach]]
    if not wide.size:
        return total
    peaks = wide[excess[wide] >= excess[wide[:, None] + np.arange(-reach, reach + 1)].max(axis=1)]
    for peak in peaks[np.argsort(-excess[peaks])][:_MOST_TONES]:
        lobe = np.maximum(excess[peak - 1 : peak + 2], 1e-300)
        distance = frequency - lobe @ frequency[peak - 1 : peak + 2] / lobe.sum()
        strength = excess[peak + _BESIDE] * distance[peak + _BESIDE] ** 2
        near, far = strength.reshape(2, -1).mean(axis=1)
        if 0 < _SLOW_TAIL * near < far:
            total += (near + far) / 2 / np.maximum(distance**2, distance[peak + 1] ** 2)
    return total
