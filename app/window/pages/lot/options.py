"""How a lot's devices are fitted and compared. An empty field leaves it to the files."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QWidget

from app.window.errors import placing
from app.window.state.workspace import Workspace
from app.window.widgets.basic import column, form, label, plain_tip
from app.window.widgets.fields import Field, NumberField
from extraction.analysis import Request
from extraction.core.choices import Choices, parse_band
from extraction.core.errors import InputError
from extraction.core.pairs import typed_pairs
from extraction.core.quantities import parse_number
from extraction.core.sweep import Device
from extraction.importing.mapping import ImportMapping
from extraction.lots.fitting import check_request
from extraction.lots.statistics import COMMON_CURRENT
from extraction.models.catalogue import model_names

_AS_GIVEN = "as the files say"
_AS_OPEN_TIP = (
    "Use the import options, settings, choices and base card of the device on the Extract page. "
    "The fields above override them."
)
in_lot_words = placing(
    dict.fromkeys(vars(ImportMapping()), "after opening the device")
    | dict.fromkeys(("device", "band", "flicker_only", "keep_outliers"), "under Options")
)


class LotOptions(QWidget):
    comparison_changed = Signal()  # needs no new fits

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.device, self.model = QComboBox(), QComboBox()
        self.device.addItems([_AS_GIVEN, *Device])
        self.model.addItems([_AS_GIVEN, *model_names()])
        self.settings = Field("Set", _settings, placeholder="such as TOX=7.5n")
        self.fixed = Field("Fix", _fixed, placeholder="such as EF=1")
        self.band = Field(
            "Band", partial(parse_band, name="Band"), unit="Hz", placeholder="automatic"
        )
        self.flicker_only = QCheckBox("Leave traps out of the cards")
        self.flicker_only.setToolTip(
            plain_tip("Each device's card then holds its flicker noise only.")
        )
        self.as_open = QCheckBox("Fit like the open device")
        self.as_open.setToolTip(plain_tip(_AS_OPEN_TIP))
        self.by_folder = QCheckBox("Each folder is one device")
        self.current = NumberField(COMMON_CURRENT, placeholder="automatic")
        self.keep_outliers = QCheckBox("Keep outliers")
        self.current.committed.connect(self.comparison_changed)
        self.keep_outliers.toggled.connect(self.comparison_changed)
        fields = (self.settings, self.fixed, self.band)
        self.setLayout(
            column(
                label("Statistics", "heading"),
                form(("Compare at", self.current)),
                self.keep_outliers,
                label("Fitting", "heading"),
                form(
                    ("Device", self.device),
                    ("Model", self.model),
                    *((field.accessibleName(), field) for field in fields),
                ),
                self.flicker_only,
                self.as_open,
                self.by_folder,
            )
        )

    def refresh(self) -> None:
        self.as_open.setEnabled(self._workspace.request is not None)

    def request(self) -> Request:
        """Raises InputError while a field is wrong."""
        for field in (self.settings, self.fixed, self.band, self.current):
            if field.problem:
                raise InputError(field.problem)
        start = self._open_request() or Request(paths=())
        typed = Choices(
            model=self.model.currentText() if self.model.currentIndex() else None,
            fixed=self.fixed.value() or {},
            band=self.band.value(),
            flicker_only=self.flicker_only.isChecked(),
        )
        device = Device(self.device.currentText()) if self.device.currentIndex() else start.device
        return replace(
            start,
            device=device,
            settings={**start.settings, **(self.settings.value() or {})},
            choices=start.choices.overridden_by(typed),
        )

    def _open_request(self) -> Request | None:
        workspace = self._workspace
        if not (workspace.request and self.as_open.isChecked()):
            return None
        # Its points are its own, and what was changed after opening outranks what was typed then.
        choices = replace(workspace.choices, excluded=frozenset(), included=frozenset())
        settings = {**workspace.request.settings, **choices.settings}
        return replace(
            workspace.request,
            paths=(),
            settings=settings,
            choices=choices,
            base_card=workspace.base_card,
            simulate=False,  # the lot's means are simulated, not each die
        )


def _settings(text: str) -> dict[str, str]:
    settings = typed_pairs(text, "Set")
    check_request(Request(paths=(), settings=settings))
    return settings


def _fixed(text: str) -> dict[str, float]:
    fixed = {
        name.upper(): parse_number(value, name) for name, value in typed_pairs(text, "Fix").items()
    }
    check_request(Request(paths=(), choices=Choices(fixed=fixed)))
    return fixed
