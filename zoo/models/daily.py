"""What the two daily-peak models share: detrended, scaled lags, and forecasts fed back as lags."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import torch
from pydantic import Field, PositiveInt
from torch import Tensor

from zoo.data.cuts import Cuts
from zoo.data.timeline import Timeline
from zoo.errors import ZooError
from zoo.features.indicators import Indicators, indicators
from zoo.features.lags import complete_rows, lagged, roll_forward
from zoo.features.scaling import RangeScaler
from zoo.features.trend import Detrend, baseline, day_numbers, fit_trend
from zoo.models.base import Forecaster, ModelSettings

_FEWEST_ROWS = 20


class DailySettings(ModelSettings):
    training_days: PositiveInt
    indicators: Indicators
    detrend: Detrend
    headroom: float = Field(ge=0, lt=1)
    members: PositiveInt


@dataclass(frozen=True)
class Samples:
    """Training rows, one for each day.

    Attributes:
        days: Each row's day in the timeline, `(rows,)`.
        history: The scaled peaks before it, `(rows, lags)`, lag 1 first.
        known: Its inputs that are known ahead, `(rows, inputs)`.
        target: Its scaled peak, `(rows, 1)`.
    """

    days: np.ndarray
    history: Tensor
    known: Tensor
    target: Tensor

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, rows: np.ndarray) -> "Samples":
        return Samples(self.days[rows], self.history[rows], self.known[rows], self.target[rows])


class DailyForecaster(Forecaster):
    """A model that forecasts one day's peak from the peaks before it, and a month by repeating that."""

    tasks = ("month_peaks",)
    lags: ClassVar[int]
    settings: DailySettings

    def one_step(self, history: Tensor, known: Tensor) -> Tensor:
        """The scaled peak, `(rows, 1)`, from inputs like those of `Samples`."""
        raise NotImplementedError

    def known_ahead(self, view: Timeline | Cuts) -> np.ndarray:
        """The inputs of each day that don't depend on load, `(days, inputs)`."""
        return indicators(view.calendar, self.settings.indicators)

    def rebuild(self) -> None:
        self.scaler = RangeScaler()

    @property
    def days_needed(self) -> int:
        return self.lags

    @property
    def days_used(self) -> int:
        return 365

    def samples(self, timeline: Timeline) -> Samples:
        """Fit the trend and the scaler on the last `training_days`, and make those days' rows."""
        first = max(len(timeline.load) - self.settings.training_days, 0)
        calendar, filled = timeline.calendar.iloc[first:], timeline.filled[first:]
        rows = complete_rows(timeline.load[first:], filled, self.lags)
        if len(rows) < _FEWEST_ROWS:
            raise ZooError(
                f"{self.name} found only {len(rows)} whole days to learn from after the {self.lags} that it needs "
                "as lags. Give it more history with fewer gaps, or raise model.training_days."
            )
        self.learned["trend"] = fit_trend(filled, calendar, self.settings.detrend)
        series = filled / baseline(self.learned["trend"], filled[None], day_numbers(calendar)[:1])[0]
        self.scaler = RangeScaler().fit(self.tensor(series), reach=1 - self.settings.headroom)
        return Samples(
            days=first + rows,
            history=self.scaler(self.tensor(lagged(series, rows, self.lags))),
            known=self.tensor(self.known_ahead(timeline)[first + rows]),
            target=self.scaler(self.tensor(series[rows, None])),
        )

    def predict(self, cuts: Cuts) -> np.ndarray:
        history = cuts.recent(self.days_used)
        first_day = day_numbers(cuts.calendar)[cuts.origins] - self.days_used
        slow = baseline(self.learned["trend"], history, first_day, cuts.horizon)
        lags = self.scaler(self.tensor(history / slow[:, : self.days_used])).flip(1)[:, : self.lags]
        known = self.tensor(self.known_ahead(cuts)[cuts.day(cuts.targets)])
        scaled = roll_forward(lambda lags, step: self.one_step(lags, known[:, step]), lags, cuts.horizon)
        return self.scaler.inverse(scaled).cpu().numpy() * slow[:, self.days_used :]

    @torch.no_grad()
    def protocol_error(self, one_step: Callable[[Tensor, Tensor], Tensor], month: Samples) -> float:
        """The mean squared error on consecutive rows, forecast as the task would: in one go, or a day at a time."""
        if self.task.feedback == "actual" or (np.diff(month.days) > 1).any():
            forecast = one_step(month.history, month.known)
        else:
            forecast = roll_forward(
                lambda lags, day: one_step(lags, month.known[day, None]), month.history[:1], len(month)
            ).T
        return float((forecast - month.target).square().mean().nan_to_num(torch.inf))


def same_month_last_year(samples: Samples, timeline: Timeline) -> np.ndarray:
    """Marks the validation rows: a year before the month to come or, lacking those, the last 30."""
    next_day = timeline.days[-1] + timeline.step
    days_ahead = (timeline.days[samples.days] - next_day).days + 365
    held_out = np.asarray((days_ahead >= 0) & (days_ahead < next_day.days_in_month))
    if 14 <= held_out.sum() <= len(samples) / 2:
        return held_out
    return np.arange(len(samples)) >= len(samples) - min(30, len(samples) // 3)
