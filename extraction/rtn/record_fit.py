"""From one time record to its traps, with what the operator should know of them."""

from collections.abc import Iterator

import numpy as np

from extraction.core.constants import NORMAL_95
from extraction.core.errors import Notice
from extraction.core.frozen import Floats
from extraction.core.quantities import format_quantity
from extraction.core.remedies import Remedy, advise
from extraction.core.result import Estimate
from extraction.rtn.conditioning import block_means, dithered, filter_edge
from extraction.rtn.dwells import Kinetics, kinetics
from extraction.rtn.markov import Decoding, state_bits
from extraction.rtn.result import (
    FEWEST_SAMPLES,
    MOST_TRAPS,
    RecordFit,
    TelegraphRecord,
    TelegraphTrap,
)
from extraction.rtn.search import find_traps, switches

_FEWEST_SWITCHES, _ENOUGH_SWITCHES, _ADVISED_CYCLES = 4, 100, 400
_SHORT, _ADVISED_SAMPLES = 3, 10  # dwells, in samples
_FAINT = 0.7  # clarity


def fit_record(
    record: TelegraphRecord, most_traps: int = MOST_TRAPS, invert: bool = False
) -> RecordFit:
    sign, is_sure = _sign(record)
    sign = -sign if invert else sign
    mean, spread = record.samples.mean(), record.samples.std()
    if not spread > 1e-13 * abs(mean):
        notice = Notice("clipped_record", "The samples do not vary. Check the amplifier's range.")
        flat, none = np.array([mean]), np.zeros(record.samples.size, np.uint8)
        interval, notice = 1 / record.sample_rate, _labelled(record, notice)
        return RecordFit(record, (), record.samples, interval, flat, none, none, (), (notice,))
    standard = dithered((record.samples - mean) * (sign / spread))
    found = find_traps(standard, _useful_block(record, standard), most_traps)
    size, interval = found.size, found.size / record.sample_rate
    trace = block_means(record.samples, size) - found.hum.wave * (sign * spread)
    notices, traps = list(_record_notices(record)), list[TelegraphTrap]()
    levels, states = np.zeros(1), np.zeros(trace.size, np.uint8)
    drawn = states
    if found.traps:
        (fit, decoding), untimed = found.traps, set[str]()
        for index in np.argsort(-fit.model.steps).tolist():
            timed = kinetics(fit, decoding, index)
            step = format_quantity(timed.values[0] * spread, record.unit)
            if reason := _why_untimed(
                timed, switches(decoding.best, index).size, step, record, size
            ):
                notices += [reason] * (reason.code not in untimed)
                untimed.add(reason.code)
            else:
                traps.append(_trap(timed, decoding, index, spread, interval))
                notices += _trap_notices(traps[-1], step, record, size)
        levels = state_bits(fit.model.steps.size) @ fit.model.steps * (sign * spread)
        states, drawn = decoding.best, decoding.drawn
    if found.has_more:
        message = (
            f"Steps remain that {most_traps} trap{'s' * (most_traps > 1)} cannot explain, so the "
            "values may mix several traps."
        )
        more = [Remedy("Allow more", "most_traps", MOST_TRAPS)] * (most_traps < MOST_TRAPS)
        notices.append(Notice("more_traps", advise(message, *more)))
    if traps and not (is_sure or invert):
        message = advise(
            "The record does not show which way the current is larger. The "
            f"{'upper' if sign > 0 else 'lower'} level was taken as the high one.",
            Remedy("If that is wrong, swap the two dwell times", "invert"),
        )
        notices.append(Notice("polarity_assumed", message))
    levels += (trace - levels[states]).mean()
    hum = tuple(frequency / interval for frequency in found.hum.frequencies)
    said = tuple(_labelled(record, notice) for notice in notices)
    return RecordFit(record, tuple(traps), trace, interval, levels, states, drawn, hum, said)


def _sign(record: TelegraphRecord) -> tuple[int, bool]:
    """Which way the current's magnitude grows, and whether that is certain."""
    if record.sign:
        return record.sign, True
    mean = record.samples.mean()
    if abs(mean) > record.samples.std() / 2:  # an amplifier's volts may hold any offset
        return (1 if mean > 0 else -1), record.unit == "A"
    is_negative = record.unit == "A" and (record.bias.id or record.bias.ic or 0) < 0
    return (-1 if is_negative else 1), False


def _useful_block(record: TelegraphRecord, samples: Floats) -> int:
    """How many samples to average, so that a filter blurs little more than one mean."""
    edge = filter_edge(samples)
    if record.bandwidth:
        edge = min(edge, 2 * record.bandwidth / record.sample_rate)
    return min(int(np.ceil(0.5 / edge)), samples.size // FEWEST_SAMPLES)


def _trap(
    timed: Kinetics, decoding: Decoding, index: int, spread: float, interval: float
) -> TelegraphTrap:
    values = timed.values * (spread, interval, interval, 1)
    reach = np.exp(NORMAL_95 * timed.errors)
    step, high, low, ratio = map(
        Estimate, *np.array([values, values / reach, values * reach]).tolist()
    )
    starts = switches(decoding.best, index)
    dwells, is_high = np.diff(starts) * interval, (decoding.best[starts[:-1]] >> index) & 1 > 0
    clarity = float(decoding.clarity[index])
    return TelegraphTrap(
        step, high, low, ratio, timed.switches, clarity, dwells[is_high], dwells[~is_high]
    )


def _why_untimed(
    timed: Kinetics, seen: int, step: str, record: TelegraphRecord, size: int
) -> Notice | None:
    """`seen` are the switches of the likeliest path, without those that are merely possible."""
    if seen < _FEWEST_SWITCHES:
        times = ("once", "once", "twice", "three times")[seen]
        return Notice(
            "record_too_short",
            f"The level steps by {step} only {times}, which gives no dwell times. If that is a "
            f"trap and not a change of bias, record for {_seconds(100 * record.duration)} or more.",
        )
    # A few brief dwells are as likely to be glitches.
    shortest = max(timed.shortest, _SHORT * (timed.switches < _ENOUGH_SWITCHES))
    if not (timed.values[1:3].min() > shortest and timed.errors[1:3].max() < 1):
        return Notice(  # a filter lowers such steps too, so not even their size is known
            "record_too_slow",
            "Some steps come and go too fast to time. If they are a trap's and not glitches, "
            f"{_faster(record, size, 0.4)}.",
        )
    return None


def _trap_notices(
    trap: TelegraphTrap, step: str, record: TelegraphRecord, size: int
) -> Iterator[Notice]:
    name, taus = f"The trap of {step}", (trap.tau_high.value, trap.tau_low.value)
    if trap.switches < _ENOUGH_SWITCHES:
        yield Notice(
            "record_too_short",
            f"{name} switches only {trap.switches} times, so its dwell times are rough. For "
            f"±10 %, record for {_seconds(_ADVISED_CYCLES * sum(taus))}.",
        )
    if (samples := min(taus) * record.sample_rate / size) < _SHORT:
        yield Notice(
            "record_too_slow",
            f"{name} dwells for only {_seconds(min(taus))}, so many of its dwells are missed and "
            f"its times rest on a correction. To see them, {_faster(record, size, samples)}.",
        )
    if trap.clarity < _FAINT:
        yield Notice(
            "faint_trap",
            f"{name} barely stands out of the background, so its fitted levels are often wrong "
            "and its intervals were widened. Lower the bench's noise, or try another bias.",
        )
    for level, dwells in (("high", trap.high_dwells), ("low", trap.low_dwells)):
        # Exponential dwells scatter by as much as their mean.
        if dwells.size >= 30 and dwells.std() / dwells.mean() > 1.2 + 4 / np.sqrt(dwells.size):
            yield Notice(
                "uneven_dwells",
                f"{name} has {level} dwells that are not exponential. It may have a third state, "
                "or the bias may have drifted. Its mean times hold, but not their intervals.",
            )


def _faster(record: TelegraphRecord, size: int, dwell: float) -> str:
    """What to measure, for a dwell of so many means of `size` samples."""
    rate = _ADVISED_SAMPLES / dwell * record.sample_rate / size
    wider = f"a bandwidth of {format_quantity(0.4 * rate, 'Hz', 2)}"
    if rate <= record.sample_rate:
        return f"measure with {wider}"
    return f"sample at {format_quantity(rate, 'Hz', 2)} or faster, with {wider}"


def _record_notices(record: TelegraphRecord) -> Iterator[Notice]:
    samples = record.samples
    at_limit = np.count_nonzero((samples == samples.max()) | (samples == samples.min()))
    if at_limit > max(8, 0.01 * samples.size):
        yield Notice(
            "clipped_record",
            f"{at_limit:,} samples sit at the record's extremes. If the digitiser clipped or its "
            "steps are coarse, a trap's step is wrong, or is the digitiser's own.",
        )


def _labelled(record: TelegraphRecord, notice: Notice) -> Notice:
    label = f"{record.label}: " * bool(record.label)
    return Notice(notice.code, advise(label + notice.statement, *notice.remedies))


def _seconds(time: float) -> str:
    if time < 600:
        return format_quantity(time, "s", 2)
    return f"{time / 60:.0f} minutes" if time < 7200 else f"{time / 3600:,.0f} hours"
