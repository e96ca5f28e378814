"""The fit's error against the Cramér-Rao bound, and how often its intervals hold the truth."""

import argparse

import numpy as np

from benchmarks.synthetic import random_specimen
from extraction import Device, fit_sweep


def study(device, draws, seed):
    rng = np.random.default_rng([seed, list(Device).index(device)])
    errors, covered, warned = [], [], 0
    for _ in range(draws):
        specimen = random_specimen(device, rng)
        result = fit_sweep(specimen.sweep(rng))
        truth = {"AF": specimen.af, "EF": specimen.ef, "KF": specimen.kf}
        found = [result.parameters[name] for name in truth]
        covered.append([e.low <= t <= e.high for e, t in zip(found, truth.values(), strict=True)])
        error = np.array([found[0].value - specimen.af, found[1].value - specimen.ef])
        errors.append(error / specimen.bound()[1:])
        warned += any(point.traps for point in result.points)
    return np.sqrt(np.mean(np.square(errors), axis=0)), np.mean(covered, axis=0), warned / draws


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2000, help="for each device type")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    print("| Device | AF error / bound | EF error / bound | AF covered | EF covered ", end="")
    print("| KF covered | False traps |\n" + "|---" * 7 + "|")
    for device in Device:
        ratios, coverage, traps = study(device, arguments.draws, arguments.seed)
        cells = [f"{ratio:.2f}" for ratio in ratios]
        cells += [f"{100 * share:.1f} %" for share in (*coverage, traps)]
        print(f"| {device} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
