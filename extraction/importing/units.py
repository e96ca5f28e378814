"""Units as headings spell them, and the way from each to SI."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from extraction.core.constants import ZERO_CELSIUS
from extraction.core.frozen import Floats

DENSITIES = ("A²/Hz", "V²/Hz", "1/Hz")
# A line of a spectrum that is not yet divided by its bandwidth, or a sample of a time record.
LEVELS = ("A", "V", "A²", "V²")
# Without a unit, a value above these cannot be meant in SI units, so the unit is asked for.
LARGEST_PLAIN = {"A": 0.2, "V": 50.0, "S": 1.0, "m": 5e-3, "A/V": 1e-2}
PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "g": 1e9}

_PUNCTUATION = re.compile(r"[\s()\[\]{}^*·⋅._/⁄\\$,−-]|per")
_ROOT = re.compile(r"√|sqrt|root|rt(?=hz)|(?<=[avs])v(?=hz)")  # Windows writes a lost √ as v
# Origin writes A\+(2) and \g(m)A; LaTeX, \mathrm{A}^2 and $\mu$A.
_TYPESETTING = re.compile(r"\\[-+ib]\(([^()]*)\)|\\(?:mathrm|text|rm)\b")
_TYPESET_MICRO = re.compile(r"\\g\(m\)|\\mu[ $}]*")
_LETTERS = {"ampere": "a", "pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k"}
_SPELT_OUT = re.compile(r"amperes?|(?:pico|nano|micro|milli|kilo)(?=amp|volt|hertz|sec|siemens)")
_SIGNAL = re.compile(
    r"(?P<db>db(?:re[fl]?1?)?)?(?P<prefix>[fpnum]?)(?P<base>v|volts?|a|amps?|amperes?)"
    r"(?P<kind>rms|pk|peak)?(?P<square>2|sq|squared)?(?P<late_kind>rms|pk|peak)?"
    r"(?:(?P<root>rhz|hz12|hz05)|(?P<hertz>hz1?))?(?:rms)?(?P<late_db>db)?"
)
_SIMPLE = re.compile(
    r"(meg|[fpnumkg]?)(hz|hertz|ohms?|ω|s|sec|seconds?|siemens|mho|m|av|va|sa?s|sps)"
)
_BASES = {
    "hz": ("Hz",), "hertz": ("Hz",), "ohm": ("Ω",), "ohms": ("Ω",), "ω": ("Ω",),
    "sas": ("Hz",), "ss": ("Hz",), "sps": ("Hz",),  # samples a second
    "s": ("s", "S"), "sec": ("s",), "second": ("s",), "seconds": ("s",), "siemens": ("S",),
    "mho": ("S",), "m": ("m",), "av": ("A/V", "S"), "va": ("V/A", "Ω"),
}  # fmt: skip


@dataclass(frozen=True)
class Unit:
    """A value in this unit is value·scale + offset in `si`; squared first if it is a root."""

    si: str
    scale: float = 1.0
    offset: float = 0.0
    is_root: bool = False
    is_decibel: bool = False

    def to_si(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            if self.is_decibel:
                values = 10 ** (values / 10)
            elif self.is_root:
                values = values * np.abs(values)  # a negative value must stay visible
            if self.scale < 1:  # dividing by 1e6 gives 10 µm as exactly 1e-5
                return values / float(f"{1 / self.scale:.12g}") + self.offset
            return values * self.scale + self.offset


_WHOLE = {
    "k": Unit("K"), "kelvin": Unit("K"), "%": Unit("", 0.01), "percent": Unit("", 0.01),
    "1hz": Unit("1/Hz"), "hz1": Unit("1/Hz"), "1s": Unit("Hz"), "1ohm": Unit("S"), "aa": Unit(""),
    "micron": Unit("m", 1e-6), "microns": Unit("m", 1e-6), "å": Unit("m", 1e-10),
    "angstrom": Unit("m", 1e-10), "rads": Unit("Hz", 1 / (2 * np.pi)),
    "min": Unit("s", 60.0),
    **dict.fromkeys(("c", "°c", "degc", "celsius"), Unit("K", offset=ZERO_CELSIUS)),
}  # fmt: skip


def plain(text: str) -> str:
    """`text` with one spelling for each symbol: 2 for ², u for µ, ASCII for full-width."""
    if "\\" in text:
        text = _TYPESETTING.sub(r"\1", _TYPESET_MICRO.sub("u", text))
    if text.isascii():
        return text.strip()
    # Â and âˆš are what UTF-8's µ, ² and √ leave behind when read as Windows-1252.
    text = unicodedata.normalize("NFKC", text.replace("Â", "").replace("âˆš", "√"))
    return re.sub("[μΜ]", "u", text).replace("−", "-").replace("\ufeff", "").strip()


def find_unit(text: str, wanted: tuple[str, ...]) -> Unit | None:
    """What `text` means as one of the `wanted` SI units. Siemens and seconds share a letter."""
    return next((unit for unit in meanings(text) if unit.si in wanted), None)


@lru_cache(maxsize=4096)
def meanings(text: str) -> tuple[Unit, ...]:
    text = plain(text).strip("()[] ")
    if re.match(r"[fpnumkg][\W_]", text, re.IGNORECASE):
        return ()  # a detached letter may be a label rather than a prefix, as in S(f) [A²/Hz]
    word = _SPELT_OUT.sub(lambda match: _LETTERS[match[0].rstrip("s")], text.lower())
    word = _ROOT.sub("r", _PUNCTUATION.sub("", word)).replace("samples", "sa")
    if word in ("ss", "1s") and "/" not in text:  # a subthreshold swing, or one second
        return ()
    if word in _WHOLE:
        return (_WHOLE[word],)
    if match := _SIGNAL.fullmatch(word):
        return _signal_units(match)
    if match := _SIMPLE.fullmatch(word):
        bases = _BASES[match[2]]
        is_mega = match[1] == "m" and match[2] in ("ss", "sas", "sps")  # as in 1 MSPS
        scale = 1e6 if is_mega else _prefix_scale(match[1], text, bases[0])
        return tuple(Unit(base, scale) for base in bases if scale)
    return ()


def _prefix_scale(prefix: str, text: str, base: str) -> float | None:
    if prefix == "meg":
        return 1e6
    if prefix == "m" and base in ("Hz", "Ω", "V/A"):
        # Only here are both milli and mega in use, so only mixed case can tell them apart.
        if text.isascii() and (text.islower() or text.isupper()) and base != "V/A":
            return None
        return 1e6 if text[0] == "M" else 1e-3
    return PREFIXES[prefix]


def _signal_units(match: re.Match[str]) -> tuple[Unit, ...]:
    base, scale = match["base"][0].upper(), PREFIXES[match["prefix"]]
    is_decibel = bool(match["db"] or match["late_db"])
    is_peak = (match["kind"] or match["late_kind"] or "rms") != "rms"
    power = scale**2 / (2 if is_peak else 1)
    if match["root"] or match["hertz"]:
        if not is_decibel and bool(match["root"]) == bool(match["square"]):
            return ()  # V/Hz and V²/√Hz are slips, and either half could be the wrong one
        return (Unit(f"{base}²/Hz", power, is_root=bool(match["root"]), is_decibel=is_decibel),)
    if is_decibel or is_peak or match["square"]:
        return (Unit(f"{base}²", power, is_root=not match["square"], is_decibel=is_decibel),)
    return (Unit(base, scale),)
