"""Whatever is done to a file, it gives a sweep or one of our own short errors."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from extraction.core.errors import InputError
from extraction.formats.read import read_sweep
from extraction.importing.mapping import load_mapping
from tests.extraction.formats.truth import FREQUENCY, LONG_NPN, NPN

SAMPLES = ["npn.csv", "npn_german.csv", "nmos_wide.txt", "npn.mdm", "nmos.xlsx", "scope.csv"]
SPLINTERS = [
    b"",
    b",",
    b";",
    b"\t",
    b"\n",
    b'"',
    b"#",
    b" ",
    b"-",
    b".",
    b"e",
    b"0",
    b"e999",
    b"\0",
    b"\xff",
    b"nan",
    b"inf",
    b"=",
    b":",
    b"(",
    b"\\",
    b"9" * 30,
    "µ²".encode(),
]


def mangled(data, chance):
    """Cuts, splinters and moved pieces, more often near the top, where the headings are."""
    for _ in range(chance.randint(1, 4)):
        at = int(len(data) * chance.random() ** 4)
        end = at + chance.choice([0, 1, 1, 2, 9, 60, len(data)])
        source = chance.randrange(len(data) + 1)
        piece = chance.choice([*SPLINTERS, chance.randbytes(2), data[source : source + 40]])
        data = data[:at] + piece + data[end:]
    return data


def check_mangling(original, folder, seeds, **options):
    path, refused = folder / original.name, 0
    for seed in seeds:
        path.write_bytes(mangled(original.read_bytes(), random.Random(seed)))
        try:
            sweep = read_sweep(path, **options)
        except InputError as error:
            refused += 1
            assert path.name in str(error), seed
            assert len(str(error).replace(str(path), "")) < 700, seed
        else:
            assert all(np.isfinite(s.density).all() for p in sweep.points for s in p.spectra), seed
    assert refused


@pytest.mark.parametrize("name", SAMPLES)
def test_mangled_files(fixtures, tmp_path, name):
    check_mangling(fixtures / "files" / name, tmp_path, range(40))


def test_mangled_arrays(fixtures, tmp_path):
    given = {"Id": "1u", "sensitivity": "2u", "sample_rate": "5k"}
    check_mangling(
        fixtures / "files" / "scope.npy", tmp_path, range(40), device="nmos", settings=given
    )


def test_mangled_sdf(shared, tmp_path):
    original, given = shared / "real/hp35670a/SDF3KHZ.DAT", {"Id": "1u", "sensitivity": "2u"}
    check_mangling(original, tmp_path, range(80), device="nmos", settings=given)


@settings(max_examples=100)
@given(length=st.integers(LONG_NPN.index("\n75"), len(LONG_NPN)))
def test_what_is_read_of_a_cut_file_is_true(tmp_path_factory, length):
    path = tmp_path_factory.getbasetemp() / "cut.csv"
    path.write_text(LONG_NPN[:length])
    try:
        points = read_sweep(path, device="npn").points
    except InputError:
        return
    for point, (bias, density) in zip(points, NPN, strict=False):
        (spectrum,) = point.spectra
        assert (point.bias.ib, point.bias.ic) == (bias["ib"], bias["ic"])
        assert spectrum.frequency.tolist() == FREQUENCY[: spectrum.frequency.size].tolist()
        assert spectrum.density.tolist() == density[: spectrum.frequency.size].tolist()


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
def test_mangled_mappings(fixtures, tmp_path):
    original, refusals = (fixtures / "files" / "mapping_v1.toml").read_bytes(), []
    for seed in range(60):
        (tmp_path / "m.toml").write_bytes(mangled(original, random.Random(seed)))
        try:
            load_mapping(tmp_path / "m.toml")
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert all("m.toml" in words for words in refusals)
