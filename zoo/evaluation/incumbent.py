"""Whether a forecast is better than the one in use today."""

from typing import Any

import numpy as np
import pandas as pd

from zoo.data.task import Task
from zoo.data.time import clock
from zoo.data.timeline import INCUMBENT
from zoo.evaluation.scores import errors
from zoo.evaluation.significance import diebold_mariano


def against_incumbent(
    forecasts: pd.DataFrame, walls: np.ndarray, metric: str, task: Task, weights: np.ndarray | None = None
) -> dict[str, Any]:
    """The incumbent's errors and, under `ours`, the model's, on the points that both have. Empty if there are none.

    Args:
        walls: Each row's time on the wall clock, in microseconds.
        weights: As `errors` takes them.
    """
    ours, theirs, actual = (forecasts[name].to_numpy() for name in ("forecast", INCUMBENT, "actual"))
    actual = np.where(np.isnan(theirs), np.nan, actual)
    own, other = (errors(pd.DataFrame({"forecast": values, "actual": actual}), weights) for values in (ours, theirs))
    if other[metric] is None:
        return {}
    gains = (np.abs(theirs - actual) - np.abs(ours - actual)) * (1 if weights is None else weights)
    if metric == "mape":
        gains /= np.where(actual == 0, np.nan, np.abs(actual))
    daily = pd.Series(gains).groupby(walls // clock.length(clock.DAY)).sum(min_count=1).dropna()
    p_value = diebold_mariano(daily.to_numpy(), max(task.horizon.days, 1))
    return other | {"ours": own, "beaten": bool(own[metric] < other[metric]), "p_value": p_value}
