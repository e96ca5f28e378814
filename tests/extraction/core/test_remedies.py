"""Errors and warnings hold their remedies as data, which each front end words."""

import pickle
import re
from dataclasses import asdict

import pytest

from extraction import InputError, Notice, read_sweep
from extraction.core.remedies import Remedy, advise
from tests.source import files, texts

TOX = Remedy("Give it", "settings", {"TOX": "7.5n"})


def test_the_library_spells_no_command_line_option():
    found = [
        f"{name}:{text.lineno}"
        for name, tree in files("extraction", "instruments").items()
        for text in texts(tree)
        if re.search(r"(?<![\w-])--(?!version)[a-z]", text.value)  # that one is ngspice's
    ]
    assert not found


def test_an_error_speaks_to_the_terminal_and_to_python_even_from_another_process():
    error = pickle.loads(pickle.dumps(InputError("KF needs TOX.", TOX)))
    assert str(error) == "KF needs TOX. Give it, as with --set TOX=7.5n."
    assert error.__notes__ == ["In Python: Give it: settings={'TOX': '7.5n'}."]
    assert (error.statement, error.remedies) == ("KF needs TOX.", (TOX,))


def test_a_warning_keeps_its_two_keys():
    notice = pickle.loads(pickle.dumps(Notice("code", advise("No KF.", TOX))))
    assert asdict(notice) == {"code": "code", "message": "No KF. Give it, as with --set TOX=7.5n."}
    assert notice.remedies[0].names == ("TOX",)


def test_a_reader_names_the_argument_that_it_lacks(fixtures):
    with pytest.raises(InputError) as caught:
        read_sweep(fixtures / "files/unnamed.csv")
    assert [remedy.option for remedy in caught.value.remedies] == ["device"]
