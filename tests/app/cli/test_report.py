import base64
import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

from app.views.formatting import quantity
from extraction.lots import monte_carlo_run
from fixtures.lots import trapped
from fixtures.lots.make import write_lot
from tests.app.report.quick import skip_plots

MARKUP = '</style><script>"x"</script> $a^B$ {{ 7*7 }}'
BASE_CARD = ".model secret nmos level=49 version=3.3 tox=7.5n vth0=0.612345\n"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self._words = [], [], []
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = "".join(self._words)
        self.rows = [
            re.findall(r"<td[^>]*>(.*?)</td>", row) for row in re.findall("<tr>.*", self.source)
        ]

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self._words.append(data)

    def row(self, first):
        return next(row for row in self.rows if row[:1] == [first])


@pytest.fixture
def no_plots(monkeypatch):
    skip_plots(monkeypatch)


@pytest.fixture
def device(tmp_path):
    return write_lot(tmp_path / "private", 1)[0].path


@pytest.fixture
def report(cli, tmp_path):
    def write(*words, status=0):
        done = cli("report", *words, "--out", tmp_path / "r.html")
        assert done.status == status, done.err
        return Page(tmp_path / "r.html")

    return write


def state(path, **facts):
    text = re.sub(rf"# ({'|'.join(facts)}): .*\n", "", path.read_text(encoding="utf-8"))
    lines = "".join(f"# {key}: {value}\n" for key, value in facts.items() if value is not None)
    path.write_text(lines + text, encoding="utf-8")


def assert_stands_alone(page, pictures):
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert not {"script", "iframe", "object"} & set(page.tags)
    assert "url(" not in page.source
    svgs = [base64.b64decode(link.split(",")[1]) for link in page.links if "svg+xml" in link]
    assert [ElementTree.fromstring(svg).tag[-3:] for svg in svgs] == ["svg"] * pictures


@pytest.mark.ngspice
def test_a_devices_report_is_whole_and_agrees_with_fit(cli, report, device, tmp_path):
    options = ("--mask", "40:60", "--exclude", "1")
    page = report(device, *options)
    assert_stands_alone(page, pictures=9)
    af = json.loads(cli("fit", device, *options, "--json").out)["parameters"]["AF"]
    assert page.row("AF")[1:3] == [f"{af['value']:.3f}", f"{af['low']:.3f} to {af['high']:.3f}"]
    assert page.row("1. Id 3 µA")[-1] == "not used"
    for words in ("Simulated data", "Masked40 Hz to 60 Hz", ".model dut nmos", "TOX7.5 nm"):
        assert words in page.text
    assert float(re.search(r"within (\S+) dB of the measurement", page.text)[1]) < 0.3
    assert str(tmp_path) not in page.source


def first_screen(page):
    return page.text[: page.text.index("Warnings")]


def test_the_first_screen_has_the_cards_values_range_and_noise(cli, report, no_plots, tmp_path):
    random = np.random.default_rng(0)
    die = trapped.write_die(tmp_path / "die.csv", random, trapped.draw_die(random, 3))
    state(die, temperature="85C")
    found = json.loads(cli("fit", die, "--json").out)
    assert f"{found['card']['KF']:.2e}" != f"{found['parameters']['KF']['value']:.2e}"
    shown = first_screen(report(die))
    rms = [quantity(found["points"][end]["rms_A"], "A") for end in (0, -1)]
    for words in (
        f"KF{found['card']['KF']:.2e}",
        f"kf={found['card']['KF']:.7g}",
        "over the measurement",
        "|Id|3 µA to 300 µA",
        "Frequency2 Hz to 1.6 kHz",
        "SizeW=1u L=500n",
        "Temperature85.0 °C",
        "1/f corner",
        f"Rms noise{rms[0]} to {rms[1]}",
    ):
        assert words in shown.replace("over measurement", "over the measurement")


@pytest.mark.ngspice
def test_the_first_screen_has_the_values_of_the_librarys_copy(cli, report, device, no_plots):
    library, copy = device.with_name("foundry.lib"), device.with_name("copy.lib")
    library.write_text(BASE_CARD)
    options = ("--base-card", library, "--model", "bsim3", "--set", "TOX=15n")
    assert cli("fit", device, *options, "--card", copy).status == 0
    kf = float(re.search(r"kf=(\S+)", copy.read_text())[1])
    shown = first_screen(report(device, *options))
    assert (f"KF{kf:.2e}" in shown, "In secret of foundry.lib" in shown) == (True, True)


def test_a_lots_report_keeps_temperatures_apart(cli, report, tmp_path, no_plots):
    folder = tmp_path / "lot"
    for number, one in enumerate(write_lot(folder, 2)):
        state(one.path, temperature=("-40C", "85C")[number])
    page = report("--lot", folder, "--jobs", 1)
    assert re.findall('<h2 id="family-.">NMOS, BSIM3, (.*?):', page.source) == ["-40 °C", "85 °C"]
    assert re.findall(r"\.model nmos_(\w+)_typical", page.text) == ["m40c", "85c"]
    (notice, *_) = json.loads(cli("lot", folder, "--global", "--json", "--jobs", 1).out)["warnings"]
    assert (notice["code"], "at 85 °C" in notice["message"]) == ("one_temperature", True)


@pytest.mark.ngspice
def test_a_lots_report_is_whole(report, device, tmp_path, monkeypatch):
    skip_plots(
        monkeypatch, but=("Distribution", "Probability plot", "Exponents", "Scaling with area")
    )
    monkeypatch.setattr(monte_carlo_run, "DRAWS", 3)
    write_lot(device.parent, 9)
    (device.parent / "bad.csv").write_text("no numbers\n")
    page = report("--lot", device.parent, "--jobs", 1, status=2)
    assert_stands_alone(page, pictures=4)
    assert "9 of 10 devices fitted, 1 failed" in page.text
    assert page.text.count("taken at the drain") == 2  # for the lot, and for its typical device
    assert page.row("bad.csv")[1] == "failed"
    assert page.tags.count("rect") == 3  # dies
    assert page.text.count(".model nmos_") == 13
    first, second = re.findall("<figure><b>(.*?)</b>", page.source)[:2]
    assert ("Spectra at Id" in first, second) == (True, "Spread against area")
    assert page.source.index("<figure>") < page.source.index("<table")
    assert "ngspice ran the Monte Carlo card" in page.text
    assert re.search(r"typical card's flicker noise is within \d", page.text)
    assert str(tmp_path) not in page.source


@pytest.mark.parametrize("kind", [(), ("--lot",)])
def test_users_text_stays_text(report, device, no_plots, kind):
    state(device, name=MARKUP, lot=MARKUP, wafer=MARKUP, operator=MARKUP)
    page = report(*kind, device)
    assert_stands_alone(page, pictures=0)
    assert page.text.count(MARKUP) >= 4


def test_without_ngspice_the_report_says_so(report, device, no_plots, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    page = report(device)
    assert re.search("Not verified.*ngspice", page.text)
    assert ".model dut" in page.text


@pytest.mark.parametrize("kind", [(), ("--lot",)])
def test_without_geometry_there_is_no_kf_but_a_report(report, device, no_plots, kind):
    state(device, L=None, TOX=None)
    page = report(*kind, device)
    assert "needs L, TOX" in page.text
    assert "kf=" not in page.text


@pytest.mark.ngspice
def test_the_users_own_model_is_not_passed_on(report, device, no_plots, tmp_path):
    (tmp_path / "foundry.lib").write_text(BASE_CARD)
    page = report(device, "--base-card", tmp_path / "foundry.lib")
    assert "Base cardfoundry.lib" in page.text
    assert "dB of the measurement" in page.text
    assert "612345" not in page.source
    assert str(tmp_path) not in page.source


def test_a_runs_report_has_its_bench_and_plan(report, fixtures, no_plots):
    page = report(fixtures / "runs" / "npn")
    for words in ("Simulated data", "4142B", "SR570", "35670A", "Spans (Hz)", "Outcomecomplete"):
        assert words in page.text
    assert "TCPIP" not in page.source


@pytest.mark.ngspice
def test_a_unified_fit_leads_with_the_parameters_on_its_card(report, shared, no_plots, tmp_path):
    (tmp_path / "base.lib").write_text(BASE_CARD)
    sweep = shared / "reference" / "nmos_clean.csv"
    page = report(sweep, "--base-card", tmp_path / "base.lib", "--model", "bsim3-unified")
    on_card = float(re.search(r"noia=(\S+)", page.text)[1])
    assert float(page.row("NOIA")[1]) == pytest.approx(on_card, rel=0.01)
    assert page.text.index("NOIA") < page.text.index("KF")


def test_a_lot_in_which_nothing_fits_has_a_report(report, tmp_path):
    assert report("--lot", tmp_path / "gone.csv", status=2).row("gone.csv")[1] == "failed"


def test_the_default_name_follows_the_data(cli, device, no_plots, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert cli("report", device).out == "Wrote w1_d01_a.html\n"
    assert (tmp_path / "w1_d01_a.html").is_file()


def test_refusals(cli, device):
    assert "would be overwritten" in cli("report", device, "--out", device).err
    assert "Add --lot" in cli("report", device, "--keep-outliers").err
