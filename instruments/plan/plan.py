"""What to measure: the device, its biases, its limits, and how well."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Annotated, get_type_hints

from extraction.core.errors import InputError
from extraction.core.frozen import FrozenMap
from extraction.core.quantities import format_quantity
from extraction.core.sweep import Device
from instruments.plan.fields import (
    LENGTH,
    SECTIONS,
    SETTING,
    TEMPERATURE,
    TEXT,
    PlanField,
    fraction,
    number,
    numbers,
    whole_number,
)
from instruments.plan.site_fields import DEVICES, DIES, TEMPERATURES, DeviceInDie, Die

MEASURABLE = (Device.NPN, Device.PNP, Device.NMOS, Device.PMOS)
# The keys of which a plan gives one, with each one's symbol and unit.
DRIVES = {
    "ib": ("Ib", "A"),
    "ic": ("Ic", "A"),
    "vg": ("Vg", "V"),
    "id": ("Id", "A"),
    "id_per_square": ("Id·L/W", "A"),
    "overdrive": ("Vg-Vt", "V"),
}
_THRESHOLD_PER_SQUARE = 100e-9
_HIGH_BETA = 300
_BRIEF_PRECISION = 0.02


def spelled(marked: str, names: Mapping[str, str]) -> str:
    """A sentence that marks a plan's keys with backticks, with each as `names` has it, or bare."""
    return re.sub(r"`(\w+)`", lambda key: names.get(key[1], key[1]), marked)


class PlanError(InputError):
    """`problems` holds a sentence for each key at fault, and `marked` the same for `spelled`."""

    def __init__(self, problems: Mapping[str, str], where: str = "") -> None:
        self.marked = dict(problems)
        self.problems = {key: spelled(words, {}) for key, words in problems.items()}
        super().__init__(where + "\n".join(self.problems.values()))


@dataclass(frozen=True)
class Target:
    """One point, signed: Ib, Vg or what else the plan is driven by, and Vce or Vds."""

    drive: float
    output: float


@dataclass(frozen=True, kw_only=True)
class Plan:
    """In SI units. Biases are signed; limits are magnitudes. `plan_form` builds and checks one.

    Each `PlanField` declares a key for the file, its comments, its checks and the window's form.
    """

    # fmt: off
    device: Annotated[Device,
        PlanField("device", "type", "Type", TEXT, "npn, pnp, nmos or pmos", "npn", required=True)]
    info: Annotated[Mapping[str, str],
        PlanField("device", "name", "Name", TEXT, "names the model card", "q1"),
        PlanField("sample", "operator", "Operator", TEXT),
        PlanField("sample", "lot", "Lot", TEXT),
        PlanField("sample", "wafer", "Wafer", TEXT),
        PlanField("sample", "die", "Die", TEXT),
        PlanField("sample", "die_x", "Die column", whole_number(),
              "whole numbers, for wafer maps", "0", when_empty="for wafer maps"),
        PlanField("sample", "die_y", "Die row", whole_number(), "", "0",
              when_empty="for wafer maps"),
    ] = field(default_factory=dict)
    settings: Annotated[Mapping[str, float],
        PlanField("device", "W", "Width W", LENGTH, "drawn width", "10u", family="mos"),
        PlanField("device", "L", "Length L", LENGTH, "drawn length; KF needs it", "1u",
              family="mos"),
        PlanField("device", "TOX", "Oxide TOX", LENGTH,
              "oxide thickness; KF and the gate's check need it", "7.5n", family="mos"),
        PlanField("device", "LINT", "LINT", LENGTH, "length offset per side", "0", family="mos"),
        PlanField("device", "multiplicity", "In parallel", SETTING,
              "devices in parallel; KF is for one", "1", when_empty="1"),
        PlanField("device", "temperature", "Temperature", TEMPERATURE,
              "of the chuck, as 27C or 300K", "27C"),
    ] = field(default_factory=dict)
    drives: Annotated[tuple[float, ...],
        PlanField("bias", "ib", "Base currents", numbers("A"), "base currents; negative for a pnp",
              "1u, 2u, 5u", required=True, family="bipolar"),
        PlanField("bias", "vg", "Gate voltages", numbers("V"),
              "signed, and within the oxide's rating", required=True, family="mos"),
        PlanField("bias", "ic", "Collector currents", numbers("A"),
              "in place of ib; the run finds the base currents", "100u, 200u, 500u",
              required=True, family="bipolar"),
        PlanField("bias", "id", "Drain currents", numbers("A"),
              "in place of vg; the run finds the gate voltages", "10u, 30u, 100u",
              required=True, family="mos"),
        PlanField("bias", "id_per_square", "Id·L/W", numbers("A"),
              "in place of vg; drain currents times L/W", "1u, 3u, 10u",
              required=True, family="mos"),
        PlanField("bias", "overdrive", "Overdrives", numbers("V"),
              "in place of vg; Vg less each device's own threshold", "0.1, 0.2, 0.4",
              required=True, family="mos")]
    driven_by: str = ""  # the key that gave `drives`, if that is not ib or vg
    threshold_current: Annotated[float | None, PlanField("bias", "threshold_current",
        "Threshold at", number("A", 1e-12, 1e-3), "for overdrive: the Id·L/W at the threshold",
        "100n", family="mos", when_empty="100n")] = None
    outputs: Annotated[tuple[float, ...],
        PlanField("bias", "vce", "Collector voltages", numbers("V"),
              "collector voltages; negative for a pnp", "2", required=True, family="bipolar"),
        PlanField("bias", "vds", "Drain voltages", numbers("V"),
              "drain voltages; negative for a pmos", required=True, family="mos")]
    settling: Annotated[float | None, PlanField("bias", "settling", "Settling wait",
        number("s", 0, 86400), "a fixed wait at each bias; without it, settling is measured", "231",
        when_empty="until it has settled")] = None
    max_input_voltage: Annotated[float, PlanField("limits", "input_voltage", "SMU voltage",
        number("V", 0.01, 100), "at the SMU: Vbe plus Ib through the filter's 330k", "3",
        required=True, mos_help="on the gate: its rating, and under 0.7 V for each nm of TOX")]
    max_input_current: Annotated[float, PlanField("limits", "input_current", "SMU current",
        number("A", 1e-6, 0.02), "from the SMU; it also charges the filter, so less is slower",
        "200u", required=True)]
    max_output_voltage: Annotated[float, PlanField("limits", "output_voltage", "Output voltage",
        number("V"), "on the collector or drain; the SR570 gives 5 V at most", "2", default="5")]
    max_output_current: Annotated[float, PlanField("limits", "output_current", "Output current",
        number("A"), "a bias that would draw more is skipped; the SR570 cancels 5m at most", "2m",
        default="5m")]
    # These three say that what `hazards` would query is meant.
    max_oxide_field: Annotated[float | None, PlanField("limits", "oxide_field", "Oxide field",
        number("MV/cm", 0.1, 1e4), "a stronger field across TOX is queried", "7", family="mos",
        when_empty="asks above 7")] = None
    max_reverse_gate: Annotated[float | None, PlanField("limits", "reverse_gate", "Reverse gate",
        number("V", 0, 100), "of the other sign, for a depletion device; more is queried", "0",
        family="mos", when_empty="asks above 0")] = None
    max_gate_rating: Annotated[float | None, PlanField("limits", "gate_rating", "Gate rating",
        number("V", 0.01, 100), "if TOX is unknown, a higher gate limit than this is queried",
        "5.5", family="mos", when_empty="with no TOX, asks above 5.5")] = None
    spans: Annotated[tuple[float, ...], PlanField("spectrum", "spans", "Spans",  # widest first
        numbers("Hz"), "each from 0 Hz; 51.2k divided by a power of two", "100, 1.6k",
        default="1.6k, 100")]
    lines: Annotated[int, PlanField("spectrum", "lines", "Lines",
        whole_number(), "per span: 100, 200, 400, 800 or, on a 35670A, 1600", "400",
        default="400")]
    overlap: Annotated[float, PlanField("spectrum", "overlap", "Overlap",
        fraction(0, 0.9, "75%"), "of successive records", "75%", default="75%")]
    precision: Annotated[float, PlanField("spectrum", "precision", "Precision",
        fraction(0.001, 0.5, "0.9%"), "average until each bias's 1/f level has this standard error",
        "0.9%", default="0.9%")]
    time_per_point: Annotated[float, PlanField("spectrum", "time_per_point", "Time per point",
        number("s", 1, 1e6), "but for no longer than this at one bias", "180", default="180")]
    lowest_span: Annotated[float | None, PlanField("spectrum", "lowest_span", "Lowest span",
        number("Hz"), "add narrower spans, down to this, where white noise hides the 1/f", "6.25",
        when_empty="none added")] = None
    averages: Annotated[int | None, PlanField("spectrum", "averages", "Fixed averages",
        whole_number(1, 99999), "a fixed count for every span, in place of the three keys above",
        "64", when_empty="as precision needs")] = None
    record_time: Annotated[float | None, PlanField("spectrum", "record_time", "Time record",
        number("s", 0.01, 1e6), "a gap-free record at each bias, for telegraph noise", "60",
        when_empty="none")] = None
    record_span: Annotated[float | None, PlanField("spectrum", "record_span", "Record's span",
        number("Hz"), "the record's bandwidth; ten times the fastest trap's rate", "1.6k",
        when_empty="the widest span")] = None
    dies: Annotated[tuple[Die, ...] | str | None, PlanField("sites", "dies", "Dies", DIES,
        'columns and rows, or "map" for those that the prober has selected', "(0, 0) (1, 0)",
        when_empty="one device, no prober")] = None
    devices: Annotated[tuple[DeviceInDie, ...] | None, PlanField("sites", "devices", "Devices",
        DEVICES, "in each die: a name, the prober's subsite, and any sizes of its own",
        "name=first subsite=0; name=second subsite=1", when_empty="subsite 0")] = None
    temperatures: Annotated[tuple[float, ...] | None, PlanField("sites", "temperatures",
        "Temperatures", TEMPERATURES, "the chuck is set to each in turn", "25C, 85C",
        when_empty="as it is")] = None
    # fmt: on

    def __post_init__(self) -> None:
        object.__setattr__(self, "settings", FrozenMap(self.settings))
        object.__setattr__(self, "info", FrozenMap(self.info))

    @property
    def bias_keys(self) -> tuple[str, str]:
        drive, output = ("ib", "vce") if self.device.is_bipolar else ("vg", "vds")
        return self.driven_by or drive, output

    @property
    def gate_voltages(self) -> tuple[float, ...]:
        """Those that are known before the run. One that it must find stays within the limits."""
        return () if self.driven_by or self.device.is_bipolar else self.drives

    @property
    def least_base_current(self) -> float:
        return min(map(abs, self.drives)) / (_HIGH_BETA if self.driven_by else 1)

    @property
    def squares(self) -> float:
        """W/L of the whole structure."""
        return self.settings["W"] / self.settings["L"] * self.settings.get("multiplicity", 1)

    @property
    def threshold_amps(self) -> float:
        return (self.threshold_current or _THRESHOLD_PER_SQUARE) * self.squares

    def target_amps(self, target: Target) -> float:
        """For a plan that is driven by an output current."""
        return abs(target.drive) * (self.squares if self.driven_by == "id_per_square" else 1)

    @property
    def devices_per_die(self) -> int:
        return len(self.devices) if self.devices else 1

    @property
    def sites_per_die(self) -> int:
        return self.devices_per_die * (len(self.temperatures) if self.temperatures else 1)

    @property
    def may_be_brief(self) -> bool:
        """Whether a further die may take its small-signal values from an earlier one."""
        return self.precision >= _BRIEF_PRECISION and len(self.drives) > 1

    @property
    def captured_span(self) -> float:
        return self.record_span or self.spans[0]

    @property
    def targets(self) -> tuple[Target, ...]:
        return tuple(Target(drive, output) for output in self.outputs for drive in self.drives)

    def label(self, index: int) -> str:
        """Such as "Ib 1 µA", with the output voltage where the plan has several."""
        target = self.targets[index]
        (drive, unit), output = DRIVES[self.bias_keys[0]], self.bias_keys[1].capitalize()
        label = f"{drive} {format_quantity(target.drive, unit, 4)}"
        if len(self.outputs) > 1:
            label += f", {output} {format_quantity(target.output, 'V', 4)}"
        return label


# For each field, the attribute of `Plan` that holds its value.
ATTRIBUTES: dict[PlanField, str] = {
    one: name
    for name, hint in get_type_hints(Plan, include_extras=True).items()
    for one in getattr(hint, "__metadata__", ())
}
FIELDS = tuple(one for section in SECTIONS for one in ATTRIBUTES if one.section == section)
LIMITS = tuple(one.key for one in FIELDS if one.section == "limits")


@cache
def fields_for(device: Device, drive: str | None = None) -> tuple[PlanField, ...]:
    """With a `drive`, without the other keys of `DRIVES`."""
    others = DRIVES.keys() - {drive} if drive else ()
    return tuple(one for one in FIELDS if one.applies_to(device) and one.key not in others)


def drive_keys(device: Device) -> list[str]:
    """The usual one first."""
    return [one.key for one in fields_for(device) if one.key in DRIVES]
