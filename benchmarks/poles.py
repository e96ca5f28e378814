"""The fit of 1/f noise that has passed a low-pass filter, with a floor that enters after it."""

import argparse

import numpy as np

from extraction import InputError, fit_sweep
from tests.extraction.fitting.filtered import FilteredDiode

DEPTHS = (3, 1e4)


def computed(rng):
    device = FilteredDiode.drawn(rng, (1, 100), DEPTHS)
    decades, per_decade = rng.integers(5, 8), rng.choice([10, 20, 100])
    return device, device.computed(np.logspace(-2, decades - 2, decades * per_decade + 1))


def wideband(rng):
    bandwidth, quality = 10 ** rng.uniform(6, 9), rng.uniform(0.3, 2)
    device = FilteredDiode.drawn(rng, (1, 100), DEPTHS, bandwidth=bandwidth, quality=quality)
    return device, device.computed(np.logspace(-1, 10, 11 * rng.choice([10, 20, 100]) + 1))


def measured(rng, biases=6):
    device = FilteredDiode.drawn(rng, (20, 400), DEPTHS)
    return device, device.measured(rng, biases, rng.choice([16, 64, 256]))


FAMILIES = {
    "Computed": computed,
    "Computed, to 10 GHz": wideband,
    "Measured, six biases": measured,
    "Measured, one bias": lambda rng: measured(rng, 1),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=100, help="for each row")
    parser.add_argument("--seed", type=int, default=1000)
    arguments = parser.parse_args()
    print("| Spectra | Filter found | Refused | Error, median | Within 1 dB | Worst ", end="")
    print("| EF covered |\n" + "|---" * 7 + "|")
    for row, (name, draw) in enumerate(FAMILIES.items()):
        errors, found, covered = [], 0, 0
        for number in range(arguments.devices):
            device, sweep = draw(np.random.default_rng([arguments.seed, row, number]))
            try:
                result = fit_sweep(sweep)
            except InputError:
                continue
            errors.append(device.error_db(result))
            found += result.band[1] < 3 * device.pole
            ef = result.for_card.parameters["EF"]
            covered += ef.low <= device.ef <= ef.high
        share = 100 / arguments.devices
        cells = [
            f"{share * found:.0f} %",
            f"{100 - share * len(errors):.0f} %",
            f"{np.median(errors):.2f} dB",
            f"{share * np.sum(np.less(errors, 1)):.0f} %",
            f"{max(errors):.1f} dB",
            f"{share * covered:.0f} %",
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
