"""Decoding, through which data, plans and bench files all pass."""

import locale
import re

import pytest

from extraction.core.errors import InputError
from extraction.core.text import decode
from instruments.bench.config import load_bench
from instruments.plan.file import load_plan
from tests.extraction.formats.truth import LONG_NMOS, codes

FILES = [("plans/npn.toml", load_plan), ("bench/v1.toml", load_bench)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("name", "load"), FILES)
def test_a_file_saved_by_notepad_loads(fixtures, tmp_path, name, load, encoding):
    text = "# 5 µA, für Zoë\n" + (fixtures / name).read_text("utf-8")
    (tmp_path / "saved.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding, "replace"))
    assert load(tmp_path / "saved.toml") == load(fixtures / name)


def test_a_stray_byte_does_not_spoil_utf_8():
    assert decode("A²/Hz, √Hz, Zo".encode() + b"\xeb", "") == "A²/Hz, √Hz, Zoë"


def test_the_computers_own_code_page_is_tried_first(monkeypatch):
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1251")
    assert decode("Шум, µA".encode("cp1251"), "") == "Шум, µA"
    assert decode("A²/Hz".encode("cp1252"), "") == "A²/Hz"


@pytest.mark.parametrize(
    ("name", "load", "key", "slip"),
    [(*FILES[0], "type", "tipe"), (*FILES[1], "address", "adress")],
)
def test_a_misspelt_key_is_an_error_with_a_suggestion(fixtures, tmp_path, name, load, key, slip):
    text = (fixtures / name).read_text("utf-8").replace(f"\n{key} =", f"\n{slip} =", 1)
    (tmp_path / "saved.toml").write_text(text, "utf-8")
    with pytest.raises(InputError, match=f"Did you mean {key}"):
        load(tmp_path / "saved.toml")


NAMES = [("Иванов", "cp1251"), ("Стенд №2", "cp1251"), ("张三", "gbk"), ("周婷婷", "gbk"),
         ("山田 太郎", "cp932"), ("サトウ", "cp932"), ("ソニー 表", "cp932"),
         ("Dvořák", "cp1250"), ("Wałęsa", "cp1250"), ("Petrović", "cp1250"),
         ("Michał", "cp1250"), ("Νίκος Παππάς", "cp1253"), ("Ayşe Yılmaz", "cp1254"),
         ("김민준", "cp949"), ("陳怡君", "cp950")]  # fmt: skip


@pytest.mark.parametrize(("name", "page"), NAMES)
def test_a_name_in_another_code_page_is_read_and_the_guess_is_told(read, name, page):
    text = f"# operator: {name}\n{LONG_NMOS}"
    sweep = read(text, "nmos", saved_as=page)
    assert (sweep.info["operator"], codes(sweep)) == (name, {"encoding_assumed"})
    assert page in sweep.notices[0].message
    assert not read(text, "nmos", saved_as=page, encoding=page).notices
    assert not read(f"# coding: {page}\n{text}", "nmos", saved_as=page).notices


@pytest.mark.parametrize(
    "name",
    ["Zoë", "Jürgen Groß", "São João", "Søren", "François Muñoz", "“M3” – 25 °C, 10×2 µm²",
     "W×L, ±5 %, 40 Å, 2 µC/cm², 1e15/cm³"],
)  # fmt: skip
def test_western_names_raise_no_doubt(read, name):
    sweep = read(f"# operator: {name}\n{LONG_NMOS}", "nmos", saved_as="cp1252")
    assert (sweep.info["operator"], sweep.notices) == (name, ())


@pytest.mark.parametrize(
    ("name", "page", "shown"),
    [("Přemysl", "cp1250", "Pøemysl"), ("Hélène", "cp1252", "Hélène"), ("Næss", "cp1252", "Næss"),
     ("Ştefan", "cp1250", "Ştefan"), ("Iб", "cp1251", "Iá"), ("叶伟", "gbk", "Ҷΰ")],
)  # fmt: skip
@pytest.mark.parametrize("own", ["UTF-8", "cp1252"])
def test_a_word_that_fits_two_pages_is_shown(monkeypatch, name, page, shown, own):
    monkeypatch.setattr(locale, "getencoding", lambda: own)
    text, notices = f"# Keller, {name}\n", []
    assert shown in decode(text.encode(page), "a.csv", notices=notices)
    assert [f"gives {shown!r}." in notice.message for notice in notices] == [True]
    assert name in decode(f"# coding: {page}\n{text}".encode(page), "a.csv")


def test_a_name_below_many_lines_with_units_is_doubted_too():
    rows = "".join(f"{'x' * n},{n} µA\n" for n in range(300))
    decode(f"{rows}# Přemysl".encode("cp1250"), "a.csv", notices=(notices := []))
    assert "Pøemysl" in notices[0].message


@pytest.mark.parametrize("words", ["Иванов Ёж", "İş", "±Δµ, ϕ, τβ", "叶伟", "ó", "Přemysl"])
def test_utf_8_raises_no_doubt(words):
    assert (decode(words.encode(), "a.csv", notices=(notices := [])), notices) == (words, [])


@pytest.mark.parametrize(("name", "page"), NAMES[::2])
@pytest.mark.parametrize(("example", "load"), FILES)
def test_a_name_in_a_plan_or_bench_file_is_never_guessed_silently(
    fixtures, tmp_path, example, load, name, page
):
    plain = re.sub(r"[^\x00-\x7f]", "", (fixtures / example).read_text("utf-8"))
    text = re.sub(r'(?m)^(?:# )?name = "[^"]*"', f'name = "{name}"', plain, count=1)
    path = tmp_path / "saved.toml"
    path.write_bytes(text.encode(page))
    with pytest.warns(UnicodeWarning, match=rf"line \d+ is not UTF-8.*# coding: {page}"):
        load(path)
    path.write_bytes(f"# coding: {page}\n{text}".encode(page))
    assert name in repr(load(path))
    path.write_bytes(f"# {name}\n{plain}".encode(page))  # a comment does no harm
    assert load(path) == load(fixtures / example)
