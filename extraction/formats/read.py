"""Files and runs, as one sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path, PureWindowsPath

import numpy as np

from extraction.assembly.biases import provenance_of
from extraction.assembly.completion import complete_bias
from extraction.assembly.given_units import settle_given_units
from extraction.assembly.meaning import (
    detected_columns,
    table_metadata,
)
from extraction.assembly.points import in_order, points_of, shared_info, shared_settings
from extraction.assembly.raw_spectra import table_spectra
from extraction.assembly.records import RawRecord, table_records
from extraction.assembly.side_tables import SideTable, is_side_table
from extraction.assembly.welch import record_spectrum
from extraction.core import arguments
from extraction.core.arguments import instance, optional, several
from extraction.core.errors import AmbiguousFileError, InputError, suggestion
from extraction.core.provenance import merged
from extraction.core.remedies import FIT_AS_LOT, Remedy
from extraction.core.settings import SETTINGS, given_settings
from extraction.core.sweep import Bias, Device, Point, Sweep
from extraction.formats.catalogue import (
    data_files,
    data_suffixes,
    is_prose,
    read_files,
    read_tables,
    unused_files,
    working_files,
)
from extraction.formats.sdf import EXPORT_SUFFIXES, companion, paired_table
from extraction.importing.columns import with_key
from extraction.importing.mapping import ImportMapping
from extraction.importing.metadata import ImportContext, Metadata, device_named, given_metadata
from extraction.importing.names import parse_name
from extraction.importing.table import Table
from extraction.importing.vocabulary import BIAS_KEYS
from extraction.models.catalogue import find_model
from extraction.runs.manifest import MANIFEST
from extraction.runs.read import is_run, read_run

Paths = Path | str | Sequence[Path | str]


def read_sweep(
    paths: Paths,
    *,
    device: Device | str | None = None,
    settings: Mapping[str, str | float] | None = None,
    mapping: ImportMapping | None = None,
    default_device: Device | str | None = None,
) -> Sweep:
    """Read one device's spectra from files, folders of files, or runs.

    `device` and `settings` override what the files say; `default_device` serves where they say
    nothing. Tables of biases and DC curves among `paths` complete the spectra's biases.
    """
    context = ImportContext(
        optional(instance(ImportMapping))(mapping, "mapping") or ImportMapping()
    )
    context.given = given_metadata(given_settings(settings), context.notices)
    default_device = Device.named(default_device) if default_device else None
    sources = list(several(arguments.path)(paths, "paths"))
    run_paths, files = split_sources(sources, context)
    context.has_several_files = len(run_paths) + len(files) > 1
    runs, tables = [read_run(path) for path in run_paths], read_files(files, context.mapping)
    if not tables:
        _note_unused(context)
    folders = [source for source in sources if source.is_dir() and not is_run(source)]
    spare = [path for folder in folders for path in working_files(folder)]
    spectra, beside = _tables(_paired(tables), spare, bool(runs), context)
    settle_given_units([*spectra, *beside], context)
    metadata = {table: table_metadata(table, context, defers=True) for table in spectra}
    metadata |= {
        table: Metadata() if table.is_si else table_metadata(table, context) for table in beside
    }
    context.device = Device.named(device) if device else _device(runs, metadata, default_device)
    keys = {
        key
        for t in spectra
        for key in (*metadata[t].numbers, *(c.key for c in detected_columns(t)))
    }
    context.has_node_voltages = keys.isdisjoint(("vgs", "vbe"))
    sides = [SideTable(table, metadata[table], context) for table in beside]
    usable = {table.origin.path for table in spectra} | {s.origin.path for s in sides if s.curves}
    for side in sides:
        if (
            side.table.is_si
            and side.origin.path not in usable
            and (error := side.lacking_columns())
        ):
            raise error
    parts = [_adjusted_run(run, sides, context) for run in runs]
    if spectra:
        parts.append(_file_sweep({table: metadata[table] for table in spectra}, sides, context))
    used = {table.origin.path for table in spectra} | {s.origin.path for s in sides if s.was_used}
    for side in sides:
        if side.origin.path not in used:
            raise InputError(
                f"{side.origin} holds no noise, and no DC data that match the spectra by file "
                "name or bias. Check it, or leave it out."
            )
    return _joined(parts, sources, context)


def read_records(path: Path, context: ImportContext) -> list[RawRecord]:
    """The time records in one file, of any format, with the user's options applied."""
    tables = read_tables(path, context.mapping)
    timed = [t for t in tables if len(t.columns) == 1 or not is_side_table(t, context.mapping)]
    records: list[RawRecord] = []
    settle_given_units(tables, context)
    for table in timed or tables:
        context.notices += table.notices
        records += table_records(table, table_metadata(table, context), context)
    return [replace(record, metadata=context.given.over(record.metadata)) for record in records]


def _note_unused(context: ImportContext) -> None:
    """A run says everything about its own spectra."""
    unused = [item.name for item in fields(ImportMapping) if getattr(context.mapping, item.name)]
    unused += ["window"] if context.given.window else []
    unused += [key for key in context.given.numbers if key not in SETTINGS]
    if unused:
        message = f"Not used, as they apply to data files and not to a run: {', '.join(unused)}."
        context.notice("option_unused", message)


def split_sources(sources: list[Path], context: ImportContext) -> tuple[list[Path], list[Path]]:
    """The runs and the files among `sources`, each once."""
    runs, files = {}, {}
    for source in sources:
        if is_run(source):
            runs[source.resolve()] = source
        elif source.is_dir():
            if (source / "spectra").is_dir() and (source / "transcript.txt").is_file():
                raise InputError(f"{source} is a run without its {MANIFEST}. Restore that file.")
            if not (found := data_files(source)):
                raise InputError(f"{source} is neither a run nor a folder of data files.")
            for path in found:
                if is_prose(path):
                    context.notice("file_unused", f"{path} holds no table and was passed over.")
                else:
                    files[path.resolve()] = path
        else:
            if source.suffix.lower() in EXPORT_SUFFIXES:
                source = companion(source, ".txt") or source
            files[source.resolve()] = source
    if not runs and not files:
        raise InputError("There is nothing to read. Give a file or a run.")
    return list(runs.values()), list(files.values())


def _tables(
    tables: list[Table], spare: list[Path], has_runs: bool, context: ImportContext
) -> tuple[list[Table], list[Table]]:
    """The tables of spectra or samples, and those of DC values. `spare` files serve if need be."""
    has_rate = "sample_rate" in context.given.numbers
    beside = [table for table in tables if is_side_table(table, context.mapping)]
    beside = [table for table in beside if not (has_rate and len(table.columns) == 1)]
    spectra = [table for table in tables if table not in beside]
    if not spectra and not has_runs:
        listed = [path for table in beside for path in _listed_files(table)]
        spectra = [t for path in listed or spare for t in read_tables(path, context.mapping)]
    read = {table.origin.path.resolve() for table in (*spectra, *beside)}
    if left := [path for path in spare if path.resolve() not in read]:
        context.notices.append(unused_files(left))
    if not spectra and not has_runs:
        if not beside[0].is_si:
            return beside, []  # the refusal that follows names the column that is missing
        raise InputError(
            f"{beside[0].origin} holds no noise data. Give it beside a file of spectra, to which "
            "it can supply β, gm and gds.",
            Remedy("Or name its density", "columns", {"noise": "…"}),
        )
    for table in (*spectra, *beside):
        context.notices += table.notices
    return spectra, beside


def _paired(tables: list[Table]) -> list[Table]:
    """A lone column of frequencies serves every file that is a lone column of values."""
    lone = [table for table in tables if len(table.columns) == 1]
    axes = [table for table in lone if len(lone) > 1 and _is_axis(table)]
    if len(axes) != 1:
        return tables
    axis = axes[0]
    frequency, unit = axis.numbers(0)[0], parse_name(axis.headings[0]).unit
    frequency = unit.to_si(frequency) if unit else frequency
    return [
        paired_table(frequency, axis.origin.path, table) if table in lone else table
        for table in tables
        if table is not axis
    ]


def _is_axis(table: Table) -> bool:
    key, values = parse_name(table.headings[0]).key, table.readable(0)
    return key == "frequency" or (key is None and bool(np.all(values[1:] > values[:-1])))


def _listed_files(table: Table) -> list[Path]:
    texts = (text for index in range(len(table.columns)) for text in table.texts(index))
    names = dict.fromkeys(text for text in texts if text.lower().endswith(data_suffixes()))
    return [table.origin.path.parent.joinpath(*PureWindowsPath(name).parts) for name in names]


def _device(runs: list[Sweep], metadata: dict[Table, Metadata], default: Device | None) -> Device:
    named = {run.device: run.sources[0] if run.sources else "a run" for run in runs}
    for table, known in metadata.items():
        words = {str(known.device or "")}
        for column in with_key(detected_columns(table), "device"):
            words.update(table.texts(column.index))
        named |= {found: str(table.origin) for found in map(device_named, words) if found}
    if len(named) > 1:
        (one, first), (other, second), *_ = sorted(named.items())
        raise InputError(
            f"{first} is of type {one}, but {second} is of type {other}. A fit is of one device.",
            FIT_AS_LOT,
        )
    if named or default:
        return next(iter(named), default or Device.NPN)
    table, known = next(iter(metadata.items()))
    if said := known.info.get("device"):
        raise AmbiguousFileError(
            f"{table.origin}: {said[:40]!r} is no type of device. {suggestion(said, Device)}",
            Remedy("Give the type", "device"),
        )
    raise AmbiguousFileError(
        f"{table.origin} does not say what type the device is ({', '.join(Device)}).",
        Remedy("Give the type", "device"),
    )


def _adjusted_run(run: Sweep, sides: list[SideTable], context: ImportContext) -> Sweep:
    assert context.device
    if run.device.is_bipolar != context.device.is_bipolar:
        raise InputError(
            f"The run measured a device of type {run.device}.",
            Remedy("Leave out the type given", "device"),
        )
    if unsuited := context.given.numbers.keys() & {*BIAS_KEYS, "sensitivity"}:
        raise InputError(
            f"A run has measured its own {min(unsuited)}.",
            Remedy("Leave out the value given", "settings", {min(unsuited): ""}),
        )

    credits = list(run.provenance)

    def completed(point: Point) -> Point:
        known = {name: value for name, value in asdict(point.bias).items() if value is not None}
        own = set(known)
        supplied = complete_bias(known, sides, context).credits
        credits.extend(one for key, one in supplied.items() if key in known.keys() - own)
        return replace(point, bias=Bias(**known))

    points = tuple(map(completed, run.points)) if sides else run.points
    return replace(run, points=points, provenance=merged(credits)) if sides else run


def _file_sweep(
    tables: dict[Table, Metadata], sides: list[SideTable], context: ImportContext
) -> Sweep:
    assert context.device
    listed = {name for side in sides for name in side.names}
    for side in sides:
        tables = {t: known.over(side.full_scale(t.origin)) for t, known in tables.items()}
    raws = [
        record_spectrum(t, context) if isinstance(t, RawRecord) else t
        for table, metadata in tables.items()
        for t in table_spectra(table, metadata, context, listed)
    ]
    points, raws = points_of(raws, sides, context)
    settings = shared_settings([(str(raw.origin), raw.metadata.numbers) for raw in raws])
    info = shared_info([raw.metadata.info for raw in raws], context)
    if "device" in info:
        info.setdefault("name", info.pop("device"))
    models = [{"model": raw.metadata.model} for raw in raws if raw.metadata.model]
    model = shared_info(models, context).get("model")
    try:
        find_model(model, context.device, settings)
    except InputError as error:
        context.notice("model_unknown", f"The file's model line was not used. {error}")
        model = None
    provenance = provenance_of((raw.metadata for raw in raws), context.device)
    return Sweep(context.device, points, settings, info, model, provenance=provenance)


def _joined(parts: list[Sweep], sources: list[Path], context: ImportContext) -> Sweep:
    assert context.device
    given = {key: value for key, value in context.given.numbers.items() if key in SETTINGS}
    named = [(", ".join(part.sources) or "the files", {**part.settings, **given}) for part in parts]
    points = [point for part in parts for point in part.points]
    info = shared_info([part.info for part in parts], context) | context.given.info
    carried = [notice for part in parts for notice in part.notices]
    return Sweep(
        context.device,
        in_order(points, context.device) if len(parts) > 1 else tuple(points),
        shared_settings(named),
        info,
        next((part.model for part in parts if part.model), None),
        tuple(map(str, sources)),
        tuple(dict.fromkeys((*carried, *context.notices))),
        merged(entry for part in parts for entry in part.provenance),
    )
