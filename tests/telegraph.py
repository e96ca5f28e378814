"""Time records with known traps. Nothing here is shared with the fit.

Dwells are drawn in continuous time, and the backgrounds are shaped in the frequency domain.
Times are in samples and levels in units of a step of 1.
"""

import numpy as np
from scipy import signal

FINE = 8  # a filter acts on this many points for each sample


def telegraph(rng, times, high, low):
    """1 where the trap is high, at each of `times`."""
    first = int(rng.random() < high / (high + low))
    pairs = int(2 * times[-1] / (high + low)) + 50
    ends = np.cumsum(rng.exponential(np.tile([high, low] if first else [low, high], pairs)))
    return (np.searchsorted(ends, times) + first) % 2


def flicker(rng, count, exponent=1.0):
    """Gaussian noise of rms 1, cut from a longer record so that its ends do not meet."""
    frequency = np.fft.rfftfreq(2 * count)
    frequency[0] = np.inf
    lines = rng.normal(size=count + 1) + 1j * rng.normal(size=count + 1)
    noise = np.fft.irfft(lines * frequency ** (-exponent / 2))[:count]
    return (noise - noise.mean()) / noise.std()


def draw(
    seed, traps, count=100_000, white=0.2, pink=0.0, exponent=1.0, mains=(), low_pass=None, after=0
):
    """`traps` are (step, high, low); `mains` are (cycles a sample, amplitude).

    `low_pass` is a Butterworth filter's (order, corner in cycles a sample), which acts on the
    traps and the white noise. `after` is white noise that is added behind it.
    """
    rng = np.random.default_rng(seed)
    fine = FINE if low_pass else 1
    times = np.arange(count * fine) / fine
    record = white * np.sqrt(fine) * rng.normal(size=times.size)
    for step, high, low in traps:
        record += step * telegraph(rng, times, high, low)
    if low_pass:
        sections = signal.butter(*low_pass, fs=fine, output="sos")
        settled = signal.sosfilt_zi(sections) * record[:fine].mean()
        record = signal.sosfilt(sections, record, zi=settled)[0][::fine]
    if pink:
        record += pink * flicker(rng, count, exponent)
    for frequency, amplitude in mains:
        record += amplitude * np.sin(2 * np.pi * (frequency * np.arange(count) + rng.random()))
    return record + after * rng.normal(size=count) if after else record


def amperes(seed, traps, count=10_000, level=2e-17, white=5e-9, rate=50e3):
    """A record in which `traps`, with steps in amperes, ride on a density of `level` / f."""
    rng = np.random.default_rng(seed)
    frequency = np.fft.rfftfreq(2 * count, 1 / rate)
    frequency[0] = np.inf
    lines = np.fft.rfft(rng.normal(size=2 * count)) * np.sqrt(level / frequency * rate / 2)
    record = np.fft.irfft(lines)[:count] + white * rng.normal(size=count)
    for step, high, low in traps:
        record += step * telegraph(rng, np.arange(count), high, low)
    return record


def write_sweep(folder, depth, polarity=1, gates=(0.6, 0.68, 0.76), count=5000):
    """Files at 10 kHz of a 20 nA trap that lies `depth` of the way through the oxide, at 300 K."""
    folder.mkdir()
    for index, gate in enumerate(gates):
        ratio = np.exp(-depth * (gate - np.mean(gates)) / 0.025852)
        amps = polarity * (1e-6 + 20e-9 * draw(index, [(1, 20 * ratio, 20)], count, pink=0.2))
        head = f"# origin: simulated\n# Vg: {polarity * gate}\ntime (s),Id (A)"
        rows = np.column_stack([np.arange(count) / 1e4, amps])
        np.savetxt(folder / f"bias{index + 1}.csv", rows, "%.7g", ",", header=head, comments="")
    return folder
