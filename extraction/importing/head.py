"""What stands above a table's numbers: notes, and headings on one row or several."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from extraction.core.settings import find_setting
from extraction.importing.cells import Cell, cell_text, is_gap, is_number
from extraction.importing.inline_values import find_inline_values
from extraction.importing.names import parse_name
from extraction.importing.table import Note
from extraction.importing.units import meanings
from extraction.importing.vocabulary import BIAS_KEYS

_COMMENT_MARK = re.compile(r" *(?:#(?!N/A|NV|[A-Z/0]+[!?])|%|!|//|\*|;)[#%!*]* *")
_SPACED_HEADING = re.compile(r"(?:[^\s(\[]|\((?:[^()]|\([^()]*\))*\)|\[[^\]]*\])+")
_UNNAMED = re.compile(r"^Unnamed: \d+\S*$")  # how pandas saves an empty heading again
MOST_HEADING_ROWS = 16


class Row(NamedTuple):
    """`text` is the line as written, where cells are parted by spaces."""

    line: int
    cells: Sequence[Cell]
    text: str | None = None


class Head(NamedTuple):
    headings: list[str]
    notes: list[Note]


def is_comment(cells: Sequence[Cell]) -> bool:
    first = next((cell for cell in cells if cell != ""), "")
    return isinstance(first, str) and bool(_COMMENT_MARK.match(first))


def is_labelled(cells: Sequence[Cell]) -> bool:
    """Whether the row begins with the name of a quantity, as "Ib (µA), 1, 2, 5" does."""
    first = next((cell for cell in cells if cell != ""), "")
    if not isinstance(first, str) or is_number(first):
        return False
    name = parse_name(first)
    if name.is_exact and (name.key != "device" or len([c for c in cells if c != ""]) == 2):
        return not find_inline_values(first)[0] or len(cells) < 3
    return first.rstrip().endswith((":", "=")) or find_setting(first) is not None


def read_head(
    rows: Sequence[Row], width: int, separator: str, needs_known_names: bool = False
) -> Head:
    """`width` is that of the data below, or 0 if there is none."""
    grid = [_cells(row, width) for row in rows]
    at = _name_row(rows, grid, width, needs_known_names) if width else None
    if at is None:
        return Head([], _notes(rows, separator))
    headings = grid[at] + [""] * (min(width, max(map(len, grid[at:]))) - len(grid[at]))
    headings = _with_corner_spread(headings)
    others = []
    for index, (row, cells) in enumerate(zip(rows, grid, strict=True)):
        if index == at:
            continue
        near = abs(index - at) <= MOST_HEADING_ROWS
        near &= not any(
            _names_values(*rows[i : i + 2]) for i in (index - 1, index) if 0 <= i < at - 1
        )
        cells = _with_label_apart(cells, width)
        parts = _heading_parts(cells, is_comment(row.cells), index > at) if near else None
        if parts is None:
            others.append(row)
            continue
        parts += [parts[-1] if index < at and not is_labelled(cells) else ""] * len(headings)
        headings = [_joined(*pair) for pair in zip(headings, parts, strict=False)]
    return Head(headings, _notes(others, separator))


def _with_corner_spread(headings: list[str]) -> list[str]:
    """A corner cell such as "f (Hz) \\ Id (µA)" names the numbers beside it too."""
    down, _, across = headings[0].partition("\\")
    if parse_name(across).is_exact and all(map(is_number, headings[1:])):
        return [down.strip(), *(f"{across.strip()}={value}" for value in headings[1:])]
    return headings


def _with_label_apart(cells: list[str], width: int) -> list[str]:
    """ "Ib: 1u, 2u, 5u" has a value for each column after the first."""
    listed = re.fullmatch(r"([^:=]+)[:=]\s*(\S+)", cells[0]) if cells else None
    filled = [cell for cell in cells[1:] if cell]
    if listed and len(filled) + 2 == width > 3 and all(map(is_number, (listed[2], *filled))):
        key = parse_name(listed[1]).key
        return [listed[1], listed[2], *filled] if key in BIAS_KEYS else cells
    return cells


def _names_values(names: Row, values: Row) -> bool:
    """Whether two rows are a table of one row: "Vg (V), Id (A)" above "0.6, 1e-6"."""
    keys = [cell_text(cell) for cell in names.cells if cell != ""]
    given = [cell for cell in values.cells if cell != ""]
    if not 1 < len(keys) == len(given) or any(map(is_number, keys)) or is_labelled(given):
        return False
    known = [parse_name(key).key for key in keys if parse_name(key).is_exact]
    return len(set(known) - {"noise"}) == len(known) > 1 and any(map(is_number, given))


def _notes(rows: Sequence[Row], separator: str) -> list[Note]:
    notes = []
    rest = list(reversed(rows))
    while rest:
        row = rest.pop()
        if rest and _names_values(row, rest[-1]):
            values = rest.pop()
            pairs = zip(map(cell_text, row.cells), map(cell_text, values.cells), strict=False)
            notes += [Note(values.line, f"{key}: {value}") for key, value in pairs if key]
        else:
            notes.append(_note(row, separator))
    return notes


def _cells(row: Row, width: int) -> list[str]:
    """A row's cells as text, without the comment mark that numpy and MATLAB put before them."""
    if row.text is not None:
        return _spaced_cells(_uncommented(row.text), width)
    cells = [_UNNAMED.sub("", cell_text(cell)) for cell in row.cells]
    if (
        len(cells) == 1 < width
        and len(spaced := _spaced_cells(_uncommented(cells[0]), width)) == width
    ):
        return spaced if all(parse_name(cell).is_exact for cell in spaced) else cells
    return [cell.strip('"') for cell in (*map(_uncommented, cells[:1]), *cells[1:])]


def _uncommented(text: str) -> str:
    mark = _COMMENT_MARK.match(text)
    text = text[mark.end() :] if mark else text
    return re.sub(r"(?i)^\s*columns?\s*:\s*", "", text).strip()


def _spaced_cells(text: str, width: int) -> list[str]:
    """Headings may hold spaces themselves, so take the split that gives one for each column."""
    text = text[:100_000]
    words = _SPACED_HEADING.findall(re.sub(r" ?([=@]) ?", r"\1", text))
    joined: list[str] = []
    for word in words:
        if joined and (word[0] in "([" or meanings(word)):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    splits = (re.findall(r'"([^"]*)"', text), re.split(r"\s{2,}|\t", text), text.split(","))
    for cells in (*splits, joined, words):
        if len(cells) == width:
            return [cell.strip() for cell in cells]
    return [word.strip('"') for word in joined]


def _name_row(
    rows: Sequence[Row], grid: list[list[str]], width: int, needs_known_names: bool
) -> int | None:
    """The row that names the most quantities; failing that, the last that could be names."""
    scores = {}
    for index in range(max(0, len(rows) - MOST_HEADING_ROWS), len(rows)):
        cells = grid[index]
        filled = [cell for cell in cells if cell]
        commented = is_comment(rows[index].cells)
        if not filled or re.match(r"[^:=(\[]*(:\s|[:=]$)", filled[0]):
            continue
        if commented and width == 1 and "=" in filled[0] and index < len(rows) - 1:
            continue
        if (commented or rows[index].text is not None) and len(cells) < width - (not commented):
            continue
        keys = [parse_name(cell).key for cell in filled]
        has_axis = "frequency" in keys or "time" in keys
        if len(filled) == 1 < width and not (has_axis and index == len(rows) - 1):
            continue
        if len(filled) == 2 < width and is_number(filled[1]) and is_labelled(filled):
            continue
        known = sum(key is not None for key in keys)
        if len(filled) == 2 and keys[1] is None and any(map(_is_dc_heading, grid[index + 1 :])):
            continue  # "Time,10 s" is a setting
        if has_axis or known >= min(2, width):
            if not commented or len(cells) == width or rows[index].text is None:
                scores[index] = (has_axis, not _is_units_row(cells), not commented, known)
        elif not (needs_known_names or commented or _is_key_and_value(filled)):
            scores[index] = (False, not _is_units_row(cells), False, 0)
    return max(reversed(scores), key=lambda index: scores[index]) if scores else None


def _is_dc_heading(cells: list[str]) -> bool:
    names = [parse_name(cell) for cell in cells if not meanings(cell)]
    return sum(name.is_exact and name.key in BIAS_KEYS for name in names) > 1


def _is_key_and_value(filled: list[str]) -> bool:
    is_word = is_labelled(filled) and parse_name(filled[0]).key not in BIAS_KEYS
    return len(filled) <= 3 and (is_word or any(map(is_number, filled[1:2])))


def _is_units_row(cells: list[str]) -> bool:
    return all(is_gap(cell.strip("[]()")) or meanings(cell) for cell in cells)


def _heading_parts(cells: list[str], commented: bool, is_below: bool) -> list[str] | None:
    """What a further row adds to each heading; None if the row is a note instead."""
    filled = [cell for cell in cells if cell]
    if not filled:
        return None
    if is_labelled(cells) and len(filled) > 2 - is_below and _are_values(filled[0], filled[1:]):
        values = [
            cell if is_number(cell) else "?" * (cell not in ("", filled[0])) for cell in cells
        ]
        return [value and f"{filled[0].rstrip(':= ')}={value}" for value in values]
    units = [re.sub(r"(?i)^units?\s*[:=]\s*", "", cells[0]), *cells[1:]]
    if len(filled) > 1 and _is_units_row(units):
        return ["" if is_gap(cell.strip("[]()")) else cell for cell in units]
    if is_below and (_is_units_row(cells) or not (commented or ":" in filled[0])):
        return ["" if is_gap(cell.strip("[]()")) else cell for cell in cells]
    stated = Counter(key for cell in filled for key in {s.key for s in find_inline_values(cell)[0]})
    repeats_a_quantity = any(count > 1 for count in stated.values()) and not is_number(filled[-1])
    names_the_noise = not cells[0] and all(parse_name(cell).key == "noise" for cell in filled)
    if commented or not (repeats_a_quantity or names_the_noise):
        return None
    for index in range(1, len(cells)):  # a merged cell has its text in the first column only
        cells[index] = cells[index] or cells[index - 1]
    return cells


def _are_values(label: str, cells: list[str]) -> bool:
    """In a row of biases, a few may be unreadable, as "n/a" or "overflow" are."""
    words = [cell for cell in cells if not is_number(cell)]
    are_spoilt = all(is_gap(word) or (len(word) > 4 and not parse_name(word).key) for word in words)
    is_bias = parse_name(label).key in BIAS_KEYS and is_number(cells[0])
    return not words or (is_bias and are_spoilt and 2 * len(words) < len(cells))


def _joined(heading: str, part: str) -> str:
    if not heading or not part:
        return heading or part
    if meanings(part):
        is_known = parse_name(find_inline_values(heading)[1]).unit in meanings(part)
        return heading if is_known else f"{heading} ({part.strip('()[]')})"
    if parse_name(part).key == "noise" and parse_name(heading).key is None:
        return f"{part} @ {heading}"
    return f"{heading} @ {part}"


def _note(row: Row, separator: str) -> Note:
    """A row as one line of text. A spreadsheet may have split it into cells, or padded it."""
    if row.text is not None:
        return Note(row.line, _uncommented(row.text))
    written = [cell if isinstance(cell, str) else cell_text(cell) for cell in row.cells]
    cells = [cell for cell in written if cell.strip()]
    is_indexed = len(cells) > 2 and cells[0].isdigit() and is_labelled(cells[1:])
    if is_indexed or (cells and not _uncommented(cells[0])):
        cells = cells[1:]
    if not cells:
        return Note(row.line, "")
    first = _uncommented(cells[0])
    lists_units = all(
        parse_name(cell).is_exact and parse_name(cell).unit for cell in [first, *cells[1:]]
    )
    if len(cells) == 1 or lists_units or re.search(r"[:=]\s*\S", first):
        return Note(row.line, _uncommented(separator.join(cells)))
    if len(cells) > 3 and all(parse_name(cell).is_exact for cell in [first, *cells[2::2]]):
        pairs = zip([first, *cells[2::2]], cells[1::2], strict=False)
        return Note(row.line, "; ".join(f"{key.rstrip(':= ')} = {value}" for key, value in pairs))
    value = list(map(str.strip, cells[1:]))
    if is_number(value[0]):  # its unit may follow, and then a remark
        value = list(
            takewhile(lambda cell: len(cell) < 5 or is_number(cell) or meanings(cell), value)
        )
    return Note(row.line, f"{first.rstrip(':= ')}: {' '.join(value)}")
