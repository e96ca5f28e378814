"""How well and how fast `rtn` recovers drawn traps, with hmmlearn run beside it."""

import argparse
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from hmmlearn.hmm import GaussianHMM
from threadpoolctl import threadpool_limits

from extraction import ImportMapping, analyse, fit_rtn
from tests.telegraph import amperes, draw

ONE = [(1, 100, 50)]
FLICKER = {"white": 0.2, "pink": 0.3}
# The traps, what is added to them, and this case's share of --records. Times are in samples.
CASES = {
    "White 0.2, 1/f 0.3": (ONE, FLICKER, 1),
    "White 0.2": (ONE, {}, 0.2),
    "White 1": (ONE, {"white": 1}, 0.2),
    "White 0.2, 1/f 0.6": (ONE, {"pink": 0.6}, 0.2),
    "White 0.2, 1/f 0.3, mains 1": (ONE, FLICKER | {"mains": [(0.005, 1), (0.015, 0.3)]}, 0.2),
    "Dwells of 4 and 2 samples": ([(1, 4, 2)], {}, 0.2),
    "About 20 cycles, 1/f 0.3": ([(1, 3000, 2000)], FLICKER, 0.3),
    "One pole at 0.02 of the rate": (ONE, {"low_pass": (1, 0.02), "after": 0.02}, 0.1),
    "Four poles at 0.05 of the rate": (ONE, {"low_pass": (4, 0.05), "after": 0.02}, 0.1),
    "Steps 1 and 0.5, 1/f 0.1": ([(1, 300, 200), (0.5, 40, 60)], {"white": 0.1, "pink": 0.1}, 0.1),
    "Steps 1 and 0.8, 1/f 0.2": ([*ONE, (0.8, 70, 120)], {"pink": 0.2}, 0.1),
    "Steps 1, 0.55 and 0.3": (
        [(1, 500, 300), (0.55, 100, 150), (0.3, 30, 20)],
        {"white": 0.08, "pink": 0.05},
        0.04,
    ),
}
FEW = [(30e-9, 52, 84)]
UNDER_TRAPS = {
    "No trap": ([], {}, 4),
    "A step of 30 nA": (FEW, {}, 4),
    "Both noises ten times weaker in rms": (FEW, {"level": 2e-19, "white": 5e-10}, 1),
    "Dwells of 5 and 8 samples, 5e-18/f": ([(30e-9, 5, 8)], {"level": 5e-18}, 1),
    "Dwells of 1,000 and 1,500 in 30,000 samples": ([(30e-9, 1000, 1500)], {"count": 30_000}, 1),
    "Steps of 30 and 15 nA, 2e-18/f, white 2 nA": (
        [*FEW, (15e-9, 300, 200)],
        {"level": 2e-18, "white": 2e-9},
        1,
    ),
    "White 15 nA, 50,000 samples": (FEW, {"white": 15e-9, "count": 50_000}, 1),
    "A step of 20 nA": ([(20e-9, 52, 84)], {}, 1),
}


def ours(record):
    return fit_rtn(100 + record, 1.0).traps


def hmmlearn(record):
    """The mean times high and low, from the transition matrix of a two-state Gaussian model."""
    standard = ((record - record.mean()) / record.std())[:, None]
    model = GaussianHMM(2, "tied", n_iter=100, init_params="stc", random_state=0)
    model.means_ = np.percentile(standard, [20, 80])[:, None]
    model.fit(standard)
    low, high = np.argsort(model.means_[:, 0])
    leaving = np.array([model.transmat_[high, low], model.transmat_[low, high]])
    return leaving.sum() / -np.log1p(-leaving.sum()) / leaving


def timed(function, record):
    start = time.process_time()
    return function(record), time.process_time() - start


def accuracy(records, first):
    print(
        "| Case | Right count | Dwell error | Bias | Step error | Covered: dwells, steps |", end=""
    )
    print(" hmmlearn's dwell error | Its bias | Our time over its |\n" + "|---" * 9 + "|")
    for number, (name, (traps, noise, share)) in list(enumerate(CASES.items()))[first - 1 :]:
        count, errors, covered, theirs, times = max(1, round(share * records)), [], [], [], []
        for seed in range(count):
            record = draw([number, seed], traps, **noise)
            found, seconds = timed(ours, record)
            if len(traps) == 1 and seed < max(2, count // 5):
                dwells, their_seconds = timed(hmmlearn, record)
                theirs.append(dwells / traps[0][1:] - 1)
                times.append((seconds, their_seconds))
            for trap, truth in zip(found, traps, strict=True) if len(found) == len(traps) else ():
                pairs = list(zip((trap.step, trap.tau_high, trap.tau_low), truth, strict=True))
                errors.append([one.value / true - 1 for one, true in pairs])
                covered.append([one.low <= true <= one.high for one, true in pairs])
        errors, covered = np.reshape(errors, (-1, 3)), np.reshape(covered, (-1, 3))
        cells = [
            name,
            f"{len(errors) // len(traps)} of {count}",
            f"{np.abs(errors[:, 1:]).mean():.1%}",
            f"{errors[:, 1:].mean():+.1%}",
            f"{np.abs(errors[:, 0]).mean():.1%}",
            f"{covered[:, 1:].mean():.0%}, {covered[:, 0].mean():.0%}",
            f"{np.abs(theirs).mean():.1%}" if theirs else "",
            f"{np.mean(theirs):+.1%}" if theirs else "",
            f"{np.divide(*np.sum(times, axis=0)):.2f}" if theirs else "",
        ]
        print("| " + " | ".join(cells).replace("%", " %") + " |", flush=True)


def under_traps(records):
    """`fit` on short records in amperes, and `rtn`'s dwell times in the same records."""
    print("| Case | Trap found | EF | Level | Covered: EF, level | Dwell bias | Covered: dwells |")
    print("|---" * 7 + "|")
    for number, (name, (traps, options, share)) in enumerate(UNDER_TRAPS.items()):
        count, true = max(1, round(share * records)), options.get("level", 2e-17)
        laws, dwells, with_trap = [], [], 0
        for seed in range(count):
            record = amperes([number, seed], traps, **options)
            result = fit_record(record)
            with_trap += (is_found := bool(result.sweep.points[0].switching))
            if traps and not is_found:
                continue
            ef, level = result.parameters["EF"], result.level
            held = ef.low < 1 < ef.high, level.low < true < level.high
            laws.append([ef.value, 10 * np.log10(level.value / true), *held])
            found = ours(record * 1e8) if traps else ()
            for trap, truth in zip(found, traps, strict=True) if len(found) == len(traps) else ():
                for one, tau in zip((trap.tau_high, trap.tau_low), truth[1:], strict=True):
                    dwells.append([one.value / tau - 1, one.low < tau < one.high])
        mean, spread = np.mean(laws, axis=0), np.std(laws, axis=0)
        cells = [
            name,
            f"{with_trap} of {count}",
            f"{mean[0]:.2f} ± {spread[0]:.2f}",
            f"{mean[1]:+.1f} ± {spread[1]:.1f} dB",
            f"{mean[2]:.0%}, {mean[3]:.0%}",
            *("{:+.1%}|{:.0%}".format(*np.mean(dwells, axis=0)) if dwells else "|").split("|"),
        ]
        print("| " + " | ".join(cells).replace("%", " %") + " |", flush=True)


def fit_record(record):
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "record.npy"), record)
        settings, mapping = {"sample_rate": 50e3, "Id": 1e-5}, ImportMapping(units={"noise": "A"})
        return analyse(path, device="nmos", settings=settings, mapping=mapping)


def false_traps(records):
    for count in (2_000, 20_000, 100_000):
        fits = [
            fit_rtn(100 + draw([count, seed], [], count, (seed % 2) / 2, 1, 0.8 + seed % 5 / 10), 1)
            for seed in range(2 * records)
        ]
        false = sum(fit.levels.size > 1 for fit in fits)
        print(f"1/f noise alone, {count:,} samples: a false trap in {false} of {len(fits)}")


def growth(largest):
    print("| Samples | Time a sample | hmmlearn's | Memory a sample |\n|---|---|---|---|")
    for count in (10**power for power in range(4, largest + 1)):
        record = draw(0, ONE, count, **FLICKER)
        found, seconds = timed(ours, record)
        assert len(found) == 1
        theirs = f"{1e6 * timed(hmmlearn, record)[1] / count:.1f} µs" if count <= 10**6 else ""
        tracemalloc.start()
        ours(record)
        memory = tracemalloc.get_traced_memory()[1] / count
        tracemalloc.stop()
        print(f"| {count:,} | {1e6 * seconds / count:.1f} µs | {theirs} | {memory:.0f} bytes |")


def main():
    parts = {
        "accuracy": lambda: accuracy(given.records, given.first),
        "fit": lambda: under_traps(given.records),
        "false": lambda: false_traps(given.records),
        "growth": lambda: growth(given.largest),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100)
    parser.add_argument("--first", type=int, default=1, help="the case to start from")
    parser.add_argument("--largest", type=int, default=7, help="the longest record's power of ten")
    parser.add_argument("--only", choices=parts)
    given = parser.parse_args()
    with threadpool_limits(1):
        for function in (ours, hmmlearn):  # loading and compiling are not timed
            function(draw(0, ONE, 5000))
        for name in [given.only] if given.only else parts:
            parts[name]()


if __name__ == "__main__":
    main()
