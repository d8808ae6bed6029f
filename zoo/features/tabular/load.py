"""Inputs from the load before the origin."""

import numpy as np

from zoo.features.tabular.rows import Columns, Rows


def load_inputs(rows: Rows) -> tuple[np.ndarray, Columns]:
    """The first guess that the networks correct, and the columns."""
    load, origin, week = rows.window.load, rows.origin, rows.week_day
    # The same time on the last day, moved by how far the last load stood from the day before, which fades.
    fading = np.exp(-rows.offsets * 6 / rows.cuts.per_day).astype(np.float32)
    anchor = rows.load(0) + (load[:, 0, -1:] - load[:, 1, -1:]) * fading
    means = load.mean(axis=2)
    same_time = load[origin, :, rows.column]  # (origins, targets, days)
    shapes = same_time - means[:, None]
    weeks = [week + 7 * back for back in range(4)]

    columns = {
        "anchor": anchor,
        "unit": np.log(rows.window.unit),
        "softness": np.log(rows.window.softness),
        **{f"day {day}": same_time[..., day] - anchor for day in (0, 1, 2)},
        **{f"week {back}": rows.load(day) - anchor for back, day in enumerate(weeks[:2])},
        **{f"day 0 {hours:+} h": rows.load(0, hours * rows.hours(1)) - same_time[..., 0] for hours in (-1, 1)},
        "shape of the week": _median(shapes[..., :7]) - anchor,
        "shape of the month": shapes.mean(axis=2) - anchor,
        "shape of the weekday": _median(np.stack([rows.load(day) - means[origin, day] for day in weeks], -1)) - anchor,
        **{f"mean of day {day}": means[:, day, None] for day in (1, 2, 6, 13)},
        "mean of the weekday": means[origin, week],
        "mean of the week": means[:, :7].mean(axis=1, keepdims=True),
        "mean of the month": means.mean(axis=1, keepdims=True),
    }

    # What happened from a like origin to a like target in earlier weeks.
    like = [7 * back + 7 * (rows.offsets // rows.cuts.per_day // 7) for back in (1, 2, 3)]
    like = [np.minimum(day, 21) for day in like]
    steps = np.stack([rows.load(day) - rows.load(start) for day, start in zip(weeks, like, strict=False)], -1)
    rises = np.stack([rows.load(day) - load[origin, start, -1] for day, start in zip(weeks, like, strict=False)], -1)
    last = load[:, 0, -1:]
    columns |= {
        "step last week": steps[..., 0] + same_time[..., 0] - anchor,
        "usual step": _median(steps) + same_time[..., 0] - anchor,
        "rise last week": rises[..., 0] + last - anchor,
        "usual rise": _median(rises) + last - anchor,
        "rise yesterday": same_time[..., 0] - load[:, 1, -1:] + last - anchor,
    }

    # The last hours, and how they differ from the days and the week before.
    series = load[:, ::-1].reshape(len(load), -1)[:, ::-1]  # the latest first
    per_day = rows.cuts.per_day
    for number, back in enumerate((0, 1, 2, *(rows.hours(hours) for hours in (5, 8, 12, 16, 20)))):
        columns[f"recent {number}"] = series[:, back, None]
        if number < 6:
            columns[f"daily change {number}"] = series[:, back, None] - series[:, back + per_day, None]
        if number < 2:
            columns[f"weekly change {number}"] = series[:, back, None] - series[:, back + 7 * per_day, None]
    columns["last against the week"] = last - _median(load[:, 1:8, -1])[:, None]
    jitter = np.abs(np.diff(series[:, : 8 * per_day] - series[:, per_day : 9 * per_day]))
    columns["jitter"] = np.log(jitter.mean(axis=1, keepdims=True) + 0.005)
    return anchor, columns


def _median(values: np.ndarray) -> np.ndarray:
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., count // 2] + ordered[..., (count - 1) // 2]) / 2
