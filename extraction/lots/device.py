"""What a lot keeps of each device: a few numbers, and its spectra in coarse bins."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from extraction.core.choices import Band
from extraction.core.errors import Notice
from extraction.core.provenance import Provenance
from extraction.core.quantities import format_number
from extraction.core.result import CardValues, Estimate, FitResult
from extraction.core.sweep import Device
from extraction.lots.binned import BinnedSpectrum, binned_spectra
from extraction.lots.correction import Correction
from extraction.models.catalogue import find_model
from extraction.models.model import FlickerModel

OF_ONE_SIZE = ("W", "L", "NF", "area", "multiplicity")  # settings
_INDEX = r"\s*([+-]?[0-9]{1,9})\s*"
_DIE_FORMS = (rf"[(\[]?{_INDEX}[,;]{_INDEX}[)\]]?", rf"x=?{_INDEX}[,;_]?\s*y=?{_INDEX}")
_FARTHEST_DIE = 1e9
# As a natural logarithm. One senseless fit must show as an outlier, and not overflow the rest.
_WILDEST = 60.0


@dataclass(frozen=True)
class Size:
    """The drawn size of one of the `multiplicity` devices in parallel. None is unknown."""

    width: float | None
    length: float | None
    given_area: float | None
    multiplicity: float
    instance: str = ""  # what else the data set on a base card's device, as in "nx=8"

    @classmethod
    def of(cls, settings: Mapping[str, float], instance: str = "") -> "Size":
        # Rounded, because 1e-6 and 1u may differ in the last bit and are one size.
        width, length, area = (
            float(f"{settings[name]:.6g}") if name in settings else None
            for name in ("W", "L", "area")
        )
        return cls(width, length, area, settings.get("multiplicity", 1.0), instance)

    @property
    def area(self) -> float | None:
        if self.width and self.length:
            return float(f"{self.width * self.length:.6g}")
        return self.given_area

    @property
    def label(self) -> str:
        """As in a netlist: "W=10u L=1u m=4". Empty if nothing is known."""
        parts = [
            f"{name}={format_number(value)}"
            for name, value in (("W", self.width), ("L", self.length))
            if value is not None
        ]
        parts += self.instance.split()
        if self.given_area is not None:
            parts.append(f"area={self.given_area:g}")
        if self.multiplicity != 1:
            parts.append(f"m={self.multiplicity:g}")
        return " ".join(parts)

    @property
    def title(self) -> str:
        return self.label or "size not given"


@dataclass(frozen=True, eq=False)
class DeviceSummary:
    """Currents and levels are those of one device, where several were measured in parallel."""

    path: str
    info: Mapping[str, str]
    device: Device
    model_name: str
    settings: Mapping[str, float]
    parameters: Mapping[str, Estimate]
    physical: Mapping[str, Estimate]  # the parameters of a model that is no power law
    reference_current: float
    level: Estimate
    slope: Estimate  # of the level against current: AF, unless the model follows gm
    level_af_correlation: float
    card: CardValues
    currents: tuple[float, float]  # the lowest and highest that were used
    band: Band
    biases_used: int
    biases: int
    warnings: tuple[Notice, ...]
    spectra: tuple[BinnedSpectrum, ...] = ()  # for the whole structure
    has_bumps: bool = False
    flicker_only: bool = False  # whether distinct traps were left out of all this
    correction: Correction | None = None  # what was changed by hand, beyond the lot's options
    instance: str = ""  # as in `Size`
    provenance: tuple[Provenance, ...] = ()

    @property
    def name(self) -> str:
        return Path(self.path).name

    @property
    def model(self) -> FlickerModel:
        return find_model(self.model_name, self.device, self.settings)

    @cached_property
    def size(self) -> Size:
        return Size.of(self.settings, self.instance)

    @property
    def has_own_af(self) -> bool:
        return not self.parameters["AF"].is_fixed

    def level_at(self, current: float) -> Estimate:
        """The flicker density at 1 Hz at `current`, along this device's own AF."""
        af = self.slope
        distance = math.log(current / self.reference_current)
        level = self.level
        at_middle = min(math.log(level.high / level.low) / 2, _WILDEST) if level.low else _WILDEST
        tilt = _tamed(distance * (af.high - af.low) / 2) if distance else 0.0
        variance = at_middle**2 + tilt**2 + 2 * self.level_af_correlation * at_middle * tilt
        factor = math.exp(math.sqrt(max(variance, 0.0)))
        value = level.value * math.exp(_tamed(af.value * distance))
        return Estimate(value, value / factor, value * factor)


def _tamed(log_ratio: float) -> float:
    return max(-_WILDEST, min(log_ratio, _WILDEST))


@dataclass(frozen=True, eq=False)
class Failure:
    """A device that gave no fit. Only its path is known if its file could not be read."""

    path: str
    error: str
    info: Mapping[str, str] = field(default_factory=dict)
    device: Device | None = None
    temperature: float | None = None


Outcome = DeviceSummary | Failure


def with_own_af(devices: Sequence[DeviceSummary]) -> Sequence[DeviceSummary]:
    """Those whose AF was fitted, if any: the default of a one-bias fit must not enter a mean."""
    return [device for device in devices if device.has_own_af] or devices


def summarise(result: FitResult, path: str) -> DeviceSummary:
    of_traps, has_bumps, result = result.parameters, result.whole is not None, result.for_card
    sweep = result.sweep
    parallel = sweep.settings.get("multiplicity", 1.0)
    currents = [point.current / parallel for point in result.points if point.used]
    return DeviceSummary(
        path=path,
        info=sweep.info,
        device=sweep.device,
        model_name=result.model.name,
        settings=sweep.settings,
        parameters={**of_traps, **result.parameters},
        physical=dict(result.physical.parameters) if result.physical else {},
        reference_current=result.reference_current / parallel,
        level=result.level.mapped(lambda level: level / parallel),
        slope=_slope(result),
        level_af_correlation=result.level_af_correlation,
        card=result.card,
        currents=(min(currents), max(currents)),
        band=result.band,
        biases_used=len(currents),
        biases=len(result.points),
        warnings=result.all_warnings,
        spectra=binned_spectra(result),
        has_bumps=has_bumps,
        provenance=sweep.provenance,
        flicker_only=result.choices.flicker_only,
    )


def _slope(result: FitResult) -> Estimate:
    if not result.model.follows_gm:
        return result.parameters["AF"]
    used = [(point.current, abs(point.bias.gm or 0.0)) for point in result.points if point.used]
    log_current, log_gm = np.log(used).T
    if np.ptp(log_current) < 0.1:
        return Estimate.exactly(1.0)  # the square law of these models, in which gm² goes as Id
    return Estimate.exactly(2 * float(np.polyfit(log_current, log_gm, 1)[0]))


def die_position(info: Mapping[str, str]) -> tuple[float, float] | None:
    """From `die_x` and `die_y`, or from a `die` written like 3,-2 or X3Y-2."""
    try:
        x, y = (float(info["die_x"]), float(info["die_y"]))
    except (KeyError, ValueError):
        die = info.get("die", "").strip().lower()
        pair = next(filter(None, (re.fullmatch(form, die) for form in _DIE_FORMS)), None)
        return (float(pair[1]), float(pair[2])) if pair else None
    return (x, y) if abs(x) < _FARTHEST_DIE and abs(y) < _FARTHEST_DIE else None
