"""Signs that the device or the filter is not what the plan and the bench file say."""

from collections.abc import Iterable

import numpy as np

from extraction.constants import BOLTZMANN, ELECTRON_CHARGE
from extraction.errors import Notice
from extraction.quantities import format_quantity
from extraction.sweep import Bias, Point
from instruments.budget import rough_shape
from instruments.sequence.dc import DcResult

_MOST_IDEALITY = 2.0
_RESISTOR_EXCESS = 0.02
# Well above what the SMU's noise drives into the filter's capacitor.
_LEAST_GATE_CURRENT = 200e-9
_GATE_SHARE = 1e-3


def base_resistor_notice(biases: Iterable[Bias], resistance: float, kelvin: float) -> Notice | None:
    """Only the sum of r_be and the resistor is measured. At the top bias, r_be is the least."""
    top = max(biases, key=lambda bias: abs(bias.ib or 0.0), default=Bias())
    if not (top.ib and top.rbe):
        return None
    junction = BOLTZMANN * kelvin / ELECTRON_CHARGE / abs(top.ib)
    if top.rbe - _MOST_IDEALITY * junction < _RESISTOR_EXCESS * resistance:
        return None
    likely = resistance + top.rbe - junction
    return Notice(
        "filter_resistor",
        f"r_be is {format_quantity(top.rbe, 'Ω')} at {format_quantity(abs(top.ib), 'A')}, where "
        f"a junction has {format_quantity(junction, 'Ω')}. Unless the rest is the device's β·RE, "
        f"the filter's resistor is about {format_quantity(likely, 'Ω', 2)}, not "
        f"{format_quantity(resistance, 'Ω')}, and KF is {(likely / resistance) ** 2:.2f} times "
        "too high. Measure the resistor, and put it in the bench file.",
    )


def gate_current_notice(results: Iterable[DcResult]) -> Notice | None:
    """Through the filter's 330 kΩ, a base takes too little to pass for a shorted gate."""
    for state, drain in (result.samples[0] for result in results):
        if state.amps > max(_LEAST_GATE_CURRENT, _GATE_SHARE * drain):
            return Notice(
                "gate_current",
                f"The gate takes {format_quantity(state.amps, 'A')} at an Id of "
                f"{format_quantity(drain, 'A')}. Check that the device is a MOSFET, and undamaged: "
                "the noise of that current would pass for the channel's.",
            )
    return None


def gate_resistor_notice(point: Point, resistance: float, kelvin: float) -> Notice | None:
    """A gate draws no current, so a wrong switch shows only as that resistor's thermal noise."""
    gm, shape, widest = point.bias.gm or 0.0, rough_shape(point.spectra), point.spectra[0]
    floor = 0.0 if widest.background is None else float(np.median(widest.background))
    expected = 4 * BOLTZMANN * kelvin * resistance * gm**2
    shows = shape.white > shape.flicker(widest.frequency[-1]) / 4 and gm * resistance > 10
    if not (shows and expected > floor and 0.6 < (shape.white - floor) / expected < 1.6):
        return None
    return Notice(
        "filter_switch",
        f"The white noise is that of {format_quantity(resistance, 'Ω')} at the gate, and hides "
        "some of the 1/f noise. Check that the filter's switch is set for a MOSFET.",
    )
