"""What an engineer should know before trusting a fit, in an engineer's words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from statistics import median

import numpy as np

from extraction.core.errors import Notice
from extraction.core.frozen import Floats
from extraction.core.quantities import format_quantity
from extraction.core.remedies import Remedy, advise
from extraction.core.result import FitResult, PointFit
from extraction.core.sweep import Bias, Device
from extraction.fitting.selection import BURIED, BY_USER
from extraction.fitting.shapes import Feature
from extraction.fitting.white import WhiteBudget

_BIAS_FILTER_REACH = 3.0  # Hz
_SAME_SLOPE = 0.005


@dataclass(frozen=True)
class FitEvidence:
    """What the fit learnt that its result does not hold."""

    one_bias: bool
    slope_scatter: float
    roughness: float
    apparent_averages: float | None
    filters: Mapping[Feature, float]
    base_poles: Mapping[int, float]  # by the index of the bias
    budget: WhiteBudget
    white_errors: Mapping[int, float]


def check_fit(result: FitResult, evidence: FitEvidence) -> Iterator[Notice]:
    used = [point for point in result.points if point.used]
    yield from _geometry(result)
    yield from _slope(result, evidence)
    yield from _biases(result, used, evidence)
    yield from _origin(result, used)
    yield from _power_law(result.for_card)
    yield from _regions(result, used)
    yield from _floor(result.for_card, evidence)
    yield from _traps(result, used)
    yield from _spectra(result, evidence)
    yield from _left_out(result)


def _geometry(result: FitResult) -> Iterator[Notice]:
    settings = result.sweep.settings
    if missing := result.model.missing(settings):
        them = "them" if len(missing) > 1 else "it"
        examples = {"W": "10u", "L": "1u", "TOX": "7.5n"}
        wanted = {name: examples.get(name, "…") for name in missing}
        message = advise(
            f"KF needs {' and '.join(missing)}, which the data do not give. AF and EF hold "
            f"without {them}.",
            Remedy(f"Give a base card, or set {them}", "settings", wanted),
        )
        yield Notice("geometry_missing", message)
    elif "L" in result.model.needs and "LINT" not in settings:
        yield Notice(
            "lint_missing",
            "LINT is not given, so Leff is taken as L. KF is right only for a card without LINT.",
        )


def _slope(result: FitResult, evidence: FitEvidence) -> Iterator[Notice]:
    ef = result.parameters["EF"]
    slopes = [point.ef for point in result.points if point.used and point.ef is not None]
    seen = median(slopes) if ef.is_fixed and slopes else ef.value
    counted_in = seen if ef.is_fixed else result.for_card.parameters["EF"].value
    differ = abs(counted_in - seen) > _SAME_SLOPE
    fall = f"The spectra fall as 1/f^{seen:.2f}"
    if differ:
        fall += f" without their bumps, and as 1/f^{counted_in:.2f} with them"
    # Wrong units or drift tilt both laws the same way, whereas traps may tilt only one.
    if max(seen, counted_in) < 0.68:
        yield Notice(
            "slope_suggests_units",
            f"{fall}. A slope near 0.5 is what an amplitude density "
            "(A/√Hz) shows when it is read as a power density (A²/Hz). Check the units.",
        )
    elif min(seen, counted_in) > 1.5 or counted_in > 2:  # no traps tilt a law beyond 2
        yield Notice(
            "slope_suggests_drift",
            f"{fall}. A slope near 2 is not flicker noise: the likely "
            "cause is drift, a bias that had not settled or a bad probe contact, or else a power "
            "density read as an amplitude. Check the contact and the units.",
        )
    if evidence.slope_scatter > 0.05 and slopes:
        around = f"the fixed EF = {ef.value:g}" if ef.is_fixed else "one EF"
        yield Notice(
            "slope_varies",
            f"The slopes of single biases, {min(slopes):.2f} to {max(slopes):.2f}, do not agree "
            f"with {around}. The intervals allow for it.",
        )
    ef = result.for_card.parameters["EF"]
    if result.card.cost_db > 0.5 and not ef.low < 1 < ef.high:
        both = f" with the bumps counted in ({seen:.3f} for the 1/f noise alone)" * differ
        yield Notice(
            "no_frequency_exponent",
            f"EF is {ef.value:.3f}{both}, but {result.model.title} has no frequency exponent. "
            f"The card is refitted with EF = 1 and is off by up to {result.card.cost_db:.1f} dB.",
        )


def _biases(result: FitResult, used: list[PointFit], evidence: FitEvidence) -> Iterator[Notice]:
    currents = [point.current for point in used]
    if evidence.one_bias:
        yield Notice(
            "too_few_biases",
            "One bias gives EF and the level but not AF. AF is held at SPICE's default of 1, so "
            "KF is right at this current only. Measure more biases, or fix AF at a known value.",
        )
    elif not result.parameters["AF"].is_fixed:
        if len(used) < 4:
            yield Notice(
                "too_few_biases",
                f"{len(used)} biases are too few to check the power law, so the interval of AF "
                "may be too narrow. Measure five or more.",
            )
        if max(currents) < 2 * min(currents):
            yield Notice(
                "narrow_bias_range",
                f"The currents span a factor of only {max(currents) / min(currents):.2g}, which "
                "says little about AF. Measure over a decade or more.",
            )


def _origin(result: FitResult, used: list[PointFit]) -> Iterator[Notice]:
    """Signs that the 1/f noise is the amplifier's."""
    af = result.parameters["AF"]
    if not af.is_fixed and af.high < 0.3:
        sign = f"does not grow with the current (AF = {af.value:.2f})"
    elif all(np.all(point.flicker[point.kept] < _floor_of(point)) for point in used):
        sign = "stays below the floor at every bias and frequency"
    else:
        return
    yield Notice(
        "bench_noise_suspected",
        f"The 1/f noise {sign}, so it may be the bench's own. Compare it with the floor at zero "
        "bias, and measure at higher currents or lower frequencies.",
    )


def _power_law(result: FitResult) -> Iterator[Notice]:
    gaps = {
        point.label: 10 * np.log10(point.s_1hz.value / result.regression(point.current)[0])
        for point in result.points
        if point.used and point.s_1hz
    }
    if result.scatter_db > 0.4 and gaps:
        worst = max(gaps, key=lambda label: abs(gaps[label]))
        held = [name for name in ("KF", "AF") if name in result.choices.fixed]
        fixed = f" with {' and '.join(held)} fixed" if held else ""
        yield Notice(
            "power_law_misfit",
            f"One power law{fixed} does not hold across bias: the levels scatter about it by "
            f"{result.scatter_db:.1f} dB, most at {worst} ({gaps[worst]:+.1f} dB). The intervals "
            "allow for it. Consider fitting only the biases that the circuit uses.",
        )


def _regions(result: FitResult, used: list[PointFit]) -> Iterator[Notice]:
    device = result.sweep.device
    if device is Device.DIODE:
        return
    judged = [(point, _is_resistive(point.bias, device)) for point in used]
    resistive = [point.label for point, verdict in judged if verdict]
    if resistive and any(verdict is False for _, verdict in judged):
        low, high = (
            ("Saturated", "forward-active") if device.is_bipolar else ("Linear", "saturated")
        )
        yield Notice(
            "mixed_regions",
            f"{low} and {high} points are mixed, and one KF and AF rarely suit both. "
            f"{low}: {'; '.join(resistive)}. For KF, fit the two groups apart.",
        )


def _is_resistive(bias: Bias, device: Device) -> bool | None:
    """Whether the output voltage is below the knee; None if the data do not say."""
    if device.is_bipolar:
        return None if bias.vce is None else abs(bias.vce) < 0.25
    if bias.vds is None or not bias.id:
        return None
    if bias.gds:
        return abs(bias.gds * bias.vds / bias.id) > 0.5
    # Id/gm is at most the overdrive, even with velocity saturation.
    return abs(bias.id / bias.gm) > abs(bias.vds) if bias.gm else abs(bias.vds) <= 0.15


def _floor(result: FitResult, evidence: FitEvidence) -> Iterator[Notice]:
    sweep, used = result.sweep, [point for point in result.points if point.used]
    low, high = [], []
    for point in used:
        expected = evidence.budget.device[point.index]
        margin = 3 * evidence.white_errors[point.index]
        background = 0.0 if point.background is None else float(point.background.mean())
        ceiling = min(point.white + margin, median(point.referred[point.kept][-9:].tolist()))
        # Where a filter ends the band on the 1/f slope, a white level only shapes its knee.
        shows = (
            Feature.LOW_PASS not in evidence.filters or point.white > point.flicker[point.kept][-1]
        )
        if expected and ceiling + 0.3 * background < expected / 3:
            low.append(ceiling / expected)
        elif expected and shows and point.white - margin > evidence.budget.ceiling[point.index]:
            high.append(point.white / expected)
    is_junction = sweep.device.is_bipolar or sweep.device is Device.DIODE
    kind = "shot noise" if is_junction else "channel noise"
    if 2 * len(low) >= len(used):
        yield Notice(
            "floor_too_low",
            f"The white floor is at most {median(low):.2g} of the {kind} that the currents must "
            "give, which is not physical. Check the units and prefixes, the sensitivity, and "
            "whether the data are already referred to the input.",
        )
    elif 2 * len(high) >= len(used):
        yield Notice(
            "floor_too_high",
            f"The white floor is {median(high):.3g} times the {kind} expected. Check the units "
            "and prefixes, the sensitivity, the terminal, and whether the device oscillates.",
        )


def _floor_of(point: PointFit) -> Floats | float:
    return point.white + (0.0 if point.background is None else point.background[point.kept])


def _traps(result: FitResult, used: list[PointFit]) -> Iterator[Notice]:
    corners = sorted(trap.corner.value for point in used for trap in point.traps)
    if not corners:
        return
    where = format_quantity(corners[0], "Hz")
    if corners[-1] > 1.01 * corners[0]:
        where += f" to {format_quantity(corners[-1], 'Hz')}"
    count = sum(bool(point.traps) for point in used)
    follows = " KB, AB and FB describe it." if "KB" in result.parameters else ""
    follows += " A subcircuit can add it to the model."
    if corners[-1] < _BIAS_FILTER_REACH:
        follows += " So low a corner may also be the SMU's noise, through the bias filter."
    card = (
        "It is kept out of KF, so the card alone reads low near there."
        if result.choices.flicker_only
        else "The card holds its power, spread over the band, and so reads low near the corner."
    )
    yield Notice(
        "trap",
        f"A Lorentzian (a trap) shows at {count} of {len(used)} biases, with its corner at "
        f"{where}. {card}{follows}",
    )
    if corners[0] < result.band[0]:
        message = (
            "The lowest lines rise as 1/f². The likely cause is drift, a bias that had not "
            "settled, a bad probe contact or a slow trap."
        )
        if not result.choices.flicker_only:
            message = advise(
                f"{message} The card counts that part in.",
                Remedy("If it is not the device's, leave it out", "flicker_only"),
            )
        yield Notice("slope_suggests_drift", message)


def _spectra(result: FitResult, evidence: FitEvidence) -> Iterator[Notice]:
    for feature, corner in evidence.filters.items():
        side, key = ("above", "lowpass") if feature is Feature.LOW_PASS else ("below", "highpass")
        if result.band[0] / 5 < corner < result.band[1] * 5:
            yield Notice(
                "roll_off",
                f"The spectra roll off {side} about {format_quantity(corner, 'Hz', 2)}, as behind "
                f"a filter. The fit allows for it, and cuts off what lies {side} that corner. If "
                f"the pole is known, set {key} to correct it.",
            )
    ends = [one.band[0] for one in result.exclusions if one.code == "beyond_floor"]
    if ends and min(ends) < 2 * result.band[1]:  # else a filter has cut the band lower still
        yield Notice(
            "beyond_floor",
            f"The spectra leave their white floor near {format_quantity(min(ends), 'Hz', 2)}. What "
            "lies above is taken for the circuit's roll-off or peaking, and is left out of the fit "
            "and the card.",
        )
    if poles := evidence.base_poles:
        lowest = min(poles, key=poles.__getitem__)
        message = advise(
            "The spectra roll off as the base's capacitance makes them, from about "
            f"{format_quantity(poles[lowest], 'Hz', 2)} at {result.points[lowest].label}. That "
            "pole was fitted and taken out of the data, so it is neither a trap nor in the card.",
            Remedy("To use your model's own pole, give its library", "base_card"),
        )
        yield Notice("base_pole", message)
    if evidence.apparent_averages:
        yield Notice(
            "scatter_exceeds_averages",
            f"The lines scatter as if averaged {evidence.apparent_averages:.2g} times, fewer than "
            "stated. The intervals follow the scatter.",
        )
    if evidence.roughness > 0.08:
        yield Notice(
            "rough_spectra",
            f"The spectra have bumps of about {100 * evidence.roughness:.0f} % that averaging does "
            "not explain, as a few traps give. The card holds their power, and the intervals allow "
            "for them.",
        )


def _left_out(result: FitResult) -> Iterator[Notice]:
    by_reason: dict[str, list[str]] = {}
    for point in result.points:
        if point.reason not in ("", BY_USER):
            by_reason.setdefault(point.reason, []).append(point.label)
    for reason, labels in by_reason.items():
        code = "buried_points" if reason == BURIED else "points_left_out"
        yield Notice(code, f"Left out of the fit: {'; '.join(labels)} ({reason}).")
