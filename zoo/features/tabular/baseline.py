"""Inputs from the regression baseline: its forecast for the target, and its errors over the window."""

import numpy as np

from zoo.features.profile.profile import Expected
from zoo.features.profile.regression_baseline import CARRY_OVER
from zoo.features.tabular.rows import Columns, Rows

_BASE_DAYS = 21
_SAME_HOUR, _WHOLE_DAY = 0.35, 0.2  # shares of the last day's errors that carry over


def baseline_inputs(rows: Rows, expected: Expected, anchor: np.ndarray, weather: bool) -> Columns:
    """With `weather`, by the regression that takes temperatures; otherwise by the one on the calendar alone."""
    if (baseline := expected.baseline) is None:
        return {}
    window, chosen = rows.window, expected.chosen[rows.origin_day]

    def at(slots: np.ndarray, part: int = int(weather)) -> np.ndarray:
        slots = slots.clip(0, baseline.shape[-1] - 1)
        return baseline[part, chosen, slots.reshape(len(slots), -1)] / window.unit

    # The days that a short history lacks are copies of later ones, so they are compared with those.
    errors = window.load - at(window.copied_from).reshape(window.load.shape)
    base = errors[:, :_BASE_DAYS].mean(axis=1)
    errors = errors - base[:, None]
    target, own = at(rows.target), errors[rows.origin, :, rows.column]
    inputs = {
        "forecast": target + base[rows.origin, rows.column] + CARRY_OVER * own[..., 0] - anchor,
        "change": target - at(rows.references["day"]),
        "error": own[..., 0],
        "error before": own[..., 1],
        "week's error": own[..., :7].mean(axis=-1),
        "weekday's error": errors[rows.origin, rows.week_day, rows.column],
        "day's error": errors[:, 0].mean(axis=-1, keepdims=True),
        "last error": errors[:, 0, -1:],
        "last error before": errors[:, 1, -1:],
        "spread": np.log(np.abs(np.diff(own)).mean(axis=-1) + 0.005),
    }
    if weather:
        return inputs | {"weather change": at(rows.target, 2) - at(rows.references["day"], 2)}
    return inputs | {"days": np.log1p(np.minimum(expected.days[rows.origin_day], 730) / 30)}


def baseline_forecast(rows: Rows, inputs: Columns) -> np.ndarray:
    """The regression's forecast less the anchor, from its `baseline_inputs`. Its last errors fade with the lead."""
    hours, days = rows.offsets * 24 / rows.cuts.per_day, rows.offsets // rows.cuts.per_day
    fading = np.exp(-hours / 10)
    lasting = _SAME_HOUR * inputs["error"] + _WHOLE_DAY * (1 - fading) * inputs["day's error"]
    latest = fading * (inputs["last error"] - _SAME_HOUR * inputs["last error before"])
    return inputs["forecast"] - CARRY_OVER * inputs["error"] + lasting * 0.6**days + latest


def blend_weight(rows: Rows, expected: Expected) -> np.ndarray:
    """From 0 to 1. The regression says little of the next hours, and takes a year to know the seasons."""
    hours = (rows.offsets + 1) * 24 / rows.cuts.per_day
    return -np.expm1(-hours / 3) * np.minimum(expected.days[rows.origin_day] / 365, 1) ** 0.5
