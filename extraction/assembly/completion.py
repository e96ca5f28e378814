"""Completing a bias from the side tables, and the choice among DC sweeps that cover it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from extraction.assembly.dc_curves import SAME_CURRENT, DcReading, OutsideCurvesError
from extraction.assembly.side_tables import SideTable, bias_name
from extraction.core.errors import AmbiguousFileError
from extraction.core.quantities import format_quantity
from extraction.core.remedies import Remedy
from extraction.importing.metadata import (
    ImportContext,
    Metadata,
    bias_fields,
)
from extraction.importing.vocabulary import QUANTITIES

_MOST_LISTED = 8
# Sweeps whose values at a bias lie within these ratios are taken as one.
_AGREEMENT = {**dict.fromkeys(("id", "ic", "ib"), SAME_CURRENT), "gm": 1.1, "beta_ac": 1.1}
_GROUNDED = 0.01  # volts

Offer = tuple[SideTable, DcReading]


def common_voltage(
    stated: Sequence[Mapping[str, float]], sides: list[SideTable], context: ImportContext
) -> dict[str, float]:
    """Vs or Ve for the spectra that state none, where a DC table's is not 0 V.

    Their Vg may then be the node's, as that table's is, or be meant as Vgs.
    """
    device = context.device
    assert device
    key, terminal = ("ve", "emitter") if device.is_bipolar else ("vs", "source")
    name, stated = key.capitalize(), [numbers for numbers in stated if key not in numbers]
    for side in (side for side in sides if side.curves or not side.names):
        low, high = side.extent(key) or (0.0, 0.0)
        if max(-low, high) < _GROUNDED or high - low > 2 * _GROUNDED:  # a swept node is not theirs
            continue
        readings: dict[float, list[tuple[str, float]]] = {(low + high) / 2: [], 0.0: []}
        for numbers in stated:
            ways = [bias_fields({**numbers, key: volts}, device) for volts in readings]
            moved = [f for f in ways[0] if ways[0][f] != ways[-1][f] and side.extent(f)]
            for fields, values in zip(ways, readings.values(), strict=True):
                values += [(field, fields[field]) for field in moved]
        if not readings[0.0]:
            continue
        reached = {v: [side.reaches(*one) for one in values] for v, values in readings.items()}
        likely = [volts for volts in reached if all(reached[volts])]
        if device.polarity < 0 and all(side.reaches(name, -value) for name, value in readings[0.0]):
            likely = [*likely, 0.0] if likely else []  # they may be magnitudes
        common = format_quantity((low + high) / 2, "V")
        said = f"{side.origin} has its {terminal} at {common}, and the spectra give no {name}."
        remedies = (
            Remedy("If their voltages are the nodes', give it", "settings", {name: f"{low:.4g}"}),
            Remedy(f"If they are against the {terminal}, say so", "settings", {name: "0"}),
        )
        has_currents = all(device.current_name.lower() in bias_fields(n, device) for n in stated)
        if len(likely) != 1 and not has_currents:
            raise AmbiguousFileError(said, *remedies)
        volts = likely[0] if len(likely) == 1 else 0.0
        context.notice("dc_common", f"{said} It was taken as {volts:.4g} V.", remedies[bool(volts)])
        return {key: volts}
    return {}


def complete_bias(
    bias: dict[str, float],
    sides: list[SideTable],
    context: ImportContext,
    is_referred: bool = False,
    has_beta: bool = False,
) -> Metadata:
    """Add to `bias` what the side tables give. Returns their settings, credits and any fault.

    If the noise `is_referred` by the fit, the gains matter as much as the current.
    """
    assert context.device
    found = Metadata()
    for side in (side for side in sides if side.curves is None):
        found = found.over(side.supply(bias, None))
    rest = [side for side in sides if side.curves]
    offers: list[Offer] = []
    for side in rest:
        with suppress(AmbiguousFileError):  # another table may yet say at which Vds
            offers += [(side, reading) for reading in side.readings(bias)]
    at, problems = bias_name(bias), []
    chosen = _chosen(offers, bias, context, is_referred) if offers else None
    for side in sorted(rest, key=lambda side: not chosen or side is not chosen[0]):
        readings = [chosen[1]] if chosen and side is chosen[0] else side.readings(bias)
        reading = max(readings, key=lambda reading: bool(reading.fields), default=None)
        if chosen and side is not chosen[0] and reading and reading.fields.keys() <= bias.keys():
            continue  # it has nothing to add, so its doubts do not matter
        found = found.over(side.supply(bias, reading))
        if reading and reading.problem:
            problems.append(f"{side.origin} gives nothing at {at}: {reading.problem}.")
    needs_beta = context.device.is_bipolar and is_referred and not has_beta
    needs_beta &= bias.keys().isdisjoint(("ic", "beta_ac"))
    if problems and context.device.current_name.lower() not in bias:
        found.fault = OutsideCurvesError(problems[0])
    elif problems and needs_beta and all(lacks := [side.lacking_columns("ib") for side in rest]):
        found.fault = lacks[0]
    else:
        for problem in problems:
            context.notice("dc_outside", problem)
    return found


def _chosen(
    offers: list[Offer], bias: Mapping[str, float], context: ImportContext, is_referred: bool
) -> Offer:
    """The nearest sweep. Among several that disagree, only the user can choose."""
    assert context.device
    nearest = min(reading.away for _, reading in offers)
    offers = [offer for offer in offers if offer[1].away <= nearest + 0.02]
    if (wanted := context.mapping.dc_sweep) and wanted > len(offers):
        raise AmbiguousFileError(
            f"There is no DC sweep {wanted}: at {bias_name(bias)} the last is {len(offers)}.",
            Remedy("Choose another", "dc_sweep", len(offers)),
        )
    if wanted:
        side, reading = offers[wanted - 1]
        return side, replace(reading, number=wanted)
    for name in (name for name in _AGREEMENT if name not in bias):
        values = {n: abs(r.fields[name]) for n, (_, r) in enumerate(offers, 1) if name in r.fields}
        if values and max(values.values()) > _AGREEMENT[name] * min(values.values()):
            if not is_referred and name != context.device.current_name.lower():
                context.notice(
                    "dc_choice",
                    f"The DC sweeps differ in {QUANTITIES[name].name}, and the first was used.",
                    Remedy("Choose another by its number", "dc_sweep"),
                )
                continue
            raise AmbiguousFileError(
                f"{len(values)} DC sweeps differ in {QUANTITIES[name].name} at {bias_name(bias)}, "
                f"and nothing says which belongs to the noise. {_listed(offers, name)}",
                Remedy("Choose one by its number", "dc_sweep", "…"),
            )
    return max(offers, key=lambda offer: bool(offer[1].fields))


def _listed(offers: list[Offer], name: str) -> str:
    """What the sweeps give, and where they begin. Of many, a few from the least to the most."""
    said: dict[SideTable, list[str]] = {}
    giving = [(n, *offer) for n, offer in enumerate(offers, 1) if name in offer[1].fields]
    giving.sort(key=lambda one: abs(one[2].fields[name]))
    shown = np.unique(np.linspace(0, len(giving) - 1, _MOST_LISTED).round().astype(int))
    for number, side, reading in sorted(giving[place] for place in shown):
        value = format_quantity(abs(reading.fields[name]), QUANTITIES[name].units[0])
        start = side.table.at(reading.row).removeprefix(f"{side.origin}, ")
        said.setdefault(side, []).append(f"sweep {number} (from {start}) gives {value}")
    return " ".join(f"In {side.origin}, {'; '.join(parts)}." for side, parts in said.items())
