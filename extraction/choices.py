"""What a user decides about a fit. The defaults leave everything to the program."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from extraction.frozen import FrozenMap

Band = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Choices:
    """Frequencies are in Hz. Points are indices into `Sweep.points`, from 0."""

    model: str | None = None
    settings: Mapping[str, float] = field(default_factory=dict)  # override the sweep's
    fixed: Mapping[str, float] = field(default_factory=dict)  # KF, AF, EF
    band: Band | None = None
    masks: tuple[Band, ...] = ()  # left out, whatever the search finds
    keeps: tuple[Band, ...] = ()  # kept, whatever the search finds
    auto_mask: bool = True
    excluded: frozenset[int] = frozenset()
    included: frozenset[int] = frozenset()  # used even if flagged or buried
    traps: bool = True  # allow Lorentzians where the data call for them
    referral: Literal["corrected", "dc-beta"] = "corrected"  # "dc-beta": equation 36 as printed

    def __post_init__(self) -> None:
        object.__setattr__(self, "settings", FrozenMap(self.settings))
        object.__setattr__(self, "fixed", FrozenMap(self.fixed))
        object.__setattr__(self, "excluded", frozenset(self.excluded))
        object.__setattr__(self, "included", frozenset(self.included))
