"""What is known about a spectrum besides its numbers, from whichever source said it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from extraction.core.errors import AmbiguousFileError, InputError, Notice, suggestion
from extraction.core.frozen import Floats, frozen_floats
from extraction.core.provenance import Basis, Provenance
from extraction.core.quantities import is_in_metres, parse_number
from extraction.core.remedies import Remedy, advise
from extraction.core.settings import SETTINGS, find_setting, read_settings
from extraction.core.sweep import Device, Window
from extraction.importing.cells import numeral
from extraction.importing.mapping import ImportMapping, Place
from extraction.importing.names import Name, parse_name
from extraction.importing.units import LARGEST_PLAIN, PREFIXES, Unit, find_unit
from extraction.importing.vocabulary import (
    BIAS_KEYS,
    CURRENTS,
    IDENTITY,
    QUANTITIES,
    Quantity,
    given_unit,
    named_quantity,
    squash,
)

Number = TypeVar("Number", float, Floats)

_RECIPROCALS = {"gain": "sensitivity", "sample_interval": "sample_rate"}
ACQUISITION_KEYS = ("sample_rate", "noise_bandwidth", "full_scale", *_RECIPROCALS)
# Keys that state the same thing, so that giving either overrides the file's other.
_SAME_AS = {**_RECIPROCALS, "current": "id", "vg": "vgs", "vd": "vds", "vc": "vce"}
_ELSEWHERE = (Basis.FORMAT, Basis.SIDE_TABLE, Basis.DC_CURVES)  # which a credit's `where` names
_LOST_PREFIX = re.compile(r"(.*\d) ?[?\ufffd]+[A-Za-z]")  # a µ that an encoding did not have
WINDOWS = {
    **dict.fromkeys(("hann", "hanning"), Window.HANN),
    **dict.fromkeys(("flattop", "flat"), Window.FLAT_TOP),
    **dict.fromkeys(("uniform", "rectangular", "rect", "boxcar", "none"), Window.UNIFORM),
}  # fmt: skip
_DEVICE_WORDS = {
    **{device.value: device for device in Device},
    **dict.fromkeys(("nfet", "nmosfet", "nch", "nchannelmosfet"), Device.NMOS),
    **dict.fromkeys(("pfet", "pmosfet", "pch", "pchannelmosfet"), Device.PMOS),
    **dict.fromkeys(("njfet", "nchanneljfet"), Device.NJF),
    **dict.fromkeys(("pjfet", "pchanneljfet"), Device.PJF),
}


@dataclass
class Metadata:
    """`numbers` are in SI units under the vocabulary's keys, or the settings' names.

    `hints` are numbers gleaned from free text, `mean` is a record's DC current, and `titled_place`
    a place, all to be used only for want of better. `doubts` may be something other than a bias.
    `units` serve columns that state none. `credits` say where each number came from, and the
    noise's column, unit and place. `fault` is why a spectrum's bias is unusable. `scoped` holds
    facts about one span or bias_point only.
    """

    numbers: dict[str, float] = field(default_factory=dict)
    hints: dict[str, float] = field(default_factory=dict)
    doubts: dict[str, float] = field(default_factory=dict)
    units: dict[str, Name] = field(default_factory=dict)
    credits: dict[str, Provenance] = field(default_factory=dict)
    info: dict[str, str] = field(default_factory=dict)
    flags: list[Notice] = field(default_factory=list)
    scoped: dict[tuple[str, str | None], "Metadata"] = field(default_factory=dict)
    device: Device | None = None
    model: str | None = None
    window: Window | None = None
    place: Place | None = None
    titled_place: Place | None = None
    mean: float | None = None
    span: str | None = None
    bias_point: str | None = None
    fault: InputError | None = None

    def over(self, weaker: "Metadata") -> "Metadata":
        def both(own: Any, other: Any) -> Any:
            if isinstance(own, dict):
                return other | own
            return other + own if isinstance(own, list) else own or other

        return Metadata(*map(both, vars(self).values(), vars(weaker).values()))

    def in_scope(self, row: "Metadata") -> "Metadata":
        """These facts, with those added that concern the span and bias_point of `row`."""
        metadata = self
        for scope in (("span", row.span), ("bias_point", row.bias_point)):
            if scoped := self.scoped.get(scope):
                metadata = scoped.in_scope(row).over(metadata)
        return metadata

    def put(self, key: str, number: float, basis: Basis, column: str = "", where: str = "") -> None:
        self.numbers[key] = number
        self.credit(key, basis, column, where)

    def credit(self, key: str, basis: Basis, value: str = "", where: str = "") -> None:
        item, is_placed = QUANTITIES[key].name if key in QUANTITIES else key, basis in _ELSEWHERE
        self.credits[key] = Provenance(item, basis, value, where if is_placed else "")

    def put_label(self, key: str, text: str) -> None:
        """The value of a quantity that has no unit. A device's type is settled apart."""
        if key == "window":
            self.window = _window_named(text)
        elif key == "span":
            self.span = text
        elif key == "bias_point":
            self.bias_point = text
        elif key in (*IDENTITY, "operator"):
            self.info[key] = text


@dataclass
class ImportContext:
    """One reading of a set of files: what the user gave, and what there is to tell them.

    `in_side_tables` are the keys of `mapping.columns` that a table of DC values has answered.
    `in_mixed_units` are the keys whose stated values keep their own unit, whatever is given, and
    `with_own_units` the tables and keys whose columns do.
    """

    mapping: ImportMapping
    given: Metadata = field(default_factory=Metadata)
    device: Device | None = None
    notices: list[Notice] = field(default_factory=list)
    in_side_tables: set[str] = field(default_factory=set)
    in_mixed_units: set[str] = field(default_factory=set)
    with_own_units: set[tuple[object, str]] = field(default_factory=set)
    has_several_files: bool = False
    has_node_voltages: bool = True  # False if the spectra give Vgs or Vbe

    def notice(self, code: str, message: str, *remedies: Remedy) -> None:
        if (notice := Notice(code, advise(message, *remedies))) not in self.notices:
            self.notices.append(notice)

    def mapping_for(self, table: object) -> ImportMapping:
        units = {
            name: unit
            for name, unit in self.mapping.units.items()
            if (table, named_quantity(name, "units").key) not in self.with_own_units
        }
        return replace(self.mapping, units=units)

    def overrides(self, key: str) -> bool:
        """Whether the user gave this value, so that the file's own need not be readable."""
        if key == "window":
            return self.given.window is not None
        given = (*self.given.numbers, *self.given.info)
        return _SAME_AS.get(key, key) in {_SAME_AS.get(one, one) for one in given}

    def replaces_unit(self, quantity: Quantity, written: str) -> bool:
        """Whether the unit given stands in place of the one `written` with a value."""
        text = given_unit(self.mapping, quantity.key)
        if not (given := find_unit(text, quantity.units)):
            return False
        is_prefix = written.lower() in (*PREFIXES, "meg")
        own = None if is_prefix else find_unit(written, quantity.units)
        if is_prefix and given.scale == 1 and not given.is_decibel:  # 10u is a number of amperes
            return False
        if own != given and not text.startswith(written):
            message = f"{quantity.name} is written in {written}, but was read in {text}, as given."
            self.notice("unit_replaced", message)
        return True

    def number(self, name: Name, text: str) -> tuple[str, float]:
        """`stated_number` for a file's statement, in the unit that the user gave, if any."""
        assert name.quantity
        quantity, lost = name.quantity, _LOST_PREFIX.fullmatch(text)
        if found := numeral(lost[1] if lost else text):
            written = found.suffix or (name.unit_text if name.unit and not lost else "")
            given = find_unit(given_unit(self.mapping, quantity.key), quantity.units)
            is_kept = quantity.key in self.in_mixed_units
            if given and not (written and (is_kept or not self.replaces_unit(quantity, written))):
                name = replace(name, unit=given)
                text = found.digits + (f"e{found.exponent}" if found.exponent else "")
            elif not written and (lost or _needs_unit(name, found.value())):
                example = "V/A" if quantity.key == "gain" else f"u{quantity.units[0]}"
                raise AmbiguousFileError(
                    f"{quantity.name}: {text!r} needs its unit.",
                    Remedy("Give the unit", "units", {quantity.name: example}),
                )
        notices: list[Notice] = []
        number = stated_number(name, text, notices)
        self.notices += [notice for notice in notices if notice not in self.notices]
        return number


def given_metadata(settings: Mapping[str, str | float], notices: list[Notice]) -> Metadata:
    """The `--set` pairs. Besides a sweep's settings they may give what a lone spectrum lacks."""
    metadata = Metadata()
    for key, value in settings.items():
        name = parse_name(key)
        known = name.key if name.is_exact and not find_setting(key) else None
        if known in ("window", *IDENTITY, "operator"):
            metadata.put_label(known, str(value))
        elif known in (*BIAS_KEYS, *ACQUISITION_KEYS, *SETTINGS):
            metadata.numbers.update([stated_number(name, str(value), notices)])
        else:
            numbers, said = read_settings({key: value})
            metadata.numbers |= numbers
            notices += said
    for key in metadata.numbers:
        metadata.credit(key, Basis.OPTION)
    return metadata


def _needs_unit(name: Name, bare: float) -> bool:
    is_large = name.key in CURRENTS and abs(bare) >= LARGEST_PLAIN["A"]
    return name.unit is None and (name.key == "gain" or is_large)


def stated_number(name: Name, text: str, notices: list[Notice]) -> tuple[str, float]:
    """The key and SI value of a statement such as "W (µm): 10" or "Ib = 1 µA"."""
    assert name.quantity
    label, key = name.quantity.name, name.quantity.key
    found = numeral(text)
    if found is None:
        return checked(key, parse_number(text, label, name.quantity.units[0]))
    if found.is_ambiguous and "," in found.digits:
        raise InputError(f"{label}: the comma in {text!r} is ambiguous. Write it like 1.5k.")
    value = found.value()
    unit = find_unit(found.suffix, name.quantity.units)
    if unit and found.suffix in ("m", "M") and not is_in_metres(text, value, label):
        unit = None
    if unit is None and found.suffix:
        if name.unit and name.unit.scale != 1:
            raise InputError(f"{label}: {text!r} has a prefix, and so has the unit in its name.")
        value = parse_number(f"{value!r}{found.suffix}", label, name.quantity.units[0])
    unit, is_bare = unit or name.unit, not found.suffix
    if unit is None and key == "temperature":
        numbers, said = read_settings({"temperature": text.replace(",", ".")})
        notices += said
        return key, numbers[key]
    if unit is None and _needs_unit(name, value * is_bare):
        raise InputError(f"{label}: {text!r} needs its unit, as in 5 uA or 1e6 V/A.")
    if unit is None and key == "overlap" and value >= 1:
        unit = Unit("", 0.01)
    return checked(key, float(unit.to_si(frozen_floats(value))) if unit else value)


def checked(key: str, value: float) -> tuple[str, float]:
    """The value under its final key, once it is seen to be possible."""
    if key in (*ACQUISITION_KEYS, "beta_ac", "rbe") and not 0 < abs(value) < 1e30:
        raise InputError(f"{QUANTITIES[key].name} cannot be {value:g}.")
    if key in ACQUISITION_KEYS and value < 1e-30:
        raise InputError(f"{QUANTITIES[key].name} must be above zero.")
    if key in _RECIPROCALS:
        key, value = _RECIPROCALS[key], 1 / value
    if key in SETTINGS:
        return key, SETTINGS[key].read(value)
    if key in BIAS_KEYS and key not in ("beta_ac", "rbe") and not abs(value) < 1e4:
        raise InputError(f"{QUANTITIES[key].name} cannot be {value:g}. Check its unit.")
    return key, value


def or_given(error: InputError, name: str) -> InputError:
    """The refusal of a file's value, with the advice to give it instead."""
    give = Remedy("Or give the value", "settings", {name: "…"})
    return AmbiguousFileError(error.statement, *error.remedies, give)


def _window_named(text: str) -> Window:
    if squash(text) not in WINDOWS:
        raise InputError(f"Unknown window {text!r}. {suggestion(text, Window)}")
    return WINDOWS[squash(text)]


def device_named(text: str) -> Device | None:
    """The one device type that `text` names, as "NPN", "n-MOS" and "SiGe HBT (npn)" do."""
    words = {squash(text), *re.findall(r"[a-z]+", text.lower())}
    named = {_DEVICE_WORDS[word] for word in words if word in _DEVICE_WORDS}
    return named.pop() if len(named) == 1 else None


def bias_fields(known: Mapping[str, Number], device: Device) -> dict[str, Number]:
    """`known` under the names of `Bias`, with node voltages taken against emitter or source."""
    if device.is_bipolar:
        direct = {key: key for key in ("ib", "ic", "vbe", "vce", "beta_ac", "rbe", "gm", "gds")}
        nodes, common = {"vb": "vbe", "vc": "vce"}, "ve"
    else:
        direct = {"current": "id", "vgs": "vg"} | {k: k for k in ("id", "vds", "vbs", "gm", "gds")}
        nodes, common = {"vg": "vg", "vd": "vds", "vb": "vbs"}, "vs"
        if device is Device.DIODE:
            nodes["voltage"] = "vds"
    fields = {to: known[key] - known.get(common, 0.0) for key, to in nodes.items() if key in known}
    return fields | {to: known[key] for key, to in direct.items() if key in known}
