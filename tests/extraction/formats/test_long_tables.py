"""A row for each line and bias, as one program or another saves it."""

import random
import re

import numpy as np
import pytest

from tests.extraction.formats.truth import LONG_NMOS, LONG_NPN, NMOS, NPN, assert_is, codes, lines

HEADING, *ROWS = LONG_NPN.splitlines()
BODY = "\n".join(ROWS) + "\n"


def each_row(change, heading=HEADING):
    return "\n".join([heading, *(change(n, row) for n, row in enumerate(ROWS))]) + "\n"


def european(text, separator=";"):
    return text.replace(",", separator).replace(".", ",")


def quoted(text):
    return re.sub(r"[^,;\n]+", r'"\g<0>"', text)


def by_block(between):
    return "".join(between(n) + "\n".join(ROWS[40 * n : 40 * n + 40]) + "\n" for n in range(3))


FORMS = {
    "plain": LONG_NPN,
    "tabs": LONG_NPN.replace(",", "\t"),
    "semicolons": LONG_NPN.replace(",", ";"),
    "bars": LONG_NPN.replace(",", "|"),
    "spaces": LONG_NPN.replace(",", " "),
    "comma and space": LONG_NPN.replace(",", ", "),
    "comma and tab": LONG_NPN.replace(",", ",\t"),
    "fixed width": re.sub(r"([^,\n]+),?", lambda m: m[1].rjust(26), LONG_NPN),
    "padded commas": re.sub(r"[^,\n]+", lambda m: m[0].center(26), LONG_NPN),
    "decimal commas": european(LONG_NPN),
    "decimal commas and tabs": european(LONG_NPN, "\t"),
    "decimal commas and spaces": european(LONG_NPN, " "),
    "decimal commas in quotes": european(quoted(LONG_NPN)).replace(";", ","),
    "all quoted": quoted(LONG_NPN),
    "headings in single quotes": re.sub(r"[^,]+", r"'\g<0>'", HEADING) + "\n" + BODY,
    "excel's sep line": "sep=;\n" + european(LONG_NPN),
    "windows line ends": LONG_NPN.replace("\n", "\r\n"),
    "old mac line ends": LONG_NPN.replace("\n", "\r"),
    "doubled returns": LONG_NPN.replace("\n", "\r\r\n"),
    "no last line end": LONG_NPN.rstrip(),
    "dos end mark": LONG_NPN + "\x1a",
    "upper case": LONG_NPN.upper(),
    "lower case": LONG_NPN.lower(),
    "trailing commas": LONG_NPN.replace("\n", ",\n"),
    "trailing commas on data only": each_row(lambda n, row: row + ","),
    "trailing comma on headings only": HEADING + ",\n" + BODY,
    "empty first column": "".join(f",{line}\n" for line in LONG_NPN.splitlines()),
    "double spaced": LONG_NPN.replace("\n", "\n\n"),
    "rows of commas": ",,,\n" + HEADING + "\n,,,\n" + by_block(lambda n: ",,,\n") + ",,,\n" * 50,
    "title": "Flicker noise, wafer 7, 2024-03-01\n\n" + LONG_NPN,
    "title padded by excel": "1/f noise measurement,,,\nOperator,A. N.,,\n,,,\n" + LONG_NPN,
    "title that begins with a number": "2N3904 noise\n35670A, 800 lines\n" + LONG_NPN,
    "date row": "01.03.2024,14:02\n" + LONG_NPN,
    "footer": LONG_NPN + "\nEnd of data\n",
    "footer with a count": LONG_NPN + "\nTotal rows:,120\n",
    "comments between biases": HEADING + "\n" + by_block(lambda n: f"# point {n}\n"),
    "files joined by cat": by_block(lambda n: f"# device: npn\n{HEADING}\n"),
    "remarks after rows": each_row(lambda n, row: row + ("  # mains" if n % 17 == 5 else "")),
    "pandas index": each_row(lambda n, row: f"{n},{row}", "," + HEADING),
    "pandas index saved twice": each_row(lambda n, r: f"{n},{n},{r}", ",Unnamed: 0," + HEADING),
    "pandas index after concat": each_row(lambda n, row: f"{n % 40},{row}", "index," + HEADING),
    "r's index": each_row(
        lambda n, r: f'"{n + 1}" ' + r.replace(",", " "), quoted(HEADING).replace(",", " ")
    ),
    "numbered by #": each_row(lambda n, row: f"{n + 1},{row}", "#," + HEADING),
    "numbered by No.": each_row(lambda n, row: f"{n + 1},{row}", "No.," + HEADING),
    "database id": each_row(lambda n, row: f"{n + 1},{row}", "ID," + HEADING),
    "numpy savetxt": "# "
    + HEADING.replace(",", " ")
    + "\n"
    + lines(NPN, "{f:.18e} {ib:.18e} {ic:.18e} {s:.18e}"),
    "numpy savetxt with commas": "# " + LONG_NPN,
    "matlab save -ascii": "% f (Hz)  Ib (A)  Ic (A)  Sic (A^2/Hz)\n"
    + lines(NPN, "   {f:.16e}   {ib:.16e}   {ic:.16e}   {s:.16e}"),
    "matlab writetable": "Frequency_Hz_,Ib_A_,Ic_A_,Sic_A_2_Hz_\n" + BODY,
    "r's mangled names": "Frequency..Hz.,Ib..A.,Ic..A.,Sic..A.2.Hz.\n" + BODY,
    "fortran exponents": HEADING + "\n" + BODY.replace("e", "D"),
    "three-digit exponents": HEADING + "\n" + BODY.replace("e-", "E-0"),
    "plus signs": HEADING + "\n" + lines(NPN, "{f:+.9E},{ib:+.9E},{ic:+.9E},{s:+.12E}"),
    "typographic minus": LONG_NPN.replace("-", "−"),
    "grouped thousands": HEADING + "\n" + lines(NPN, '"{f:,}",{ib},{ic},{s}'),
    "origin's three heading rows": "Frequency\tIb\tIc\tSic\nHz\tA\tA\tA\\+(2)/Hz\n\t\t\tDUT 4\n"
    + BODY.replace(",", "\t"),
    "units in brackets below": "f,Ib,Ic,Sic\n[Hz],[A],[A],[A²/Hz]\n" + BODY,
    "units in a comment below": "# f Ib Ic Sic\n# Hz A A A^2/Hz\n" + BODY.replace(",", " "),
    "headings on two lines": '"Frequency\n(Hz)","Ib\n(A)","Ic\n(A)","Sic\n(A²/Hz)"\n' + BODY,
    "ruled headings": HEADING.replace(",", "   ") + "\n" + "-" * 60 + "\n" + BODY.replace(",", " "),
    "markdown": "".join(
        f"| {line.replace(',', ' | ')} |\n" for line in [HEADING, "---,---,---,---", *ROWS]
    ),
    "keysight easyexpert": "SetupTitle, noise\nDimension1, 120, 120, 120, 120\n"
    + each_row(lambda n, row: "DataValue, " + row, "DataName, " + HEADING),
    "labview": "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t.\n"
    "Date\t2024/03/01\nTime\t14:02:11.5\n***End_of_Header***\t\n\t\nChannels\t3\t\t\t\n"
    "Samples\t120\t120\t120\t\nX0\t0.0E+0\t0.0E+0\t0.0E+0\t\nDelta_X\t1.0\t1.0\t1.0\t\n"
    "***End_of_Header***\t\t\t\t\n"
    + each_row(lambda n, row: row, HEADING + ",Comment").replace(",", "\t"),
    "timestamps and remarks": each_row(
        lambda n, row: f'2024-03-01 14:{n // 60:02}:{n % 60:02},{row},"{"ok, fine" * (n % 2)}"',
        f"timestamp,{HEADING},comment",
    ),
    "elapsed time": each_row(lambda n, row: f"{n * 0.7},{row}", f"Time (s),{HEADING}"),
    "remark column that is mostly empty": each_row(
        lambda n, row: row + (",spur" if n == 7 else ""), HEADING + ",note"
    ),
    "columns reversed": "".join(
        ",".join(line.split(",")[::-1]) + "\n" for line in [HEADING, *ROWS]
    ),
    "rows reversed": "\n".join([HEADING, *ROWS[::-1]]),
    "rows shuffled": "\n".join([HEADING, *random.Random(1).sample(ROWS, len(ROWS))]),
    "sorted by frequency": "\n".join(
        [HEADING, *sorted(ROWS, key=lambda r: float(r.split(",")[0]))]
    ),
    "pasted twice": LONG_NPN + BODY,
    "0 Hz lines": HEADING + "\n" + by_block(lambda n: "0,{ib},{ic},1e-9\n".format(**NPN.biases[n])),
    "infinite at 0 Hz": HEADING
    + "\n"
    + by_block(lambda n: "0,{ib},{ic},inf\n".format(**NPN.biases[n])),
    "excel's error at 0 Hz": HEADING
    + "\n"
    + by_block(lambda n: "0,{ib},{ic},#DIV/0!\n".format(**NPN.biases[n])),
    "bias only atop its block": each_row(
        lambda n, row: re.sub(",.*,", ",,,", row) if n % 40 else row
    ),
    "units typed in the cells": "f,Ib,Ic,Sic (A2/Hz)\n"
    + lines(
        NPN, "{f} Hz,{u:g} µA,{m:g}mA,{s}", u=lambda r: r["ib"] * 1e6, m=lambda r: r["ic"] * 1e3
    ),
    "spice suffixes": HEADING
    + "\n"
    + lines(NPN, "{k}k,{u:g}u,{ic},{s}", k=lambda r: r["f"] / 1e3, u=lambda r: r["ib"] * 1e6),
    "turned on its side": "".join(
        ",".join(cells) + "\n"
        for cells in zip(*(r.split(",") for r in [HEADING, *ROWS]), strict=True)
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_saving_reads_as_the_clean_file(read, form):
    assert_is(read(FORMS[form], "npn"), NPN)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp437", "cp850"],
)
def test_micro_and_squared_survive_the_encoding(read, encoding):
    text = "# device: npn\nFréquence (Hz);Ib (µA);Ic (mA);Sic (A²/Hz)\n" + lines(
        NPN, "{f};{u:g};{m:g};{s}", u=lambda r: r["ib"] * 1e6, m=lambda r: r["ic"] * 1e3
    )
    assert_is(read(text, saved_as=encoding), NPN)


@pytest.mark.parametrize(("encoding", "micro"), [("mac_roman", "µ"), ("cp932", "μ"), ("gbk", "μ")])
def test_micro_and_root_survive_the_encoding(read, encoding, micro):
    text = f"f (Hz),Ib ({micro}A),Ic (A),Sic (A/√Hz)\n" + lines(
        NPN, "{f},{u:g},{ic},{a}", u=lambda r: r["ib"] * 1e6, a=lambda r: r["s"] ** 0.5
    )
    assert_is(read(text, "npn", saved_as=encoding), NPN)


@pytest.mark.parametrize(
    "headings",
    [
        "freq,Vgs,Ids,Sid",
        "f [Hz],V_GS [V],I_D [A],S_Id [A^2/Hz]",
        "Frequency (Hz),Gate voltage (V),Drain current (A),Drain current noise PSD (A²/Hz)",
        "Freq.,VG,ID,SID",
        "f/Hz,Vg/V,Id/A,Sid/(A^2/Hz)",
        "frequency in Hz,Vg in V,Id in A,PSD in A^2/Hz",
        "FrequencyHz,VgV,IdA,SidA2Hz",
        "frequencyHz,gateVoltage,drainCurrent,noisePsd_A2Hz",
        "freq_hz,vg_v,id_a,psd_a2_per_hz",
        "f (Hz),$V_{GS}$ (V),$I_D$ (A),$S_{I_D}$ (A$^2$/Hz)",
        "f (Hz),V\\-(g) (V),I\\-(d) (A),S\\-(Id) (A\\+(2)/Hz)",
        "Frequenz (Hz),Ugs (V),Id (A),Rauschen (A²/Hz)",
        "f (Hz),Vg (V),|Id| (A),S_I (A² Hz⁻¹)",
        "f (Hz),Vg (V),Id_meas (A),S(f) [A**2/Hz]",
        "f (Hz),Vg (V),Current (A),Noise (Arms^2/Hz)",
        "f (Hz),Vg (V),Id (Amps),i_n^2 (A^2/Hz)",
        "X (Hz),Vg (V),Id (A),Y (A^2/Hz)",
        "频率 (Hz),Vg (V),Id (A),噪声 (A^2/Hz)",
        "Hz,Vg,Id,A^2/Hz",
        "f (Hz),Vg (V),Id (A),Sid background subtracted (A2/Hz)",
        "f (Hz),Vg (V),Id (A),1/f noise (A^2/Hz)",
        "f (Hz),GateV,DrainI,Sid (A^2/Hz)",
        "Frequency (Hz),Gate bias (V),DC drain current (A),Output current noise (A^2/Hz)",
    ],
)
def test_the_usual_names(read, headings):
    assert_is(read(headings + "\n" + LONG_NMOS.partition("\n")[2], "nmos"), NMOS)


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("Sid/Id^2 (1/Hz)", "{relative}"),
        ("Sid/Id^2", "{relative}"),
        ("Sid (A2/Hz),Sid/Id^2 (1/Hz)", "{s},{relative}"),
        ("Svg (V2/Hz),Sid (A2/Hz)", "{relative},{s}"),
        ("Sid (A2/Hz),f*Sid (A2)", "{s},{flat}"),
        ("Sid (A2/Hz),Sid*f", "{s},{flat}"),
        ("Sid (A2/Hz),sqrt Sid (A/rtHz)", "{s},{root}"),
        ("Sid (A2/Hz),Sid_fit (A2/Hz),Sid_std (A2/Hz)", "{s},1e-20,1e-21"),
        ("Sid_sim (A2/Hz),Sid_meas (A2/Hz)", "1e-20,{s}"),
        ("Sid (A2/Hz),2qI (A2/Hz)", "{s},1e-22"),
        ("Sid (A2/Hz),Ig (A),Is (A),Ib (A)", "{s},1e-12,-{id},{root}"),
        ("Sid (A2/Hz),log f,log Sid", "{s},1.5,-20.5"),
        ("Sid (A2/Hz),gm/Id (1/V),W/L,Id/W (A/m),Vg-Vt (V)", "{s},12,10,0.4,0.2"),
    ],
)
def test_derived_columns_beside_the_density(read, columns, cells):
    text = f"f (Hz),Vg (V),Id (A),{columns}\n" + lines(
        NMOS,
        "{f},{vg},{id}," + cells,
        relative=lambda r: r["s"] / r["id"] ** 2,
        flat=lambda r: r["s"] * r["f"],
        root=lambda r: r["s"] ** 0.5,
    )
    sweep = read(text, "nmos")
    assert_is(sweep, NMOS)
    assert sweep.points[0].bias.gm is None
    assert not sweep.settings


def test_a_current_read_afresh_on_every_row_is_one_bias(read):
    jitter = np.random.default_rng(2)
    text = "f (Hz),Vg (V),Id (A),Sid (A2/Hz)\n" + lines(
        NMOS, "{f},{vg},{i},{s}", i=lambda r: r["id"] * jitter.normal(1, 0.002)
    )
    assert_is(read(text, "nmos"), NMOS, rel=2e-3)


def test_biases_under_two_percent_apart_stay_apart(read):
    rows = [f"{f},{i},{i / f * 1e-12}\n" for i in (1e-4, 1.015e-4, 1.03e-4) for f in range(1, 30)]
    sweep = read("f (Hz),Id (A),Sid (A2/Hz)\n" + "".join(rows), "nmos")
    assert [point.bias.id for point in sweep.points] == [1e-4, 1.015e-4, 1.03e-4]


def test_one_current_at_two_output_voltages_is_two_biases(read):
    text = "f (Hz),Ib (A),Ic (A),Vce (V),Sic (A2/Hz)\n" + "".join(
        lines(NPN, f"{{f}},{{ib}},{{ic}},{vce},{{s}}") for vce in (1, 2)
    )
    assert [point.bias.vce for point in read(text, "npn").points] == [1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize("gap", ["", "NaN", "nan", "NA", "#N/A", "-", "--", "9.91E+37", "#VALUE!"])
def test_a_gap_costs_its_line_and_is_told(read, gap):
    sweep = read(
        each_row(lambda n, row: re.sub("[^,]*$", gap, row, count=1) if n == 5 else row), "npn"
    )
    assert [point.spectra[0].frequency.size for point in sweep.points] == [39, 40, 40]
    np.testing.assert_array_equal(
        sweep.points[0].spectra[0].density, np.delete(NPN.densities[0], 5)
    )
    assert "gaps" in codes(sweep)


@pytest.mark.parametrize("given", ["Ib", "Ic"])
def test_beta_gives_the_current_that_is_missing(read, given):
    text = f"f_Hz,{given}_A,hFE,Sic_A2/Hz\n" + lines(
        NPN, f"{{f}},{{{given.lower()}}},{{b}},{{s}}", b=lambda row: row["ic"] / row["ib"]
    )
    assert_is(read(text, "npn"), NPN)


def test_a_measured_floor_travels_with_the_spectrum(read):
    sweep = read(each_row(lambda n, row: row + ",5e-3", HEADING + ",Noise floor (nA²/Hz)"), "npn")
    assert_is(sweep, NPN)
    np.testing.assert_allclose(sweep.points[1].spectra[0].background, 5e-21)


def test_a_zero_for_a_small_signal_value_is_unknown(read):
    sweep = read(each_row(lambda n, row: f"{row},{118 * (n >= 40)}", HEADING + ",beta_ac"), "npn")
    assert [point.bias.beta_ac for point in sweep.points] == [None, 118, 118]


def test_a_long_file_keeps_its_rows_and_line_numbers_across_gaps_and_blank_lines(read):
    rows = [f"{n},1e-6,{n}e-25" for n in range(1, 12_001)]
    rows[7_000:7_003] = ["", ",,", "7003,1e-6,"]
    sweep = read("f_Hz,Id_A,Sid_A2/Hz\n" + "\n".join(rows) + "\n,,\n" * 9_000, "nmos")
    (spectrum,) = sweep.points[0].spectra
    assert spectrum.frequency.tolist() == [*range(1, 7_001), *range(7_004, 12_001)]
    np.testing.assert_allclose(spectrum.density, spectrum.frequency * 1e-25)
    assert "line 7004" in sweep.notices[0].message


def test_a_p_type_device_keeps_its_signs(read):
    sweep = read(HEADING + "\n" + lines(NPN, "{f},-{ib},-{ic},{s}"), "pnp")
    assert [point.bias.ib for point in sweep.points] == [-1e-6, -2.5e-6, -1e-5]


@pytest.mark.parametrize(
    ("device", "name"),
    [("diode", "I_A"), ("diode", "If (A)"), ("diode", "Id_A"), ("njf", "Id_A"), ("pjf", "Ids (A)")],
)
def test_diodes_and_jfets(read, device, name):
    text = f"# device: {device}\nfrequency_Hz,{name},Si_A2/Hz\n" + lines(NMOS, "{f},{id},{s}")
    sweep = read(text)
    assert sweep.device == device
    assert [point.bias.id for point in sweep.points] == [bias["id"] for bias in NMOS.biases]
    np.testing.assert_array_equal(sweep.points[2].spectra[0].density, NMOS.densities[2])


@pytest.mark.parametrize("separator", [",", ";", " "])
@pytest.mark.parametrize("odd", ["", "# paused\n", "\n", "300.5{0}oops\n"], ids=range(4))
def test_long_blocks_are_read_as_short_ones_are(read, separator, odd):
    rows = [f"{f}{separator}{1e-18 / f!r}\n" for f in range(1, 601)]
    block = "".join([*rows[:300], odd.format(separator), *rows[300:]])
    text = "".join(f"# Id = {n} uA\nf_Hz{separator}Sid_A2/Hz\n{block}" for n in (1, 2))
    sweep = read(text.replace(".", ",") if separator == ";" else text + "# W: 1u\n", "nmos")
    assert [point.bias.id for point in sweep.points] == [1e-6, 2e-6]
    for point in sweep.points:
        assert point.spectra[0].density.tolist() == [1e-18 / f for f in range(1, 601)]
    assert bool(sweep.notices) == ("oops" in odd)
