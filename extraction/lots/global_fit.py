"""A lot's global fit as a user asks for it: the one fit, its card and its JSON."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from extraction.analysis import Request
from extraction.cards.update import write_card
from extraction.core.arguments import instance
from extraction.core.constants import ZERO_CELSIUS
from extraction.core.errors import InputError, Notice
from extraction.core.provenance import merged
from extraction.core.remedies import advise
from extraction.core.result import Estimate
from extraction.lots.library_fit import fit_library, library_model
from extraction.lots.lot import Family, Lot
from extraction.lots.population import GlobalFit, SizeLevels
from extraction.spice.kf_fit import unsimulated

_NOMINAL = ZERO_CELSIUS + 27


def only_family(lot: Lot) -> Family:
    """Of one kind at several temperatures, that nearest SPICE's nominal one, with a warning."""
    if not lot.families:
        raise InputError("There is no global fit, because no device could be fitted.")
    if len({(one.device, one.model.name, one.model.equation) for one in lot.families}) > 1:
        titles = "; ".join(family.title for family in lot.families)
        raise InputError(
            f"One parameter set cannot serve several device types or models ({titles}). "
            "Fit each as a lot of its own."
        )
    family = min(lot.families, key=lambda one: abs((one.temperature or 0.0) - _NOMINAL))
    if len(lot.families) == 1 or not (fit := family.global_fit):
        return family
    notice = Notice(
        "one_temperature",
        "The lot has several temperatures, and one parameter set holds at one. This is for the "
        f"devices at {family.celsius}. For another temperature, give only its devices.",
    )
    return replace(family, global_fit=replace(fit, warnings=(notice, *fit.warnings)))


def family_fit(family: Family, request: Request) -> GlobalFit:
    """The global fit of the model that `request` calls for."""
    if family.global_fit is None:
        raise InputError(
            "There is no global fit. It needs two spectra or more that follow a power law."
        )
    fit, base = family.global_fit, request.base_card
    if base is None or fit.shipped or fit.card.model.follows_gm:
        return fit
    try:
        return fit_library(fit, base, request.choices)
    except InputError as error:
        if library_model(fit.placed_card, base, request.choices):
            raise
        return replace(fit, warnings=(*fit.warnings, unsimulated(error)))


def with_global_models(lot: Lot, request: Request) -> Lot:
    """Each family with its `family_fit`. If that fails, the fit of KF's law stays and says why."""

    def refitted(family: Family) -> Family:
        if not (fit := family.global_fit):
            return family
        try:
            fit = family_fit(family, request)
        except InputError as error:
            message = advise(f"The global fit is of KF's law. {error.statement}", *error.remedies)
            fit = replace(fit, warnings=(*fit.warnings, Notice("global_kf_law", message)))
        return replace(family, global_fit=fit)

    return replace(lot, families=tuple(map(refitted, lot.families)))


def write_global_card(
    path: Path, fit: GlobalFit, request: Request, dialect: str = "spice"
) -> tuple[list[Path], list[Notice]]:
    """The card, or a copy of the request's base card. Gives the files, and what to know of them."""
    card = fit.card
    if request.base_card:  # the copy's model is found by a device's size
        card = fit.placed_card
        if not card.unified and library_model(fit.placed_card, request.base_card, request.choices):
            raise InputError(
                "The base card uses the unified model, which could not be fitted. See the warnings."
            )
    return [path], write_card(card, path, request.base_card, dialect, everywhere=True)


def global_json(fit: GlobalFit) -> dict[str, Any]:
    """The object of `lot --global --json`, ready for `json.dumps`. What is unknown is null."""
    instance(GlobalFit)(fit, "fit")
    card, main, spread = fit.card, fit.main_size, fit.spread
    values, model = card.values, card.extended or card.model
    names = ("KF", "AF", "EF", *fit.parameters)
    read = (entry for size in fit.sizes for device in size.levels for entry in device.provenance)
    document = {
        "device": str(card.device),
        "model": model.name,
        "equation": model.equation,
        "parameters": {name: _estimate(fit.parameters.get(name)) for name in names},
        "card": {"KF": values.kf, "AF": values.af, "EF": values.ef, "cost_dB": values.cost_db},
        "level": {"current_A": main.current, **_estimate(fit.level), **_size(main)},
        "warnings": [asdict(notice) for notice in fit.warnings],
        "band_Hz": card.band,
        "devices": fit.count,
        "left_out": [{"path": device.path, "reason": why} for device, why in fit.faults.items()],
        "provenance": [entry.as_json() for entry in merged(read)],
        "sizes": [_size(size) | _levels(fit, size) for size in fit.sizes],
        "spread": spread and {"K": _estimate(spread.k), "common": spread.common},
        **fit.details,
    }
    return dict(json.loads(json.dumps(document), parse_constant=lambda _: None))


def _size(levels: SizeLevels) -> dict[str, Any]:
    size = levels.size
    return {
        "W_m": size.width,
        "L_m": size.length,
        "area": size.area,
        "multiplicity": size.multiplicity,
        "instance": size.instance,
    }


def _levels(fit: GlobalFit, size: SizeLevels) -> dict[str, Any]:
    return {
        "devices": len(size.levels),
        "current_A": size.current,
        "model": _estimate(size.modelled),
        "mean": _bounded(size.mean),
        "median": _bounded(size.median),
        "misfit_dB": size.misfit_db,
        "sigma_dB": size.sigma_db,
        "law_sigma_dB": fit.law_sigma_db(size),
        "biases": [
            {
                "current_A": one.current,
                "output_V": one.bias.vds or one.bias.vce,
                "devices": len(one.devices),
                "misfit_dB": misfit,
                "shipped_misfit_dB": shipped,
            }
            for one, misfit, shipped in zip(
                fit.spectra, fit.misfits_db, fit.shipped_misfits_db, strict=True
            )
            if one.size == size.size
        ],
    }


def _estimate(estimate: Estimate | None) -> dict[str, float | None]:
    return asdict(estimate) if estimate else dict.fromkeys(("value", "low", "high"))


def _bounded(estimate: Estimate) -> dict[str, float | None]:
    """Too few devices give no interval."""
    return _estimate(None) | {"value": estimate.value} if estimate.is_fixed else asdict(estimate)
