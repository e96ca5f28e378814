"""From a spectrum as its file gives it to a power density at one of the device's terminals."""

from collections.abc import Sequence

import numpy as np

from extraction.assembly.raw_spectra import RawSpectrum
from extraction.core.constants import ELECTRON_CHARGE, HANN_BANDWIDTH
from extraction.core.errors import AmbiguousFileError, InputError
from extraction.core.frozen import Floats
from extraction.core.provenance import Basis
from extraction.core.remedies import CORRECT_PLACE, Remedy
from extraction.core.sweep import Device, Spectrum, Terminal, Window
from extraction.importing.mapping import Place
from extraction.importing.metadata import ImportContext, Metadata

_GIVE_BANDWIDTH = Remedy("Or give a line's bandwidth in Hz", "settings", {"noise_bandwidth": "…"})
# In lines. The flat top is Hewlett-Packard's; other makers' are within 2 % of it.
_NOISE_BANDWIDTHS = {Window.UNIFORM: 1.0, Window.HANN: HANN_BANDWIDTH, Window.FLAT_TOP: 3.81936}
_LEAST_TELLING_BETA = 20
_CURRENT_AT = {"collector": "ic", "base": "ib", "drain": "id", "diode": "id"}


def spectrum_of(raw: RawSpectrum, context: ImportContext) -> tuple[Spectrum, Terminal]:
    metadata, bias, window = raw.metadata, raw.bias, raw.metadata.window
    unit, scale, power = raw.unit, 1.0, 1
    if not unit.endswith("/Hz"):
        power = 1 if unit.endswith("²") else 2
        unit, scale = f"{unit[0]}²/Hz", 1 / _noise_bandwidth(raw, window, context.given)
    place = _place(raw, unit, context)
    if place != raw.place:
        metadata.credit("place", Basis.DEVICE if unit != "V²/Hz" else Basis.SENSITIVITY, place)
    if place is Place.AMPLIFIER:
        scale *= metadata.numbers["sensitivity"] ** 2
    elif metadata.credits.pop("sensitivity", None) and "sensitivity" in context.given.numbers:
        context.notice(
            "sensitivity_unused",
            f"The sensitivity was not applied: the noise is already in {unit} at the {place}.",
        )
    if unit == "1/Hz":
        if _CURRENT_AT[place] not in bias:
            name = _CURRENT_AT[place].capitalize()
            raise AmbiguousFileError(
                f"{raw.origin}: relative noise needs {name}.",
                Remedy("Give it", "settings", {name: "…"}),
            )
        scale *= bias[_CURRENT_AT[place]] ** 2

    def converted(values: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return values if scale == power == 1 else values**power * scale

    try:
        spectrum = Spectrum(
            raw.frequency,
            converted(raw.values),
            metadata.numbers.get("averages"),
            metadata.numbers.get("overlap", 0.0),
            window,
            None if raw.background is None else converted(raw.background),
            raw.switching and raw.switching.scaled(scale),
        )
    except InputError as error:
        raise error.at(raw.origin) from None
    return spectrum, {"base": Terminal.BASE, "gate": Terminal.GATE}.get(place, Terminal.OUTPUT)


def settle_bipolar_place(raws: Sequence[RawSpectrum], context: ImportContext) -> None:
    """Where a heading names no terminal, shot noise can tell: the two differ by β²."""
    assert context.device
    if not context.device.is_bipolar:
        return
    unplaced = [raw for raw in raws if raw.place is None and raw.unit == "A²/Hz"]
    places = set(map(_place_by_shot_noise, unplaced))
    if Place.BASE in places:  # one floor that a collector cannot have is proof enough
        places.discard(None)
    if len(places) == 1 and (place := places.pop()):
        for raw in unplaced:
            raw.place = place
            raw.metadata.credit("place", Basis.WHITE_FLOOR, place)
        level = "below the collector's" if place == "base" else "above β² times the base's"
        context.notice(
            "place_assumed",
            f"The noise names no terminal. It was taken at the {place}, since its floor is {level} "
            "shot noise.",
            CORRECT_PLACE,
        )


def _place_by_shot_noise(raw: RawSpectrum) -> Place | None:
    ib, ic = abs(raw.bias.get("ib", 0.0)), abs(raw.bias.get("ic", 0.0))
    if not 0 < _LEAST_TELLING_BETA * ib < ic:
        return None
    floor = np.quantile(raw.values, 0.1) / (2 * ELECTRON_CHARGE * ic)
    return Place.BASE if floor < 0.3 else Place.COLLECTOR if floor > 0.3 * ic / ib else None


def _noise_bandwidth(raw: RawSpectrum, window: Window | None, given: Metadata) -> float:
    steps = np.diff(raw.frequency)
    is_even = steps.size and np.mean(np.abs(steps / np.median(steps) - 1) < 0.02) >= 0.9
    is_replaced = given.window and is_even and "noise_bandwidth" not in given.numbers
    if "noise_bandwidth" in raw.metadata.numbers and not is_replaced:
        return raw.metadata.numbers["noise_bandwidth"]
    where = f"{raw.origin} gives {raw.unit} in each line, which is no density"
    if window is None:
        raise AmbiguousFileError(
            f"{where} until the window is known.",
            Remedy("Give it (hann, uniform or flattop)", "settings", {"window": "hann"}),
            _GIVE_BANDWIDTH,
        )
    if not is_even:
        raise AmbiguousFileError(
            f"{where}, and its lines are unevenly spaced. Give each span a file of its own.",
            _GIVE_BANDWIDTH,
        )
    return _NOISE_BANDWIDTHS[window] * float(np.median(steps))


def _place(raw: RawSpectrum, unit: str, context: ImportContext) -> Place:
    device, place = context.device, raw.place
    assert device
    places = _places(device)
    what = f"{raw.origin}: the noise" + (f" ({raw.heading})" if raw.heading else "")
    if place is not None and place not in places:
        raise AmbiguousFileError(
            f"{what} is at the {place}, which is not a place on a device of type {device}.",
            Remedy("Check the type given", "device"),
            Remedy("Or say where it was taken", "noise_at", places[0]),
        )
    wanted = {Place.GATE: "V²/Hz", Place.BASE: "A²/Hz"}.get(place) if place else None
    if wanted and unit != wanted and (place is Place.GATE or unit != "1/Hz"):
        raise AmbiguousFileError(
            f"{what} is at the {place}, so it must be in {wanted}.",
            Remedy("Give its unit", "units", {"noise": wanted.replace("²", "2")}),
            Remedy("Or say where it was taken", "noise_at", places[-(unit == "V²/Hz")]),
        )
    if unit == "V²/Hz" and place is not Place.GATE:
        if "sensitivity" in raw.metadata.numbers:
            return Place.AMPLIFIER
        remedies = [Remedy("Give the amplifier's sensitivity", "settings", {"sensitivity": "20u"})]
        if place is None and Place.GATE in places:
            remedies.append(Remedy("If it is referred to the gate, say so", "noise_at", "gate"))
        raise AmbiguousFileError(f"{what} is in volts.", *remedies)
    if place is None and device.is_bipolar:
        raise AmbiguousFileError(
            f"{what} could be the collector's or referred to the base, which differ by β².",
            Remedy("Say which, collector or base", "noise_at", "collector"),
        )
    # Amperes at the amplifier are the device's own output current.
    return places[0] if place is None or place is Place.AMPLIFIER else place


def _places(device: Device) -> tuple[Place, ...]:
    """The output first, and the amplifier last."""
    if device.is_bipolar:
        return (Place.COLLECTOR, Place.BASE, Place.AMPLIFIER)
    if device is Device.DIODE:
        return (Place.DIODE, Place.DRAIN, Place.AMPLIFIER)
    return (Place.DRAIN, Place.GATE, Place.AMPLIFIER)
