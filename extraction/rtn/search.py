"""How many traps a record holds: they are added one at a time, while each earns its place.

The background may have any smooth spectrum, so a bump in the spectrum proves nothing. The evidence
for a trap is that the record is not Gaussian in the way that steps between two levels make it.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from extraction.core.frozen import Floats
from extraction.rtn import markov
from extraction.rtn.conditioning import Hum, block_means, find_hum
from extraction.rtn.markov import NOISE, OFFSET, ChainFit, Decoding, TrapModel
from extraction.rtn.recursion import MEANS, States, predictions
from extraction.rtn.signs import FEWEST_MEANS, WARM_UP, step_signs

_SCALE_RATIO = 4
# Standard deviations from a Gaussian: for a first trap, for a further one, and for a long search.
_WORTH_A_LOOK, _SUSPICIOUS, _PLAIN = 2.5, 3.3, 4.5
_MOST_TRIES, _ROUNDS = 3, 4
_STRETCH, _STRETCH_CYCLES, _GROWTH = 4096, 40, 32
_BEYOND_DOUBT = 20  # times the gain that a trap needs
_LEAST_CLARITY = 0.3
_MERGING_LOSS = 0.6  # for each switch of no clarity; false traps were seen to gain up to 0.4
_OVERSHOOT = 0.08  # of the step
_FEW_STEPS = 5  # of the optimiser on a long stretch, while the number of traps is open
_DELAYS, _LEAST_LAG = (0.5, 2.0, 8.0), 0.1
_EDGE_GAIN = 6.0  # in log likelihood: one record in two thousand by chance


class Decoded(NamedTuple):
    fit: ChainFit
    decoding: Decoding


class FoundTraps(NamedTuple):
    """`size` samples were averaged for each of those that `hum` and `traps` describe."""

    size: int
    hum: Hum
    traps: Decoded | None
    has_more: bool  # whether steps remain that the traps do not explain


def find_traps(samples: Floats, size: int, most: int) -> FoundTraps:
    """In means of `size` samples, or of more if a trap shows only in those."""
    means = block_means(samples, size)
    hum = find_hum(means)
    clean, found, coarser = means - hum.wave, None, list[int]()
    for scale, candidate in _candidates(clean, _WORTH_A_LOOK):
        if found := _with_trap(clean, None, candidate, is_averaged=size > 1):
            break
        coarser += [scale] * (scale > 1)
    if found is None:
        # A filter that acts on the noise as well leaves no mark on the spectrum's slope.
        if coarser:
            return find_traps(samples, size * max(2, min(coarser) // 2), most)
        return FoundTraps(size, hum, None, False)
    # A large trap hides weak hum, and disturbs the measure of strong hum.
    earlier, hum = hum, find_hum(found.decoding.background + hum.wave)
    if hum.frequencies or earlier.frequencies:
        clean = means - hum.wave
        found = _decoded(clean, markov.maximise(clean, found.fit.model, _FEW_STEPS))
    while True:
        clean, found = _without_ringing(clean, found)
        model, better = found.fit.model, None
        candidates = (one for _, one in _candidates(found.decoding.background, _SUSPICIOUS))
        if _is_fleeting(model):  # one such trap stands for all the glitches
            candidates = (one for one in candidates if not _is_fleeting(one))
        if len(model.traps) < most:
            better = next(filter(None, (_with_trap(clean, found, c) for c in candidates)), None)
        if better is None:
            break
        found = better
    has_more = next(candidates, None) is not None
    if markov.remaining_gain(found.fit) > markov.ONE_STEP:
        found = _decoded(clean, markov.maximise(clean, model, 3 * _FEW_STEPS))
    return FoundTraps(size, hum, found, has_more)


def _decoded(samples: Floats, fit: ChainFit) -> Decoded:
    return Decoded(fit, markov.decode(samples, fit.model))


def _is_fleeting(model: TrapModel) -> bool:
    return bool(model.chances.max() > 0.5)


def _without_ringing(samples: Floats, found: Decoded) -> tuple[Floats, Decoded]:
    """Noise is added until a filter's overshoot, which the model lacks, is lost in it."""
    model = found.fit.model
    wanted = _OVERSHOOT * model.steps.max() / max(1, 2 * model.settling)
    if not model.has_slow_edges or model.noise > 0.8 * wanted:
        return samples, found
    random = np.random.default_rng(len(model.traps))
    samples = random.normal(samples, np.sqrt(wanted**2 - model.noise**2))
    values = markov.of_path(samples, found.decoding.drawn, model.steps).values
    values[markov.LAG :] = model.values[markov.LAG :]
    start = TrapModel(values, True)
    fit = markov.maximise(_stretch(samples, _first_length(start)), start)
    return samples, _decoded(samples, _refined(samples, fit))


def switches(states: States, trap: int) -> np.ndarray:
    """The first sample of each of a trap's dwells, but for the first dwell."""
    return np.flatnonzero((states[1:] ^ states[:-1]) & (1 << trap)) + 1


def _penalty(count: int) -> float:
    """What a trap's three values must add to the log likelihood, by Schwarz's criterion."""
    return 1.5 * float(np.log(count))


def _merging_loss(found: Decoded) -> float:
    """The log likelihood that any further states win back, whether or not they are a trap's.

    Paths that merge forget where an unclear switch lay. That loss grows as the record does, and so
    would outgrow `_penalty`.
    """
    _, drawn, _, clarity = found.decoding
    counts = np.array([switches(drawn, trap).size for trap in range(clarity.size)])
    return _MERGING_LOSS * float(counts @ (1 - clarity))


def _candidates(background: Floats, least: float) -> Iterator[tuple[int, TrapModel]]:
    """The time scales at which `background` is least Gaussian, each with a model of one trap."""
    scales, size, means = [], 1, background - background.mean()
    while means.size >= FEWEST_MEANS:
        _, errors, predicted = markov.predict(means)
        scales.append((_departure(errors, predicted), size, means, errors))
        size, means = size * _SCALE_RATIO, block_means(means, _SCALE_RATIO)
    scales.sort(key=lambda scale: -scale[0])
    for departure, size, means, errors in scales[:_MOST_TRIES]:
        if departure < least:
            return
        length, longest = _STRETCH, min(means.size, _STRETCH * (16 if departure > _PLAIN else 1))
        while True:
            part = _liveliest(errors, length)
            fit, gain = _single_trap(means[part])
            # Weak evidence in a stretch may be ample in the whole record.
            if gain > _penalty(means.size) or length >= longest:
                break
            length *= 4
        if gain > _penalty(means.size) * (0.5 if _STRETCH < length < means.size else 1):
            decoding = markov.decode(means[part], fit.model)
            if decoding.clarity[0] > _LEAST_CLARITY:
                fine = background[part.start * size : part.stop * size]
                yield size, markov.of_path(fine, np.repeat(decoding.drawn, size), fit.model.steps)


def _departure(errors: Floats, predicted: Floats) -> float:
    """How far the record is from Gaussian, in standard deviations, by the worst of six tests."""
    recent = np.zeros(MEANS)
    recent[4] = 1
    height = predicted - predictions(predicted, recent)
    if not errors.std() > 0 < height.std():
        return 0.0
    error, height = (row[WARM_UP:] / row.std() for row in (errors, height))
    lone = np.sqrt(max(np.abs(error).max() ** 2 - 2 * np.log(error.size), 0))
    return float(max(*step_signs(error, height), lone))


def _liveliest(errors: Floats, length: int) -> slice:
    """The stretch with the largest errors, since a trap may switch only now and then."""
    if errors.size <= length:
        return slice(0, errors.size)
    power = np.convolve(block_means(np.square(errors * errors), length // 4), np.ones(4), "valid")
    start = int(power.argmax()) * (length // 4)
    return slice(start, start + length)


def _single_trap(samples: Floats) -> tuple[ChainFit, float]:
    """The better of two fits, and its gain over no trap."""
    plain = TrapModel.of_background(samples)
    errors = markov.predict(samples - samples.mean())[1]
    # Rare steps that stand clear of the noise show as the largest errors.
    largest = np.sort(np.abs(errors))
    edges = largest[largest > 0.6 * largest[-1 - largest.size // 2000]]
    odds = special.logit(min(edges.size / errors.size, 0.3))
    by_edges = plain.with_traps(np.array([np.log(np.median(edges)), odds, odds]))
    by_edges.values[NOISE] = np.log(np.median(largest) / 0.675 + 1e-3 * largest[-1])
    by_edges.values[OFFSET] -= by_edges.steps[0] / 2
    # Frequent or buried steps show as two levels about the slow drift.
    slow = np.zeros(MEANS)
    slow[5] = 1
    swing = samples - predictions(samples, slow)
    by_levels = markov.of_path(samples, (swing > 0).astype(np.uint8), np.array([2 * swing.std()]))
    starts = [markov.settle(samples, start, _ROUNDS) for start in (by_edges, by_levels)]
    best = markov.maximise(samples, _likeliest(samples, starts), _FEW_STEPS)
    return best, best.log_likelihood - markov.without_traps(samples)


def _with_trap(
    samples: Floats, before: Decoded | None, candidate: TrapModel, is_averaged: bool = False
) -> Decoded | None:
    """`before` with the candidate's trap, all fitted together, if that trap proves real."""
    starts = list(_joined(before.fit.model, candidate)) if before else [candidate]
    part = _stretch(samples, _first_length(starts[0]))
    if starts[0].has_slow_edges:
        nearer = [markov.maximise(part, start, _FEW_STEPS).model for start in starts]
    else:
        nearer = [markov.settle(part, start, _ROUNDS * len(start.traps)) for start in starts]
    fit = markov.maximise(part, _likeliest(part, nearer))
    if is_averaged or _seems_slow(fit):
        fit = _with_edges(part, fit, starts[0])
    fit = _refined(samples, fit)
    without = before.fit.log_likelihood if before else markov.without_traps(samples)
    needed = _penalty(samples.size) + (_merging_loss(before) if before else 0.0)
    if 1 < (fit.log_likelihood - without) / needed < _BEYOND_DOUBT:
        # The gain may be only that of a further search, which the simpler model deserves too.
        simpler = markov.settle(samples, fit.model.with_traps(fit.model.traps[:-1]), 1)
        rivals = [simpler, *([before.fit.model] if before else [])]
        without = _best(markov.maximise(samples, rival) for rival in rivals).log_likelihood
    if fit.log_likelihood - without < needed:
        return None
    decoding = markov.decode(samples, fit.model)
    is_real = decoding.clarity.min() > _LEAST_CLARITY and _are_independent(fit.model, decoding.best)
    return Decoded(fit, decoding) if is_real else None


def _joined(known: TrapModel, candidate: TrapModel) -> Iterator[TrapModel]:
    """Starts for the joint fit. A known trap may have stood for two, with a step between theirs."""
    values = candidate.values.copy()
    values[OFFSET] += known.values[OFFSET]
    values[markov.EDGE] = known.values[markov.EDGE]
    model = TrapModel(values, known.has_slow_edges)
    yield model.with_traps(np.vstack([known.traps, candidate.traps]))
    for step, trap in zip(known.steps, known.traps, strict=True):
        if candidate.steps[0] > step / 4:
            larger = [np.log(step + candidate.steps[0]), *trap[1:] - 1]
            yield model.with_traps(np.vstack([known.traps, larger]))


def _best(fits: Iterable[ChainFit]) -> ChainFit:
    return max(fits, key=lambda fit: fit.log_likelihood)


def _likeliest(samples: Floats, models: list[TrapModel]) -> TrapModel:
    return _best(markov.evaluate(samples, m) for m in models).model if models[1:] else models[0]


def _first_length(model: TrapModel) -> int:
    return max(2 * _STRETCH, int(_STRETCH_CYCLES * (1 / model.chances).sum(axis=1).max()))


def _stretch(samples: Floats, length: int) -> Floats:
    return samples if 2 * length > samples.size else samples[:length]


def _seems_slow(fit: ChainFit) -> bool:
    """Whether edges that are taken as sharp would gain from a lag."""
    lagging = markov.remaining_gain(fit, np.arange(fit.model.values.size) != OFFSET)
    return not fit.model.has_slow_edges and lagging > markov.remaining_gain(fit) + _EDGE_GAIN


def _with_edges(samples: Floats, fit: ChainFit, *others: TrapModel) -> ChainFit:
    """`fit`, with slow edges if they prove likelier. `others` are further starts."""
    part = _stretch(samples, _first_length(fit.model))
    # Taken as sharp, a slow edge gives its steepest part as the step, which may be its second.
    paths = [(model, markov.decode(part, model).best) for model in (fit.model, *others)]
    paths += [(model, np.append(path[1:], path[-1])) for model, path in paths]
    starts = [
        _likeliest(part, [markov.behind_filter(part, *pair, delay) for pair in paths])
        for delay in _DELAYS
    ]
    slow = _best(markov.maximise(part, start, _FEW_STEPS) for start in starts)
    slow = markov.follow_valley(part, slow)
    slow = slow if part is samples else markov.maximise(samples, slow.model, _FEW_STEPS)
    is_better = slow.log_likelihood > fit.log_likelihood + _EDGE_GAIN
    return slow if is_better and slow.model.values[markov.LAG] > _LEAST_LAG else fit


def _refined(samples: Floats, fit: ChainFit) -> ChainFit:
    """From the fit of the record's start to that of the whole, by way of ever longer stretches."""
    while fit.length < samples.size:
        part = _stretch(samples, fit.length * _GROWTH)
        start = fit.model if fit.model.has_slow_edges else markov.settle(part, fit.model, 1)
        fit = markov.maximise(part, start, _FEW_STEPS)
        if start.has_slow_edges and markov.remaining_gain(fit) > markov.ONE_STEP:
            fit = markov.follow_valley(part, fit)
        fit = _with_edges(part, fit) if _seems_slow(fit) else fit
    return fit


def _are_independent(model: TrapModel, states: States) -> bool:
    """Whether each trap switches, and by itself. What follows another's edges is their ringing."""
    reach = 2 + int(4 * model.settling)
    larger = np.zeros(states.size, bool)
    for trap in np.argsort(-model.steps):
        own = switches(states, trap)
        if not own.size or own[-1] < WARM_UP or larger[own].mean() > (1 + larger.mean()) / 2:
            return False
        for shift in range(-reach, reach + 1):
            larger[np.clip(own + shift, 0, states.size - 1)] = True
    return True
