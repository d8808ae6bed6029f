"""Learning how good a weather forecast is from its earlier days: model output statistics (Glahn and Lowry, 1972)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

PAST_DAYS = 90
USUAL_DAYS = 14  # a forecast is drawn towards the mean of this many days of observations
_USUAL_ERROR = 1.2  # °C; a usual forecast's error at the shortest lead
_USUAL_GROWTH = 0.3  # °C more for each day ahead
_MOST_ERROR = 4.0  # °C; the usual error grows no further
_HALF_LIFE_DAYS = 30
_BIAS_SHRINKAGE = 3  # a bias of zero counts as this many days of errors
_ERROR_SHRINKAGE = 4  # the usual error counts as this many days of errors
_PENALTY = 40.0  # the ridge penalty, in days with a regressor of 1 °C
_PERSISTENCE = 1.5  # successive days' errors are alike, so their mean varies this much more
_FELT_HOURS = 12  # the load responds to the mean temperature of about this long
_LARGEST = 15.0  # °C; a larger error is a fault in the forecast or in the observation


def usual_error(days_ahead: np.ndarray) -> np.ndarray:
    """The standard deviation of a usual forecast's error, in °C."""
    return np.minimum(_USUAL_ERROR + _USUAL_GROWTH * days_ahead, _MOST_ERROR)


def corrected(forecasts: np.ndarray, observed: np.ndarray, per_day: int) -> tuple[np.ndarray, np.ndarray]:
    """Today's forecast of one column, less its bias by hour and drawn towards the usual as far as it deserves.

    Args:
        forecasts: `(issues, per_day + leads)`, today's first and each earlier day's after it. Each row starts a day
            before its issue.
        observed: The observations in the same layout, with `USUAL_DAYS` more rows. NaN where nothing was observed
            before today's issue.

    Returns:
        That forecast, `(leads,)`, and the errors of the earlier ones when corrected alike, `(issues - 1, leads)`.
    """
    issues = len(forecasts)
    errors = observed[:issues] - forecasts
    errors[np.abs(errors) > _LARGEST] = np.nan
    errors_ahead = errors[:, per_day:]
    weights = _recency(issues) * np.isfinite(errors_ahead)

    def less_bias(values: np.ndarray) -> np.ndarray:
        """`values` less their weighted mean at each lead, which is shrunk towards zero."""
        known = weights * np.isfinite(values)
        return values - (known * np.nan_to_num(values)).sum(axis=0) / (known.sum(axis=0) + _BIAS_SHRINKAGE)

    regressors = _regressors(forecasts, observed, errors[:, :per_day])
    x = np.nan_to_num(np.stack([less_bias(values) for values in np.moveaxis(regressors, -1, 0)], axis=-1))
    y = less_bias(errors_ahead)
    correction = _ridge_fit(x, y, weights, per_day)

    # With today's errors set to zero, what `less_bias` leaves of them is minus the bias.
    bias = -less_bias(np.vstack([np.zeros(y.shape[1]), errors_ahead[1:]]))[0]
    bias *= _beyond_chance(bias, y, weights)
    return forecasts[0, per_day:] + bias + correction[0], (y - correction)[1:]


def _regressors(forecasts: np.ndarray, observed: np.ndarray, last_errors: np.ndarray) -> np.ndarray:
    """What may foretell a forecast's error, `(issues, leads, regressors)`.

    Args:
        last_errors: The errors on the day before each issue, `(issues, per_day)`.
    """
    issues, per_day = last_errors.shape
    ahead = forecasts[:, per_day:]
    leads = np.arange(ahead.shape[1])
    time_of_day = leads % per_day
    days_ahead = (leads + 1) / per_day
    usual = _mean(sliding_window_view(observed[:, :per_day], USUAL_DAYS, axis=0)[:issues], -1)
    last_hours_error = _mean(last_errors[:, -max(per_day // 8, 1) :], 1)
    return np.stack(
        [
            ahead - usual[:, time_of_day],
            ahead - observed[:issues, time_of_day],
            last_errors[:, time_of_day] * 0.7**days_ahead,
            _mean(last_errors, 1)[:, None] * 0.7**days_ahead,
            last_hours_error[:, None] * np.exp(-3 * days_ahead),
        ],
        axis=-1,
    )


def _ridge_fit(x: np.ndarray, y: np.ndarray, weights: np.ndarray, per_day: int) -> np.ndarray:
    """The fitted values of a weighted ridge regression, `(issues, leads)`.

    Each two days of leads get slopes of their own, since a forecast deserves less trust the further it reaches.
    """
    regressor_count = x.shape[-1]
    fitted = np.zeros_like(y)
    for first in range(0, y.shape[1], 2 * per_day):
        leads = slice(first, first + 2 * per_day)
        rows = x[:, leads].reshape(-1, regressor_count)
        weighted = rows.T * (weights[:, leads].ravel() / per_day)
        gram = weighted @ rows + _PENALTY * np.eye(regressor_count)
        slopes = np.linalg.solve(gram, weighted @ np.nan_to_num(y[:, leads]).ravel())
        fitted[:, leads] = x[:, leads] @ slopes
    return fitted


def _beyond_chance(bias: np.ndarray, errors: np.ndarray, weights: np.ndarray) -> float:
    """The share of a measured bias to believe (James and Stein, 1961). A good forecast's is mostly noise."""
    shares = weights / (weights.sum(axis=0) + _BIAS_SHRINKAGE)
    by_chance = _PERSISTENCE * np.nansum((shares * errors) ** 2)
    return max(1 - by_chance / max(float((bias**2).sum()), 1e-12), 0)


def error_by_lead(errors: np.ndarray, per_day: int) -> np.ndarray:
    """The standard deviation at each lead, from `(columns, issues, leads)`. With few errors it is near the usual."""
    # The load responds to the stations' mean, and to that of several hours, in which some errors cancel.
    station_mean = _mean(errors, 0)
    reach = _FELT_HOURS * per_day // 48
    padded = np.pad(station_mean, [(0, 0), (reach, reach)], constant_values=np.nan)
    felt = _mean(sliding_window_view(padded, 2 * reach + 1, axis=1), -1) + 0 * station_mean  # NaN stays NaN

    weights = _recency(len(felt)) * np.isfinite(felt)
    usual = usual_error(np.arange(felt.shape[1]) / per_day)
    squares = (weights * np.nan_to_num(felt) ** 2).sum(axis=0) + _ERROR_SHRINKAGE * usual**2
    return np.sqrt(squares / (weights.sum(axis=0) + _ERROR_SHRINKAGE))


def _recency(issues: int) -> np.ndarray:
    """The weight of each day's forecast, the latest first, `(issues, 1)`."""
    return (0.5 ** (np.arange(issues) / _HALF_LIFE_DAYS))[:, None]


def _mean(values: np.ndarray, axis: int) -> np.ndarray:
    """The mean, ignoring NaN. Where all values are NaN, so is the mean, with no warning."""
    counts = np.isfinite(values).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts > 0, counts, np.nan)
