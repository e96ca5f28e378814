"""Text files in whatever encoding an editor, a spreadsheet or an instrument chose."""

import codecs
import io
import re
import stat
from pathlib import Path

from extraction.core.code_pages import DecodedText, chance_utf8, decode_legacy
from extraction.core.disk import patiently
from extraction.core.errors import InputError, Notice
from extraction.core.guard import note_input, tell_user
from extraction.core.remedies import Remedy, advise

MAX_FILE_BYTES = 512 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODING = re.compile(rb"#[ *-]*(?:en)?coding *[:=] *([\w-]+)")
_COMMENT = re.compile(r"""("[^"\n]*"|'[^'\n]*')|#.*""")
_SAMPLE = 1 << 16


def read_bytes(path: Path | str, limit: int = MAX_FILE_BYTES, *, kind: str = "") -> bytes:
    """The guard learns of every input here. `kind` names a document that may be saved again."""
    try:
        status = patiently(Path(path).stat)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the name.") from None
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{path} is a folder. Give a file.")
    if status.st_size > limit:  # refused before any reading
        raise InputError(
            f"{path} is {status.st_size / 2**20:,.0f} MB, over the limit of "
            f"{limit / 2**20:,.0f} MB. Check the name, or split the file."
        )
    note_input(path, kind)

    def read() -> bytes:
        with Path(path).open("rb") as file:
            # A pipe has no size to check beforehand.
            return file.read() if Path(path).is_file() else file.read(limit + 1)

    try:
        data = patiently(read)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    if len(data) > limit:
        raise InputError(f"{path} is over the limit of {limit / 2**20:,.0f} MB.")
    return data


def read_text(path: Path | str, encoding: str | None = None, *, kind: str = "") -> str:
    """The file's text, with "\\n" line ends and no byte-order mark."""
    return decode(read_bytes(path, kind=kind), str(path), encoding)


def decode(
    data: bytes, name: str, encoding: str | None = None, notices: list[Notice] | None = None
) -> str:
    """A doubt about the code page is added to `notices`."""
    text, page, doubtful = _decode(data, name, encoding)
    if doubtful and notices is not None:
        remedy = Remedy("If that is garbled, give the code page", "encoding")
        notices.append(Notice("encoding_assumed", advise(_doubt(name, page, doubtful), remedy)))
    return text


def _decode(data: bytes, name: str, encoding: str | None = None) -> DecodedText:
    chosen = encoding or wide_encoding(data)
    try:
        text, page, doubtful = (data.decode(chosen), chosen, []) if chosen else _decode_narrow(data)
    except LookupError:
        shown = repr(encoding) if encoding else f"on the first line of {name}"
        raise InputError(f"Unknown encoding {shown}. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        page = chosen or getattr(error, "encoding", "")
        raise InputError(f"{name} is not whole {page} text. Save it again as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{name} is not a text file. Save it as text, in UTF-8.")
    if "\r" in text:
        # Python's csv module on Windows ends lines with two returns.
        is_doubled = "\r\r\n" in text[:_SAMPLE]
        text = text.replace("\r\r\n", "\n") if is_doubled else text
        text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    return DecodedText(text, page, doubtful)


def escaped(text: str, unsafe: str) -> str:
    """`text` with each character that matches the pattern `unsafe` written like \\u00b5."""
    return re.sub(rf"{unsafe}|\\(?=u)", lambda match: f"\\u{min(ord(match[0]), 0xFFFD):04x}", text)


def unescaped(text: str) -> str:
    return re.sub(r"\\u(?!d[89a-f])([0-9a-f]{4})", lambda match: chr(int(match[1], 16)), text)


def wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:512]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_narrow(data: bytes) -> DecodedText:
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError:
        data, whole = data.removeprefix(codecs.BOM_UTF8), None
    else:
        whole = DecodedText(text, "utf-8", chance_utf8(text[:_SAMPLE]))
        if not whole.doubtful:
            return whole
    if declared := _CODING.match(data):
        return DecodedText(data.decode(page := declared[1].decode()), page, [])
    return whole or decode_legacy(data)


def read_document(path: Path | str, kind: str) -> str:
    """A plan, a bench file or the like. It always opens, since `off` may depend on it."""
    text, page, doubtful = _decode(read_bytes(path, kind=kind), str(path))
    values = _COMMENT.sub(r"\1", text)
    if words := [word for word in doubtful if word in values]:
        line = values.count("\n", 0, values.index(words[0])) + 1
        tell_user(
            f"{_doubt(f'{path}, line {line}', page, words)} Save the file as UTF-8, or name its "
            f"page on the first line, as in: # coding: {page}",
            UnicodeWarning,
        )
    return text


def _doubt(place: str, page: str, words: list[str]) -> str:
    shown = ", ".join(repr(word[:30]) for word in words[:3])
    verdict = "may not be" if page == "utf-8" else "is not"
    return f"{place} {verdict} UTF-8. It was read as {page}, which gives {shown}."
