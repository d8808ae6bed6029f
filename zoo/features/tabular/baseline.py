"""Inputs from the regression baseline: its forecast for the target, and its errors over the window."""

import numpy as np

from zoo.features.profile.profile import Expected
from zoo.features.profile.regression_baseline import CARRY_OVER
from zoo.features.tabular.rows import Columns, Rows, log_spread

_BIAS_DAYS = 21  # the baseline's level is set by its mean error over this many days
_SAME_HOUR = 0.35  # the share that carries over of the last day's error at the target's time of day
_WHOLE_DAY = 0.2  # the share that carries over of the last day's mean error
_CALENDAR_ONLY, _WITH_WEATHER, _WEATHER_PART = range(3)  # the first axis of `Expected.baseline`


def baseline_inputs(rows: Rows, expected: Expected, anchor: np.ndarray, weather: bool) -> Columns:
    """The columns from the regression with temperatures if `weather`, and otherwise from the calendar's alone."""
    baseline = expected.baseline
    if baseline is None:
        return {}
    window = rows.window
    regression = expected.chosen[rows.origin_day]
    prediction = _WITH_WEATHER if weather else _CALENDAR_ONLY

    def at(slots: np.ndarray, part: int = prediction) -> np.ndarray:
        slots = slots.clip(0, baseline.shape[-1] - 1)
        return baseline[part, regression, slots.reshape(len(slots), -1)] / window.unit

    # The days that a short history lacks are copies of later ones, so they are compared with those.
    errors = window.load - at(window.copied_from).reshape(window.load.shape)
    bias = errors[:, :_BIAS_DAYS].mean(axis=1)
    errors = errors - bias[:, None]
    same_time_errors = errors[rows.origin, :, rows.column]
    at_target = at(rows.target)
    columns = {
        "forecast": at_target + bias[rows.origin, rows.column] + CARRY_OVER * same_time_errors[..., 0] - anchor,
        "change": at_target - at(rows.references["day"]),
        "error": same_time_errors[..., 0],
        "error before": same_time_errors[..., 1],
        "week's error": same_time_errors[..., :7].mean(axis=-1),
        "weekday's error": errors[rows.origin, rows.week_day, rows.column],
        "day's error": errors[:, 0].mean(axis=-1, keepdims=True),
        "last error": errors[:, 0, -1:],
        "last error before": errors[:, 1, -1:],
        "spread": log_spread(np.diff(same_time_errors)),
    }
    if weather:
        columns["weather change"] = at(rows.target, _WEATHER_PART) - at(rows.references["day"], _WEATHER_PART)
    else:
        columns["days"] = np.log1p(np.minimum(expected.days[rows.origin_day], 730) / 30)
    return columns


def baseline_forecast(rows: Rows, inputs: Columns) -> np.ndarray:
    """The regression's forecast less the anchor, from its `baseline_inputs`. Its last errors fade with the lead."""
    hours = rows.offsets * 24 / rows.cuts.per_day
    days = rows.offsets // rows.cuts.per_day
    fading = np.exp(-hours / 10)
    lasting = _SAME_HOUR * inputs["error"] + _WHOLE_DAY * (1 - fading) * inputs["day's error"]
    latest = fading * (inputs["last error"] - _SAME_HOUR * inputs["last error before"])
    return inputs["forecast"] - CARRY_OVER * inputs["error"] + lasting * 0.6**days + latest


def blend_weight(rows: Rows, expected: Expected) -> np.ndarray:
    """How much the baseline counts in each row's forecast, from 0 to 1.

    The regression says little of the next hours, and takes a year to know the seasons.
    """
    hours = (rows.offsets + 1) * 24 / rows.cuts.per_day
    return -np.expm1(-hours / 3) * np.minimum(expected.days[rows.origin_day] / 365, 1) ** 0.5
