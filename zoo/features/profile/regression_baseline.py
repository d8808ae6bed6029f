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
_SERIES = "now", "3 h", "12 h", "48 h"
_HEATING_BELOW, _COOLING_ABOVE = (17, 12, 6), (17, 22, 27)  # °C
CARRY_OVER = 0.6  # of a day's error into the next. Fitting what is left makes growth and level shifts harmless
_PENALTY = 0.5  # the ridge penalty
_OUTLIER = 1.5  # median errors, beyond which a row counts less


class RegressionBaseline(TypedDict):
    """The slopes, `(hours, regressors)`, on the calendar alone and with the weather, and the days behind them."""

    days: int
    calendar: list[list[float]]
    weather: list[list[float]]


UNKNOWN = RegressionBaseline(days=0, calendar=[], weather=[])


class Regressors:
    """For each hour of some days, `values` is `(hours, regressors, days)`. The calendar's come first."""

    def __init__(self, calendar: pd.DataFrame, temperatures: Temperatures) -> None:
        days, harmonics = len(calendar), np.arange(1, _HARMONICS + 1)[:, None]
        turns = 2 * np.pi * harmonics * day_numbers(calendar) / 365.2425
        season = (np.stack([np.sin(turns), np.cos(turns)], axis=1) / harmonics[:, None]).reshape(-1, days)
        resting = 0.7 - calendar["workday"].to_numpy()
        daily = np.vstack([np.eye(7)[:, calendar["week_position"].to_numpy()], season, 0.2 * resting * season[:4]])
        factors = np.vstack([0.3 * resting, 0.7 * season[:2]]).astype(np.float32)

        hourly = [by_slot(temperatures.series[name].reshape(days, -1), _HOURS).T for name in _SERIES]
        degrees = np.array(hourly, dtype=np.float32).transpose(1, 0, 2) / 5
        heating = [np.maximum(knot / 5 - degrees, 0) for knot in _HEATING_BELOW]
        cooling = [np.maximum(degrees - knot / 5, 0) for knot in _COOLING_ABOVE]
        crossed = [side[0][:, :1] * factors for side in (heating, cooling)]
        every_hour = np.broadcast_to(daily.astype(np.float32), (_HOURS, *daily.shape))
        self.values = np.concatenate([every_hour, *heating, *cooling, *crossed], axis=1)
        self.of_calendar, self.has_weather = len(daily), temperatures.known
        self.is_product = np.zeros(self.values.shape[1], dtype=bool)
        self.is_product[len(daily) - 4 : len(daily)] = self.is_product[-2 * len(factors) :] = True

    def learn(self, load: np.ndarray, first_day: int = 0, fewest: int = _FEWEST_DAYS) -> RegressionBaseline:
        """From the `ordinary_load` of the days from `first_day` on, with NaN wherever it isn't to be learned from."""
        days, span = int(np.isfinite(load).sum() / _HOURS), slice(first_day, first_day + len(load))
        usable = np.isfinite(load[1:] - load[:-1]).T
        if days < fewest or not usable.any():
            return UNKNOWN
        # Each hour's table holds a constant, the load, and then the regressors.
        tables = np.ones((_HOURS, 2 + self.values.shape[1], len(load) - 1), dtype=np.float32)
        for place, values in ((tables[:, 1], np.nan_to_num(load).T), (tables[:, 2:], self.values[..., span])):
            np.add(values[..., 1:], np.multiply(values[..., :-1], -CARRY_OVER, out=place), out=place)
        penalties = _PENALTY * np.where(self.is_product, max(365 / days, 1) ** 2, 1)  # a product takes a year to learn
        calendar = _robust_ridge(tables[:, : 2 + self.of_calendar], usable, penalties[: self.of_calendar])
        usable = usable & self.has_weather[span][1:] & self.has_weather[span][:-1]
        weather = _robust_ridge(tables, usable, penalties) if usable.any() else calendar
        return RegressionBaseline(days=days, calendar=calendar.round(5).tolist(), weather=weather.round(5).tolist())

    def expected(self, baseline: RegressionBaseline, per_day: int) -> np.ndarray:
        """`(3, slots)`, up to a constant: by the calendar alone, with the weather, and the weather's part of that."""
        slopes = np.zeros((_HOURS, 3, self.values.shape[1]), dtype=np.float32)
        for place, rows in enumerate((baseline["calendar"], baseline["weather"]) if baseline["days"] else ()):
            slopes[:, place, : len(rows[0])] = rows
        slopes[:, 2, self.of_calendar :] = slopes[:, 1, self.of_calendar :]
        hourly = (slopes @ self.values).transpose(1, 2, 0)
        return by_slot(hourly.reshape(-1, _HOURS), per_day).reshape(3, -1).astype(np.float32)


def ordinary_load(timeline: Timeline, effects: np.ndarray) -> np.ndarray:
    """The load on a relative scale and without its holiday `effects`, `(days, hours)`."""
    return (relative_load(timeline, _HOURS) - by_slot(effects, _HOURS)).astype(np.float32)


def _robust_ridge(tables: np.ndarray, usable: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """Slopes, `(hours, regressors)`. It fits twice, the second time with less weight on the odd days of the first."""
    inputs = np.r_[0, 2 : tables.shape[1]]

    def fit(weights: np.ndarray) -> np.ndarray:
        scaled = (table * root for table, root in zip(tables, np.sqrt(weights, dtype=np.float32), strict=True))
        grams = np.array([table @ table.T for table in scaled])[:, inputs]  # by the hour, to stay in the cache
        return np.linalg.solve(grams[..., inputs] + np.diag([1e-6, *penalties]), grams[..., 1:2])[..., 0]

    less_load = np.insert(fit(usable), 1, -1, axis=1).astype(np.float32)
    errors = np.abs(less_load[:, None] @ tables)[:, 0] + 1e-9
    return fit(usable * np.minimum(_OUTLIER * np.median(errors[usable]) / errors, 1))[:, 1:]
