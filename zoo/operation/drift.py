"""Whether a series' last two weeks of errors say that its model should be trained again."""

import numpy as np
import pandas as pd

RECENT = pd.Timedelta(days=14)
FEWEST_DAYS = 7
_LEAST_BIAS = 0.025  # of the load
_CLEAR_OF_CHANCE = 3.5  # standard errors of the daily values


def drift_of(days: pd.DataFrame) -> str:
    """The reason, or "" if there is none. `days` has a row of sums for each day, as `scores.daily_sums` gives them."""
    recent = days[(days.index > days.index.max() - RECENT) & (days["size"] > 0)]
    if len(recent) < FEWEST_DAYS:
        return ""
    bias = recent["error"] / recent["size"].mean()
    if abs(bias.mean()) >= _LEAST_BIAS and _is_clear(bias):
        return f"too {'high' if bias.mean() > 0 else 'low'} by {abs(bias.mean()):.1%} over the last two weeks"
    behind = recent["absolute_beside_naive"] - recent["absolute_naive"]
    if behind.mean() > 0 and _is_clear(behind):
        return "worse than the naive baseline over the last two weeks"
    return ""


def _is_clear(values: pd.Series) -> bool:
    return bool(abs(values.mean()) * np.sqrt(len(values)) > _CLEAR_OF_CHANCE * values.std())
