"""The baseline that every backtest scores: the load repeats itself."""

import numpy as np
from pydantic import PositiveInt

from zoo.data.cuts import Cuts
from zoo.data.task import LONGEST_HORIZON, TASKS, Task
from zoo.data.time import clock
from zoo.forecasting.forecaster import Forecaster
from zoo.forecasting.model import ModelSettings

_WEEK, _YEAR = 7, 364  # 52 weeks, which keeps the weekday


class SeasonalNaiveSettings(ModelSettings):
    season_days: PositiveInt | None


class SeasonalNaive(Forecaster):
    """Repeats the last day, week or year. With less than a year of history, it repeats the last week."""

    name = "seasonal_naive"
    Settings = SeasonalNaiveSettings
    settings: SeasonalNaiveSettings
    tasks, reach = tuple(TASKS), LONGEST_HORIZON
    uses_calendar = False
    shares_weights = True

    @property
    def days_needed(self) -> int:
        return self.settings.season_days or min(self.days_used, _WEEK)

    @property
    def days_used(self) -> int:
        days = 0 if self.task.feedback == "actual" else (self.task.horizon + self.task.delay) / clock.DAY
        return self.settings.season_days or (1 if days <= 1 else _WEEK if days <= 3 * _WEEK else _YEAR)

    def serves(self, task: Task) -> bool:
        return True

    def predict(self, cuts: Cuts) -> np.ndarray:
        def repeat(days: int) -> np.ndarray:
            season = days * cuts.per_day
            return cuts.load(cuts.origins[:, None] - season + np.arange(cuts.horizon) % season)

        forecast = repeat(self.days_used)
        return np.where(np.isnan(forecast), repeat(self.days_needed), forecast)
