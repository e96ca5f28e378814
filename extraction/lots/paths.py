"""The files and runs of a lot, from what a user names."""

import glob
from collections.abc import Iterable, Iterator
from pathlib import Path

from extraction.errors import InputError
from extraction.files.formats import data_files
from extraction.lots.tables import is_lot_table
from extraction.lots.wafers import natural_order
from extraction.runs.read import is_run


def device_paths(given: Iterable[str | Path]) -> list[str]:
    """One path a device, in the order given. Folders and wildcards are expanded in name order.

    A path that leads to nothing stays, so that it fails in its place.
    """
    paths: list[str] = []
    for name in map(str, given):
        matches = [] if Path(name).exists() else glob.glob(name)  # noqa: PTH207
        for match in sorted(matches, key=natural_order) or [name]:
            is_folder = Path(match).is_dir() and not is_run(match)
            paths += [*map(str, _search(Path(match), set()) if is_folder else ())] or [match]
    if len(paths) == 1 and Path(paths[0]).is_dir() and not is_run(paths[0]):
        raise InputError(f"{paths[0]} holds no data file and no run. Choose another folder.")
    return paths


def _search(folder: Path, seen: set[Path]) -> Iterator[Path]:
    if folder.resolve() in seen:  # a link that leads back
        return
    seen.add(folder.resolve())
    try:
        folders = [path for path in folder.iterdir() if path.is_dir() and path.name[0] != "."]
        files = [path for path in data_files(folder) if not is_lot_table(path)]
    except OSError:
        yield folder
        return
    for path in sorted([*files, *folders], key=lambda path: natural_order(path.name)):
        if path.is_dir() and not is_run(path):
            yield from _search(path, seen)
        else:
            yield path
