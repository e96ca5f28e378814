"""A run's `events.jsonl`: what the measurement told, one JSON object a line.

Spectra are not repeated here. An event that carries one names its visit in the manifest.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from pydantic import TypeAdapter

from instruments import events

JOURNAL = "events.jsonl"


@dataclass(frozen=True)
class Averaged(events.Event):
    """Stands for a `PartialPoint` of the visit's first `spectra`."""

    visit: int
    spectra: int


@dataclass(frozen=True)
class Visited(events.Event):
    """Stands for a `PointDone`."""

    visit: int


_KINDS: dict[str, type[events.Event]] = {
    kind.__name__: kind
    for kind in (
        *(events.Step, events.Reading, events.BiasOn, events.Compliance, events.Overload),
        *(events.DcPoint, events.Progress, events.Paused, events.Warned, events.Finished),
        *(Averaged, Visited),
    )
}


def journal_line(event: events.Event) -> str | None:
    """None for the events that are not kept."""
    name = type(event).__name__
    if name not in _KINDS:
        return None
    return json.dumps({"event": name, **asdict(event), "time": round(event.time, 3)})


def read_journal(folder: Path) -> Iterator[events.Event]:
    """No number comes from here, so a line that is cut short or unknown is passed over."""
    path = folder / JOURNAL
    for line in path.read_bytes().splitlines() if path.is_file() else ():
        try:
            fields = json.loads(line)
            yield _reader(fields.pop("event")).validate_python(fields)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            continue


@cache
def _reader(name: str) -> TypeAdapter[events.Event]:
    return TypeAdapter(_KINDS[name])
