"""A comparison as the JSON object that `compare --json` prints."""

import json
from dataclasses import asdict
from typing import Any

from extraction.core.arguments import instance
from extraction.study.comparison import Compared, Comparison


def comparison_json(comparison: Comparison) -> dict[str, Any]:
    """Ready for `json.dumps`. What is unknown is null, never NaN."""
    instance(Comparison)(comparison, "comparison")
    document = {
        "view": asdict(comparison.view),
        "current_A": comparison.current,
        "frequency_Hz": comparison.frequency,
        "rms_band_Hz": comparison.rms_band,
        "devices": [_device(one, comparison) for one in comparison.devices],
        "failures": [{"path": one.path, "error": one.error} for one in comparison.failures],
        "warnings": [asdict(notice) for notice in comparison.warnings],
    }
    return dict(json.loads(json.dumps(document), parse_constant=lambda _: None))


def _device(one: Compared, comparison: Comparison) -> dict[str, Any]:
    summary, profile, view = one.summary, one.profile, comparison.view
    conversion, unknown = profile.conversion, [None] * len(profile.biases)
    shown = not conversion.lack(view)
    columns = {
        "overdrive_V": profile.along("overdrive").tolist(),
        "gm_S": profile.transconductance().tolist(),
        "density": profile.at(comparison.frequency, view).tolist() if shown else unknown,
        "corner_Hz": profile.corners().tolist(),
        "rms": profile.rms(comparison.rms_band, view).tolist() if shown else unknown,
    }
    return {
        "name": one.name,
        "path": summary.path,
        "device": str(summary.device),
        "model": summary.model_name,
        "parameters": {name: asdict(found) for name, found in summary.parameters.items()},
        "card": {name: asdict(found) for name, found in summary.card.estimates.items()},
        "quantity": conversion.name(view) if shown else None,
        "unit": conversion.unit(view) if shown else None,
        "rms_unit": conversion.rms_unit(view) if shown else None,
        "level": one.level and asdict(one.level),
        "difference_dB": one.difference_db,
        "threshold_V": profile.threshold,
        "points": [
            {
                "index": bias.index,
                "current_A": bias.current,
                "used": bias.used,
                "extrapolated": not bias.is_measured_at(comparison.frequency),
                **{key: values[place] for key, values in columns.items()},
                "bias": {k: value for k, value in asdict(bias.bias).items() if value is not None},
            }
            for place, bias in enumerate(profile.biases)
        ],
        "settings": dict(summary.settings),
        "info": dict(summary.info),
        "provenance": [entry.as_json() for entry in summary.provenance],
        "warnings": [asdict(notice) for notice in summary.warnings],
    }
