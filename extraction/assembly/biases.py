"""Each spectrum's bias, from the options, its own file, its names and the side tables."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from extraction.assembly.completion import common_voltage, complete_bias
from extraction.assembly.raw_spectra import RawSpectrum
from extraction.assembly.side_tables import COMMONS, SideTable, bias_name
from extraction.core.errors import AmbiguousFileError, InputError
from extraction.core.provenance import Basis, Provenance, merged
from extraction.core.quantities import format_quantity
from extraction.core.remedies import Remedy
from extraction.core.sweep import Device
from extraction.importing.mapping import Place
from extraction.importing.metadata import ImportContext, Metadata, bias_fields
from extraction.importing.notes import hinted_numbers
from extraction.importing.vocabulary import (
    BIAS_KEYS,
    CURRENTS,
    QUANTITIES,
    VAGUE,
    concerns,
    named_quantity,
)

OF_ONE_POINT = ("ib", "ic", "id", "vbe", "vg")
_DRIVING = {"ib", "id", "current"}
_TEXTS = {Basis.COMMENT: "a comment", Basis.SHEET_NAME: "the sheet's name",
          Basis.FILE_NAME: "the file's name", Basis.FOLDER_NAME: "the folder's name",
          Basis.RECORD_MEAN: "the record's mean"}  # fmt: skip
_CREDITED = ("column", "unit", "place", "frequency", "time", "sample_rate", "sensitivity")


def provenance_of(sources: Iterable[Metadata], device: Device) -> tuple[Provenance, ...]:
    """The credits of what the densities and biases rest on."""
    entries: list[Provenance] = []
    for credits in (metadata.credits for metadata in sources):
        keys = [*_CREDITED, *(key for key in credits if key in BIAS_KEYS and _field(key, device))]
        if "time" in credits or "frequency" in credits:
            keys.remove("sample_rate")
        shown = [credits[key] for key in keys if key in credits]
        shown = [replace(one, item="Id") if one.item == "current" else one for one in shown]
        units = (credits.get(f"unit of {entry.item}") for entry in shown)
        entries += [*shown, *filter(None, units)]
    return merged(dict.fromkeys(entries))


def _field(key: str, device: Device) -> str | None:
    """The name in `Bias` of a key of the vocabulary."""
    return next(iter(bias_fields({key: 0.0}, device)), None)


def take_own_biases(
    raws: list[RawSpectrum], sides: list[SideTable], context: ImportContext
) -> None:
    lent = [(side, side.settings_for(len(raws))) for side in sides]
    # A value in doubt is a bias only if it is what tells the spectra apart.
    telling = _varying(m.doubts | m.hints | m.numbers for m in (raw.metadata for raw in raws))
    telling = {key for key in telling if len({raw.metadata.doubts.get(key) for raw in raws}) > 1}
    by_file: dict[Path, list[RawSpectrum]] = {}
    for raw in raws:
        by_file.setdefault(raw.origin.path, []).append(raw)
    for within in by_file.values():
        stated = [raw.metadata.hints | raw.metadata.numbers for raw in within]
        varying = _varying(stated)
        if len({frozenset(each[key] for key in each.keys() & _DRIVING) for each in stated}) > 1:
            varying |= _DRIVING
        for raw in within:
            _take_own_bias(raw, varying, telling, lent, context)
    assert context.device
    given = context.given.numbers
    common = common_voltage([raw.metadata.numbers | given for raw in raws], sides, context)
    for raw in raws:
        numbers = common | raw.metadata.numbers | {k: given[k] for k in COMMONS & given.keys()}
        raw.metadata.numbers, raw.bias = numbers, bias_fields(numbers, context.device)


def _varying(stated: Iterable[Mapping[str, float]]) -> set[str]:
    counts = Counter(key for key, _ in {pair for each in stated for pair in each.items()})
    return {key for key, count in counts.items() if count > 1}


def _take_own_bias(
    raw: RawSpectrum,
    varying: set[str],
    telling: set[str],
    sides: list[tuple[SideTable, Metadata]],
    context: ImportContext,
) -> None:
    """From the surest source down. A file's name says nothing of what is `varying` within it."""
    assert context.device
    path, sheet = raw.origin.path, raw.origin.sheet or ""
    metadata = raw.metadata.over(Metadata())  # the spans of a bias share theirs
    for side, settings in sides:
        row = side.row_named(raw.origin, raw.heading) or Metadata()
        metadata = metadata.over(row.over(settings))
    numbers = metadata.numbers
    if context.mapping.heading_bias:
        meant = named_quantity(context.mapping.heading_bias, "heading_bias")
        for vague in VAGUE:
            is_meant = meant.units == QUANTITIES[vague].units and meant.key not in numbers
            if vague in numbers and is_meant:
                numbers[meant.key] = numbers.pop(vague)
                metadata.credits[meant.key] = replace(metadata.credits.pop(vague), item=meant.name)

    def take(hints: Mapping[str, float], basis: Basis, but: Collection[str] = ()) -> None:
        _take_hints(metadata, {k: v for k, v in hints.items() if k not in but}, basis, context)

    def has_current() -> bool:
        return not (context.given.numbers | numbers).keys().isdisjoint(CURRENTS)

    take(metadata.hints, Basis.COMMENT, but=VAGUE)
    take(_name_hints(sheet, context), Basis.SHEET_NAME)
    take(_name_hints(path.stem, context), Basis.FILE_NAME, but=varying)
    in_folder = {} if sides or has_current() else _name_hints(path.parent.name, context)
    take(in_folder, Basis.FOLDER_NAME, but=(*VAGUE, *varying))
    # What is left may be an instrument's current, so it yields to the DC data.
    if not (sides and bias_name(bias_fields(context.given.numbers | numbers, context.device))):
        take({k: v for k, v in metadata.hints.items() if k in VAGUE}, Basis.COMMENT)
        mean = {"current": metadata.mean} if metadata.mean and not context.device.is_bipolar else {}
        if raw.place:  # a record of Id itself
            take(mean, Basis.RECORD_MEAN)
        for hints, basis in (
            (in_folder, Basis.FOLDER_NAME),
            ({k: v for k, v in metadata.doubts.items() if k in telling}, Basis.COMMENT),
            (mean, Basis.RECORD_MEAN),
        ):
            take({} if has_current() else hints, basis)
    raw.metadata = metadata


def _name_hints(name: str, context: ImportContext) -> dict[str, float]:
    """In a name a dash may be a minus or a hyphen, so signs follow from the device instead."""
    assert context.device
    hints = {k: v for k, v in hinted_numbers(name, context).items() if k in BIAS_KEYS}
    for key, value in hints.items():
        is_signed = key == "vbs" or (key in ("vg", "vgs") and name.count("-") < 2)
        hints[key] = value if is_signed else math.copysign(value, context.device.polarity)
    return hints


def _take_hints(
    metadata: Metadata, hints: Mapping[str, float], basis: Basis, context: ImportContext
) -> None:
    assert context.device
    for key, value in hints.items():
        known = context.given.numbers | metadata.numbers
        fields, field = bias_fields(known, context.device), _field(key, context.device) or key
        name = field.capitalize() if key in VAGUE else QUANTITIES[key].name
        held = known.get(key, fields.get(field, fields.get("ib") if key == "current" else None))
        if field == "voltage" and not known.keys().isdisjoint(CURRENTS):
            continue  # of no use, and most likely a supply's
        if held is None and concerns(key, context.device):
            metadata.put(key, value, basis)
            context.notice("value_from_text", f"{name} was taken from {_TEXTS[basis]}.")
        elif held is not None and not context.overrides(key):
            is_rival = key in metadata.numbers or (key in VAGUE and field in fields)
            if is_rival and abs(abs(held) - abs(value)) > 0.1 * abs(value):
                message = f"{name} in {_TEXTS[basis]} differs from the one that was used."
                context.notice("name_disagrees", message)


def complete(raw: RawSpectrum, sides: list[SideTable], context: ImportContext) -> None:
    device = context.device
    assert device
    known = context.given.over(raw.metadata)
    common = {key: known.numbers[key] for key in COMMONS & known.numbers.keys()}
    raw.bias |= bias_fields(common | context.given.numbers, device)
    is_referred = raw.place is not Place.BASE if device.is_bipolar else raw.place is Place.GATE
    has_beta = "beta" in known.numbers
    metadata = known.over(complete_bias(raw.bias, sides, context, is_referred, has_beta))
    # Vg and Vgs are one value, which is credited to whatever gave it first.
    first = {
        _field(key, device) or key: key
        for key in reversed([*context.given.credits, *known.credits, *metadata.credits])
    }
    metadata.credits = {key: one for key, one in metadata.credits.items() if key in first.values()}
    beta = metadata.numbers.get("beta")
    if beta and "ic" in raw.bias and "ib" not in raw.bias:
        raw.bias["ib"] = raw.bias["ic"] / beta
        metadata.credit("ib", Basis.BETA)
    raw.metadata = metadata


def usable(
    raws: list[RawSpectrum], is_single: bool, sides: list[SideTable], context: ImportContext
) -> list[RawSpectrum]:
    """Those whose bias is known. One that states none is left out only if most others do."""
    assert context.device
    current = context.device.current_name.lower()
    good = [raw for raw in raws if current in raw.bias and not raw.metadata.fault]
    for raw in (t for t in raws if current not in t.bias or t.metadata.fault):
        error = raw.metadata.fault or _no_current(raw, sides, context.device)
        # One value cannot serve several biases.
        may_set = is_single and (len(raws) == 1 or not raw.metadata.fault)
        remedies = [r for r in error.remedies if may_set or not _sets_one_point(r)]
        is_stated = raw.bias or raw.metadata.fault
        if len(good) <= (0 if is_stated else len(raws) / 2):
            raise type(error)(error.statement, *remedies)
        context.notice("bias_unused", f"A bias was left out. {error.statement}", *remedies)
    return good


def _sets_one_point(remedy: Remedy) -> bool:
    names = {name.lower() for name in remedy.names}
    return remedy.option == "settings" and not names.isdisjoint((*OF_ONE_POINT, "vgs"))


def _no_current(raw: RawSpectrum, sides: list[SideTable], device: Device) -> InputError:
    if bias_name(raw.bias) and sides and all(lacks := [side.lacking_columns() for side in sides]):
        return next(filter(None, lacks))
    name, vague = device.current_name, raw.metadata.numbers.keys() & VAGUE
    where = f"{raw.origin}" + (f" ({raw.heading})" if raw.heading else "")
    remedies = [Remedy("If a column holds it, name it", "columns", {name: "…"})] * raw.has_spare
    if vague and (device is not Device.DIODE or "current" in vague):
        likely = name if "current" in vague else "Vbe" if device.is_bipolar else "Vg"
        value = format_quantity(raw.metadata.numbers[min(vague)], QUANTITIES[min(vague)].units[0])
        say = Remedy("Say which bias it is", "heading_bias", likely)
        return AmbiguousFileError(f"{where} gives {value} without saying of what.", say, *remedies)
    at = f" at {bias_name(raw.bias)}" if bias_name(raw.bias) else ""
    for key in sorted(raw.metadata.doubts.keys() & {"current", name.lower()})[-1:]:
        mentioned = format_quantity(raw.metadata.doubts[key], "A")
        at += f" (a comment mentions {mentioned}, but not plainly as the bias)"
    is_record = "frequency" not in raw.metadata.credits
    if is_record and raw.place is Place.DRAIN and raw.unit[0] == "A":
        at += ", as the mean of its samples is under ten times their scatter"
    other_ways = (
        "A row in a table of biases, or DC curves, can give it, and so can a file's name, as in "
        f"{name}_1p5uA.csv."
    )
    return AmbiguousFileError(
        f"{where} does not give {name}{at}. {sides[0].why_not(raw.bias) if sides else other_ways}",
        Remedy("For a single spectrum, give it", "settings", {name: "…"}),
        *remedies,
    )
