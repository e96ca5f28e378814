"""The one immutable form, in SI units, that live runs, replays and imported files all take."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from extraction.core import arguments
from extraction.core.arguments import instance, one_of, optional, read_fields, several
from extraction.core.errors import InputError, Notice, suggestion
from extraction.core.frozen import Floats, FrozenMap
from extraction.core.provenance import Provenance
from extraction.core.quantities import format_quantity
from extraction.core.settings import read_settings

NOT_MEASURED = ("simulated", "digitised")  # origins that every output must state


class Device(StrEnum):
    NPN = "npn"
    PNP = "pnp"
    NMOS = "nmos"
    PMOS = "pmos"
    DIODE = "diode"
    NJF = "njf"
    PJF = "pjf"

    @classmethod
    def named(cls, name: str) -> "Device":
        spelling = arguments.text(name, "device").strip().lower()
        try:
            return cls(spelling)
        except ValueError:
            raise InputError(f"Unknown device {name!r}. {suggestion(name, cls)}") from None

    @property
    def is_bipolar(self) -> bool:
        return self in (Device.NPN, Device.PNP)

    @property
    def is_mos(self) -> bool:
        return self in (Device.NMOS, Device.PMOS)

    @property
    def polarity(self) -> int:
        """The sign of the collector or drain voltage in normal operation."""
        return -1 if self in (Device.PNP, Device.PMOS, Device.PJF) else 1

    @property
    def current_name(self) -> str:
        """The current that AF acts on."""
        return "Ib" if self.is_bipolar else "Id"


class Terminal(StrEnum):
    """Where a density is given. At the gate it is in V²/Hz; elsewhere in A²/Hz."""

    OUTPUT = "output"  # the collector, the drain, or through a diode
    BASE = "base"
    GATE = "gate"


class Window(StrEnum):
    UNIFORM = "uniform"
    HANN = "hann"
    FLAT_TOP = "flattop"


_TERMINAL = one_of(Terminal, collector=Terminal.OUTPUT, drain=Terminal.OUTPUT)
_WINDOW = one_of(Window, hanning=Window.HANN)


@dataclass(frozen=True)
class Bias:
    """An operating point, signed as measured and for the whole structure. None is unknown."""

    ib: float | None = None
    ic: float | None = None
    vbe: float | None = None
    vce: float | None = None
    id: float | None = None  # a FET's drain current, or a diode's current
    vg: float | None = None  # against the source
    vds: float | None = None  # or the voltage across a diode
    vbs: float | None = None
    beta_ac: float | None = None
    rbe: float | None = None
    gm: float | None = None
    gds: float | None = None  # the output conductance, of a bipolar transistor too

    def __post_init__(self) -> None:
        read_fields(self, **{item.name: optional(arguments.number) for item in fields(self)})

    def current(self, device: Device | str) -> float | None:
        """The magnitude of the current that AF acts on."""
        current = self.ib if Device.named(device).is_bipolar else self.id
        return None if current is None else abs(current)


class Lorentzian(NamedTuple):
    plateau: float
    corner: float
    reach: float  # the corner's 95 % interval spans this factor either way


@dataclass(frozen=True, eq=False)
class Switching:
    """The traps that a spectrum's time record shows, and the `rest` of its density without them.

    Misread dwells may move the rest's slope, and the logarithm of its level, by up to `doubt`.
    Above the `bandwidth` a filter hid the steps, and they could not be taken out.
    """

    traps: tuple[Lorentzian, ...]
    rest: Floats
    averaged: float  # the share of the spectrum's averages that the rest has
    doubt: float
    bandwidth: float

    def scaled(self, factor: float) -> "Switching":
        traps = tuple(trap._replace(plateau=trap.plateau * factor) for trap in self.traps)
        return replace(self, traps=traps, rest=self.rest * factor)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One span: a one-sided power density at rising, positive frequencies.

    `averages` counts records, which overlap by the fraction `overlap`. `averages` and `window`
    are None where unknown. `background` is the bench's own measured floor at the same
    frequencies and in the same unit; it is still contained in `density`. So is any `switching`,
    which the readers of time records fill in.
    """

    frequency: Floats
    density: Floats
    averages: float | None = None
    overlap: float = 0.0
    window: Window | None = None
    background: Floats | None = None
    switching: Switching | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        read_fields(
            self,
            frequency=arguments.numbers,
            density=arguments.numbers,
            averages=optional(arguments.number),
            overlap=arguments.number,
            window=optional(_WINDOW),
            background=optional(arguments.numbers),
            switching=optional(instance(Switching)),
        )
        if self.averages is not None and self.averages < 1:
            raise arguments.refusal(self.averages, "averages", "1 or more")
        if not 0 <= self.overlap < 1:
            raise arguments.refusal(self.overlap, "overlap", "a fraction, from 0 to under 1")
        for name in ("frequency", "density", "background"):
            if (values := getattr(self, name)) is None:
                continue
            if values.ndim != 1:
                raise InputError(
                    f"A spectrum's {name} must be one row, not of shape {values.shape}."
                )
            if values.size != self.frequency.size:
                raise InputError(
                    f"A spectrum has {self.frequency.size} frequencies "
                    f"but {values.size} {name} values."
                )
            if not np.all(np.isfinite(values) & (values >= 0)):
                raise InputError(f"A spectrum's {name} values must be finite and not negative.")
        if not self.frequency.size or np.any(np.diff(self.frequency, prepend=0.0) <= 0):
            raise InputError("A spectrum needs frequencies that are above zero and rising.")


@dataclass(frozen=True, eq=False)
class Point:
    """The spans measured at one bias; they may overlap in frequency.

    `flags` are faults seen while measuring. A flagged point stays out of the fit by default.
    """

    bias: Bias
    spectra: tuple[Spectrum, ...]
    terminal: Terminal = Terminal.OUTPUT
    flags: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        read_fields(
            self,
            bias=instance(Bias),
            spectra=several(instance(Spectrum)),
            terminal=_TERMINAL,
            flags=several(instance(Notice)),
        )
        if not self.spectra:
            raise InputError("spectra is empty. A point needs at least one spectrum.")

    @property
    def switching(self) -> Switching | None:
        """Of several records, that of the one with most traps."""
        found = (spectrum.switching for spectrum in self.spectra if spectrum.switching)
        return max(found, key=lambda one: len(one.traps), default=None)


@dataclass(frozen=True, eq=False)
class SourcePath:
    """What a simulation of the user's model says lies between its flicker source and one point."""

    current: float  # the one that AF acts on
    share: float  # the density at the terminals, over that of the model's equation
    gain: float | None = None  # of the density from base to collector, if the model can be trusted
    passed: Floats | None = None  # the circuit's roll-off, at the point's stitched lines
    floor: float = 0.0  # the white noise that enters behind the roll-off, as given


@dataclass(frozen=True, eq=False)
class Sweep:
    """All the spectra of one device.

    `settings` may be spelt as for `--set`, and become numbers under their canonical names.
    `averages` and `overlap` there override each spectrum's own.

    `info` is text: name, operator, lot, wafer,
    die, die_x, die_y, origin ("simulated" or "digitised") and whatever else the source gave.
    `model` is the one that the source names, if any. `provenance` says how it was read.
    A fit with a base card fills `simulated`.
    """

    device: Device
    points: tuple[Point, ...]
    settings: Mapping[str, float] = field(default_factory=dict)
    info: Mapping[str, str] = field(default_factory=dict)
    model: str | None = None
    sources: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    provenance: tuple[Provenance, ...] = ()
    simulated: Mapping[Point, SourcePath] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        read_fields(
            self,
            device=lambda given, _: Device.named(given),
            points=several(instance(Point)),
            info=arguments.named(arguments.as_text),
            model=optional(arguments.text),
            sources=several(arguments.as_text),
            notices=several(instance(Notice)),
            provenance=several(instance(Provenance)),
        )
        settings, notices = read_settings(self.settings)
        object.__setattr__(self, "settings", FrozenMap(settings))
        object.__setattr__(self, "notices", (*self.notices, *notices))

    def with_settings(self, given: Mapping[str, str | float]) -> "Sweep":
        """A copy in which `given` (any spelling, SPICE suffixes allowed) overrides `settings`."""
        values, notices = read_settings(given)
        return replace(
            self, settings={**self.settings, **values}, notices=(*self.notices, *notices)
        )

    def source_current(self, point: Point) -> float | None:
        """The magnitude of the current that AF acts on."""
        path = self.simulated.get(point)
        return path.current if path else point.bias.current(self.device)

    def label(self, index: int) -> str:
        """A point's name in legends and tables, with the output voltage only where it varies."""
        bias = self.points[index].bias
        current, output = ("ib", "vce") if self.device.is_bipolar else ("id", "vds")
        shown = [(current, "A")]
        outputs = {getattr(point.bias, output) for point in self.points}
        if len(outputs) > 1 and self.device is not Device.DIODE:
            shown.append((output, "V"))
        parts = [
            f"{name.capitalize()} {format_quantity(getattr(bias, name), unit)}"
            for name, unit in shown
            if getattr(bias, name) is not None
        ]
        return ", ".join(parts) or f"point {index + 1}"
