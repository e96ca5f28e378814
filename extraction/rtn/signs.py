"""The signs that a record holds steps, which cost far less to find than its traps do."""

import numpy as np

from extraction.core.frozen import Floats
from extraction.rtn.conditioning import block_means

WARM_UP = 8  # samples, before which there is too little to predict from
FEWEST_MEANS = 100
_KEEP = (0.0, 0.5, 0.8, 1 - 1 / 16)  # by each running mean, from one sample to the next
# Gaussian noise passes each of these in about one record in 200.
_LONG_TAILS, _ALL_SIGNS = 6.0, 4.5


def step_signs(error: Floats, height: Floats) -> Floats:
    """Five departures from a Gaussian, each in standard deviations. Both rows have a variance of 1.

    Steps give the errors of prediction long tails, and come down from above and up from below.
    """
    square = error * error
    cubic = error * (square - 3)
    terms = (
        square * (square - 6) + 3,
        cubic,
        cubic * height,
        (square - 1) * height,
        error * height * (height * height - 3),
    )
    # Each sum is judged by its own terms' scatter, which a lone step would swell.
    return np.array([abs(term.sum()) / np.sqrt(term @ term + 1e-300) for term in terms])


def has_steps(samples: Floats) -> bool:
    """Whether they show at some time scale. It does without the compiler, which is slow to load."""
    from scipy import signal  # slow to import

    means = (samples - samples[0]) / (np.ptp(samples) or 1)
    while means.size >= FEWEST_MEANS:
        past = np.array([signal.lfilter([1 - k], [1, -k], means)[WARM_UP:-1] for k in _KEEP])
        past -= past.mean(axis=1, keepdims=True)
        now = means[WARM_UP + 1 :] - means[WARM_UP + 1 :].mean()
        predicted = np.linalg.lstsq(past @ past.T, past @ now)[0] @ past
        error, height = now - predicted, predicted - past[-1]
        if error.std() > 0 < height.std():
            error, height = error / error.std(), height / height.std()
            tails = (np.mean(np.square(error * error)) - 3) * np.sqrt(error.size / 24)
            if tails > _LONG_TAILS or np.linalg.norm(step_signs(error, height)) > _ALL_SIGNS:
                return True
        means = block_means(means, 3)
    return False
