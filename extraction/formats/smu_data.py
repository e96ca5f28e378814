"""What a parameter analyzer measured, whichever made the file: sweeps, or samples in time."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from extraction.core.errors import Notice
from extraction.core.frozen import Floats
from extraction.formats.dataset import Channel, Content, Dataset
from extraction.importing.names import parse_name
from extraction.importing.table import Origin
from extraction.importing.units import find_unit
from extraction.importing.vocabulary import CURRENTS, PLACE_OF_CURRENT, VOLTAGES

_AT_LIMIT = 0.995  # an SMU holds its compliance to about half a per cent


def terminal_channel(name: str, values: Floats, unit: str | None, role: str = "") -> Channel:
    """A voltage or current, known by its `role` in the set-up or else by its user's name for it."""
    keys = {"V": VOLTAGES, "A": CURRENTS, None: (*VOLTAGES, *CURRENTS)}[unit]
    found = (parse_name(text) for text in (role, name))
    key = next((known.key for known in found if known.is_exact and known.key in keys), None)
    if key and not unit:  # its user may have rescaled it, as in "DrainI (uA)"
        unit = parse_name(name).unit_text or ("A" if key in CURRENTS else "V")
    return Channel(name, values, key, unit)


def within_compliance(dataset: Dataset, limits: Mapping[str, float]) -> Dataset:
    """`limits` are in SI units, under the names of the readings that they limit.

    A source in compliance does not force what it was set to, so the whole row of a sweep is void.
    """
    is_void, names = np.zeros(dataset.channels[0].values.size, bool), []
    for name, limit in limits.items():
        key = terminal_channel(name, np.empty(0), None).key
        for channel in dataset.channels:
            if limit > 0 and (channel.name == name or (key and channel.key == key)):
                unit = find_unit(channel.unit or "", ("A", "V"))
                shares = np.abs(channel.values) * (unit.scale if unit else 1) / limit
                # No source goes far past its limit, so readings that do were rescaled since.
                at = (shares >= _AT_LIMIT) & (np.fmax.reduce(shares) < 100)
                is_void |= at
                names += [channel.name] * bool(at.any())
    if not names:
        return dataset
    said = (
        f"{Origin(dataset.path, dataset.part)}: {names[0]} is at its compliance. "
        f"In all, {is_void.sum():,} of the {is_void.size:,} rows are at one"
    )
    if dataset.content is Content.CURVES:
        said += ", and were not used"
        kept = [replace(c, values=np.where(is_void, np.nan, c.values)) for c in dataset.channels]
        dataset = replace(dataset, channels=kept)
    return replace(dataset, notices=[*dataset.notices, Notice("at_compliance", f"{said}.")])


def outward_sweeps(dataset: Dataset, swept: Floats) -> Dataset:
    """The stacked sweeps of `swept`, each up to where it turns back.

    The way back would mix two sides of a hysteresis into one curve.
    """
    with np.errstate(all="ignore"):
        steps = np.diff(swept)
        moves = steps[np.abs(steps) > 0]
        if not moves.size:
            return dataset
        is_outward = steps * moves[0] > 0
        is_at_start = np.abs(swept[1:-1] - swept[0]) < abs(moves[0]) / 2
        reach = np.nan_to_num(swept * moves[0], nan=-np.inf)
    starts = np.flatnonzero(is_at_start & is_outward[1:] & ~is_outward[:-1]) + 1
    sweeps = [
        rows[: np.argmax(reach[rows]) + 1] for rows in np.split(np.arange(swept.size), starts)
    ]
    rows = np.concatenate(sweeps)
    if rows.size >= np.isfinite(swept).sum():
        return dataset
    said = f"{dataset.path} holds sweeps that turn back. Only the way out was used."
    return replace(
        dataset,
        channels=[replace(channel, values=channel.values[rows]) for channel in dataset.channels],
        lines=[dataset.lines[row] for row in rows.tolist()],
        notices=[*dataset.notices, Notice("double_sweep", said)],
    )


def as_record(dataset: Dataset) -> Dataset:
    """Samples of the drain's or collector's current, at the bias that the other channels held."""
    currents = [channel for channel in dataset.channels if find_unit(channel.unit or "", ("A",))]
    signals = [c for c in currents if c.key in ("id", "ic")] or currents
    channels, numbers = [], dict[str, float]()
    for channel in dataset.channels:
        key, known = channel.key, channel.values[np.isfinite(channel.values)]
        if channel in signals:
            channel = replace(
                channel, key="noise", place=PLACE_OF_CURRENT[key] if key in ("id", "ic") else None
            )
        elif key and key != "time":
            channel = replace(channel, key=None)
            if known.size and (unit := find_unit(channel.unit or "", ("A", "V"))):
                numbers[key] = float(np.median(known)) * unit.scale
        channels.append(channel)
    return replace(dataset, content=Content.RECORDS, channels=channels, numbers=numbers)
