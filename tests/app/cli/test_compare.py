import json
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from extraction import compare, comparison_json, export_sweep, read_sweep


def louder(sweep, factor, **settings):
    points = [
        replace(point, spectra=[replace(s, density=s.density * factor) for s in point.spectra])
        for point in sweep.points
    ]
    return replace(sweep, points=points).with_settings(settings)


@pytest.fixture(scope="module")
def dies(tmp_path_factory, fixtures):
    """One die, and the same 6 dB louder at another temperature, under one name in two folders."""
    sweep, folder = read_sweep(fixtures / "lots/wafer/w1_d01_a.csv"), tmp_path_factory.mktemp("two")
    paths = folder / "cold/m1.csv", folder / "hot/m1.csv"
    for path, factor, temperature in zip(paths, (1, 10**0.6), ("-40C", "125C"), strict=True):
        path.parent.mkdir()
        export_sweep(louder(sweep, factor, temperature=temperature), path)
    return paths


def test_two_dies_stay_apart_by_their_true_difference(cli, dies):
    ran = cli("compare", *dies, "--json", "--root", "--area", "--frequency", "100")
    document = json.loads(ran.out)
    cold, hot = document["devices"]
    assert (ran.status, cold["name"], hot["name"]) == (0, "cold/m1, -40 °C", "hot/m1, 125 °C")
    assert (hot["difference_dB"], hot["unit"]) == (pytest.approx(6, abs=0.01), "A·µm/√Hz")
    for key in ("density", "rms"):
        assert hot["points"][0][key] == pytest.approx(cold["points"][0][key] * 10**0.3, 0.01, 0)
    alone = json.loads(cli("fit", dies[1], "--json").out)
    assert hot["parameters"] == alone["parameters"]


def test_a_bjts_level_is_that_of_its_card_for_all_the_devices_in_parallel(cli, fixtures):
    words = fixtures / "files/npn.csv", "--set", "m=4", "--json"
    card = json.loads(cli("fit", *words).out)["card"]
    (device,) = json.loads(cli("compare", *words, "--current", "8u").out)["devices"]
    assert device["level"]["value"] / (4 * card["KF"] * 2e-6 ** card["AF"]) == pytest.approx(1)


def test_a_folder_is_a_device_unless_it_is_all_that_is_given(dies):
    folders = [path.parent for path in dies]
    assert [one.name for one in compare(folders).devices] == ["cold, -40 °C", "hot, 125 °C"]
    assert len(comparison_json(compare(folders[0].parent))["devices"]) == 2


def test_what_was_read_is_said_once_for_devices_read_alike(cli, dies, fixtures):
    paths = *dies, fixtures / "files/npn.csv"
    said = " ".join(cli("compare", *paths, "--jobs", 1).out.split())
    assert (said.count("taken at the drain"), said.count("taken at the collector")) == (1, 1)
    assert "npn. From the headings: the noise in column 4 (Sic_A2/Hz)" in said
    (device,) = json.loads(cli("compare", paths[2], "--json").out)["devices"]
    assert device["provenance"] == json.loads(cli("fit", paths[2], "--json").out)["provenance"]


def test_the_table_and_the_plot(cli, dies, tmp_path):
    plot = tmp_path / "both.svg"
    words = "--view", "sid/id2", "--x-limits", "10:1k", "--title", "Lot A1", "--current", "1m"
    ran = cli("compare", *dies, "--plot", plot, *words)
    assert "+6.00" in ran.out and "Sid/Id²" in ran.out and "At 10 Hz (1/Hz)" in ran.out
    assert "1 mA is outside the biases" in ran.out and "The data are simulated" in ran.out
    ElementTree.parse(plot)
    drawn = plot.read_text(encoding="utf-8")
    assert "Noise at 10 Hz: Lot A1" in drawn and "hot/m1, 125 °C" in drawn
    assert "<!-- 1k -->" in drawn and "<!-- 2k -->" not in drawn


def test_a_failure_or_a_device_of_another_kind_does_not_stop_the_rest(cli, dies, fixtures):
    ran = cli("compare", dies[0], "absent.csv", fixtures / "files/npn.csv", "--json")
    document = json.loads(ran.out)
    assert ran.status == 2 and "absent.csv" in ran.err
    assert [one["difference_dB"] for one in document["devices"]] == [0, None]
    assert "different_quantities" in [one["code"] for one in document["warnings"]]
    found = compare([dies[0], fixtures / "files/npn.csv"], view="Sic")
    assert [one.level is None for one in found.devices] == [True, False]
    assert found.warnings[0].code == "view_unavailable"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("--view", "svg"), "Svg needs gm"),
        (("--rms-band", ":1k"), "--rms-band needs two"),
        (("--frequency", "0"), "--frequency"),
        (("--plot", "a.csv"), "end it in .png"),
        (("--plot", "a.png", "--show", "level", "--against", "overdrive"), "do not give Vg"),
        (("--plot", "a.png", "--y-limits", "0:1"), "above zero"),
    ],
)
def test_what_cannot_be_shown_is_refused_and_nothing_written(
    cli, dies, tmp_path, monkeypatch, words, said
):
    monkeypatch.chdir(tmp_path)
    ran = cli("compare", dies[0], *words)
    assert (ran.status, ran.out, list(tmp_path.iterdir())) == (2, "", [])
    assert said in ran.err
