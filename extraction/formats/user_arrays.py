"""Arrays under their user's own names, as LabVIEW, MATLAB and HDF5 files hold them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extraction.assembly.meaning import detected_columns
from extraction.core.errors import InputError
from extraction.formats.dataset import Channel, Content, Dataset, UserValue
from extraction.importing.mapping import ImportMapping
from extraction.importing.names import parse_name
from extraction.importing.table import FEWEST_SAMPLES, Origin, Table, check_limit, check_shape
from extraction.importing.units import find_unit
from extraction.importing.vocabulary import BIAS_KEYS, IDENTITY, squash

MAX_NUMBERS = 50_000_000
_UNIT_KEYS = ("unit", "units", "unitstring", "yunit", "yunits", "verticalunits")
_OTHER_NAMES = {  # besides the vocabulary's
    **dict.fromkeys(("sr", "srate", "fsamp", "fsample"), "sample_rate"),
    **dict.fromkeys(("ts", "tinterval", "xinc", "xspacing", "spacing"), "sample_interval"),
}
# "Gain", "Range", "Current" and the like are what an acquisition program says of itself.
_STATED = {*BIAS_KEYS, *IDENTITY, "W", "L", "TOX", "sensitivity", "device"} - {"current", "voltage"}
_NEVER_WHOLE = ("ib", "ic", "id", "W", "L")  # id = 3 is a serial number, and L = 1000 a length


@dataclass(frozen=True)
class UserArray:
    """`said` holds the scalars stored with it or with the groups around it, by their names."""

    group: str
    name: str
    values: NDArray[Any]
    said: Mapping[str, object] = field(default_factory=dict)


def check_size(path: Path, count: int) -> None:
    check_limit(Origin(path), count, MAX_NUMBERS, "numbers")


def scalar(value: object) -> float | str | None:
    """A lone number or text, however it is wrapped."""
    array = np.asarray(value)
    item = array.reshape(-1)[0] if array.size == 1 else None
    if isinstance(item, bytes):
        return item.decode("utf-8", "replace")
    if isinstance(item, str):
        return str(item)
    return float(item) if item is not None and array.dtype.kind in "fiu" else None


def array_datasets(
    name: str, arrays: Sequence[UserArray], path: Path, mapping: ImportMapping
) -> list[Dataset]:
    """A dataset for each set of arrays that share a group, a length and a sample rate."""
    sets: dict[tuple[str, int, float | None], list[tuple[Channel, UserArray]]] = {}
    for array in arrays:
        for channel in _channels(array, path):
            key = array.group, channel.values.size, _rate(array.said)
            sets.setdefault(key, []).append((channel, array))
    wanted = {text.strip().lower() for text in mapping.columns.values()}
    named = [key for key, found in sets.items() if any(c.name.lower() in wanted for c, _ in found)]
    long = [
        key
        for key, found in sets.items()
        if key[1] >= FEWEST_SAMPLES or any(parse_name(c.name).key == "frequency" for c, _ in found)
    ]
    keys = named or long or list(sets)
    if not keys:
        raise InputError(
            f"{path} holds no vector or matrix of real numbers. Save the data as plain arrays."
        )
    datasets, groups = [], [group for group, _, _ in keys]
    for key in keys:
        group, first = key[0], sets[key][0][0].name
        part = group if groups.count(group) == 1 and group else f"{group}/{first}".lstrip("/")
        dataset = Dataset(name, None, path, [], part if len(keys) > 1 or group else None)
        datasets.append(_filled(dataset, sets[key], key[2]))
    return datasets


def with_content(dataset: Dataset) -> Dataset:
    """What the user's names show it to be. Beside frequencies, a nameless channel is noise."""
    dataset = replace(dataset, channels=list(map(_believed, dataset.channels)))
    keys = [column.key for column in detected_columns(Table.of(dataset))]
    if "frequency" not in keys:
        is_record = "sample_rate" in dataset.numbers or "time" in keys
        is_record |= sum(key in BIAS_KEYS for key in keys) < 2
        return replace(dataset, content=Content.RECORDS if is_record else None)
    channels = list(dataset.channels)
    for n, (channel, key) in enumerate(zip(channels, keys, strict=True)):
        if "noise" not in keys and key in (None, "voltage") and np.isfinite(channel.values).any():
            channels[n] = replace(channel, key="noise")
    return replace(dataset, content=Content.SPECTRA, channels=channels)


def _believed(channel: Channel) -> Channel:
    """A name yields to a unit: F in newtons is no frequency, and Id in volts is no bias."""
    quantity = parse_name(channel.name).quantity
    if channel.unit and quantity and not find_unit(channel.unit, quantity.units):
        return replace(channel, is_user_named=False)
    return channel


def _channels(array: UserArray, path: Path) -> Iterator[Channel]:
    values = array.values.squeeze()
    if values.dtype.names and values.ndim == 1:
        for name in values.dtype.names:
            yield from _channels(replace(array, name=name, values=values[name]), path)
    elif values.dtype.kind in "fiu" and values.ndim in (1, 2) and values.size:
        columns = values[None] if values.ndim == 1 else min(values, values.T, key=len)
        check_shape(Origin(path), 0, len(columns))
        said = {squash(key): value for key, value in array.said.items()}
        unit = next((str(said[key]) for key in _UNIT_KEYS if said.get(key)), None)
        step, origin = said.get("yinc"), said.get("yorg", 0.0)  # Keysight's, of one count
        for n, column in enumerate(columns, 1):
            name = array.name if len(columns) == 1 else f"{array.name} column {n}"
            with np.errstate(all="ignore"):
                floats = column.astype(np.float64)
                if column.dtype.kind != "f" and type(step) is float and type(origin) is float:
                    floats = floats * step + origin
            yield Channel(name, floats, unit=unit, is_user_named=len(columns) == 1)


def _rate(said: Mapping[str, object]) -> float | None:
    """Nothing if two names disagree, as a shaft's `rate` and a recorder's `sr` do."""
    rates = []
    for key, value in said.items():
        name = parse_name(key)
        known = name.key if name.is_exact else _OTHER_NAMES.get(squash(key))
        if isinstance(value, float) and 1e-30 < value < 1e30:
            value *= name.unit.scale if name.is_exact and name.unit else 1
            rates += {"sample_rate": [value], "sample_interval": [1 / value]}.get(known or "", [])
    return rates[-1] if rates and max(rates) < 1.001 * min(rates) else None


def _stated(said: Mapping[str, object]) -> dict[str, object]:
    stated = {}
    for key, value in said.items():
        name = parse_name(key)
        is_count = isinstance(value, float) and value.is_integer() and not name.unit
        if name.is_exact and name.key in _STATED and not (is_count and name.key in _NEVER_WHOLE):
            stated[key] = value
    return stated


def _filled(
    dataset: Dataset, found: list[tuple[Channel, UserArray]], rate: float | None
) -> Dataset:
    """What all the arrays share is the dataset's; a number of its own sets a channel apart."""
    stated = [_stated(array.said) for _, array in found]
    shared = {
        key: value for key, value in stated[0].items() if all(s.get(key) == value for s in stated)
    }
    channels = [
        replace(
            channel,
            stated={k: v for k, v in own.items() if k not in shared and isinstance(v, float)},
        )
        for (channel, _), own in zip(found, stated, strict=True)
    ]
    check_shape(Origin(dataset.path), 0, len(channels))
    values = [UserValue(0, key, str(value).removesuffix(".0")) for key, value in shared.items()]
    numbers = {"sample_rate": rate} if rate else {}
    return with_content(replace(dataset, channels=channels, numbers=numbers, user_values=values))
