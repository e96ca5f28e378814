import json
import subprocess
import sys

import pytest

import extraction
from app.cli.printing import as_text
from app.views import result as views
from app.views.formatting import ABSENT, listed
from app.views.provenance import shared_provenance
from app.views.table import tabulate
from extraction.core.provenance import Basis, Provenance
from tests.app.cli.test_report import Page
from tests.app.report.quick import skip_plots


def test_rows_may_lack_cells_and_empty_columns_go():
    rows = [
        {"Device": "a", "Notes": "failed"},
        {"Device": "long", "KF": ABSENT, "Level": "1.5", "Notes": ""},
    ]
    assert as_text(tabulate(rows, ("Device", "Notes"))).splitlines() == [
        "Device  Level  Notes",
        "a              failed",
        "long      1.5",
    ]
    assert tabulate(rows, (), keep_empty=True).headings == ["Device", "KF", "Level", "Notes"]


def test_the_odd_device_is_named_and_many_ways_of_reading_stay_brief():
    def read(*units):
        named = ((f"d{n}", [Provenance("unit", Basis.HEADING, u)]) for n, u in enumerate(units))
        return shared_provenance(named)

    assert read("A", "A") == ["From the headings: unit A."]
    assert read("V", "A", "A") == [
        "Read as follows: d1; d2. From the headings: unit A.",
        "Read as follows: d0. From the headings: unit V.",
    ]
    assert len(read(*"abcdefghijklmnop")) == 5


def test_empty_blocks_take_no_room():
    assert as_text("a", tabulate([], ()), [], "", ["b", "c"]) == "a\n\nb\nc"


def test_a_long_list_says_how_many_more_there_are():
    assert (listed("ab", 2), listed("abcd", 2)) == ("a, b", "a, b and 2 more")


def test_the_terminal_and_the_report_say_the_same(cli, fixtures, tmp_path, monkeypatch):
    skip_plots(monkeypatch)
    run = fixtures / "runs" / "npn"
    printed = " ".join(cli("fit", run, "--report", tmp_path / "r.html").out.split())
    page, result = Page(tmp_path / "r.html"), extraction.fit_sweep(extraction.read_sweep(run))
    for name in views.NAMES:
        assert " ".join(page.row(name)) in printed
    sentences = [*views.remarks(result), *views.card_remarks(result)]
    assert len(sentences) == 6
    for sentence in sentences:
        assert sentence in printed
        assert sentence.replace("_", "") in page.text  # which lowers an index


def test_the_python_api_gives_the_commands_json(cli, fixtures):
    run = fixtures / "runs" / "npn"
    found = extraction.result_json(extraction.fit_sweep(extraction.read_sweep(run)))
    assert json.dumps(found) == cli("fit", run, "--json").out.strip()
    with pytest.raises(extraction.InputError, match="result"):
        extraction.result_json(run)


@pytest.mark.parametrize(
    ("imported", "unwanted"),
    [("extraction", "numpy"), ("app.cli.printing, app.views.setup", "PySide6 matplotlib rich")],
)
def test_nothing_heavy_comes_along(imported, unwanted, fixtures):
    code = f"import sys, {imported}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=fixtures.parent, text=True)
    assert not set(unwanted.split()) & set(loaded.split())
