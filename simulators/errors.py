"""The error for a simulation that cannot be set up as asked."""

import difflib
from collections.abc import Collection


class SimulationError(ValueError):
    """Its message names the setting and says what would do."""


def require_one_of(name: str, known: Collection[str], what: str) -> str:
    """`name` as `known` spells it, whatever its letter case."""
    spellings = {each.lower(): each for each in known}
    if name.lower() in spellings:
        return spellings[name.lower()]
    close = difflib.get_close_matches(name.lower(), spellings, n=1)
    hint = f"Did you mean {spellings[close[0]]}?" if close else f"Choose from {', '.join(known)}."
    raise SimulationError(f"{name!r} is not {what}. {hint}")
