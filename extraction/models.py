"""What KF means in each simulator model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from extraction.errors import InputError, suggestion
from extraction.geometry import effective_length, oxide_capacitance
from extraction.sweep import Device


@dataclass(frozen=True)
class FlickerModel:
    """One device's density is KF·I^AF / (divisor·f^EF).

    Where `follows_gm`, gm² stands for I^AF. `divisor` may read only the settings in `needs`
    and optional ones.
    """

    name: str
    title: str
    devices: tuple[Device, ...]
    equation: str
    has_ef: bool
    needs: tuple[str, ...] = ()
    divisor: Callable[[Mapping[str, float]], float] = lambda _: 1.0
    follows_gm: bool = False

    def missing(self, settings: Mapping[str, float]) -> tuple[str, ...]:
        return tuple(name for name in self.needs if name not in settings)


def _cox_leff_squared(settings: Mapping[str, float]) -> float:
    return oxide_capacitance(settings) * effective_length(settings) ** 2


_BIPOLAR = (Device.NPN, Device.PNP)
_MOS = (Device.NMOS, Device.PMOS)
_BSIM = "KF·Id^AF / (Cox·Leff²·f^EF)"
# The first model that serves a device is its default.
MODELS = {
    model.name: model
    for model in (
        FlickerModel("gummel-poon", "Gummel-Poon", _BIPOLAR, "KF·Ib^AF / f", False),
        FlickerModel("vbic", "VBIC", _BIPOLAR, "KFN·Ibe^AFN / f^BFN", True),
        FlickerModel("diode", "Diode", (Device.DIODE,), "KF·Id^AF / f", False),
        FlickerModel("jfet", "JFET", (Device.NJF, Device.PJF), "KF·Id^AF / f", False),
        FlickerModel("bsim3", "BSIM3", _MOS, _BSIM, True, ("L", "TOX"), _cox_leff_squared),
        FlickerModel("bsim4", "BSIM4", _MOS, _BSIM, True, ("L", "TOX"), _cox_leff_squared),
    )
}


def find_model(name: str | None, device: Device, settings: Mapping[str, float]) -> FlickerModel:
    """The model called `name`, or the device's default. `settings` may select its equation."""
    suited = {key: model for key, model in MODELS.items() if device in model.devices}
    if name is None:
        return next(iter(suited.values()))
    if name.lower() not in suited:
        raise InputError(f"There is no model {name!r} for {device}. {suggestion(name, suited)}")
    return suited[name.lower()]
