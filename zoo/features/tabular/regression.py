"""Inputs from a small regression on each origin's own four weeks, one for each time of day.

They tell the network how this grid answers to the weekday and the weather just now, which matters most on a
grid that it wasn't trained on.
"""

import numpy as np
import pandas as pd

from zoo.features.profile.temperatures import Temperatures, cooling, heating
from zoo.features.tabular.rows import Columns, Rows
from zoo.features.tabular.window import DAYS

_HALF_LIFE_DAYS = 14
_CALENDAR_PENALTIES = 1e-3, 0.1, 0.1, 0.5, 0.5, 0.5  # ridge penalties, in the order of the regressors
_WEATHER_PENALTIES = 0.3, 0.3, 0.6, 0.6, 0.6


def regressors(calendar: pd.DataFrame, per_day: int, temperatures: Temperatures, has_effects: np.ndarray) -> np.ndarray:
    """For each slot, `(slots, regressors)`."""
    position, holiday = calendar["week_position"].to_numpy(), calendar["holiday"].to_numpy()
    # A holiday whose effect has been taken out of the load counts as its own weekday.
    resting = holiday * np.where(has_effects, 0.0, 0.85)
    kinds = [np.ones(len(position)), np.maximum(position == 6, resting)]
    kinds += [(position == one) * (1 - resting) for one in (5, 4, 0)]
    kinds.append(holiday - resting / 0.85)
    fast, slow = temperatures.series["3 h"], temperatures.series["12 h"]
    felt = (fast + slow) / 2
    weather = [heating(felt), cooling(felt), fast, fast - slow, cooling(fast) ** 2 / 20]
    return np.hstack([np.stack(kinds, -1).repeat(per_day, axis=0), np.stack(weather, -1) / 4]).astype(np.float32)


def regression_inputs(rows: Rows, table: np.ndarray, anchor: np.ndarray, weather: bool) -> Columns:
    """With `weather`, on the kind of day and the temperatures; otherwise on the kind of day alone."""
    window, per_day = rows.window, rows.cuts.per_day
    penalties = np.array(_CALENDAR_PENALTIES + _WEATHER_PENALTIES * weather, dtype=np.float32)
    table = table[:, : len(penalties)]
    # A fit for each time of day in use, and one more for the last slot before the origin.
    whole = rows.offsets.shape[1] >= per_day
    columns = np.arange(per_day)[None] if whole else np.hstack([rows.column, np.full_like(rows.last, per_day - 1)])
    fit = rows.origin, rows.column if whole else np.arange(rows.offsets.shape[1])

    x = table.take(window.slots[rows.origin, :, columns], axis=0, mode="clip")  # (origins, fits, days, regressors)
    centre = x.mean(axis=2, keepdims=True) * (np.arange(len(penalties)) > 0).astype(np.float32)
    x, y = x - centre, window.load[rows.origin, :, columns]
    recency = (0.5 ** (np.arange(DAYS) / _HALF_LIFE_DAYS)).astype(np.float32)
    weights = (window.observed[rows.origin, :, columns] + np.float32(0.01)) * recency
    weighted = x.mT * weights[..., None, :]
    slopes = np.linalg.solve(weighted @ x + np.diag(penalties), weighted @ y[..., None])
    errors = y - (x @ slopes)[..., 0]

    terms = (table.take(rows.target, axis=0, mode="clip") - centre[..., 0, :][fit]) * slopes[..., 0][fit]
    change = terms - (x[..., 0, :] * slopes[..., 0])[fit]
    kinds, own = len(_CALENDAR_PENALTIES), errors[fit]
    inputs = {
        "forecast": terms.sum(axis=-1) - anchor,
        "calendar change": change[..., :kinds].sum(axis=-1),
        "error": own[..., 0],
        "error before": own[..., 1],
        "week's error": own[..., :7].mean(axis=-1),
        "last error": errors[:, -1, :1],
        "last error before": errors[:, -1, 1:2],
        "spread": np.log(np.abs(own).mean(axis=-1) + 0.005),
    }
    if weather:
        inputs["weather change"] = change[..., kinds:].sum(axis=-1)
    return inputs
