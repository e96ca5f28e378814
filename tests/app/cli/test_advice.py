"""What a refusal tells its user to type is typed, until the command succeeds.

Refusals to read a file are followed in tests/extraction/importing. Any other in the source that
no case here has reached fails the last test.
"""

import errno
import io
import re
import shlex
import shutil
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path

import pytest

from app.cli import main
from extraction import Choices, InputError, analyse, verify, write_subcircuit
from extraction.core.remedies import CORRECT_PLACE, on_command_line
from extraction.spice import card_testbench
from instruments import load_plan
from instruments.bench.bench import Bench
from instruments.bench.config import save_bench
from instruments.plan.file import save_plan
from instruments.recording import run_writer
from instruments.recording.wafer_writer import WaferWriter
from tests.advice import READERS, ROOT, advice_sites, recorded_remedies, spelt_advice
from tests.app.report.quick import skip_plots
from tests.instruments.trial import short_simulation

FIXTURES = ROOT / "fixtures"
HERTZ = [10 ** (n / 8) for n in range(33)]
RF = (FIXTURES / "physics/rf_noise.csv").read_text("utf-8")
LEVEL_1 = "nmos level=1 vto=0.5 kp=1e-4 kf=1e-27 tox=10n"


def spectra(head, shape=lambda f: 1 / f, currents=(1e-5, 4e-5)):
    rows = "".join(f"{f},{i},{1e-13 * i * shape(f)}\n" for i in currents for f in HERTZ)
    return f"# device: nmos\n{head}f_Hz,Id_A,Sid_A2/Hz\n{rows}"


FILES = {
    "bare.csv": spectra("# Vds: 2\n"),
    "sized.csv": spectra("# W: 10u\n# L: 1u\n# Vds: 2\n"),
    "trap.csv": spectra("# L: 1u\n# TOX: 9n\n", lambda f: 1 / f + 0.3 / (1 + (f / 100) ** 2)),
    "pmos.csv": spectra("").replace("nmos", "pmos"),
    "twins.csv": re.sub(r"(?m)^(\d.*)$", r"\1,1e-21", RF).replace("A2/Hz", "A2/Hz,Sid (A2/Hz)"),
    "no_temperature.csv": RF.replace("# temperature: 300K\n", ""),
    "kept.csv": "",
    "one.lib": f".model a {LEVEL_1}\n",
    "two.lib": f".model a {LEVEL_1}\n.model b {LEVEL_1}\n",
    "open.lib": f".model a {LEVEL_1.replace('10n', 'k')}\n",
    "sections.lib": f".model a {LEVEL_1.replace('10n', 'k')}\n"
    + "".join(f".lib {name}\n.param k={k}\n.endl\n" for name, k in (("x", "9n"), ("y", "8n"))),
    "filtered.csv": "frequency_Hz,Sid_A2/Hz\n"
    + "".join(
        f"{f},{(1e-17 / f / (1 + f**2) + 1e-20) / (1 + (f / 300) ** 2) ** 2}\n"
        for f in (10 ** (n / 20) for n in range(-40, 101))
    ),
    "microns.lib": f".subckt a d g s b\nm1 d g s b core w=10 l=1\n.model core {LEVEL_1}\n.ends\n",
}
SIZE = {"W": "10u", "L": "1u", "TOX": "10n"}
# A command, and what its user knows: a value for each name or option that the advice leaves open.
CASES = {
    "a filter": ("fit filtered.csv --device diode --set Id=10u", {}),
    "a card without sizes": ("fit bare.csv --card out.lib", SIZE),
    "two types": ("fit bare.csv pmos.csv", {}),
    "two models": ("fit sized.csv --base-card two.lib", {"--base-model": "b"}),
    "an open parameter": ("fit sized.csv --base-card open.lib", {"k": "10n"}),
    "a parameter of two sections": ("fit sized.csv --base-card sections.lib", {}),
    "sizes in microns": ("fit sized.csv --base-card microns.lib", {}),
    "bins": ("fit bare.csv --base-card libraries/binned.lib --base-model 'tt/nx loud=1'", {}),
    "fingers": ("fit files/npn.csv --base-card libraries/hbt.lib", {}),
    "a unified model": (
        "fit cards/nmos_unified.csv --model bsim4-unified",
        {"--base-card": "libraries/binned.lib --base-model 'tt/nx loud=1'"},
    ),
    "a simulation without sizes": ("verify bare.csv --base-card one.lib --as-is", SIZE),
    "another release": ("verify cards/mos1_nlev2.csv --model mos1 --set ngspice=45", SIZE),
    "no DC data": (
        "fit sized.csv --model roy-enz",
        {"ispec": "1u", "slope_factor": "1.3", "lambda_c": "0.1", "VTO": "0.5", "DIBL": "0"},
    ),
    "a calculator": ("model roy-enz", {}),
    "twin columns of RF data": ("model excess-noise twins.csv", {}),
    "a wrong unit": ("model excess-noise physics/rf_noise.csv --unit gm=V", {"gm": "mS"}),
    "no temperature": ("model excess-noise no_temperature.csv", {}),
}  # fmt: skip
# These refusals are about the options themselves, and name the one to add or to leave out.
OF_OPTIONS = {
    "fit sized.csv --base-model a": "+--base-card one.lib",
    "fit sized.csv --global": "+--base-card one.lib",
    "verify sized.csv --as-is": "+--base-card one.lib",
    "fit trap.csv --subcircuit a.sub --dialect spectre": "---dialect spectre",
    "fit trap.csv --subcircuit b.sub --no-flicker-only": "---no-flicker-only",
    "rtn files/scope.csv --record 1": "---record 1",
    "lot sized.csv --jobs 0": "+--jobs 1",
    "compare sized.csv --jobs 0": "+--jobs 1",
    "report sized.csv --current 20u": "+--lot",
    "export sized.csv --out kept.csv": "+--overwrite",
    "model spice2 sized.csv --set gm=1m --set temperature=27C": "-sized.csv",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("advice")
    for name, text in FILES.items():
        (folder / name).write_text(text, "utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(card_testbench, "ngspice_release", lambda: 39)
        skip_plots(patch)
        yield folder


HEARD = []


def refusal(command):
    """What the command says as it fails, or None."""
    words = [str(FIXTURES / w) if (FIXTURES / w).is_file() else w for w in shlex.split(command)]
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as said:
        status = main(words)
    HEARD.append(" ".join(said.getvalue().split()))
    return HEARD[-1] if status else None


def typed(command, remedy, answers):
    words = re.fullmatch(r".* with ((?:--|flickerbench).*)\.", on_command_line(remedy))[1]
    if words == "flickerbench lot":
        return command.replace("fit", "lot --jobs 1", 1)
    words = re.sub(r"(\w+)=(?:VALUE|…)", lambda name: f"{name[1]}={answers[name[1]]}", words)
    if remedy.names and not any(remedy.example.values()):
        words += f"={answers[remedy.names[0]]}"
    return f"{command} {words} {answers.get(words, '')}"


def follow(command, answers, made, met=()):
    """Yield the site of each remedy, once it and those after it have led to a result."""
    if (said := refusal(command)) is None:
        assert met, "The case is not refused."
        return
    assert said not in met, f"The advice does not get past: {said}"
    offered = {site: one for one, site in made.values() if on_command_line(one) in said}
    assert offered, f"The advice leads to a dead end: {said}"
    for site, remedy in offered.items():
        yield from follow(typed(command, remedy, answers), answers, made, (*met, said))
        yield site


def follow_in_python(made):
    """The command line settles these before the library can refuse."""
    with pytest.raises(InputError, match="--flicker-only") as counted_twice:
        write_subcircuit(analyse("trap.csv"), "c.sub")
    write_subcircuit(analyse("trap.csv", choices=Choices(flicker_only=True)), "c.sub")
    with pytest.raises(InputError, match="--base-card") as no_model:
        verify(analyse("sized.csv", choices=Choices(model="mos1")), as_is=True)
    verify(analyse("sized.csv", base_card="one.lib"), as_is=True, base_card="one.lib")
    return [made[id(caught.value.remedies[0])][1] for caught in (counted_twice, no_model)]


def follow_at_the_bench(made):
    """One run goes from trouble to trouble, since each start of the bench takes time."""

    def advised(command, *words):
        said = refusal(command)
        assert all(word in said for word in words), said
        return {site for one, site in made.values() if on_command_line(one) in said}

    def full(path, data):
        if path.name.endswith(no_room_for):
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, data)

    measure, write = "measure plan.toml --bench bench.toml --out run", run_writer.replace_file
    with short_simulation("nmos", points=1) as simulation, pytest.MonkeyPatch.context() as patch:
        patch.setattr("instruments.bench.bench.ScaledClock", lambda _: simulation.clock)
        patch.setattr(run_writer, "replace_file", full)
        save_bench(simulation.bench, Path("bench.toml"))
        for name, changes in (("plan", {}), ("other", {"lines": 200})):
            save_plan(replace(simulation.plan, **changes), Path(f"{name}.toml"))
        no_room_for = ".json"
        assert not advised(measure, "start again")  # there is nothing to resume
        no_room_for = ".csv"
        yield from advised(measure, "Make room", "--resume")
        no_room_for = ()
        yield from advised("fit run", "no finished point", "--resume")
        manifest = Path("run/manifest.json")
        manifest.write_text(manifest.read_text("utf-8").replace('"failed"', '"running"'), "utf-8")
        assert "--resume" not in refusal(measure.replace("plan.toml", "other.toml"))
        yield from advised(measure, "flickerbench off BENCH", "--resume")
        with Bench(simulation.bench):
            yield from advised(f"{measure} --resume", "in use", "flickerbench off BENCH")
            assert not refusal("off bench.toml")
        assert "with --resume" in refusal(f"{measure} --remeasure 1")
        assert not refusal(f"{measure} --remeasure 1 --resume")

        measure = measure.replace("run", "wafer")
        for name, changes in (("plan", {}), ("other", {"lines": 200})):
            save_plan(replace(simulation.plan, dies=((0, 0),), **changes), Path(f"{name}.toml"))
        WaferWriter(Path("wafer"), load_plan("plan.toml"), simulation.bench, resume=False)
        shutil.copytree("run", "wafer/x0y0")
        assert "--resume" not in refusal(measure.replace("plan.toml", "other.toml"))
        assert "with --resume" in refusal(f"{measure} --remeasure x0y0")
        yield from advised(measure, "already holds a wafer", "--resume")
        assert not refusal(f"{measure} --resume")

        # With both options, test_check_and_off.py goes through the resistor test.
        assert "Give --resistor" in refusal("check bench.toml --temperature 23C")


def follow_options(made):
    for command, signed in OF_OPTIONS.items():
        sign, change = signed[0], signed[1:]
        assert change.split()[0].replace("sized.csv", "no file") in refusal(command), command
        mended = f"{command} {change}" if sign == "+" else command.replace(change, "")
        assert not refusal(mended), HEARD[-1]
    return ()


OTHERS = {
    "in Python": follow_in_python,
    "at the bench": follow_at_the_bench,
    "the options themselves": follow_options,
}


@pytest.fixture(scope="module")
def outcomes(folder):
    """For each case, the places in the source whose advice worked, or else the failure."""
    found = {}
    with recorded_remedies() as made:
        for name in (*CASES, *OTHERS):
            try:
                sites = follow(*CASES[name], made) if name in CASES else OTHERS[name](made)
                found[name] = set(sites)
            except (AssertionError, InputError, KeyError) as failure:
                found[name] = failure
    return found


@pytest.mark.parametrize("name", [*CASES, *OTHERS])
def test_each_piece_of_advice_leads_to_a_result(outcomes, name):
    if not isinstance(outcomes[name], set):
        raise outcomes[name]


def test_no_advice_is_left_untried(outcomes):
    tried = set().union(*(sites for sites in outcomes.values() if isinstance(sites, set)))
    sites = {
        site
        for site, one in advice_sites().items()
        if not site.startswith(READERS) and one != CORRECT_PLACE  # only ever in a warning
    }
    unheard = {words for words in spelt_advice() if not any(words in said for said in HEARD)}
    assert tried
    assert not (sites - tried) | unheard, "Add a case for each."
