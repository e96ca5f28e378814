"""A lot's statistics, as the tables, the report and the window show them.

A *family* is one device type under one model at one temperature; nothing is pooled across
families. A *group* is the devices of one size in a family.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from extraction.core.constants import ZERO_CELSIUS
from extraction.core.errors import Notice
from extraction.core.result import Estimate
from extraction.core.sweep import NOT_MEASURED, Device
from extraction.lots.corners import CardSet
from extraction.lots.device import DeviceSummary, Failure, Outcome, Size
from extraction.lots.population import GlobalFit
from extraction.lots.scaling import AreaScaling
from extraction.lots.spread import Spread, power_ratio
from extraction.models.model import FlickerModel

TEMPERATURE_GAP = 6.0  # K: more than a room drifts, and less than a chuck is stepped by


@dataclass(frozen=True, eq=False)
class Member:
    """A device beside the others of its group."""

    summary: DeviceSummary
    reference_current: float
    level: Estimate  # at 1 Hz and that current
    deviation_db: float | None  # from what is typical of its size; None with nothing to compare
    outlier: str  # why it is one; empty if it is not
    counted: bool  # in the statistics and the cards


@dataclass(frozen=True, eq=False)
class Statistics:
    level_db: Spread  # of the level in dB over 1 A²/Hz, so that the level itself is log-normal
    fit_sigma_db: float  # the part of that sigma which the fits' own uncertainty explains
    af: Spread
    ef: Spread

    @property
    def typical_level(self) -> Estimate:
        """The median of the log-normal law: the geometric mean."""
        return self.level_db.mean.mapped(power_ratio)


@dataclass(frozen=True, eq=False)
class Group:
    size: Size
    reference_current: float
    members: tuple[Member, ...]
    statistics: Statistics | None  # None if every member is an outlier

    @property
    def counted(self) -> tuple[Member, ...]:
        return tuple(member for member in self.members if member.counted)


@dataclass(frozen=True, eq=False)
class Family:
    device: Device
    model: FlickerModel
    reference_current: float
    groups: tuple[Group, ...]  # in rising area
    scaling: AreaScaling | None
    cards: tuple[CardSet, ...]
    warnings: tuple[Notice, ...]
    global_fit: GlobalFit | None = None  # of KF's law; None with fewer than two spectra
    temperature: float | None = None  # in K; only where the lot has its kind at several

    @property
    def title(self) -> str:
        return ", ".join(filter(None, (self.device.name, self.model.title, self.celsius)))

    @property
    def celsius(self) -> str:
        return "" if self.temperature is None else f"{round(self.temperature - ZERO_CELSIUS)} °C"

    @property
    def all_warnings(self) -> tuple[Notice, ...]:
        """With those of the global fit."""
        return (*self.warnings, *(self.global_fit.warnings if self.global_fit else ()))

    @property
    def members(self) -> tuple[Member, ...]:
        return tuple(member for group in self.groups for member in group.members)

    @property
    def main_cards(self) -> CardSet | None:
        """Those for all sizes, or else those of the commonest size."""
        return max(self.cards, key=lambda cards: cards.strength.count, default=None)

    @property
    def origins(self) -> tuple[str, ...]:
        """Which of "simulated" and "digitised" is true of any device."""
        found = {member.summary.info.get("origin") for member in self.members}
        return tuple(origin for origin in NOT_MEASURED if origin in found)


@dataclass(frozen=True, eq=False)
class Lot:
    outcomes: tuple[Outcome, ...]  # in the order given
    families: tuple[Family, ...]
    members: Mapping[DeviceSummary, Member]

    @property
    def failures(self) -> tuple[Failure, ...]:
        return tuple(outcome for outcome in self.outcomes if isinstance(outcome, Failure))

    @property
    def outliers(self) -> tuple[Member, ...]:
        return tuple(member for member in self.members.values() if member.outlier)
