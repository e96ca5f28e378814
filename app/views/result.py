"""One device's result in tables and sentences."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from app.views.formatting import ABSENT, band_text, counted, interval, listed, number, quantity
from app.views.provenance import provenance_sentences
from app.views.table import Cell, Facts, TextTable, Tiles, tabulate, toned
from extraction.cards.base import BaseCard
from extraction.core.choices import Band
from extraction.core.remedies import Remedy, advise
from extraction.core.result import Estimate, Exclusion, FitResult, ModelFit, PointFit
from extraction.core.sweep import NOT_MEASURED, Sweep
from extraction.models.catalogue import extended_models

NAMES = ("KF", "AF", "EF")
ON_CARD, EF_FREE = "On the card", "With EF free"
_MOST_BANDS = 24
_MEANINGS = {
    "NT": "trap density",
    "SVFB": "flat-band noise at 1 Hz, by Roy-Enz",
    "SVFB_GM": "the same, as S_id / gm²",
    "ALPHA_H": "Hooge parameter",
    "ISPEC": "specific current",
    "N": "slope factor",
    "LAMBDA_C": "velocity saturation",
    "VTO": "threshold voltage",
    "THETA": "fall of the mobility with Vg",
}
_UNITS = {"FB": "Hz"}


def title(result: FitResult) -> str:
    return f"{result.sweep.device}, {result.model.title}: {result.equation}"


def origins(result: FitResult) -> tuple[str, ...]:
    """Such as "simulated"; nothing for measured data."""
    return tuple(origin for origin in NOT_MEASURED if origin == result.sweep.info.get("origin"))


def headline(result: FitResult) -> Tiles:
    """The parameters of the card's equation."""
    if unified := result.unified:
        names = extended_models()[unified.name].card_names
        estimates = {name: unified.parameters.get(name) for name in names}
    else:
        estimates = {name: result.card.estimates.get(name) for name in NAMES}
        estimates[f"Level at {quantity(result.reference_current, 'A')} (A²/Hz)"] = result.card.level
    return [(name, number(found), _interval(result, found)) for name, found in estimates.items()]


def first_law(result: FitResult) -> str:
    """What to call the result's KF, AF and EF. A unified model's card holds others."""
    return "Power law" if result.unified else ON_CARD


def other_law(result: FitResult) -> str:
    """What to call `parameters` beside the card's values; nothing where the two are the same."""
    if result.for_card is not result:
        return "1/f alone"
    return EF_FREE if result.card.cost_db else ""


def parameter_table(result: FitResult) -> TextTable:
    """The card's power law first, then the 1/f fit where it differs, with any trap's law."""
    other = other_law(result)
    first = result.card.estimates if other else result.parameters

    def row(name: str) -> dict[str, str]:
        found, beside = first.get(name), result.parameters.get(name) if other else None
        return {
            "Parameter": name,
            first_law(result): number(found),
            "95 % interval": _interval(result, found) if found or name in NAMES else "",
            other: number(beside),
            "Its interval": interval(beside),
            "Step by step": number(getattr(result.classic, name.lower(), None)),
            "Unit": _UNITS.get(name, ""),
        }

    rows = map(row, dict.fromkeys((*NAMES, *result.parameters)))
    return tabulate(rows, ("Parameter", "95 % interval", "Its interval", "Unit"))


def _interval(result: FitResult, estimate: Estimate | None) -> str:
    missing = result.model.missing(result.sweep.settings)
    return interval(estimate) if estimate else f"needs {', '.join(missing)}"


def model_table(fit: ModelFit) -> TextTable:
    """Of a model that is no power law."""
    heading = ON_CARD if extended_models()[fit.name].card_names else "Value"
    rows = (
        {
            "Parameter": name,
            heading: number(found),
            "95 % interval": interval(found),
            "Unit": fit.units.get(name, ""),
            "Meaning": _MEANINGS.get(name, ""),
        }
        for name, found in fit.parameters.items()
    )
    return tabulate(rows, ("Parameter", "95 % interval", "Unit", "Meaning"))


def other_parameters(result: FitResult) -> Facts:
    """All but KF, AF and EF, for a place too narrow for their tables."""

    def facts(parameters: Mapping[str, Estimate], units: Mapping[str, str]) -> Facts:
        return [
            (name, " ".join(filter(None, (number(found), units.get(name), f"({interval(found)})"))))
            for name, found in parameters.items()
        ]

    trap = facts({name: e for name, e in result.parameters.items() if name not in NAMES}, _UNITS)
    fit = result.physical
    return [*trap, ("Model", fit.name), *facts(fit.parameters, fit.units)] if fit else trap


def remarks(result: FitResult) -> Iterator[str]:
    """What the card's power law rests on."""
    causes = "averaging and the bumps explain" if result.whole else "averaging explains"
    result, level = result.for_card, result.card.level
    if result.unified:
        yield f"KF and AF are those of {result.model.equation}, which the card does not use."
    used = sum(point.used for point in result.points)
    biases = counted(len(result.points), "bias", "biases")
    fitted = f"The fit uses {used} of {biases}, from {band_text(result.band)}."
    if round(result.scatter_db, 2):
        fitted += (
            f" They scatter about the fitted law by {result.scatter_db:.2f} dB RMS more than "
            f"{causes}. The intervals allow for that."
        )
    elif used > 2:
        fitted += f" {causes.capitalize()} all their scatter about the fitted law."
    yield fitted
    yield (
        f"At {result.sweep.device.current_name} = {quantity(result.reference_current, 'A')} the "
        f"level is {number(level)} A²/Hz ({interval(level)}). The level is the "
        "flicker noise at 1 Hz, and is best known there, in the middle of the biases."
    )
    if result.kf_af_correlation is not None:
        yield (
            "KF extrapolates that level to 1 A, so it moves with AF (correlation "
            f"{result.kf_af_correlation:.4f}). Use the two only as a pair."
        )
    # An estimated referral is described by its warning.
    if result.referral and all(one.message != result.referral for one in result.warnings):
        yield result.referral
    yield from provenance_sentences(result.sweep.provenance)


def card_remarks(result: FitResult) -> Iterator[str]:
    """Why the card's numbers differ from the fit's, if they do."""
    if result.whole:
        yield _bumps_sentence(result)
    if not result.model.has_ef and result.card.cost_db:
        yield (
            f"{result.model.title} has no frequency exponent, so the card holds a refit with "
            f"EF = 1. That moves the flicker noise by {result.card.cost_text}."
        )


def _bumps_sentence(result: FitResult) -> str:
    size = f"{abs(result.bumps_db):.2f}" if round(result.bumps_db, 2) else "under 0.01"
    gap = f"{size} dB {'less' if result.bumps_db < 0 else 'more'}"
    if result.choices.flicker_only:
        return (
            "As chosen, the card holds the 1/f noise alone: with its bumps counted in, the "
            f"device has {gap} noise power over the band."
        )
    return (
        f"The card counts the spectra's bumps in, and so has {gap} noise power over the band than "
        f"the fit of the 1/f noise alone, whose level is {number(result.level)} A²/Hz "
        f"({interval(result.level)})."
    )


def bias_table(result: FitResult, *, detailed: bool = False) -> TextTable:
    rows = (bias_row(result, point.index, detailed=detailed) for point in result.points)
    return tabulate(rows, ("Bias", "Not used"))


def bias_row(result: FitResult, index: int, *, detailed: bool = False) -> dict[str, Cell]:
    """A `detailed` row adds the operating point, and leaves the reason to `exclusions_table`."""
    point, traps = result.for_card.points[index], result.points[index].traps
    bias = point.bias
    operating_point = {
        "Vg": quantity(bias.vg, "V"),
        "Vds": quantity(bias.vds, "V"),
        "Vce": quantity(bias.vce, "V"),
        "Ic": quantity(bias.ic, "A"),
    }
    row = {
        "Bias": f"{point.index + 1}. {point.label}",
        **(operating_point if detailed else {}),
        "At 1 Hz (A²/Hz)": number(point.s_1hz),
        "95 % interval": interval(point.s_1hz),
        "Own EF": number(point.ef),
        "White (A²/Hz)": _white(point),
        "Trap corners": ", ".join(quantity(trap.corner.value, "Hz") for trap in traps),
    }
    cells = toned(row, "text" if point.used else "muted")
    if not detailed:
        return cells | {"Not used": Cell(point.reason, "warning")}
    kept = f"{point.kept.sum():,} of {point.kept.size:,}"
    return cells | {"Lines kept": Cell(kept) if point.used else Cell("not used", "muted")}


def _white(point: PointFit) -> str:
    if not point.white:
        return ABSENT
    return f"assumed {number(point.white)}" if point.white_assumed else number(point.white)


def left_out(result: FitResult) -> Iterator[str]:
    """`exclusions_table` in brief."""
    if reasons := dict.fromkeys(one.reason for one in result.exclusions):
        yield f"Left out: {'; '.join(reasons)}."


def exclusions_table(result: FitResult) -> TextTable:
    """One row for each reason, as mains alone may give hundreds of bands."""
    found = [(p.reason, str(p.index + 1), "all") for p in result.points if not p.used]
    by_code: dict[str, list[Exclusion]] = {}
    for exclusion in result.exclusions:
        by_code.setdefault(exclusion.code, []).append(exclusion)
    for alike in by_code.values():
        indices = {index for exclusion in alike for index in exclusion.points}
        everywhere = {point.index for point in result.points if point.used} <= indices
        why = listed(dict.fromkeys(one.reason for one in alike), 3, "; ")
        biases = "all" if everywhere else ", ".join(str(index + 1) for index in sorted(indices))
        bands = listed(map(_hertz, sorted({one.band for one in alike})), _MOST_BANDS)
        found.append((why, biases, bands))
    headings = ("Why", "Biases", "Frequencies (Hz)")
    return tabulate((dict(zip(headings, row, strict=True)) for row in found), headings)


def _hertz(band: Band) -> str:
    return "–".join(dict.fromkeys(f"{float(f'{edge:.4g}'):.10g}" for edge in band))


def without_folders(words: str, result: FitResult, base: BaseCard | None) -> str:
    """The folders on the author's machine are nothing to a reader."""
    for path in map(Path, (*result.sweep.sources, *([base.path] if base else ()))):
        if len(path.parts) > 1:
            words = words.replace(str(path), path.name)
    return words


def export_sentence(sweep: Sweep, path: Path, choices_left_out: bool) -> str:
    words = f"Wrote {counted(len(sweep.points), 'bias', 'biases')} to {path}."
    if choices_left_out:
        words += " The band, masks and other choices are not in it."
        return advise(words, Remedy("Give them to a fit", "choices"))
    return words
