"""From a plan to spectra: VISA links, drivers and the measurement."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from instruments.bench import load_bench
    from instruments.control import Control
    from instruments.errors import BenchError, SourcesLive
    from instruments.events import Outcome
    from instruments.floor import load_floor
    from instruments.measurement import measure
    from instruments.plan_file import load_plan

__all__ = [
    "BenchError",
    "Control",
    "Outcome",
    "SourcesLive",
    "load_bench",
    "load_floor",
    "load_plan",
    "measure",
]

# Imported on first use, so that `flickerbench off` does not wait for the whole package.
_HOMES = {
    "BenchError": "errors",
    "Control": "control",
    "Outcome": "events",
    "SourcesLive": "errors",
    "load_bench": "bench",
    "load_floor": "floor",
    "load_plan": "plan_file",
    "measure": "measurement",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
