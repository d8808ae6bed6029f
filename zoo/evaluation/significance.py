"""Whether one method's errors are smaller than another's by more than chance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.fft import dct
from scipy.special import stdtr

from zoo.evaluation.ranking import OF_QUANTILES
from zoo.forecasting.quantiles import level_of, quantile_columns

UNTESTED = "pape", "peak_mape", "peak_timing"  # these are no sums over the points
_FEWEST_TERMS = 2
_FEWEST_METHODS = 3


def daily_losses(forecasts: pd.DataFrame, metric: str) -> pd.Series:
    """The errors behind `metric`, summed over each local test day. `timestamp` is ISO text, as in forecasts.csv."""
    actual = forecasts["actual"]
    if metric in OF_QUANTILES:
        losses = _quantile_losses(forecasts, metric)
    else:
        losses = (forecasts["forecast"] - actual).abs() ** (2 if metric == "rmse" else 1)
    if metric == "mape":
        losses /= actual.abs().replace(0, np.nan)
    if metric in ("nmae", "mase", "sql") and "series" in forecasts:  # else a fleet's largest series would decide
        losses /= actual.abs().groupby(forecasts["series"]).transform("mean").replace(0, np.nan)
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


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """The p-values, raised so that the chance of any false finding among them keeps to the level (Holm, 1979)."""
    rising = sorted((p_value, place) for place, p_value in enumerate(p_values) if p_value is not None)
    corrected: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for smaller, (p_value, place) in enumerate(rising):
        highest = max(highest, (len(rising) - smaller) * p_value)
        corrected[place] = min(highest, 1.0)
    return corrected


def friedman(errors: pd.DataFrame) -> float | None:
    """The p-value for methods (rows) that rank alike over data sets (columns). None if there are too few of either."""
    from scipy.stats import friedmanchisquare  # slow to import

    if len(errors) < _FEWEST_METHODS or len(errors.columns) < 2:
        return None
    if (errors.nunique() == 1).all():
        return 1.0
    return float(friedmanchisquare(*errors.to_numpy()).pvalue)


def _quantile_losses(forecasts: pd.DataFrame, metric: str) -> pd.Series:
    """Each row's pinball loss. Winkler's score is that of the outer quantiles, each over its tail's chance."""
    names = quantile_columns(forecasts.columns)
    losses = []
    for name in [names[0], names[-1]] if metric == "winkler" else names:
        level = level_of(name)
        shortfall = forecasts["actual"] - forecasts[name]
        tail = level if name == names[0] else 1 - level
        losses.append(np.maximum(level * shortfall, (level - 1) * shortfall) / (tail if metric == "winkler" else 1))
    return pd.Series(np.sum(losses, axis=0), forecasts.index)
