"""A lot's global fit and its spread in words and tables, for the terminal, report and window."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from app.views.formatting import ABSENT, counted, formatted, interval, number, quantity, signed_db
from app.views.lot import Say
from app.views.result import EF_FREE, ON_CARD
from app.views.table import Row, TextTable, Tiles, tabulate
from extraction.core.result import Estimate
from extraction.lots.means import SQUARE_MICRON, MeanSpectrum, same_volts
from extraction.lots.monte_carlo_run import DRAWS, MonteCarloRun
from extraction.lots.population import GlobalFit, SizeLevels

Value = TypeVar("Value")


def area_unit(fit: GlobalFit) -> tuple[str, float]:
    """Its name, and its size in the unit of `Size.area`."""
    has_sides = any(size.size.width and size.size.length for size in fit.sizes)
    return ("µm²", SQUARE_MICRON) if has_sides else ("as given", 1.0)


def bias_label(fit: GlobalFit, one: MeanSpectrum) -> str:
    """The current, and the voltages in which the biases of this size differ."""
    parts = [f"{fit.card.device.current_name} {quantity(one.current, 'A')}"]
    if not all(same_volts(one.bias, other.bias) for other in fit.spectra_of(one.size)):
        volts = {"Vds": one.bias.vds, "Vce": one.bias.vce, "Vbs": one.bias.vbs or None}
        parts += [f"{name} {quantity(v, 'V')}" for name, v in volts.items() if v is not None]
    return ", ".join(parts)


def global_sentence(fit: GlobalFit) -> str:
    sizes = f" of {len(fit.sizes)} sizes" * (len(fit.sizes) > 1)
    bare = any(device.flicker_only for size in fit.sizes for device in size.levels)
    traps = "without distinct traps" if bare else "traps included"
    return f"One parameter set for the mean of {counted(fit.count, 'device')}{sizes}, {traps}."


def global_headline(fit: GlobalFit) -> Tiles:
    free = ", with EF free" * _is_refitted(fit)
    tiles = [
        (name + free * (name != "EF"), number(found), _interval(fit, found))
        for name, found in _named(fit).items()
    ]
    main = fit.main_size
    sigma = f"{main.sigma_db:.2f} dB" if main.sigma_db is not None else ABSENT
    note = main.size.title if len(fit.sizes) > 1 else counted(fit.count, "device")
    return [*tiles, ("σ between dies", sigma, note if main.sigma_db is not None else "too few")]


def global_table(fit: GlobalFit) -> TextTable:
    card = fit.card
    on_card = {"KF": card.values.kf, "AF": card.values.af, "EF": card.values.ef}
    refitted = _is_refitted(fit)
    rows = (
        {
            "Parameter": name,
            **({ON_CARD: number(on_card.get(name))} if refitted else {}),
            EF_FREE if refitted else ON_CARD: number(found),
            "95 % interval": _interval(fit, found),
        }
        for name, found in _named(fit).items()
    )
    return tabulate(rows, ("Parameter", "95 % interval"))


def _is_refitted(fit: GlobalFit) -> bool:
    """Whether the card holds a refit with EF = 1, and not the fit's own parameters."""
    return not (fit.card.extended or fit.card.model.has_ef)


def _named(fit: GlobalFit) -> dict[str, Estimate | None]:
    if extended := fit.card.extended:
        return {name: fit.parameters.get(name) for name in extended.card_names}
    return {name: fit.parameters.get(name) for name in ("KF", "AF", "EF")}


def _interval(fit: GlobalFit, estimate: Estimate | None) -> str:
    if estimate:
        return interval(estimate)
    return f"needs {', '.join(fit.card.model.missing(fit.card.settings))}"


def sizes_table(fit: GlobalFit) -> TextTable:
    """`levels_note` explains it."""
    return tabulate((_size_row(fit, size) for size in fit.sizes), ("Size",))


def levels_note(fit: GlobalFit) -> str:
    parallel = any(size.size.multiplicity != 1 for size in fit.sizes)
    return (
        "Mean, median and σ are of the devices' noise over the whole band, given as A²/Hz at 1 Hz. "
        "A few loud dies lift the mean above the median."
        + " Levels, currents and areas are those of all m devices in parallel."
        * parallel
    )


def _size_row(fit: GlobalFit, size: SizeLevels) -> Row:
    return {
        "Size": size.size.title if len(fit.sizes) > 1 else size.size.label,
        "Devices": f"{len(size.levels):,}",
        f"At {fit.card.device.current_name}": quantity(size.current, "A"),
        "Mean": number(size.mean),
        "95 % interval": ABSENT if size.mean.is_fixed else interval(size.mean),
        "Median": number(size.median),
        "Global fit off (dB)": signed_db(size.misfit_db),
        "σ (dB)": formatted(size.sigma_db, ".2f"),
    }


MISFITS = (
    "Each figure is the simulated flicker noise over the dies' mean, across the band. Above zero, "
    "the library is too noisy."
)


def misfit_table(fit: GlobalFit) -> TextTable:
    """Of a base card's model, by size and bias. `MISFITS` explains it."""
    misfits = zip(fit.shipped_misfits_db, fit.misfits_db, strict=True)
    rows = (
        {
            "Size": one.size.label,
            "Bias": bias_label(fit, one),
            "As shipped (dB)": "no 1/f noise" if shipped is None else signed_db(shipped),
            "Fitted (dB)": signed_db(fitted),
            "Devices": f"{len(one.devices):,}",
        }
        for sweep in bias_sweeps(zip(fit.spectra, misfits, strict=True))
        for one, (shipped, fitted) in sweep
    )
    return tabulate(rows, ("Size", "Bias"))


def bias_sweeps(
    pairs: Iterable[tuple[MeanSpectrum, Value]],
) -> Iterable[Sequence[tuple[MeanSpectrum, Value]]]:
    """Those of one size and one drain and bulk voltage, which a line may join."""
    sweeps: list[list[tuple[MeanSpectrum, Value]]] = []
    for one, model in pairs:
        alike = (
            s for s in sweeps if s[0][0].size == one.size and same_volts(s[0][0].bias, one.bias)
        )
        if (sweep := next(alike, None)) is None:
            sweeps.append(sweep := [])
        sweep.append((one, model))
    return sweeps


def spread_sentences(fit: GlobalFit) -> list[str]:
    if (spread := fit.spread) is None:
        return []
    name, unit = area_unit(fit)
    k = spread.k.mapped(lambda value: value / unit)
    common = f" + {spread.common:.3g}" if spread.common else ""
    sentences = [
        f"Between dies, variance / mean² = K / area{common}, with K = {k.value:.3g}"
        f"{'' if unit == 1 else f' {name}'} (95 %: {interval(k, '{:.3g}'.format)})."
    ]
    if not spread.tested:
        sentences.append("One area cannot test that law. Measure a second size to check it.")
    return sentences


def monte_carlo_sentence(run: MonteCarloRun, say: Say = str) -> str:
    if run.problem:
        return f"The Monte Carlo card was not run. {say(run.problem)}"
    return f"ngspice ran the Monte Carlo card with {DRAWS} instances of each size."


def monte_carlo_summary(run: MonteCarloRun, say: Say = str) -> str:
    """Where there is no room for the table."""
    sigmas = ", ".join(
        f"{drawn.sigma_db:.2f} dB ({formatted(drawn.size.sigma_db, '.2f')})" for drawn in run.sizes
    )
    found = f" Their σ, with the lot's in brackets: {sigmas}." if sigmas else ""
    return monte_carlo_sentence(run, say) + found


def monte_carlo_table(fit: GlobalFit, run: MonteCarloRun) -> TextTable:
    rows = (
        {
            "Size": drawn.size.size.title,
            "σ of the lot (dB)": formatted(drawn.size.sigma_db, ".2f"),
            "σ of the card (dB)": formatted(fit.law_sigma_db(drawn.size), ".2f"),
            "σ in ngspice (dB)": f"{drawn.sigma_db:.2f}",
            "Mean of the draws (dB)": signed_db(drawn.mean_db),
        }
        for drawn in run.sizes
    )
    return tabulate(rows, ("Size",))
