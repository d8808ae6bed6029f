"""Learning how good a weather forecast is from its earlier days: model output statistics (Glahn and Lowry, 1972)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

PAST_DAYS = 90
USUAL_DAYS = 14  # of observations, whose mean is what a forecast is drawn towards
_USUAL_ERROR, _USUAL_GROWTH, _MOST_ERROR = 1.2, 0.3, 4.0  # °C: at once, more for each day ahead, and at most
_HALF_LIFE_DAYS = 30
_BIAS_SHRINKAGE, _ERROR_SHRINKAGE = 3, 4  # days
_PENALTY = 40.0  # the ridge penalty, in days with a regressor of 1 °C
_PERSISTENCE = 1.5  # successive days' errors are alike, so their mean varies this much more
_FELT_HOURS = 12
_LARGEST = 15.0  # °C; a larger error is a fault in one of the two


def usual_error(days_ahead: np.ndarray) -> np.ndarray:
    """The standard deviation of a usual forecast's error, in °C."""
    return np.minimum(_USUAL_ERROR + _USUAL_GROWTH * days_ahead, _MOST_ERROR)


def corrected(forecasts: np.ndarray, observed: np.ndarray, per_day: int) -> tuple[np.ndarray, np.ndarray]:
    """Today's forecast of one column, less its bias by hour and drawn towards the usual as far as it deserves.

    Args:
        forecasts: `(issues, per_day + leads)`, today's first and each earlier day's after it. Each row starts a day
            before its issue.
        observed: The same with `USUAL_DAYS` more rows, and NaN where nothing was observed before today's issue.

    Returns:
        That forecast, `(leads,)`, and the errors of the earlier ones when corrected alike, `(issues - 1, leads)`.
    """
    issues, leads = len(forecasts), np.arange(forecasts.shape[1] - per_day)
    errors = observed[:issues] - forecasts
    errors[np.abs(errors) > _LARGEST] = np.nan
    before, ahead, hours = errors[:, :per_day], errors[:, per_day:], leads % per_day
    recency = (0.5 ** (np.arange(issues) / _HALF_LIFE_DAYS))[:, None]

    windows = sliding_window_view(observed[:, :per_day], USUAL_DAYS, axis=0)[:issues]
    days_ahead = (leads + 1) / per_day
    regressors = np.stack(
        [
            forecasts[:, per_day:] - _mean(windows, -1)[:, hours],
            forecasts[:, per_day:] - observed[:issues, hours],
            before[:, hours] * 0.7**days_ahead,
            _mean(before, 1)[:, None] * 0.7**days_ahead,
            _mean(before[:, -max(per_day // 8, 1) :], 1)[:, None] * np.exp(-3 * days_ahead),
        ],
        axis=-1,
    )
    weights = recency * np.isfinite(ahead)

    def less_bias(values: np.ndarray) -> np.ndarray:
        known = weights * np.isfinite(values)
        return values - (known * np.nan_to_num(values)).sum(axis=0) / (known.sum(axis=0) + _BIAS_SHRINKAGE)

    x = np.nan_to_num(np.stack([less_bias(values) for values in np.moveaxis(regressors, -1, 0)], axis=-1))
    y, bias = less_bias(ahead), -less_bias(np.vstack([np.zeros(len(leads)), ahead[1:]]))[0]
    bias *= _beyond_chance(bias, y, weights)
    correction = np.zeros_like(y)
    for first in range(0, len(leads), 2 * per_day):  # a forecast deserves less the further it reaches
        some = slice(first, first + 2 * per_day)
        rows, share = x[:, some].reshape(-1, x.shape[-1]), weights[:, some].ravel() / per_day
        gram = (rows.T * share) @ rows + _PENALTY * np.eye(x.shape[-1])
        correction[:, some] = x[:, some] @ np.linalg.solve(gram, (rows.T * share) @ np.nan_to_num(y[:, some]).ravel())
    return forecasts[0, per_day:] + bias + correction[0], (y - correction)[1:]


def _beyond_chance(bias: np.ndarray, errors: np.ndarray, weights: np.ndarray) -> float:
    """The share of a measured bias to believe (James and Stein, 1961). A good forecast's is mostly noise."""
    shares = weights / (weights.sum(axis=0) + _BIAS_SHRINKAGE)
    by_chance = _PERSISTENCE * np.nansum((shares * errors) ** 2)
    return max(1 - by_chance / max(float((bias**2).sum()), 1e-12), 0)


def error_by_lead(errors: np.ndarray, per_day: int) -> np.ndarray:
    """The standard deviation at each lead, from `(columns, issues, leads)`. With few errors it is near the usual."""
    # The load answers to the stations' mean, and to that of several hours, in which some errors cancel.
    shared, reach = _mean(errors, 0), _FELT_HOURS * per_day // 48
    padded = np.pad(shared, [(0, 0), (reach, reach)], constant_values=np.nan)
    shared = _mean(sliding_window_view(padded, 2 * reach + 1, axis=1), -1) + 0 * shared
    weights = (0.5 ** (np.arange(len(shared)) / _HALF_LIFE_DAYS))[:, None] * np.isfinite(shared)
    usual = usual_error(np.arange(shared.shape[1]) / per_day)
    squares = (weights * np.nan_to_num(shared) ** 2).sum(axis=0) + _ERROR_SHRINKAGE * usual**2
    return np.sqrt(squares / (weights.sum(axis=0) + _ERROR_SHRINKAGE))


def _mean(values: np.ndarray, axis: int) -> np.ndarray:
    """NaN, and no warning, where all are NaN."""
    counts = np.isfinite(values).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts > 0, counts, np.nan)
