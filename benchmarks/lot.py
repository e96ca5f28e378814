"""Time and memory of `flickerbench lot` with its table, cards and report, at two sizes.

Memory is read from /proc, so this runs on Linux.
"""

import argparse
import csv
import math
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fixtures.lots.make import CURRENT, OUTLIER, SIZES, typical_level, write_lot

BIASES = 6
FREQUENCY = np.arange(1, 801) * 2.0
MEGABYTE = 1e6


@dataclass(frozen=True)
class Run:
    devices: int
    seconds: float
    memory: float
    report: float

    def figures(self):
        return np.array([self.seconds, self.memory, self.report])


def resident_bytes(root):
    """Of a process and its children together."""
    pages = 0
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, IndexError):
            fields = stat.read_text().rpartition(")")[2].split()
            if root in (int(stat.parent.name), int(fields[1])):
                pages += int(fields[21])
    return pages * os.sysconf("SC_PAGE_SIZE")


def run_lot(paths, out, *options):
    command = [sys.executable, "-m", "app", "lot", *paths, "--current", str(CURRENT), *options]
    for flag, name in (
        ("--table", "lot.xlsx"),
        ("--statistics", "statistics.csv"),
        ("--card", "lot.lib"),
        ("--report", "lot.html"),
    ):
        command += [flag, out / name]
    started, memory = time.perf_counter(), 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            memory = max(memory, resident_bytes(process.pid))
            time.sleep(0.1)
    seconds = time.perf_counter() - started
    if process.returncode:
        sys.exit(f"flickerbench lot ended with status {process.returncode}")
    return Run(len(paths), seconds, memory / MEGABYTE, (out / "lot.html").stat().st_size / MEGABYTE)


def print_truth(statistics, truths):
    print(
        "\n| W/L (µm) | Counted | Typical level against truth (dB) | σ (dB) | σ as drawn | True σ |"
    )
    print("|---|---|---|---|---|---|")
    rows = csv.DictReader(statistics.read_text(encoding="utf-8-sig").splitlines())
    for size, ((width, length, sigma_db), row) in enumerate(zip(SIZES, rows, strict=True)):
        drawn = [truths[n].level for n in range(size, len(truths), len(SIZES)) if n != OUTLIER]
        errors = [
            10 * math.log10(float(row[f"typical_level{end}_A2/Hz"]) / typical_level(length))
            for end in ("", "_low", "_high")
        ]
        sigmas = [float(row[f"sigma{end}_dB"]) for end in ("", "_low", "_high")]
        print(
            f"| {width * 1e6:g}/{length * 1e6:g} | {row['counted']} of {row['devices']} "
            "| {:+.2f} ({:+.2f} to {:+.2f}) | {:.2f} ({:.2f} to {:.2f}) ".format(*errors, *sigmas)
            + f"| {np.std(10 * np.log10(drawn), ddof=1):.2f} | {sigma_db} |"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=1000, help="in the larger lot")
    count = parser.parse_args().devices
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        truths = write_lot(out / "lot", count, radius=5.3, biases=BIASES, frequency=FREQUENCY)
        paths = [truth.path for truth in truths]
        alone = run_lot(paths[: count // 10], out, "--jobs", "1")
        small, large = run_lot(paths[: count // 10], out), run_lot(paths, out)
        print("| Devices | Time (s) | Peak memory, all processes (MB) | Report (MB) |")
        print("|---|---|---|---|")
        for run, note in ((alone, ", `--jobs 1`"), (small, ""), (large, "")):
            print("| {:,}{} | {:.1f} | {:.0f} | {:.2f} |".format(run.devices, note, *run.figures()))
        ratios = " | ".join(f"{ratio:.2f}" for ratio in large.figures() / small.figures())
        print(f"| Ratio, {large.devices:,} to {small.devices:,} | {ratios} |")
        print_truth(out / "statistics.csv", truths)


if __name__ == "__main__":
    main()
