"""Arrays under their user's own names, as LabVIEW, MATLAB and HDF5 files hold them."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extraction.assembly.meaning import detected_columns, find_columns
from extraction.core.errors import InputError
from extraction.formats.dataset import Channel, Content, Dataset, UserValue
from extraction.importing.mapping import ImportMapping
from extraction.importing.names import parse_name
from extraction.importing.table import FEWEST_SAMPLES, Origin, Table, check_limit, check_shape
from extraction.importing.units import DENSITIES, find_unit
from extraction.importing.vocabulary import BIAS_KEYS, IDENTITY, given_unit, squash

MAX_NUMBERS = 50_000_000
_UNIT_KEYS = ("unit", "units", "unitstring", "yunit", "yunits", "verticalunits")
_OTHER_NAMES = {  # besides the vocabulary's
    **dict.fromkeys(("sr", "srate", "fsamp", "fsample"), "sample_rate"),
    **dict.fromkeys(("ts", "tinterval", "xinc", "xspacing", "spacing"), "sample_interval"),
}
# "Gain", "Range", "Current" and the like are what an acquisition program says of itself.
_STATED = {*BIAS_KEYS, *IDENTITY, "W", "L", "TOX", "sensitivity", "device"} - {"current", "voltage"}
_NEVER_WHOLE = ("ib", "ic", "id", "W", "L")  # id = 3 is a serial number, and L = 1000 a length
_RATE_UNITS = {"sample_rate": "Hz", "sample_interval": "s"}
_AXES = ("frequency", "time")


@dataclass(frozen=True)
class UserArray:
    """`said` holds the scalars stored with it or with the groups around it, by their names."""

    group: str
    name: str
    values: NDArray[Any]
    said: Mapping[str, object] = field(default_factory=dict)

    def unit_of(self, name: str) -> str | None:
        """The unit that is stored beside `name`, as in Id_unit."""
        beside = {key: value for key, value in self.said.items() if key.startswith(name)}
        return unit_among(beside, (f"{squash(name)}unit", f"{squash(name)}units"))


Found = tuple[Channel, UserArray]


def unit_among(said: Mapping[str, object], keys: Sequence[str] = _UNIT_KEYS) -> str | None:
    texts = {squash(key): value for key, value in said.items() if isinstance(value, str)}
    return next((texts[key] for key in keys if texts.get(key)), None)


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
    groups: dict[str, list[UserArray]] = {}
    for array in arrays:
        groups.setdefault(array.group, []).append(replace(array, values=array.values.squeeze()))
    sets: dict[tuple[str, int, float | None], list[Found]] = {}
    for group, within in groups.items():
        for channel, array in _group_channels(within, path):
            sets.setdefault((group, channel.values.size, _rate(array)), []).append((channel, array))
    _share_axes(sets)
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
    datasets, parts = [], Counter(group for group, _, _ in keys)
    for key in keys:
        group, first = key[0], sets[key][0][0].name
        part = group if parts[group] == 1 and group else f"{group}/{first}".lstrip("/")
        dataset = Dataset(name, None, path, [], part if len(keys) > 1 or group else None)
        datasets.append(_filled(dataset, sets[key], key[2], mapping))
    return [dataset for dataset in datasets if not _is_ignored(dataset, mapping)] or datasets


def _is_ignored(dataset: Dataset, mapping: ImportMapping) -> bool:
    names = (wanted for wanted in mapping.ignore if not wanted[:1].isdigit())
    ignored = {index for wanted in names for index in find_columns(Table.of(dataset), wanted)}
    left = (channel for n, channel in enumerate(dataset.channels) if n not in ignored)
    return bool(ignored) and all(_is_named(channel.name, _AXES) for channel in left)


def _is_named(name: str, keys: Collection[str]) -> bool:
    return parse_name(name).is_exact and parse_name(name).key in keys


def _share_axes(sets: dict[tuple[str, int, float | None], list[Found]]) -> None:
    """Frequencies or times that stand alone serve the arrays of their length in inner groups."""
    lone = [
        key for key, found in sets.items() if len(found) == 1 and _is_named(found[0][0].name, _AXES)
    ]
    for outer in sorted(lone, key=lambda key: -len(key[0])):
        starts = (f"{outer[0]}/", f"{outer[0]}.") if outer[0] else ""
        inner = [
            found
            for (group, size, _), found in sets.items()
            if size == outer[1] and group.startswith(starts)
            if not any(_is_named(channel.name, _AXES) for channel, _ in found)
        ]
        for found in inner:
            found.insert(0, (sets[outer][0][0], found[0][1]))
        if inner:
            del sets[outer]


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


def _group_channels(arrays: list[UserArray], path: Path) -> Iterator[Found]:
    """A vector of biases with a value for each column of a matrix says what those columns are."""
    vectors = [a for a in arrays if a.values.ndim == 1 and a.values.dtype.kind in "fiu"]
    lengths = {vector.values.size for vector in vectors if _is_named(vector.name, _AXES)}
    biases = [a for a in vectors if _is_named(a.name, BIAS_KEYS)]
    widths = {id(a): len(_columns(a, lengths)) for a in arrays if a.values.ndim == 2}
    biases = [a for a in biases if a.values.size in {*widths.values()} - lengths]
    for array in (array for array in arrays if not any(array is bias for bias in biases)):
        own = [bias for bias in biases if bias.values.size == widths.get(id(array))]
        for n, channel in enumerate(_channels(array, lengths, path)):
            stated = {b.name: _with_unit(float(b.values[n]), _unit(b)) for b in own}
            named = replace(channel, name=array.name, stated=stated, is_user_named=True)
            yield named if own else channel, array


def _columns(array: UserArray, lengths: Collection[int]) -> NDArray[Any]:
    """A matrix runs along its axis, if one has one of these `lengths`, or else its longer side."""
    ways = [array.values[None]] if array.values.ndim == 1 else [array.values, array.values.T]
    return min(ways, key=lambda columns: (columns.shape[1] not in lengths, len(columns)))


def _unit(array: UserArray) -> str | None:
    """A density that is the unit of a whole group is not that of its frequencies or biases."""
    unit, key = unit_among(array.said), parse_name(array.name).key
    is_of_noise = key in (*_AXES, *BIAS_KEYS) and find_unit(unit or "", DENSITIES)
    return array.unit_of(array.name) or (None if is_of_noise else unit)


def _with_unit(value: object, unit: str | None) -> str:
    return f"{value} {unit or ''}".strip().removesuffix(".0")


def _channels(array: UserArray, lengths: Collection[int], path: Path) -> Iterator[Channel]:
    values = array.values
    if values.dtype.names and values.ndim == 1:
        for name in values.dtype.names:
            yield from _channels(replace(array, name=name, values=values[name]), lengths, path)
    elif values.dtype.kind in "fiu" and values.ndim in (1, 2) and values.size:
        columns, unit = _columns(array, lengths), _unit(array)
        check_shape(Origin(path), 0, len(columns))
        said = {squash(key): value for key, value in array.said.items()}
        step, origin = said.get("yinc"), said.get("yorg", 0.0)  # Keysight's, of one count
        for n, column in enumerate(columns, 1):
            name = array.name if len(columns) == 1 else f"{array.name} column {n}"
            with np.errstate(all="ignore"):
                floats = column.astype(np.float64)
                if column.dtype.kind != "f" and type(step) is float and type(origin) is float:
                    floats = floats * step + origin
            yield Channel(name, floats, unit=unit, is_user_named=len(columns) == 1)


def _rate(array: UserArray) -> float | None:
    """Nothing if two names disagree, as a shaft's `rate` and a recorder's `sr` do."""
    rates = []
    for key, value in array.said.items():
        name = parse_name(key)
        known = name.key if name.is_exact else _OTHER_NAMES.get(squash(key))
        if known in _RATE_UNITS and isinstance(value, float) and 1e-30 < value < 1e30:
            text = array.unit_of(key) or (name.unit_text if name.is_exact else "")
            if not (unit := find_unit(text or _RATE_UNITS[known], (_RATE_UNITS[known],))):
                return None
            rates.append((value * unit.scale) ** (1 if known == "sample_rate" else -1))
    return rates[-1] if rates and max(rates) < 1.001 * min(rates) else None


def _stated(array: UserArray, mapping: ImportMapping) -> dict[str, str]:
    """The biases, sizes and identity among its scalars, each with its unit."""
    stated = {}
    for key, value in array.said.items():
        if (name := parse_name(key)).is_exact and name.key in _STATED:
            unit = array.unit_of(key) if isinstance(value, float) else None
            has_unit = unit or name.unit or (key != "id" and given_unit(mapping, name.key))
            is_count = isinstance(value, float) and value.is_integer() and not has_unit
            if not (is_count and name.key in _NEVER_WHOLE):
                stated[key] = _with_unit(value, unit)
    return stated


def _filled(
    dataset: Dataset, found: list[Found], rate: float | None, mapping: ImportMapping
) -> Dataset:
    """What all the arrays share is the dataset's; a value of its own sets a channel apart."""
    stated = [_stated(array, mapping) | {**channel.stated} for channel, array in found]
    shared = {
        key: text for key, text in stated[0].items() if all(s.get(key) == text for s in stated)
    }
    channels = [
        replace(channel, stated={key: text for key, text in own.items() if key not in shared})
        for (channel, _), own in zip(found, stated, strict=True)
    ]
    check_shape(Origin(dataset.path), 0, len(channels))
    values = [UserValue(0, key, str(text)) for key, text in shared.items()]
    numbers = {"sample_rate": rate} if rate else {}
    return with_content(replace(dataset, channels=channels, numbers=numbers, user_values=values))
