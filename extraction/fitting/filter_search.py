"""A start for the fit of a low-pass filter that has a floor behind it.

A plain power law takes such a roll-off for its slope, so no small step leads from it to the filter.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.special import expit

from extraction.core.frozen import Floats
from extraction.fitting.likelihood import Prior, Solution, solution_at
from extraction.fitting.per_bias_fit import FREE

_SLOPES = (0.8, 1.0, 1.2, 1.6, 2.0)
_ORDERS = (2.0, 4.0, 8.0)
_MOST_WEIGHT = 400.0  # so coarse a grid is right to 5 % at best
_FAINT = 0.03  # a level that starts lower has too little effect for the fit to move it
# The flicker noise, with or without the white noise before the filter and the floor behind it.
_TERMS = np.array([(1, *others) for others in product((0, 1), repeat=2)], dtype=float)


def start_behind_low_pass(plain: Solution, log_corners: Floats) -> tuple[Solution, float, float]:
    """`plain` with a floor and new levels, and the order and ln(corner) of the filter to add.

    They are the best of a grid, at whose nodes each bias's levels are linear least squares.
    """
    bins, old = plain.residuals.bins, plain.prior
    grid = np.array(list(product(_SLOPES, _ORDERS, log_corners)))
    slopes, orders, corners = grid.T[:, :, None, None]
    root = np.sqrt(np.minimum(bins.weight, _MOST_WEIGHT))
    flat, below = root / bins.density, corners - bins.log_frequency
    passed = flat * expit(orders * below)
    terms = np.stack(np.broadcast_arrays(passed * np.exp(slopes * below), passed, flat), axis=2)
    levels, misfits = _least_squares(terms, root - bins.background * passed)
    best = misfits.sum(axis=1).argmin()
    (slope, order, corner), (at_corner, white, floor) = grid[best], levels[best].T

    lowest = _FAINT * bins.density.min(axis=1)
    at_corner = np.maximum(at_corner, _FAINT * white + lowest)
    centre = [
        np.log(at_corner) + slope * (corner - old.shape.log_pivot),
        np.full(white.size, slope),
        np.log(np.maximum(white, _FAINT * at_corner) + old.shape.slack),
        np.log(np.maximum(floor, lowest)),
    ]
    prior = Prior(
        replace(old.shape, has_floor=True),
        np.column_stack(centre),
        np.pad(old.design, ((0, 0), (0, 1), (0, 0))),
        np.pad(old.spread, ((0, 0), (0, 1)), constant_values=FREE),
    )
    start = solution_at(bins, prior, np.zeros_like(plain.shared), np.zeros_like(prior.centre))
    return start, float(order), float(corner)


def _least_squares(terms: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """The sizes, none negative, of `terms` [node, bias, term, bin], and the squared misfits.

    scipy's `nnls` takes one problem a call, and there are thousands.
    """
    norms = np.linalg.norm(terms, axis=3)
    terms = terms / norms[..., None]
    gram, pull = terms @ terms.swapaxes(2, 3), terms @ wanted[..., None]
    chosen = _TERMS[:, None, None, :, None]
    matrices = gram * chosen * chosen.swapaxes(3, 4) + np.eye(3) * (1 + 1e-9 - chosen)
    sizes = np.linalg.solve(matrices, pull * chosen)[..., 0]
    gains = np.where((sizes >= 0).all(axis=3), np.sum(sizes * pull[..., 0], axis=3), 0.0)
    sizes = np.take_along_axis(sizes, gains.argmax(axis=0)[None, :, :, None], axis=0)[0]
    return np.maximum(sizes, 0.0) / norms, np.sum(wanted**2, axis=2) - gains.max(axis=0)
