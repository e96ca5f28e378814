"""Values stated within text: "Ib = 1 µA" in a title or heading, "Vg0p6" in a file name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from extraction.importing.cells import numeral
from extraction.importing.names import Name, parse_name
from extraction.importing.units import DENSITIES, LEVELS, find_unit, meanings, plain
from extraction.importing.vocabulary import CURRENTS

_LONGEST = 1_000
_DIGITS = r"[+-]?(?:\d+(?:[.,]\d+)*|\.\d+)(?:[eE][+-]?\d+)?"
_EXPLICIT = re.compile(
    rf"(?:[=:]\s*{_DIGITS}|=\s*(?=\?|n/a))(?P<attached>(?:[^\W\d_]|[°%?\ufffd]|/[VAsa])*)"
    r"(?P<apart> (?:[^\W\d_]|[°%/?\ufffd])+(?![\w^]|\s*[=:]))?"
)
_WORD_START = re.compile(r"(?<![^\W_])(?<![/*])[^\W\d_]")  # gm/Id = 12 gives no Id
_SIZES = re.compile(
    rf"\bW ?[/x] ?L ?(?:[(\[](?P<unit>[nuµμ]m)[^)\]]*[)\]])? ?[=:] ?(?P<w>{_DIGITS}) ?"
    rf"(?P<w_unit>[nuµμ]m?)? ?[/x] ?(?P<l>{_DIGITS}) ?(?P<l_unit>[nuµμ]m?\b)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(
    r"(?<![a-z])(?<!\bs[_ ])(?P<name>i[bcd]|ids|v[gd]s?|v[bc]e|vbs|gm)[_ ]?"
    r"(?P<sign>-|m|neg|n|\+)?(?P<whole>\d+)"
    r"(?:(?P<mark>[.,pun])(?P<fraction>\d+))?(?P<exponent>e[+-]?\d+)?"
    r"(?P<suffix> ?[pnum]?[avs]|[pnum])?(?![a-z\d?\ufffd]|[.,]\d)"
    r"(?:(?<!\d)|(?! ?=| -?\d*\.\d+(?!\d| ?[a-z])))",  # in "VBE1 0.66", VBE1 is a name
    re.IGNORECASE,
)
_BARE = re.compile(
    r"(?<![^\W_])(?<![.,])(?P<digits>-?\d+(?:[.,p]\d+)?(?:e[+-]?\d+)?) ?(?P<suffix>[pnum]?[av])"
    r"(?![^\W_]|[/^]|[ _]per[ _])",
    re.IGNORECASE,
)
# Id_1_5uA has lost its decimal point, or is a serial number and 5 µA, or a range.
_SPLIT = re.compile(
    r"(?<![a-z])(?P<name>i[bcd]|ids|(?P<voltage>v[gd]s?|v[bc]e|vbs))[_ =]?(?P<whole>-?\d+)"
    r"(?P<mark>[_-])(?P<fraction>\d+)(?P<suffix>(?(voltage) ?m?v|(?: ?[pnum]?a|[pnum])))?"
    r"(?![a-z\d]|[.,]\d| [pnum]?[av]\b)",
    re.IGNORECASE,
)
# What a bare current or voltage may be other than the bias.
_NO_BIAS = re.compile(
    r"(?<![^\W_])(?:offset|compliance|limit|range|sens|sensitivity|gain|step|leakage|i[egs]|idss)"
    r"(?:[ _](?:current|voltage))?[ _:=]*$",
    re.IGNORECASE,
)
# Sid_1_5uA may be 1.5 µA, and "1 500 uA" 1.5 mA; run_1_5uA and 01_5uA are numbered.
_DIGITS_BEFORE = re.compile(
    r"(?:(?:^|(?<![a-z])(?:si[bcd]?|psd|noise|hz)[\W_]+)[1-9]\d{0,3}[_ ]|(?<![^\W_])0_)$",
    re.IGNORECASE,
)
_LIKE_A_UNIT = re.compile(r" (?:[pnumk]|meg|.*[?\ufffd/].*|(?:kilo|mega|milli|micro|nano|pico).*)")
_PAST_BRACKET = re.compile(r"[^(]*\) *\w")  # "A) Vg", of "Id (A) Vg", is no name
_LAST_NUMBER = re.compile(r"(?<=[_ @=])-?\d+(?:\.\d+)?[eE]-\d+$")  # Sic_1e-06
_ALONE = re.compile(rf"(?<![^\W_])(?<![.^]){_DIGITS}(?: ?[pnum]?[AV]\b|[pnum])?(?![^\W_]|[./])")


@dataclass(frozen=True)
class InlineValue:
    """`name` is None where a number stands with no name: "1uA", or "1e-6" as a whole heading."""

    name: Name | None
    value: str

    @property
    def key(self) -> str | None:
        return self.name.key if self.name else None


@lru_cache(maxsize=4096)
def find_inline_values(text: str) -> tuple[tuple[InlineValue, ...], str]:
    """The statements in `text`, and the text that is left."""
    text = with_sizes_apart(plain(text)[:_LONGEST])
    if numeral(text):
        return (InlineValue(None, text),), ""
    found: list[InlineValue] = []
    rest = _take_explicit(_SPLIT.sub(lambda match: _take_split(match, found), text), found)
    rest = _COMPACT.sub(lambda match: _take_compact(match, found), rest)
    rest = _BARE.sub(lambda match: _take_bare(match, found), rest)
    if not found and (last := _LAST_NUMBER.search(rest)):
        return (InlineValue(None, last[0]),), rest[: last.start()]
    return tuple(found), rest


def telling_numbers(headings: Sequence[str]) -> list[str]:
    """The number by which each heading differs from the others, if there is just one."""
    numbers = [_ALONE.findall(plain(heading)) for heading in headings]
    if len(set(map(len, numbers))) != 1:
        return []
    telling = [found for found in zip(*numbers, strict=True) if len(set(found)) == len(found)]
    return list(telling[0]) if len(telling) == 1 else []


def with_sizes_apart(text: str) -> str:
    """ "W/L = 10/0.28 µm" as "W=10µm, L=0.28µm"."""
    return _SIZES.sub(
        lambda m: (
            f"W={m['w']}{m['w_unit'] or m['l_unit'] or m['unit'] or ''}, "
            f"L={m['l']}{m['l_unit'] or m['unit'] or ''}"
        ),
        text,
    )


def _take_explicit(text: str, found: list[InlineValue]) -> str:
    rest, position = "", 0
    for match in _EXPLICIT.finditer(text):
        before = text[position : match.start()]
        for start in list(_WORD_START.finditer(before))[-5:]:
            name = parse_name(words := before[start.start() :])
            if name.is_exact and name.key != "noise" and not _PAST_BRACKET.match(words):
                if words.rstrip() == "ID" and re.fullmatch(r"[=:] *\d+A?", match[0]):
                    break  # a serial number
                has_unit = not match["attached"] and _is_unit(match["apart"] or "", name)
                end = match.end() if has_unit else match.end("attached")
                found.append(InlineValue(name, text[match.start() + 1 : end].strip()))
                rest, position = f"{rest}{before[: start.start()]} ", end
                break
    return rest + text[position:]


def _is_unit(word: str, name: Name) -> bool:
    """Whether the word after a number is its unit, even a damaged or a wrong one."""
    units = name.quantity.units if name.quantity else ()
    if not units or find_unit(word, (*DENSITIES, *LEVELS)):  # that may be the noise's own
        return bool(find_unit(word, units))
    return bool(meanings(word) or _LIKE_A_UNIT.fullmatch(word))


def _take_split(match: re.Match[str], found: list[InlineValue]) -> str:
    """A sure decimal is given back with its point; a doubtful one is stated as no number."""
    name, whole, fraction, suffix = match.group("name", "whole", "fraction", "suffix")
    if not (suffix or match["voltage"]):
        return match[0]
    if match["mark"] == "_" and (int(whole) == 0 or (match["voltage"] and suffix)):
        return f"{match.string[match.start() : match.start('mark')]}.{fraction}{suffix or ''}"
    found.append(InlineValue(parse_name(name), match.string[match.start("whole") : match.end()]))
    return " "


def _take_compact(match: re.Match[str], found: list[InlineValue]) -> str:
    name, suffix = parse_name(match["name"]), (match["suffix"] or "").strip()
    mark = (match["mark"] or "").lower()
    if mark in ("u", "n"):  # 2u5, as on a resistor
        suffix = mark + suffix
    is_scaled = bool(suffix or match["exponent"])
    # Ib_2 and Vg06 are serial numbers, or have lost their decimal point.
    if name.key in CURRENTS and not (is_scaled or (mark and int(match["whole"]) == 0)):
        return match[0]
    if not (is_scaled or mark) and len(match["whole"]) > 1:
        return match[0]
    sign = "" if match["sign"] in (None, "+") else "-"
    fraction = f".{match['fraction']}" if mark else ""
    exponent = match["exponent"] or ""
    found.append(InlineValue(name, f"{sign}{match['whole']}{fraction}{exponent}{suffix.lower()}"))
    return " "


def _take_bare(match: re.Match[str], found: list[InlineValue]) -> str:
    digits = match["digits"].lower().replace("p", ".")
    if digits.isdigit() and match["suffix"].lower() == "a":
        return match[0]  # run_2a is no current
    before = match.string[: match.start()]
    may_continue = digits.isdigit() or (before.endswith(" ") and digits.find(".") == 3)
    if _NO_BIAS.search(before) or (may_continue and _DIGITS_BEFORE.search(before)):
        return match[0]
    found.append(InlineValue(None, digits + match["suffix"].lower()))
    return " "
