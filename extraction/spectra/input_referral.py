"""Refer each point's density to its noise source: the base, the drain or the diode."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from extraction.core.constants import thermal_voltage
from extraction.core.errors import InputError, Notice
from extraction.core.quantities import format_quantity
from extraction.core.remedies import Remedy, advise
from extraction.core.sweep import Bias, Device, Sweep, Terminal
from extraction.models.series_resistance import source_share

_DISTINCT_VOLTS = 0.02


@dataclass(frozen=True)
class Referred:
    bias: Bias  # with the small-signal values that had to be estimated
    gain: float  # density as given = density at the source · gain
    problem: str = ""  # why the point cannot be fitted


@dataclass(frozen=True)
class Referral:
    points: tuple[Referred, ...]
    description: str
    notices: tuple[Notice, ...] = ()


def refer(sweep: Sweep, *, dc_beta: bool = False, needs_gm: bool = False) -> Referral:
    """`dc_beta` selects the toolkit's equation 36 as printed."""
    control = Terminal.BASE if sweep.device.is_bipolar else Terminal.GATE
    allowed = None if sweep.device is Device.DIODE else control
    for point in sweep.points:
        if point.terminal not in (Terminal.OUTPUT, allowed):
            raise InputError(
                f"The noise is given at the {point.terminal}, which a {sweep.device} does not "
                "have. Check the device type and the density column."
            )
        if point.bias.current(sweep.device) is None:
            raise InputError(
                f"A bias has no {sweep.device.current_name}, and KF and AF describe noise against "
                f"that current. Add a column {sweep.device.current_name}_A."
            )
    problems = _current_problems(sweep)
    if sweep.device.is_bipolar:
        referral = _refer_bipolar(sweep, problems, dc_beta)
    else:
        referral = _refer_field_effect(sweep, problems, needs_gm)
    if dc_beta and not (
        sweep.device.is_bipolar and any(p.terminal is Terminal.OUTPUT for p in sweep.points)
    ):
        message = "The referral dc-beta was not used: it applies only to noise at a collector."
        return replace(referral, notices=(*referral.notices, Notice("option_unused", message)))
    return referral


def _current_problems(sweep: Sweep) -> list[str]:
    """Currents of the wrong sign mark the instrument's floor; those near them are in it too."""
    bipolar = sweep.device.is_bipolar
    biases = [point.bias for point in sweep.points]
    currents = np.array([bias.ib if bipolar else bias.id for bias in biases], dtype=float)
    if not bipolar:
        currents *= [-1 if (bias.vds or 0) < 0 else 1 for bias in biases]
    forward = currents * np.sign(currents[np.abs(currents).argmax()])
    floor = -3 * min(forward.min(), 0.0)
    if floor > 0.3 * forward.max():  # a sweep of both polarities, not a floor
        forward, floor = np.abs(currents), 0.0
    problem = f"{sweep.device.current_name} is zero or within the DC instrument's floor"
    return ["" if current > floor else problem for current in forward]


def _refer_bipolar(sweep: Sweep, problems: Sequence[str], dc_beta: bool) -> Referral:
    if all(point.terminal is Terminal.BASE for point in sweep.points):
        pairs = zip(sweep.points, problems, strict=True)
        given = (Referred(p.bias, source_share(sweep, p, p.bias), why) for p, why in pairs)
        return Referral(tuple(given), "The densities are given at the base.")
    source = sweep.settings.get("source_resistance")
    points: list[Referred] = []
    origins: dict[str, None] = {}
    is_measured = True
    for index, (point, problem) in enumerate(zip(sweep.points, problems, strict=True)):
        if point.terminal is Terminal.BASE or problem:
            points.append(Referred(point.bias, source_share(sweep, point, point.bias), problem))
        elif dc_beta:
            points.append(Referred(point.bias, _dc_beta(sweep, index) ** 2))
        else:
            beta, beta_origin = _small_signal_beta(sweep, index, problems)
            rbe, rbe_origin = _input_resistance(sweep, index, problems)
            origins.update(dict.fromkeys([beta_origin, rbe_origin] if source else [beta_origin]))
            is_measured &= bool(point.bias.beta_ac and (point.bias.rbe or not source))
            share = source / (source + rbe) if source else 1.0
            path = sweep.simulated.get(point)
            gain = (path and path.gain) or (beta * share) ** 2
            gain *= source_share(sweep, point, point.bias)
            points.append(Referred(replace(point.bias, beta_ac=beta, rbe=rbe), gain))
    if dc_beta:
        return Referral(
            tuple(points), "Referred to the base by the DC β² (equation 36 as printed)."
        )
    formula = "(β_ac·Rs / (Rs + r_be))²" if source else "β_ac²"
    both = is_measured and len(origins) == 2
    grounds = "β_ac and r_be as measured" if both else " and ".join(origins)
    description = f"Referred to the base by {formula}, with {grounds}."
    if is_simulated := any(path.gain for path in sweep.simulated.values()):
        description = "Referred to the base by the base card's model, which has the measured Ic."
    notices = [] if is_measured or is_simulated else [Notice("referral_estimated", description)]
    notices += _source_notices(source, max((p.bias.rbe or 0.0) for p in points))
    return Referral(tuple(points), description, tuple(notices))


def _source_notices(source: float | None, rbe: float) -> list[Notice]:
    if source is None:
        loss = 100 * (1 - (330e3 / (330e3 + rbe)) ** 2)
        message = (
            "The base's source resistance is not given, so it was taken as infinite. If it was "
            f"330 kΩ, the lowest bias reads {loss:.0f} % low."
        )
        remedy = Remedy("Give it", "settings", {"source_resistance": "330k"})
        return [Notice("source_resistance_unknown", advise(message, remedy))]
    if source < 2 * rbe:
        message = (
            f"The source resistance ({format_quantity(source, 'Ω')}) is not far above r_be (up to "
            f"{format_quantity(rbe, 'Ω')}) and shorts much of the base noise. That is corrected "
            "for, but KF then depends on r_be. Measure through a larger resistance."
        )
        return [Notice("source_resistance_low", message)]
    return []


def _dc_beta(sweep: Sweep, index: int) -> float:
    bias = sweep.points[index].bias
    if bias.ic and bias.ib:
        return abs(bias.ic / bias.ib)
    if beta := sweep.settings.get("beta") or bias.beta_ac:
        return abs(beta)
    raise InputError(
        "The noise is given at the collector, but without Ic or β it cannot be referred to the "
        "base. Add a column Ic_A or beta_ac, or set beta."
    )


def _small_signal_beta(sweep: Sweep, index: int, problems: Sequence[str]) -> tuple[float, str]:
    if beta_ac := sweep.points[index].bias.beta_ac:
        return abs(beta_ac), "β_ac as measured"
    beta = _dc_beta(sweep, index)
    exponent = _derivative(sweep, index, problems, "ic", "ib")
    if exponent is not None and 0.2 < exponent < 2.5:
        return beta * exponent, "β_ac estimated as dIc/dIb along the sweep"
    return beta, "the DC β standing in for β_ac"


def _input_resistance(sweep: Sweep, index: int, problems: Sequence[str]) -> tuple[float, str]:
    bias = sweep.points[index].bias
    if bias.rbe:
        return abs(bias.rbe), "r_be as measured"
    current, thermal = abs(bias.ib or 0.0), thermal_voltage(sweep.settings.get("temperature"))
    per_efold = abs(_derivative(sweep, index, problems, "vbe", "ib") or 0.0)
    if 0.9 < per_efold / thermal < 10:
        return per_efold / current, "r_be estimated as dVbe/dIb along the sweep"
    assumed = "" if "temperature" in sweep.settings else " at 27 °C (no temperature is given)"
    return thermal / current, f"r_be estimated as kT/(q·Ib){assumed}"


def _refer_field_effect(sweep: Sweep, problems: Sequence[str], needs_gm: bool) -> Referral:
    points, estimated = [], False
    for index, (point, problem) in enumerate(zip(sweep.points, problems, strict=True)):
        bias, at_gate = point.bias, point.terminal is Terminal.GATE
        current = abs(bias.id or 0.0)
        if bias.gm is None and not problem:
            per_volt = _derivative(sweep, index, problems, "id", "vg")
            bias = replace(bias, gm=current * abs(per_volt)) if per_volt else bias
            estimated |= bias.gm is not None and (at_gate or needs_gm)
        if (at_gate or needs_gm) and not problem:
            problem = _gm_problem(bias, current, sweep.settings)
        gain = 1 / bias.gm**2 if at_gate and bias.gm and not problem else 1.0
        if not needs_gm:  # the terminals' gm has the series resistance in it already
            gain *= source_share(sweep, point, bias)
        points.append(Referred(bias, gain, problem))
    if any(point.terminal is Terminal.GATE for point in sweep.points):
        description = "Referred from the gate to the drain by gm²."
    else:
        description = "The noise needs no referral: it is that of the current on which KF acts."
    message = "gm is not given, so it was estimated as dId/dVg along the sweep."
    notices = (Notice("referral_estimated", message),) if estimated else ()
    return Referral(tuple(points), description, notices)


def _gm_problem(bias: Bias, current: float, settings: Mapping[str, float]) -> str:
    if not bias.gm:
        return "gm is unknown: add a column gm_S"
    if abs(bias.gm) * thermal_voltage(settings.get("temperature")) > 2 * current:
        return "gm/Id is far above q/kT, so the DC data are in the instrument's floor"
    return ""


def _derivative(
    sweep: Sweep, index: int, problems: Sequence[str], of: str, by: str
) -> float | None:
    """d(of)/d(by) over the nearest points at the same output voltage; currents as logarithms."""

    def value(bias: Bias, name: str) -> float:
        number = getattr(bias, name)
        if name.startswith("v"):
            return np.nan if number is None else float(number)
        return float(np.log(abs(number))) if number else np.nan

    here = sweep.points[index].bias
    if np.isnan(value(here, of) + value(here, by)):
        return None
    at = value(here, by)
    pairs = [
        (value(point.bias, by), value(point.bias, of))
        for point, problem in zip(sweep.points, problems, strict=True)
        if not problem and _same_curve(point.bias, here)
    ]
    nearest = [(at, value(here, of))]
    # Points closer than this would turn the rounding of their values into a slope.
    least_step = 0.1 if by.startswith("i") else 0.005
    for x, y in sorted((p for p in pairs if np.isfinite(sum(p))), key=lambda p: abs(p[0] - at)):
        if len(nearest) < 5 and all(abs(x - taken) > least_step for taken, _ in nearest):
            nearest.append((x, y))
    if len(nearest) < 2:
        return None
    return float(CubicSpline(*np.array(sorted(nearest)).T)(at, 1))


def _same_curve(one: Bias, other: Bias) -> bool:
    return all(
        abs((getattr(one, name) or 0.0) - (getattr(other, name) or 0.0)) < _DISTINCT_VOLTS
        for name in ("vce", "vds", "vbs")
    )
