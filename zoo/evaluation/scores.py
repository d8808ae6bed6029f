"""A table of forecasts, summed up as plain numbers."""

import math
from typing import Any

import numpy as np
import pandas as pd
import torch
from torchmetrics import Metric

from zoo.evaluation.metrics import MAE, MAPE, PAPE, RMSE, Bias


def score(forecasts: pd.DataFrame, leads: np.ndarray) -> dict[str, Any]:
    """The errors overall and by lead."""
    return errors(forecasts) | {"by_lead": {str(lead): errors(rows) for lead, rows in forecasts.groupby(leads)}}


def errors(forecasts: pd.DataFrame) -> dict[str, Any]:
    """The errors of a table with `forecast` and `actual` columns. An undefined one is None."""
    forecast, actual = (torch.tensor(forecasts[column].to_numpy()) for column in ("forecast", "actual"))
    metrics = {"mape": MAPE(), "pape": PAPE(), "mae": MAE(), "rmse": RMSE(), "bias": Bias()}
    values = {name: _value(metric, forecast, actual) for name, metric in metrics.items()}
    return values | {"points": int((~actual.isnan()).sum())}


def _value(metric: Metric, *columns: torch.Tensor) -> float | None:
    metric.update(*columns)
    value = float(metric.compute())
    return value if math.isfinite(value) else None
