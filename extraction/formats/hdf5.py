"""Arrays in an HDF5 file."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from extraction.core.errors import InputError
from extraction.formats.dataset import Dataset
from extraction.formats.user_arrays import UserArray, array_datasets, check_size, scalar, unit_among
from extraction.importing.mapping import ImportMapping

SIGNATURE = b"\x89HDF\r\n\x1a\n"


def read_hdf5(data: bytes, path: Path, mapping: ImportMapping) -> list[Dataset]:
    with opened(data, path) as nodes:
        arrays = list(_arrays(nodes))
    return array_datasets("HDF5", arrays, path, mapping)


@contextmanager
def opened(data: bytes, path: Path) -> Iterator[dict[str, Any]]:
    """The groups and arrays that lie within the file itself, by name. The root's name is empty."""
    import h5py  # slow to import

    try:
        with h5py.File(io.BytesIO(data)) as file:
            nodes: dict[str, Any] = {"": file}
            file.visititems(nodes.__setitem__)  # it follows no link out of the file
            count = 0
            for name, node in list(nodes.items()):
                if isinstance(node, h5py.Dataset) and not (node.external or node.is_virtual):
                    count += max(node.size, node.nbytes // 8) if (node.size or 0) > 1 else 0
                elif not isinstance(node, h5py.Group):
                    del nodes[name]
            check_size(path, count)
            yield nodes
    except InputError:
        raise
    except Exception as error:  # h5py raises many kinds for a damaged file
        raise InputError(
            f"{path} is not a whole HDF5 file, or is compressed in an unusual way. Save it again."
        ) from error


def _arrays(nodes: Mapping[str, Any]) -> Iterator[UserArray]:
    beside: dict[str, dict[str, object]] = {}
    arrays = {}
    for name, node in nodes.items():
        group, _, own = name.rpartition("/")
        if (size := getattr(node, "size", 0)) == 1:
            scalars = {own: scalar(node[()]), f"{own}_unit": unit_among(_attributes(node))}
            beside.setdefault(group, {}).update((k, v) for k, v in scalars.items() if v is not None)
        elif size:
            arrays[group, own] = node
    for (group, own), node in arrays.items():
        said: dict[str, object] = {}
        steps = group.split("/") if group else []
        for outer in ("/".join(steps[:depth]) for depth in range(len(steps) + 1)):
            said |= _attributes(nodes[outer]) | beside.get(outer, {})
        attributes, values = _attributes(node), node[()]
        if {"scale_factor", "add_offset"} & attributes.keys():  # netCDF's packed integers
            values = values * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
        said = {key: value for key, value in (said | attributes).items() if value is not None}
        yield UserArray(group, own, values, said)


def _attributes(node: Any) -> dict[str, object]:
    return {key: scalar(value) for key, value in node.attrs.items()}
