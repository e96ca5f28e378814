"""Where on its wafer each device lies."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from extraction.lots.device import Failure, Outcome, die_position
from extraction.lots.lot import TEMPERATURE_GAP, Family, Lot, Member
from extraction.lots.spread import Spread, spread

_NARROWEST_SCALE_DB = 0.5
_MOST_DIES_ACROSS = 500


@dataclass(frozen=True, eq=False)
class Die:
    x: float
    y: float
    members: tuple[Member, ...]
    failures: tuple[Failure, ...]

    @property
    def deviation_db(self) -> float | None:
        """The mean over its devices, each against what is typical of its size."""
        known = [m.deviation_db for m in self.members if m.deviation_db is not None]
        return fmean(known) if known else None

    @property
    def outcomes(self) -> tuple[Outcome, ...]:
        return (*(member.summary for member in self.members), *self.failures)

    @property
    def has_outlier(self) -> bool:
        return any(member.outlier for member in self.members)


@dataclass(frozen=True, eq=False)
class Wafer:
    title: str
    dies: tuple[Die, ...]

    @property
    def deviations_db(self) -> Spread | None:
        """Of its counted devices against the whole lot, which shows a wafer that differs."""
        members = [member for die in self.dies for member in die.members if member.counted]
        known = [member.deviation_db for member in members if member.deviation_db is not None]
        return spread(known) if known else None


def wafer_maps(lot: Lot, family: Family) -> tuple[Wafer, ...]:
    """The wafers that hold devices of `family`, with any of their kind that failed on them."""
    places: dict[tuple[str, str], dict[tuple[float, float], list[Outcome]]] = {}
    fitted: list[Outcome] = [member.summary for member in family.members]
    for outcome in [*fitted, *(one for one in lot.failures if _may_be_of(family, one))]:
        wafer = (outcome.info.get("lot", ""), outcome.info.get("wafer", ""))
        position = die_position(outcome.info)
        if position and (wafer in places or not isinstance(outcome, Failure)):
            places.setdefault(wafer, {}).setdefault(position, []).append(outcome)
    wafers = (
        Wafer(_title(*wafer), tuple(_die(lot, *at, found) for at, found in dies.items()))
        for wafer, dies in places.items()
    )
    return tuple(sorted(wafers, key=lambda wafer: natural_order(wafer.title)))


def _may_be_of(family: Family, failure: Failure) -> bool:
    kelvins = [k for one in family.members if (k := one.summary.settings.get("temperature"))]
    gaps = [abs(kelvin - failure.temperature) for kelvin in kelvins if failure.temperature]
    return failure.device in (None, family.device) and min(gaps, default=0) <= TEMPERATURE_GAP


def colour_range_db(wafers: Sequence[Wafer]) -> float:
    """Half the width of a colour scale for `wafers` that outliers do not wash out."""
    return range_db(die.deviation_db for one in wafers for die in one.dies if not die.has_outlier)


def range_db(deviations: Iterable[float | None]) -> float:
    """Half the width of a colour scale that holds them all."""
    widest = max([_NARROWEST_SCALE_DB, *(abs(deviation or 0.0) for deviation in deviations)])
    return float(np.ceil(2 * widest) / 2)


def natural_order(text: str) -> list[tuple[int, str]]:
    """A sort key that puts die2 before die10."""
    return [
        (int(digits or -1), rest.casefold())
        for digits, rest in re.findall(r"([0-9]{0,18})([^0-9]*)", text)
    ]


def _die(lot: Lot, x: float, y: float, found: Sequence[Outcome]) -> Die:
    members = tuple(lot.members[one] for one in found if not isinstance(one, Failure))
    return Die(x, y, members, tuple(one for one in found if isinstance(one, Failure)))


def _title(lot: str, wafer: str) -> str:
    names = [f"{kind} {name}" for kind, name in (("Lot", lot), ("wafer", wafer)) if name]
    title = ", ".join(names) or "wafer not named"
    return title[0].upper() + title[1:]


def die_pitch(positions: Sequence[float]) -> float:
    """The step between columns, or rows, whether coordinates count dies or micrometres."""
    places = np.unique(positions)
    # Positions read from a stage differ a little within a column, which is no step.
    steps = [step for step in np.diff(places) if step >= np.ptp(places) / _MOST_DIES_ACROSS]
    return float(min(steps, default=1.0))
