"""Every model that is evaluated from settings alone."""

from extraction.physics.calculator.flicker_models import FLICKER_MODELS
from extraction.physics.calculator.rf_model import RF_MODEL
from extraction.physics.calculator.thermal_models import THERMAL_MODELS

MODELS = {model.name: model for model in (*FLICKER_MODELS, *THERMAL_MODELS, RF_MODEL)}
