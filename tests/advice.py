"""Where the source gives advice in a refusal, and which of those places a test has reached."""

import ast
import re
import sys
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest

from extraction.core.remedies import Remedy
from tests import source

ROOT = Path(__file__).parent.parent
PACKAGES = ("extraction", "instruments", "app")
READERS = ("extraction/importing/", "extraction/assembly/", "extraction/formats/")


def nodes(trees, kind=None):
    return {node for tree in trees for node in source.nodes(tree, kind)}


def only_warned(tree):
    """The nodes that serve a warning: within its call, or in a variable that no refusal uses."""
    raises, calls = nodes([tree], ast.Raise), nodes([tree], ast.Call)
    warns = {c for c in calls if ast.unparse(c.func).lower().endswith(("notice", "advise"))}
    warns -= nodes(raises)
    names = {n.id for n in nodes(warns, ast.Name)} - {n.id for n in nodes(raises, ast.Name)}
    given = {n for n in nodes([tree], ast.Assign) if ast.unparse(n.targets[0]) in names}
    given |= {c for c in calls if ast.unparse(c.func).removesuffix(".append") in names}
    return nodes(warns | given)


@cache
def advice_sites():
    """The file and line of each remedy outside a warning, with its value if it is a constant."""
    sites = {}
    for path in (path for top in PACKAGES for path in (ROOT / top).rglob("*.py")):
        if "Remedy(" not in path.read_text(encoding="utf-8"):
            continue
        tree, name = source.parsed(path), path.relative_to(ROOT).as_posix()
        constants = {n.value: n.targets[0].id for n in tree.body if isinstance(n, ast.Assign)
                     if isinstance(n.targets[0], ast.Name)}  # fmt: skip
        for call in nodes([tree], ast.Call) - only_warned(tree):
            if ast.unparse(call.func) == "Remedy":
                module = import_module(name.removesuffix(".py").replace("/", "."))
                sites[f"{name}:{call.lineno}"] = getattr(module, constants.get(call, ""), None)
    return sites


def spelt_advice():
    """The words of each refusal on the command line that spell an option to give or leave out."""
    trees = source.files("app/cli").values()
    texts = (str(node.value) for node in nodes(nodes(trees, ast.Raise), ast.Constant))
    return {text for text in texts if re.search(" --(?!help)[a-z]", text)}


@contextmanager
def recorded_remedies():
    """Gives each remedy that exists or is made meanwhile, with its site, by its id."""
    made = {id(one): (one, site) for site, one in advice_sites().items() if one}
    make = Remedy.__new__

    def recording(cls, *arguments):
        remedy, caller = make(cls, *arguments), sys._getframe(1)
        name = Path(caller.f_code.co_filename).relative_to(ROOT).as_posix()
        made[id(remedy)] = remedy, f"{name}:{caller.f_lineno}"
        return remedy

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Remedy, "__new__", recording)
        yield made
