"""How the files were read, in a line or two."""

from collections.abc import Iterable, Sequence

from app.views.formatting import listed
from extraction.core.provenance import Basis, Provenance, merged

READING = "What was read"
_MOST_WAYS = 4
_SOURCES = {
    Basis.OPTION: "Given by you",
    Basis.HEADING: "From the headings",
    Basis.COLUMN: "From the cells",
    Basis.COMMENT: "From a comment",
    Basis.FORMAT: "From the {} format",
    Basis.RUN: "From the run's own record",
    Basis.SHEET_NAME: "From the sheet's name",
    Basis.FILE_NAME: "From the file's name",
    Basis.FOLDER_NAME: "From the folder's name",
    Basis.SIDE_TABLE: "From the rows of {}",
    Basis.DC_CURVES: "From the DC curves in {}",
    Basis.RECORD_MEAN: "From the record's mean",
    Basis.BETA: "From β",
    Basis.WHITE_FLOOR: "From the white floor",
    Basis.DEVICE: "From the device's type",
    Basis.SENSITIVITY: "From the unit",
    Basis.LAYOUT: "For want of another column",
    Basis.ASSUMED: "Assumed",
}
_WITH_COLUMN = ("frequency", "time", "Ib", "Ic", "Id")


def provenance_sentences(entries: Iterable[Provenance]) -> list[str]:
    """One short sentence for each source, with all that came from it."""
    said: dict[str, list[str]] = {}
    for entry in entries:
        said.setdefault(_SOURCES[entry.basis].format(entry.where), []).append(_phrase(entry))
    sentences = (f"{source}: {', '.join(phrases)}." for source, phrases in said.items())
    return [" ".join(sentences)] if said else []


def shared_provenance(read: Iterable[tuple[str, Sequence[Provenance]]]) -> list[str]:
    """Of several named devices or records: once for those that were read alike, commonest first."""
    alike: dict[tuple[Provenance, ...], list[str]] = {}
    for name, entries in read:
        alike.setdefault(tuple(entries), []).append(name)
    ways = sorted(alike.items(), key=lambda way: -len(way[1]))
    if rare := ways[_MOST_WAYS:]:  # as when each file's headings hold its own currents
        together = merged(entry for entries, _ in rare for entry in entries)
        ways[_MOST_WAYS:] = [(together, [name for _, names in rare for name in names])]
    return [
        f"Read as follows: {listed(names, 3, '; ')}. " * (len(ways) > 1) + sentence
        for entries, names in ways
        for sentence in provenance_sentences(entries)
    ]


def _phrase(entry: Provenance) -> str:
    item, value = entry.item.replace("_rate", " rate"), entry.value
    if not value:
        return item
    if item == "column":
        return f"the noise in {value}"
    if item == "place":
        return f"taken at the {value}"
    if item.startswith("unit"):
        return f"{item.removeprefix('unit of ')} in {value}" if item != "unit" else f"unit {value}"
    return f"{item} in {value}" if item in _WITH_COLUMN else item
