"""A column's or a comment's name, taken apart: "Base current, measured (µA)"."""

import re
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache
from string import digits

from extraction.importing.mapping import Place
from extraction.importing.units import DENSITIES, PREFIXES, Unit, find_unit, meanings, plain
from extraction.importing.vocabulary import (
    BIAS_KEYS,
    PLACE_OF,
    PLACE_OF_CURRENT,
    QUANTITIES,
    RELATIVE_NOISE,
    SPELLINGS,
    Quantity,
    squash,
)

_LONGEST = 200
# A question mark or U+FFFD is a lost symbol, perhaps µ, and must spoil the unit that it is in.
_WORD = re.compile(r"(?:[^\W_]|[√°%?\ufffd])+")
_FILLERS = {"measured", "meas", "mean", "avg", "abs", "dc", "in", "at", "of", "sqrt", "psd", "asd",
            "noise", "density", "spectral", "power", "value", "referred", "the",
            "flicker"}  # fmt: skip
_STAND_INS = {"nominal", "nom", "set", "setpoint", "target", "forced", "simulated", "sim"}
_BESIDE = {"low", "high", "lo", "hi", "lower", "upper", "min", "max", "std", "stdev", "sd", "sigma",
           "err", "error", "uncertainty", "fit", "fitted", "model", "theory", "limit", "range",
           "compliance", "corner", "start", "stop", "step", "resolution", "phase", "shot",
           "thermal", "white", "2qi", "2qib", "2qic", "2qid", "4kt",
           "vt", "vth", "sig", "peak"}  # fmt: skip
_BACKGROUND = {"floor", "background", "bg"}
_NET_OF = {"subtracted", "minus", "less", "corrected", "removed", "with", "without", "no"}
_RESCALING = re.compile(
    r"log\d*|ln|lg|db\w*|norm\w*|x?1e\d*|x?10+|x\d+|(milli|micro|nano|pico|kilo)\w*"
)
# In "(1e-6 A)". A positive power could as well be what the values were multiplied by.
_FACTOR = re.compile(r"(?<=[(\[])[x×]? ?(?:1[eE]|10\^?)(-\d\d?|\d(?= ?Hz)) ?(?=[^\W\d])")
# In "Channel A" and "Kanal A (mV)", the letter is no unit.
_CHANNEL_LETTER = re.compile(r"(?i:(?<=channel) [a-h]\b)|(?<=[a-z]) [A-H](?= ?[(\[])")
_PLACES = {**{place.value: place for place in Place if place is not Place.DIODE},
           **PLACE_OF_CURRENT, "output": Place.AMPLIFIER, "out": Place.AMPLIFIER}  # fmt: skip
# "Noise vs base current" and "common base" tell how a device was driven, not where its noise is.
_DRIVEN = re.compile(
    r"\b(?:vs|versus|against|function|various|different|several|each)\b.*"
    r"|\b(?:common|grounded|open|forced|swept) \w+"
    r"|\b\w+ (?:current |voltage )?(?:bias(?:ed)?|driven?|forced|sweep|swept|open|grounded)\b"
)
_INSTRUMENT_INPUT = re.compile(r"\b(?:analy[sz]er|scope|adc|channel|ch\d?|input ?\d)\b")
TWO_SIDED = re.compile(r"(?:two|double|2)[ _-]?sided", re.IGNORECASE)


class MatchRank(IntEnum):
    """How good a claim a column has to its quantity; the lowest wins."""

    PLAIN = 0
    STAND_IN = 1  # Ib_nominal, where there may be an Ib too
    UNCLEAR = 2  # what follows the name is no unit that we know
    BESIDE = 3  # an error bar, an edge or a fit: never the quantity itself


@dataclass(frozen=True)
class Name:
    quantity: Quantity | None = None
    unit: Unit | None = None
    unit_text: str = ""
    place: Place | None = None
    rank: MatchRank = MatchRank.PLAIN
    extra_words: tuple[str, ...] = ()

    @property
    def key(self) -> str | None:
        return self.quantity.key if self.quantity else None

    @property
    def label(self) -> str:
        """The quantity's name in messages and options."""
        return self.quantity.name if self.quantity else ""

    @property
    def is_exact(self) -> bool:
        """Whether it is a known name, with or without a unit, and nothing more."""
        return bool(self.quantity and self.rank <= MatchRank.STAND_IN and not self.extra_words)


@lru_cache(maxsize=4096)
def parse_name(text: str) -> Name:
    text = re.sub(r"\b1/f\b", "flicker", plain(text)[:_LONGEST]).replace("(f)", " ")
    if factor := _FACTOR.search(text):
        name = _parsed(text[: factor.start()] + text[factor.end() :])
        if name.unit and not name.unit.is_decibel and not name.unit.offset:
            scale = 10.0 ** (int(factor[1]) * (2 if name.unit.is_root else 1))
            unit = replace(name.unit, scale=name.unit.scale * scale)
            return replace(name, unit=unit, unit_text=factor[0] + name.unit_text)
    return _parsed(text)


def _parsed(text: str) -> Name:
    text = _unglued(text)
    words = list(_WORD.finditer(text))
    for skipped in range(len(words)):
        readings = [
            _context(quantity, spelling, text, words[stop:], words[:skipped])
            for stop in range(min(len(words), skipped + 4), skipped, -1)
            for spelling in [squash(text[words[skipped].start() : words[stop - 1].end()])]
            for quantity in SPELLINGS.get(spelling, ())
        ]
        if readings:
            best = min(readings, key=lambda name: name.rank is MatchRank.UNCLEAR)
            if best.key == "time" and not best.unit:  # "time (s)" squashes to "times"
                best = next((name for name in readings if name.unit), best)
            if (
                best.key in ("W", "L")
                and words[skipped][0] in "WL"
                and text[: words[skipped].start()].endswith(("(", "["))
            ):
                break  # the unit of "Power (W)"
            if best.key == "noise" or not _names_a_density(text, words):
                return best
        if words[skipped][0].lower() not in _FILLERS | _STAND_INS:
            break
    if _names_a_density(text, words):
        return _context(QUANTITIES["noise"], "", text, words, [])
    return Name()


def as_quantity(quantity: Quantity, text: str) -> Name:
    """`text` as the name of a column that is known to hold `quantity`: only its unit counts."""
    name = parse_name(text)
    if name.quantity is not quantity:
        text = _CHANNEL_LETTER.sub("", plain(text)[:_LONGEST])
        words = list(_WORD.finditer(text))
        is_all_unit = len(text) > 1 and find_unit(text, quantity.units)
        is_rescaled = words and _RESCALING.fullmatch(words[0][0].lower())
        name = _context(quantity, "", text, words if is_all_unit or is_rescaled else words[1:], [])
    return name if name.rank is MatchRank.UNCLEAR else replace(name, rank=MatchRank.PLAIN)


def _names_a_density(text: str, words: list[re.Match[str]]) -> bool:
    return "hz" in text.lower() and _unit_among(text, words, ("A²/Hz", "V²/Hz")) is not None


def _unglued(text: str) -> str:
    """ "FrequencyHz" and "IbuA" with a space before the unit."""
    first = _WORD.match(text)
    if first and squash(first[0]) not in SPELLINGS:
        for cut in range(len(first[0]) - 1, 1, -1):
            quantities = SPELLINGS.get(text[:cut].lower(), ())
            if any(find_unit(text[cut:], quantity.units) for quantity in quantities):
                return f"{text[:cut]} {text[cut:]}"
    return text


def _unit_among(
    text: str, words: list[re.Match[str]], wanted: tuple[str, ...]
) -> tuple[Unit, int, int] | None:
    """The longest run of `words` that is one of the `wanted` units, and where it lies."""
    for length in range(min(len(words), 7), 0, -1):
        for start in range(len(words) - length + 1):
            spelt = text[words[start].start() : words[start + length - 1].end()]
            if unit := find_unit(spelt, wanted):
                return unit, start, start + length
    return None


def _context(
    quantity: Quantity,
    spelling: str,
    text: str,
    after: list[re.Match[str]],
    before: list[re.Match[str]],
) -> Name:
    unit, unit_text = None, text[after[0].start() :].strip(" )]_") if after else ""
    if found := _unit_among(text, after, quantity.units):
        unit, start, stop = found
        unit_text = text[after[start].start() : after[stop - 1].end()]
        unit_text += ")" * (unit_text.count("(") - unit_text.count(")"))
        after = after[:start] + after[stop:]
        if (again := _unit_among(text, after, quantity.units)) and again[0] == unit:
            after = after[: again[1]] + after[again[2] :]  # in the name, and again behind it
    elif spelling in ("hz", "second", "seconds") and not after:
        unit, unit_text = Unit(quantity.units[0]), quantity.units[0]
    elif spelling in RELATIVE_NOISE and not after:
        unit, unit_text = Unit("1/Hz"), "1/Hz"
    words = [word[0].lower() for word in (*before, *after)]
    place = PLACE_OF.get(spelling)
    if quantity.key == "noise":
        phrase = " ".join(_WORD.findall(text.lower()))
        telling = _DRIVEN.sub("", phrase).split()
        named = [
            PLACE_OF.get(word.rstrip(digits)) or (_PLACES.get(word) if word in telling else None)
            for word in words
        ]
        terminals = {place, *named} - {None, Place.AMPLIFIER}
        place = None if len(terminals) > 1 else place or next(filter(None, named), None)
        is_input = spelling == "inoise" or (
            "input" in words and ("referred" in words or not _INSTRUMENT_INPUT.search(phrase))
        )
        if is_input and unit and unit.si == "V²/Hz":
            place = Place.GATE
        elif is_input and place is Place.COLLECTOR:  # Sic, but referred to the input
            place = None
        if unit and unit.si in DENSITIES and TWO_SIDED.search(text):
            unit = replace(unit, scale=2 * unit.scale)
        words = [word for word, is_place in zip(words, named, strict=True) if not is_place]
        if _BACKGROUND.intersection(words) and _NET_OF.isdisjoint(words):
            quantity = QUANTITIES["background"]
    extra = tuple(word for word in words if word not in _FILLERS | _STAND_INS | _BACKGROUND)
    rank = _match_rank(words, extra, unit is not None or not quantity.units)
    is_formula = after and text[: after[0].start()].rstrip().endswith(("/", "*", "·", "×"))
    if "sqrt" in words and quantity.key in BIAS_KEYS:
        rank = MatchRank.BESIDE
    elif is_formula and after[0][0].lower() in extra:  # Sic/β, Id/W
        rank = max(rank, MatchRank.UNCLEAR)
    if rank is MatchRank.UNCLEAR:
        unit, unit_text = None, text
    return Name(quantity, unit, unit_text if unit or extra else "", place, rank, extra)


def _match_rank(words: list[str], extra: tuple[str, ...], has_unit: bool) -> MatchRank:
    if _BESIDE.intersection(extra):
        return MatchRank.BESIDE
    for word in extra:
        rescales = word in PREFIXES or meanings(word) or _RESCALING.fullmatch(word)
        is_spoilt_unit = re.search("hz|[?\ufffd]", word)
        if rescales or is_spoilt_unit or not (has_unit or word.isdigit()):
            return MatchRank.UNCLEAR
    return MatchRank.STAND_IN if _STAND_INS.intersection(words) else MatchRank.PLAIN
