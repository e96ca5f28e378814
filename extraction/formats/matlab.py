"""Variables in a MAT-file, and the fields of its structures and cells."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from extraction.core.errors import InputError
from extraction.formats.dataset import Dataset
from extraction.formats.hdf5 import opened
from extraction.formats.user_arrays import UserArray, array_datasets, check_size, scalar
from extraction.importing.mapping import ImportMapping

# Version 4 has no text, and begins with the type, rows, columns and name of a real variable.
SIGNATURE = re.compile(
    rb"MATLAB \d\.\d MAT|[\x00\x0a\x14\x1e\x28]\0\0\0.{8}\0\0\0\0[\x02-\x40]\0\0\0[A-Za-z]\w*\0",
    re.DOTALL,
)
_CLASS = "MATLAB_class"
_NO_VALUES = {"MATLAB_empty", "MATLAB_sparse", "MATLAB_object_decode"}  # only sizes or indices


def read_mat(data: bytes, path: Path, mapping: ImportMapping) -> list[Dataset]:
    if data.startswith(b"MATLAB 7.3"):
        with opened(data, path) as nodes:
            names = {node: name for name, node in nodes.items()}
            arrays = list(_arrays("", _variable(nodes[""], nodes, names), {}))
    else:
        arrays = _before_hdf5(data, path)
    check_size(path, sum(array.values.size for array in arrays if array.values.ndim))
    return array_datasets("MATLAB", arrays, path, mapping)


def _before_hdf5(data: bytes, path: Path) -> list[UserArray]:
    from scipy.io import loadmat, whosmat  # slow to import

    try:
        with warnings.catch_warnings(action="ignore"):  # of variables that are no arrays
            file: Any = io.BytesIO(data)
            shapes = [shape for _, shape, _ in whosmat(file)]
            check_size(path, sum(size for size in map(math.prod, shapes) if size > 1))
            return list(_arrays("", loadmat(file, simplify_cells=True), {}))
    except InputError:
        raise
    except Exception as error:  # SciPy lets through whatever a damaged file leads to
        raise InputError(f"{path} is not a whole MAT-file. Save it again.") from error


def _variable(node: Any, nodes: Mapping[str, Any], names: Mapping[Any, str]) -> Any:
    """What version 7.3 stored, as SciPy gives the older versions."""
    if node not in names or _NO_VALUES & node.attrs.keys():
        return None
    if not hasattr(node, "dtype"):
        paths = {key: f"{names[node]}/{key}".lstrip("/") for key in node if key[0] != "#"}
        inner = {key: nodes[path] for key, path in paths.items() if path in nodes}
        fields = {key: _variable(each, nodes, names) for key, each in inner.items()}
        # In an array of structures, each field is a list that has no class.
        if any(isinstance(fields[k], list) and _CLASS not in inner[k].attrs for k in fields):
            rows = zip(*fields.values(), strict=True)
            return [dict(zip(fields, row, strict=True)) for row in rows]
        return fields
    if node.dtype.hasobject:
        return [_variable(node.file[link], nodes, names) for link in np.ravel(node)]
    if scalar(node.attrs.get(_CLASS)) == "char":
        return "".join(map(chr, np.ravel(node)[:200]))
    return None if node.dtype.names else np.transpose(node).squeeze()  # fields mean complex


def _arrays(
    group: str, fields: Mapping[str, object], outer: Mapping[str, object]
) -> Iterator[UserArray]:
    fields = {name: value for name, value in fields.items() if not name.startswith("__")}
    plain = {n: scalar(v) for n, v in fields.items() if not isinstance(v, dict | list)}
    said = {**outer, **{name: value for name, value in plain.items() if value is not None}}
    for name, value in fields.items():
        inner = f"{group}.{name}".lstrip(".")
        if isinstance(value, np.ndarray) and value.dtype != object:
            yield UserArray(group, name, value, said)
        elif isinstance(value, dict):
            yield from _arrays(inner, value, said)
        elif isinstance(value, list | np.ndarray):  # structures, or cells
            for n, each in enumerate(value if isinstance(value, list) else value.ravel("F"), 1):
                own = each if isinstance(each, dict) else {name: each}
                yield from _arrays(f"{inner}({n})", own, said)
