"""From the raw spectra of one or many files to the points and settings of a sweep."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from extraction.assembly.biases import OF_ONE_POINT, complete, take_own_biases, usable
from extraction.assembly.density import settle_bipolar_place, spectrum_of
from extraction.assembly.raw_spectra import RawSpectrum
from extraction.assembly.row_metadata import WIDEST_TEMPERATURE_DRIFT
from extraction.assembly.side_tables import SideTable
from extraction.core.errors import AmbiguousFileError, InputError
from extraction.core.provenance import Basis
from extraction.core.remedies import FIT_AS_LOT, Remedy, advise
from extraction.core.settings import SETTINGS
from extraction.core.sweep import Bias, Device, Point, Spectrum, Terminal
from extraction.importing.metadata import ImportContext, bias_fields
from extraction.importing.vocabulary import BIAS_KEYS, IDENTITY, QUANTITIES, concerns

_DEFINING = ("ib", "ic", "id", "vbe", "vce", "vg", "vds", "vbs")


@dataclass
class _Gathered:
    """The raw spectra at one bias."""

    label: str | None
    terminal: Terminal
    biases: list[dict[str, float]] = field(default_factory=list)
    spectra: list[tuple[Spectrum, RawSpectrum]] = field(default_factory=list)

    def original_of(self, spectrum: Spectrum, raw: RawSpectrum) -> RawSpectrum | None:
        """The same numbers from another file or sheet, as a copy or an export in a folder has."""
        for other, source in self.spectra:
            is_rival = source.origin != raw.origin and other.density.size == spectrum.density.size
            if is_rival and np.allclose(other.density, spectrum.density, rtol=1e-9, atol=0):
                return source
        return None

    def point(self) -> Point:
        names = dict.fromkeys(name for known in self.biases for name in known)
        bias = {n: _mean([known[n] for known in self.biases if n in known]) for n in names}
        spectra = [spectrum for spectrum, _ in self.spectra]
        spectra.sort(key=lambda s: (s.frequency[-1], s.frequency[0]), reverse=True)
        flags = dict.fromkeys(flag for _, raw in self.spectra for flag in raw.metadata.flags)
        return Point(Bias(**bias), tuple(spectra), self.terminal, tuple(flags))


def _mean(values: Sequence[float]) -> float:
    return values[0] if len(set(values)) == 1 else math.fsum(values) / len(values)


def points_of(
    raws: list[RawSpectrum], sides: list[SideTable], context: ImportContext
) -> tuple[tuple[Point, ...], list[RawSpectrum]]:
    """Also returns the spectra used, completed from the options, side tables and files' names."""
    device = context.device
    assert device
    given = bias_fields(context.given.numbers, device)
    for key in context.given.numbers.keys() & set(BIAS_KEYS):
        if not concerns(key, device):
            unused = f"{QUANTITIES[key].name} is no bias of a device of type {device}"
            context.notice("option_unused", f"{unused}, so the value given was not used.")
    take_own_biases(raws, sides, context)
    known = [raw.bias for raw in raws if raw.bias]
    is_single = all(_is_same_bias(known[0], bias) for bias in known)
    for name in () if is_single else sorted(given.keys() & set(OF_ONE_POINT)):
        raise InputError(
            f"{name.capitalize()} was given for a single spectrum, but these files "
            "hold several biases.",
            Remedy("Leave out the value given", "settings", {name.capitalize(): ""}),
        )
    for raw in raws:
        complete(raw, sides, context)
    raws = usable(raws, is_single and len(known) in (0, len(raws)), sides, context)
    if len({raw.metadata.numbers.get("beta") for raw in raws}) > 1:
        # A β for each bias is no setting of the sweep, but it gives that bias its Ic.
        for raw in raws:
            if "beta" in raw.metadata.numbers and "ib" in raw.bias and "ic" not in raw.bias:
                raw.bias["ic"] = raw.bias["ib"] * raw.metadata.numbers["beta"]
                raw.metadata.credit("ic", Basis.BETA)
    settle_bipolar_place(raws, context)
    gathered: dict[tuple[str | None, Terminal], list[_Gathered]] = {}
    for raw in sorted(raws, key=lambda raw: _current(raw.bias)):
        spectrum, terminal = spectrum_of(raw, context)
        label, bias = raw.metadata.bias_point, raw.bias
        candidates = gathered.setdefault((label, terminal), [])
        home = next((g for g in candidates[-200:] if _is_same_bias(g.biases[0], bias)), None)
        if home is None:
            candidates.append(home := _Gathered(label, terminal))
        if original := home.original_of(spectrum, raw):
            context.notice(
                "copy_unused",
                f"{raw.origin} repeats a spectrum of {original.origin}, which was counted once.",
            )
            continue
        home.biases.append(bias)
        home.spectra.append((spectrum, raw))
    everything = [group for groups in gathered.values() for group in groups]
    _check_sheets(everything)
    _check_terminals(everything)
    if not any(raw.bias[device.current_name.lower()] for raw in raws):
        raise InputError(
            f"{raws[0].origin}: {device.current_name} is 0 throughout. If the numbers were "
            "rounded, save them in scientific notation."
        )
    if all(group.label and group.label.isdecimal() for group in everything):
        everything.sort(key=lambda group: float(group.label or 0))
        return tuple(group.point() for group in everything), raws
    return in_order((group.point() for group in everything), device), raws


def _current(bias: Mapping[str, float]) -> tuple[float, ...]:
    return tuple(abs(bias.get(name, 0.0)) for name in _DEFINING)


def in_order(points: Iterable[Point], device: Device) -> tuple[Point, ...]:
    """By output voltage, then by rising current."""

    def position(point: Point) -> tuple[float, ...]:
        bias = point.bias
        output = None if device is Device.DIODE else bias.vce if device.is_bipolar else bias.vds
        # Two digits, so that a measured voltage's drift does not shuffle the currents.
        held = (float(f"{round(abs(volts or 0.0), 2):.2g}") for volts in (output, bias.vbs))
        return (*held, bias.current(device) or 0.0, abs(output or 0.0))

    return tuple(sorted(points, key=position))


def _is_same_bias(one: Mapping[str, float], other: Mapping[str, float]) -> bool:
    for name in _DEFINING:
        if name in one and name in other:
            allowed = 0.01 * abs(one[name]) if name[0] == "i" else 2e-3 * (1 + abs(one[name]))
            if abs(one[name] - other[name]) > allowed:
                return False
    return True


def _check_terminals(groups: list[_Gathered]) -> None:
    """One measurement saved at the output and again at the input would count twice."""
    outputs = [group for group in groups if group.terminal is Terminal.OUTPUT]
    for group in groups:
        for output in outputs if group.terminal is not Terminal.OUTPUT else ():
            if group.label == output.label and _is_same_bias(group.biases[0], output.biases[0]):
                raise InputError(
                    f"{output.spectra[0][1].origin} and {group.spectra[0][1].origin} give the "
                    f"noise of one bias at the output and at the {group.terminal}. Give only one "
                    "of them."
                )


def _check_sheets(groups: list[_Gathered]) -> None:
    """Sheets are biases or spans. Two that cover the same ground are rivals."""
    seen: dict[tuple[object, ...], RawSpectrum] = {}
    for group in groups:
        bias = group.biases[0]
        drive = next(bias[name] for name in ("ib", "vg", "id") if name in bias)
        for spectrum, raw in group.spectra:
            ground = (drive, *map(bias.get, ("vce", "vds", "vbs")), spectrum.frequency[-1])
            first = seen.setdefault((raw.origin.path, *ground), raw).origin
            if first.sheet != raw.origin.sheet:
                raise AmbiguousFileError(
                    f"{first.path}: sheets {first.sheet!r} and {raw.origin.sheet!r} both hold a "
                    "spectrum at one bias.",
                    Remedy("Choose one", "sheet", repr(first.sheet)),
                )


def shared_settings(sources: Sequence[tuple[str, Mapping[str, float]]]) -> dict[str, float]:
    """The settings of the named sources, which must describe one device."""
    settings = {}
    for key in dict.fromkeys(key for _, numbers in sources for key in numbers if key in SETTINGS):
        stated = sorted((numbers[key], name) for name, numbers in sources if key in numbers)
        (low, first), (high, second) = stated[0], stated[-1]
        if key in ("averages", "overlap", "beta"):  # each spectrum, or each bias, has its own
            if low == high and len(stated) == len(sources):
                settings[key] = low
        elif key != "sensitivity":  # it is in the densities already
            allowed = WIDEST_TEMPERATURE_DRIFT if key == "temperature" else 1e-6 * abs(high)
            if high - low > allowed:
                raise AmbiguousFileError(
                    f"{key} is {low:g} in {first} but {high:g} in {second}.",
                    FIT_AS_LOT,
                    Remedy("To fit these as one, give one value", "settings", {key: "…"}),
                )
            settings[key] = _mean([value for value, _ in stated])
    return settings


def shared_info(infos: Sequence[Mapping[str, str]], context: ImportContext) -> dict[str, str]:
    """What the sources agree on."""
    info = {}
    for key in dict.fromkeys(key for known in infos for key in known):
        values = list(dict.fromkeys(known[key] for known in infos if key in known))
        if len(values) == 1:
            info[key] = values[0]
        elif key in IDENTITY:
            context.notice(
                "several_devices",
                advise(
                    f"The files name more than one {key} ({', '.join(values[:4])}) and were "
                    "fitted as one device.",
                    FIT_AS_LOT,
                ),
            )
    return info
