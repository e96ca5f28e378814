"""The user's own model card: which of its models is the device, and what that model says."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from extraction.cards.base_model import BaseModel, device_of
from extraction.cards.library import Definition, Library, Scope, read_library
from extraction.cards.write import CARD_SETTINGS
from extraction.errors import InputError, Notice, suggestion
from extraction.files.text import read_bytes, wide_encoding
from extraction.models import MOS_LEVELS, model_name
from extraction.settings import read_settings
from extraction.sweep import Device, Sweep

_LARGEST_CARD = 64 * 2**20


@dataclass(frozen=True, eq=False)
class BaseCard:
    """`text.encode(encoding)` gives the file's bytes back. `name` is the user's choice of model."""

    path: Path
    name: str | None
    text: str
    encoding: str
    library: Library

    @property
    def device(self) -> Device | None:
        """None where the models that remain to choose from are of several devices."""
        devices = {device_of(definition) for definition in self._named()}
        return devices.pop() if len(devices) == 1 else None

    def names(self, device: Device | None = None) -> list[str]:
        """Each value of `name` that picks one model, or one set of bins."""
        found = [d for d in self._supported() if device in (None, device_of(d))]
        callers = {
            (section, d.family)
            for d in found
            for section in self.library.calls
            if section and d.section in self.library.reach(section)[1:]
        }
        corners = [f"{section}/{family}" for section, family in sorted(callers)]
        return [*_distinct_names(found), *corners]

    def models(self, device: Device, settings: Mapping[str, float]) -> tuple[BaseModel, ...]:
        """The device's model; or its bin, and any other bin on whose edge it lies."""
        found = [definition for definition in self._named() if device_of(definition) is device]
        if not found:
            held = ", ".join(dict.fromkeys(f"{d.family} ({device_of(d)})" for d in self._named()))
            raise InputError(
                f"The device is {device}, but {self.path} offers only {held[:200]}. "
                "Check the device type and the card."
            )
        if len(names := _distinct_names(found)) > 1:
            raise InputError(
                f"{self.path} has several {device} models: {', '.join(names[:12])}. "
                "Choose one with --base-model."
            )
        size = {key.lower(): settings[key] for key in ("L", "W", "NF") if key in settings}
        models = tuple(
            BaseModel(str(self.path), d, Scope(self.library, d, self._corner(d), size))
            for d in found
        )
        if len({definition.name for definition in found}) < len(found):
            raise InputError(f"{models[-1].where} is defined twice. Remove one of the two.")
        return models if len(models) == 1 else _bins(models, settings)

    def applied_to(self, sweep: Sweep, overrides: Mapping[str, str | float] | None = None) -> Sweep:
        """The sweep with the card's model and geometry, which give way only to `overrides`."""
        chosen = read_settings(overrides or {})[0]
        base = self.models(sweep.device, {**sweep.settings, **chosen})[0]
        taken = {
            key: base.setting(key) for key in CARD_SETTINGS.get(base.model, ()) if key not in chosen
        }
        if base.model in MOS_LEVELS and "nlev" in base.written and "nlev" not in chosen:
            taken["nlev"] = base.number("nlev")
        model, notices = _model_choice(base, sweep)
        notices += _geometry_notices(base, sweep.settings, taken)
        # A default that changes nothing would only clutter the result.
        stated = {
            key: value
            for key, value in taken.items()
            if key in ("TOX", "nlev", *sweep.settings)
            or CARD_SETTINGS[base.model][key] in base.written
        }
        return replace(
            sweep,
            model=model,
            settings={**sweep.settings, **stated, **chosen},
            notices=tuple(dict.fromkeys((*sweep.notices, *notices))),
        )

    def _supported(self) -> list[Definition]:
        return [definition for definition in self.library.definitions if device_of(definition)]

    def _named(self) -> list[Definition]:
        *places, name = (self.name or "").lower().split("/")
        return [
            definition
            for definition in self._supported()
            if name in ("", definition.name, definition.family, definition.subcircuit)
            and all(
                place == definition.subcircuit or definition.section in self.library.reach(place)
                for place in places
            )
        ]

    def _corner(self, definition: Definition) -> str:
        places = (self.name or "").lower().split("/")[:-1]
        return next((place for place in places if place != definition.subcircuit), "")


def read_base_card(path: Path | str, name: str | None = None) -> BaseCard:
    """`name` is a model, a bin or a subcircuit, behind its section if need be: "tt/nch"."""
    data = read_bytes(path, _LARGEST_CARD)
    encoding = _lossless_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeError:
        raise InputError(f"{path} is not whole {encoding} text. Save it as UTF-8.") from None
    card = BaseCard(Path(path), name, text, encoding, read_library(text))
    if not card.names():
        kinds = ", ".join(dict.fromkeys(d.kind for d in card.library.definitions))
        raise InputError(
            f"{path} has no model of a supported transistor or diode"
            f"{f', only {kinds[:100]}' if kinds else ''}. Give the file with the model's own "
            "statement: included files and AKO are not followed."
        )
    if name and not card._named():
        raise InputError(f"{path} has no model {name!r}. {suggestion(name, card.names()[:30])}")
    return card


def _lossless_encoding(data: bytes) -> str:
    """Only comments hold other than ASCII, so Latin-1 can carry any narrow encoding through."""
    wide = wide_encoding(data)
    if wide in ("utf-16", "utf-32"):
        return wide + ("-le" if data.startswith(b"\xff\xfe") else "-be")
    try:
        data.decode("utf-8")
    except UnicodeError:
        return wide or "latin-1"
    return wide or "utf-8"


def _distinct_names(definitions: Iterable[Definition]) -> list[str]:
    places = list(dict.fromkeys((d.section, d.subcircuit, d.family) for d in definitions))
    families = [family for *_, family in places]
    return [
        place[-1] if families.count(place[-1]) == 1 else "/".join(filter(None, place))
        for place in places
    ]


def _bins(models: tuple[BaseModel, ...], settings: Mapping[str, float]) -> tuple[BaseModel, ...]:
    family = f"{models[0].source}: model {models[0].definition.family}"
    if not {"W", "L"} <= settings.keys():
        raise InputError(f"{family} is binned by size. Give W and L, as in --set W=10u --set L=1u.")
    length, width = settings["L"], settings["W"] / settings.get("NF", 1.0)
    holding = tuple(model for model in models if model.holds(length, width))
    if not holding:
        raise InputError(f"{family} has no bin for W = {width:g} m, L = {length:g} m. Check both.")
    # The usual rule, min ≤ size < max, first.
    return tuple(sorted(holding, key=lambda m: not m.holds(length * 1.00001, width * 1.00001)))


def _model_choice(base: BaseModel, sweep: Sweep) -> tuple[str, list[Notice]]:
    named = model_name(sweep.model) if sweep.model else None
    unified = f"{base.model}-unified"
    if named == base.model and base.selects_unified:
        message = (
            f"{base.where} uses the unified model, but the data name {named}, so KF is the "
            f"default. The model {unified} fits NOIA, NOIB and NOIC instead."
        )
        return base.model, [Notice("base_card_model", message)]
    model = unified if base.selects_unified or named == unified else base.model
    if named in (None, model):
        return model, []
    message = f"The data name the model {named}, but {base.where} is {model}; the card wins."
    return model, [Notice("base_card_model", message)]


def _geometry_notices(
    base: BaseModel, stated: Mapping[str, float], taken: Mapping[str, float]
) -> list[Notice]:
    notices = [
        Notice(
            "base_card_differs",
            f"The data give {key} = {stated[key]:g}, but the simulator will take {value:g} from "
            f"{base.where}. KF is for the card's value.",
        )
        for key, value in taken.items()
        if key in stated and not math.isclose(stated[key], value, rel_tol=1e-6)
    ]
    if "TOX" in taken and not base.states_oxide:
        message = (
            f"{base.where} gives no oxide thickness, so KF is for the simulator's default of "
            f"{taken['TOX']:g} m. Fit again if you add one."
        )
        notices.append(Notice("base_card_default", message))
    return notices
