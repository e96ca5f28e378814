"""docs/warnings.md lists exactly the codes that the source can give."""

import ast
import re

from extraction.lots.checks import _MIXED
from extraction.spectra.preprocess import Mark
from tests.source import ROOT, files, nodes

PACKAGES = ("extraction", "instruments", "app")
# Codes that are worked out when the program runs, by the expression that gives them.
COMPUTED = {
    "f'mixed_{name.lower()}'": {f"mixed_{name.lower()}" for name, *_ in _MIXED},
    "Mark(mark).name.lower()": {mark.name.lower() for mark in Mark if mark != Mark.KEPT},
}


def last_name(node):
    return ast.unparse(node).rpartition(".")[2]


def arguments(definition):
    """Those of a function, of a class's `__init__`, or of a dataclass."""
    if isinstance(definition, ast.FunctionDef):
        return {a.arg: a.annotation for a in definition.args.args if a.arg != "self"}
    for node in definition.body:
        if isinstance(node, ast.FunctionDef) and node.name == "__init__":
            return arguments(node)
    return {n.target.id: n.annotation for n in definition.body if isinstance(n, ast.AnnAssign)}


def carriers(trees):
    """Each class and function that takes a `code: str`, with that argument's position."""
    found = {}
    for tree in trees:
        for definition in nodes(tree, ast.ClassDef | ast.FunctionDef):
            taken = arguments(definition)
            if definition.name != "__init__" and getattr(taken.get("code"), "id", "") == "str":
                found[definition.name] = list(taken).index("code")
    heirs = [one for tree in trees for one in nodes(tree, ast.ClassDef) if not arguments(one)]
    while new := {
        heir.name: found[last_name(base)]
        for heir in heirs
        for base in heir.bases
        if last_name(base) in found and heir.name not in found
    }:
        found |= new
    return found


def values(node, tree):
    """The codes that an expression can be. One that only hands a code on has none."""
    match node:
        case ast.Constant(code):
            return {code}
        case ast.IfExp(_, one, other):
            return values(one, tree) | values(other, tree)
        case ast.Attribute(_, "code"):
            return set()
        case ast.Name("code"):
            sets = [n for n in nodes(tree, ast.Assign) if ast.unparse(n.targets[0]) == "code"]
            return set().union(*(values(one.value, tree) for one in sets))
    assert ast.unparse(node) in COMPUTED, "Write the code as a literal, or add it to COMPUTED."
    return COMPUTED[ast.unparse(node)]


def source_codes(trees):
    takers, codes = carriers(trees), set()
    for tree in trees:
        calls = [(last_name(call.func), call) for call in nodes(tree, ast.Call)]
        for heir in nodes(tree, ast.ClassDef):
            upward = [c for c in nodes(heir, ast.Call) if ast.unparse(c.func) == "super().__init__"]
            calls += [(last_name(base), call) for base in heir.bases for call in upward]
        for name, call in calls:
            if name in takers:
                named = [keyword.value for keyword in call.keywords if keyword.arg == "code"]
                codes |= values(named[0] if named else call.args[takers[name]], tree)
    return codes


def test_the_table_has_every_code_and_no_other():
    codes = source_codes(files(*PACKAGES).values())
    page = (ROOT / "docs/warnings.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)` \| [^|]+ \| [^|]+ \|$", page, re.MULTILINE)
    assert sorted(rows) == sorted(codes)


def test_codes_are_found_however_they_are_passed():
    source = """
class Fault(Exception):
    def __init__(self, code: str, message: str): ...
class Mild(Fault): ...
class Fixed(Mild):
    def __init__(self, message: str):
        super().__init__("fixed", message)
code = "this" if chance else "that"
Fault(code, ""), Mild("plain", ""), Mild(code="named"), Fault(old.code, ""), Fixed("no code")
"""
    assert source_codes([ast.parse(source)]) == {"fixed", "this", "that", "plain", "named"}
