import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

from extraction.spice.ngspice import find_ngspice, ngspice_release
from tests.extraction.spice.known import PLAIN, mos_level

pytestmark = pytest.mark.ngspice
NPN = PLAIN["gummel-poon"]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def npn():
    return NPN.write(Path("npn.csv"))


def verified(cli, *words):
    done = cli("verify", *words, "--json")
    assert done.status == 0, done.err
    return json.loads(done.out)["verification"]


def errors(verification):
    return [point["error_dB"] for point in verification["points"] if point["used"]]


def codes(verification):
    return [warning["code"] for warning in verification["warnings"]]


def test_it_says_that_it_built_a_dc_model_and_keeps_a_netlist_that_runs(cli, npn):
    done = cli("verify", npn, "--plot", "overlay.svg")
    assert "within 0.0" in done.out
    assert "a DC model was built" in done.out
    assert "From the headings: the noise in column" in done.out
    assert "<svg" in Path("overlay.svg").read_text()
    command = [find_ngspice(), "-n", "-b", "npn.verify.cir"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    at_1hz = [float(line.split()[2]) for line in printed.splitlines() if line.startswith("0\t")]
    truth = [row["Sic_A2/Hz"][0] for row in NPN.simulate()]
    assert np.divide(at_1hz, truth) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("name", ["pnp_bench", "vbic_bench", "pmos_bench", "nmos_buried"])
def test_reference_sweeps_with_a_floor_and_mains_agree_to_their_scatter(cli, shared, name):
    found = verified(cli, shared / "reference" / f"{name}.csv")
    assert abs(found["worst_dB"]) < 0.5
    assert codes(found) == []
    bands = [error for point in found["points"] for error in point["band_errors_dB"][-5:]]
    assert np.abs(bands).max() < 0.5


def test_a_kf_twice_too_large_shows_as_3_db(cli, npn):
    Path("own.lib").write_text(NPN.card("kf=4e-10 af=1.8"))
    found = verified(cli, npn, "--base-card", "own.lib", "--as-is")
    assert errors(found) == pytest.approx([3.01] * 5, abs=0.02)
    assert codes(found) == ["verify_error"]


def test_the_dc_beta_shortcut_shows_as_an_error(cli, npn):
    assert errors(verified(cli, npn, "--referral", "dc-beta"))[0] < -0.3


def test_a_wrong_gain_is_laid_at_the_dc_models_door(cli, npn):
    Path("own.lib").write_text(NPN.card().replace("bf=120", "bf=240"))
    found = verified(cli, npn, "--base-card", "own.lib")
    assert min(errors(found)) > 3
    assert "dc_model" in codes(found)


def test_a_wrong_threshold_is_made_up_for_and_said(cli):
    known = PLAIN["bsim3"]
    Path("own.lib").write_text(known.card().replace("vth0=0.5", "vth0=0.7"))
    found = verified(cli, known.write(Path("n.csv")), "--base-card", "own.lib")
    assert (abs(found["worst_dB"]) < 0.02, codes(found)) == (True, ["dc_model"])


def test_a_bsim4_card_that_ignores_its_kf_is_caught(cli):
    known = PLAIN["bsim4"]
    Path("own.lib").write_text(known.card().replace("fnoimod=0", ""))
    found = verified(cli, known.write(Path("n.csv")), "--base-card", "own.lib", "--as-is")
    assert abs(found["worst_dB"]) > 3


def test_what_no_card_can_hold_is_said(cli, shared):
    reference = shared / "reference"
    assert codes(verified(cli, reference / "nmos_trap.csv")) == ["verify_shape"]
    sloped = verified(cli, reference / "vbic_bench.csv", "--model", "gummel-poon")
    assert "its slope is 1 where the data's is 0.90" in sloped["warnings"][-1]["message"]


def test_data_given_at_the_base_or_gate_with_little_else(cli):
    frequency = np.geomspace(1, 1e3, 31)
    for device, head, row in (
        ("npn", "Ib_A,Sib_A2/Hz", lambda i, f: f"{i},{1e-9 * i**2 / f + 3.2e-19 * i}"),
        ("pjf", "Id_A,gm_S,Svg_V2/Hz", lambda i, f: f"{i},{5 * i},{1e-12 / f}"),
    ):
        lines = [f"{f},{row(i, f)}" for i in (1e-6, 3e-6, 1e-5) for f in frequency]
        Path("bare.csv").write_text("\n".join([f"frequency_Hz,{head}", *lines]))
        found = verified(cli, "bare.csv", "--device", device)
        assert abs(found["worst_dB"]) < 0.02
        assert found["quantity"] == {"npn": "S_Ib", "pjf": "S_Id"}[device]
        assert any("it is taken as 2 V" in note for note in found["notes"])


def test_an_equation_that_this_ngspice_lacks_is_converted_or_refused(cli, fixtures):
    known = mos_level(1, 1)
    Path("own.lib").write_text(known.card(""))
    words = (fixtures / "cards" / "mos1_nlev1.csv", "--base-card", "own.lib", "--set")
    is_new = ngspice_release() >= 43
    found = verified(cli, *words, "ngspice=39" if is_new else "nlev=1")
    assert (abs(found["worst_dB"]) < 0.02, codes(found)) == (True, ["card_converted"])
    done = cli("verify", *words, "nlev=2")
    assert done.status == 0 if is_new else "ngspice 43 or later" in done.err


@pytest.mark.system
def test_without_ngspice_there_is_a_clear_message_and_fit_still_works(cli, fixtures, monkeypatch):
    npn = fixtures / "files" / "npn.csv"
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("FLICKERBENCH_NGSPICE", raising=False)
    done = cli("verify", npn, "--json")
    assert (done.status, done.out) == (2, "")
    assert "apt install ngspice" in done.err
    assert cli("fit", npn, "--card", "card.lib").status == 0


def test_a_users_start_up_file_changes_nothing(cli, npn, tmp_path, monkeypatch):
    before = verified(cli, npn)
    for name in (".spiceinit", "spice.rc"):
        Path(name).write_text("set sqrnoise\nset filetype=binary\noption temp=200\nquit\n")
    for variable in ("HOME", "SPICE_USERINIT_DIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    assert verified(cli, npn) == before


def test_a_new_card_takes_the_devices_name(cli):
    cli("verify", NPN.write(Path("npn.csv"), name="Q 1/a"), "--card", "card.lib")
    assert ".model Q_1_a npn\n" in Path("card.lib").read_text()


def test_none_of_the_users_text_runs(cli):
    words = "\n.control\necho planted\n.endc\n"
    Path("a;b $x.lib").write_text(f"{NPN.card()}+ mfg=planted{words}")
    data = NPN.write(Path("npn.csv"), name=".control planted")
    verified(cli, data, "--base-card", "a;b $x.lib", "--netlist", "n.cir")
    statements = [line for line in Path("n.cir").read_text().splitlines() if line[:2] != "* "]
    assert not [line for line in statements if "planted" in line or "$" in line]


def test_a_model_that_ngspice_refuses_gives_its_reason(cli):
    known = PLAIN["bsim3"]
    Path("own.lib").write_text(known.card() + "+ u0=-5\n")
    done = cli("verify", known.write(Path("n.csv")), "--base-card", "own.lib")
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert "u0" in done.err


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("--netlist", "npn.csv"), "overwritten"),
        (("--plot", "a.txt"), ".png"),
        (("--as-is",), "--base-card"),
    ],
)
def test_bad_options_lose_nothing(cli, npn, words, said):
    before = npn.read_bytes()
    done = cli("verify", npn, *words)
    assert (done.status, said in done.err, npn.read_bytes()) == (2, True, before)


def test_the_verdict_tells_a_right_level_from_a_right_spectrum(cli):
    known = PLAIN["vbic"]
    Path("own.lib").write_text(known.card("kfn=6.5e-9 afn=2 bfn=1"))  # as the data near 100 Hz
    words = (known.write(Path("q.csv")), "--base-card", "own.lib", "--as-is")
    found = verified(cli, *words)
    assert abs(found["worst_dB"]) < 1
    assert found["worst_band"]["error_dB"] == pytest.approx(2.05, abs=0.1)
    assert (found["worst_band"]["frequency_Hz"] < 2, codes(found)) == (True, ["verify_shape"])
    said = " ".join(cli("verify", *words).out.split())
    assert "the level of the card's flicker noise is within 0." in said
    assert "the worst error of the spectrum is +2.0" in said
