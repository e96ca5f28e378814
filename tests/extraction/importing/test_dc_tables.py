"""Plain DC tables beside spectra: they are used rightly, or the refusal says why not."""

import pytest

from extraction import InputError
from tests.extraction.formats.truth import NMOS, codes
from tests.extraction.importing.tables import AGAINST_VG, XY, drain_current, transfer

HEAD = "Vg_V,Id_A\n"
TRUE = pytest.approx([drain_current(bias["vg"]) for bias in NMOS.biases], rel=0.01)


@pytest.fixture
def currents(read):
    def run(dc, settings=None, spectra=AGAINST_VG, **mapping):
        name = "dc.xlsx" if isinstance(dc, dict) else "dc.csv"
        sweep = read({"a.csv": spectra, name: dc}, "nmos", settings, **mapping)
        assert not codes(sweep) & {"dc_outside", "dc_disagrees", "values_replaced"}
        return [point.bias.id for point in sweep.points]

    return run


def cells(text):
    return [line.split(",") for line in text.splitlines()]


def interleaved(*texts):
    return "".join(map("".join, zip(*(text.splitlines(True) for text in texts), strict=True)))


@pytest.mark.parametrize(
    ("dc", "answer"),
    [
        (HEAD + interleaved(transfer(0.3), transfer()), {"dc_sweep": 2}),
        (
            f"# Vd = 0.1 V\n{HEAD}{transfer(0.3)}# Vd = 1 V\n{HEAD}{transfer()}",
            {"settings": {"Vds": 1}},
        ),
        (
            {"before": cells(HEAD + transfer(0.3)), "after": cells(HEAD + transfer())},
            {"sheet": "after"},
        ),
    ],
    ids=["interleaved", "blocks", "sheets"],
)
def test_among_sweeps_the_user_chooses(currents, dc, answer):
    with pytest.raises(InputError, match="2 DC sweeps differ in Id"):
        currents(dc)
    assert currents(dc, **answer) == TRUE


def test_a_sweep_with_time_stamps_is_no_record(currents):
    gates = [0.45 + n / 200 for n in range(200)]
    rows = "".join(f"{n},{vg},{drain_current(vg)}\n" for n, vg in enumerate(gates))
    assert currents(f"Time (s),{HEAD}{rows}") == TRUE


@pytest.mark.parametrize(
    ("heading", "cause", "columns"),
    [
        ("Vg_V,Id2_A\n", "has no Id among", {"Id": "Id2_A"}),
        ("Voltage (V),Current (A)\n", "has no Vg among", {"Vg": "Voltage"}),
        ("", "If it holds DC curves", {"Vg": "1", "Id": "2"}),
    ],
)
def test_columns_of_other_names_are_asked_for(currents, heading, cause, columns):
    with pytest.raises(InputError, match=f"dc.csv.*{cause}"):
        currents(heading + transfer())
    assert currents(heading + transfer(), columns=columns) == TRUE


def test_a_root_is_not_the_current(currents):
    with pytest.raises(InputError, match="has no Id among"):
        currents("Vg_V,sqrt(Id)\n" + transfer())


def test_a_table_too_short_for_curves_says_so(currents):
    with pytest.raises(InputError, match=r"No row of .*dc.csv .* Fewer than 20 rows"):
        currents(HEAD + "0.5,1e-6\n1.5,1e-4\n")


def test_a_unit_given_for_bare_columns_leaves_the_others_alone(currents):
    gates = range(450, 1550, 50)
    dc = "Vg,Id_A\n" + "".join(f"{mv},{drain_current(mv / 1e3)}\n" for mv in gates)
    assert currents(dc, units={"Vg": "mV"}) == TRUE


def test_the_settings_of_a_dc_sweep_are_not_those_of_the_noise(read):
    dc = f"# sensitivity: 1m\n# averages: 5\n# W: 10u\n{HEAD}{transfer()}"
    assert dict(read({"a.csv": AGAINST_VG, "dc.csv": dc}, "nmos").settings) == {"W": 1e-5}
    with pytest.raises(InputError, match="is in volts"):
        read({"a.csv": AGAINST_VG.replace("Sid_A2", "Svout_V2"), "dc.csv": dc}, "nmos")


@pytest.mark.parametrize("rows", ["b.csv,failed\n", "b.csv,2\nb.csv,3\n"], ids=["word", "twice"])
def test_a_bad_row_of_a_log_costs_only_its_file(read, rows):
    log = f"file,Id (uA)\na.csv,1\n{rows}c.csv,4\n"
    sweep = read({"a.csv": XY, "b.csv": XY, "c.csv": XY, "log.csv": log}, "nmos")
    assert [point.bias.id for point in sweep.points] == [1e-6, 4e-6]
    assert "bias_unused" in codes(sweep)
