"""No message that can reach the window spells a command or an option.

The `window` fixture also looks for such advice in whatever each test leaves on show.
"""

import ast

from app.window.errors import in_window
from extraction.core.remedies import Remedy
from tests.app.window.driving import COMMAND_LINE
from tests.source import PACKAGES, modules, nodes, texts

NOT_FOR_THE_WINDOW = (
    *("app.cli", "app.report", "extraction.core.remedies"),
    "app.window.display",  # says why there is no window
    "instruments.plan.file",  # a comment in the files that it writes
    *("extraction.spice.ngspice", "extraction.spice.vacask"),  # other programs' options
)


def test_the_libraries_leave_the_wording_of_remedies_to_each_front_end():
    spelt, options = [], set()
    for name, tree in modules(*PACKAGES).items():
        if name.startswith(NOT_FOR_THE_WINDOW):
            continue
        spelt += [f"{name}: {one.value}" for one in texts(tree) if COMMAND_LINE.search(one.value)]
        for node in nodes(tree, ast.Call):
            match node:
                case ast.Call(ast.Name("Remedy"), [_, ast.Constant(option), *_]):
                    options.add(option)
    assert not spelt
    assert len(options) > 15
    placeless = {option for option in options if in_window(Remedy("Do it", option)) == "Do it."}
    assert placeless == {"settings"}  # whose fields the remedy names
