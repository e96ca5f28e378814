"""The traps in a record that is about to be fitted as 1/f noise, and the noise under them."""

import numpy as np

from extraction.core.errors import Notice
from extraction.core.frozen import Floats
from extraction.core.quantities import format_quantity
from extraction.core.remedies import Remedy, advise
from extraction.core.sweep import Lorentzian, Switching
from extraction.rtn.conditioning import block_means, filter_edge, find_hum
from extraction.rtn.result import (
    FEWEST_SAMPLES,
    MOST_TRAPS,
    RecordFit,
    TelegraphRecord,
    TelegraphTrap,
)
from extraction.rtn.signs import has_steps

_MOST_SAMPLES = 1 << 19


def find_switching(
    samples: Floats, rate: float, unit: str, most_traps: int = MOST_TRAPS
) -> RecordFit | None:
    """The fit of the record's start; or, if only that shows a trap, of the whole in block means."""
    size = -(-samples.size // _MOST_SAMPLES)
    for part, step in [(samples[:_MOST_SAMPLES], 1), (block_means(samples, size), size)][:size]:
        # Hum is not Gaussian either, but to take it out costs more than a first look.
        if (
            part.size >= FEWEST_SAMPLES
            and has_steps(part)
            and has_steps(part - find_hum(part).wave)
        ):
            from extraction.rtn.record_fit import fit_record  # numba is slow to import

            fit = fit_record(TelegraphRecord(part, rate / step, unit), most_traps)
            if fit.traps:
                return fit
    return None


def telegraph_notice(subject: str, fit: RecordFit) -> Notice:
    trap = fit.traps[0]
    step = format_quantity(trap.step.value, fit.record.unit, 2)
    dwell = format_quantity((trap.tau_high.value + trap.tau_low.value) / 2, "s", 2)
    statement = f"{subject} holds telegraph noise, with a step of {step} every {dwell} or so."
    return Notice("telegraph_noise", advise(statement, Remedy("Measure its traps", "rtn")))


def segments(count: int, length: int) -> int:
    """How many of that `length` lie in `count` samples, if they overlap by half."""
    return (count - length) // (length - length // 2) + 1


def switching_of(
    fit: RecordFit, samples: Floats, rate: float, segment: int, lines: slice
) -> Switching | None:
    """Of the `lines` of Welch's spectrum, the part that is not coherent with the traps' levels.

    Unlike a subtraction of the levels, this allows for any filter that shaped the steps.
    """
    from scipy import signal  # slow to import

    levels = np.repeat(fit.levels[fit.drawn], round(fit.interval * rate))
    averages, of_whole = (segments(count, segment) for count in (levels.size, samples.size))
    samples = samples[: levels.size]
    if averages < 3:
        return None
    own, of_levels, cross = (
        signal.csd(one, other, rate, "hann", segment, segment // 2)[1][lines]
        for one, other in ((samples, samples), (levels, levels), (samples, levels))
    )
    coherent = np.abs(cross) ** 2 / np.maximum(of_levels.real, 1e-300)
    # The gain that is fitted at each line takes one of its averages.
    rest = np.maximum(own.real - coherent, 0.0) * (averages / (averages - 1))
    # An unclear path takes in some of the slow background, which flattens what is left.
    doubt = 1 - min(trap.clarity for trap in fit.traps)
    bandwidth = filter_edge(samples[:_MOST_SAMPLES]) * rate
    traps = tuple(map(_lorentzian, fit.traps))
    return Switching(traps, rest, (averages - 1) / of_whole, doubt, bandwidth)


def _lorentzian(trap: TelegraphTrap) -> Lorentzian:
    """The corner is a sum of two rates, whose errors are taken as independent."""
    errors = (np.log(tau.high / tau.value) / tau.value for tau in (trap.tau_high, trap.tau_low))
    reach = np.hypot(*errors) / (2 * np.pi * trap.corner)
    return Lorentzian(float(trap.density(0.0)), trap.corner, float(np.exp(reach)))
