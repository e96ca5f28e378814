"""The .raw files of ngspice and LTspice, binary or ASCII: one or more plots, each under a head."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from extraction.core.errors import InputError
from extraction.core.frozen import Floats
from extraction.core.text import read_text
from extraction.formats.dataset import Dataset
from extraction.formats.sdf import companion
from extraction.formats.simulated_noise import parameters_in
from extraction.formats.spectre import USE_ASCII
from extraction.formats.spice_plots import SpicePlot, plot_datasets
from extraction.importing.mapping import ImportMapping

# LTspice writes UTF-16.
SIGNATURE = re.compile(
    rb"(?:\xef\xbb\xbf)?Title:[^\n]*\n(?:\w+:[^\n]*\n){0,4}Plotname:"
    rb"|(?:\xff\xfe)?T\0i\0t\0l\0e\0:[^\n]*\n\0(?:[^\n]*\n\0){0,4}P\0l\0o\0t\0n\0a\0m\0e\0:"
)
_XYCE_TABLE = b"TIME,"  # begins the sensitivities that Xyce appends
_UNITS = {"voltage": "V", "current": "A", "device_current": "A", "subckt_current": "A"}


def read_raw(data: bytes, path: Path, mapping: ImportMapping) -> list[Dataset]:
    if b"\nVariables:\t0\t" in data[:4096]:  # its bytes and its units differ from SPICE's
        raise InputError(f"{path} is in Spectre's nutmeg format, {USE_ASCII}.")
    plots, is_ltspice = raw_plots(data, path), _is_ltspice(data[:4096])
    if is_ltspice:  # only the log has the steps' values
        log = companion(path, ".log") or path.with_suffix(".log")
        listed = re.findall(r"(?m)^\.step (.*)", read_text(log) if log.exists() else "")
        plots = [replace(plot, steps=list(map(parameters_in, listed)), log=log) for plot in plots]
    return plot_datasets("LTspice" if is_ltspice else "ngspice", plots, path, mapping)


def raw_plots(data: bytes, path: Path) -> list[SpicePlot]:
    """Every plot. A complex one keeps only its axis."""
    try:
        with np.errstate(all="ignore"):
            return list(_plots(data))
    except (ValueError, KeyError, IndexError, OverflowError):
        raise InputError(
            f"{path} is a damaged or cut .raw file: its data do not match its head. If the "
            "simulation has finished, write the file again."
        ) from None


def _is_ltspice(head: bytes) -> bool:
    return bool(re.search(rb"(?m)^(Offset:|Command:.*LTspice)", head.replace(b"\0", b"")))


def _plots(data: bytes) -> Iterator[SpicePlot]:
    is_wide = b"\0" in data[:4]
    encoding, gap = ("utf-16-le", b"\0") if is_wide else ("utf-8", b"")
    words = (b"|".join(word.encode(encoding) for word in ("Binary:", "Values:")), gap, gap)
    head_end = re.compile(rb"\n" + gap + rb"(%b)(?:[ \t\r]%b)*\n%b" % words)
    start = 0
    while data[start : start + 64].strip(b"\0\r\n\x1a ") and not data.startswith(
        _XYCE_TABLE, start
    ):
        end = head_end.search(data, start)
        if end is None:
            raise ValueError
        head = data[start : end.start()].decode(encoding, "replace")
        fields, _, listed = head.partition("\nVariables:")
        said = dict(re.findall(r"(?m)^([\w. ]+):[ \t]*(.*?)\s*$", fields))
        variables = [line.split()[1:3] for line in listed.split("\n") if line.strip()]
        count, flags = int(said["No. Points"]), said["Flags"].lower().split()
        if not 0 < len(variables) == int(said["No. Variables"]) or count < 1:
            raise ValueError
        is_ltspice = _is_ltspice(data[start : end.start()])
        if end[1].startswith(b"B"):
            columns, start = _binary(data, end.end(), len(variables), count, flags, is_ltspice)
        else:
            found = (
                data.find(word, end.end()) for word in ("Title:".encode(encoding), _XYCE_TABLE)
            )
            start = min((at for at in found if at >= 0), default=len(data))
            columns = _ascii(data[end.end() : start].decode(encoding), len(variables), count, flags)
        if variables[0][0] == "time":
            columns[0] = np.abs(columns[0])  # LTspice marks some points by the sign
        title, variables = said["Plotname"], variables[: len(columns)]
        units = [_unit(name, kind, title) for name, kind in variables]
        yield SpicePlot(
            title, [name for name, _ in variables], units, columns, is_complex="complex" in flags
        )


def _binary(
    data: bytes, start: int, width: int, count: int, flags: list[str], is_ltspice: bool
) -> tuple[list[Floats], int]:
    """The vectors, and where they end. LTspice keeps all but the axis in single precision."""
    is_complex, is_single = "complex" in flags, is_ltspice and "double" not in flags
    kinds = (
        ["<c16"] * width if is_complex else ["<f8", *["<f4" if is_single else "<f8"] * (width - 1)]
    )
    shape = (count,) if "fastaccess" in flags else ()  # one whole vector after another
    row = np.dtype([(str(n), kind, shape) for n, kind in enumerate(kinds)])
    table = np.frombuffer(data, row, 1 if shape else count, start)
    columns = [
        table[str(n)].real.astype(np.float64).ravel() for n in range(1 if is_complex else width)
    ]
    return columns, start + table.nbytes


def _ascii(text: str, width: int, count: int, flags: list[str]) -> list[Floats]:
    words = text.replace(",", " ").split()
    if not text[-1].isspace() and len(words[-1].lstrip("-")) < len(words[-2].lstrip("-")):
        raise ValueError  # the last number is cut short
    values = np.array(words, np.float64)
    table = values.reshape(count, 1 + width * (2 if "complex" in flags else 1))
    if np.any(table[:, 0] != np.arange(count)):  # each point begins with its index
        raise ValueError
    return list(table.T[1 : 2 if "complex" in flags else None])


def _unit(name: str, kind: str, title: str) -> str | None:
    unit = _UNITS.get(re.split(r"[-^]", kind)[0])
    if unit is None or not title.startswith("Noise"):
        return unit
    unit = "A" if name.upper().startswith("I(") else unit
    return f"{unit}²/Hz" if "^2" in kind + title else f"{unit}/√Hz"
