"""Sorting a long table's rows into biases and spans, whatever order they come in."""

from collections.abc import Mapping, Sequence

import numpy as np

from extraction.core.frozen import Floats, Rows
from extraction.importing.table import MAX_SPECTRA, Origin, check_limit
from extraction.importing.vocabulary import CURRENTS

_JITTER = 0.02
_STRAY = 0.25
_VOLTAGE_NOISE = 2e-3
_FEWEST_LINES = 8
_UNKNOWN = 1e300  # stands for NaN, which would equal nothing


def at_rows(values: Floats, rows: Rows) -> Floats:
    """`values[rows]` for rising `rows`, with no copy where they are one block."""
    is_block = rows[-1] - rows[0] + 1 == rows.size
    return values[rows[0] : rows[-1] + 1] if is_block else values[rows]


def filled_down(values: Floats) -> Floats:
    """A column that gives each value once, at the top of its block, as merged cells do."""
    if np.isnan(values[0]) or not np.isnan(values[1:2]).any():
        return values
    known = ~np.isnan(values)
    if known.mean() > 0.34 or np.any(known[1:] & known[:-1]):
        return values
    return values[np.maximum.accumulate(np.where(known, np.arange(values.size), 0))]


def group_rows(
    labels: Sequence[Floats], biases: Mapping[str, Floats], frequency: Floats, origin: Origin
) -> list[Rows]:
    """The rows of each bias. `labels` must match exactly; `biases` may jitter from row to row."""
    keys = [
        np.where(gaps, _UNKNOWN, v) if (gaps := np.isnan(v)).any() else v
        for v in (*labels, *biases.values())
    ]
    changes = np.zeros(frequency.size, bool)
    changes[0] = True
    for key in keys:
        changes[1:] |= key[1:] != key[:-1]
    starts = np.flatnonzero(changes)
    lengths = np.diff(starts, append=frequency.size)
    heads = [key[starts] for key in keys]
    exact = [np.unique(head, return_inverse=True)[1] for head in heads[: len(labels)]]
    near = [_clustered(head, name) for head, name in zip(heads[len(labels) :], biases, strict=True)]
    code = _combined([*exact, *near], starts.size)
    if code.max() + 1 == code.size:  # each bias is one block of rows
        groups = [np.arange(starts[i], starts[i] + lengths[i]) for i in np.argsort(code)]
    else:
        groups = rows_by_code(np.repeat(code, lengths))
        groups = [part for rows in groups for part in _close_steps(rows, keys, frequency)]
    check_limit(origin, len(groups), MAX_SPECTRA, "different biases")
    return _with_strays_placed(groups, keys, [*[None] * len(labels), *biases], frequency)


def _allowance(values: Floats, name: str, share: float) -> Floats:
    return share * np.abs(values) + (0.0 if name in CURRENTS else _VOLTAGE_NOISE)


def _clustered(values: Floats, name: str) -> Rows:
    distinct, position = np.unique(values, return_inverse=True)
    is_apart = np.diff(distinct) > _allowance(distinct[1:], name, _JITTER)
    return np.concatenate(([0], np.cumsum(is_apart)))[position]


def _combined(codes: Sequence[Rows], count: int) -> Rows:
    combined = np.zeros(count, np.intp)
    for code in codes:
        combined = np.unique(combined * (code.max() + 1) + code, return_inverse=True)[1]
    return combined


def rows_by_code(code: Rows | Floats) -> list[Rows]:
    order = np.argsort(code, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(code[order])) + 1)


def _close_steps(rows: Rows, keys: list[Floats], frequency: Floats) -> list[Rows]:
    """Close biases that each have a spectrum of their own are steps, and not jitter."""
    varying = [key[rows] for key in keys if np.ptp(key[rows]) > 0]
    if not varying or np.unique(frequency[rows]).size == rows.size:
        return [rows]
    codes = [np.unique(values, return_inverse=True)[1] for values in varying]
    steady = [code for code in codes if np.median(np.bincount(code)) >= _FEWEST_LINES]
    parts = [rows[part] for part in rows_by_code(_combined(steady, rows.size))]
    lines = np.unique(frequency[rows]).size
    # Readings that flicker between a few values would each hold a share of the same lines.
    if np.median([part.size for part in parts]) * 1.5 < min(lines, rows.size / 2):
        return [rows]
    return parts


def _with_strays_placed(
    groups: list[Rows], keys: list[Floats], names: list[str | None], frequency: Floats
) -> list[Rows]:
    """Rows with a wild or missing reading join their bias; if that is unclear, the latter go."""
    largest = max(rows.size for rows in groups)
    is_host = [rows.size >= max(2, largest / 4) for rows in groups]
    if all(is_host) or not any(is_host) or not keys:
        return groups
    hosts = [rows for rows, host in zip(groups, is_host, strict=True) if host]
    centres = [np.array([np.median(key[rows]) for rows in hosts]) for key in keys]
    kept, guests = [], [[rows] for rows in hosts]
    for rows in (rows for rows, host in zip(groups, is_host, strict=True) if not host):
        distance, is_partial = np.zeros(len(hosts)), False
        for key, name, centre in zip(keys, names, centres, strict=True):
            value = key[rows[0]]
            if value == _UNKNOWN:
                is_partial |= bool(np.any(centre != _UNKNOWN))
            else:
                allowed = _allowance(centre, name, _STRAY) if name else np.zeros_like(centre)
                away = np.where(centre == _UNKNOWN, 0, np.abs(centre - value))
                distance = np.maximum(distance, away / np.maximum(allowed, 1e-30))
        near = [int(i) for i in np.argsort(distance) if distance[i] <= 1]
        near = [i for i in near if not np.isin(frequency[rows], frequency[hosts[i]]).any()]
        if len(near) == 1 or (near and not is_partial):
            guests[near[0]].append(rows)
        elif not is_partial or rows.size >= _FEWEST_LINES:
            kept.append(rows)
    return [*(np.sort(np.concatenate(parts)) for parts in guests), *kept]


def split_spans(rows: Rows, frequency: Floats, density: Floats) -> list[Rows]:
    """`rows` as spans of rising frequency. A row that merely repeats another is left out."""
    lines = at_rows(frequency, rows)
    if np.all(lines[1:] > lines[:-1]):
        return [rows]
    order = np.argsort(lines)
    if np.all(np.diff(lines[order]) > 0):
        return [rows[order]]
    order = np.lexsort((density[rows], lines))
    same_line = np.diff(frequency[rows[order]]) == 0
    is_copy = same_line & (np.diff(density[rows[order]]) == 0)
    if not np.any(same_line & ~is_copy):
        return [rows[np.delete(order, np.flatnonzero(is_copy) + 1)]]
    steps = np.sign(np.diff(frequency[rows]))
    direction = 1 if steps.sum() >= 0 else -1
    runs = np.split(rows, np.flatnonzero(steps != direction) + 1)
    if rows.size >= _FEWEST_LINES * len(runs):
        return [run[::direction] for run in runs]
    return by_occurrence(rows, frequency)


def by_occurrence(rows: Rows, values: Floats) -> list[Rows]:
    """The first row of each value, in rising order, then the second of each, and so on."""
    rows = rows[np.argsort(values[rows], kind="stable")]
    is_first = np.diff(values[rows], prepend=-np.inf) > 0
    position = np.arange(rows.size)
    occurrence = position - np.maximum.accumulate(np.where(is_first, position, 0))
    return [rows[part] for part in rows_by_code(occurrence)]
