"""The quantities that a file can hold, and what people call them."""

import re
from dataclasses import dataclass

from extraction.core.errors import InputError, suggestion
from extraction.core.remedies import Remedy
from extraction.core.settings import SETTINGS
from extraction.core.sweep import Device
from extraction.importing.mapping import ImportMapping, Place
from extraction.importing.units import DENSITIES, LEVELS, plain


@dataclass(frozen=True)
class Quantity:
    """`units` are the SI units that it can come in, the usual one first; none for a label."""

    name: str
    units: tuple[str, ...]
    spellings: str = ""

    @property
    def key(self) -> str:
        return self.name if self.name in SETTINGS else self.name.lower()


def _setting(name: str, spellings: str = "") -> Quantity:
    setting = SETTINGS[name]
    return Quantity(name, (setting.unit,), " ".join((*setting.aliases, spellings)))


_A, _V = ("A",), ("V",)
_ALL = (
    Quantity("frequency", ("Hz",), "f freq freqs frq frequencies frequenz fréquence frecuencia "
             "frequenza frekvens frequentie hz"),
    Quantity("noise", (*DENSITIES, *LEVELS), "psd asd lsd nsd s si sv sn sxx pxx density spectrum "
             "noisedensity spectraldensity powerspectraldensity amplitudespectraldensity "
             "noisespectraldensity noisepsd noisespectrum powerspectrum pwrspec currentnoise "
             "voltagenoise noisecurrent noisevoltage rauschen bruit en vn in inoise vnoise"),
    Quantity("background", (*DENSITIES, *LEVELS), "floor noisefloor bg systemnoise"),
    Quantity("time", ("s",), "t times zeit temps second seconds"),
    Quantity("Ib", _A, "ibase basei basecurrent ibe"),
    Quantity("Ic", _A, "icollector collectori icoll collectorcurrent ice"),
    Quantity("Id", _A, "ids idrain draini draincurrent idiode diodecurrent if ifwd forwardcurrent "
             "ia anodei anodecurrent"),
    Quantity("Vbe", _V, "baseemittervoltage ube"),
    Quantity("Vce", _V, "collectoremittervoltage uce"),
    Quantity("Vgs", _V, "gatesourcevoltage ugs"),
    Quantity("Vds", _V, "drainsourcevoltage uds vf vdiode diodevoltage forwardvoltage"),
    Quantity("Vbs", _V),
    Quantity("Vb", _V, "vbase basev basevoltage vbulk vbody bulkvoltage bodyvoltage"),
    Quantity("Vc", _V, "vcollector collectorv collectorvoltage"),
    Quantity("Ve", _V, "vemitter emitterv emittervoltage"),
    Quantity("Vg", _V, "vgate gatev gatevoltage gatebias"),
    Quantity("Vd", _V, "vdrain drainv drainvoltage drainbias"),
    Quantity("Vs", _V, "vsource sourcev"),
    Quantity("current", _A, "i ibias biascurrent idc bias"),
    Quantity("voltage", _V, "v vbias biasvoltage bias"),
    Quantity("beta_ac", ("",), "acbeta βac hfeac h21 h21e smallsignalbeta betass"),
    Quantity("rbe", ("Ω",), "rpi rπ hie"),
    Quantity("gm", ("S",), "transconductance"),
    Quantity("gds", ("S",), "gd go gce gout outputconductance"),
    _setting("beta", "β betadc dcbeta currentgain"),
    _setting("W", "wg wdrawn drawnwidth"),
    _setting("L", "lg ldrawn drawnlength"),
    _setting("TOX", "oxidethickness"),
    _setting("LINT"),
    _setting("multiplicity"),
    _setting("source_resistance", "rs rsource rsrc"),
    _setting("averages", "avgs naverages numberofaverages averagecount"),
    _setting("overlap"),
    _setting("temperature"),
    _setting("sensitivity", "sens amplifiersensitivity preampsensitivity sr570sensitivity"),
    Quantity("gain", ("V/A", "Ω"), "transimpedance amplifiergain preampgain"),
    Quantity("sample_rate", ("Hz",), "fs rate samplingrate samplingfrequency samplefrequency"),
    Quantity("sample_interval", ("s",), "dt samplinginterval sampleperiod samplingperiod "
             "xincrement deltat"),
    Quantity("noise_bandwidth", ("Hz",), "enbw rbw resolutionbandwidth"),
    Quantity("full_scale", _V),
    Quantity("window", (), "fftwindow windowtype"),
    Quantity("span", (), "spanno spannumber spanindex"),
    Quantity("bias_point", ()),
    Quantity("line_measured", ()),
    Quantity("device", (), "devicetype type polarity dut devtype"),
    Quantity("lot", (), "lotid lotno lotnumber"),
    Quantity("wafer", (), "waferid waferno wafernumber"),
    Quantity("die", (), "dieid dieno dienumber chip"),
    Quantity("die_x", (), "xdie diecolumn diecol"),
    Quantity("die_y", (), "ydie dierow"),
    Quantity("operator", (), "measuredby"),
)  # fmt: skip
QUANTITIES = {quantity.key: quantity for quantity in _ALL}

_PLACE_NAMES = {
    "collector": "sic sicc sicic2 collectornoise collectorcurrentnoise collectorpsd",
    "base": "sib svb svbe sibib2 sicbeta2 sicβ2 basenoise basecurrentnoise basepsd",
    "drain": "sid sids sidid2 drainnoise draincurrentnoise drainpsd",
    "gate": "svg svgs sg svin sidgm2 gatenoise gatevoltagenoise gatereferrednoise",
    "amplifier": "svout svo vout sout amplifieroutput",
}
RELATIVE_NOISE = ("sicic2", "sibib2", "sidid2")
PLACE_OF = {name: Place(place) for place, names in _PLACE_NAMES.items() for name in names.split()}
PLACE_OF_CURRENT = {"ic": Place.COLLECTOR, "ib": Place.BASE, "id": Place.DRAIN}

# These tell one bias from another; the small-signal values only follow from them.
CURRENTS = ("ib", "ic", "id", "current")
VOLTAGES = ("vbe", "vce", "vgs", "vds", "vbs", "vb", "vc", "ve", "vg", "vd", "vs", "voltage")
VAGUE = ("current", "voltage")
SMALL_SIGNAL = ("beta_ac", "rbe", "gm", "gds")
BIAS_KEYS = (*CURRENTS, *VOLTAGES, *SMALL_SIGNAL)
IDENTITY = ("lot", "wafer", "die", "die_x", "die_y")
_BIPOLAR_ONLY = {"ib", "ic", "vbe", "vce", "vc", "ve", "beta_ac", "rbe", "beta"}
_NOT_BIPOLAR = {"id", "vgs", "vds", "vbs", "vg", "vd", "vs", "W", "L"}


def squash(text: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", plain(text).lower())


def _by_spelling() -> dict[str, tuple[Quantity, ...]]:
    found: dict[str, tuple[Quantity, ...]] = dict.fromkeys(PLACE_OF, (QUANTITIES["noise"],))
    for quantity in _ALL:
        # An alias such as temp_C is a name and a unit, and is read as such.
        words = [word for word in quantity.spellings.split() if word[-2:] not in ("_C", "_K")]
        for word in dict.fromkeys(map(squash, (quantity.name, *words))):
            found[word] = (*found.get(word, ()), quantity)
    return found


SPELLINGS = _by_spelling()


def named_quantity(name: str, option: str) -> Quantity:
    """The quantity that a user named in `option`."""
    if squash(name) not in SPELLINGS:
        known = [quantity.name for quantity in _ALL]
        raise InputError(
            f"Unknown quantity {name!r}. {suggestion(name, known)}",
            Remedy("Correct the name given", option),
        )
    return SPELLINGS[squash(name)][0]


def named_columns(mapping: ImportMapping) -> dict[str, str]:
    """The columns that the user named, by their quantities' keys."""
    return {named_quantity(name, "columns").key: column for name, column in mapping.columns.items()}


def given_unit(mapping: ImportMapping, key: str) -> str:
    """The unit that the user gave for a quantity, under any of its names, or nothing."""
    known = (name for name in reversed([*mapping.units]) if squash(name) in SPELLINGS)
    return next((mapping.units[n] for n in known if named_quantity(n, "units").key == key), "")


def concerns(key: str, device: Device | None) -> bool:
    """False for, say, Ib beside a MOSFET, where it is the bulk current."""
    return device is None or key not in (_NOT_BIPOLAR if device.is_bipolar else _BIPOLAR_ONLY)
