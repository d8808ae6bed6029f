"""Lagged inputs, for training on true values and for forecasting on a model's own."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor


def lagged(series: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    """The `count` values before each row, `(rows, count)`. Column k holds lag k + 1."""
    return series[rows[:, None] - np.arange(1, count + 1)]


def complete_rows(observed: np.ndarray, filled: np.ndarray, lags: int) -> np.ndarray:
    """The rows with a true target and `lags` inputs before it."""
    first = int(np.isfinite(filled).argmax()) + lags
    return first + np.flatnonzero(np.isfinite(observed[first:]))


def roll_forward(one_step: Callable[[Tensor, int], Tensor], lags: Tensor, horizon: int) -> Tensor:
    """Forecast `horizon` steps, each with the earlier ones as its latest lags.

    Args:
        one_step: From lags and the step's number, the next value, `(origins, 1)`.
        lags: `(origins, lags)`, lag 1 first.

    Returns `(origins, horizon)`.
    """
    forecasts = []
    for step in range(horizon):
        forecasts.append(one_step(lags, step))
        lags = torch.cat([forecasts[-1], lags[:, :-1]], dim=1)
    return torch.cat(forecasts, dim=1)
