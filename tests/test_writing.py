"""No source file writes around the guard."""

import ast
import re

import pytest

from tests.source import files, nodes

# What each may write by itself. The simulators know no user's files, but for their state file.
EXEMPT = {
    "extraction/core/write.py": "the guard's writers",
    "extraction/core/disk.py": "what they are built on",
    "instruments/recording/run_writer.py": "a run's own files",
    "instruments/recording/run_log.py": "a run's own files",
    "instruments/recording/wafer_writer.py": "a wafer's own list of sites",
    "extraction/runs/records.py": "an array, into memory",
    "instruments/bench/lock.py": "requests to turn off, in our own folder",
    "app/window/errors.py": "the error log, in our own folder",
    "extraction/spice/program.py": "netlists, in a temporary folder",
    "extraction/formats/sheets.py": "a workbook without its empty rows, into memory",
    "extraction/lots/pool.py": "the null device",
}
WRITING = {
    *("unlink", "rmdir", "rename", "renames", "touch", "truncate", "symlink_to", "hardlink_to"),
    *("write_text", "write_bytes", "tofile", "savetxt", "savez", "savez_compressed", "savemat"),
}
WRITING_FROM = {
    "os": {"replace", "remove", "open", "link", "symlink"},
    "np": {"save"},
    "shutil": {"copy", "copy2", "copyfile", "copytree", "move", "rmtree"},
    "extraction.core.disk": {"replace_file", "delete_file", "copy_aside"},
}


def writes(node):
    if isinstance(node, ast.ImportFrom):
        return any(alias.name in WRITING_FROM.get(node.module, ()) for alias in node.names)
    owner, _, name = ast.unparse(node.func).rpartition(".")
    given = [*node.args, *(word.value for word in node.keywords if word.arg == "mode")]
    if name in ("open", "ZipFile"):
        words = [ast.unparse(one) for one in given]
        is_writing = any(re.fullmatch(r"'[bt]?([wxa]|rb?\+)[bt+]*'", word) for word in words)
        return owner == "os" or (is_writing and "os.devnull" not in words)
    if name in ("savefig", "save", "setFileName", "QPdfWriter", "QSaveFile"):
        return owner != "self" and any(
            "path" in w and "lambda" not in w for w in map(ast.unparse, given[:1])
        )
    is_move = name == "replace" and len(node.args) == 1 and not node.keywords
    return bool(owner) and (is_move or name in WRITING | WRITING_FROM.get(owner, set()))


def writing_lines(tree):
    return [node.lineno for node in nodes(tree, ast.Call | ast.ImportFrom) if writes(node)]


def test_all_writing_goes_through_the_guard():
    found = {
        name: lines
        for name, tree in files("app", "extraction", "instruments").items()
        if name not in EXEMPT and (lines := writing_lines(tree))
    }
    assert not found, "Write with extraction.core.write."


@pytest.mark.parametrize(
    "line",
    [
        "out.write_text(card)",
        "open(out, 'w')",
        "out.open(mode='ab')",
        "plan.replace(old)",
        "shutil.copy(a, b)",
        "figure.savefig(path)",
        "from extraction.core.disk import replace_file",
    ],
)
def test_a_way_around_is_noticed(line):
    assert writing_lines(ast.parse(line)) == [1]
