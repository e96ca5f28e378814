import pytest
from hypothesis import given
from hypothesis import strategies as st

from extraction import InputError
from extraction.quantities import format_number, format_quantity, parse_number
from extraction.settings import read_settings


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("330k", "", 330e3),
        ("7.5n", "", 7.5e-9),
        ("1MEG", "", 1e6),
        ("−2e-3", "", -2e-3),
        ("4.7 µA", "A", 4.7e-6),
        ("1 MΩ", "Ω", 1e6),
        ("330kohm", "Ω", 330e3),
        ("0.28um", "m", 0.28e-6),
        ("1m", "m", 1e-3),
    ],
)
def test_numbers_as_engineers_type_them(text, unit, value):
    assert parse_number(text, "X", unit) == value


@pytest.mark.parametrize(
    ("text", "unit"),
    [("", ""), ("1M", ""), ("nan", ""), ("1e999", ""), ("1,5", ""), ("2V", "A"), ("1e-6m", "m")],
)
def test_what_is_unclear_is_refused_by_name(text, unit):
    with pytest.raises(InputError, match=r"^X: "):
        parse_number(text, "X", unit)


@given(st.floats(1e-30, 1e30), st.sampled_from([1, -1]))
def test_a_written_number_reads_back(size, sign):
    assert parse_number(format_number(sign * size), "X") / size == pytest.approx(sign, rel=1e-11)


def test_rounding_carries_into_the_prefix():
    assert format_quantity(999.9e-6, "A") == "1 mA"


@pytest.mark.parametrize(
    ("given", "said"),
    [({"temperature": "27C"}, False), ({"T_K": 300.15}, False), ({"temp": "27"}, True)],
)
def test_a_temperature_with_no_unit_is_never_read_silently(given, said):
    values, notices = read_settings(given)
    assert values == {"temperature": pytest.approx(300.15)}
    assert bool(notices) == said


def test_a_misspelt_setting_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean source_resistance"):
        read_settings({"source_resistence": "330k"})
