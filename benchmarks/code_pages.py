"""How often a name saved in a code page is read rightly, warned of, or garbled with no warning.

The names are Faker's, so run `pip install faker` first.
"""

import argparse
import tempfile
import warnings
from collections import Counter
from pathlib import Path

from faker import Faker

from extraction import read_sweep
from instruments.bench.config import load_bench
from instruments.plan.file import load_plan

FIXTURES = Path(__file__).parent.parent / "fixtures"
LANGUAGES = {
    "German": ("cp1252", "de_DE"),
    "French": ("cp1252", "fr_FR"),
    "Other Western": ("cp1252", "es_ES pt_BR it_IT sv_SE da_DK no_NO fi_FI nl_NL"),
    "Central European": ("cp1250", "cs_CZ pl_PL hu_HU hr_HR sk_SK sl_SI ro_RO"),
    "Cyrillic": ("cp1251", "ru_RU uk_UA bg_BG"),
    "Greek": ("cp1253", "el_GR"),
    "Turkish": ("cp1254", "tr_TR"),
    "Baltic": ("cp1257", "lt_LT lv_LV et_EE"),
    "Simplified Chinese": ("gbk", "zh_CN"),
    "Traditional Chinese": ("cp950", "zh_TW"),
    "Japanese": ("cp932", "ja_JP"),
    "Korean": ("cp949", "ko_KR"),
}


def names(page, locales, count):
    """Whole names beyond ASCII that the page can hold."""
    faker = Faker(locales.split())
    Faker.seed(2)
    while count:
        name = faker.name()
        if not name.isascii() and name.encode(page, "replace").decode(page) == name:
            count -= 1
            yield name


def in_data(path, name, page):
    rows = "".join(f"{f},1e-6,1e-4,{1e-16 / f}\n" for f in range(1, 21))
    path.write_text(f"# operator: {name}\nfrequency_Hz,Ib_A,Ic_A,Sic_A2/Hz\n{rows}", page)
    sweep = read_sweep(path, device="npn")
    return sweep.info["operator"] == name, "encoding_assumed" in {n.code for n in sweep.notices}


def in_document(example, old, load):
    text = (FIXTURES / example).read_text("ascii", "ignore")

    def read(path, name, page):
        path.write_text(text.replace(old, f'name = "{name}"', 1), page)
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            loaded = repr(load(path))
        return repr(name) in loaded, bool(told)

    return read


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", type=int, default=500)
    count = parser.parse_args().names
    readers = [
        in_data,
        in_document("plans/npn.toml", '# name = "q1"', load_plan),
        in_document("bench/v1.toml", 'name = "Probe station 1"', load_bench),
    ]
    print("| Names | Page | Right | Right, warned | Garbled, warned | Garbled silently |")
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for language, (page, locales) in LANGUAGES.items():
            seen = Counter(
                read(Path(folder, "saved.txt"), name, page)
                for name in names(page, locales, count)
                for read in readers
            )
            ends = [(True, False), (True, True), (False, True), (False, False)]
            cells = [f"{100 * seen[end] / seen.total():.1f} %" for end in ends]
            print(f"| {language} | {page} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
