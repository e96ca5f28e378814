"""A comparison, and one device's figures in a view, in tables and sentences."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from app.views.formatting import ABSENT, band_text, interval, listed, number, quantity, signed_db
from app.views.provenance import shared_provenance
from app.views.table import Cell, Row, TextTable, tabulate
from extraction.core.choices import Band
from extraction.core.sweep import NOT_MEASURED
from extraction.lots.device import Failure
from extraction.study.bias_noise import BiasNoise
from extraction.study.comparison import Compared, Comparison, failure_sentence
from extraction.study.profile import Profile
from extraction.study.view import View

_WORDS = ("Device", "Type", "Bias", "95 % interval", "Note")


def figure_rows(profile: Profile, view: View, frequency: float, band: Band) -> dict[int, Row]:
    """Each bias's noise at `frequency`, 1/f corner and rms noise, by its index in the sweep."""
    rows = {bias.index: {"1/f corner": _corner(bias)} for bias in profile.biases}
    if profile.conversion.lack(view):
        return {**rows}
    conversion = profile.conversion
    at = f"At {quantity(frequency, 'Hz')} ({conversion.unit(view)})"
    unit = conversion.rms_unit(view)
    over = f"Rms ({unit})" if unit else "Rms (relative)"
    figures = zip(profile.biases, profile.at(frequency, view), profile.rms(band, view), strict=True)
    return {
        bias.index: {
            at: _figure(density, bias.is_measured_at(frequency)),
            **rows[bias.index],
            over: _figure(rms, bias.covers(band), f"From {band_text(band)}."),
        }
        for bias, density, rms in figures
    }


def devices_table(comparison: Comparison) -> TextTable:
    return tabulate((_device_row(one, comparison) for one in comparison.devices), _WORDS)


def combined_table(comparison: Comparison, worded: Callable[[str], str]) -> TextTable:
    """A row for each device, with the figures of its nearest bias, and then the failures."""
    rows: list[Row] = []
    for one in comparison.devices:
        profile, row = one.profile.only(one.nearest), _device_row(one, comparison)
        figures = figure_rows(profile, comparison.view, comparison.frequency, comparison.rms_band)
        (bias,), note = profile.biases, row.pop("Note")
        tip = row.pop("95 % interval", None)
        row = {
            heading: replace(cell, tip=f"95 % interval: {tip.text}")
            if tip and heading.startswith("Level")
            else cell
            for heading, cell in row.items()
        }
        rows.append({**row, "Nearest bias": bias.label, **figures[bias.index], "Note": note})
    return tabulate([*rows, *_failure_rows(comparison.failures, worded)], _WORDS)


def failures_table(failures: Sequence[Failure], worded: Callable[[str], str]) -> TextTable:
    return tabulate(_failure_rows(failures, worded), _WORDS)


def brief_failure(failure: Failure, worded: Callable[[str], str]) -> str:
    words = worded(failure.error).removeprefix(f"{failure.path}: ")
    return words.replace(failure.path, Path(failure.path).name)


def _failure_rows(failures: Sequence[Failure], worded: Callable[[str], str]) -> Iterator[Row]:
    for one in failures:
        words = brief_failure(one, worded)
        yield {
            "Device": Cell(Path(one.path).name, "error", tip=words),
            "Note": Cell(words, "error"),
        }


def biases_table(comparison: Comparison, *, every_bias: bool) -> TextTable:
    """Every bias, or each device's that is nearest the common current."""
    rows: list[Row] = []
    for one in comparison.devices:
        profile = one.profile if every_bias else one.profile.only(one.nearest)
        figures = figure_rows(profile, comparison.view, comparison.frequency, comparison.rms_band)
        rows += [
            {
                "Device": one.name,
                "Bias": f"{bias.index + 1}. {bias.label}",
                **figures[bias.index],
                "Note": "" if bias.used else "not used",
            }
            for bias in profile.biases
        ]
    return tabulate(rows, _WORDS)


def level_sentence(comparison: Comparison) -> str:
    first = next((one.name for one in comparison.devices if one.level), "")
    words = (
        f"Densities are {' or '.join(_quantities(comparison))}. "
        f"KF, AF and EF are each card's. The level is its noise at 1 Hz and "
        f"{quantity(comparison.current, 'A')}."
    )
    return f"{words} Differences are from {first}." if len(comparison.devices) > 1 else words


def figures_sentence(band: Band) -> str:
    return (
        f"The rms noise is from {band_text(band)}. A figure after ≈ reaches beyond what was "
        "measured. There is no corner where no white floor shows."
    )


def origin_sentences(devices: Sequence[Compared]) -> Iterator[str]:
    for origin in NOT_MEASURED:
        if names := [one.name for one in devices if one.summary.info.get("origin") == origin]:
            some = "" if len(names) == len(devices) else f" of {listed(names, 3)}"
            yield f"The data{some} are {origin}."


def reading_sentences(devices: Sequence[Compared]) -> list[str]:
    return shared_provenance((one.name, one.summary.provenance) for one in devices)


def warning_sentences(comparison: Comparison, worded: Callable[[str], str] = str) -> Iterator[str]:
    """The comparison's own, then each kind of the fits' once."""
    yield from (worded(notice.message) for notice in comparison.warnings)
    by_code: dict[str, dict[str, str]] = {}
    for one in comparison.devices:
        for notice in one.summary.warnings:
            by_code.setdefault(notice.code, {}).setdefault(one.name, notice.message)
    for messages in by_code.values():
        first, *others = messages
        also = f" Likewise {listed(others, 3)}." if others else ""
        yield f"{first}: {worded(messages[first])}{also}"


def failure_sentences(comparison: Comparison) -> list[str]:
    return [*map(failure_sentence, comparison.failures)]


def _quantities(comparison: Comparison) -> list[str]:
    conversions, view = [one.profile.conversion for one in comparison.devices], comparison.view
    shown = [one for one in conversions if not one.lack(view)] or conversions
    return [*dict.fromkeys(one.name(view) for one in shown)]


def _device_row(one: Compared, comparison: Comparison) -> dict[str, Cell]:
    summary, conversion, view = one.summary, one.profile.conversion, comparison.view
    fitted = {name: summary.card.estimates.get(name) for name in ("KF", "AF", "EF")}
    row = {"Device": Cell(one.name, tip=summary.path)}
    if comparison.is_mixed:
        row["Type"] = Cell(summary.device)
    if one.level:
        level = f"Level ({conversion.unit(view)})"
        row[level] = Cell(number(one.level), sort_key=one.level.value)
        row["95 % interval"] = Cell(interval(one.level))
    if len(comparison.devices) > 1:
        row["Difference (dB)"] = Cell(signed_db(one.difference_db), sort_key=one.difference_db)
    row |= {name: Cell(number(found), tip=interval(found)) for name, found in fitted.items()}
    free = None if summary.model.has_ef else summary.parameters["EF"]
    row["Free EF"] = Cell(number(free), tip=interval(free))
    return row | {"Note": Cell(conversion.lack(view), "warning")}


def _figure(value: float, is_measured: bool, tip: str = "") -> Cell:
    if is_measured or number(value) == ABSENT:
        return Cell(number(value), tip=tip)
    return Cell(f"≈{number(value)}", tip=f"{tip} Extrapolated with this bias's own fit.".strip())


def _corner(bias: BiasNoise) -> Cell:
    if (corner := bias.corner) is None:
        return Cell(ABSENT, tip="It needs both flicker noise and a white floor to show.")
    if bias.covers((corner, corner)):
        return Cell(quantity(corner, "Hz"))
    return Cell(f"≈{quantity(corner, 'Hz')}", tip="Beyond the measured band.")
