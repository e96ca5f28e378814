"""Every option that a refusal to read names is given, until the files are read.

The source is searched for each remedy that is no part of a warning. One that no case below has
followed fails the last test.
"""

import ast
import io
import wave

import h5py
import numpy as np
import pytest

from extraction import ImportMapping, InputError, fit_lot, read_sweep
from tests.advice import READERS, ROOT, advice_sites, recorded_remedies
from tests.extraction.formats.stand_ins import ltspice_raw
from tests.extraction.formats.truth import LONG_NMOS, NMOS, lines, save, spectrum, wide
from tests.extraction.importing.tables import AGAINST_VG, VOLTS, XY, XY_NPN, samples, transfer

AMP = {"Id": "10u", "sensitivity": "1u"}
ID = {"Id": "10u"}
ROWS = [line.split(",") for line in LONG_NMOS.splitlines()]
UNEVEN = "f_Hz,Svout (Vrms)\n" + "".join(f"{1.3**n},1e-4\n" for n in range(30))
MDM = """! VERSION = 6.00
BEGIN_HEADER
 ICCAP_INPUTS
  freq F LIN 1 1 3 3 1
 ICCAP_OUTPUTS
  mine U
END_HEADER
BEGIN_DB
 #freq mine
 1 3e-19
 2 2e-19
 3 1e-19
END_DB
"""


def sound():
    with wave.open(buffer := io.BytesIO(), "wb") as file:
        file.setparams((1, 2, 1000, 0, "NONE", ""))
        file.writeframes((VOLTS * 1e6).astype("<i2").tobytes())
    return buffer.getvalue()


def two_groups():
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        for name in ("first run", "second run"):
            file[f"{name}/time_s"], file[f"{name}/v_V"] = np.arange(VOLTS.size) / 1e3, VOLTS
    return buffer.getvalue()


def case(files, answers=None, device="nmos", settings=None, **mapping):
    """`answers` are what a user would put where the advice has no example, or a wrong one."""
    return files, answers or {}, {"device": device, "settings": settings or {}, **mapping}


CASES = {
    "steps without their log": case(ltspice_raw((1e-5, 2e-5)), None, "diode", AMP),
    "no type": case(LONG_NMOS, {"device": "nmos"}, None),
    "a misspelt type": case("# device: nmso\n" + LONG_NMOS, {"device": "nmos"}, None),
    "a type that has no drain": case("# Ib: 1u\n# Id: 1u\n" + XY, {"device": "nmos"}, "npn"),
    "no headings": case(
        spectrum(NMOS.densities[0]),
        {
            "columns frequency": 1,
            "units noise": "A2/Hz",
            "settings sample_rate": 1,
            "settings Id": "1u",
        },
    ),
    "no noise": case(
        "f_Hz,a,b\n" + spectrum(NMOS.densities[0], "{f},{s},7"), {"columns noise": 2}, settings=ID
    ),
    "twin noises": case(
        "f_Hz,Sid_A2/Hz,Sid (A2/Hz)\n" + spectrum(NMOS.densities[0], "{f},{s},1e-20"), settings=ID
    ),
    "an unknown name for noise": case(
        "f_Hz,inoise,onoise\n" + spectrum(NMOS.densities[0], "{f},1e-20,{s}"), settings=ID
    ),
    "biases in the headings": case(
        {
            "a.csv": "f_Hz,Sid VG1 0.6,Sid VG1 0.75,Sid VG1 1.2\n" + wide(NMOS),
            "dc.csv": "Vg_V,Id_A\n" + transfer(),
        },
        {"heading_bias": "Vg", "settings Id": "1u"},
    ),
    "numbers as headings": case("# unit: A2/Hz\nf_Hz,1.2,35,640\n" + wide(NMOS)),
    "a bare current": case(
        "# Ic: 1m\nI_A,f_Hz,Sic_A2/Hz\n" + spectrum(NMOS.densities[0], "1e-6,{f},{s}"),
        {"columns Ib": 1, "settings Ib": "1u"},
        "npn",
    ),
    "a bare current in a heading": case(XY_NPN.replace("Hz\n", "Hz 1uA\n", 1), device="npn"),
    "a current of another name": case(
        "x,f_Hz,Sid_A2/Hz\n" + spectrum(NMOS.densities[0], "1e-6,{f},{s}"),
        {"columns Id": "x", "settings Id": "1u"},
    ),
    "currents of another name": case(LONG_NMOS.replace("Id_A", "x"), {"columns Id": "x"}),
    "a current without its unit": case("# Id: 35\n" + XY, {"settings Id": "35u"}),
    "currents without their unit": case({"a.csv": "# Id: 35\n" + XY, "b.csv": "# Id: 70\n" + XY}),
    "a spoilt setting": case("# L: thin\n" + LONG_NMOS, {"settings L": "1u"}),
    "a setting twice": case("# Vds: 1\n# Vds: 2\n" + LONG_NMOS, {"settings Vds": 1}),
    "an unknown window": case(
        "window," + LONG_NMOS.replace("\n", "\nblackman,").removesuffix("blackman,"),
        {"settings window": "hann"},
    ),
    "one current for several": case(LONG_NMOS, settings=ID),
    "several dies": case("f_Hz,die,Id_A,Sid_A2/Hz\n" + lines(NMOS, "{f},{vg},{id},{s}")),
    "two sizes": case(
        {"a.csv": "# L: 1u\n" + LONG_NMOS, "b.csv": "# L: 2u\n" + LONG_NMOS}, {"settings L": "1u"}
    ),
    "two types": case(
        {"a.csv": "# device: nmos\n" + LONG_NMOS, "b.csv": "# device: pmos\n" + LONG_NMOS},
        device=None,
    ),
    "rival sheets": case(
        {"b.xlsx": {"raw data": ROWS, "other": [ROWS[0], *([*r[:3], 1e-19] for r in ROWS[1:])]}}
    ),
    "thousands": case(
        "f_Hz;Id_uA;Sid_A2/Hz\n" + "".join(f"{f};1,200;{f}e-22\n" for f in range(1, 9))
    ),
    "decibels": case(
        "f_Hz,Svout (V2/Hz)\n" + spectrum(10 * np.log10(NMOS.densities[0])),
        {"settings sensitivity": "1u"},
        settings=ID,
    ),
    "volts of no place": case(XY.replace("Sid_A", "PSD_V"), settings=ID),
    "amperes at the gate": case(XY.replace("Sid", "Svg"), settings=ID),
    "volts at the base": case(
        XY_NPN.replace("Sic_A", "Sib_V"), device="npn", settings={"Ib": "1u"}
    ),
    "collector or base": case(XY_NPN.replace("Sic", "PSD"), device="npn", settings={"Ib": "1u"}),
    "relative noise": case(
        XY_NPN.replace("Sic_A2/Hz", "Sic/Ic^2"), {"settings Ic": "1m"}, "npn", {"Ib": "1u"}
    ),
    "a level in each line": case(
        XY.replace("Sid_A2/Hz", "Svout (Vrms)"), {"settings noise_bandwidth": 1}, settings=AMP
    ),
    "uneven lines": case(UNEVEN, {"settings noise_bandwidth": 1}, settings=AMP),
    "a misspelt quantity": case(LONG_NMOS, {"columns": {}}, columns={"frequenzy": 1}),
    "a misspelt heading": case(LONG_NMOS, {"columns noise": 4}, columns={"noise": "Sdi"}),
    "a misspelt unit": case(LONG_NMOS, {"units Id": "A"}, units={"Id": "V"}),
    "bare samples": case(samples("{v}"), {"settings sample_rate": "1k"}, settings=ID),
    "no samples": case(
        "t,a (V),b (V)\n" + samples("{t},{t},{t}"), {"columns noise": 2}, settings=AMP
    ),
    "two channels": case("t,CH1 (V),CH2 (V)\n" + samples("{t},{v},{v}"), settings=AMP),
    "uneven times": case(
        "t,V\n" + samples(times=np.arange(256.0) ** 2), {"settings sample_rate": "1k"}, settings=AMP
    ),
    "two rates": case(
        "# fs: 1meg\nt,V\n" + samples(), {"settings sample_rate": "1k"}, settings=AMP
    ),
    "a long segment": case("t,V\n" + samples(), settings=AMP, segment=512),
    "full scale": case({"a.wav": sound()}, settings=AMP),
    "an output of another name": case({"a.mdm": MDM}, {"columns noise": "mine"}, settings=ID),
    "stacked sweeps": case(
        {"a.csv": AGAINST_VG, "dc.csv": "Vg_V,Id_A\n" + transfer() + transfer(1.2)}, {"dc_sweep": 2}
    ),
    "a raised source": case(
        {"a.csv": AGAINST_VG, "dc.csv": "Vg_V,Id_A,Vs_V\n" + transfer(1, "{vg},{id},0.1")}
    ),
    "DC curves of other names": case(
        {"a.csv": AGAINST_VG, "dc.csv": "U1,I1\n" + transfer()},
        {"columns Vg": "U1", "columns Id": "I1"},
    ),
    "output curves against another name": case(
        {
            "a.csv": AGAINST_VG,
            "dc.csv": "Vg_V,Id_A,U2\n"
            + transfer(1, "{vg},1e-12,0\n{vg},1e-9,0.1\n{vg},1e-8,0.2\n{vg},{id},1"),
        },
        {"columns Vds": "U2", "settings Vds": 1},
    ),
    "a lost micro": case(XY.replace("Sid_A2/Hz", "Sid_A2/Hz Id=5?A"), {"settings Id": "5u"}),
    "no such sweep": case({"a.csv": AGAINST_VG, "dc.csv": "Vg_V,Id_A\n" + transfer()}, dc_sweep=3),
    "curves at two Vds": case(
        {
            "a.csv": AGAINST_VG,
            "dc.csv": "Vg_V,Id_A,Vds_V\n"
            + transfer(1, "{vg},{id},1")
            + transfer(1.2, "{vg},{id},2"),
        },
        {"settings Vds": 2},
    ),
    "rows at two Vds": case(
        {"a.csv": "# Vg: 1\n" + XY, "dc.csv": "Vg_V,Id_A,Vds_V\n1,1e-6,1\n1,2e-6,2\n"},
        {"settings Vds": 2},
    ),
    "twin currents beside": case(
        {"a.csv": AGAINST_VG, "dc.csv": "Vg_V,Id_A,Id_A\n" + transfer(1, "{vg},{id},1e-9")}
    ),
    "no unit beside": case({"a.csv": AGAINST_VG, "dc.csv": "Vg_V,Id\n" + transfer(1e6)}),
    "only the input noise": case(
        "frequency inoise_spectrum\n" + spectrum(NMOS.densities[0], "{f} {s}"),
        {"units noise": "V2/Hz"},
        settings=ID,
    ),
    "rival groups": case({"a.h5": two_groups()}, settings=AMP),
    "an analyzer's own names": case(
        {
            "a.csv": AGAINST_VG,
            "dc.csv": "SetupTitle, x\nDataName, V1, I2\n" + transfer(1, "DataValue, {vg}, {id}"),
        },
        {"columns Id": "I2", "columns Vg": "V1"},
    ),
    "a run's type": case("runs/npn", device="nmos"),
    "a run's current": case("runs/npn", device=None, settings={"Ib": "1u"}),
}
# Advice that begins with "If" or "For" does not always apply.
UNSUITED = {
    "no headings": {"settings sample_rate"},
    "biases in the headings": {"columns Id"},
    "DC curves of other names": {"columns frequency"},
}


def followed(options, remedy, answers):
    """`options`, once the user has done as `remedy` says."""
    option, example = remedy.option, remedy.example
    if not remedy.names:
        value = answers.get(option, ast.literal_eval(example) if option == "sheet" else example)
        assert value != "…", f"Give an answer for {option}."
        if option == "ignore":
            value = [*options.get(option, ()), value]
        return options | {option: None if value == "" else value}
    given = {name: answers.get(f"{option} {name}", example[name]) for name in remedy.names}
    assert "…" not in given.values(), f"Give an answer for {option} {given}."
    dropped = {name.lower() for name in given}
    kept = {k: v for k, v in (options.get(option) or {}).items() if k.lower() not in dropped}
    return options | {option: kept | {name: value for name, value in given.items() if value != ""}}


def follow(paths, options, answers, unsuited, met=()):
    """Yield each remedy, once it and those after it have led to a sweep."""
    mapping = {k: v for k, v in options.items() if k not in ("device", "settings")}
    try:
        read_sweep(
            paths,
            device=options["device"],
            settings=options["settings"],
            mapping=ImportMapping(**mapping),
        )
    except InputError as error:
        refusal = error
    else:
        assert met, "The case is not refused."
        return
    assert refusal.statement not in met, f"The advice does not get past: {refusal}"
    assert refusal.remedies, f"The advice leads to a dead end: {refusal}"
    for remedy in refusal.remedies:
        if remedy.option == "lot":
            lot = fit_lot(paths, device=options["device"], jobs=1)
            assert len(lot.members) == len(paths)
        elif " ".join((remedy.option, *remedy.names)) in unsuited:
            assert remedy.action.startswith(("If ", "For "))
            continue
        else:
            after = followed(options, remedy, answers)
            yield from follow(paths, after, answers, unsuited, (*met, refusal.statement))
        yield remedy


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """For each case, the places in the source whose advice worked, or else the failure."""
    found = {}
    with recorded_remedies() as made:
        for name, (files, answers, options) in CASES.items():
            if isinstance(files, str) and "\n" not in files:
                paths = [ROOT / "fixtures" / files]
            else:
                named = files if isinstance(files, dict) else {"a.csv": files}
                paths = save(tmp_path_factory.mktemp("advice"), named)
            try:
                remedies = list(follow(paths, options, answers, UNSUITED.get(name, ())))
                found[name] = {made[id(one)][1] for one in remedies if id(one) in made}
            except AssertionError as failure:
                found[name] = failure
    return found


@pytest.mark.parametrize("name", CASES)
def test_each_piece_of_advice_leads_to_a_reading(outcomes, name):
    assert isinstance(outcomes[name], set), outcomes[name]


def test_no_advice_is_left_untried(outcomes):
    tried = set().union(*(sites for sites in outcomes.values() if isinstance(sites, set)))
    untried = [site for site in advice_sites().keys() - tried if site.startswith(READERS)]
    assert tried
    assert not untried, "Add a case for each."
