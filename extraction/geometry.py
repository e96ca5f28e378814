"""A MOSFET's size as the simulators compute it."""

from collections.abc import Mapping

from extraction.constants import OXIDE_PERMITTIVITY
from extraction.errors import InputError
from extraction.setting import Setting

GEOMETRY_SETTINGS = (
    Setting("W", "m", "drawn channel width", 1e-9, 0.1, ("width",)),
    Setting("L", "m", "drawn channel length", 1e-9, 5e-3, ("length",)),
    Setting("TOX", "m", "gate oxide thickness", 1e-10, 1e-5, ("TOXE",)),
    Setting("LINT", "m", "length offset per side", -1e-4, 1e-4, ("LD",)),
    Setting("multiplicity", "", "devices in parallel", 1e-3, 1e9, ("m", "mult")),
)


def oxide_capacitance(settings: Mapping[str, float]) -> float:
    """Cox in F/m²."""
    return OXIDE_PERMITTIVITY / settings["TOX"]


def effective_length(settings: Mapping[str, float]) -> float:
    length = settings["L"] - 2 * settings.get("LINT", 0.0)
    if length <= 0:
        raise InputError(f"L - 2·LINT is {length:g} m. Check L and LINT.")
    return length
