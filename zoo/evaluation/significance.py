"""The Diebold-Mariano test: whether one forecast's errors are smaller than another's by more than chance."""

import numpy as np
import pandas as pd
from scipy.fft import dct
from scipy.special import stdtr

_FEWEST_TERMS = 2


def daily_losses(forecasts: pd.DataFrame, metric: str) -> pd.Series:
    """The errors behind `metric`, summed over each local test day. `timestamp` is ISO text, as in forecasts.csv."""
    losses = (forecasts["forecast"] - forecasts["actual"]).abs()
    if metric == "mape":
        losses /= forecasts["actual"].abs().replace(0, np.nan)
    local_day = forecasts["timestamp"].str[:10]
    return losses.groupby(local_day).sum(min_count=1).dropna()


def diebold_mariano(differences: np.ndarray, horizon: int = 1) -> float | None:
    """The two-sided p-value for a mean of zero in a series of loss differences. None if it is too short.

    Neighbouring differences are correlated, so the variance of their mean comes from the series' slowest cosine
    terms. The statistic then follows Student's t, with a degree of freedom for each term.

    Args:
        horizon: How many successive differences one forecast reaches.
    """
    count = len(differences)
    if count <= _FEWEST_TERMS:
        return None
    terms = max(_FEWEST_TERMS, min(int(0.4 * count ** (2 / 3)), count // horizon))
    variance = np.mean(dct(differences, norm="ortho")[1 : terms + 1] ** 2) / count
    mean = abs(differences.mean())
    if variance == 0:
        return float(mean == 0)
    return float(2 * stdtr(terms, -mean / np.sqrt(variance)))
