"""Inputs from a small regression on each origin's own four weeks, one for each time of day.

They tell the network how this grid responds to the weekday and the weather just now, which matters most on a
grid that it wasn't trained on.
"""

import numpy as np
import pandas as pd

from zoo.features.profile.temperatures import Temperatures, cooling, heating
from zoo.features.tabular.rows import Columns, Rows, log_spread
from zoo.features.tabular.window import DAYS

_HALF_LIFE_DAYS = 14
_CALENDAR_PENALTIES = 1e-3, 0.1, 0.1, 0.5, 0.5, 0.5  # ridge penalties, in the order of the regressors
_WEATHER_PENALTIES = 0.3, 0.3, 0.6, 0.6, 0.6


def regressors(calendar: pd.DataFrame, per_day: int, temperatures: Temperatures, has_effects: np.ndarray) -> np.ndarray:
    """The regressors of each slot, `(slots, regressors)`: a constant, five kinds of day and five of the weather."""
    position = calendar["week_position"].to_numpy()
    holiday = calendar["holiday"].to_numpy()
    # A holiday whose effect has been taken out of the load counts as its own weekday. Any other is mostly a Sunday.
    resting = holiday * np.where(has_effects, 0.0, 0.85)
    day_kinds = [
        np.ones(len(position)),
        np.maximum(position == 6, resting),
        *((position == weekday) * (1 - resting) for weekday in (5, 4, 0)),
        holiday - resting / 0.85,
    ]
    fast = temperatures.series["3 h"]
    slow = temperatures.series["12 h"]
    felt = (fast + slow) / 2
    weather = [heating(felt), cooling(felt), fast, fast - slow, cooling(fast) ** 2 / 20]
    return np.hstack([np.stack(day_kinds, -1).repeat(per_day, axis=0), np.stack(weather, -1) / 4]).astype(np.float32)


def regression_inputs(rows: Rows, table: np.ndarray, anchor: np.ndarray, weather: bool) -> Columns:
    """The forecast and the recent errors of a weighted ridge regression on each origin's window.

    Args:
        table: The result of `regressors`.
        weather: Whether to regress on the temperatures as well as on the kind of day.
    """
    window = rows.window
    penalties = np.array(_CALENDAR_PENALTIES + (_WEATHER_PENALTIES if weather else ()), dtype=np.float32)
    table = table[:, : len(penalties)]
    times_of_day, fit_of_row = _fits(rows)

    x = table.take(window.slots[rows.origin, :, times_of_day], axis=0, mode="clip")  # (origins, fits, days, regressors)
    is_centred = (np.arange(len(penalties)) > 0).astype(np.float32)  # all but the constant
    centre = x.mean(axis=2, keepdims=True) * is_centred
    x = x - centre
    y = window.load[rows.origin, :, times_of_day]
    recency = (0.5 ** (np.arange(DAYS) / _HALF_LIFE_DAYS)).astype(np.float32)
    weights = (window.observed[rows.origin, :, times_of_day] + np.float32(0.01)) * recency
    weighted = x.mT * weights[..., None, :]
    slopes = np.linalg.solve(weighted @ x + np.diag(penalties), weighted @ y[..., None])
    errors = y - (x @ slopes)[..., 0]

    target_x = table.take(rows.target, axis=0, mode="clip") - centre[..., 0, :][fit_of_row]
    terms = target_x * slopes[..., 0][fit_of_row]
    change = terms - (x[..., 0, :] * slopes[..., 0])[fit_of_row]  # since the window's last day
    calendar_count = len(_CALENDAR_PENALTIES)
    same_time_errors = errors[fit_of_row]
    columns = {
        "forecast": terms.sum(axis=-1) - anchor,
        "calendar change": change[..., :calendar_count].sum(axis=-1),
        "error": same_time_errors[..., 0],
        "error before": same_time_errors[..., 1],
        "week's error": same_time_errors[..., :7].mean(axis=-1),
        "last error": errors[:, -1, :1],
        "last error before": errors[:, -1, 1:2],
        "spread": log_spread(same_time_errors),
    }
    if weather:
        columns["weather change"] = change[..., calendar_count:].sum(axis=-1)
    return columns


def _fits(rows: Rows) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """The columns of the window that get a regression, and the index of each row's into `(origins, fits)`.

    The last fit is always for the slot just before the origin.
    """
    per_day = rows.cuts.per_day
    targets = rows.offsets.shape[1]
    if targets >= per_day:
        return np.arange(per_day)[None], (rows.origin, rows.column)
    times_of_day = np.hstack([rows.column, np.full_like(rows.last, per_day - 1)])
    return times_of_day, (rows.origin, np.arange(targets))
