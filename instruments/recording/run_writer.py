"""Writing a run. Files are added or replaced whole, so that a kill at any moment loses nothing."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from extraction.core.choices import load_choices, save_choices
from extraction.core.disk import patiently, replace_file
from extraction.core.errors import InputError, Notice
from extraction.core.frozen import Floats
from extraction.core.remedies import Remedy, advise
from extraction.core.sweep import Bias, Point
from extraction.runs.layout import CHOICES, JOURNAL, LOCK, MANIFEST, TRANSCRIPT, is_wafer
from extraction.runs.manifest import (
    DcEntry,
    Leakage,
    Manifest,
    PointEntry,
    RecordEntry,
    SessionEntry,
    SpectrumEntry,
    read_manifest,
)
from extraction.runs.read import damage_notice, is_run
from extraction.runs.records import read_volts, record_bytes
from extraction.runs.table import ANALYZER_COLUMN, FLOOR_COLUMN, table_text
from instruments import events
from instruments.bench.config import BenchConfig
from instruments.errors import BenchError
from instruments.interfaces import AveragedPsd, Capture
from instruments.plan.form import plan_form
from instruments.plan.plan import LIMITS, Plan
from instruments.recording.event_log import Averaged, Visited, event_line, read_events
from instruments.recording.replay import Playback, recorded_plan
from instruments.recording.run_log import RunLog

_AGAIN = "It is being measured again."
_LOCK_SECONDS = 1.0  # on Windows, a scanner's hold on the lock file looks like another writer


class CannotRecord(BenchError):
    """The run's folder takes no more."""


@dataclass(frozen=True)
class Visit:
    number: int  # its place in the manifest's points
    entry: PointEntry


class RunWriter:
    """Holds the folder against other writers from its creation until `release`."""

    def __init__(self, folder: Path, plan: Plan, bench: BenchConfig, resume: bool) -> None:
        self.folder = folder
        self.tell: events.Listener = lambda event: None
        self._plan = plan
        self._logs = {name: RunLog(folder / name) for name in (TRANSCRIPT, JOURNAL)}
        self._lock = _locked(folder, resume)
        try:
            self.manifest = _opened(folder, plan, bench, resume)
            self._playback = Playback(folder, self.manifest)
            finished = self.manifest.finished_points()
            recalled = {one.index: next(self._playback.recall(one, _AGAIN)) for one in finished}
            self._due = {i for i, event in recalled.items() if isinstance(event, events.Warned)}
            self.kept = list(recalled.values())
            for one in finished:
                if lost := _lost_record(folder, one):
                    self._due.add(one.index)
                    self.kept.append(events.Warned(lost, one.index))
            self.elapsed = max((event.time for event in read_events(folder)), default=0.0)
            try:
                self._save()
            except CannotRecord as error:
                raise InputError(str(error)) from None  # no instrument has been touched
        except BaseException:
            self.release()
            raise

    @property
    def finished(self) -> set[int]:
        """The points that need no measuring."""
        return self._listed() - self._due

    def transcribe(self, line: str) -> None:
        self._append(TRANSCRIPT, line)

    def log(self, event: events.Event) -> None:
        if line := event_line(event):
            self._append(JOURNAL, line)

    def note_instruments(self, identities: Mapping[str, str]) -> None:
        self.manifest.sessions[-1].instruments = dict(identities)
        self._save()

    def note_leakage(self, leakage: Leakage) -> None:
        self.manifest.sessions[-1].leakage = leakage
        self._save()

    def note_dc(self, index: int, bias: Bias, problem: str = "") -> None:
        entry = DcEntry(index=index, label=self._plan.label(index), bias=bias, problem=problem)
        others = [one for one in self.manifest.dc if one.index != index]
        self.manifest.dc = sorted([*others, entry], key=lambda one: one.index)
        self._save()
        self.tell(events.DcPoint(index, bias, problem))

    def note_thresholds(self, thresholds: Mapping[float, float]) -> None:
        """By output voltage."""
        for entry in self.manifest.dc if thresholds else ():
            entry.threshold_V = thresholds.get(self._plan.targets[entry.index].output)
        if thresholds:
            self._save()

    def note_warning(self, notice: Notice | None) -> None:
        """One that belongs with the result. Each code is kept once."""
        if notice and all(notice.code != known.code for known in self.manifest.warnings):
            self.manifest.warnings.append(notice)
            self._save()
            self.tell(events.Warned(notice))

    def begin_visit(self, index: int, bias: Bias) -> Visit:
        entry = PointEntry(index=index, label=self._plan.label(index), bias=bias)
        self.manifest.points.append(entry)
        return Visit(len(self.manifest.points) - 1, entry)

    def add_spectrum(
        self, visit: Visit, trace: AveragedPsd, floor: Floats, facts: Mapping[str, Any]
    ) -> SpectrumEntry:
        name = self._unused_name(visit, "spectra", f"{facts['span_Hz']:g}Hz.csv")
        entry = SpectrumEntry(
            file=f"spectra/{name}",
            floor_file=f"floors/{name}",
            rows=trace.frequency.size,
            time=_now(),
            **facts,
        )
        self._write(entry.file, table_text(ANALYZER_COLUMN, trace.frequency, trace.density))
        self._write(f"floors/{name}", table_text(FLOOR_COLUMN, trace.frequency, floor))
        visit.entry.spectra.append(entry)
        self._save()
        return entry

    def add_record(self, visit: Visit, capture: Capture, facts: Mapping[str, Any]) -> RecordEntry:
        entry = RecordEntry(
            file=f"records/{self._unused_name(visit, 'records', 'volts.npy')}",
            time=_now(),
            samples=capture.volts.size,
            sample_rate_Hz=capture.sample_rate,
            time_gain=capture.gain or 1.0,
            **facts,
        )
        with naming_failures(self.folder):
            replace_file(self.folder / entry.file, record_bytes(capture.volts))
        visit.entry.record = entry
        self._save()
        return entry

    def show_partial(self, visit: Visit) -> Point:
        """The point so far, as read back from the disk."""
        event = self._playback.partial_point(visit.entry, len(visit.entry.spectra))
        self.tell(Averaged(visit.number, len(visit.entry.spectra)))
        self.tell(event)
        return event.point

    def finish_visit(self, visit: Visit) -> Point:
        before = self._listed()
        self._due.discard(visit.entry.index)
        visit.entry.finished = True
        self._save()
        self._renumber_choices(before, visit.entry.index)
        event = self._playback.point_done(visit.entry)
        self.tell(Visited(visit.number))
        self.tell(event)
        return event.point

    def reopen_points(self) -> None:
        """They all need measuring again. Each is used until its new visit is finished."""
        self._due |= self._listed()
        self.kept = []

    def retire_points(self) -> None:
        """None of them is used any more. Their files stay."""
        for entry in self.manifest.points:
            entry.finished = False
        self.manifest.warnings, self.manifest.dc = [], []
        self._playback = Playback(self.folder, self.manifest)
        self._save()

    def conclude(self, outcome: events.Outcome, message: str, sources: dict[str, str]) -> None:
        session = self.manifest.sessions[-1]
        self.manifest.outcome = session.outcome = outcome.value
        session.ended, session.message, session.sources = _now(), message, sources
        self._save()

    def release(self) -> None:
        for log in self._logs.values():
            log.close()
        self._lock.release()

    def _listed(self) -> set[int]:
        return {entry.index for entry in self.manifest.finished_points()}

    def _unused_name(self, visit: Visit, folder: str, ending: str) -> str:
        """Not even a file that a killed run left unlisted is written over."""
        number = sum(len(entry.spectra) for entry in self.manifest.points)
        while True:
            number += 1
            name = f"{number:04}-point{visit.entry.index + 1}-{ending}"
            if not (self.folder / folder / name).exists():
                return name

    def _renumber_choices(self, before: set[int], index: int) -> None:
        """Saved choices name points by their place in the sweep, which a new point can shift."""
        place, path = sum(other < index for other in before), self.folder / CHOICES
        if index in before or place == len(before) or not path.exists():
            return
        with suppress(InputError):  # the fit will tell of a damaged file
            choices = load_choices(path)
            excluded, included = (
                frozenset(old + (old >= place) for old in chosen)
                for chosen in (choices.excluded, choices.included)
            )
            save_choices(replace(choices, excluded=excluded, included=included), path)

    def _save(self) -> None:
        self._write(MANIFEST, self.manifest.model_dump_json(indent=1, exclude_none=True) + "\n")

    def _write(self, name: str, text: str) -> None:
        with naming_failures(self.folder):
            replace_file(self.folder / name, text.encode("utf-8", "replace"))

    def _append(self, name: str, line: str) -> None:
        with naming_failures(self.folder):
            self._logs[name].add(line)


@contextmanager
def naming_failures(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        is_locked = isinstance(error, PermissionError)
        remedy = "Close any program that holds its files" if is_locked else "Make room"
        words = f"Cannot write to {folder}: {error.strerror}."
        if not (is_run(folder) or is_wafer(folder)):
            raise CannotRecord(f"{words} {remedy}, then start again.") from error
        go_on = Remedy(f"{remedy}, then go on", "resume")
        raise CannotRecord(advise(f"{words} What was finished is kept.", go_on)) from error


def _lost_record(folder: Path, entry: PointEntry) -> Notice | None:
    try:
        if entry.record:
            read_volts(folder, entry.record)
    except InputError as error:
        return damage_notice(entry, error, _AGAIN)
    return None


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def _locked(folder: Path, resume: bool) -> FileLock:
    if resume and not is_run(folder):
        raise InputError(f"There is no run in {folder} to resume. Start a new one instead.")
    if folder.exists() and not is_run(folder) and not is_bare(folder):
        raise InputError(f"{folder} exists and is not an empty folder. Choose another name.")
    lock = FileLock(folder / LOCK, thread_local=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        patiently(lambda: lock.acquire(timeout=_LOCK_SECONDS))
    except Timeout:
        raise InputError(f"Another program is writing the run {folder}. Let it finish.") from None
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}. Choose another name.") from None
    return lock


def is_bare(folder: Path) -> bool:
    return folder.is_dir() and all(
        one.name == LOCK or one.suffix == ".part" for one in folder.iterdir()
    )


def _opened(folder: Path, plan: Plan, bench: BenchConfig, resume: bool) -> Manifest:
    session = SessionEntry(
        started=_now(),
        software=f"flickerbench {version('flickerbench')}",
        bench=bench.model_dump(mode="json"),
    )
    earlier = read_manifest(folder) if is_run(folder) else None
    if earlier and resume:
        _require_same(folder, earlier, plan, bench)
        return earlier.model_copy(
            update={"outcome": "running", "sessions": [*earlier.sessions, session]}
        )
    # A start that failed before it measured anything leaves nothing to lose.
    if earlier and (earlier.outcome != "failed" or earlier.dc or earlier.points):
        live = " It was cut off, so its sources may be on." * (earlier.outcome == "running")
        off = [Remedy("Turn them off", "off")] * bool(live)
        try:
            _require_same(folder, earlier, plan, bench)
        except InputError as error:  # so it cannot be resumed either
            raise InputError(f"{error}{live}", *off) from None
        go_on = Remedy("Choose another name, or go on", "resume")
        raise InputError(f"{folder} already holds a run.{live}", *off, go_on)
    settings = dict(plan.settings)
    if plan.device.is_bipolar:
        settings["source_resistance"] = bench.filter.bipolar_resistance
    return Manifest(
        device=plan.device,
        info={**plan.info, **({"origin": "simulated"} if bench.simulated else {})},
        settings=settings,
        plan=plan_form(plan),
        planned_points=len(plan.targets),
        sessions=[*(earlier.sessions if earlier else ()), session],
    )


def require_same_plan(
    folder: Path, was: Mapping[str, str], now: Mapping[str, str], also_free: tuple[str, ...] = ()
) -> None:
    # The limits may change: one of them may be why the run stopped.
    free = (*LIMITS, "operator", *also_free)
    for key in (key for key in {**was, **now} if key not in free and was.get(key) != now.get(key)):
        raise InputError(
            f"{folder} was measured with {key} = {was.get(key, 'unset')}, but this plan has "
            f"{now.get(key, 'none')}. Resume with the same plan, or choose another name."
        )


def _require_same(folder: Path, earlier: Manifest, plan: Plan, bench: BenchConfig) -> None:
    was, now = plan_form(recorded_plan(folder, earlier)), plan_form(plan)
    require_same_plan(folder, was, now)
    if bench.simulated != (earlier.info.get("origin") == "simulated"):
        raise InputError(f"{folder} cannot hold both real and simulated data. Check the bench.")
    resistance = earlier.settings.get("source_resistance", bench.filter.bipolar_resistance)
    if resistance != bench.filter.bipolar_resistance:
        raise InputError(f"{folder} was measured through another filter. Check the bench file.")
    earlier.plan = now | {key: was[key] for key in ("operator",) if key in was}
