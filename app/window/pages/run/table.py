"""Every planned point: what the DC sweep found there, and how its measurement stands."""

from app.window.run_state import RunState
from app.window.theme import current_theme
from app.window.widgets.table import Cell, Table
from extraction.quantities import format_quantity
from extraction.sweep import Bias

# The header, the field of `Bias` and its unit.
_BIPOLAR = (("Ic", "ic", "A"), ("Vbe", "vbe", "V"), ("β ac", "beta_ac", ""), ("gce", "gds", "S"))
_FET = (("Id", "id", "A"), ("gm", "gm", "S"), ("gds", "gds", "S"))


class RunTable(Table):
    def __init__(self) -> None:
        super().__init__("Points and DC sweep")

    def show_state(self, state: RunState, queued: frozenset[int]) -> None:
        plan = state.plan
        if plan is None:
            self.set_rows([])
            return
        columns = _BIPOLAR if plan.device.is_bipolar else _FET
        rows: list[list[Cell | str]] = []
        for index, colour in enumerate(current_theme().bias_colours(len(plan.targets))):
            point = state.points.get(index)
            bias = point.bias if point else state.dc.get(index, Bias())
            numbers = [_number(getattr(bias, field), unit) for _, field, unit in columns]
            name = Cell(plan.label(index), swatch=colour)
            rows.append([name, *numbers, _standing(state, index, index in queued)])
        self.set_rows(rows, ("Bias", *(header for header, *_ in columns), "State"))


def _number(value: float | None, unit: str) -> str:
    if value is None:
        return ""
    return format_quantity(value, unit, 4) if unit else f"{value:.4g}"


def _standing(state: RunState, index: int, queued: bool) -> Cell:
    point = state.points.get(index)
    if index == state.index:
        return Cell("Measuring now")
    if queued:
        return Cell("To be measured again", "muted")
    if point and point.flags:
        return Cell(f"Flagged: {' '.join(flag.message for flag in point.flags)}", "warning")
    if point:
        return Cell("Done", "good")
    if index in state.unservable:
        return Cell(f"Skipped: {state.unservable[index]}", "warning")
    return Cell("Not measured" if state.finished else "Waiting", "muted")
