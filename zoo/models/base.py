"""All that a model of your own is written with. `docs/architecture.md` describes the contract."""

from zoo.data.windows import Windows
from zoo.forecasting.capabilities import Capabilities
from zoo.forecasting.forecaster import Forecaster
from zoo.forecasting.model import ModelSettings
from zoo.forecasting.pipeline import Pipeline
from zoo.forecasting.prediction import Prediction
from zoo.forecasting.training_panel import TrainingPanel
from zoo.forecasting.wrappers.average import Average
from zoo.forecasting.wrappers.hand_over import HandOver

__all__ = [
    "Average",
    "Capabilities",
    "Forecaster",
    "HandOver",
    "ModelSettings",
    "Pipeline",
    "Prediction",
    "TrainingPanel",
    "Windows",
]
