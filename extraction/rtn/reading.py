"""The time records in files and runs, as the device's current wherever that can be known."""

from dataclasses import dataclass, field, fields
from pathlib import Path

from extraction.analysis import Request
from extraction.assembly.biases import provenance_of
from extraction.assembly.records import RawRecord
from extraction.core.errors import InputError, Notice
from extraction.core.quantities import format_quantity
from extraction.core.remedies import Remedy
from extraction.core.settings import given_settings, read_settings
from extraction.core.sweep import Bias, Device, Sweep
from extraction.formats.read import read_records, split_sources
from extraction.importing.mapping import ImportMapping, Place
from extraction.importing.metadata import ImportContext, bias_fields, given_metadata
from extraction.rtn.result import FEWEST_SAMPLES, TelegraphRecord
from extraction.runs import records as run_records
from extraction.runs.manifest import read_manifest, run_folder
from extraction.runs.read import is_run, run_provenance


@dataclass
class RecordSet:
    """Records, and what their sources say of the device. `numbers` hold its settings."""

    records: list[TelegraphRecord] = field(default_factory=list)
    device: Device | None = None
    numbers: dict[str, float] = field(default_factory=dict)
    info: dict[str, str] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


def read_record_set(request: Request) -> RecordSet:
    context = ImportContext(request.mapping or ImportMapping(), device=request.device)
    context.given = given_metadata(given_settings(request.settings), context.notices)
    runs, files = split_sources(list(request.paths), context)
    found = RecordSet(device=request.device)
    for run in runs:
        _add_run(found, run, len(runs) + len(files) > 1)
    for path in files:
        raws = read_records(path, context)
        for raw in raws:
            found.device = found.device or raw.metadata.device
            found.numbers |= raw.metadata.numbers
            found.info |= raw.metadata.info
            is_one_of_many = len({one.heading for one in raws}) > 1
            found.records.append(_record(raw, found.device, is_one_of_many, context))
    if not found.records:
        reasons = (notice.statement for notice in found.notices[:1])
        raise InputError(" ".join(["No time record can be read.", *reasons]))
    found.numbers |= context.given.numbers
    found.notices = [*context.notices, *found.notices]
    return found


def holds_records(sweep: Sweep) -> bool:
    """Whether the sweep's sources are worth searching for traps."""
    runs = (read_manifest(source) for source in sweep.sources if is_run(source))
    return any(notice.code == "telegraph_noise" for notice in sweep.notices) or any(
        point.record for manifest in runs for point in manifest.finished_points()
    )


def _add_run(found: RecordSet, run: Path, is_named: bool) -> None:
    folder = run_folder(run)
    manifest = read_manifest(folder)
    if not any(point.record for point in manifest.finished_points()):
        raise InputError(
            f"{folder} holds no time record. Set record_time in the plan, and measure again."
        )
    found.device = manifest.device
    found.numbers |= read_settings(manifest.settings)[0]
    found.info |= manifest.info
    read = run_provenance(manifest, "A")
    for one in run_records.read_records(folder):
        if isinstance(one, Notice):
            found.notices.append(one)
        elif one.amps.size >= FEWEST_SAMPLES:
            label = f"{folder.name}, " * is_named + one.label
            found.records.append(
                TelegraphRecord(
                    one.amps, one.sample_rate, "A", one.bias, label, 1, one.bandwidth, read
                )
            )


def _record(
    raw: RawRecord, device: Device | None, names_column: bool, context: ImportContext
) -> TelegraphRecord:
    numbers, samples, unit = raw.metadata.numbers, raw.samples, raw.unit
    is_bipolar = not numbers.keys().isdisjoint(("ib", "ic", "vbe"))
    device = device or (Device.NPN if is_bipolar else Device.NMOS)
    known, provenance = bias_fields(numbers, device), provenance_of([raw.metadata], device)
    bias = Bias(**{item.name: known.get(item.name) for item in fields(Bias)})
    if unit == "V" and raw.place is not Place.GATE:
        if "sensitivity" in numbers:
            samples, unit = samples * numbers["sensitivity"], "A"
        else:
            context.notice(
                "record_in_volts",
                "The samples are in volts, and so are the steps.",
                Remedy("For amperes, give the sensitivity", "settings", {"sensitivity": "20u"}),
            )
    parts = [raw.origin.path.name, raw.origin.sheet, raw.heading * names_column]
    for name, value, its_unit in (("Vg", bias.vg, "V"), ("Ib", bias.ib, "A")):
        parts.append("" if value is None else f"{name} {format_quantity(value, its_unit)}")
    label = ", ".join(filter(None, parts))
    return TelegraphRecord(
        samples, raw.rate, unit, bias, label, None, numbers.get("lowpass"), provenance
    )
