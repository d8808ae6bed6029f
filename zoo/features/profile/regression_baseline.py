"""The regression baseline: for each hour of the day, a ridge regression on the weekday, season and weather."""

from typing import TypedDict

import numpy as np
import pandas as pd

from zoo.data.timeline import Timeline
from zoo.features.profile.holiday_effects import by_slot, relative_load
from zoo.features.profile.temperatures import Temperatures
from zoo.features.trend import day_numbers

_FEWEST_DAYS = 28
_HOURS = 24
_HARMONICS = 5
_TEMPERATURE_SERIES = "now", "3 h", "12 h", "48 h"
_HEATING_BELOW = 17, 12, 6  # °C
_COOLING_ABOVE = 17, 22, 27  # °C
_PENALTY = 0.5  # the ridge penalty
_OUTLIER = 1.5  # a row counts less if its error is over this many times the median error

# The share of a day's error that carries into the next. Fitting the rest makes growth and level shifts harmless.
CARRY_OVER = 0.6


class RegressionBaseline(TypedDict):
    """A fitted regression baseline, as checkpoints keep it.

    Attributes:
        days: How many days it was learned from. 0 if there were too few.
        calendar: The slopes of the regression on the calendar alone, `(hours, calendar regressors)`.
        weather: The slopes of the regression on the calendar and the weather, `(hours, regressors)`.
    """

    days: int
    calendar: list[list[float]]
    weather: list[list[float]]


UNKNOWN = RegressionBaseline(days=0, calendar=[], weather=[])


class Regressors:
    """The baseline's regressors for each hour of a calendar's days.

    Attributes:
        values: `(hours, regressors, days)`, the calendar's first and then the weather's.
        calendar_count: How many of the regressors come from the calendar alone.
        has_weather: Whether each day has temperatures.
        is_product: Marks the regressors that are the product of two others.
    """

    def __init__(self, calendar: pd.DataFrame, temperatures: Temperatures) -> None:
        days = len(calendar)
        harmonics = np.arange(1, _HARMONICS + 1)[:, None]
        angles = 2 * np.pi * harmonics * day_numbers(calendar) / 365.2425
        season = (np.stack([np.sin(angles), np.cos(angles)], axis=1) / harmonics[:, None]).reshape(-1, days)
        weekday = np.eye(7)[:, calendar["week_position"].to_numpy()]
        resting = 0.7 - calendar["workday"].to_numpy()
        calendar_products = 0.2 * resting * season[:4]
        daily = np.vstack([weekday, season, calendar_products])
        every_hour = np.broadcast_to(daily.astype(np.float32), (_HOURS, *daily.shape))

        hourly = [by_slot(temperatures.series[name].reshape(days, -1), _HOURS).T for name in _TEMPERATURE_SERIES]
        degrees = np.array(hourly, dtype=np.float32).transpose(1, 0, 2) / 5
        heating = [np.maximum(knot / 5 - degrees, 0) for knot in _HEATING_BELOW]
        cooling = [np.maximum(degrees - knot / 5, 0) for knot in _COOLING_ABOVE]
        # The response to the present temperature may differ on rest days and by season.
        factors = np.vstack([0.3 * resting, 0.7 * season[:2]]).astype(np.float32)
        weather_products = [hinges[0][:, :1] * factors for hinges in (heating, cooling)]

        self.values = np.concatenate([every_hour, *heating, *cooling, *weather_products], axis=1)
        self.calendar_count = len(daily)
        self.has_weather = temperatures.known
        self.is_product = np.zeros(self.values.shape[1], dtype=bool)
        self.is_product[len(daily) - len(calendar_products) : len(daily)] = True
        self.is_product[-2 * len(factors) :] = True

    def learn(self, load: np.ndarray, first_day: int = 0, fewest: int = _FEWEST_DAYS) -> RegressionBaseline:
        """Fit the regressions without and with the weather.

        Args:
            load: The `ordinary_load` of the days from `first_day` on, with NaN for the hours to leave out.
            fewest: With fewer days of load than this, the result is `UNKNOWN`.
        """
        days = int(np.isfinite(load).sum() / _HOURS)
        usable = np.isfinite(load[1:] - load[:-1]).T
        if days < fewest or not usable.any():
            return UNKNOWN

        # Each hour's table holds a constant, the load, and then the regressors.
        span = slice(first_day, first_day + len(load))
        tables = np.ones((_HOURS, 2 + self.values.shape[1], len(load) - 1), dtype=np.float32)
        _subtract_carry_over(np.nan_to_num(load).T, out=tables[:, 1])
        _subtract_carry_over(self.values[..., span], out=tables[:, 2:])
        penalties = _PENALTY * np.where(self.is_product, max(365 / days, 1) ** 2, 1)  # a product takes a year to learn
        calendar = _robust_ridge(tables[:, : 2 + self.calendar_count], usable, penalties[: self.calendar_count])

        has_weather = self.has_weather[span]
        usable = usable & has_weather[1:] & has_weather[:-1]
        weather = _robust_ridge(tables, usable, penalties) if usable.any() else calendar
        return RegressionBaseline(days=days, calendar=calendar.round(5).tolist(), weather=weather.round(5).tolist())

    def expected(self, baseline: RegressionBaseline, per_day: int) -> np.ndarray:
        """The load that a baseline predicts, up to a constant, `(3, slots)`.

        The rows are the prediction from the calendar alone, the one with the weather, and the weather's part of that.
        """
        slopes = np.zeros((_HOURS, 3, self.values.shape[1]), dtype=np.float32)
        if baseline["days"]:
            for part, fitted in enumerate((baseline["calendar"], baseline["weather"])):
                slopes[:, part, : len(fitted[0])] = fitted
        slopes[:, 2, self.calendar_count :] = slopes[:, 1, self.calendar_count :]
        hourly = (slopes @ self.values).transpose(1, 2, 0)
        return by_slot(hourly.reshape(-1, _HOURS), per_day).reshape(3, -1).astype(np.float32)


def ordinary_load(timeline: Timeline, effects: np.ndarray) -> np.ndarray:
    """The load on a relative scale and without its holiday `effects`, `(days, hours)`."""
    return (relative_load(timeline, _HOURS) - by_slot(effects, _HOURS)).astype(np.float32)


def _subtract_carry_over(values: np.ndarray, out: np.ndarray) -> None:
    """Write each day's value less `CARRY_OVER` of the day before's into `out`, with no temporary array."""
    np.multiply(values[..., :-1], -CARRY_OVER, out=out)
    np.add(values[..., 1:], out, out=out)


def _robust_ridge(tables: np.ndarray, usable: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """Slopes, `(hours, regressors)`. It fits twice, the second time with less weight on the outliers of the first."""
    inputs = np.r_[0, 2 : tables.shape[1]]  # all but the load

    def fit(weights: np.ndarray) -> np.ndarray:
        roots = np.sqrt(weights, dtype=np.float32)
        scaled = (table * root for table, root in zip(tables, roots, strict=True))
        grams = np.array([table @ table.T for table in scaled])[:, inputs]  # by the hour, to stay in the cache
        return np.linalg.solve(grams[..., inputs] + np.diag([1e-6, *penalties]), grams[..., 1:2])[..., 0]

    # With a slope of -1 on the load, a table's weighted sum is the fit's error.
    error_slopes = np.insert(fit(usable), 1, -1, axis=1).astype(np.float32)
    errors = np.abs(error_slopes[:, None] @ tables)[:, 0] + 1e-9
    robust_weights = usable * np.minimum(_OUTLIER * np.median(errors[usable]) / errors, 1)
    return fit(robust_weights)[:, 1:]
