"""Operating points and small-signal values, read off measured DC curves."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from extraction.assembly.grouping import by_occurrence, rows_by_code
from extraction.core.errors import AmbiguousFileError, InputError
from extraction.core.frozen import Floats, Rows
from extraction.core.quantities import format_quantity
from extraction.core.remedies import Remedy
from extraction.core.sweep import Device

_SAME_VOLTAGE = 1e-4
_FLOOR_MARGIN = 5.0
MOST_INTERLEAVED = 16
SAME_CURRENT = 1.03  # sweeps whose currents lie within this ratio are taken as one
_LONGEST_CHANCE_RUN = 5  # of steps at which scatter alone keeps one reading above another
_SURE_SLOPE = 2.0  # the greatest ratio of two steps' slopes between which gm is trusted
_FEWEST_POINTS = 4  # of a sweep; shorter runs mean that the rows are in no order


class OutsideCurvesError(InputError):
    """The DC data do not reach this bias, or reach it only within the instrument's floor."""


@dataclass
class DcReading:
    """What one sweep gives at a bias, under the names of `Bias`, or the `problem` if nothing.

    `row` is the sweep's first. `away` is how far its Vce, Vds and Vbs are from the bias's, in
    volts, and `caution` says so if that matters. `doubt` says why its gm may be wrong.
    """

    row: int
    fields: dict[str, float] = field(default_factory=dict)
    problem: str = ""
    away: float = 0.0
    caution: str = ""
    doubt: str = ""
    has_rivals: bool = False  # other sweeps of its table, at the same voltages
    number: int | None = None  # by which the user chose it


@dataclass(frozen=True)
class _Curve:
    """A sweep of the base or gate at one output voltage, turned so that everything is positive.

    `output` is Vce or Vds along the curve. `drive` is Vbe or Vg, and `base` is Ib. They hold
    only what is above the floor; `swept` is the least and the greatest of each before that.
    `polarity` turns the voltages back.
    """

    row: int
    polarity: float
    swept: Mapping[str, tuple[float, float]]
    output: Floats
    drive: Floats | None
    current: Floats
    base: Floats | None

    def at(self, known: Mapping[str, float]) -> dict[str, float]:
        """The curve's values and slopes where the first of `known` that it has lies."""
        from scipy.interpolate import PchipInterpolator  # slow to import

        axes = {"current": np.log(self.current)}
        if self.base is not None:
            axes["base"] = np.log(self.base)
        if self.drive is not None:
            axes["drive"] = self.drive
        by = next(
            (name for name in ("base", "current", "drive") if name in known and name in axes), None
        )
        if by is None:
            raise OutsideCurvesError("it sweeps nothing that the spectrum states")
        if not _is_within(known[by], *self.swept[by]):
            raise OutsideCurvesError(self._beyond(by, known[by]))
        x, wanted = axes[by], known[by] if by == "drive" else np.log(max(known[by], 1e-300))
        if x.size < 2 or wanted < x[0] - 1e-6:
            raise OutsideCurvesError(
                f"its current there is under {_FLOOR_MARGIN:g} times the floor of the DC instrument"
            )
        if np.any(np.diff(x) <= 0) or wanted > x[-1] + 1e-6:
            raise OutsideCurvesError("its current does not rise there")
        if "drive" in axes and _is_at_a_jump(axes["drive"], axes["current"], x, wanted):
            raise OutsideCurvesError("its curve jumps there")
        # Currents are smooth in the drive; the drive is not as smooth in the currents.
        along = axes.get("drive", x)
        curves = {name: PchipInterpolator(along, y) for name, y in axes.items()}
        place = curves[by].solve(float(np.clip(wanted, x[0], x[-1])), extrapolate=False)
        spot = float(place[0]) if place.size else float(np.interp(wanted, x, along))
        found = {"output": float(np.interp(spot, along, self.output))}
        for name, curve in curves.items():
            found[name] = float(curve(spot) if name == "drive" else np.exp(curve(spot)))
            found[f"{name}_slope"] = float(curve(spot, 1))
        return found

    def _beyond(self, by: str, wanted: float) -> str:
        sign, unit = (self.polarity, "V") if by == "drive" else (1, "A")
        ends = sorted(sign * end + 0.0 for end in self.swept[by])
        low, high = (format_quantity(end, unit) for end in ends)
        hint = ". Check the sign" * _is_within(-wanted, *self.swept[by])
        return f"that is beyond the ends of its curves, which run from {low} to {high}{hint}"

    def is_coarse_at(self, spot: float) -> bool:
        """Whether the steps around `spot` differ too much in slope to tell the slope at it."""
        assert self.drive is not None
        slopes = np.diff(np.log(self.current)) / np.diff(self.drive)
        step = int(np.clip(np.searchsorted(self.drive, spot) - 1, 0, slopes.size - 1))
        near = np.log(slopes[max(0, step - 1) : step + 2])
        allowed = np.log(_SURE_SLOPE) * (near.size - 1) / 2  # less at an end, which has one side
        return near.size < 2 or bool(np.abs(np.diff(near)).max() > allowed)


def _is_within(value: float, low: float, high: float) -> bool:
    margin = 1e-6 * max(abs(low), abs(high))
    return bool(low - margin <= value <= high + margin)


def _is_at_a_jump(drive: Floats, log_current: Floats, x: Floats, wanted: float) -> bool:
    """Whether the step that holds `wanted` is far steeper than those on both sides of it."""
    slopes = np.diff(log_current) / np.diff(drive)
    step = int(np.searchsorted(x, wanted)) - 1
    return bool(
        0 < step < slopes.size - 1 and slopes[step] > 3 * slopes[[step - 1, step + 1]].max()
    )


class DcCurves:
    def __init__(self, fields: Mapping[str, Floats], device: Device) -> None:
        """`fields` are columns under the names of `Bias`."""
        self._device = device
        self._names = (
            {"output": "vce", "drive": "vbe", "current": "ic", "base": "ib"}
            if device.is_bipolar
            else {"output": "vds", "drive": "vg", "current": "id"}
        )
        whole = np.all(
            [np.isfinite(fields[n]) for n in self._names.values() if n in fields], axis=0
        )
        self._columns = {
            role: device.polarity * fields[name][whole]
            for role, name in self._names.items()
            if name in fields
        }
        self._vbs = fields["vbs"][whole] if "vbs" in fields else None
        self._rows = np.flatnonzero(whole)
        self._curves: dict[float, list[list[_Curve]]] = {}
        for role in ("current", "base"):  # some files give a p-type device's currents unsigned
            if role in self._columns and self._columns[role].size:
                values = self._columns[role]
                self._columns[role] = values * np.sign(values[np.argmax(np.abs(values))])
        self._unsigned = {role for role in ("drive", "output") if self._is_unsigned(role)}
        for role in self._unsigned:
            self._columns[role] = -self._columns[role]

    def _is_unsigned(self, role: str) -> bool:
        """Whether a p-type device's voltage is given by its size, which the current grows with."""
        values, current = self._columns.get(role), self._columns.get("current")
        if values is None or current is None or not current.size or self._device.polarity > 0:
            return False
        is_reversed = role == "output" or values[np.argmax(current)] < np.median(values)
        return bool(is_reversed and values.max() <= _SAME_VOLTAGE)

    @property
    def is_usable(self) -> bool:
        has_drive = "drive" in self._columns or "base" in self._columns
        return has_drive and self._columns.get("current", np.empty(0)).size > 1

    @cached_property
    def _sweeps_another(self) -> bool:
        """Whether these are output curves whose own voltage has a name that we do not know."""
        if "output" in self._columns or self._vbs is not None:
            return False
        current = self._columns["current"]
        held = self._columns["drive" if "drive" in self._columns else "base"]
        runs = np.split(current, np.flatnonzero(np.diff(held)) + 1)
        large = 0.1 * np.abs(current).max()
        return any(run.size >= _FEWEST_POINTS and np.ptp(run) > large for run in runs)

    def readings(self, bias: Mapping[str, float]) -> list[DcReading]:
        """One for each sweep at the output voltage nearest to that of `bias`."""
        sign, output = self._device.polarity, self._names["output"].capitalize()
        known = {
            role: sign * bias[name] if role in {"drive"} - self._unsigned else abs(bias[name])
            for role, name in self._names.items()
            if name in bias
        }
        if self._sweeps_another:
            raise AmbiguousFileError(
                f"its current changes while the input is held, and it has no column of {output}.",
                Remedy("Give the heading of what was swept", "columns", {output: "…"}),
            )
        families, vbs = self._curves_near(bias.get("vbs"))
        if len(families) > 1:
            if "output" not in known:
                raise AmbiguousFileError(
                    f"it has curves at several {output}.",
                    Remedy("Give one", "settings", {output: "…"}),
                )
            families.sort(
                key=lambda sweeps: abs(np.mean(sweeps[0].swept["output"]) - known["output"])
            )
        readings = []
        for position, curve in enumerate(families[0] if families else ()):
            readings.append(reading := DcReading(curve.row, has_rivals=len(families[0]) > 1))
            try:
                found = curve.at(known)
            except OutsideCurvesError as error:
                reading.problem, found = str(error), {"output": sum(curve.swept["output"]) / 2}
            else:
                beside = [sweeps[min(position, len(sweeps) - 1)] for sweeps in families[1:3]]
                reading.fields = self._fields(found, known, _conductance(found, beside))
                reading.doubt = self._doubt(curve, found) if "gm" in reading.fields else ""
            if (off := abs(vbs - bias.get("vbs", 0.0))) > 0.05 and self._vbs is not None:
                reading.away, reading.caution = off, f"its nearest curve is at Vbs = {vbs:g} V"
            off = abs(known.get("output", found["output"]) - found["output"])
            if off > 0.1 * abs(found["output"]) + 0.02 and "output" in self._columns:
                at = format_quantity(sign * found["output"], "V")
                reading.away += off
                reading.caution = f"its nearest curve is at {output} = {at}"
        return readings or [DcReading(0, problem=f"no two of its rows share a {output}")]

    def _doubt(self, curve: _Curve, found: Mapping[str, float]) -> str:
        assert curve.drive is not None
        if np.ptp(curve.output) > 0.1 * np.ptp(curve.drive) and not self._device.is_bipolar:
            return "Vds moves along its sweep. Give a sweep at a steady Vds, or a column of gm"
        if curve.is_coarse_at(found["drive"]):
            step = format_quantity(float(np.median(np.diff(curve.drive))), "V")
            return f"the steps of {step} are too coarse, or the readings too noisy, for a slope"
        return ""

    def _fields(
        self, found: dict[str, float], known: Mapping[str, float], gds: float | None
    ) -> dict[str, float]:
        sign = self._device.polarity
        fields = {
            name: sign * found[role] for role, name in self._names.items() if role in self._columns
        }
        # The slopes are of logarithms, so they carry over to the current measured with the noise.
        gain = known.get("current", found["current"]) * found["current_slope"]
        if "drive" in found and gain > 0:
            fields["gm"] = gain
        if found.get("base_slope", 0) > 0 and gain > 0:
            fields["beta_ac"] = gain / (found["base"] * found["base_slope"])
            if "drive" in found:
                fields["rbe"] = 1 / (found["base"] * found["base_slope"])
        return fields if gds is None else fields | {"gds": gds}

    def _curves_near(self, vbs: float | None) -> tuple[list[list[_Curve]], float]:
        rows, nearest = np.ones(self._rows.size, bool), 0.0
        if self._vbs is not None:
            nearest = float(self._vbs[np.argmin(np.abs(self._vbs - (vbs or 0.0)))])
            rows = np.abs(self._vbs - nearest) < _SAME_VOLTAGE
        if nearest not in self._curves:
            columns = {role: values[rows] for role, values in self._columns.items()}
            self._curves[nearest] = _curves(columns, self._rows[rows], self._device.polarity)
        return list(self._curves[nearest]), nearest


def _curves(columns: dict[str, Floats], numbers: Rows, polarity: float) -> list[list[_Curve]]:
    """The sweeps at each output voltage. `numbers` are the rows' places in their table."""
    columns.setdefault("output", np.zeros_like(columns["current"]))
    held = np.round(columns["output"] / _SAME_VOLTAGE)
    if "base" in columns and "drive" in columns:
        # A Gummel plot holds Vcb rather than Vce.
        vcb = np.round((columns["output"] - columns["drive"]) / (10 * _SAME_VOLTAGE))
        held = min(held, vcb, key=lambda values: np.unique(values).size)
    along = columns["drive"] if "drive" in columns else columns["base"]
    is_alone = np.ptp(along[held == held[np.argmax(columns["current"])]]) == 0
    if is_alone and np.count_nonzero(np.diff(along)) > along.size / 2:
        held = np.zeros_like(held)  # the output moves along the sweep, as behind a resistor

    def curve(repeats: Rows) -> _Curve:
        cut = {role: values[repeats].mean(axis=0) for role, values in columns.items()}
        swept = {role: (values.min(), values.max()) for role, values in cut.items()}
        for role in ("current", "base"):
            if role in cut and cut[role].size:
                rows = _above_floor(cut[role])
                cut = {name: v[rows[: rows.size * (rows.size > 1)]] for name, v in cut.items()}
        first, drive = int(numbers[repeats.min()]), cut.get("drive")
        return _Curve(first, polarity, swept, cut["output"], drive, cut["current"], cut.get("base"))

    groups = (rows for rows in rows_by_code(held) if rows.size > 1)
    families = [[*map(curve, _sweeps(rows, along, columns["current"]))] for rows in groups]
    families = [sweeps for sweeps in families if sweeps]
    # A curve that is all floor, as at Vds = 0, is kept only for want of another.
    return [sweeps for sweeps in families if any(c.current.size for c in sweeps)] or families[:1]


def _sweeps(rows: Rows, along: Floats, current: Floats) -> list[Rows]:
    """`rows`, cut wherever `along` turns or starts again, each part in rising order.

    A sweep is a matrix of rows, with a line for each time that its steps were read.
    """
    starts, direction = [0], 0
    for position, step in enumerate(np.sign(np.diff(along[rows])).tolist(), 1):
        if step * direction < 0:
            starts.append(position)
        direction = 0 if step * direction < 0 else step or direction
    parts = np.split(rows, starts[1:])
    if rows.size < _FEWEST_POINTS * len(parts):
        parts = [rows]
    sweeps: list[Rows] = []
    for part in parts:  # sweeps may also be interleaved, with each step given once for each
        first, *others = by_occurrence(part, along)[:MOST_INTERLEAVED]
        others = [other for other in others if other.size > first.size / 2]
        if all(_is_scatter(current[first], current[other]) for other in others):
            sweeps.append(np.array([first, *others]))
        else:
            sweeps += [one[None] for one in (first, *others)]
    return [sweep for sweep in sweeps if sweep.shape[1] > 1]


def _is_scatter(one: Floats, other: Floats) -> bool:
    """Whether two readings of each step differ by chance: never far, nor for long on one side."""
    if one.size != other.size or np.any(np.abs(one - other) > 0.15 * (one + 0.01 * one.max())):
        return False
    sides = (one > SAME_CURRENT * other).astype(int) - (other > SAME_CURRENT * one)
    length = min(_LONGEST_CHANCE_RUN + 1, sides.size)
    return bool(np.abs(np.convolve(sides, np.ones(length), "valid")).max() < length)


def _above_floor(current: Floats) -> Rows:
    """The stretch where the current rises furthest, clear of the erratic readings before it."""
    breaks = np.flatnonzero((np.diff(current) <= 0) | (current[:-1] <= 0)) + 1
    runs = np.split(np.arange(current.size), breaks)
    run = max(runs, key=lambda rows: current[rows[-1]] - current[rows[0]])
    floor = np.abs(current[max(0, run[0] - 4) : run[0]]).max(initial=0.0)
    return np.asarray(run[current[run] > _FLOOR_MARGIN * floor], np.intp)


def _conductance(found: dict[str, float], neighbours: list[_Curve]) -> float | None:
    """dI/dV from the curves next to this one, at the same base current or gate voltage."""
    held = {"base": found["base"]} if "base" in found else {"drive": found["drive"]}
    reach = 0.5 * abs(found["output"]) + 0.01
    points = [found]
    for curve in neighbours:
        with suppress(OutsideCurvesError):
            points.append(curve.at(held))
    near = [point for point in points if abs(point["output"] - found["output"]) <= reach]
    low, high = (pick(near, key=lambda point: point["output"]) for pick in (min, max))
    if high["output"] - low["output"] < _SAME_VOLTAGE or high["current"] <= low["current"]:
        return None
    return (high["current"] - low["current"]) / (high["output"] - low["output"])
