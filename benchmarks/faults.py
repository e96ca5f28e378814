"""Runs on the simulated bench, each with one random fault at a random moment."""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np

from extraction.runs.manifest import read_manifest
from instruments import BenchError, SourcesLive, events
from instruments.bench import save_bench
from instruments.plan_file import save_plan
from simulators import FAULTS
from tests.instruments.trial import TOLERANCE, Listener, errors, short_simulation, spectra

KINDS = (*FAULTS, "full_disk", "sigkill")
DEVICES = ("npn", "pnp", "nmos", "pmos")
SMUS = ("4142B", "4156C", "4155A")
HANG_SECONDS = 600
ENDINGS = ("Harmless", "Retried", "Flagged or skipped", "Stopped")
BREACHES = ("Hung", "Spectrum lost", "Wrong, unflagged", "Left on")


@cache
def clean_run(device, smu):
    """Its bench seconds, messages and events, within which the fault's moment is drawn."""
    heard = Listener()
    with short_simulation(device, smu=smu) as simulation, tempfile.TemporaryDirectory() as folder:
        simulation.measure(Path(folder), on_event=heard)
    return heard[-1].time, len(simulation.hardware.messages), len(heard)


def inject(simulation, kind, random, seconds, messages):
    targets = [target for target in FAULTS[kind].targets if target != "meter"]
    moment = {"at": random.uniform(0, seconds)}
    if random.random() < 0.5:
        moment = {"after": int(random.integers(1, messages))}
    duration = 10 ** random.uniform(0, 1.7) if random.random() < 0.5 else None
    if kind in ("late_reply", "garbled_reply"):
        duration = None
    target = str(random.choice(targets)) if targets else None
    simulation.hardware.inject(kind, target, duration=duration, **moment)
    return f"{kind} {target} {moment} for {duration}"


class FillingDisk(Listener):
    """After some events, no file of this process can grow."""

    def __init__(self, count):
        super().__init__()
        self._count = count

    def __call__(self, event):
        super().__call__(event)
        if len(self) == self._count:
            limit_files(0)


def limit_files(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))


def killed_run(simulation, folder, messages):
    plan, bench = folder.with_name("plan.toml"), folder.with_name("bench.toml")
    save_plan(simulation.plan, plan)
    save_bench(simulation.bench, bench)
    command = [sys.executable, "-m", "app", "measure", plan, "--bench", bench, "--out", folder]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        while child.poll() is None and len(simulation.hardware.messages) < messages:
            time.sleep(0.005)
        child.kill()


def trial(seed):
    """The fault's kind, how the run ended, the promises that it broke, and a description."""
    random = np.random.default_rng(seed)
    kind, device = KINDS[seed % len(KINDS)], str(random.choice(DEVICES))
    speed = 2000 if kind == "sigkill" else None
    wiring = {"seed": seed, "smu": str(random.choice(SMUS)), "speed": speed, "timeout": 0.5}
    seconds, messages, told = clean_run(device, wiring["smu"])
    broken, story, ending, began = [], kind, None, time.monotonic()
    with short_simulation(device, **wiring) as simulation, tempfile.TemporaryDirectory() as scratch:
        folder, hardware = Path(scratch) / "run", simulation.hardware
        heard = FillingDisk(random.integers(1, told)) if kind == "full_disk" else Listener()
        if kind in FAULTS:
            story = inject(simulation, kind, random, seconds, messages)
        told_live = kind == "sigkill"
        try:
            if kind == "sigkill":
                killed_run(simulation, folder, random.integers(1, messages))
                ending = "Stopped"
            else:
                simulation.measure(folder, on_event=heard)
        except BenchError as error:
            ending, told_live, story = (
                "Stopped",
                isinstance(error, SourcesLive),
                f"{story}: {error}",
            )
        finally:
            limit_files(resource.getrlimit(resource.RLIMIT_FSIZE)[1])
        state = hardware.state()
        if state["bias_on"] and not (told_live and could_not_be_reached(state, kind, story)):
            broken.append("Left on")
        kept, done = spectra(folder), {event.index for event in heard.of(events.PointDone)}
        finished = read_manifest(folder).finished_points()
        if not done <= {entry.index for entry in finished}:
            broken.append("Spectrum lost")
        if not ending and (len(finished) < 2 or any(entry.flags for entry in finished)):
            ending = "Flagged or skipped"
        if ending == "Stopped":
            hardware.repair()
            simulation.bench = simulation.bench.model_copy(update={"timeout": 10.0})
            simulation.measure(folder, resume=True)
            broken += ["Left on"] * hardware.state()["bias_on"]
            broken += ["Spectrum lost"] * (not kept.items() <= spectra(folder).items())
        found = errors(simulation, folder)
        broken += ["Wrong, unflagged"] * any(abs(error) > TOLERANCE for error in found.values())
    broken += ["Hung"] * (time.monotonic() - began > HANG_SECONDS)
    ending = ending or ("Retried" if heard.codes else "Harmless")
    return kind, ending, set(broken), f"{seed} {device} {wiring['smu']} {story} {found}"


def could_not_be_reached(state, kind, story):
    """Whatever is still on must be the instrument that had the fault."""
    amplifier_on = state["amplifier_bias_on"] or state["amplifier_offset_on"]
    return kind == "sigkill" or (
        (not state["smu_on"] or story.startswith(f"{kind} smu"))
        and (not amplifier_on or story.startswith(f"{kind} amplifier"))
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first run's seed")
    parser.add_argument("--jobs", type=int, default=3, help="runs at once; many wait on time-outs")
    parser.add_argument("--verbose", action="store_true", help="tell of every run")
    arguments = parser.parse_args()
    counts = Counter()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        seeds = range(arguments.first, arguments.first + arguments.runs)
        for kind, ending, broken, story in pool.map(trial, seeds):
            counts.update(
                (row, cell) for row in (kind, "All") for cell in ("Runs", ending, *broken)
            )
            if broken or arguments.verbose:
                print(ending, sorted(broken), story, file=sys.stderr, flush=True)
    columns = ("Runs", *ENDINGS, *BREACHES)
    print(f"| Fault | {' | '.join(columns)} |\n|---|{'---:|' * len(columns)}")
    for row in (*KINDS, "All"):
        cells = " | ".join(str(counts[row, column]) for column in columns)
        print(f"| {row.replace('_', ' ').capitalize().replace('Sigkill', 'SIGKILL')} | {cells} |")


if __name__ == "__main__":
    main()
