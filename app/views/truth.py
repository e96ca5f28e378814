"""A result beside the true values of the simulated device."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from app.views.formatting import band_text, number, quantity, signed_db
from app.views.result import ON_CARD, first_law, other_law
from app.views.table import TextTable, tabulate
from extraction.core.result import FitResult


def holds_truth(result: FitResult | None, name: str, truth: Mapping[str, float]) -> bool | None:
    """Whether a parameter's interval holds its true value; None without one or the other."""
    estimate = result.parameters.get(name) if result else None
    if estimate is None or estimate.is_fixed or name not in truth:
        return None
    return estimate.low <= truth[name] <= estimate.high


def truth_remarks(result: FitResult, truth: Mapping[str, float]) -> Iterator[str]:
    verdicts = {name: holds_truth(result, name, truth) for name in truth}
    if outside := [name for name, holds in verdicts.items() if holds is False]:
        yield (
            f"The 95 % interval misses the simulated device's true {' and '.join(outside)}. "
            "Chance alone does that to a parameter in one run of 20."
        )
    elif any(verdicts.values()):
        yield "The 95 % intervals hold the simulated device's true values."


def truth_table(result: FitResult, truth: Mapping[str, float], level: float) -> TextTable:
    """`level` is the true one, at the result's reference current."""

    def row(name: str, found: float, true: float) -> dict[str, str]:
        percent = f"{100 * (found / true - 1):+.1f} %" if true else ""
        return {
            "Simulated device": name,
            other_law(result) or first_law(result): number(found),
            "True": number(true),
            "Error": f"{found - true:+.4f}" if name in ("AF", "EF") else percent,
        }

    rows = [row(name, result.parameters[name].value, true) for name, true in truth.items()]
    middle = f"A²/Hz at 1 Hz, {quantity(result.reference_current, 'A')}"
    return tabulate([*rows, row(middle, result.level.value, level)], ("Simulated device",))


def card_power(result: FitResult, index: int) -> float:
    """What the card's KF, AF and EF give over the band at one bias, in A²."""
    card, hertz = result.card, np.geomspace(*result.band, 200)
    assert card.level  # a fit's card has one
    at_1hz = card.level.value * (result.points[index].current / result.reference_current) ** card.af
    return float(at_1hz * np.trapezoid(hertz ** (1 - card.ef), np.log(hertz)))


def die_table(result: FitResult, powers: Mapping[int, float]) -> TextTable:
    """For a die with traps, which has no true KF. `powers` are its own over the band, by bias."""
    first = f"Simulated die, {band_text(result.band)}"
    rows = []
    for index, true in powers.items():
        power = card_power(result, index)
        rows.append(
            {
                first: result.points[index].label,
                f"{ON_CARD} (A rms)": number(math.sqrt(power)),
                "True (A rms)": number(math.sqrt(true)),
                "Error (dB)": signed_db(10 * math.log10(power / true) if true else None),
            }
        )
    return tabulate(rows, (first,))
