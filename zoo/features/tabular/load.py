"""Inputs from the load before the origin."""

import numpy as np

from zoo.features.tabular.rows import Columns, Rows, log_spread


def load_inputs(rows: Rows) -> tuple[np.ndarray, Columns]:
    """The first guess that the networks correct, called the anchor, and the columns."""
    load = rows.window.load
    # The same time on the last day, moved by how far the last load stood from the day before, which fades.
    fading = np.exp(-rows.offsets * 6 / rows.cuts.per_day).astype(np.float32)
    anchor = rows.load(0) + (load[:, 0, -1:] - load[:, 1, -1:]) * fading
    return anchor, {
        "anchor": anchor,
        "unit": np.log(rows.window.unit),
        "softness": np.log(rows.window.softness),
        **_earlier_days(rows, anchor),
        **_earlier_changes(rows, anchor),
        **_last_hours(rows),
    }


def _earlier_days(rows: Rows, anchor: np.ndarray) -> Columns:
    """The load at the target's time of day on earlier days, and those days' means."""
    load = rows.window.load
    means = load.mean(axis=2)
    same_time = load[rows.origin, :, rows.column]  # (origins, targets, days)
    shapes = same_time - means[:, None]
    same_weekdays = [rows.week_day + 7 * back for back in range(4)]
    weekday_shapes = np.stack([rows.load(day) - means[rows.origin, day] for day in same_weekdays], axis=-1)
    return {
        **{f"day {day}": same_time[..., day] - anchor for day in (0, 1, 2)},
        **{f"week {back}": rows.load(same_weekdays[back]) - anchor for back in (0, 1)},
        **{f"day 0 {hours:+} h": rows.load(0, hours * rows.hours(1)) - same_time[..., 0] for hours in (-1, 1)},
        "shape of the week": _median(shapes[..., :7]) - anchor,
        "shape of the month": shapes.mean(axis=2) - anchor,
        "shape of the weekday": _median(weekday_shapes) - anchor,
        **{f"mean of day {day}": means[:, day, None] for day in (1, 2, 6, 13)},
        "mean of the weekday": means[rows.origin, rows.week_day],
        "mean of the week": means[:, :7].mean(axis=1, keepdims=True),
        "mean of the month": means.mean(axis=1, keepdims=True),
    }


def _earlier_changes(rows: Rows, anchor: np.ndarray) -> Columns:
    """Forecasts that repeat what happened between the same origin and target in each of three earlier weeks.

    A step is the change from the target's time on the day before the origin, and a rise that from the last load.
    """
    load = rows.window.load
    weeks_ahead = rows.offsets // rows.cuts.per_day // 7
    steps = []
    rises = []
    for back in range(3):
        earlier_target = rows.load(rows.week_day + 7 * back)
        earlier_last_day = np.minimum(7 * (back + 1 + weeks_ahead), 21)
        steps.append(earlier_target - rows.load(earlier_last_day))
        rises.append(earlier_target - load[rows.origin, earlier_last_day, -1])
    yesterday = rows.load(0)
    last = load[:, 0, -1:]
    return {
        "step last week": steps[0] + yesterday - anchor,
        "usual step": _median(np.stack(steps, axis=-1)) + yesterday - anchor,
        "rise last week": rises[0] + last - anchor,
        "usual rise": _median(np.stack(rises, axis=-1)) + last - anchor,
        "rise yesterday": yesterday - load[:, 1, -1:] + last - anchor,
    }


def _last_hours(rows: Rows) -> Columns:
    """The last hours before the origin, and how they differ from the days and the week before."""
    load = rows.window.load
    per_day = rows.cuts.per_day
    series = load[:, ::-1].reshape(len(load), -1)[:, ::-1]  # the latest first
    lags = [0, 1, 2, *(rows.hours(hours) for hours in (5, 8, 12, 16, 20))]
    columns = {}
    for number, lag in enumerate(lags):
        recent = series[:, lag, None]
        columns[f"recent {number}"] = recent
        if number < 6:
            columns[f"daily change {number}"] = recent - series[:, lag + per_day, None]
        if number < 2:
            columns[f"weekly change {number}"] = recent - series[:, lag + 7 * per_day, None]
    columns["last against the week"] = load[:, 0, -1:] - _median(load[:, 1:8, -1])[:, None]
    daily_changes = series[:, : 8 * per_day] - series[:, per_day : 9 * per_day]
    columns["jitter"] = log_spread(np.diff(daily_changes))[:, None]
    return columns


def _median(values: np.ndarray) -> np.ndarray:
    """The median over the last axis."""
    ordered = np.sort(values)
    count = values.shape[-1]
    return (ordered[..., count // 2] + ordered[..., (count - 1) // 2]) / 2
