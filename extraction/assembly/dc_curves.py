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
_MOST_INTERLEAVED = 16
_FEWEST_POINTS = 4  # of a sweep; shorter runs mean that the rows are in no order


class OutsideCurvesError(InputError):
    """The DC data do not reach this bias, or reach it only within the instrument's floor."""


@dataclass
class DcReading:
    """What one sweep gives at a bias, under the names of `Bias`, or the `problem` if nothing.

    `row` is the sweep's first. `away` is how far its Vce, Vds and Vbs are from the bias's, in
    volts, and `caution` says so if that matters.
    """

    row: int
    fields: dict[str, float] = field(default_factory=dict)
    problem: str = ""
    away: float = 0.0
    caution: str = ""
    has_rivals: bool = False  # other sweeps of its table, at the same voltages
    number: int | None = None  # by which the user chose it


@dataclass(frozen=True)
class _Curve:
    """A sweep of the base or gate at one output voltage, turned so that everything is positive.

    `output` is Vce or Vds along the curve. `drive` is Vbe or Vg, and `base` is Ib. They hold
    only what is above the floor; `swept` is the least and the greatest of each before that.
    """

    row: int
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
            raise OutsideCurvesError("that is beyond the ends of its curves")
        x, wanted = axes[by], known[by] if by == "drive" else np.log(max(known[by], 1e-300))
        if x.size < 2 or wanted < x[0] - 1e-6:
            raise OutsideCurvesError("that is in the floor of the DC instrument")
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


def _is_within(value: float, low: float, high: float) -> bool:
    margin = 1e-6 * max(abs(low), abs(high))
    return low - margin <= value <= high + margin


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
            role: sign * bias[name] if role == "drive" else abs(bias[name])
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
            if (off := abs(vbs - bias.get("vbs", 0.0))) > 0.05 and self._vbs is not None:
                reading.away, reading.caution = off, f"its nearest curve is at Vbs = {vbs:g} V"
            off = abs(known.get("output", found["output"]) - found["output"])
            if off > 0.1 * abs(found["output"]) + 0.02 and "output" in self._columns:
                at = format_quantity(sign * found["output"], "V")
                reading.away += off
                reading.caution = f"its nearest curve is at {output} = {at}"
        return readings or [DcReading(0, problem=f"no two of its rows share a {output}")]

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
            self._curves[nearest] = _curves(columns, self._rows[rows])
        return list(self._curves[nearest]), nearest


def _curves(columns: dict[str, Floats], numbers: Rows) -> list[list[_Curve]]:
    """The sweeps at each output voltage. `numbers` are the rows' places in their table."""
    columns.setdefault("output", np.zeros_like(columns["current"]))
    held = np.round(columns["output"] / _SAME_VOLTAGE)
    if "base" in columns and "drive" in columns:
        # A Gummel plot holds Vcb rather than Vce.
        vcb = np.round((columns["output"] - columns["drive"]) / (10 * _SAME_VOLTAGE))
        held = min(held, vcb, key=lambda values: np.unique(values).size)
    along = columns["drive"] if "drive" in columns else columns["base"]

    def curve(rows: Rows) -> _Curve:
        swept = {role: (v[rows].min(), v[rows].max()) for role, v in columns.items()}
        first = int(numbers[rows.min()])
        for role in ("current", "base"):
            if role in columns and rows.size > 1:
                rows = rows[_above_floor(columns[role][rows])]
        cut = {
            role: values[rows[: rows.size * (rows.size > 1)]] for role, values in columns.items()
        }
        return _Curve(
            first, swept, cut["output"], cut.get("drive"), cut["current"], cut.get("base")
        )

    families = [[*map(curve, _sweeps(rows, along))] for rows in rows_by_code(held) if rows.size > 1]
    families = [sweeps for sweeps in families if sweeps]
    # A curve that is all floor, as at Vds = 0, is kept only for want of another.
    return [sweeps for sweeps in families if any(c.current.size for c in sweeps)] or families[:1]


def _sweeps(rows: Rows, along: Floats) -> list[Rows]:
    """`rows`, cut wherever `along` turns or starts again, each part in rising order."""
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
        first, *others = by_occurrence(part, along)[:_MOST_INTERLEAVED]
        sweeps += [first, *(other for other in others if other.size > first.size / 2)]
    return [sweep for sweep in sweeps if sweep.size > 1]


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
