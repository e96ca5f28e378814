"""What a designer needs of a card: its values, the range where they hold, and the noise there."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress

from app.views.comparison import figure_rows
from app.views.formatting import band_text, interval, number, quantity
from app.views.result import ON_CARD, headline
from app.views.table import Facts, TextTable, Tiles, tabulate
from extraction.cards.base import BaseCard
from extraction.cards.card import card_of
from extraction.cards.update import noise_parameters
from extraction.cards.write import assignments
from extraction.core.constants import ZERO_CELSIUS
from extraction.core.errors import InputError
from extraction.core.result import FitResult
from extraction.lots.device import Size
from extraction.study.profile import noise_profile, usual_frequency
from extraction.study.view import View


class CardSummary:
    """With a `base` card, the parameters are as its updated copy has them."""

    def __init__(self, result: FitResult, base: BaseCard | None) -> None:
        self._result, self._card = result, card_of(result)
        self._profile, card = noise_profile(result), self._card
        self._values, self.place = card.noise_parameters(), ON_CARD
        self._instance = {"nf": card.settings["NF"]} if "NF" in card.settings else {}
        if base:
            with suppress(InputError):  # it then cannot be verified either, which is said
                placed = base.instance(card.device, card.settings, card.model.name, card.info)
                self._values = noise_parameters(placed.model, card)
                self.place = f"In {placed.model.definition.name} of {base.path.name}"
                self._instance |= {
                    name: value
                    for name, default, value in placed.parameters
                    if value is not None and value != default and name not in ("w", "l", "m")
                }

    @property
    def statement(self) -> str:
        return assignments(self._values)

    def tiles(self) -> Tiles:
        """Under the model's own names. A parameter that the model lacks is left out."""
        card, tiles = self._card, []
        names = card.extended.card_names if card.extended else card.model.card.names
        for key, value, note in headline(self._result):
            if key == "KF" and (kf := card.values.estimates.get(key)):
                kf = kf.mapped((self._values[names[key]] / kf.value).__mul__)
                value, note = number(kf), interval(kf)
            if key in names or key not in card.values.estimates:
                tiles.append((names[key].upper() if key in names else key, value, note))
        return tiles

    def facts(self) -> dict[str, Facts]:
        return {"Where the card holds": [*self._range()], "The noise there": [*self._figures()]}

    def table(self) -> TextTable:
        """The measured noise at each bias that the card rests on."""
        band = self._result.band
        figures = figure_rows(self._profile, View(), usual_frequency(band), band)
        used = (bias for bias in self._profile.biases if bias.used)
        return tabulate(({"Bias": one.label, **figures[one.index]} for one in used), ("Bias",))

    def _range(self) -> Iterator[tuple[str, str]]:
        device, settings = self._card.device, self._card.settings
        biases = [point.bias for point in self._result.points if point.used]
        yield f"|{device.current_name}|", _span(self._card.currents, "A")
        for name in ("Ic", "Vce") if device.is_bipolar else ("Vg", "Vds", "Vbs"):
            values = (getattr(bias, name.lower()) for bias in biases)
            if text := _span(values, "A" if name == "Ic" else "V"):
                yield name, text
        yield "Frequency", band_text(self._card.band)
        yield "Size", Size.of(settings, assignments(self._instance)).label or "not given"
        kelvin = settings.get("temperature")
        yield "Temperature", "not given" if kelvin is None else f"{kelvin - ZERO_CELSIUS:.1f} °C"

    def _figures(self) -> Iterator[tuple[str, str]]:
        used = [bias for bias in self._profile.biases if bias.used]
        with_corner = [(bias, bias.corner) for bias in used if bias.corner]
        corners = _span((corner for _, corner in with_corner), "Hz", 2)
        if any(self._result.points[bias.index].white_assumed for bias, _ in with_corner):
            corners += ", with assumed white levels"
        elif not all(bias.covers((corner, corner)) for bias, corner in with_corner):
            corners += ", extrapolated beyond the band"
        if with_corner and len(with_corner) < len(used):
            corners += f" (at {len(with_corner)} of {len(used)} biases)"
        yield "1/f corner", corners or "not measured: no white floor shows"
        rms = _span((math.sqrt(bias.power(self._card.band)) for bias in used), "A")
        yield "Rms noise", f"{rms} in {self._card.device.current_name}, over that band"


def _span(values: Iterable[float | None], unit: str, digits: int = 3) -> str:
    known = sorted((x for x in values if x is not None and math.isfinite(x)), key=abs)
    return " to ".join(dict.fromkeys(quantity(x, unit, digits) for x in known[:1] + known[-1:]))
