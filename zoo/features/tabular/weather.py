"""Inputs from the temperatures, averaged over the stations."""

import numpy as np

from zoo.features.profile.temperatures import Temperatures, cooling, heating
from zoo.features.tabular.rows import Columns, Rows


def has_weather(rows: Rows, temperatures: Temperatures) -> np.ndarray:
    """Whether each row has the weather of its target day, and of most of the week before its origin."""
    week = temperatures.known[rows.cuts.day(rows.last - rows.cuts.per_day * np.arange(7))]
    return temperatures.known[rows.cuts.day(rows.target)] & (week.mean(axis=1, keepdims=True) > 0.5)


def weather_inputs(rows: Rows, temperatures: Temperatures) -> Columns:
    at, per_day, target = temperatures.at, rows.cuts.per_day, rows.target
    midnight, now = target - target % per_day, at(target)
    columns = {name: at(target, name) for name in temperatures.series}
    columns["hourly"] = temperatures.hourly[rows.origin_day]
    columns |= {f"{hours} h before": at(target - rows.hours(hours)) - now for hours in (1, 2, 3, 6)}
    for hours in (1, 2, 4):  # the next day's weather may not be given
        columns[f"{hours} h after"] = at(np.minimum(target + rows.hours(hours), midnight + per_day - 1)) - now
    columns |= {f"at {hour}": at(midnight + hour * per_day // 24) - columns["mean"] for hour in range(2, 24, 4)}

    for reference, names in (("day", tuple(temperatures.series)), ("week", ("3 h", "12 h", "mean"))):
        slots = rows.references[reference]
        columns |= {f"{name} since the {reference}": columns[name] - at(slots, name) for name in names}
        for name in ("3 h", "12 h"):
            for side in (heating, cooling):
                columns[f"{name} {side.__name__} since the {reference}"] = side(columns[name]) - side(at(slots, name))
    for side in (heating, cooling):
        columns |= {f"{name} {side.__name__}": side(columns[name]) for name in ("3 h", "mean")}
        # How much of the last load's change over a day was the weather's doing.
        columns[f"last {side.__name__}"] = side(at(rows.last, "3 h")) - side(at(rows.last - per_day, "3 h"))
    days = at(rows.last - per_day * np.arange(28), "mean")
    return columns | {
        "last": at(rows.last, "3 h") - columns["3 h"],
        "last change": at(rows.last) - at(rows.last - per_day),
        "last day's change": days[:, :1] - days[:, 1:2],
        "the week's": days[:, :7].mean(axis=1, keepdims=True) - columns["mean"],
        "the month's": days.mean(axis=1, keepdims=True) - columns["mean"],
    }


def station_inputs(rows: Rows, count: int) -> Columns:
    """How each of `count` stations differs from their mean, and how that has changed. Zeros if they are absent."""
    columns: Columns = {}
    if not count:
        return columns
    now, before = (rows.cuts.temperature(rows.references[name]) for name in ("target", "day"))
    if now.shape[-1] != count:
        now = before = np.zeros((1, 1, count))
    for station in range(count):
        apart, was = (values[..., station] - values.mean(axis=-1) for values in (now, before))
        columns |= {f"station {station}": apart, f"station {station} since the day": apart - was}
    return columns
