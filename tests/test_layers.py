"""Which module may import which, and that each name means one thing."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib import import_module

import pytest

from tests.source import ROOT, modules, nodes

FORBIDDEN = {
    "extraction": {"app", "instruments", "simulators", "PySide6", "pyqtgraph", "pyvisa"},
    "instruments": {"app", "simulators", "PySide6", "pyqtgraph"},
    "simulators": {"app", "extraction", "instruments", "PySide6", "pyqtgraph"},
    "app": set(),
}
ON_BOTH_SIDES_OF_THE_WIRE = {"Instrument", "Prologix", "ScpiInstrument"}


def statements(node):
    """Quicker than ast.walk, which visits every expression too."""
    for name in ("body", "orelse", "finalbody", "handlers", "cases"):
        for inner in getattr(node, name, ()):
            yield inner
            yield from statements(inner)


def imports(tree):
    """Wherever they stand: inside functions, and for type checking, too."""
    for node in statements(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "Import by the full name."
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in modules(*FORBIDDEN) else node.module


def imported_packages(tree):
    return {name.split(".")[0] for name in imports(tree)}


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_run_one_way(package):
    forbidden = FORBIDDEN[package] | {"tests", "benchmarks", "fixtures", "lmfit"}
    for name, tree in modules(*FORBIDDEN).items():
        if name.split(".")[0] == package:
            assert not forbidden & imported_packages(tree), name


def test_tests_do_not_import_benchmarks():
    for name, tree in modules("tests").items():
        assert "benchmarks" not in imported_packages(tree), name


def test_there_is_no_import_cycle():
    graph = {name: set(imports(tree)) for name, tree in modules(*FORBIDDEN).items()}
    assert set(TopologicalSorter(graph).static_order()) >= graph.keys()  # or CycleError names one


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for name, tree in modules(*FORBIDDEN).items():
        for node in nodes(tree, ast.ClassDef):
            homes[node.name].append(name)
    shared = {name: found for name, found in homes.items() if found[1:]}
    assert shared.keys() <= ON_BOTH_SIDES_OF_THE_WIRE, shared


@pytest.mark.parametrize("package", ["extraction", "instruments"])
def test_type_checkers_see_the_names_that_are_exported(package):
    block = next(node for node in modules(*FORBIDDEN)[package].body if isinstance(node, ast.If))
    seen = [alias.name for node in block.body for alias in node.names]
    assert sorted(seen) == import_module(package).__all__


def test_drivers_are_reached_only_through_the_table_of_models():
    drivers = ROOT / "instruments" / "drivers"
    for path in (path for package in FORBIDDEN for path in (ROOT / package).rglob("*.py")):
        if drivers not in path.parents:
            named = re.findall(r"instruments\.drivers\b(?!\.models\b).*", path.read_text("utf-8"))
            assert not named, path


def test_the_guesser_serves_plain_tables_only():
    for name, tree in modules(*FORBIDDEN).items():
        if name.startswith("extraction.importing.") and not name.endswith(".table"):
            later = ("extraction.assembly", "extraction.formats")
            assert not [one for one in imports(tree) if one.startswith(later)], name
            assert ".dataset" not in ast.unparse(tree), name
