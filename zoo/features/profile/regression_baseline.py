"""The regression baseline: for each hour of the day, a ridge regression on the weekday, season and weather."""

from typing import TypedDict

import numpy as np
import pandas as pd

from zoo.data.timeline import Timeline
from zoo.features.profile.holiday_effects import by_slot, relative_load
from zoo.features.profile.ridge import SharedRidge
from zoo.features.profile.temperatures import Temperatures
from zoo.features.trend import day_numbers

_FEWEST_DAYS = 28
_HOURS = 24
_HARMONICS = 5
_TEMPERATURE_SERIES = "now", "3 h", "12 h", "48 h"
_HEATING_BELOW = 17, 12, 6  # °C
_COOLING_ABOVE = 17, 22, 27  # °C
_PENALTY = 0.5  # the ridge penalty

# The share of a day's error that carries into the next. Fitting the rest makes growth and level shifts harmless.
CARRY_OVER = 0.6


class RegressionBaseline(TypedDict):
    """A fitted regression baseline, as checkpoints keep it. Those of formats 1 and 2 have lists.

    Attributes:
        days: How many days it was learned from. 0 if there were too few.
        calendar: The slopes of the regression on the calendar alone, `(hours, calendar regressors)`.
        weather: The slopes of the regression on the calendar and the weather, `(hours, regressors)`.
    """

    days: int
    calendar: np.ndarray | list[list[float]]
    weather: np.ndarray | list[list[float]]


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
        """`learn_many` for one series."""
        return self.learn_many(load[None], first_day, fewest)[0]

    def learn_many(self, loads: np.ndarray, first_day: int = 0, fewest: int = _FEWEST_DAYS) -> list[RegressionBaseline]:
        """Fit each series' regressions without and with the weather.

        Args:
            loads: Each one's `ordinary_load` of the days from `first_day` on, with NaN for the hours to leave out.
            fewest: With fewer days of load than this, the result is `UNKNOWN`.
        """
        days = np.isfinite(loads).sum(axis=(1, 2)) // _HOURS
        targets = _less_carry_over(np.ascontiguousarray(loads.transpose(2, 0, 1)))
        usable = np.isfinite(targets)
        is_known = (days >= fewest) & usable.any(axis=(0, 2))
        if not is_known.any():
            return [UNKNOWN] * len(loads)
        targets[~usable] = 0

        span = slice(first_day, first_day + loads.shape[1])
        constant = np.ones((_HOURS, 1, targets.shape[2]), dtype=np.float32)
        regressors = np.concatenate([constant, _less_carry_over(self.values[..., span])], axis=1)
        years_short = np.maximum(365 / days.clip(1), 1)[:, None]
        penalties = _PENALTY * np.where(self.is_product, years_short**2, 1)  # a product takes a year to learn
        penalties = np.insert(penalties, 0, 1e-6, axis=1)

        def slopes(count: int, rows: np.ndarray) -> np.ndarray:
            ridge = SharedRidge(regressors[:, : 1 + count], penalties[:, : 1 + count], np.asarray(rows.any(axis=1)))
            return ridge.robust_slopes(targets, rows)[..., 1:].transpose(1, 0, 2).round(5)

        calendar = slopes(self.calendar_count, usable)
        has_weather = self.has_weather[span]
        usable &= has_weather[1:] & has_weather[:-1]
        weather = slopes(self.values.shape[1], usable) if usable.any() else calendar
        baselines = [UNKNOWN] * len(loads)
        for series in np.flatnonzero(is_known).tolist():
            with_weather = weather[series] if usable[:, series].any() else calendar[series]
            baselines[series] = RegressionBaseline(
                days=int(days[series]), calendar=calendar[series], weather=with_weather
            )
        return baselines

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


def _less_carry_over(values: np.ndarray) -> np.ndarray:
    """Each day's value less `CARRY_OVER` of the day before's, with the days on the last axis."""
    return values[..., 1:] - np.float32(CARRY_OVER) * values[..., :-1]
