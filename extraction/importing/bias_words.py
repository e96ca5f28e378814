"""The words that tell a bias from an instrument's setting, or leave it in doubt."""

import re
from collections.abc import Iterable, Iterator

from extraction.importing.table import Note

OTHER_TERMINAL = re.compile(
    r"(?i)(?:(?:i[ _]?)?(?:gate|source|emitter|bulk|substrate|leak(?:age)?)(?:i|current)?"
    r"|i[ _]?(?:[bges]|gs|sub))(?![a-z])"
)
_LIMIT = r"(?<![^\W_])(?:compliance|limits?|full.scale)(?![a-z])"
_ANY_LIMIT = rf"(?:{_LIMIT}|(?<![^\W_])(?:(?<!auto )(?<!wide )ranges?|max(?:imum)?)(?![a-z]))"
_WITH_OWN_VALUE = re.compile(rf"(?i){_ANY_LIMIT}[ _:=]*[-+]?\.?\d[\d.]*(?:e[-+]?\d+)? ?[a-zµμ]*")
_LIMIT_BEFORE = rf"(?i){_ANY_LIMIT}\.?(?: \(\w+\))?"
_LIMIT_AFTER = re.compile(rf"(?i)\d ?[a-zµμ]*[ (\[]+(?:[a-z]+ )?{_LIMIT}\W*$")
_ABOUT_LIMITS = re.compile(rf"(?i)\W*(?:ranges?|(?:[a-z]+ )?{_LIMIT}(?: [a-z]+)?)\W*")
_CRITERION = re.compile(r"(?i)^((?:vth?|threshold)\b[^,;]{0,40}?) ?(?:\bat|@) ?i\w* ?= ?[^,;:]*")
_OF_ANOTHER = re.compile(r"[a-z]+ ?[\d.]+ ?[pnum]?A\b")  # as in "10 uA, offset 9 uA"
# A title such as "Noise of M3 at 10 uA", once its value has been taken out.
_NOISE_AT = re.compile(
    r"(?i).*(?:noise|spectr|psd)[^,:]*(?:(?:\bat|[@,]|(?<!floor|noise):)\W*|\b(?:at|with)  .*)"
)
_NAME = re.compile(r"[a-z]|[a-z]+\d\w*")  # of a device, as M3 is; "SMU1:" is a key instead
_OF_THE_BIAS = {
    "ib", "ic", "id", "ids", "iset", "dc", "bias", "biased", "current", "level", "strom",
    "drainstrom", "courant", "corriente", "operating", "point", "arbeitspunkt", "condition",
    "set", "setpoint", "setting", "target", "force", "forced", "forward", "applied", "constant",
    "quiescent", "average", "total", "test", "measured", "measurement", "read", "reading",
    "run", "sweep", "curve", "noise", "spectrum", "psd", "title", "comment", "note",
    "device", "dut", "sample", "transistor", "diode", "nmos", "pmos", "mosfet", "npn", "pnp", "bjt",
    "base", "collector", "drain", "source", "sourced", "src", "channel", "ch", "smu", "out",
    "output", "load", "at", "for", "of", "the", "with", "through",
}  # fmt: skip


def clauses(text: str) -> Iterator[tuple[str, bool]]:
    """The parts of a line, and whether the values in each may be limits.

    A limit takes only its own value along: "Range 100 uA, Id = 10 uA" still gives Id.
    """
    text = _WITH_OWN_VALUE.sub(";", text)
    heads_a_list = re.match(rf"{_LIMIT_BEFORE}: *[iv]\w* ?=", text)
    for clause in re.split(r";|,(?!\d)", text):
        is_before = re.search(rf"{_LIMIT_BEFORE}[ :]+[iv]\w* ?[=:]", clause)
        yield clause, bool(heads_a_list or is_before or _LIMIT_AFTER.search(clause))


def without_limits(value: str) -> str:
    """ "10 uA" of "10 uA, range 100 uA"; nothing of "10 mA (compliance)"."""
    is_limit = next(clauses(value))[1]
    return "" if is_limit else _WITH_OWN_VALUE.sub("", value).rstrip(";, ") or value


def speaks_of_bias(words: str) -> bool:
    """Whether a current among these words is the device's, though not called Id, Ib or Ic."""
    kept = [part for part, is_limit in clauses(_OF_ANOTHER.sub("", words)) if not is_limit]
    own = re.findall(r"[a-z]+(?:\d\w*:?)?|[<>]", text := ",".join(kept).lower())
    is_plain = all(word in _OF_THE_BIAS or _NAME.fullmatch(word) for word in own)
    return bool(kept and (is_plain or _NOISE_AT.fullmatch(text)))


def in_context(notes: Iterable[Note]) -> Iterator[Note]:
    """Directly below "[Compliance]", the line "Id = 10 mA" means "Compliance Id = 10 mA".

    In "Vth = 0.45 V at Id = 100 nA", the current belongs to the definition of Vth.
    """
    is_limit, last_line = False, 0
    for note in notes:
        if not re.search(r"[:=] ?\S", note.text):
            is_limit = bool(_ABOUT_LIMITS.fullmatch(note.text[:60]))
            last_line = note.line + 1
        else:
            is_limit, last_line = is_limit and note.line <= last_line + 1, note.line
        is_below = is_limit and re.match(r"(?i)[iv][a-z]{0,2} ?[:=]", note.text)
        yield note._replace(text="Compliance " * bool(is_below) + _CRITERION.sub(r"\1", note.text))
