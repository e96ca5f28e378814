"""How much of a model's own noise gets past the resistances in series with it."""

from collections.abc import Mapping

from extraction.constants import BOLTZMANN, ELECTRON_CHARGE
from extraction.sweep import Bias, Device

SPICE_TEMPERATURE = 300.15


def thermal_volts(settings: Mapping[str, float]) -> float:
    return BOLTZMANN * settings.get("temperature", SPICE_TEMPERATURE) / ELECTRON_CHARGE


def series_share(device: Device, bias: Bias, settings: Mapping[str, float]) -> float:
    """The density at the terminals over that of the source that KF describes.

    `bias` holds the terminals' gm and gds, which the resistances have already lowered. The body
    effect's part is not known from them and is left out.
    """
    count = settings.get("multiplicity", 1.0)
    source, drain = (settings.get(key, 0.0) / count for key in ("model_rs", "model_rd"))
    if device is Device.DIODE:
        per_efold = settings.get("model_n", 1.0) * thermal_volts(settings)
        return 1 / (1 + abs(bias.id or 0.0) * source / per_efold) ** 2
    lost = abs(bias.gm or 0.0) * source + abs(bias.gds or 0.0) * (source + drain)
    # No device loses it all; a card that says so does not describe this one, as verify shows.
    return (1 - min(lost, 0.9)) ** 2
