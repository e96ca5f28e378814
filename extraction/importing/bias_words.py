"""The words by which a bias is told from an instrument's setting."""

import re
from collections.abc import Iterable, Iterator

from extraction.importing.table import Note

_SETTING = (
    r"(?<![^\W_])(?:range|compliance|limit|offset|scale|resolution|trigger|threshold|max|min"
    r"|position|supply|leakage|i[egs]|idss|(?:start|stop|step:?)(?![ _]+\w+ ?=))"
)
_NUMBER = r"[-+]?\.?\d(?:[.:]?\d){0,20}(?:e[-+]?\d+)?(?: ?[pnuµμm]?[av]\b)?"
_VALUE = rf"(?:[iv][a-z]{{0,2}}[ :=]+|[iv][bcdg])?{_NUMBER}"
_SETTING_AFTER = rf"{_VALUE}[pnum]? ?[(\[]? ?{_SETTING}[)\]]?(?=$|[,;])"
_SETTINGS = re.compile(
    rf"{_SETTING}(?:[ _](?:current|voltage))?(?::(?:,? *{_VALUE})++(?<=[av])|[ _:=]*{_VALUE})"
    rf"|{_SETTING_AFTER}",
    re.IGNORECASE,
)
_CRITERION = re.compile(rf"(?i)(\bvth?\b[^,;]{{0,40}}?) ?(?:\bat|@) ?{_VALUE}")
_SECTION = re.compile(r"(?i)\W*(compliance|limit|range)s?\W*")
_OF_THE_BIAS = re.compile(
    r"(?i).*(?:noise|spectr|psd).*|(?:[^a-z<>]|(?:[a-z]+\d\w*(?!:)|[a-z]|i[bcd]s?|at|for|with|dc"
    r"|bias(?:ed)?|(?:source )?current(?: level)?|strom|courant|operating|point|set(?:point|ting)?"
    r"|target|forced?|measured|run|sweep|curve|device|dut|sample|transistor|diode|[np]mos|npn|pnp"
    r"|base|collector|drain|gate|title|comment|note)(?![a-z]))*+"
)


def without_settings(text: str) -> str:
    """A setting takes only its own value along: "Range 100 uA, Id = 10 uA" still gives Id."""
    return _SETTINGS.sub(";", text)


def is_no_bias(key: str, value: str) -> bool:
    """Whether a bias's name is followed by something else: "10 mA (compliance)", or "ID: 2A"."""
    is_serial = key == "ID" and re.fullmatch(r"\d+[A-Z]?", value)
    return bool(is_serial or re.fullmatch(_SETTING_AFTER, value, re.IGNORECASE))


def speaks_of_bias(words: str) -> bool:
    """Whether a current among these words is the device's, though not called Id, Ib or Ic."""
    return bool(_OF_THE_BIAS.fullmatch(words))


def in_context(notes: Iterable[Note]) -> Iterator[Note]:
    """Directly below "[Compliance]", the line "Id = 10 mA" means "Compliance Id = 10 mA".

    In "Vth = 0.45 V at Id = 100 nA", the current belongs to the definition of Vth.
    """
    section, line = "", 0
    for note in notes:
        if not re.search(r"[:=] ?\S", note.text) or note.line != line + 1:
            section = found[1] if (found := _SECTION.fullmatch(note.text[:40])) else ""
        is_bias = section and re.match(_VALUE, note.text, re.IGNORECASE)
        text = f"{section} {note.text}" if is_bias else note.text
        yield note._replace(text=_CRITERION.sub(r"\1", text))
        line = note.line
