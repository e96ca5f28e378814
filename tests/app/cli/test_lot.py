import csv
import json
import math
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pytest

from extraction import fit_global, global_json
from extraction.analysis import Request, analyse_request
from extraction.core.choices import Choices
from extraction.lots import fitting, monte_carlo_run
from extraction.lots.device import summarise
from fixtures.lots.make import AF, CURRENT, EF, KF, write_lot


@pytest.fixture
def truths(tmp_path):
    return write_lot(tmp_path / "lot", 9)


@pytest.fixture
def paths(truths):
    return [truth.path for truth in truths]


def json_lines(done):
    return [json.loads(line) for line in done.out.splitlines()]


def read_csv(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


@pytest.mark.system
def test_json_is_a_line_per_device_in_order_and_bad_files_stop_nothing(cli, paths, tmp_path):
    (tmp_path / "bad.csv").write_text("no numbers\n")
    given = [paths[2], tmp_path / "bad.csv", paths[0], tmp_path / "gone.csv", paths[1]]
    done = cli("lot", *given, "--json", "--jobs", 2, "--table", tmp_path / "t.csv")
    lines = json_lines(done)
    assert done.status == 2
    assert [line["path"] for line in lines] == list(map(str, given))
    assert ["error" in line for line in lines] == [False, True, False, True, False]
    assert "bad.csv" in done.err
    assert "gone.csv" in done.err
    (alone,) = json_lines(cli("fit", paths[2], "--json"))
    assert lines[0].keys() == {*alone, "path"}
    assert lines[0]["parameters"]["AF"] == pytest.approx(alone["parameters"]["AF"])


def test_each_level_and_the_statistics_match_what_was_drawn(cli, truths, tmp_path):
    table, statistics = tmp_path / "t.csv", tmp_path / "s.csv"
    done = cli(
        "lot", tmp_path / "lot", "--current", CURRENT, "--jobs", 1,
        "--table", table, "--statistics", statistics, "--card", tmp_path / "c.lib",
    )  # fmt: skip
    assert done.status == 0
    assert "9 of 9 devices fitted" in done.out
    assert "(simulated data)" in done.out
    levels = [float(row["level_A2/Hz"]) for row in read_csv(table)]
    assert levels == pytest.approx([truth.level for truth in truths], rel=0.1, abs=0)
    for size, row in enumerate(read_csv(statistics)):
        drawn_db = 10 * np.log10([truth.level for truth in truths[size::3]])
        typical_db = 10 * math.log10(float(row["typical_level_A2/Hz"]))
        assert typical_db == pytest.approx(drawn_db.mean(), abs=0.25)
        assert float(row["sigma_dB"]) == pytest.approx(drawn_db.std(ddof=1), abs=0.3)
    assert (tmp_path / "c.lib").read_text().count("\n.model ") == 12


def test_the_options_of_fit_reach_every_device(cli, paths):
    done = cli("lot", *paths[:2], "--json", "--fix", "AF=1", "--model", "bsim4", "--set", "m=2")
    assert [
        (line["model"], line["parameters"]["AF"]["high"], line["settings"]["multiplicity"])
        for line in json_lines(done)
    ] == [("bsim4", 1, 2)] * 2


def test_levels_are_those_of_one_device_of_several_in_parallel(paths):
    one, four = (
        summarise(analyse_request(Request(paths=(paths[0],), settings={"m": m})), "")
        for m in (1, 4)
    )
    assert four.level_at(CURRENT / 4).value * 4 / one.level_at(CURRENT).value == pytest.approx(1)


def test_a_model_that_follows_gm_moves_its_level_along_the_current(tmp_path):
    rows = [
        f"{f},{current},{math.sqrt(1e-3 * current)},{1e-12 * current / f}"
        for current in (1e-6, 1e-5, 1e-4)
        for f in range(2, 60)
    ]
    (tmp_path / "gm.csv").write_text("\n".join(["frequency_Hz,Id_A,gm_S,Sid_A2/Hz", *rows]))
    settings = {"W": "10u", "L": "1u", "TOX": "10n", "nlev": 2}
    request = Request(
        paths=(tmp_path / "gm.csv",),
        device="nmos",
        settings=settings,
        choices=Choices(model="mos1"),
    )
    level = summarise(analyse_request(request), "").level_at(1e-4)
    assert level.value / 1e-16 == pytest.approx(1, rel=0.01)


def test_an_unforeseen_error_costs_one_device_which_keeps_its_die(
    cli, paths, monkeypatch, tmp_path
):
    monkeypatch.setattr(
        fitting,
        "analyse_request",
        lambda request: 1 / 0 if paths[0] in request.paths else analyse_request(request),
    )
    done = cli("lot", *paths[:2], "--jobs", 1, "--table", tmp_path / "t.csv")
    first, second = read_csv(tmp_path / "t.csv")
    assert (done.status, first["status"], second["status"]) == (2, "failed", "ok")
    assert first["die_y"] == "-2.0"
    assert "ZeroDivisionError" in done.err


def test_a_lot_in_which_nothing_fits_still_gives_its_table(cli, tmp_path):
    (tmp_path / "empty").mkdir()
    done = cli("lot", tmp_path / "empty", "--table", tmp_path / "t.csv", "--card", tmp_path / "c")
    assert done.status == 2
    assert "neither a run nor a folder of data files" in done.err
    assert [row["status"] for row in read_csv(tmp_path / "t.csv")] == ["failed"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--set", "TOXX=1n"), "TOX"),
        (("--fix", "QF=1"), "QF"),
        (("--model", "bsim33"), "bsim3"),
        (("--current", "0"), "current"),
        (("--jobs", "0"), "--jobs"),
        (("--table", "t.xls"), ".xlsx"),
        (("--table", "t.csv", "--statistics", "t.csv"), "two outputs"),
        (("--report", "."), "folder"),
    ],
)
def test_a_wrong_option_is_refused_once_before_any_fit(cli, paths, options, words):
    done = cli("lot", *paths, "--json", *options)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert words in done.err


def test_spectra_are_never_overwritten(cli, paths):
    before = paths[0].read_bytes()
    assert "would be overwritten" in cli("lot", "--table", *paths).err
    assert paths[0].read_bytes() == before


def test_a_second_run_passes_over_the_table_of_the_first(cli, paths, tmp_path):
    for path in paths[:2]:
        shutil.copy(path, tmp_path)
    for _ in range(2):
        done = cli("lot", tmp_path / "*.csv", "--table", tmp_path / "t.csv", "--json")
        assert (done.status, len(json_lines(done))) == (0, 2)


def once_it_is_read(fifo):
    for _ in range(1200):
        with suppress(OSError):
            return os.fdopen(os.open(fifo, os.O_WRONLY | os.O_NONBLOCK), "wb", buffering=0)
        time.sleep(0.05)
    pytest.fail("no worker opened the file")


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_ends_the_workers_even_in_the_middle_of_a_device(paths, tmp_path):
    os.mkfifo(tmp_path / "hangs.csv")
    command = [sys.executable, "-m", "app", "lot", paths[0], tmp_path / "hangs.csv"]
    with subprocess.Popen(
        [*command, "--json", "--jobs", "2"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert json.loads(process.stdout.readline())["device"] == "nmos"
            with once_it_is_read(tmp_path / "hangs.csv") as pipe:
                process.send_signal(signal.SIGINT)
                out, err = process.communicate(timeout=60)
                with pytest.raises(BrokenPipeError):  # its reader has gone
                    pipe.write(b"1")
        finally:
            process.kill()
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err


def test_global_gives_one_object_and_one_card(cli, truths, tmp_path):
    card = tmp_path / "mean.lib"
    done = cli("lot", tmp_path / "lot", "--global", "--json", "--jobs", 1, "--card", card)
    (found,) = json_lines(done)
    assert done.status == 0
    assert {"parameters", "card", "level", "warnings"} <= found.keys()
    assert [one["value"] for one in found["provenance"] if one["item"] == "place"] == ["drain"]
    for name, true in (("KF", KF), ("AF", AF), ("EF", EF)):
        assert found["parameters"][name]["low"] < true < found["parameters"][name]["high"]
    assert card.read_text().count(".model") == 1
    assert f"kf={found['card']['KF']:.7g}" in card.read_text()
    assert global_json(fit_global(tmp_path / "lot", jobs=1)) == found


@pytest.mark.ngspice
def test_a_monte_carlo_card_is_written_and_run(cli, paths, tmp_path, monkeypatch):
    monkeypatch.setattr(monte_carlo_run, "DRAWS", 5)
    done = cli("lot", *paths[::3], "--global", "--jobs", 1, "--monte-carlo", tmp_path / "mc.lib")
    assert done.status == 0
    for words in ("Median", "K / area", "σ in ngspice"):
        assert words in done.out
    assert ".subckt nmos_mc" in (tmp_path / "mc.lib").read_text()
    assert cli("lot", *paths[::3], "--monte-carlo", paths[1]).status == 2
