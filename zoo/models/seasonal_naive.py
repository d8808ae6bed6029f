"""The baseline that every backtest scores: the load repeats itself."""

import numpy as np
from pydantic import PositiveInt

from zoo.data.task import LONGEST_HORIZON, TASKS, Task
from zoo.data.time import clock
from zoo.data.windows import Windows
from zoo.forecasting.capabilities import Capabilities
from zoo.forecasting.forecaster import Forecaster
from zoo.forecasting.model import ModelSettings
from zoo.forecasting.prediction import Prediction

_WEEK = 7
_YEAR = 364  # 52 weeks, which keeps the weekday


class SeasonalNaiveSettings(ModelSettings):
    season_days: PositiveInt | None


class SeasonalNaive(Forecaster):
    """Repeats the last day, week or year. With less than a year of history, it repeats the last week."""

    name = "seasonal_naive"
    Settings = SeasonalNaiveSettings
    settings: SeasonalNaiveSettings
    tasks = tuple(TASKS)

    def capabilities(self, task: Task) -> Capabilities:
        season = self.settings.season_days or season_days(task)
        days_needed = self.settings.season_days or min(season, _WEEK)
        return Capabilities(trains="across_series", days_needed=days_needed, days_used=season, reach=LONGEST_HORIZON)

    def serves(self, task: Task) -> bool:
        return True

    def predict_windows(self, windows: Windows) -> Prediction:
        def repeat(days: int) -> np.ndarray:
            season = days * windows.per_day
            return windows.load(windows.ahead % season - season)

        forecast = repeat(self.days_used)
        return Prediction(np.where(np.isnan(forecast), repeat(self.days_needed), forecast))


def season_days(task: Task) -> int:
    """How far back the baseline looks, unless it is told."""
    days = 0 if task.feedback == "actual" else (task.horizon + task.delay) / clock.DAY
    if days <= 1:
        return 1
    return _WEEK if days <= 3 * _WEEK else _YEAR
