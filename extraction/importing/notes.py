"""What the comments and titles around a table say."""

import re
from collections.abc import Iterable
from contextlib import suppress
from difflib import get_close_matches

from extraction.core.errors import InputError, Notice
from extraction.core.provenance import Basis
from extraction.core.settings import SETTINGS, find_setting, read_settings
from extraction.core.text import unescaped
from extraction.importing.bias_words import (
    OTHER_TERMINAL,
    clauses,
    in_context,
    speaks_of_bias,
    without_limits,
)
from extraction.importing.inline_values import find_inline_values, with_sizes_apart
from extraction.importing.mapping import PLACES, Place
from extraction.importing.metadata import (
    ACQUISITION_KEYS,
    ImportContext,
    Metadata,
    device_named,
    or_given,
)
from extraction.importing.names import TWO_SIDED, Name, parse_name
from extraction.importing.table import Note, Origin, Table
from extraction.importing.units import DENSITIES, find_unit, meanings, plain
from extraction.importing.vocabulary import (
    BIAS_KEYS,
    CURRENTS,
    IDENTITY,
    QUANTITIES,
    SMALL_SIGNAL,
    VAGUE,
    Quantity,
    named_quantity,
    squash,
)

LONGEST_NOTE = 2_000
_KEY_AND_VALUE = re.compile(r"([^:=]{1,60}?)\s*[:=]\s*(.*)", re.DOTALL)
_NEXT_KEY = re.compile(r"(?:[,;]\s*([^\W\d][^,;:=]{0,40}?)|\s([^\W\d][^\s,;:=]{0,40}))\s*(?=[:=])")
_SCOPED = re.compile(r"(point|span)(\d+)\.(.+)", re.IGNORECASE)
_CARRIED = re.compile(r"(flag|notice)\d+", re.IGNORECASE)
_REMARK = re.compile(r"\s+(?:#|//|!|;|\().*|[,;](?:\s*$| [a-z]{2}\D*$)")
_UNIT_IN_REMARK = re.compile(
    r"([^(\[#!;]*?\d)\s*(?:[(\[#!;]|//)\s*(?:in )?([^\s,;)\]]{1,7})(?:[,;)\]]|$)"
)
_TWO_SIDED_PSD = re.compile(
    rf"(?i)(?!.*(?:one|single).sided)(?=.*(?:psd|spectr|densit)).*{TWO_SIDED.pattern}"
)
_UNIT_OF = re.compile(r"(.+?)[ _-]*units?|units? of (.+)", re.IGNORECASE)
_NUMERIC_KEYS = {*BIAS_KEYS, *ACQUISITION_KEYS, *SETTINGS} - {"full_scale"}
# An analyzer's header uses these for other things than the settings that they can stand for.
_TOO_COMMON = ("n", "bandwidth")
_OFTEN_WORDS = ("current", "voltage", "gain", "temperature", "area", "p", "sample_rate",
                "sample_interval", "averages", "overlap")  # fmt: skip
_CHECKED_SPELLINGS = [*SETTINGS, "device", "model", "window", "beta_ac", "sample_rate"]


def noted_metadata(table: Table, context: ImportContext) -> Metadata:
    own, shared = (
        _note_facts(notes, table, context) for notes in (table.notes, table.shared_notes)
    )
    if not any(map(TWO_SIDED.search, table.headings)):
        for note in (note for note in table.notes if _TWO_SIDED_PSD.match(note.text[:200])):
            message = "says two-sided, but the density is doubled only if its heading says so."
            context.notice("setting_unread", f"{table.origin.at(note.line)} {message}")
    restated = {*own.numbers, *own.hints, *own.doubts}.intersection(BIAS_KEYS)
    if restated and not table.origin.sheet:  # an earlier block's currents are not this one's
        for key in (*restated, *CURRENTS, *SMALL_SIGNAL):
            for stated in (shared.numbers, shared.hints, shared.doubts):
                stated.pop(key, None)
    return own.over(shared)


def _note_facts(notes: Iterable[Note], table: Table, context: ImportContext) -> Metadata:
    metadata = Metadata()
    # A line such as "Id unit: mA" must be known before "Id: 0.01", wherever it stands.
    for note in sorted(in_context(notes), key=lambda note: not _gives_a_unit(note.text)):
        origin = Origin(table.origin.path, note.sheet or table.origin.sheet)
        if len(note.text) > LONGEST_NOTE:
            message = f"Only the first {LONGEST_NOTE:,} characters of the line were read."
            context.notice("setting_unread", f"{origin.at(note.line)}: {message}")
        try:
            _read_note(table.with_points(note.text[:LONGEST_NOTE]), metadata, context)
        except InputError as error:
            named = {name.lower() for remedy in error.remedies for name in remedy.names}
            if named.isdisjoint(BIAS_KEYS):
                raise error.at(origin.at(note.line)) from None
            # Above a column of Vg, "Vg: 0 to 1.5 V" only describes it.
            if named.isdisjoint(parse_name(heading).key for heading in table.headings):
                metadata.fault = metadata.fault or error.at(origin.at(note.line))
    return metadata


def _gives_a_unit(text: str) -> bool:
    match = _KEY_AND_VALUE.fullmatch(text[:LONGEST_NOTE])
    return bool(match and _with_unit_given(match[1]))


def hinted_numbers(text: str, context: ImportContext, of_limits: bool = False) -> dict[str, float]:
    """The biases and sizes that free text or a file's name mentions, each with one value."""
    found: dict[str, set[float]] = {}
    chosen = (clause for clause, is_limit in clauses(text) if is_limit == of_limits)
    for statement in find_inline_values("; ".join(chosen))[0]:
        name = statement.name or bare_name(statement.value, context)
        if name and name.key in (*BIAS_KEYS, "W", "L", "TOX", "sample_rate", "sensitivity"):
            with suppress(InputError):  # free text need not be a statement at all
                key, value = context.number(name, statement.value)
                found.setdefault(key, set()).add(value)
    return {key: values.pop() for key, values in found.items() if len(values) == 1}


def bare_name(value: str, context: ImportContext) -> Name | None:
    """What a number without a name gives: "1uA" is some current, unless the user said which."""
    mapping, unit = context.mapping, {"a": "A", "v": "V"}.get(value[-1].lower())
    if mapping.heading_bias:
        quantity = named_quantity(mapping.heading_bias, "heading_bias")
        if unit is None or unit in quantity.units:
            return Name(quantity)
    return Name(QUANTITIES["current" if unit == "A" else "voltage"]) if unit else None


def _is_known(key: str) -> bool:
    return parse_name(key).is_exact or bool(find_setting(key)) or key.lower() == "model"


def _read_note(text: str, metadata: Metadata, context: ImportContext) -> None:
    text = text if text.endswith('"') else with_sizes_apart(text)
    match = _KEY_AND_VALUE.fullmatch(text) or re.fullmatch(r"(\S+)\s+(\S+(?: \S{1,5})?)", text)
    has_mark = ":" in text or "=" in text
    if not match or not (has_mark or _is_known(match[1])):
        _read_title(text, metadata, context)
        return
    key, value = match[1], match[2].strip()
    if len(value) > 1 and value[0] == value[-1] in "\"'":
        read_pair(key, unescaped(value[1:-1].strip()), metadata, context)
        return
    if _is_known(key):
        for following in _NEXT_KEY.finditer(value):
            if _is_known(following[1] or following[2]):
                first = value[: following.start()].strip("\"' ")
                if not read_pair(key, first, metadata, context):
                    _read_title(first, metadata, context)
                _read_note(value[following.start() + 1 :].strip(), metadata, context)
                return
    if not read_pair(key, value, metadata, context, is_firm=has_mark):
        _read_title(text, metadata, context)


def _read_title(text: str, metadata: Metadata, context: ImportContext) -> None:
    metadata.doubts |= hinted_numbers(text, context, of_limits=True)
    rest = find_inline_values(text)[1]
    for key, value in hinted_numbers(text, context).items():
        is_doubtful = key in VAGUE and not speaks_of_bias(rest)
        if not (is_doubtful and OTHER_TERMINAL.match(rest)):
            (metadata.doubts if is_doubtful else metadata.hints)[key] = value
    name = parse_name(rest)
    if name.key == "noise" and name.place and len(name.extra_words) < 3:
        metadata.titled_place = name.place
    for piece in (name, *map(parse_name, re.split("[,;:]", text)[:20])):
        if piece.key and piece.unit:
            is_column = piece.is_exact and piece.key in (*BIAS_KEYS, "frequency", "time")
            if is_column or (piece.key == "noise" and piece.unit.si in DENSITIES):
                metadata.units[piece.key] = piece


def read_pair(
    key: str, value: str, metadata: Metadata, context: ImportContext, is_firm: bool = True
) -> bool:
    """Record one `key: value`. False if it was only kept as text."""
    if not value:
        return True
    if scoped := _SCOPED.fullmatch(key):
        scope = ("span" if scoped[1].lower() == "span" else "bias_point", scoped[2])
        return read_pair(scoped[3], value, metadata.scoped.setdefault(scope, Metadata()), context)
    if carried := _CARRIED.fullmatch(key):
        code, _, message = value.partition(": ")
        if carried[1].lower() == "flag":
            metadata.flags.append(Notice(code, message))
        else:
            context.notice(code, message)
        return True
    if _read_word(key, value, metadata) or _read_number(key, value, metadata, context, is_firm):
        return True
    if is_firm:
        metadata.info[re.sub(r"\s+", "_", plain(key).lower())] = value
    return False


def _read_word(key: str, value: str, metadata: Metadata) -> bool:
    name = parse_name(key)
    known = name.key if name.is_exact else squash(key)
    of_noise = known in ("unit", "units", "yunit", "yunits", "noise")
    quantity = QUANTITIES["noise"] if of_noise else _with_unit_given(key)
    if known in (*IDENTITY, "operator", "window"):
        try:
            metadata.put_label(known, value)
        except InputError:  # a window that we do not know
            return False
    elif known == "device" and (device := device_named(value)):
        metadata.device = device
    elif known == "model":
        metadata.model = value
    elif known in ("noiseat", "noise", "terminal", "referredto") and value.lower() in PLACES:
        metadata.place = Place(value.lower())
    elif quantity and (unit := find_unit(value, quantity.units)):
        metadata.units[quantity.key] = Name(quantity, unit, value)
        metadata.place = (name.place if of_noise else None) or metadata.place
    else:
        return False
    return True


def _with_unit_given(key: str) -> Quantity | None:
    """The quantity whose unit a key such as "frequency unit" gives."""
    match = _UNIT_OF.fullmatch(key)
    subject = match[1] or match[2] if match else ""
    name = parse_name("frequency" if squash(subject) in ("x", "xaxis") else subject)
    return name.quantity if name.is_exact else None


def _read_number(
    key: str, value: str, metadata: Metadata, context: ImportContext, is_firm: bool
) -> bool:
    name, setting = parse_name(key), find_setting(key)
    is_serial = key == "ID" and re.fullmatch(r"\d+[A-Z]?", value)
    if name.key in BIAS_KEYS and (is_serial or not (value := without_limits(value))):
        return False
    if name.is_exact and name.key in _NUMERIC_KEYS:
        final = name.key or ""
    elif setting and key.lower() not in _TOO_COMMON:
        final, name = setting.name, Name()
    else:
        if is_firm:
            _warn_of_near_miss(key, value, context)
        return False
    apart = metadata.units.get(final)
    if apart and name.quantity and not name.unit and value[-1].isdigit():
        value = f"{value} {apart.unit_text}"
    label = name.label or final
    is_overridden = context.overrides(final)
    if is_overridden and final not in BIAS_KEYS:  # a bias still tells one spectrum from another
        return True
    try:
        final, number = _number(name, final, value, context)
    except InputError as error:
        # "length: 800" may be a count of lines, but "L: 800" is a slip.
        is_spelt_out = squash(key) in (squash(final), squash(final + name.unit_text))
        if is_overridden or not is_firm:
            return is_overridden
        if is_spelt_out and final not in _OFTEN_WORDS and key not in ("ID", "IC"):
            raise or_given(error, label) from None
        if final in SETTINGS or (final == "gain" and value[0].isdigit()):
            message = f"The line '{key}: {value}' was not used. {error.statement}"
            context.notice("setting_unread", message)
        return False
    if metadata.numbers.get(final, number) != number and not is_overridden:
        raise or_given(InputError(f"{key} is given twice, with different values. Keep one."), label)
    metadata.put(final, number, Basis.COMMENT)
    return True


def _number(name: Name, key: str, value: str, context: ImportContext) -> tuple[str, float]:
    remarked = _UNIT_IN_REMARK.match(value)
    if remarked and meanings(remarked[2]):
        value = f"{remarked[1]} {remarked[2]}"
    value = _REMARK.sub("", value)
    if name.quantity:
        return context.number(name, value)
    return key, read_settings({key: re.sub(r"(?<=\d),(?=\d(?!\d\d\b))", ".", value)})[0][key]


def _warn_of_near_miss(key: str, value: str, context: ImportContext) -> None:
    name = parse_name(key)
    spellings = {squash(word): word for word in _CHECKED_SPELLINGS}
    word = squash(key)
    near = [] if word in (*spellings, "mode") else get_close_matches(word, spellings, 1, 0.8)
    meant = spellings[near[0]] if near and len(word) > 3 and near[0][0] == word[0] else None
    if not meant and (setting := find_setting(key)) and len(key) > 1:
        meant = setting.name
    if re.search(r"(?i)\Wgain$", key) and value[0].isdigit():  # of a second amplifier
        meant = "sensitivity"
    if not meant and name.key in SETTINGS and len(name.extra_words) == 1:
        meant = name.key
    if meant:
        context.notice(
            "unknown_key",
            f"The key {key!r} is no setting and was kept as text. Did you mean {meant}?",
        )
