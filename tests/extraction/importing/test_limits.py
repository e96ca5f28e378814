"""Input at exactly a limit is read, and one more is refused by naming the limit."""

import re
from pathlib import Path

import pytest

from extraction.assembly import grouping, raw_spectra
from extraction.core import text
from extraction.core.errors import InputError
from extraction.formats import delimited
from extraction.importing import layout, notes, table
from tests.extraction.importing.tables import VOLTS, XY, samples

HEAD = "f_Hz,Sid_A2/Hz"
GIVEN = {"Id": "1u", "sensitivity": "1u"}


def rows(count, end="\n"):
    return f"# a\n# b\n{HEAD}\n" + "\n".join(f"{n + 1},1e-19" for n in range(count)) + end


def wide(count):
    return "\n".join(
        [HEAD + ",x" * (count - 2), *(f"{f},1e-19" + ",0" * (count - 2) for f in (1, 2))]
    )


def blocks(count):
    return "".join(f"# Id = {2**n} nA\n{HEAD}\n1,1e-19\n2,1e-19\n" for n in range(count))


def biases(count):
    return f"Id_nA,{HEAD}\n" + "".join(f"{2**n},{f},1e-19\n" for n in range(count) for f in (1, 2))


SPECTRA = [(module, "MAX_SPECTRA") for module in (layout, grouping, raw_spectra)]
LIMITS = {
    "rows": (rows, 50, [(table, "MAX_ROWS")]),
    "rows with no last line end": (lambda count: rows(count, ""), 50, [(table, "MAX_ROWS")]),
    "rows above a footer": (lambda count: rows(count, "\n# end\n"), 50, [(table, "MAX_ROWS")]),
    "columns": (wide, 30, [(table, "MAX_COLUMNS")]),
    "blocks": (blocks, 12, SPECTRA),
    "biases": (biases, 12, SPECTRA),
    "text above": (lambda count: "# a\n" * count + XY, 40, [(layout, "MAX_TEXT_ROWS")]),
    "text below": (lambda count: XY + "# a\n" * count, 40, [(layout, "MAX_TEXT_ROWS")]),
    "line": (lambda count: "#" * count + "\n" + XY, 90, [(delimited, "_LONGEST_LINE")]),
}


@pytest.mark.parametrize("name", LIMITS)
def test_the_limit_itself_is_read(read, monkeypatch, name):
    make, limit, constants = LIMITS[name]
    for module, constant in constants:
        monkeypatch.setattr(module, constant, limit)
    given = {} if constants is SPECTRA else GIVEN
    assert read(make(limit), "nmos", given).points
    with pytest.raises(InputError, match=f"over {limit} "):
        read(make(limit + 1), "nmos", given)


def test_a_file_of_exactly_the_greatest_size_is_read(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(bytes(100))
    assert len(text.read_bytes(path, 100)) == 100
    with pytest.raises(InputError, match="over the limit"):
        text.read_bytes(path, 99)


def test_the_shortest_record_is_read(read):
    assert read("t,V\n" + samples(values=VOLTS[:128]), "nmos", GIVEN).points
    with pytest.raises(InputError, match="at least 128"):
        read("t,V\n" + samples(values=VOLTS[:127]), "nmos", GIVEN)


def test_a_comment_is_not_cut_unannounced(read):
    def notices(length):
        return read(
            f"# {'note: '.ljust(length, 'x')}\n{XY}", "nmos", GIVEN | {"sensitivity": 1}
        ).notices

    assert {one.code for one in set(notices(2_001)) - set(notices(2_000))} == {"setting_unread"}


def test_the_manual_states_each_limit():
    page = (Path(__file__).parents[3] / "docs/files.md").read_text(encoding="utf-8")
    stated = set(re.findall(r"\d[\d,]*\d", page.partition("## Limits")[2]))
    limits = [table.MAX_ROWS, table.MAX_COLUMNS, table.MAX_SPECTRA, layout.MAX_TEXT_ROWS,
              delimited._LONGEST_LINE, notes.LONGEST_NOTE, text.MAX_FILE_BYTES >> 20]  # fmt: skip
    assert {f"{limit:,}" for limit in limits} <= stated


def test_a_footer_may_far_outnumber_the_rows(read):
    assert read(XY + "# a remark\n" * 5_000, "nmos", GIVEN).points[0].spectra[0].density.size == 40
