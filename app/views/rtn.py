"""Telegraph noise in tables and sentences."""

from collections.abc import Iterable

from app.views.formatting import ABSENT, counted, interval, listed, quantity
from app.views.provenance import shared_provenance
from app.views.table import Cell, Row, TextTable, tabulate
from extraction.core.constants import ROOM_TEMPERATURE, ZERO_CELSIUS
from extraction.core.result import Estimate
from extraction.core.sweep import NOT_MEASURED
from extraction.rtn.depth import track_name
from extraction.rtn.result import RecordFit, TelegraphResult

LEVELS = "τ high is the mean time at the larger magnitude of current. Intervals are 95 %."


def origin_label(result: TelegraphResult) -> str:
    origin = result.info.get("origin", "")
    return f" ({origin} data)" if origin in NOT_MEASURED else ""


def trap_names(result: TelegraphResult, record: int) -> list[str]:
    """A trap that is followed through a sweep has its letter; any other has its number."""
    letters = {m: track_name(i) for i, track in enumerate(result.tracks) for m in track.members}
    count = len(result.records[record].traps)
    return [letters.get((record, trap), str(trap + 1)) for trap in range(count)]


def richest_record(result: TelegraphResult) -> int:
    """The one to show first: with the most traps, and of those the fewest warnings."""
    merits = [(len(fit.traps), -len(fit.warnings)) for fit in result.records]
    return merits.index(max(merits))


def record_sentences(fit: RecordFit) -> list[str]:
    record = fit.record
    rate, duration = quantity(record.sample_rate, "Hz", 4), quantity(record.duration, "s")
    sentences = [f"{record.samples.size:,} samples at {rate}, over {duration}."]
    if fit.interval > 1.5 / record.sample_rate:
        means = quantity(fit.interval, "s")
        sentences.append(f"A filter limits the bandwidth, so means of {means} were fitted.")
    if fit.hum:
        tones = listed((quantity(tone, "Hz", 4) for tone in fit.hum), 4)
        sentences.append(f"Steady tones were taken out: {tones}.")
    if not fit.traps:
        shortest, longest = (quantity(time, "s", 2) for time in fit.dwell_range)
        reach = f" This record suits dwell times from {shortest} to {longest}."
        is_wide = fit.dwell_range[0] < fit.dwell_range[1]
        found = "No trap could be timed." if fit.levels.size > 1 else "No trap was found."
        sentences.append(found + reach * is_wide)
    return sentences


def reading_sentences(fits: Iterable[RecordFit]) -> list[str]:
    return shared_provenance((fit.record.label, fit.record.provenance) for fit in fits)


def traps_table(result: TelegraphResult, record: int) -> TextTable:
    fit = result.records[record]
    rows: list[Row] = [
        {
            "Trap": name,
            "Step": _with_interval(trap.step, fit.record.unit),
            "τ high": _with_interval(trap.tau_high, "s"),
            "τ low": _with_interval(trap.tau_low, "s"),
            "Corner": quantity(trap.corner, "Hz"),
            "Switches": f"{trap.switches:,}",
        }
        for name, trap in zip(trap_names(result, record), fit.traps, strict=True)
    ]
    return tabulate(rows, words=("Trap", "Step", "τ high", "τ low"))


def records_table(result: TelegraphResult) -> TextTable:
    rows: list[Row] = [
        {
            "Record": Cell(
                fit.record.label, "warning" if fit.warnings else "text", tip=fit.record.label
            ),
            "Traps": str(len(fit.traps)),
        }
        for fit in result.records
    ]
    return tabulate(rows, words=("Record",))


def depths_table(result: TelegraphResult) -> TextTable:
    rows: list[Row] = [
        {
            "Trap": track_name(index),
            "Records": str(len(track.members)),
            "Slope of ln(τ high/τ low), 1/V": _with_interval(track.slope, ""),
            "Depth / TOX": _with_interval(track.relative_depth, "", 2),
            "Depth": _with_interval(track.depth, "m", 2),
        }
        for index, track in enumerate(result.tracks)
    ]
    return tabulate(rows, words=rows[0] if rows else ())


def depth_sentences(result: TelegraphResult) -> list[str]:
    if not result.tracks:
        return []
    celsius = (result.temperature or ROOM_TEMPERATURE) - ZERO_CELSIUS
    sentences = [
        "The depth is from the channel: x/TOX = −(kT/q)·d ln(τ high/τ low)/dVg, at "
        f"{celsius:.0f} °C. It assumes that a filled trap lowers the "
        "current, that the trap trades charge with the channel, a uniform oxide, and strong "
        "inversion, where the surface potential no longer follows the gate. Nearer the threshold "
        "it comes out too deep."
    ]
    if any(track.relative_depth and not track.depth for track in result.tracks):
        sentences.append("With the setting TOX, the depth is also given in metres.")
    return sentences


def summary(result: TelegraphResult) -> str:
    most = max(len(fit.traps) for fit in result.records)
    if len(result.records) == 1:
        return counted(most, "trap") if most else "No trap"
    with_traps = sum(bool(fit.traps) for fit in result.records)
    return f"Traps in {with_traps} of {len(result.records)} records"


def _with_interval(estimate: Estimate | None, unit: str, digits: int = 3) -> str:
    if estimate is None:
        return ABSENT
    # A step is often known to a part in a thousand, which three digits would hide.
    digits += estimate.high - estimate.low < 0.02 * abs(estimate.value)
    ends = interval(estimate, lambda value: quantity(value, unit, digits))
    return f"{quantity(estimate.value, unit, digits)} ({ends})"
