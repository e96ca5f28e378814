"""What a fit gives: parameters, and every intermediate result, ready to plot.

Densities here are *referred*: in A²/Hz at the noise source (the base, the drain or the diode),
for the whole structure as measured. Only KF and KB are per device.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from extraction.core import arguments
from extraction.core.choices import Band, Choices
from extraction.core.errors import Notice
from extraction.core.frozen import Flags, Floats
from extraction.core.sweep import Bias, Sweep
from extraction.models.catalogue import extended_models
from extraction.models.model import FlickerModel

_SQUARE_LAW = 0.5  # the power of the current that gm follows, where one bias cannot tell
_DISTINCT_CURRENTS = 0.1  # in ln(current); closer biases would turn rounding into a slope


@dataclass(frozen=True)
class Estimate:
    """A value with its 95 % interval, which has no width if the value was fixed."""

    value: float
    low: float
    high: float

    @classmethod
    def exactly(cls, value: float) -> "Estimate":
        return cls(value, value, value)

    @classmethod
    def around(cls, value: float, half_width: float) -> "Estimate":
        return cls(float(value), float(value - half_width), float(value + half_width))

    def mapped(self, rising: Callable[[float], float]) -> "Estimate":
        return Estimate(*(float(rising(end)) for end in (self.value, self.low, self.high)))

    @property
    def is_fixed(self) -> bool:
        return self.low == self.high


@dataclass(frozen=True)
class Trap:
    """A Lorentzian at one bias: plateau / (1 + (f / corner)²)."""

    plateau: float
    corner: Estimate


def lorentzians(traps: Sequence[Trap], frequency: Floats) -> Floats:
    each = (trap.plateau / (1 + (frequency / trap.corner.value) ** 2) for trap in traps)
    return sum(each, np.zeros_like(frequency))


@dataclass(frozen=True)
class Exclusion:
    """Lines that were left out. `points` are the indices that it applies to."""

    band: Band
    code: str  # mains, spur, notch, leakage, roll_off, beyond_floor, zero, band or user
    reason: str
    points: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class ClassicPoint:
    """The toolkit's steps at one bias."""

    slope: float  # minus the log-log slope: this bias's own EF
    flattened: Floats  # referred · f^EF, at PointFit.frequency
    flat_range: Band
    s_1hz: float


@dataclass(frozen=True, eq=False)
class Classic:
    """The toolkit's step-by-step result. None stands for what its steps could not find."""

    kf: float | None
    af: float | None
    ef: float | None
    points: tuple[ClassicPoint | None, ...]  # one per point of the sweep


@dataclass(frozen=True, eq=False)
class PointFit:
    """One bias. The arrays hold its spans stitched, in rising frequency."""

    index: int
    label: str
    bias: Bias  # as given, plus any β_ac, r_be or gm that the referral estimated
    current: float  # |Ib| or |Id|
    used: bool
    reason: str  # why it was not used; empty if it was
    frequency: Floats
    measured: Floats  # as given at the point's terminal, known filter poles corrected
    gain: float  # measured = referred · gain
    referred: Floats
    kept: Flags  # False for the lines left out
    background: Floats | None  # the bench's measured floor, referred
    # This bias by itself:
    s_1hz: Estimate | None  # flicker at 1 Hz, at the sweep's common EF; None if it shows none
    ef: float | None
    white: float  # above any measured background
    traps: tuple[Trap, ...]
    # The law of the whole sweep, at this bias:
    flicker: Floats  # KF·I^AF / f^EF alone
    model: Floats  # flicker + white + traps + background
    white_assumed: bool = False  # bumps hide the floor, so `white` is what physics gives
    white_error: float = 0.0  # the standard error of `white`
    under_traps: Floats | None = None  # `referred` less the `traps`, if it has any


@dataclass(frozen=True)
class CardValues:
    """The numbers for the card. Where the model has no EF they come from a refit with EF = 1.

    `cost_db` is the largest gap, over the fitted band and biases, between that refit's flicker
    noise and the free fit's; 0 where no refit was needed. A fit's card also has `estimates`, the
    same numbers with their intervals, and its `level` at 1 Hz and the reference current.
    """

    kf: float | None
    af: float
    ef: float
    cost_db: float
    estimates: Mapping[str, Estimate] = field(default_factory=dict, compare=False, repr=False)
    level: Estimate | None = field(default=None, compare=False, repr=False)

    @property
    def cost_text(self) -> str:
        return f"up to {self.cost_db:.2f} dB" if round(self.cost_db, 2) else "under 0.01 dB"


@dataclass(frozen=True, eq=False)
class NoiseLaw:
    """A power law through a sweep. Each field is as in `FitResult`."""

    parameters: Mapping[str, Estimate]
    level: Estimate
    level_af_correlation: float
    kf_af_correlation: float | None
    scatter_db: float
    points: tuple[PointFit, ...]


@dataclass(frozen=True, eq=False)
class ModelFit:
    """A fit of a model that is no power law (NOIA/NOIB/NOIC, Roy-Enz), on top of the plain one."""

    name: str
    parameters: Mapping[str, Estimate]
    s_1hz: tuple[float | None, ...]  # the model at 1 Hz, one per point of the sweep
    units: Mapping[str, str] = field(default_factory=dict)
    summary: tuple[str, ...] = ()  # sentences for the printed result and the report
    details: Mapping[str, Any] = field(default_factory=dict)  # ready for JSON
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class FitResult:
    """The law here is that of the 1/f noise under any distinct trap. `for_card` has the card's."""

    sweep: Sweep  # with the choices' settings applied
    choices: Choices
    model: FlickerModel
    # AF and EF always; KF unless geometry is missing; KB, AB and FB if a trap follows the bias.
    parameters: Mapping[str, Estimate]
    reference_current: float  # the geometric mean of the used currents
    level: Estimate  # the flicker density at 1 Hz at that current
    level_af_correlation: float
    kf_af_correlation: float | None  # of ln KF and AF; None if either is fixed
    scatter_db: float  # the RMS departure of the biases from the law, beyond averaging
    band: Band
    referral: str  # how the densities were referred, as a sentence
    points: tuple[PointFit, ...]  # one per point of the sweep, in its order
    exclusions: tuple[Exclusion, ...]
    classic: Classic
    card: CardValues
    warnings: tuple[Notice, ...]
    physical: ModelFit | None = None
    whole: NoiseLaw | None = None  # the law with the bumps counted in, if the spectra have any

    @cached_property
    def for_card(self) -> "FitResult":
        """This result with the law that the card follows, though with EF free in any model.

        Unless `flicker_only` was chosen, its levels hold all bumps, and its points have no traps.
        """
        if self.whole is None or self.choices.flicker_only:
            return self
        return replace(self, whole=None, **vars(self.whole))

    @property
    def bumps_db(self) -> float:
        """The noise power over the band with the bumps counted in, over that of `parameters`."""
        if self.whole is None:
            return 0.0
        pairs = zip(self.whole.points, self.points, strict=True)
        ratios = [_power(whole) / _power(point) for whole, point in pairs if point.used]
        return float(10 * np.log10(np.mean(ratios)))

    @property
    def unified(self) -> ModelFit | None:
        """The fit of an extended model, if that takes KF's place on the card."""
        fit = self.physical
        return fit if fit and extended_models()[fit.name].card_names else None

    @property
    def equation(self) -> str:
        """That of the card."""
        return (extended_models()[self.unified.name] if self.unified else self.model).equation

    @property
    def all_warnings(self) -> tuple[Notice, ...]:
        """With those of the physical model."""
        physical = self.physical.warnings if self.physical else ()
        return tuple(dict.fromkeys((*self.warnings, *physical)))

    def regression(self, currents: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """The fitted density at 1 Hz at `currents`, and the low and high edges of its 95 % band.

        Where the model follows gm², gm is interpolated between the biases and continued as a
        power of the current beyond them. The band leaves out the error of that.
        """
        magnitudes = np.abs(arguments.numbers(currents, "currents"))
        if not np.all(np.isfinite(magnitudes) & (magnitudes > 0)):
            raise arguments.refusal(currents, "currents", "finite and other than zero")
        x = np.log(magnitudes / self.reference_current)
        if self.model.follows_gm:
            used = sorted((p.current, abs(p.bias.gm or 0.0)) for p in self.points if p.used)
            log_current, log_gm = (row - row.mean() for row in np.log(used).T)
            x = (
                np.interp(x, log_current, log_gm)
                + np.minimum(x - log_current[0], 0) * _end_slope(log_current, log_gm)
                + np.maximum(x - log_current[-1], 0) * _end_slope(log_current[::-1], log_gm[::-1])
            )
        af = self.parameters["AF"]
        at_middle = np.log(self.level.high / self.level.low) / 2
        tilt = x * (af.high - af.low) / 2
        variance = at_middle**2 + tilt**2 + 2 * self.level_af_correlation * at_middle * tilt
        half_width = np.sqrt(np.maximum(variance, 0.0))
        middle = self.level.value * np.exp(af.value * x)
        return middle, middle * np.exp(-half_width), middle * np.exp(half_width)


def extrapolation_error(points: Sequence[PointFit], ef: Estimate) -> float:
    """Half the 95 % interval, in ln PSD, by which an error in EF moves all levels at 1 Hz alike.

    It turns them about the frequency where they are really measured. More biases do not shrink it.
    """
    logs = np.concatenate([np.log(point.frequency[point.kept]) for point in points])
    shares = np.concatenate([(point.flicker / point.model)[point.kept] for point in points])
    return abs(float(np.average(logs, weights=shares**2))) * (ef.high - ef.low) / 2


def _power(point: PointFit) -> float:
    frequency = point.frequency[point.kept]
    return float(np.trapezoid(point.flicker[point.kept] * frequency, np.log(frequency)))


def _end_slope(log_current: Floats, log_gm: Floats) -> float:
    """From the first bias to the nearest one whose current is distinctly another."""
    for run, rise in zip(log_current - log_current[0], log_gm - log_gm[0], strict=True):
        if abs(run) > _DISTINCT_CURRENTS:
            return float(rise / run)
    return _SQUARE_LAW
