"""What users add to an instrument's text file: lines and columns that state the bias."""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extraction.formats.dataset import Channel, Content, Dataset, UserValue
from extraction.importing.bias_words import clauses
from extraction.importing.inline_values import find_inline_values
from extraction.importing.names import parse_name
from extraction.importing.table import exceeds_jitter
from extraction.importing.vocabulary import BIAS_KEYS, VAGUE

_PAIR = re.compile(r"([^:=]{1,60}?)\s*[:=]\s*(.*)")
_SETTING = re.compile(r"#?([^\W\d][^:=,;\t]{0,40})[:=,;\t]\s*([-+]?\.?\d.*)")
_PROBED = re.compile(r"\w\(")  # a simulator's V(g) is the voltage of any node called g


def is_bias(name: str) -> bool:
    """No instrument has a setting called Id or Vgs, as it may have a Current or a Voltage."""
    known = parse_name(name)
    is_specific = known.is_exact and known.key in BIAS_KEYS and known.key not in VAGUE
    return is_specific and not _PROBED.match(name)


def remark_values(number: int, text: str) -> list[UserValue]:
    """What the user's own words on line `number` state."""
    text = text[:2_000].strip()
    found = find_inline_values("; ".join(part for part, is_limit in clauses(text) if not is_limit))[
        0
    ]
    pair = _PAIR.fullmatch(text)
    if pair and len(found) < 2 and (not found or parse_name(pair[1]).is_exact):
        return [UserValue(number, pair[1], pair[2])]
    return [
        UserValue(number, f"{v.name.label} {v.name.unit_text}".strip(), v.value)
        for v in found
        if v.name and v.name.quantity
    ]


def bias_values(number: int, text: str) -> list[UserValue]:
    """What a line among the instrument's states, if it is one like "Id,10 uA"."""
    pair = _SETTING.fullmatch(text[:2_000].replace('"', ""))
    return remark_values(number, f"{pair[1]}: {pair[2]}") if pair and is_bias(pair[1]) else []


def with_values(datasets: Sequence[Dataset], values: Sequence[UserValue]) -> list[Dataset]:
    """A value holds for the rows below it. One stated only at the top or the foot holds for all."""
    tops = sorted({dataset.lines[0] for dataset in datasets})
    places = [bisect(tops, value.line) for value in values]
    keys = [parse_name(value.key).key or value.key for value in values]
    between = {key for key, place in zip(keys, places, strict=True) if 0 < place < len(tops)}
    held: dict[int, list[UserValue]] = {top: [] for top in tops}
    for value, key, place in zip(values, keys, places, strict=True):
        for top in [tops[min(place, len(tops) - 1)]] if key in between else tops:
            held[top].append(value)
    return [replace(dataset, user_values=held[dataset.lines[0]]) for dataset in datasets]


def with_bias_columns(dataset: Dataset) -> Dataset:
    """A column under a bias's name is that bias, if it is steady and another holds the noise."""

    def is_added(channel: Channel) -> bool:
        if channel.key not in (None, "noise") or not is_bias(channel.name):
            return False
        values = channel.values[np.isfinite(channel.values)]
        if dataset.content is Content.SPECTRA and values.size and not exceeds_jitter(values):
            return True
        return int(np.count_nonzero(np.diff(values))) < 0.1 * values.size

    added = [channel for channel in dataset.channels if is_added(channel)]
    if all(channel in added for channel in dataset.channels if channel.key == "noise"):
        return dataset
    channels = [_as_bias(channel) if channel in added else channel for channel in dataset.channels]
    return replace(dataset, channels=channels)


def _as_bias(channel: Channel) -> Channel:
    """The unit that the head gives to all its channels is not this one's."""
    is_own = parse_name(f"{channel.name} ({channel.unit})").is_exact
    unit = channel.unit if is_own and not parse_name(channel.name).unit else None
    return Channel(channel.name, channel.values, unit=unit, is_user_named=True)
