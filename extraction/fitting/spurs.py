"""Find the lines that are not noise: spurs, notches, mains hum and leakage from DC.

No noise model is assumed. The functions take all the spectra that share a frequency grid, one
per row, because interference too weak to see at one bias shows when they are pooled.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from extraction.frozen import Flags, Floats

FEWEST_LINES = 16
_BASELINE_LINES = 31
_SEED_SIGMAS = 4.7  # one false spur in 400,000 lines
_SKIRT_SIGMAS = 2.0
_MAINS_SIGMAS = 3.5
_MAINS_TOLERANCE = 0.004
_LEAST_SCATTER = 0.01
_MOST_LEAKY_LINES = 5


@dataclass(frozen=True, eq=False)
class Outliers:
    spurs: Flags
    notches: Flags
    sigmas: Floats  # each line's distance from its neighbours
    trend: Floats  # a smooth curve through ln(density)
    scatter: Floats  # of ln(density), one per row


def find_outliers(frequency: Floats, log_density: Floats, least_scatter: Floats) -> Outliers:
    """`least_scatter` is each row's relative scatter as far as it is known beforehand."""
    log_frequency = np.log(frequency)
    span = log_frequency[-1] - log_frequency[0]
    basis = np.vander((log_frequency - log_frequency.mean()) / span, 5)
    # Equal weight per decade, or the first lines of a linear grid would not count.
    weighted = basis.T * np.sqrt(np.gradient(log_frequency))
    to_trend = np.linalg.solve(weighted @ basis, weighted)

    def judge(smooth: Floats, filled: Floats, clean: Flags) -> Outliers:
        trend = (smooth @ to_trend.T) @ basis.T
        baseline = trend + _running_median(filled - trend, "mirror")
        # The cube root of a Gamma variable is very nearly normal.
        excess = 3 * np.expm1((log_density - baseline) / 3)
        scatter = 1.4826 * np.median(np.abs(excess[:, clean]), axis=1)
        scatter = np.maximum(scatter, np.maximum(least_scatter, _LEAST_SCATTER))
        sigmas = excess / scatter[:, None]
        return Outliers(_stand_out(sigmas), _stand_out(-sigmas), sigmas, trend, scatter)

    everywhere = np.ones(frequency.size, dtype=bool)
    found = judge(_running_median(log_density, "nearest"), log_density, everywhere)
    clean = ~(found.spurs | found.notches).any(axis=0)
    if clean.all() or clean.sum() < FEWEST_LINES:
        return found
    # Spurs lift the baseline near them, so look again with the first ones bridged.
    filled = np.array(
        [np.interp(log_frequency, log_frequency[clean], row[clean]) for row in log_density]
    )
    return judge(filled, filled, clean)


def _running_median(rows: Floats, edges: str) -> Floats:
    size = min(_BASELINE_LINES, rows.shape[1] // 3 | 1)
    # Row by row: only the one-dimensional filter has scipy's fast algorithm.
    return np.array([median_filter(row, size, mode=edges) for row in rows])  # type: ignore[call-overload]


def _pooled(sigmas: Floats) -> Floats:
    pooled = sigmas.sum(axis=0) / np.sqrt(len(sigmas))
    # Rows that share their wiggles, as smoothed or copied ones do, are not independent.
    return np.asarray(pooled / max(1.0, 1.4826 * float(np.median(np.abs(pooled)))))


def _stand_out(sigmas: Floats) -> Flags:
    found = _with_skirts(np.vstack([sigmas, _pooled(sigmas)]))
    return np.asarray(found[:-1] | found[-1])


def _with_skirts(sigmas: Floats) -> Flags:
    """Each run of raised lines that holds a clear outlier, and a line more on either side."""
    seeds = sigmas > _SEED_SIGMAS
    if not seeds.any():
        return seeds
    raised = sigmas > _SKIRT_SIGMAS
    starts = raised.copy()
    starts[:, 1:] &= ~raised[:, :-1]
    run = np.cumsum(starts).reshape(raised.shape)
    seeded = np.zeros(run[-1, -1] + 1, dtype=bool)
    seeded[run[seeds]] = True
    core = raised & seeded[run]
    found = core.copy()
    found[:, 1:] |= core[:, :-1]
    found[:, :-1] |= core[:, 1:]
    return np.asarray(found)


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
    marked = (found.spurs | found.notches)[:, nearest].any(axis=0)
    return float(np.log1p(np.abs(found.sigmas[:, nearest]).max(axis=0))[marked].sum())


def weak_harmonics(frequency: Floats, found: Outliers, mains: float) -> Flags:
    """Harmonics too faint to pass as stray spurs, but raised where hum is known to be."""
    on_harmonic = harmonic_lines(frequency, mains, 0.5) & (np.gradient(frequency) < mains / 5)
    direction = -1 if found.notches.sum() > found.spurs.sum() else 1
    sigmas = direction * found.sigmas
    raised = on_harmonic & (
        (_pooled(sigmas) > _SKIRT_SIGMAS) | (sigmas.max(axis=0) > _MAINS_SIGMAS)
    )
    return np.asarray(np.convolve(raised, np.ones(3), mode="same") > 0)


def count_leaky_lines(frequency: Floats, log_density: Floats, scatter: Floats) -> int:
    """How many first lines of a baseband FFT rise more steeply than the noise after them."""
    spacing = frequency[1] - frequency[0]
    candidates = int(np.sum(frequency[:_MOST_LEAKY_LINES] <= 1.01 * _MOST_LEAKY_LINES * spacing))
    if not np.allclose(np.diff(frequency[:FEWEST_LINES]), spacing, rtol=0.01) or not candidates:
        return 0
    x = np.log(frequency[:FEWEST_LINES])
    later = x[candidates:] - x[candidates:].mean()
    slopes = -log_density[:, candidates:FEWEST_LINES] @ later / (later @ later)
    flattened = log_density[:, :FEWEST_LINES] + max(float(np.median(slopes)), 1.2) * x
    for line in range(candidates - 1, -1, -1):
        excess = flattened[:, line] - np.median(flattened[:, line + 1 : line + 4], axis=1)
        sigmas = 3 * np.expm1(excess / 3) / (1.3 * np.maximum(scatter, 0.03))
        if sigmas.max() > _SEED_SIGMAS + 1 or sigmas.sum() > 4 * np.sqrt(len(sigmas)):
            return line + 1
    return 0
