"""A run's events on standard error: a bar in a terminal, plain lines in a log."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Self

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.text import Text

from app.cli.pipes import reader_gone
from app.cli.run_terminal import answer_prompt
from app.views.run import dc_readings
from instruments import events
from instruments.bench.off_report import ALL_OFF
from instruments.bench.signals import on_stop_signal
from instruments.control import Control
from instruments.plan.duration import expected_duration, format_duration
from instruments.plan.plan import Plan

if TYPE_CHECKING:
    from app.cli.wafer_progress import WaferWatch


def run_steered(
    measure: Callable[..., events.Outcome],
    control: Control,
    resumable: Path | None = None,
    brief: bool = False,
    automatic: bool = True,
) -> None:
    """Call `measure` with a `control` and an `on_event`. A stop ends in KeyboardInterrupt."""
    # Stop signals only set a flag, so that none can land in the middle of turning off.
    with on_stop_signal(control.stop), RunProgress(control, brief, automatic) as progress:
        outcome = measure(control=control, on_event=progress)
    if outcome is events.Outcome.STOPPED or control.stopping:
        how = "Stopped" if control.stopping else "Stopped by `flickerbench off` or by the system"
        resume = f" To go on with {resumable}, add --resume." if resumable else ""
        raise KeyboardInterrupt(f"{how}. {progress.doubt or ALL_OFF}{resume}")
    progress.warn_of_sources()


class _Bar(Progress):
    picture = ""  # drawn above it

    def get_renderables(self) -> Iterable[RenderableType]:
        if self.picture:
            yield Text(f"\n{self.picture}", no_wrap=True)
        yield from super().get_renderables()


class RunProgress:
    """A listener. If nobody is left to read it, it stops the run through `control`."""

    def __init__(self, control: Control, brief: bool = False, automatic: bool = True) -> None:
        self._control = control
        self._automatic = automatic  # whether a wafer's map passes over its sites' saved choices
        self._brief = brief  # only the bar and the warnings
        self.doubt = ""  # about the sources, as the run ended
        self._plan: Plan | None = None
        self._wafer: WaferWatch | None = None
        self._site = ""
        self._done: int | None = None
        self._swept: set[int] = set()
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._bar = _Bar(
            BarColumn(20),
            TaskProgressColumn(),
            TextColumn("{task.fields[left]}  {task.description}", markup=False),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not self._console.is_terminal,
        )
        self._task = self._bar.add_task("Starting", total=1.0, left="")

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *details: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def __call__(self, event: events.Event) -> None:
        self._show(event)
        if reader_gone(sys.stderr):
            self._control.stop()
            if isinstance(event, events.Prompt):
                self._control.decline()

    def warn_of_sources(self, when: str = "") -> None:
        """After a run whose end raises no error to carry the doubt."""
        if self.doubt:
            print(f"Warning: {when}{self.doubt}", file=sys.stderr, flush=True)

    def _show(self, event: events.Event) -> None:
        match event:
            case events.WaferStarted():
                from app.cli.wafer_progress import WaferWatch  # the fit is slow to import

                self._wafer = WaferWatch(event.folder, self._automatic)
                bench = "a SIMULATED bench" if event.simulated else "the bench"
                self._say(f"A wafer of {event.plan.device} devices on {bench}.")
                self._brief = True  # a line for each site is enough
            case events.WaferProgress() if self._wafer:
                for line in self._wafer.hear(event):
                    self._say(line, always=True)
                self._bar.picture = self._wafer.picture
                if event.present is None and event.sites:
                    self._say(f"\n{self._wafer.maps()}\n", always=True)
            case events.Started():
                self._site = f"{event.folder.name}: " if self._wafer else ""
                self._start(event)
            case events.Step():
                self._bar.update(self._task, description=self._at(event.index) + event.text)
            case events.Progress():
                self._progress(event)
            case events.DcPoint() if self._plan and not (
                event.problem or event.index in self._swept
            ):
                self._swept.add(event.index)
                found = dc_readings(self._plan.device, event.bias).items()
                readings = ", ".join(f"{name} {text}" for name, text in found if text)
                self._say(f"DC at {self._at(event.index)}{readings}")
            case events.Warned():
                self._say(f"Warning: {self._at(event.index)}{event.notice.message}", always=True)
            case events.Prompt():
                self._say(f"{event.text}\nPress Enter when done.", always=True)
                answer_prompt(self._control)
            case events.Finished():
                self.doubt = event.doubt

    def _start(self, event: events.Started) -> None:
        plan = self._plan = event.plan
        bench = "a SIMULATED bench" if event.simulated else "the bench"
        duration = format_duration(expected_duration(plan))
        self._say(f"{plan.device}: {len(plan.targets)} biases on {bench}, typically {duration}.")

    def _progress(self, event: events.Progress) -> None:
        left = f"about {format_duration(event.remaining)} left"
        self._bar.update(self._task, completed=event.fraction, left=left)
        if self._done is not None and event.done > self._done:
            ending = f", {left}." if event.remaining else "."
            self._say(f"{event.done} of {event.total} biases done{ending}")
        self._done = event.done

    def _at(self, index: int | None) -> str:
        point = f"{self._plan.label(index)}: " if self._plan and index is not None else ""
        return self._site + point

    def _say(self, text: str, always: bool = False) -> None:
        if self._brief and not always:
            return
        if self._bar.disable:
            print(text, file=sys.stderr, flush=True)
        else:
            self._console.print(text)
