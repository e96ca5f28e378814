import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from app.report.drawing import averaged, envelope

FREQUENCY = np.arange(1.0, 5001)


@given(st.integers(0, FREQUENCY.size - 1))
def test_a_thinned_spectrum_keeps_a_spur_of_one_line(line):
    density = 1 / FREQUENCY
    density[line] = 5.0
    frequency, shown = envelope(FREQUENCY, density, 100)
    assert frequency.size <= 200
    assert frequency[shown.argmax()] == FREQUENCY[line]


def test_averaging_in_bands_leaves_a_power_law_on_its_line():
    frequency, shown = averaged(FREQUENCY, 1 / FREQUENCY)
    np.testing.assert_allclose(shown * frequency, 1, rtol=0.01)
