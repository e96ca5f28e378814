"""The question before a bias that may destroy the gate."""

from PySide6.QtWidgets import QWidget

from app.window.pages.plan.editor import CAPTIONS
from app.window.widgets.dialogs import confirm
from instruments.plan.hazards import as_meant, hazards
from instruments.plan.plan import Plan, spelled


def hazard_words(plan: Plan) -> str:
    return "\n".join(spelled(hazard.marked, CAPTIONS) for hazard in hazards(plan))


def meant_plan(parent: QWidget, plan: Plan) -> Plan | None:
    """The plan to measure, or None if the operator thinks better of it."""
    words = hazard_words(plan)
    if words and not confirm(parent, "This may destroy the device", words, "Bias it anyway"):
        return None
    return as_meant(plan)
