"""Which column of a record is the noise, at what rate, and whether it is a record at all."""

import numpy as np
import pytest

from extraction import InputError
from tests.extraction.formats.truth import codes

COUNT = 1024
WHITE, OTHER = np.random.default_rng(8).normal(size=(2, COUNT))
DRAIN = 1e-5 + 1e-8 * WHITE
DENSITY = 2 * 1e-8**2 / 1e3  # one-sided, at 1,000 samples a second
TIMES = np.arange(COUNT) / 1e3


def table(heading, *columns):
    rows = np.column_stack(np.broadcast_arrays(*columns)).tolist()
    return "\n".join([heading, *(",".join(map(repr, row)) for row in rows), ""])


def assert_is_the_drains(sweep):
    (point,) = sweep.points
    assert point.bias.id == pytest.approx(1e-5, rel=1e-3)
    assert point.spectra[0].density.mean() == pytest.approx(DENSITY, rel=0.15, abs=0)
    assert point.spectra[0].frequency[-1] == pytest.approx(400, rel=0.02)


@pytest.mark.parametrize("other", ["Ig (A)", "Is (A)", "GateI", "Ib (A)", "Resistance (Ohm)"])
def test_another_terminals_reading_is_not_the_drains_noise(read, other):
    sweep = read(table(f"Time (s),{other},Id (A)", TIMES, 1e-12 * OTHER, DRAIN), "nmos")
    assert_is_the_drains(sweep)
    assert codes(sweep) == {"column_choice"}


def test_between_a_current_and_a_voltage_the_user_chooses(read):
    text = table("Time (s),Vd (V),Id (A)", TIMES, 1 + 1e-4 * OTHER, DRAIN)
    with pytest.raises(InputError, match="could each be the signal"):
        read(text, "nmos")
    assert_is_the_drains(read(text, "nmos", columns={"noise": "3"}))


@pytest.mark.parametrize(
    "text",
    [
        table("Time (min),Current (A)", TIMES / 60, DRAIN),
        table("Time (s),Frequency (Hz),Id (A)", TIMES, 17, DRAIN),
        table("t (s),Id (A) Vg=0.8V", TIMES, DRAIN),
        table("# fs = 1 kHz\nSample,Id (A)", np.arange(COUNT), DRAIN),
        *(
            table(f"# Sample rate: {rate}\nId (A)", DRAIN)
            for rate in ("1 kS/s", "1kS/s", "0.001 MS/s", "0.001 MSPS", "1e3 samples/s")
        ),
    ],
    ids=range(9),
)
def test_records_as_loggers_write_them(read, text):
    assert_is_the_drains(read(text, "nmos"))


def test_a_rate_in_a_wrong_unit_is_not_read_without_it(read):
    with pytest.raises(InputError, match="give their rate"):
        read(table("# Sample rate: 1 ms\nId (A)", DRAIN), "nmos")


def test_a_spectrum_below_a_sample_rate_is_not_transformed_again(read):
    levels = (1 + 0.1 * np.abs(WHITE)) / np.sqrt(np.arange(1, COUNT + 1))
    with pytest.raises(InputError, match="fall as a spectrum's do"):
        read(table("# fs: 2048\nMagnitude (V)", levels), "nmos", {"Id": "1u", "sens": "1u"})


@pytest.mark.parametrize(
    "spoilt",
    [(TIMES[:50], DRAIN[:50]), (TIMES, 1e-3), (TIMES**2, 2 * DRAIN)],
    ids=["short", "in compliance", "uneven"],
)
def test_one_spoilt_record_stops_no_others(read, spoilt):
    files = {"a.csv": table("t (s),Id (A)", TIMES, DRAIN), "b.csv": table("t (s),Id (A)", *spoilt)}
    sweep = read(files, "nmos")
    assert_is_the_drains(sweep)
    assert codes(sweep) == {"bias_unused"}


def test_a_channels_letter_is_not_its_unit(read):
    text = table("Zeit (s),Kanal A (mV)", TIMES, 10 * WHITE)
    assert_is_the_drains(read(text, "nmos", {"Id": "10u", "sensitivity": "1u"}))
