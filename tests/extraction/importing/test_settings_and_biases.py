"""A current in a comment or a column is the bias only if its words say so."""

import pytest

from extraction import InputError
from tests.extraction.formats.truth import NMOS, codes, lines, spectrum
from tests.extraction.importing.tables import XY


def currents(sweep):
    return [point.bias.id for point in sweep.points]


@pytest.mark.parametrize(
    "head",
    [
        "# Icomp = 10 mA",
        "# Overload at 2 mA",
        "# Messbereich: 100 uA",
        "# LED current: 20 mA",
        "# SMU1: 100 mA",
        "# Id < 10 uA",
        "# ID: 2A",
        "# Id = 10 mA (compliance)",
        "# Compliance: Id = 10 mA, Ig = 1 uA",
        "# Vth = 0.45 V at Id = 100 nA",
        "# Maximum Id = 10 mA",
        "# Id = 10 mA (SMU compliance)",
        "# Sample ID: 2A",
        "# Gate current: 5 pA",
        "# Integrated noise: 3 nA rms",
        "[SMU limits]\n\nId = 10 mA",
        "[Compliance]\nIg = 1 uA\nId = 10 mA\n[Data]",
    ],
)
def test_a_setting_is_no_bias(read, head):
    with pytest.raises(InputError, match="does not give Id"):
        read(f"{head}\n{XY}", "nmos")
    assert currents(read({"Id_5uA.csv": f"{head}\n{XY}"}, "nmos")) == [5e-6]


@pytest.mark.parametrize(
    "line",
    [
        "Step 3: Id = 5 uA",
        "Range 100 uA, Id = 5 uA",
        "Range: auto; Id = 5 uA",
        "Id = 5 uA, range 100 uA",
        "Id=5uA Compliance=10mA",
        "Compliance=10mA Id=5uA",
        "High resolution spectrum at Id = 5 uA",
        "Operating point: 5 uA",
        "BC547 at 5 uA",
        "After 5 min, Id = 5 uA",
        "Sub-threshold: Id = 5 uA",
        "Low-Vt NMOS at Id = 5 uA",
        "Forward bias: 5 uA",
        "Id: 5 uA (100 uA range)",
        "Id = 5 uA (at max gm)",
        "Range auto\n# Id = 5 uA",
        "Noise measured at 5 uA on wafer 3",
        "Noise of the left finger, 5 uA",
    ],
)
def test_a_setting_takes_only_its_own_value_along(read, line):
    assert currents(read(f"# {line}\n{XY}", "nmos")) == [5e-6]


def test_a_doubtful_current_is_the_bias_if_it_tells_the_spectra_apart(read):
    files = {f"{name}.csv": f"# Ruhestrom {n} uA\n{XY}" for name, n in (("a", 5), ("b", 20))}
    assert currents(read(files, "nmos")) == [5e-6, 2e-5]
    with pytest.raises(InputError, match="mentions 5 µA, but not plainly as the bias"):
        read(files["a.csv"], "nmos")


def test_a_title_that_contradicts_the_name_is_told(read):
    sweep = read({"Id_5uA.csv": f"Noise at 20 uA\n{XY}"}, "nmos")
    assert (currents(sweep), "name_disagrees" in codes(sweep)) == ([5e-6], True)


def test_a_name_gives_no_current_to_a_file_of_several(read):
    blocks = f"1.2 uA\n{XY}# Id = 35u\n{XY}# Id = 640u\n{XY}"
    assert currents(read({"up_to_640uA.csv": blocks}, "nmos")) == [1.2e-6, 35e-6, 640e-6]


def test_a_steady_current_of_something_else_is_no_bias(read):
    text = "f_Hz,Sid_A2/Hz,I_offset (A)\n" + spectrum(NMOS.densities[0]).replace("\n", ",1e-3\n")
    assert currents(read({"Id_5uA.csv": text}, "nmos")) == [5e-6]


def test_a_column_that_is_more_than_id_is_told(read):
    sweep = read("f_Hz,Id_end_A,Sid_A2/Hz\n" + lines(NMOS, "{f},{id},{s}"), "nmos")
    assert codes(sweep) == {"column_choice"}


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"# Id: {value}\n{XY}" for value in ("1 uA", "overflow", "4 uA")),
        "Id (uA),1,n/a,4,4.5\nf_Hz,Sid,Sid,Sid,Sid\n1,1e-18,2e-18,4e-18,\n2,5e-19,1e-18,2e-18,\n",
        "f_Hz,Sid Id=1u,Sid Id=?,Sid Id=4u\n1,1e-18,2e-18,4e-18\n2,5e-19,1e-18,2e-18\n",
    ],
    ids=["block", "row", "heading"],
)
def test_an_unreadable_bias_costs_only_its_spectrum(read, text):
    sweep = read(text, "nmos")
    assert currents(sweep) == [1e-6, 4e-6]
    assert [len(point.spectra) for point in sweep.points] == [1, 1]
    assert "bias_unused" in codes(sweep)


def test_one_value_in_place_of_several_is_told(read):
    text = "f_Hz,Id_A,gm_S,Sid_A2/Hz\n" + lines(NMOS, "{f},{id},{g},{s}", g=lambda row: row["id"])
    assert codes(read(text, "nmos", {"gm": "1m"})) == {"values_replaced"}


def test_input_noise_is_not_the_amplifiers_output(read):
    sweep = read(XY.replace("Sid_A2", "inoise_V2"), "nmos", {"Id": "1u", "sensitivity": "1u"})
    assert sweep.points[0].terminal == "gate"


def test_a_window_given_replaces_the_files_bandwidth(read):
    text = "# noise_bandwidth: 10\nf_Hz,Svout (Vrms)\n1,3e-3\n2,3e-3\n3,3e-3\n"
    sweep = read(text, "nmos", {"Id": "1u", "sensitivity": "1u", "window": "hann"})
    assert sweep.points[0].spectra[0].density == pytest.approx(9e-18 / 1.5, abs=0)


def test_a_bias_of_another_kind_of_device_is_said_to_be_unused(read):
    assert codes(read(XY, "nmos", {"Id": "1u", "Ib": "1u"})) == {"option_unused"}


@pytest.mark.parametrize("between", ["# averages: 64", "# input range 1 V", "# Id stable"])
def test_a_further_span_is_of_the_bias_above_it(read, between):
    spans = f"f_Hz,Sid_A2/Hz\n1,1e-18\n2,5e-19\n{between}\n10,1e-19\n20,5e-20\n"
    sweep = read("".join(f"# Id = {n} uA\n{spans}" for n in (1, 2, 4)), "nmos")
    assert [sum(s.frequency.size for s in point.spectra) for point in sweep.points] == [4, 4, 4]


@pytest.mark.parametrize(
    "title",
    ["{} uA", "1. Id={}uA", "--- Id = {} uA ---", "# Id = {}u (max)", "# Subthreshold, {} uA"],
)
def test_titles_among_rows_that_spaces_part(read, title):
    blocks = [f"{title.format(n)}\n{XY.replace(',', ' ')}" for n in (1, 2, 4)]
    assert currents(read("".join(blocks), "nmos")) == [1e-6, 2e-6, 4e-6]


@pytest.mark.parametrize("words", ["Ig=1pA", "range 100uA", "offset 1uA"])
def test_a_setting_in_a_heading_is_no_bias(read, words):
    text = XY.replace("Sid_A2/Hz", f"Sid (A2/Hz) 5uA {words}")
    if "range" in words:  # such a heading may be that of a range, so its column must be named
        assert currents(read(text, "nmos", columns={"noise": "2"})) == [5e-6]
    else:
        assert currents(read(text, "nmos")) == [5e-6]


def test_a_name_gives_ib_although_ic_varies(read):
    spans = "# Ic = 1.001 mA\nf_Hz,Sic_A2/Hz\n1,1e-18\n2,5e-19\n# Ic = 1.002 mA\n8,1e-19\n9,1e-19\n"
    assert read({"Ib_10uA.csv": spans}, "npn").points[0].bias.ib == 1e-5


def test_a_text_of_nothing_but_statements_holds_no_rows(read):
    with pytest.raises(InputError, match="no rows of numbers"):
        read("+ Id = 1 Vg = 2\n" * 5, "nmos")


@pytest.mark.parametrize("name", ["Id_5uA_low_range", "Id_5uA_compliance_1mA", "Id_5uA_gm_max"])
def test_a_limits_word_in_a_name_leaves_its_bias(read, name):
    assert currents(read({f"{name}.csv": XY}, "nmos")) == [5e-6]


def test_a_size_may_be_named_in_words_and_by_its_letter(read):
    sweep = read(f"# Gate width (W): 10 um\n# Length (L) = 1 um\n{XY}", "nmos", {"Id": "1u"})
    assert dict(sweep.settings) == {"W": 1e-5, "L": 1e-6}
