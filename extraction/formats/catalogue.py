"""The table of file formats, through which every file is read and every export written."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from extraction.assembly.meaning import detected_columns
from extraction.core.arguments import instance
from extraction.core.errors import InputError, Notice
from extraction.core.guard import check_output, noted_apart
from extraction.core.sweep import Sweep
from extraction.core.text import decode, read_bytes, read_text
from extraction.formats import hdf5, matlab, sdf, spectre, spice_raw, spice_text, tdms, wav
from extraction.formats.dataset import Dataset
from extraction.formats.delimited import read_delimited
from extraction.formats.easyexpert import is_easyexpert, read_easyexpert
from extraction.formats.export import export_csv, export_mdm, export_xlsx
from extraction.formats.labview import is_labview, read_labview
from extraction.formats.mdm import is_mdm, read_mdm
from extraction.formats.npy import read_npy
from extraction.formats.parts import NoSuchSheetError, chosen_parts
from extraction.formats.scopes import is_scope, read_scope
from extraction.formats.sheets import XLS_SIGNATURE, ZIP_SIGNATURE
from extraction.formats.text_file import HEAD, below_titles
from extraction.formats.waveforms import is_waveforms, read_waveforms
from extraction.formats.workbook import read_workbook, visible_titles
from extraction.importing.mapping import ImportMapping
from extraction.importing.table import Table
from extraction.runs.manifest import MANIFEST, run_folder


class Format(NamedTuple):
    """`read(content, path, mapping)` returns datasets, or plain tables to be guessed at.

    With a `signature` of bytes, or a pattern of bytes, which begins the file, the content is
    bytes. Otherwise it is text, known by the `signature` test or, without one, by its suffix.
    The first suffix is the one written.
    """

    name: str
    suffixes: tuple[str, ...]
    signature: bytes | re.Pattern[bytes] | Callable[[str], bool] | None
    read: Callable[[Any, Path, ImportMapping], Sequence[Dataset | Table]]
    write: Callable[[Sweep, Path], None] | None = None


_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".asc")
# The first also reads any text that no other claims.
FORMATS = [
    Format("Plain CSV", _TEXT_SUFFIXES, None, read_delimited, export_csv),
    Format("Excel workbook", (".xlsx", ".xlsm"), ZIP_SIGNATURE, read_workbook, export_xlsx),
    Format("Excel 97 workbook", (".xls",), XLS_SIGNATURE, read_workbook),
    Format("IC-CAP", (".mdm",), is_mdm, read_mdm, export_mdm),
    Format("EasyEXPERT", (".csv",), is_easyexpert, read_easyexpert),
    Format("HP SDF", (".dat",), sdf.SIGNATURE, sdf.read_sdf),
    Format("SPICE raw", (".raw",), spice_raw.SIGNATURE, spice_raw.read_raw),
    Format("ngspice text", (".txt",), spice_text.is_ngspice_text, spice_text.read_ngspice_text),
    Format("LTspice text", (".txt",), spice_text.is_ltspice_text, spice_text.read_ltspice_text),
    Format("Spectre PSF ASCII", (".noise", ".pnoise"), spectre.is_psf, spectre.read_psf),
    Format("Spectre CSV", (".csv",), spectre.is_viewer_csv, spectre.read_viewer_csv),
    Format("Spectre VCSV", (".vcsv",), spectre.is_vcsv, spectre.read_vcsv),
    Format("Spectre text", (".txt",), spectre.is_printed, spectre.read_printed),
    Format("Oscilloscope", (".csv", ".txt"), is_scope, read_scope),
    Format("WaveForms", (".csv", ".txt"), is_waveforms, read_waveforms),
    Format("LabVIEW", (".lvm",), is_labview, read_labview),
    Format("TDMS", (".tdms",), tdms.SIGNATURE, tdms.read_tdms),
    Format("WAV", (".wav",), wav.SIGNATURE, wav.read_wav),
    Format("MATLAB", (".mat",), matlab.SIGNATURE, matlab.read_mat),
    Format("HDF5", (".h5", ".hdf5"), hdf5.SIGNATURE, hdf5.read_hdf5),
    Format("NumPy array", (".npy",), b"\x93NUMPY", read_npy),
]
_NOT_READ = {b"\x1f\x8b": "compressed. Unpack it first", b"%PDF-": "a PDF document, not data"}
_NOT_READ |= dict.fromkeys(spectre.BINARY_PSF, f"binary PSF, {spectre.USE_ASCII}")
_LONGEST_PROSE = 1 << 16
_WORKING_SUFFIXES = (".raw", ".noise", ".pnoise", ".tdms", ".wav", ".mat", ".h5", ".hdf5")
_NOT_DATA = re.compile(r"[.~]|readme|licen[cs]e|.*\.op\.raw$", re.IGNORECASE)


def source_files(sources: Iterable[Path | str]) -> Iterator[Path]:
    """A sweep's sources, with the data files of those that are plain folders."""
    for source in map(run_folder, sources):
        yield source
        if source.is_dir() and not (source / MANIFEST).is_file():
            yield from data_files(source)


def data_suffixes() -> tuple[str, ...]:
    return tuple(dict.fromkeys(suffix for kind in FORMATS for suffix in kind.suffixes))


def written_formats() -> dict[str, Format]:
    return {kind.suffixes[0]: kind for kind in FORMATS if kind.write}


def data_files(folder: Path) -> list[Path]:
    """The files in `folder` that may hold data, by name."""
    return _sorted_out(folder)[0]


def working_files(folder: Path) -> list[Path]:
    """What lies beside a folder's tables and most likely is only their source: a.mat by a.csv."""
    return _sorted_out(folder)[1]


def unused_files(paths: Sequence[Path]) -> Notice:
    names = ", ".join(path.name for path in paths[:4]) + f" and {len(paths) - 4} more" * (
        len(paths) > 4
    )
    return Notice("file_unused", f"Passed over beside the tables: {names}. Name them to use them.")


def _sorted_out(folder: Path) -> tuple[list[Path], list[Path]]:
    found = sorted(
        path
        for path in folder.iterdir()
        if path.suffix.lower() in data_suffixes()
        and not _NOT_DATA.match(path.name)
        and path.is_file()
    )
    tables = {path for path in found if path.suffix.lower() not in _WORKING_SUFFIXES}
    saved_again = {path.stem for path in tables if path.suffix.lower() != ".xls"}
    tables = {p for p in tables if p.suffix.lower() != ".xls" or p.stem not in saved_again}
    return (
        (sorted(tables), [path for path in found if path not in tables]) if tables else (found, [])
    )


def is_prose(path: Path) -> bool:
    """Whether a .txt file is someone's notes: words on most lines, and no bias or heading."""
    if path.suffix.lower() != ".txt" or path.stat().st_size > _LONGEST_PROSE:
        return False
    with noted_apart():  # what is passed over is no input
        lines = [line for line in read_text(path).splitlines() if line.strip()]
    is_tabular = [re.search(r"[\t;,| ]\s*[-+]?\.?\d|^\s*[-+]?\.?\d\S*\s*$", line) for line in lines]
    if sum(map(bool, is_tabular)) < 2:
        return bool(lines)
    try:
        tables = read_tables(path)
    except InputError:
        return not any(line.lstrip()[:1].isdigit() for line in lines[-3:])
    return all(len(t) < 8 and not any(c.key for c in detected_columns(t)) for t in tables)


def read_tables(path: Path, mapping: ImportMapping | None = None) -> list[Table]:
    """The tables of one file, of which there is at least one."""
    mapping = mapping or ImportMapping()
    notices: list[Notice] = []
    content = _content(path, mapping, notices)
    datasets = [part for part in content if isinstance(part, Dataset)]
    tables = [part for part in content if isinstance(part, Table)]
    tables += map(Table.of, chosen_parts(datasets, mapping.sheet))
    if not tables:
        raise InputError(f"{path} holds no rows of numbers. Check that it is the right file.")
    tables[0] = replace(tables[0], notices=(*notices, *tables[0].notices))
    if mapping.decimal:
        mark = "," if mapping.decimal == "comma" else "."
        tables = [replace(table, decimal=mark) for table in tables]
    is_lone_column = path.suffix.lower() == ".txt" and len(tables[0].columns) == 1 and not datasets
    if is_lone_column and (axis := sdf.companion(path, ".x")):
        frequency = read_tables(axis, mapping)[0].numbers(0)[0]
        return [sdf.paired_table(frequency, axis, tables[0])]
    return tables


def read_files(paths: Sequence[Path], mapping: ImportMapping) -> list[Table]:
    """The files' tables. The sheet named need be in only one of the files."""
    found: dict[Path, list[Table]] = {}
    lacking: dict[Path, NoSuchSheetError] = {}
    for path in paths:
        try:
            found[path] = read_tables(path, mapping)
        except NoSuchSheetError as error:
            lacking[path] = error
    tables = [table for each in found.values() for table in each]
    for path, refusal in lacking.items():
        if not any(table.origin.sheet == mapping.sheet for table in tables):
            raise refusal
        found[path] = read_tables(path, replace(mapping, sheet=None))
    tables = [table for path in paths for table in found[path]]
    parts = [table.origin.sheet for table in tables]
    if mapping.sheet and mapping.sheet not in parts and any(table.dataset for table in tables):
        unused = Notice("option_unused", f"No file has a part {mapping.sheet[:40]!r} to choose.")
        tables[0] = replace(tables[0], notices=(*tables[0].notices, unused))
    return tables


def sheet_titles(path: Path, mapping: ImportMapping) -> list[str]:
    """What `ImportMapping.sheet` can name in a file."""
    if (data := read_bytes(path)).startswith((ZIP_SIGNATURE, XLS_SIGNATURE)):
        return visible_titles(data, path)
    parts = _content(path, replace(mapping, sheet=None), [])
    return [part.part for part in parts if isinstance(part, Dataset) and part.part]


def _content(
    path: Path, mapping: ImportMapping, notices: list[Notice]
) -> Sequence[Dataset | Table]:
    data = read_bytes(path)
    for kind in FORMATS:
        mark = kind.signature
        if (isinstance(mark, bytes) and data.startswith(mark)) or (
            isinstance(mark, re.Pattern) and mark.match(data)
        ):
            return kind.read(data, path, mapping)
    for signature, what in _NOT_READ.items():
        if data.startswith(signature):
            raise InputError(f"{path} is {what}.")
    text = decode(data, str(path), mapping.encoding, notices)
    del data
    for head in below_titles(text):
        for kind in FORMATS:
            if callable(kind.signature) and kind.signature(head):
                whole = text if text.startswith(head) else head + text[HEAD:]
                return kind.read(whole, path, mapping)
    claims = [k for k in FORMATS if k.signature is None and path.suffix.lower() in k.suffixes]
    return next(iter(claims), FORMATS[0]).read(text, path, mapping)


def export_sweep(sweep: Sweep, path: Path | str) -> None:
    """Write `sweep` in the format that the suffix of `path` names."""
    instance(Sweep)(sweep, "sweep")
    kind = written_formats().get(Path(path).suffix.lower())
    if kind is None or kind.write is None:
        endings = ", ".join(written_formats())
        raise InputError(f"{path}: end the name in {endings} to choose the format.")
    if len({point.terminal for point in sweep.points}) != 1:
        raise InputError("These spectra are not all at one terminal. Export each file alone.")
    check_output(Path(path), sources=source_files(sweep.sources))
    kind.write(sweep, Path(path))
