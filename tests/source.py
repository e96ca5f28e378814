"""The project's source as syntax trees, parsed and walked once for all the tests that judge it."""

import ast
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGES = ("app", "extraction", "instruments", "simulators")


@cache
def parsed(path):
    return ast.parse(path.read_text(encoding="utf-8"))


@cache
def files(*folders):
    """Each tree, by its file's name within the project."""
    paths = (path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    return {path.relative_to(ROOT).as_posix(): parsed(path) for path in paths}


@cache
def modules(*packages):
    return {
        name.removesuffix(".py").replace("/", ".").removesuffix(".__init__"): tree
        for name, tree in files(*packages).items()
    }


@cache
def nodes(tree, kind=None):
    """In the order of `ast.walk`."""
    if kind is None:
        return tuple(ast.walk(tree))
    return tuple(node for node in nodes(tree) if isinstance(node, kind))


def texts(tree):
    """Its strings, but for the docstrings."""
    docstrings = {node.value for node in nodes(tree, ast.Expr)}
    return [
        n for n in nodes(tree, ast.Constant) if n not in docstrings and isinstance(n.value, str)
    ]
