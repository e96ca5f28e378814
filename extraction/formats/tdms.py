"""Channels in a TDMS file, as LabVIEW and NI-DAQmx log them."""

import io
import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from extraction.core.errors import InputError
from extraction.formats.dataset import Dataset
from extraction.formats.user_arrays import UserArray, array_datasets, check_size, scalar
from extraction.importing.mapping import ImportMapping
from extraction.importing.names import parse_name
from extraction.importing.units import find_unit
from extraction.importing.vocabulary import CURRENTS, VAGUE, VOLTAGES

SIGNATURE = b"TDSm"
_STEADY = {*CURRENTS, *VOLTAGES, "sensitivity", "sample_rate", "sample_interval"} - {*VAGUE}


def read_tdms(data: bytes, path: Path, mapping: ImportMapping) -> list[Dataset]:
    from nptdms import TdmsFile  # slow to import
    from nptdms.log import log_manager

    log_manager.set_level(logging.ERROR)  # it would print what we refuse below
    damaged = InputError(f"{path} is a damaged or cut TDMS file. Copy it again.")
    try:
        with TdmsFile.open(io.BytesIO(data)) as file:
            if file.file_status.incomplete_final_segment:
                raise damaged
            check_size(path, sum(len(c) for group in file.groups() for c in group.channels()))
            arrays = list(_arrays(file))
            for end in _earlier_ends(data):
                _check_unchanged(TdmsFile.read_metadata(io.BytesIO(data[:end])), file, path)
    except InputError:
        raise
    except Exception as error:  # npTDMS lets through whatever a damaged file leads to
        raise damaged from error
    return array_datasets("TDMS", arrays, path, mapping)


def _earlier_ends(data: bytes) -> Iterator[int]:
    """Where the 1st, 2nd, 4th, 8th… segments end, so that reading up to each is quick."""
    end = count = 0
    while end < len(data):
        if count.bit_count() == 1:
            yield end
        is_big_endian = data[end + 4] & 0x40
        end += 28 + int.from_bytes(data[end + 12 : end + 20], "big" if is_big_endian else "little")
        count += 1


def _check_unchanged(earlier: Any, whole: Any, path: Path) -> None:
    """A later segment replaces a property, so appended samples would pass for one record."""
    for group in earlier.groups():
        for channel in filter(len, group.channels()):
            last = whole[group.name][channel.name]
            before, after = _said(earlier, group, channel), _said(whole, whole[group.name], last)
            for key in before.keys() & after.keys() if len(last) > len(channel) else ():
                old, new = before[key], after[key]
                if _differs(key, old, new):
                    raise InputError(
                        f"{path}: {key} of {group.name}/{channel.name} changes from {old} to {new} "
                        "along its samples. Write each record to a group or a file of its own."
                    )


def _differs(key: str, old: float | str, new: float | str) -> bool:
    name = parse_name(key)
    if not (key in ("wf_increment", "unit_string") or (name.is_exact and name.key in _STEADY)):
        return False
    if isinstance(old, float) and isinstance(new, float):  # a measured bias drifts a little
        return not math.isclose(old, new, rel_tol=0.02, abs_tol=2e-3 * (name.key in VOLTAGES))
    return old != new


def _said(*nodes: Any) -> dict[str, float | str]:
    properties = {key: value for node in nodes for key, value in node.properties.items()}
    return {key: value for key, each in properties.items() if (value := scalar(each)) is not None}


def _arrays(file: Any) -> Iterator[UserArray]:
    for group in file.groups():
        axes = set()
        for channel in group.channels():
            said = _said(file, group, channel)
            step, start = said.get("wf_increment"), said.get("wf_start_offset", 0.0)
            unit = str(said.get("wf_xunit_string", "s"))
            yield UserArray(group.name, channel.name, channel[:], said | _interval(step, unit))
            is_spectrum = find_unit(unit, ("Hz",)) and (len(channel), step, start) not in axes
            if is_spectrum and isinstance(step, float) and isinstance(start, float):
                axes.add((len(channel), step, start))
                frequency = start + step * np.arange(len(channel))
                yield UserArray(group.name, "frequency", frequency, said | {"unit": unit})


def _interval(step: float | str | None, unit: str) -> dict[str, float]:
    """LabVIEW writes a step of exactly 1 for data that have no times, so that says nothing."""
    seconds = find_unit(unit or "s", ("s",))
    if not seconds or not isinstance(step, float) or step * seconds.scale == 1:
        return {}
    return {"sample_interval": step * seconds.scale}
