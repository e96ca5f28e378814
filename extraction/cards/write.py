"""A card as text, in SPICE's syntax (ngspice, HSPICE) or Spectre's."""

import re
import textwrap
from collections.abc import Iterable, Mapping

from extraction.cards.card import Card, card_of
from extraction.core.arguments import one_of
from extraction.core.quantities import format_quantity
from extraction.core.result import FitResult
from extraction.core.sweep import Device
from extraction.models.model import CardSyntax

DIALECTS = ("spice", "spectre")
SETTING_DEFAULTS = {"EPSROX": 3.9, "LLN": 1.0, "LWN": 1.0, "WBE": 1.0}  # and 0 for the offsets
_PLAIN_LETTERS = str.maketrans(
    {"·": "*", "²": "^2", "µ": "u", "±": "+/-", "σ": " sigma", "−": "-", "β": "beta", "°": ""}
)


def card_text(source: FitResult | Card, dialect: str = "spice") -> str:
    """A model statement whose last line, the noise parameters, can go into the user's own."""
    dialect = one_of(DIALECTS)(dialect, "dialect")
    card = card_of(source)
    sentences = [*description(card, dialect), "Add the last line to your DC model."]
    lines = [
        *comment_lines(sentences, "*" if dialect == "spice" else "//"),
        *model_lines(card, dialect),
    ]
    return "\n".join(lines) + "\n"


def model_lines(card: Card, dialect: str = "spice") -> list[str]:
    name = re.sub(r"[^A-Za-z0-9_]", "_", card.name)
    name = name if name[:1].isalpha() else f"dut_{name}"
    device, syntax = card.device, card.model.card
    if dialect == "spice":
        version = f" version={syntax.version}" if syntax.version else ""
        head = spice_head(name, device, syntax) + version
    else:
        kind = f" type={device if device.is_bipolar else device[0]}"
        head = f"model {name} {syntax.spectre}{'' if device is Device.DIODE else kind}"
    sizes = {
        spelling: card.settings[key]
        for key, spelling in syntax.settings.items()
        if key in card.settings and card.settings[key] != SETTING_DEFAULTS.get(key, 0.0)
    }
    return [head, *(f"+ {assignments(row)}" for row in (sizes, card.noise_parameters()) if row)]


def comment_lines(sentences: Iterable[str], mark: str = "*") -> list[str]:
    """Printable ASCII behind a mark and a space, so that no text can end the comment or run."""
    lines = []
    for sentence in sentences:
        plain = re.sub(r"[^ -~]|\\", "?", " ".join(sentence.translate(_PLAIN_LETTERS).split()))
        lines += [f"{mark} {line}" for line in textwrap.wrap(plain, 70)]
    return lines


def assignments(parameters: Mapping[str, float]) -> str:
    return " ".join(f"{name}={card_number(value)}" for name, value in parameters.items())


def card_number(value: float) -> str:
    """Seven digits, because an error in AF is multiplied by the logarithm of the current."""
    return f"{value:.7g}"


def spice_head(name: str, device: Device, syntax: CardSyntax) -> str:
    level = f" level={syntax.level}" if syntax.level else ""
    return f".model {name} {'d' if device is Device.DIODE else device}{level}"


def description(card: Card, dialect: str) -> list[str]:
    model = card.model
    equation = (card.extended or model).equation
    if card.extended and card.extended.unfitted:
        equation += f", with {', '.join(card.extended.unfitted)}"
    sentences = [
        f"flickerbench: 1/f noise of {card.device}, {model.title}",
        f"Equation: {equation}",
        f"Target: {model.target if dialect == 'spice' else 'Spectre'}",
        _measured_range(card),
        f"Band: {_span(card.band, 'Hz')}",
        *_size(card),
        *_limits(card),
    ]
    if dialect == "spice":
        sentences.append(f"Cards of this kind were run in {model.simulator}, not in HSPICE.")
    else:
        sentences.append("This syntax has not been run in Spectre.")
        if model.card.has_nlev:
            sentences.append("Spectre may use another equation for this level: check its manual.")
    return [*sentences, *card.notes]


def _measured_range(card: Card) -> str:
    parts = [f"{card.device.current_name} {_span(card.currents, 'A')}"]
    if card.voltages:
        name = "Vce" if card.device.is_bipolar else "Vds" if card.device != Device.DIODE else "V"
        parts.append(f"{name} {_span(card.voltages, 'V')}")
    if "temperature" in card.settings:
        parts.append(f"{card.settings['temperature']:.1f} K")
    return f"Measured over {', '.join(parts)}"


def _span(ends: tuple[float, float], unit: str) -> str:
    return " to ".join(dict.fromkeys(format_quantity(end, unit) for end in ends))


def _size(card: Card) -> list[str]:
    settings = card.settings
    parts = [f"{key} {format_quantity(settings[key], 'm', 4)}" for key in "WL" if key in settings]
    parts += [f"{key} {settings[key]:g}" for key in ("NF", "multiplicity") if key in settings]
    return [f"Device: {', '.join(parts)}"] if parts else []


def _limits(card: Card) -> list[str]:
    model, values = card.model, card.values
    if card.unified:
        return ["The values hold only with the DC model that they were fitted with."]
    sentences = []
    if values.kf is None:
        missing = " and ".join(model.missing(card.settings)) or "the geometry"
        sentences.append(f"INCOMPLETE: there is no KF without {missing}.")
    if not model.has_ef and values.cost_db:
        sentences.append(
            "This model has no frequency exponent. Refitting with it fixed at 1 moves the "
            f"flicker noise by {values.cost_text}."
        )
    if card.settings.get("model_rs") or card.settings.get("model_rd"):
        sentences.append(
            "KF allows for the series resistance of the DC model that it was fitted with."
        )
    if model.follows_gm:
        sentences.append("AF is the frequency exponent here.")
    count = card.settings.get("multiplicity", 1.0)
    if count != model.parallel(card.settings) and model.card.has_nlev:
        sentences.append(
            f"This equation does not treat m as separate devices: KF holds for m of {count:g}."
        )
    elif count != 1:
        sentences.append(f"The values are for one device; the structure has m of {count:g}.")
    return sentences
