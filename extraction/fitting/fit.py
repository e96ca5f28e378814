"""From a sweep to KF, AF and EF: the order of the steps, and the assembly of the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from extraction.core.choices import Band, Choices
from extraction.core.constants import DECIBELS
from extraction.core.errors import InputError, NoFlickerError, Notice
from extraction.core.frozen import Flags, Floats, FrozenMap
from extraction.core.result import (
    CardValues,
    Classic,
    Estimate,
    FitResult,
    NoiseLaw,
    PointFit,
    Trap,
    lorentzians,
)
from extraction.core.sweep import Sweep, Switching
from extraction.fitting.base_pole import find_base_poles
from extraction.fitting.checks import FitEvidence, check_fit
from extraction.fitting.global_fit import (
    SPICE_DEFAULT_AF,
    KfScaling,
    PowerLaw,
    exponential,
    fit_power_law,
    read_fixed,
    refit_with_unit_ef,
)
from extraction.fitting.likelihood import Prior, Solution, maximise, without_filters
from extraction.fitting.outline import floor_ends
from extraction.fitting.per_bias_fit import (
    SHARED_AF,
    SHARED_EF,
    SHARED_K,
    allow_for_roughness,
    dispersion,
    first_fit,
)
from extraction.fitting.per_bias_results import BiasFit, describe_biases, trap_parameters
from extraction.fitting.selection import (
    BURIED,
    above_floor,
    cut_to,
    filter_corners,
    has_flicker,
    left_out_reasons,
    list_exclusions,
    unfit_reasons,
    why_no_flicker,
)
from extraction.fitting.shapes import FLOOR, LEVEL, SLOPE, Feature
from extraction.fitting.steepness import refuse_filtered
from extraction.fitting.toolkit_steps import ReferredPsd, regress, run_steps
from extraction.fitting.traps import LEAST_MISFIT, add_features, explains_better, has_traps
from extraction.fitting.white import WhiteBudget, physical_white, with_white
from extraction.fitting.whole_noise import by_power, fit_mean_law, with_bumps_in
from extraction.fitting.widening import widened
from extraction.models.catalogue import find_model
from extraction.spectra.input_referral import Referred, refer
from extraction.spectra.log_bins import LogBins, log_bins
from extraction.spectra.preprocess import (
    Mark,
    MarkedLines,
    SweepLines,
    preprocess,
    without_roll_off,
)
from extraction.spectra.repeats import Disagreement, find_disagreement

_ONE_BIAS_SPREAD = 0.05  # in ln(current)
_SAME_WHITE = 3.0  # standard errors


@dataclass(frozen=True, eq=False)
class _Biases:
    """Some points of the sweep, each fitted with a level of its own."""

    indices: Sequence[int]
    bins: LogBins  # as measured, with the weights of averaging alone
    free: Solution  # with any distinct traps apart
    flicker: Solution  # the same, with physical white levels where bumps hide the floor
    roughness: float
    switches: Flags  # where a record's traps were taken out before these fits

    def has_bumps(self, rows: Flags) -> bool:
        has_any = self.roughness > 0 or self.switches[rows].any()
        return bool(has_any) or has_traps(self.flicker.rows(rows))


@dataclass(eq=False)
class _Work:
    """The state of one fit, by point of the sweep."""

    sweep: Sweep
    choices: Choices
    referred: Sequence[Referred]
    traces: list[MarkedLines]  # without the switching of the traps that records show
    switched: dict[int, MarkedLines]  # as measured, at the points that have such traps
    currents: Floats
    budget: WhiteBudget
    base_poles: dict[int, float] = field(default_factory=dict)  # those taken out of `traces`

    def fit_each(self, indices: Sequence[int], filters: bool) -> _Biases:
        budget, bins = self.budget.rows(indices), self.bins(indices)
        # A trap that a record shows is the device's, wherever it lies, and must stay in the band.
        if filters and not self.switched and np.isfinite(ends := floor_ends(bins)).any():
            bins = self._cut(indices, [(0.0, end) for end in ends], Mark.BEYOND_FLOOR)
        solution = self._with_features(indices, bins, filters)
        if filters and (solution.prior.shape.features or dispersion(solution) > 1):
            solution = self._without_base_pole(indices, solution)
        if corners := filter_corners(solution):
            # Inside its corners the fitted filter corrects the lines; beyond, it is not trusted.
            band = corners.get(Feature.HIGH_PASS, 0.0), corners.get(Feature.LOW_PASS, np.inf)
            bins = self._cut(indices, [band] * len(indices), Mark.ROLL_OFF)
            solution = maximise(bins, _with_floor_held(solution), solution.shared, solution.own)
        free, roughness = allow_for_roughness(solution)
        is_rough = roughness > LEAST_MISFIT
        held = with_white(free, physical_white(free, free, budget)) if is_rough else free
        bins, switches = solution.residuals.bins, np.isin(indices, list(self.switched))
        if switches.any():
            bins = self.bins(indices, [self.measured(index) for index in indices])
        return _Biases(indices, bins, free, held, roughness, switches)

    def measured(self, index: int) -> MarkedLines:
        trace = self.traces[index]
        return replace(self.switched[index], marks=trace.marks) if index in self.switched else trace

    def switching(self, index: int) -> Switching | None:
        return self.sweep.points[index].switching if index in self.switched else None

    def switching_traps(self, index: int) -> tuple[Trap, ...]:
        found, gain = self.switching(index), self.referred[index].gain
        return tuple(
            Trap(plateau / gain, Estimate(corner, corner / reach, corner * reach))
            for plateau, corner, reach in (found.traps if found else ())
        )

    def bins(self, indices: Sequence[int], traces: Sequence[MarkedLines] = ()) -> LogBins:
        gains = [self.referred[index].gain for index in indices]
        return log_bins(traces or [self.traces[index] for index in indices], gains)

    def _cut(self, indices: Sequence[int], bands: Sequence[Band], mark: Mark) -> LogBins:
        for index, band in zip(indices, bands, strict=True):
            self.traces[index] = cut_to(self.traces[index], band, mark, self.choices)
        return self.bins(indices)

    def _with_features(self, indices: Sequence[int], bins: LogBins, filters: bool) -> Solution:
        log_current, budget = np.log(self.currents[indices]), self.budget.rows(indices)
        return add_features(first_fit(bins), log_current, self.choices.traps, filters, budget)

    def _without_base_pole(self, indices: Sequence[int], solution: Solution) -> Solution:
        """Takes that pole out of the traces, if it explains them better than `solution` does."""
        poles = find_base_poles(self.sweep, indices, self.referred, solution.residuals.bins)
        if poles is None:
            return solution
        traces, switched = [], dict(self.switched)
        for index, corner, floor in zip(indices, poles.corners, poles.floors, strict=True):
            trace, gain = self.traces[index], self.referred[index].gain
            passed = 1 / (1 + (trace.frequency / corner) ** 2)
            traces.append(without_roll_off(trace, passed, floor * gain))
            if index in switched:
                switched[index] = without_roll_off(switched[index], passed, floor * gain)
        rival = self._with_features(indices, self.bins(indices, traces), filters=True)
        if not (poles.allow(rival) and explains_better(rival, solution, parameters=2)):
            return solution
        for index, trace, corner in zip(indices, traces, poles.corners.tolist(), strict=True):
            self.traces[index], self.base_poles[index] = trace, corner
        self.switched = switched
        return rival

    def with_bumps_in(self, biases: _Biases) -> Solution:
        return with_bumps_in(biases.free, biases.bins, self.budget.rows(biases.indices))


def _with_floor_held(solution: Solution) -> Prior:
    """A floor behind a filter shows beyond the corner, in the very lines that are cut off."""
    if not solution.prior.shape.has_floor:
        return solution.prior
    centre = solution.prior.centre.copy()
    centre[:, FLOOR] = solution.residuals.parameters[:, FLOOR]
    return replace(solution.prior, centre=centre).with_spread(FLOOR, 0.0)


@dataclass(frozen=True, eq=False)
class _Terms:
    """What the power laws of one fit have in common."""

    work: _Work
    reasons: Sequence[str]  # why each point is not used
    drives: Floats  # each point's current or gm, per device
    scaling: KfScaling
    fixed: Mapping[str, float]

    @property
    def log_drive(self) -> Floats:
        return np.log(self.drives[[not reason for reason in self.reasons]])

    @property
    def held(self) -> dict[int, float]:
        return self.scaling.coefficients(self.fixed)

    @property
    def middle(self) -> Floats:
        """The coefficients' weights in the level."""
        return np.array([1.0, self.log_drive.mean(), 0.0])

    def parameters(self, law: PowerLaw) -> dict[str, Estimate]:
        log_k, af, ef = (law.estimate(unit) for unit in np.eye(3))
        parameters = {"AF": af, "EF": ef}
        if (k_per_kf := self.scaling.k_per_kf) is not None:
            parameters = {"KF": exponential(log_k).mapped(lambda k: k / k_per_kf), **parameters}
        return parameters | {name: Estimate.exactly(value) for name, value in self.fixed.items()}

    def described(self, law: PowerLaw, by_itself: Mapping[int, BiasFit], whole: bool) -> NoiseLaw:
        log_k, af, ef = law.coefficients.tolist()
        driven = self.drives > 0
        at_1hz = np.exp(log_k) * np.where(driven, self.drives, 1.0) ** af * driven
        return NoiseLaw(
            parameters=FrozenMap(self.parameters(law)),
            level=exponential(law.estimate(self.middle)),
            level_af_correlation=law.correlation(self.middle, np.eye(3)[SHARED_AF]) or 0.0,
            kf_af_correlation=law.correlation(np.eye(3)[SHARED_K], np.eye(3)[SHARED_AF]),
            scatter_db=float(DECIBELS * law.scatter(LEVEL)),
            points=tuple(
                _point(self.work, index, reason, by_itself.get(index), at_1hz[index], ef, whole)
                for index, reason in enumerate(self.reasons)
            ),
        )

    def card(self, free: PowerLaw, refit: PowerLaw, band: Band) -> CardValues:
        drives = self.log_drive.min(), self.log_drive.max()
        extremes = np.array([(1, x, -np.log(f)) for x in drives for f in band])
        gap = np.abs(extremes @ (refit.coefficients - free.coefficients)).max()
        found = self.parameters(refit) | {"EF": refit.estimate(np.eye(3)[SHARED_EF])}
        return CardValues(
            found["KF"].value if "KF" in found else None,
            found["AF"].value,
            found["EF"].value,
            float(DECIBELS * gap),
            FrozenMap(found),
            exponential(refit.estimate(self.middle)),
        )


def fit_kf_law(sweep: Sweep, choices: Choices) -> FitResult:
    """Raises `InputError`, or `NoFlickerError` if there is no 1/f noise."""
    try:
        result, disagreement = _fit(sweep, choices)
    except NoFlickerError as refusal:
        if choices.traps and any(point.switching for point in sweep.points):
            return fit_kf_law(_with_switching_left_in(sweep), choices)
        for notice in (notice for notice in sweep.notices if notice.code == "telegraph_noise"):
            statement = f"{refusal.statement} {notice.statement}"
            raise NoFlickerError(statement, *notice.remedies) from None
        raise
    if disagreement is None:
        return result
    return widened(result, disagreement, lambda *version: _fit(*version)[0])


def _with_switching_left_in(sweep: Sweep) -> Sweep:
    """As for any Lorentzian that would leave no 1/f noise: the card must still hold its power."""
    points = {
        point: replace(point, spectra=tuple(replace(one, switching=None) for one in point.spectra))
        for point in sweep.points
    }
    notice = Notice(
        "no_flicker_under_trap",
        "No 1/f noise shows under the telegraph noise. KF and EF describe the trap's own spectrum "
        "over this band, and are no measure of flicker noise.",
    )
    paths = {points[point]: path for point, path in sweep.simulated.items() if point in points}
    notices = (notice, *sweep.notices)
    return replace(sweep, points=tuple(points.values()), simulated=paths, notices=notices)


def _fit(sweep: Sweep, choices: Choices) -> tuple[FitResult, Disagreement | None]:
    if not sweep.points:
        raise InputError("The sweep holds no spectrum.")
    sweep = sweep.with_settings(choices.settings)
    model = find_model(choices.model or sweep.model, sweep.device, sweep.settings)
    scaling = KfScaling.of(model, sweep.settings)
    referral = refer(sweep, dc_beta=choices.referral == "dc-beta", needs_gm=model.follows_gm)
    lines = preprocess(sweep, choices)
    quiet, switched = _without_switching(sweep, choices, lines)
    currents = np.array([sweep.source_current(point) for point in sweep.points], dtype=float)
    budget = WhiteBudget.of(sweep, referral.points)
    work = _Work(sweep, choices, referral.points, list(quiet.traces), switched, currents, budget)

    unfit = unfit_reasons(referral, work.traces)
    reasons = left_out_reasons(sweep, choices, unfit)
    candidates = [index for index, reason in enumerate(reasons) if not reason]
    main = work.fit_each(candidates, filters=choices.auto_mask)
    labels = [sweep.label(index) for index in candidates]
    if choices.auto_mask:
        refuse_filtered(without_filters(main.bins, main.flicker), labels)
    if not has_flicker(main.flicker):
        uncut = work.bins(candidates, [lines.traces[index] for index in candidates])
        raise NoFlickerError(why_no_flicker(uncut, labels))
    shows = above_floor(main.flicker, np.isin(candidates, list(choices.included)))
    clear = shows | main.switches  # a trap is noise for the card, even with no 1/f noise under it
    for index, is_clear in zip(candidates, clear, strict=True):
        reasons[index] = "" if is_clear else BURIED
    used = [index for index, reason in enumerate(reasons) if not reason]
    aside = [index for index, reason in enumerate(unfit) if not reason and index not in candidates]
    groups = [main, *([work.fit_each(aside, filters=False)] if aside else [])]

    drives = np.abs([p.bias.gm or 0.0 for p in referral.points]) if model.follows_gm else currents
    fixed = read_fixed(choices.fixed)
    if model.follows_gm and fixed.setdefault("AF", 2.0) != 2.0:
        raise InputError(f"In {model.equation} the power of gm is 2. Fix EF, not AF.")
    one_bias = np.ptp(np.log(drives[used])) < _ONE_BIAS_SPREAD and not {"AF", "KF"} & fixed.keys()
    if one_bias:
        fixed["AF"] = SPICE_DEFAULT_AF
    terms = _Terms(work, reasons, drives / scaling.parallel, scaling, fixed)
    log_drive, held, in_use = terms.log_drive, terms.held, main.flicker.rows(shows)
    in_law, law_drive = np.array(candidates)[shows].tolist(), log_drive[shows[clear]]
    kept = [work.traces[index].frequency[work.traces[index].kept] for index in used]
    band = float(min(lines[0] for lines in kept)), float(max(lines[-1] for lines in kept))

    doubt = np.mean([found.doubt if (found := work.switching(i)) else 0.0 for i in in_law])
    law = replace(fit_power_law(in_use, law_drive, held), doubt=float(doubt))
    by_itself = _by_itself(groups, [group.flicker for group in groups], law, law.scatter(SLOPE))
    flicker, whole, card = terms.described(law, by_itself, whole=False), None, None
    if main.has_bumps(clear):
        solutions = [work.with_bumps_in(group) for group in groups]
        mean = refit = fit_mean_law(solutions[0].rows(clear), log_drive, held)
        ef = mean.coefficients[SHARED_EF]
        counted_in = _by_itself(groups, [by_power(one, ef) for one in solutions], mean, 0.0)
        filtered = {i: _in_place_of(by_itself[i], one) for i, one in counted_in.items()}
        whole = terms.described(mean, filtered, whole=True)
        if not model.has_ef:
            refit = fit_mean_law(solutions[0].rows(clear), log_drive, held | {SHARED_EF: 1.0})
        card = terms.card(mean, refit, band)
    if card is None or choices.flicker_only:
        refit = law if model.has_ef else refit_with_unit_ef(in_use, law, law_drive, held)
        card = terms.card(law, refit, band)

    log_per_device = np.log(currents[in_law] / scaling.parallel)
    of_trap = trap_parameters(law, log_per_device, scaling.parallel)
    in_fit = [
        replace(point, referred=work.traces[point.index].density / point.gain)
        for point in flicker.points
        if point.index in in_law
    ]
    result = FitResult(
        **vars(replace(flicker, parameters=FrozenMap({**flicker.parameters, **of_trap}))),
        sweep=sweep,
        choices=choices,
        model=model,
        reference_current=float(np.exp(np.log(currents[used]).mean())),
        band=band,
        referral=referral.description,
        exclusions=list_exclusions(work.traces, quiet),
        classic=_classic(in_use, in_fit, len(reasons), law_drive, held, scaling),
        card=card,
        warnings=(*sweep.notices, *referral.notices, *model.notices),
        whole=whole,
    )
    evidence = FitEvidence(
        one_bias=bool(one_bias),
        slope_scatter=law.scatter(SLOPE),
        roughness=main.roughness,
        apparent_averages=quiet.apparent_averages,
        filters=filter_corners(main.flicker),
        base_poles=work.base_poles,
        budget=budget,
        white_errors={index: fit.white_error for index, fit in by_itself.items()},
    )
    result = replace(result, warnings=(*result.warnings, *check_fit(result, evidence)))
    return result, find_disagreement(sweep, used, lines.spans, [p.gain for p in result.points])


def _without_switching(
    sweep: Sweep, choices: Choices, lines: SweepLines
) -> tuple[SweepLines, dict[int, MarkedLines]]:
    """`lines` without the traps that time records show; and the traces so changed, as they were."""
    found = {i: point.switching for i, point in enumerate(sweep.points) if point.switching}
    if not (found and choices.traps):
        return lines, {}
    quiet = preprocess(sweep, choices, switching=False)
    traces = list(quiet.traces)
    for index, one in found.items() if choices.auto_mask else ():
        traces[index] = cut_to(traces[index], (0.0, one.bandwidth), Mark.ROLL_OFF, choices)
    return replace(quiet, traces=tuple(traces)), {index: lines.traces[index] for index in found}


def _by_itself(
    groups: Sequence[_Biases], solutions: Sequence[Solution], law: PowerLaw, slope_scatter: float
) -> dict[int, BiasFit]:
    ef = float(law.coefficients[SHARED_EF])
    found: dict[int, BiasFit] = {}
    for group, solution in zip(groups, solutions, strict=True):
        found |= dict(zip(group.indices, describe_biases(solution, ef, slope_scatter), strict=True))
    return found


def _in_place_of(flicker: BiasFit, whole: BiasFit) -> BiasFit:
    """`whole`, with the filters of `flicker`, and its white level's error if that level stayed."""
    stayed = abs(whole.white - flicker.white) <= _SAME_WHITE * flicker.white_error
    return replace(
        whole, passed=flicker.passed, floor=flicker.floor, white_error=flicker.white_error * stayed
    )


def _point(
    work: _Work, index: int, reason: str, own: BiasFit | None, at_1hz: float, ef: float, whole: bool
) -> PointFit:
    trace, referred = work.measured(index), work.referred[index]
    frequency = trace.frequency
    background = trace.background / referred.gain
    flicker = at_1hz * frequency**-ef
    model = flicker + background + trace.skirts / referred.gain * trace.kept
    traps, under_traps = tuple[Trap, ...](), None
    if own:
        traps = (*own.traps, *(() if whole else work.switching_traps(index)))
        passed = np.ones_like(frequency)
        for order, corner in own.passed:
            passed /= 1 + np.exp(np.minimum(order * np.log(frequency / corner), 60.0))
        model = (model + own.white + lorentzians(traps, frequency)) * passed + own.floor
        if traps:
            fitted = lorentzians(own.traps, frequency) * passed
            under_traps = work.traces[index].density / referred.gain - fitted
    return PointFit(
        index=index,
        label=work.sweep.label(index),
        bias=referred.bias,
        current=float(work.currents[index]),
        used=not reason,
        reason=reason,
        frequency=frequency,
        measured=trace.density,
        gain=referred.gain,
        referred=trace.density / referred.gain,
        kept=trace.kept,
        background=background if background.any() else None,
        s_1hz=own.s_1hz if own else None,
        ef=own.ef if own else None,
        white=own.white if own else 0.0,
        traps=tuple(sorted(traps, key=lambda trap: trap.corner.value)),
        flicker=flicker,
        white_assumed=own is not None and own.white_error == 0,
        model=model,
        white_error=own.white_error if own else 0.0,
        under_traps=under_traps,
    )


def _classic(
    per_bias: Solution,
    used: Sequence[PointFit],
    count: int,
    log_drive: Floats,
    held: Mapping[int, float],
    scaling: KfScaling,
) -> Classic:
    bins, flicker_share = per_bias.residuals.bins, per_bias.residuals.jacobian[:, LEVEL]
    curves = [
        ReferredPsd(
            used[row],
            (bins.log_frequency[row] - bins.log_width[row] / 2)[filled],
            bins.density[row, filled],
            bins.weight[row, filled],
            1 / np.maximum(flicker_share[row, filled], 1e-9) - 1,
        )
        for row, filled in enumerate(bins.filled)
    ]
    ef, steps = run_steps(curves, held.get(SHARED_EF))
    by_index = {point.index: found for point, found in zip(used, steps, strict=True)}
    points = tuple(map(by_index.get, range(count)))
    log_drive = log_drive[[found is not None for found in steps]]
    if np.ptp(log_drive) == 0 and not {SHARED_K, SHARED_AF} & held.keys():
        return Classic(None, None, ef, points)
    s_1hz = np.array([found.s_1hz for found in steps if found])
    log_k, af = regress(log_drive, s_1hz, held.get(SHARED_K), held.get(SHARED_AF))
    return Classic(scaling.kf(log_k), af, ef, points)
