"""What the analysis of telegraph noise takes and gives, in SI units."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extraction.core import arguments
from extraction.core.arguments import instance, one_of, optional, read_fields
from extraction.core.errors import InputError, Notice
from extraction.core.frozen import Floats
from extraction.core.provenance import Provenance
from extraction.core.result import Estimate
from extraction.core.sweep import Bias

MOST_TRAPS = 3
FEWEST_SAMPLES = 128


@dataclass(frozen=True, eq=False)
class TelegraphRecord:
    """Evenly spaced `samples` in the `unit` A or V, `sample_rate` of them a second.

    `sign` is 1 if a larger magnitude of current raises the samples, and -1 if it lowers them.
    Without it the samples' mean decides. `bandwidth` is a filter's corner in hertz, if known.
    """

    samples: Floats
    sample_rate: float
    unit: str = "A"
    bias: Bias = field(default_factory=Bias)
    label: str = ""
    sign: int | None = None
    bandwidth: float | None = None
    provenance: tuple[Provenance, ...] = ()

    def __post_init__(self) -> None:
        read_fields(
            self,
            samples=arguments.numbers,
            sample_rate=arguments.number,
            unit=one_of(("A", "V")),
            bias=instance(Bias),
            label=arguments.text,
            bandwidth=optional(arguments.number),
        )
        if self.samples.ndim != 1 or self.samples.size < FEWEST_SAMPLES:
            raise InputError(
                f"samples must be one row of {FEWEST_SAMPLES} or more, not of shape "
                f"{self.samples.shape}."
            )
        if not np.abs(self.samples).max() < 1e100:
            raise InputError("samples must be finite. A record cannot have a gap: cut it there.")
        for name in ("sample_rate", "bandwidth"):
            if (hertz := getattr(self, name)) is not None and hertz <= 0:
                raise arguments.refusal(hertz, name, "above zero")
        if self.sign not in (None, 1, -1):
            raise arguments.refusal(self.sign, "sign", "1 or -1")

    @property
    def duration(self) -> float:
        return self.samples.size / self.sample_rate


@dataclass(frozen=True, eq=False)
class TelegraphTrap:
    """`tau_high` is the mean time at the larger magnitude of current. `ratio` is it over `tau_low`.

    The dwells are those of the likeliest path, less the two that the record's ends cut short.
    `clarity` is 1 if the trap's state is always known, and 0 if never.
    """

    step: Estimate
    tau_high: Estimate
    tau_low: Estimate
    ratio: Estimate
    switches: int
    clarity: float
    high_dwells: Floats
    low_dwells: Floats

    @property
    def corner(self) -> float:
        return (1 / self.tau_high.value + 1 / self.tau_low.value) / (2 * np.pi)

    @property
    def variance(self) -> float:
        return self.step.value**2 * self.ratio.value / (1 + self.ratio.value) ** 2

    def density(self, frequency: ArrayLike) -> Floats:
        """Machlup's one-sided Lorentzian."""
        plateau = 2 * self.variance / (np.pi * self.corner)
        return np.asarray(plateau / (1 + (np.asarray(frequency, float) / self.corner) ** 2))


@dataclass(frozen=True, eq=False)
class RecordFit:
    """One record's traps, by falling step.

    `trace` is what was fitted: the record without its hum, in means of `interval` seconds where a
    filter made finer samples useless. `levels[states]` is the likeliest path through it.
    `drawn` is a path drawn by its chance, which unlike the likeliest leaves the background whole.
    """

    record: TelegraphRecord
    traps: tuple[TelegraphTrap, ...]
    trace: Floats
    interval: float
    levels: Floats
    states: NDArray[np.uint8]
    drawn: NDArray[np.uint8]
    hum: tuple[float, ...]  # the frequencies of the tones taken out, the strongest first
    warnings: tuple[Notice, ...]

    @property
    def dwell_range(self) -> tuple[float, float]:
        """The mean dwell times that this record can measure well."""
        return 3 * self.interval, self.record.duration / 100

    @property
    def background(self) -> Floats:
        return self.trace - self.levels[self.states]


@dataclass(frozen=True, eq=False)
class TrapTrack:
    """One trap through a sweep of Vg. `members` are indices: of a record, and of its trap.

    `slope` is that of ln(tau_high/tau_low) against Vg, and `intercept` its value at 0 V. The depth
    is from the channel, as a share of the oxide and in metres; None where it cannot be given.
    """

    members: tuple[tuple[int, int], ...]
    slope: Estimate
    intercept: float
    relative_depth: Estimate | None
    depth: Estimate | None


@dataclass(frozen=True, eq=False)
class TelegraphResult:
    """`warnings` include each record's own.

    The depths rest on `polarity`, which is -1 for a p-channel, on the `temperature` and on the
    `oxide`'s thickness. None is not known.
    """

    records: tuple[RecordFit, ...]
    tracks: tuple[TrapTrack, ...]
    polarity: int
    temperature: float | None
    oxide: float | None
    info: Mapping[str, str]
    warnings: tuple[Notice, ...]
