"""What a user adds to an instrument's text is understood alike in every format."""

import numpy as np
import pytest

from extraction.core.errors import AmbiguousFileError, InputError
from tests.extraction.formats.stand_ins import HERTZ, RECORDS, output_noise, table
from tests.extraction.formats.test_known_mangled import FILES

SPECTRA = ("viewer, one axis", "waveforms spectrum", "printed", "wrdata")
TEXTS = RECORDS | {form: FILES[form] for form in SPECTRA}
HEADED = [form for form in TEXTS if "beside" not in form]
WAVEFORMS = "#Digilent WaveForms Spectrum Analyzer\n#Current: 10 mA\n\nFrequency (Hz),T1 (V/√Hz)\n"


@pytest.fixture
def points(read):
    """Each bias's current and densities."""

    def run(text, **mapping):
        units = {"noise": "V/rtHz"} if "onoise" in text else {}
        sweep = read(text, "diode", {"sensitivity": 1}, units=units, **mapping)
        return [(point.bias.id, point.spectra[0].density.tolist()) for point in sweep.points]

    return run


def inserted(text, at, line):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:at], line + "\n", *lines[at:]])


@pytest.mark.parametrize("form", TEXTS)
def test_comments_and_footers_change_nothing_and_may_give_the_bias(points, form):
    text = TEXTS[form]
    plain = points("# Id: 2 A\n" + text)
    assert points(text + "\n#end\nMeasured by Ann, 3 March\nId = 2 A") == plain
    assert points(inserted(inserted(text, -5, "#spur"), 1, "#Id: 2 A")) == plain


@pytest.mark.parametrize("form", HEADED)
def test_stacked_files_each_have_the_bias_above_them(points, form):
    ((_, plain),) = points("# Id: 2 A\n" + TEXTS[form])
    assert points(f"Id = 1 A\n{TEXTS[form]}\nId = 2 A\n{TEXTS[form]}") == [(1, plain), (2, plain)]


@pytest.mark.parametrize(
    "between",
    ["# Id: 2 A\n", "Id,2 A\nFrequency (Hz),T1 (V/√Hz)\n", f"Next, at Id = 2 A\n{WAVEFORMS}"],
)
def test_a_block_borrows_the_head_and_keeps_its_line_numbers(points, between):
    text = f"# Id: 1 A\n{WAVEFORMS}1,1\n2,1\n{between}1,2\n2,2\n"
    assert points(text) == [(1, [1, 1]), (2, [4, 4])]
    line = text.count("\n") - 1
    with pytest.raises(InputError, match=f"line {line}: 'x' is not a number"):
        points(text.replace("\n1,2", "\n1,x"))


def test_a_block_without_a_bias_is_not_given_anothers(points):
    text = f"# Id: 1 A\n{WAVEFORMS}1,1\n2,1\n{WAVEFORMS}1,2\n2,2\n"
    with pytest.raises(AmbiguousFileError, match="--sheet table1"):
        points(text)
    assert points(text, sheet="table1") == [(1, [1, 1])]


@pytest.mark.parametrize(
    "text",
    [WAVEFORMS, f"{WAVEFORMS}1,1\n2,1\n{WAVEFORMS[:55]}", TEXTS["wrdata"] + " 2e3  "],
    ids=["no rows", "in a second head", "in a row"],
)
def test_a_cut_is_no_footer(points, text):
    with pytest.raises(InputError, match="cut or edited"):
        points(f"# Id: 1 A\n{text}")


@pytest.mark.parametrize("form", SPECTRA)
def test_a_row_commented_out_is_left_out(points, form):
    lines = ("# Id: 2 A\n" + TEXTS[form]).splitlines(keepends=True)
    ((_, plain),) = points("".join(lines))
    lines[-3] = "#" + lines[-3]
    assert points("".join(lines)) == [(2, plain[:-3] + plain[-2:])]


@pytest.mark.parametrize(
    ("form", "heading"),
    [
        ("keysight", "x-axis,1"),
        ("keysight", "second,Volt"),
        ("tektronix, with peaks", "Peak Detect"),
        ("waveforms", "Channel 1 (V)"),
        ("waveforms spectrum", "Phase (deg)"),
        ("viewer, one axis", "sqrt(Hz)"),
    ],
)
def test_a_column_of_the_bias(points, form, heading):
    lines = TEXTS[form].replace(heading, f"{heading},Id (mA)").splitlines()
    text = "".join(line + ",2000" * (line[:1] in list("-0123456789")) + "\n" for line in lines)
    assert points(text) == points("# Id: 2 A\n" + TEXTS[form])


@pytest.mark.parametrize(
    ("form", "old", "new"),
    [
        ("waveforms", "#Samples", "#Notes: Id = 2 A\n#Samples"),
        ("tektronix, with peaks", "Vertical Units", "Current,5 mA\nId,2 A\nVertical Units"),
        ("tektronix, with settings beside", ",,,0.000400", "Id,2 A,,0.000400"),
    ],
)
def test_a_bias_among_the_settings(points, form, old, new):
    assert points(TEXTS[form].replace(old, new)) == points("# Id: 2 A\n" + TEXTS[form])


def test_a_trace_under_a_biass_name_is_still_a_trace(points):
    hertz = np.arange(1.0, 500)
    head = WAVEFORMS.replace("T1 (V/√Hz)", "Vd (V),T2 (V)")
    with pytest.raises(AmbiguousFileError, match="could each be the noise"):
        points(f"# Id: 2 A\n{head}" + table("{},{},{}", hertz, 1 / hertz, 2 / hertz))


@pytest.mark.parametrize("line", ["Compliance Id = 9 A", "# Range: Id = 9 A", "Current: 9 A"])
def test_a_setting_in_the_footer_is_no_bias(points, line):
    with pytest.raises(InputError, match="--set Id="):
        points(f"{WAVEFORMS}1,1\n2,1\n{line}\n")


def test_a_round_last_number_is_not_cut(points):
    text = f"# Id: 2 A\n{WAVEFORMS}"
    for values in (1e-4 / HERTZ ** (1 / 3), 0.1 / HERTZ ** (1 / 3)):
        rows = table("{},{:.6g}", HERTZ, values)
        np.testing.assert_allclose(points(text + rows[:-1])[0][1], values**2, rtol=1e-4)
    with pytest.raises(InputError, match="line 18: the last number is cut short"):
        points(text + table("{},{:.6e}", HERTZ, output_noise())[:-2])
