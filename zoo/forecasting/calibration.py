"""Measuring a model's out-of-sample errors on the last part of its history, for its intervals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zoo.data.prepared import PreparedData
from zoo.data.schedule import Schedule, backtest_schedule
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.errors import ZooError
from zoo.forecasting.inference import inference_batches
from zoo.forecasting.intervals import Calibration, from_errors, recent_level
from zoo.forecasting.jobs import Job
from zoo.forecasting.model import Model
from zoo.forecasting.table import in_turn

_SHARE = 1 / 3  # of the history, at its end
_FEWEST_DAYS, _MOST_DAYS = 14, 365


@dataclass(frozen=True)
class CalibrationPeriod:
    """The days to measure the errors on.

    Attributes:
        training_data: If the model has seen those days, the load before them. A calibration model, which is a clone,
            is then fitted on it and forecasts in the model's place.
    """

    task: Task
    schedule: Schedule
    data: PreparedData
    training_data: PreparedData | None

    @classmethod
    def of(cls, model: Model, data: PreparedData) -> "CalibrationPeriod":
        first, last = (moment.tz_localize(None).normalize() for moment in (data.start, data.last))
        days = (last - first).days
        unseen = min(days - model.days_needed - 2, (last - model.provenance.last).days - 1, _MOST_DAYS)
        held_out = min(max(int(_SHARE * days), _FEWEST_DAYS), days - model.settings.min_days - 2, _MOST_DAYS)
        length = unseen if unseen >= min(held_out, 4 * _FEWEST_DAYS) else held_out
        if length < _FEWEST_DAYS:
            raise ZooError(
                f"Intervals for {model.name} come from its errors on earlier days, which takes "
                f"{model.settings.min_days + _FEWEST_DAYS + 2} days of load, and {data.name} has {days}. "
                "Give it more history, or leave out quantiles."
            )
        task = model.task.replace(start=last - (length - 1) * clock.DAY, end=last, months=None)
        # The error of the weather forecast and the gain from the incumbent are allowed for at each forecast.
        task = task.replace(combine=False, **{"weather": "observed"} if task.weather == "forecast" else {})
        schedule = Schedule(_schedule(task, data), task.resolution)
        return cls(task, schedule, data, None if length == unseen else data.before(schedule.first))

    def measure(self, model: Model) -> Calibration:
        """`model` has seen none of the period."""
        actual = self.data.sound_at(self.schedule.target_instants, self.task.resolution, model.repairs)
        parts = []
        plain, job = model.for_task(self.task, ()), Job(self.data, self.schedule)
        for batch in inference_batches(plain, self.data, self.schedule):
            forecast = batch.scheduled(np.concatenate([one.forecast for _, one in in_turn(plain, job, batch)]))
            parts.append([forecast, recent_level(batch.cuts)[batch.rows], batch.offsets])
        forecast, level, leads = np.concatenate(parts, axis=1)
        errors = (actual - forecast) / level
        usable = np.isfinite(errors)
        if usable.sum() < _FEWEST_DAYS:
            raise ZooError(
                f"The last days of {self.data.name} have too many gaps to work out intervals. Leave out quantiles."
            )
        return from_errors(errors[usable], leads[usable], int(leads.max()) + 1, self.task)


def _schedule(task: Task, data: PreparedData) -> pd.DataFrame:
    """The task's own, except that a month of peaks starts on every day, or there would be too few errors."""
    schedule = backtest_schedule(task, data)
    if not task.peaks or task.feedback == "actual":
        return schedule
    days = pd.DatetimeIndex(schedule["timestamp"])
    starts, leads = np.divmod(np.arange(len(days) * task.horizon.days), task.horizon.days)
    inside = starts + leads < len(days)
    return pd.DataFrame({"origin": days[starts[inside]], "timestamp": days[(starts + leads)[inside]]})
