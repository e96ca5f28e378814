"""Plain DC tables beside spectra: they are used rightly, or the refusal says why not."""

import numpy as np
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


def raised(volts, sign=1):
    """Curves with the source at `volts`."""
    gates = np.linspace(0.45, 1.5, 22).tolist()
    rows = (f"{volts + sign * vg},{volts},{sign * drain_current(vg)}\n" for vg in gates)
    return "Vg_V,Vs_V,Id_A\n" + "".join(rows)


def at_gates(heading, *gates):
    rows = (f"{f},{vg},{1e-18 / f}\n" for vg in gates for f in range(1, 11))
    return f"f_Hz,{heading},Sid_A2/Hz\n" + "".join(rows)


def test_a_raised_source_is_asked_about_if_both_readings_lie_on_the_curves(currents):
    spectra = at_gates("Vg_V", 1.0, 1.4)
    with pytest.raises(InputError, match=r"source at 300 mV.*--set Vs=0.3.*--set Vs=0\."):
        currents(raised(0.3), spectra=spectra)
    for volts in (0.3, 0):
        true = pytest.approx([drain_current(vg - volts) for vg in (1.0, 1.4)], rel=0.01)
        assert currents(raised(0.3), {"Vs": volts}, spectra) == true
    assert currents(raised(0.3), spectra=at_gates("Vgs_V", 1.0, 1.4)) == true


@pytest.mark.parametrize(
    ("heading", "gate", "dc", "settings", "said"),
    [
        ("Vg_V", 1.8, raised(2.8, -1), {}, {"dc_common"}),
        ("Vg_V", -1.0, raised(2.5, -1), {}, {"dc_common"}),
        ("Vg_V", 1.5, raised(2.5, -1), {"Vs": 2.5}, set()),
        ("Vg_V", 1.5, raised(2.5, -1).replace("Vs_V", "x"), {"Vs": 2.5}, {"dc_common"}),
        ("Vgs_V", -1.0, raised(2.5, -1), {}, set()),
        ("Vgs_V", -1.0, HEAD + transfer(), {}, set()),
    ],
    ids=["node", "against the source", "given", "given for both", "Vgs", "unsigned curves"],
)
def test_a_pmos_is_found_on_its_curves(read, heading, gate, dc, settings, said):
    sweep = read({"a.csv": at_gates(heading, gate), "dc.csv": dc}, "pmos", settings)
    bias = sweep.points[0].bias
    assert (bias.vg, abs(bias.id), bias.gm) == pytest.approx((-1, 36e-6, 120e-6), rel=0.01)
    assert codes(sweep) == said


def test_a_column_of_vgs_that_is_named_keeps_its_source_out(read):
    dc = "x,Vs_V,Id_A,Vgs_V\n" + transfer(template="0,2.5,-{id},{vg}")
    files = {"a.csv": at_gates("Vgs_V", 1.0), "dc.csv": dc}
    (point,) = read(files, "pmos", columns={"Vg": "Vgs_V"}).points
    assert point.bias.id == pytest.approx(-36e-6, rel=0.01)


def test_beyond_the_ends_gives_the_ends(read):
    with pytest.raises(InputError, match=r"from -1.5 V to -450 mV. Check the sign"):
        read({"a.csv": at_gates("Vgs_V", 1.0), "dc.csv": raised(2.5, -1)}, "pmos")


@pytest.mark.parametrize("gate", [0.6, 1.0])
@pytest.mark.parametrize(("step", "said"), [(0.4, {"dc_slope"}), (0.05, set())])
def test_gm_from_coarse_steps_is_told(read, gate, step, said):
    gates = np.arange(0.6, 1.41, step).tolist()
    dc = "".join(f"{vg},{vd},{drain_current(vg)}\n" for vg in gates for vd in range(1, 9))
    files = {"a.csv": at_gates("Vg_V", gate), "dc.csv": f"Vg_V,Vd_V,Id_A\n{dc}"}
    assert codes(read(files, "nmos", {"Vds": 2})) == said


def test_a_drain_behind_a_resistor(read):
    gates = np.linspace(0.2, 1.5, 27).tolist()
    rows = (f"{vg},{2 - 5e3 * i},{i}\n" for vg in gates for i in [drain_current(max(vg, 0.4))])
    sweep = read(
        {"a.csv": at_gates("Vg_V", 1.0), "dc.csv": "Vg_V,Vd_V,Id_A\n" + "".join(rows)}, "nmos"
    )
    bias = sweep.points[0].bias
    assert (bias.id, bias.vds) == pytest.approx((36e-6, 1.82), rel=0.01)
    assert codes(sweep) == {"dc_slope"}


@pytest.mark.parametrize("seed", range(4))
def test_steps_that_were_read_again_are_one_sweep_unless_they_differ(currents, seed):
    gates = np.repeat(np.linspace(0.45, 1.3, 35), 3)
    read_again = drain_current(gates) * np.random.default_rng(seed).normal(1, 0.02, gates.size)

    def table(values):
        rows = enumerate(zip(gates.tolist(), values.tolist(), strict=True))
        return f"Time (s),{HEAD}" + "".join(f"{n},{vg},{i}\n" for n, (vg, i) in rows)

    assert currents(table(read_again)) == pytest.approx(TRUE.expected, rel=0.03)
    with pytest.raises(InputError, match="3 DC sweeps differ"):
        currents(table(read_again * np.resize([1, 1, 1.08], gates.size)))


def test_curves_without_the_base_current_say_so_if_beta_is_needed(read):
    spectra = at_gates("Ib_uA", 1, 2).replace("Sid", "Sic")
    dc = "Vbe_V,Ic_A,SMU3 (A)\n" + "".join(
        f"{0.6 + n / 200},{1e-5 * 1.2**n},{1e-7 * 1.2**n}\n" for n in range(25)
    )
    files = {"a.csv": spectra, "dc.csv": dc}
    with pytest.raises(InputError, match=r"dc.csv has no Ib among .*--column Ib="):
        read(files, "npn")
    assert read(files, "npn", columns={"Ib": "SMU3"}).points[0].bias.ic == pytest.approx(1e-4)
    assert "dc_outside" in codes(read(files, "npn", {"beta": 100}))


@pytest.mark.parametrize("comment", ["peak gm = 200 uS", "gm: 200 uS", "Vg: 0.45 V to 1.5 V"])
def test_a_comment_on_the_curves_does_not_replace_them(read, comment):
    sweep = read({"a.csv": AGAINST_VG, "dc.csv": f"# {comment}\n{HEAD}{transfer()}"}, "nmos")
    slopes = [2e-4 * (bias["vg"] - 0.4) for bias in NMOS.biases]
    assert [point.bias.gm for point in sweep.points] == pytest.approx(slopes, rel=0.05)


def test_a_gummel_plot_may_sweep_the_emitter(read):
    rows = (f"0,{-0.6 - n / 200},{1e-5 * 1.2**n},{1e-7 * 1.2**n}\n" for n in range(25))
    spectra = at_gates("Vb_V", 0.65).replace("Sid", "Sic")
    sweep = read({"a.csv": spectra, "dc.csv": "Vb_V,Ve_V,Ic_A,Ib_A\n" + "".join(rows)}, "npn")
    assert sweep.points[0].bias.ib == pytest.approx(1e-7 * 1.2**10)


def test_a_source_given_for_spectra_of_vgs_leaves_the_curves_alone(currents):
    assert currents(HEAD + transfer(), {"Vs": 0.1}, AGAINST_VG.replace("Vg_V", "Vgs_V")) == TRUE


def test_a_pmos_gate_that_may_be_a_magnitude_is_asked_about(read):
    with pytest.raises(InputError, match=r"--set Vs=1\.8"):
        read({"a.csv": at_gates("Vg_V", 0.7, 1.2), "dc.csv": raised(1.8, -1)}, "pmos")
