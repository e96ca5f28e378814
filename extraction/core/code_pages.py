"""Which code page a text was saved in, and which of its words that leaves in doubt.

The page is a best guess. The doubt is not: a word is free of it only where it is known to be safe.
"""

import locale
import re
import unicodedata
from typing import NamedTuple

_OLD_WESTERN = ("cp437", "mac_roman")
# The two-byte codes of each page's symbols and everyday characters.
_EVERYDAY = {
    "cp932": (0x8140, 0x9872),
    "gbk": (0xA1A1, 0xD7F9),
    "cp949": (0xA1A1, 0xC8FE),
    "cp950": (0xA140, 0xC67E),
}
_PAGES = ("cp1252", "cp1251", "cp1250", "cp1253", "cp1254", "cp1257", *_EVERYDAY)
_CHARDET_NAMES = {"gbk": "gb18030", "cp950": "big5hkscs"}

_LETTER = r"A-Za-z\x80-\U0010ffff"
_UNIT = re.compile(
    r"(?<![^\x00-\x7f])(?:[µμ](?:[AVSFHWC]²?|m²|m\b|[ΩΩ])|[AV]²(?:rms|(?![a-z]{3}))|√\(?Hz|° ?C"
    r"|(?<![A-Za-z])(?:[µμ](?:[ms]|\b)|[kKMGm]?[ΩΩ](?:·?cm|(?![a-z]{2}))))(?![^\x00-\x7f√])"
)
# Marks count only where they are usual: elsewhere they are pieces of another page's letters.
_MARK = re.compile(
    rf"(?<![{_LETTER}])(?:[§©€·×–—•№½](?![{_LETTER}])|±(?![^\x00-\x7f])|[£Ø](?= ?\d))"
    rf"|(?:(?<=[!-~])[°²®™…]|(?<=[m\d)-])[¹³]|(?<=\d) ?(?:[Å‰]|ºC?))(?![{_LETTER}])"
    r"|(?<=[A-Za-z\d])[’·×–](?=[A-Za-z\dé])|(?<!\S)[¿¡](?=[A-Z][a-z])|\xa0"
)
_QUOTED = re.compile(r"(?<!\w)[“„«»‘]([^\n]{2,200}?|[ -~])[”“»«’](?!\w)")
_WORD = re.compile(rf"[{_LETTER}]+")
# Letters that all Windows' Latin pages share, then spellings that the others' languages never
# have: Muñoz would be Muńoz, João Joăo, Søren Sřren and François Franēois.
_SURELY_WESTERN = re.compile(
    r"(?:[a-zäéóôöúüß]|(?<=\w)á(?=[^\Waeiou])|í(?![aeiu])|ía$|ç(?=[aouã])|(?<=o)[ëî]|(?<=a)ë"
    r"|ñ(?=[aeoáéó])|ão|ø(?=r|ll)|å(?=[^\Waeioubp]))+",
    re.IGNORECASE,
)
# Spellings that Western languages hardly have. They may be ř, ě, ů, č, ć, ń, ő, ś, ş, ğ, ı or kana.
_HARDLY_WESTERN = re.compile(
    r"(?i:[aeiou]ø|ø[áéíý]|[ìù][a-z]|è[aeiouáí]|è[kn][aiouy]|iæ$|ñ(?![aeiouáéíóú])"
    r"|õ[^e]|œ(?![uidns])|[a-z]º[a-z]|[ðþý])|^È[a-z]{3}|[ŠŒŽšžŸ](?![a-z]{2})"
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_TWO_BYTE_WORD = re.compile(rf"(?<![{_LETTER}])[\x80-\u07ff]+(?![{_LETTER}])")
_FORMULA = re.compile("[\xa0-\xbf×÷Α-ωϑϕϵ]+")  # such as ±Δµ
_BYTE_WORD = re.compile(rb"[@-\xff]+")
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_MOST_LINES, _LONGEST_LINE = 200, 2_000


class DecodedText(NamedTuple):
    """`doubtful` are the words of `text` that may have been written in another `page`."""

    text: str
    page: str
    doubtful: list[str]


def decode_legacy(data: bytes) -> DecodedText:
    """In the page that gives whole words, the most units (µA, V², √Hz) and the likeliest names."""
    lines = (line.translate(_ZEROS) for line in data.splitlines() if not line.isascii())
    unusual = list(dict.fromkeys(lines))
    page = _likeliest_page(b"\n".join(line[:_LONGEST_LINE] for line in unusual[:_MOST_LINES]))
    return DecodedText(_decoded(data, page), page, _doubtful(b"\n".join(unusual), page))


def chance_utf8(text: str) -> list[str]:
    """Words that no one would write, and that are Chinese or Korean as bytes: Ҷΰ for 叶伟."""
    if text.isascii():
        return []
    words = [word for word in set(_TWO_BYTE_WORD.findall(text)) if _is_unheard_of(word)]
    return sorted(words) if words and _merit(text.encode(), "gbk")[0] else []


def _is_unheard_of(word: str) -> bool:
    if _FORMULA.fullmatch(word):
        return False
    if len(word) == 1:
        return not any(word.encode(page, "ignore") for page in _PAGES if page not in _EVERYDAY)
    return not _likelihood(word, "utf-8")


def _likeliest_page(sample: bytes) -> str:
    own = locale.getencoding().replace("cp936", "gbk")
    usual = [own, "cp1252"] if own.startswith(("cp", "gbk")) and own != "cp65001" else ["cp1252"]
    mixed = sample.decode("utf-8", "surrogateescape")
    if 2 * len(_STRAY_BYTE.findall(mixed)) < sum(not c.isascii() for c in mixed):
        usual.insert(0, "utf-8")
    merits = {page: _merit(sample, page) for page in (*usual, *_PAGES)}
    # The older Western pages put letters where others have theirs, so only units vouch for them.
    merits |= {page: merit for page in _OLD_WESTERN if (merit := _merit(sample, page))[1]}
    best = [page for page, merit in merits.items() if merit == max(merits.values())]
    words = _foreign_words(_decoded(sample, best[0]))
    is_odd = best[0] == "cp1252" and any(map(_HARDLY_WESTERN.search, words))
    is_usual = best[0] in (*usual, *_OLD_WESTERN) and not is_odd
    return best[0] if is_usual or not words or not best[1:] else _by_language(sample, best)


def _by_language(sample: bytes, pages: list[str]) -> str:
    """Of pages that all give whole words, the one whose languages have those letters most often."""
    import chardet

    names = {_CHARDET_NAMES.get(page, page): page for page in pages if page in _PAGES}
    words = b" ".join(word for word in _BYTE_WORD.findall(sample) if not word.isascii())
    found = chardet.detect(
        words, include_encodings=names, compat_names=False, no_match_encoding=next(iter(names))
    )
    return names.get(str(found["encoding"]), pages[0])


def _merit(sample: bytes, page: str) -> tuple[bool, int, float]:
    text = _decoded(sample, page)
    words = _foreign_words(text)
    share = sum(_likelihood(word, page) for word in words) / len(words) if words else 1.0
    return share == 1, len(_UNIT.findall(text)), share


def _doubtful(data: bytes, page: str) -> list[str]:
    words = dict.fromkeys(_foreign_words(_decoded(data, page)))
    if page not in ("cp1252", "utf-8"):
        return list(words)
    return [word for word in words if not _is_surely_western(word)]


def _is_surely_western(word: str) -> bool:
    # With fewer plain letters it may be a symbol with a Cyrillic or Chinese suffix.
    is_mostly_plain = 2 * sum(map(str.isascii, word)) > len(word)
    return is_mostly_plain and bool(_SURELY_WESTERN.fullmatch(word) and _likelihood(word, "cp1252"))


def _decoded(data: bytes, page: str) -> str:
    if page != "utf-8":
        return data.decode(page, "replace")
    # UTF-8, with a little added by an older program.
    return _STRAY_BYTE.sub(
        lambda match: bytes([ord(match[0]) & 0xFF]).decode("cp1252", "replace"),
        data.decode(page, "surrogateescape"),
    )


def _foreign_words(text: str) -> list[str]:
    words = _WORD.findall(_MARK.sub(" ", _QUOTED.sub(r" \1 ", _UNIT.sub(" ", text))))
    return [word for word in words if not word.isascii()]


def _likelihood(word: str, page: str) -> float:
    """1 if someone could have written it. The wrong page gives Èâàíîâ, Mьller or ŽR“c."""
    foreign = [letter for letter in word if not letter.isascii()]
    if page in _EVERYDAY:
        low, high = _EVERYDAY[page]
        codes = [letter.encode(page, "replace") for letter in foreign]
        common = [low <= int.from_bytes(code) <= high and code[-1] >= low & 0xFF for code in codes]
        return 0.0 if "\ufffd" in word else 0.1 + 0.9 * sum(common) / len(common)
    is_miscased = not word.isupper() and any(c.isupper() and not c.isascii() for c in word[1:])
    if not word.isalpha() or is_miscased or {*"ƒˆ"} & {*word}:  # signs, though filed as letters
        return 0.0
    scripts = {unicodedata.name(letter, "").partition(" ")[0] for letter in word if letter != "µ"}
    if scripts == {"LATIN"}:
        return word in ("à", "å", "è", "é") or 3 * len(foreign) <= 2 * len(word)
    return len(scripts) <= 1
