"""A sweep as plain CSV, .xlsx or .mdm, each of which reads back to the same fit."""

import re
from collections.abc import Iterator
from dataclasses import fields
from itertools import pairwise
from pathlib import Path

import numpy as np

from extraction.assembly.points import in_order
from extraction.core.errors import InputError
from extraction.core.frozen import Floats
from extraction.core.sweep import Bias, Point, Sweep, Terminal
from extraction.core.text import escaped
from extraction.core.write import Cell, csv_text, write_text, write_xlsx
from extraction.importing.cells import is_number
from extraction.importing.inline_values import find_inline_values
from extraction.importing.vocabulary import QUANTITIES

Notes = dict[str, str | float]

_EXCEL_ROWS = 1_048_575
# A spreadsheet splits a comment at its commas, and would run a piece that begins with =.
_UNSAFE_IN_CSV = r'"|(?:(?<=[,;])|(?<=[,;] ))[=+\-@]'
_UNSAFE_IN_MDM = "[^ !#-~]"
_UNIT_WORDS = {"Ω": "_Ohm", "": ""}
_NODES = {"ib": "I B", "ic": "I C", "vbe": "V B", "vce": "V C",
          "id": "I D", "vg": "V G", "vds": "V D", "vbs": "V B"}  # fmt: skip


def _noise_name(sweep: Sweep) -> str:
    terminal = sweep.points[0].terminal
    if terminal is Terminal.OUTPUT:
        return "Sic" if sweep.device.is_bipolar else "Sid"
    return "Sib" if terminal is Terminal.BASE else "Svg"


def _bias_names(sweep: Sweep) -> list[str]:
    names = (field.name for field in fields(Bias))
    return [n for n in names if any(getattr(point.bias, n) is not None for point in sweep.points)]


def _has_spans(sweep: Sweep) -> bool:
    return any(len(point.spectra) > 1 for point in sweep.points)


def _has_background(sweep: Sweep) -> bool:
    return any(s.background is not None for point in sweep.points for s in point.spectra)


def _notes(sweep: Sweep) -> Notes:
    notes: Notes = {"device": sweep.device.value}
    if sweep.model:
        notes["model"] = sweep.model
    notes |= {key: f"{v!r} K" if key == "temperature" else v for key, v in sweep.settings.items()}
    for name in ("averages", "overlap", "window"):
        if name not in notes:
            notes |= _span_notes(sweep, name)
    for key, text in sweep.info.items():
        notes.setdefault(re.sub(r"[^\w.]+", "_", key), _one_line(text))
    for count, notice in enumerate(sweep.notices, 1):
        notes[f"notice{count}"] = _one_line(f"{notice.code}: {notice.message}")
    for number, point in enumerate(sweep.points, 1):
        for count, flag in enumerate(point.flags, 1):
            notes[f"point{number}.flag{count}"] = _one_line(f"{flag.code}: {flag.message}")
    return notes


def _one_line(text: str) -> str:
    return " ".join(text.replace("\0", " ").split())


def _span_notes(sweep: Sweep, name: str) -> Notes:
    """One attribute of the spectra, stated once, once a span or once a spectrum, as it varies."""
    values = {
        (number, span): getattr(spectrum, name)
        for number, point in enumerate(sweep.points, 1)
        for span, spectrum in enumerate(point.spectra, 1)
    }
    span_scope = "span{1}." if _has_spans(sweep) else ""
    for scope in ("", span_scope, "point{0}." + span_scope):
        notes = {scope.format(*place) + name: value for place, value in values.items()}
        if all(notes[scope.format(*place) + name] == value for place, value in values.items()):
            break
    return {key: str(v).removesuffix(".0") for key, v in notes.items() if v}


def _needs_numbers(sweep: Sweep, notes: Notes) -> bool:
    """Whether the biases alone are not enough to tell the points apart, and their order."""
    currents = sorted(point.bias.current(sweep.device) or 0.0 for point in sweep.points)
    is_close = any(high - low <= 0.3 * high for low, high in pairwise(currents))
    is_in_order = in_order(sweep.points, sweep.device) == sweep.points
    return is_close or not is_in_order or any(re.match(r"point\d+\.", key) for key in notes)


def _rows(sweep: Sweep, notes: Notes) -> Iterator[list[Cell]]:
    names, noise = _bias_names(sweep), _noise_name(sweep)
    unit = "V2/Hz" if noise == "Svg" else "A2/Hz"
    extras = [_has_background(sweep), _needs_numbers(sweep, notes), _has_spans(sweep)]

    def row(first: list[Cell], *last: Cell) -> list[Cell]:
        return [*first, *(cell for cell, is_kept in zip(last, extras, strict=True) if is_kept)]

    headings = [
        QUANTITIES[n].name + _UNIT_WORDS.get(u := QUANTITIES[n].units[0], f"_{u}") for n in names
    ]
    yield row(
        ["frequency_Hz", *headings, f"{noise}_{unit}"], f"background_{unit}", "bias_point", "span"
    )
    for number, point in enumerate(sweep.points, 1):
        bias = [getattr(point.bias, name) for name in names]
        for span, spectrum in enumerate(point.spectra, 1):
            floor = spectrum.background
            floors = [None] * spectrum.frequency.size if floor is None else floor.tolist()
            lines = zip(spectrum.frequency.tolist(), spectrum.density.tolist(), floors, strict=True)
            for frequency, density, background in lines:
                yield row([frequency, *bias, density], background, number, span)


def _quoted(value: str | float) -> str | float:
    """In quotes where it might otherwise be read as further statements."""
    if not isinstance(value, str):
        return value
    is_plain = not re.search("[=\"',;:\\\\]", value) and not any(
        statement.name or not is_number(value) for statement in find_inline_values(value)[0]
    )
    return value if is_plain else f'"{escaped(value, _UNSAFE_IN_CSV)}"'


def export_csv(sweep: Sweep, path: Path) -> None:
    notes = _notes(sweep)
    head = "".join(f"# {key}: {_quoted(value)}\n" for key, value in notes.items())
    write_text(path, head + csv_text(_rows(sweep, notes)))


def export_xlsx(sweep: Sweep, path: Path) -> None:
    if sum(s.frequency.size for point in sweep.points for s in point.spectra) > _EXCEL_ROWS:
        raise InputError(f"{path}: a worksheet cannot hold so many rows. Export to .csv.")
    notes = _notes(sweep)
    settings = [[key, _quoted(value)] for key, value in notes.items()]
    write_xlsx(path, {"spectra": _rows(sweep, notes), "settings": settings})


def export_mdm(sweep: Sweep, path: Path) -> None:
    """Every table of an .mdm file has the same rows: here, each span's lines at any bias."""
    notes, whole = _notes(sweep), []
    for name in _bias_names(sweep):
        values = [getattr(point.bias, name) for point in sweep.points]
        if None in values:  # the format has no empty cell
            notes |= {f"point{n}.{name}": v for n, v in enumerate(values, 1) if v is not None}
        else:
            whole.append(name)
    swept = next((name for name in ("ib", "vg", "id") if name in whole), None)
    if swept is None:
        raise InputError(f"{path}: an .mdm file needs {sweep.device.current_name} at every bias.")
    grids = [
        np.unique(
            np.concatenate([p.spectra[i].frequency for p in sweep.points if i < len(p.spectra)])
        )
        for i in range(max(len(point.spectra) for point in sweep.points))
    ]
    blocks = [_mdm_columns(sweep, point, grids) for point in sweep.points]
    if all(block["line_measured"].all() for block in blocks):
        blocks = [{k: v for k, v in block.items() if k != "line_measured"} for block in blocks]
    frequency, is_numbered = np.concatenate(grids), _needs_numbers(sweep, notes)
    for number, (point, block) in enumerate(zip(sweep.points, blocks, strict=True), 1):
        constants = {name: getattr(point.bias, name) for name in whole if name != swept}
        constants |= {"bias_point": number} if is_numbered else {}
        block |= {name: np.full(frequency.size, value) for name, value in constants.items()}
    steps = [getattr(point.bias, swept) for point in sweep.points]
    lines = _mdm_header(frequency, swept, steps, list(blocks[0]), notes)
    for step, block in zip(steps, blocks, strict=True):
        lines += [
            "",
            "BEGIN_DB",
            f" ICCAP_VAR {swept} {float(step)!r}",
            "",
            *_mdm_table(frequency, block),
            "END_DB",
        ]
    write_text(path, "\n".join(lines) + "\n")


def _mdm_columns(sweep: Sweep, point: Point, grids: list[Floats]) -> dict[str, Floats]:
    density, background, measured = ([np.zeros_like(grid) for grid in grids] for _ in range(3))
    for span, spectrum in enumerate(point.spectra):
        rows = np.searchsorted(grids[span], spectrum.frequency)
        density[span][rows], measured[span][rows] = spectrum.density, 1
        background[span][rows] = 0 if spectrum.background is None else spectrum.background
    columns = {_noise_name(sweep).lower(): density, "line_measured": measured}
    if _has_background(sweep):
        columns["background"] = background
    if _has_spans(sweep):
        columns["span"] = [np.full_like(grid, span) for span, grid in enumerate(grids, 1)]
    return {name: np.concatenate(parts) for name, parts in columns.items()}


def _mdm_header(
    frequency: Floats, swept: str, steps: list[float], outputs: list[str], notes: Notes
) -> list[str]:
    def listed(order: int, values: list[float]) -> str:
        return f"LIST {order} {len(values)} {' '.join(repr(float(value)) for value in values)}"

    def in_ascii(text: object) -> str:
        return escaped(str(text), _UNSAFE_IN_MDM)

    compliance = 0.1 if swept == "vg" else 20
    return [
        "! VERSION = 6.00",
        "! Noise densities in SI units (A2/Hz; svg in V2/Hz), written by flickerbench",
        "BEGIN_HEADER",
        " ICCAP_INPUTS",
        f"  freq F {listed(1, frequency.tolist())}",
        f"  {swept} {_NODES[swept]} GROUND SMU1 {compliance} {listed(2, steps)}",
        " ICCAP_OUTPUTS",
        *(f"  {n} {_NODES[n]} GROUND n/a M" if n in _NODES else f"  {n} U" for n in outputs),
        " ICCAP_VALUES",
        *(f'  {in_ascii(key)} "{in_ascii(value)}"' for key, value in notes.items()),
        "END_HEADER",
    ]


def _mdm_table(frequency: Floats, columns: dict[str, Floats]) -> Iterator[str]:
    """A computed output is a complex matrix of one element, as IC-CAP itself writes it."""
    names = [name if name in _NODES else f"R:{name}(1,1) I:{name}(1,1)" for name in columns]
    yield f" #freq {' '.join(names)}"
    row = "  {!r} " + " ".join("{!r}" if name in _NODES else "{!r} 0" for name in columns)
    for values in zip(*(v.tolist() for v in (frequency, *columns.values())), strict=True):
        yield row.format(*values)
