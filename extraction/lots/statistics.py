"""From fitted devices to a lot's statistics."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, compress

import numpy as np

from extraction.core.settings import Setting
from extraction.lots.checks import family_warnings
from extraction.lots.corners import CardSet, card_set
from extraction.lots.device import DeviceSummary, Outcome, Size, with_own_af
from extraction.lots.global_checks import global_warnings
from extraction.lots.global_law import fit_global_law
from extraction.lots.lot import TEMPERATURE_GAP, Family, Group, Lot, Member, Statistics
from extraction.lots.outliers import group_outliers, plain_faults, trend_deviations, trend_outliers
from extraction.lots.paths import passed_over
from extraction.lots.population import GlobalFit
from extraction.lots.scaling import fit_scaling
from extraction.lots.spread import FEWEST_FOR_SIGMA, decibels, spread

COMMON_CURRENT = Setting("current", "A", "Ib or Id at which levels are compared", 1e-15, 10)
_INTERVAL_IN_SIGMAS = 2 * 1.96


def lot_statistics(
    outcomes: Iterable[Outcome], *, current: float | None = None, keep_outliers: bool = False
) -> Lot:
    """Levels are compared at `current`, by default the middle of the currents measured."""
    outcomes = tuple(outcomes)
    fitted = [outcome for outcome in outcomes if isinstance(outcome, DeviceSummary)]
    alike: dict[tuple[str, str, str], list[DeviceSummary]] = {}
    for summary in fitted:
        key = (summary.device, summary.model_name, summary.model.equation)
        alike.setdefault(key, []).append(summary)
    failed = len(outcomes) - len(fitted)
    families = tuple(
        replace(_family(devices, current, keep_outliers, failed), temperature=temperature)
        for kind in alike.values()
        for temperature, devices in _by_temperature(kind)
    )
    if families:
        first, *others = families
        unused = passed_over(outcome.path for outcome in outcomes)
        families = (replace(first, warnings=(*unused, *first.warnings)), *others)
    members = {member.summary: member for family in families for member in family.members}
    return Lot(outcomes, families, {summary: members[summary] for summary in fitted})


def most_typical(family: Family) -> DeviceSummary:
    """Of the commonest size, the device that departs least from the typical law where measured."""
    main = family.main_cards
    groups = [group for group in family.groups if main and main.size == group.size]
    group = max(groups or family.groups, key=lambda group: len(group.counted))
    statistics = group.statistics
    assert statistics  # a family always has counted devices

    def departure_db(member: Member) -> float:
        device = member.summary
        offset = decibels(member.level.value) - statistics.level_db.mean.value
        tilts = (
            (device.parameters[name].value - typical.mean.value) * decibels(high / low) / 2
            for name, typical, (low, high) in (
                ("AF", statistics.af, device.currents),
                ("EF", statistics.ef, device.band),
            )
        )
        return abs(offset) + sum(map(abs, tilts))

    return min(group.counted, key=departure_db).summary


def _by_temperature(
    devices: list[DeviceSummary],
) -> Iterator[tuple[float | None, list[DeviceSummary]]]:
    """From cold to hot, then those that state none. At one temperature, all stay together."""
    kelvins = np.array([device.settings.get("temperature", np.nan) for device in devices])
    stated = np.sort(kelvins[~np.isnan(kelvins)])
    steps = np.split(stated, 1 + np.flatnonzero(np.diff(stated) > TEMPERATURE_GAP))
    if len(steps) == 1:
        yield None, devices
        return
    for step in steps:
        yield float(np.median(step)), [*compress(devices, np.isin(kelvins, step))]
    if stated.size < kelvins.size:
        yield None, [*compress(devices, np.isnan(kelvins))]


def _family(
    devices: Sequence[DeviceSummary], given: float | None, keep_outliers: bool, failed: int
) -> Family:
    common = given or _middle_current(devices)
    by_size: dict[Size, list[DeviceSummary]] = {}
    for device in sorted(devices, key=lambda device: (device.size.area or 0, device.size.label)):
        by_size.setdefault(device.size, []).append(device)
    currents = {size: given or _size_current(alike, common) for size, alike in by_size.items()}

    outliers: dict[DeviceSummary, str] = {}
    for size, alike in by_size.items():
        outliers |= group_outliers(alike, currents[size])
    from_trend = trend_deviations([device for device in devices if device not in outliers], common)
    outliers |= trend_outliers(from_trend, by_size)

    groups = tuple(
        _group(alike, currents[size], outliers, from_trend, keep_outliers)
        for size, alike in by_size.items()
    )
    counted = [member.summary for group in groups for member in group.counted]
    family = Family(
        device=devices[0].device,
        model=devices[0].model,
        reference_current=common,
        groups=groups,
        scaling=fit_scaling(counted, common),
        cards=_cards(groups, counted, common),
        warnings=(),
        global_fit=_global_fit([*chain(*by_size.values())], given, keep_outliers, failed),
    )
    return replace(family, warnings=family_warnings(family))


def _global_fit(
    devices: Sequence[DeviceSummary], current: float | None, keep_outliers: bool, failed: int
) -> GlobalFit | None:
    fit = fit_global_law(devices, {}, current)
    if fit and not keep_outliers and (faults := plain_faults(fit)):
        fit = fit_global_law(devices, faults, current)
    return fit and replace(fit, warnings=global_warnings(fit, len(devices), failed))


def _middle_current(devices: Sequence[DeviceSummary]) -> float:
    middle = math.exp(np.median(np.log([device.reference_current for device in devices])))
    return float(f"{middle:.2g}")


def _size_current(devices: Sequence[DeviceSummary], common: float) -> float:
    """`common`, unless this size was measured elsewhere: extrapolation would widen its σ."""
    low, high = np.median([device.currents for device in devices], axis=0)
    return common if low <= common <= high else _middle_current(devices)


def _group(
    devices: Sequence[DeviceSummary],
    current: float,
    outliers: Mapping[DeviceSummary, str],
    from_trend: Mapping[DeviceSummary, float],
    keep_outliers: bool,
) -> Group:
    counted = [device for device in devices if keep_outliers or device not in outliers]
    statistics = _statistics(counted, current) if counted else None

    def member(device: DeviceSummary) -> Member:
        level = device.level_at(current)
        deviation = from_trend.get(device)
        if statistics and len(counted) >= (2 if deviation is None else FEWEST_FOR_SIGMA):
            deviation = decibels(level.value) - statistics.level_db.mean.value
        reason = outliers.get(device, "")
        return Member(device, current, level, deviation, reason, keep_outliers or not reason)

    return Group(devices[0].size, current, tuple(map(member, devices)), statistics)


def _statistics(devices: Sequence[DeviceSummary], current: float) -> Statistics:
    levels = [device.level_at(current) for device in devices]
    errors = [decibels(level.high / level.low) / _INTERVAL_IN_SIGMAS for level in levels]
    return Statistics(
        level_db=spread([decibels(level.value) for level in levels]),
        fit_sigma_db=math.sqrt(np.mean(np.square(errors))),
        af=spread([device.parameters["AF"].value for device in with_own_af(devices)]),
        ef=spread([device.parameters["EF"].value for device in devices]),
    )


def _cards(
    groups: Sequence[Group], counted: Sequence[DeviceSummary], common: float
) -> tuple[CardSet, ...]:
    sets = [
        card_set([member.summary for member in group.counted], group.reference_current, group.size)
        for group in groups
        if group.counted
    ]
    found = [cards for cards in sets if cards]
    # One card can serve several sizes only if the model's equation knows their geometry.
    if len(found) > 1 and counted[0].model.needs and (shared := card_set(counted, common, None)):
        found.insert(0, shared)
    return tuple(found)
