"""Electricity load forecasting: published models, their optimizers, and honest backtests.

Names are imported on first use, because torch and Lightning take seconds to load.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from zoo._version import __version__

if TYPE_CHECKING:
    from zoo.data.datasets import dataset
    from zoo.data.fleet import Fleet
    from zoo.data.load_data import LoadData
    from zoo.data.quality import repair
    from zoo.data.reading import read
    from zoo.data.task import Task
    from zoo.data.windows import Windows
    from zoo.errors import ZooError
    from zoo.evaluation.backtest import BacktestResult, backtest
    from zoo.evaluation.comparison import Comparison, compare
    from zoo.evaluation.data_module import LoadDataModule
    from zoo.evaluation.experiments import run_experiment
    from zoo.evaluation.outside_forecasts import Scores, score
    from zoo.features.hourly_temperatures import hourly_temperatures
    from zoo.forecasting.capabilities import Capabilities
    from zoo.forecasting.creating import create, register
    from zoo.forecasting.forecaster import Forecaster
    from zoo.forecasting.prediction import Prediction
    from zoo.forecasting.window_forecaster import WindowForecaster
    from zoo.pretrained.choice import best_model
    from zoo.pretrained.loading import list_models, load

__all__ = [
    "BacktestResult",
    "Capabilities",
    "Comparison",
    "Fleet",
    "Forecaster",
    "LoadData",
    "LoadDataModule",
    "Prediction",
    "Scores",
    "Task",
    "WindowForecaster",
    "Windows",
    "ZooError",
    "__version__",
    "backtest",
    "best_model",
    "compare",
    "create",
    "dataset",
    "hourly_temperatures",
    "list_models",
    "load",
    "read",
    "register",
    "repair",
    "run_experiment",
    "score",
]

_HOMES = {
    "BacktestResult": "evaluation.backtest",
    "Capabilities": "forecasting.capabilities",
    "Comparison": "evaluation.comparison",
    "Fleet": "data.fleet",
    "Forecaster": "forecasting.forecaster",
    "LoadData": "data.load_data",
    "LoadDataModule": "evaluation.data_module",
    "Prediction": "forecasting.prediction",
    "Scores": "evaluation.outside_forecasts",
    "Task": "data.task",
    "WindowForecaster": "forecasting.window_forecaster",
    "Windows": "data.windows",
    "ZooError": "errors",
    "backtest": "evaluation.backtest",
    "best_model": "pretrained.choice",
    "compare": "evaluation.comparison",
    "create": "forecasting.creating",
    "dataset": "data.datasets",
    "hourly_temperatures": "features.hourly_temperatures",
    "list_models": "pretrained.loading",
    "load": "pretrained.loading",
    "read": "data.reading",
    "register": "forecasting.creating",
    "repair": "data.quality",
    "run_experiment": "evaluation.experiments",
    "score": "evaluation.outside_forecasts",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'zoo' has no attribute '{name}'")
    return getattr(import_module(f"zoo.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
