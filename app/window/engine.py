"""The measuring engine's calls, imported when first used."""

from importlib import import_module
from typing import Any


def _late(module: str, name: str) -> Any:
    return lambda *given, **named: getattr(import_module(module), name)(*given, **named)


expected_duration = _late("instruments.duration", "expected_duration")
format_duration = _late("instruments.duration", "format_duration")
measure = _late("instruments.measurement", "measure")
check_plan = _late("instruments.measurement", "check_plan")
replay = _late("instruments.replay", "replay")
