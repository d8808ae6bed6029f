"""The period on which a search may choose settings."""

import numpy as np
import pandas as pd

from zoo.data.panel import Panel
from zoo.data.schedule import backtest_schedule, with_test_period
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.errors import ZooError


def validation_split(data: Panel, test: Task, days: int | None = None) -> tuple[Panel, Task]:
    """The data that is known at the test period's first origin, and the same task on the last part of that.

    Args:
        test: A task with its period filled in.
        days: The length of the validation period. Left out, that of a default test period.
    """
    origins = (
        backtest_schedule(test.replace(months=None), data, zone)["origin"].iloc[0] for zone in set(data.zones.values())
    )
    known = data.before(min(origins, key=lambda origin: origin.value))
    cut = {name: series.with_data(series.data) for name, series in known.items() if np.isfinite(series.load).any()}
    if not cut or (earlier := data.with_series(cut)).last - earlier.start < 2 * clock.DAY:
        raise ZooError(
            f"{data.name} has too little load before {test.start} to validate on. Choose a later task.start."
        )
    task = with_test_period(test.replace(start=None, end=None, months=None), earlier)
    if days is not None:
        most = (pd.Timestamp(str(task.end)).date() - earlier.start.date()).days
        if type(days) is not int or not 1 <= days <= most:
            raise ZooError(f"validation_days={days} can't be used: it should be a whole number from 1 to {most}.")
        task = task.replace(start=pd.Timestamp(str(task.end)) - (days - 1) * clock.DAY)
    if test.months and pd.date_range(str(task.start), str(task.end)).month.isin(test.months).any():
        task = task.replace(months=test.months)
    return earlier, task
