"""Inputs from the forecast in use today, and from its errors over the window."""

import numpy as np

from zoo.data.timeline import INCUMBENT
from zoo.features.tabular.rows import Columns, Rows

_LARGEST_ERROR = 4.0  # on the window's scale; an error beyond it is a fault in the incumbent


def incumbent_inputs(rows: Rows, anchor: np.ndarray, delay: int | None) -> tuple[Columns, np.ndarray]:
    """The columns, and which rows have them. An incumbent is taken to be known for one day ahead, and no further.

    Args:
        delay: How many slots late the load is. None if the incumbent may not be used.
    """
    window = rows.window
    per_day = rows.cuts.per_day
    blank = np.full(1, np.nan)
    series = blank if delay is None else rows.cuts.extras.get(INCUMBENT, blank)
    last_known_day = (rows.last + (delay or 0)) // per_day + 1

    def at(slots: np.ndarray) -> np.ndarray:
        """The incumbent on the window's scale, less the holiday effect."""
        flat = slots.reshape(len(slots), -1)
        values = np.where(flat // per_day <= last_known_day, series.take(flat, mode="clip"), np.nan)
        return (window.encode(values) - rows.effect(flat)).reshape(slots.shape).astype(np.float32)

    # The bias is the median error at each time of day.
    errors = np.where(window.observed, window.load - at(window.slots), np.nan)
    has_error = np.isfinite(errors)
    middle = has_error.sum(axis=1, keepdims=True) // 2 % errors.shape[1]
    bias = np.nan_to_num(np.take_along_axis(np.sort(errors, axis=1), middle, axis=1))
    errors = np.nan_to_num(errors - bias).clip(-_LARGEST_ERROR, _LARGEST_ERROR)

    now = at(rows.target)
    target_bias = bias[rows.origin, 0, rows.column]
    unbiased = now + target_bias - anchor
    same_time_errors = errors[rows.origin, :, rows.column]
    week_error = same_time_errors[..., :7].mean(axis=-1)
    weekday_errors = [errors[rows.origin, rows.week_day + 7 * back, rows.column] for back in range(4)]
    columns = {
        "unbiased": unbiased,
        "as of late": unbiased + 0.3 * same_time_errors[..., 0] + 0.4 * week_error,
        "bias": target_bias.clip(-1, 1),
        **{f"{hours:+} h": at(rows.target + hours * rows.hours(1)) - now for hours in (-1, 1)},
        "error": same_time_errors[..., 0],
        "error before": same_time_errors[..., 1],
        "week's error": week_error,
        "weekday's error": np.mean(weekday_errors, axis=0),
        "day's error": errors[:, :1].mean(axis=2),
        "last error": errors[:, 0, -1:],
        "last error before": errors[:, 1, -1:],
        "spread": np.log(np.abs(same_time_errors).mean(axis=-1) + 0.005),
        "spread of all": np.log(np.abs(errors).mean(axis=(1, 2)) + 0.005)[:, None],
    }

    # The networks have seen few incumbents that err more than last week's load, and would trust one.
    naive_errors = window.load[:, :-7] - window.load[:, 7:]
    has_naive_error = window.observed[:, :-7] & window.observed[:, 7:]
    is_useless = _mean_size(errors, has_error) > _mean_size(naive_errors, has_naive_error)
    has_record = has_error.mean(axis=(1, 2)) > 0.15
    known = (np.abs(unbiased) < 2 * _LARGEST_ERROR) & (has_record & ~is_useless)[:, None]
    return {name: np.nan_to_num(values) for name, values in columns.items()}, known


def _mean_size(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Each origin's mean absolute value where `counted`, or NaN if none is."""
    counts = counted.sum(axis=(1, 2))
    return np.abs(values * counted).sum(axis=(1, 2)) / np.where(counts > 0, counts, np.nan)
