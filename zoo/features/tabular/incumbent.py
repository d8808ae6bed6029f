"""Inputs from the forecast in use today, and from its errors over the window."""

import numpy as np

from zoo.data.prepared import INCUMBENT
from zoo.features.tabular.rows import Columns, Rows

_FURTHEST = 4.0  # on the window's scale; an error beyond it is a fault in the incumbent


def incumbent_inputs(rows: Rows, anchor: np.ndarray, delay: int | None) -> tuple[Columns, np.ndarray]:
    """The columns, and which rows have them. An incumbent is taken to be known for one day ahead, and no further.

    Args:
        delay: How many slots late the load is. None if the incumbent may not be used.
    """
    window, cuts, blank = rows.window, rows.cuts, np.full(1, np.nan)
    series = blank if delay is None else cuts.extras.get(INCUMBENT, blank)
    last_day = (rows.last + (delay or 0)) // cuts.per_day + 1

    def at(slots: np.ndarray) -> np.ndarray:
        flat = slots.reshape(len(slots), -1)
        values = np.where(flat // cuts.per_day <= last_day, series.take(flat, mode="clip"), np.nan)
        return (window.encode(values) - rows.effect(flat)).reshape(slots.shape).astype(np.float32)

    errors = np.where(window.observed, window.load - at(window.slots), np.nan)
    read = np.isfinite(errors)
    ordered, counts = np.sort(errors, axis=1), read.sum(axis=1, keepdims=True)
    bias = np.nan_to_num(np.take_along_axis(ordered, counts // 2 % errors.shape[1], axis=1))
    errors = np.nan_to_num(errors - bias).clip(-_FURTHEST, _FURTHEST)
    now, own, hour = at(rows.target), errors[rows.origin, :, rows.column], rows.hours(1)
    unbiased = now + bias[rows.origin, 0, rows.column] - anchor
    last = errors[:, 0, -1:]
    columns = {
        "unbiased": unbiased,
        "as of late": unbiased + 0.3 * own[..., 0] + 0.4 * own[..., :7].mean(axis=-1),
        "bias": bias[rows.origin, 0, rows.column].clip(-1, 1),
        **{f"{hours:+} h": at(rows.target + hours * hour) - now for hours in (-1, 1)},
        "error": own[..., 0],
        "error before": own[..., 1],
        "week's error": own[..., :7].mean(axis=-1),
        "weekday's error": np.mean(
            [errors[rows.origin, rows.week_day + 7 * back, rows.column] for back in range(4)], 0
        ),
        "day's error": errors[:, :1].mean(axis=2),
        "last error": last,
        "last error before": errors[:, 1, -1:],
        "spread": np.log(np.abs(own).mean(axis=-1) + 0.005),
        "spread of all": np.log(np.abs(errors).mean(axis=(1, 2)) + 0.005)[:, None],
    }
    # The networks have seen few incumbents that err more than last week's load, and would trust one.
    pairs, changes = window.observed[:, :-7] & window.observed[:, 7:], window.load[:, :-7] - window.load[:, 7:]
    is_useless = _mean_size(errors, read) > _mean_size(changes, pairs)
    known = (np.abs(unbiased) < 2 * _FURTHEST) & ((read.mean(axis=(1, 2)) > 0.15) & ~is_useless)[:, None]
    return {name: np.nan_to_num(values) for name, values in columns.items()}, known


def _mean_size(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """For each origin, or NaN if none of its values count."""
    counts = counted.sum(axis=(1, 2))
    return np.abs(values * counted).sum(axis=(1, 2)) / np.where(counts > 0, counts, np.nan)
