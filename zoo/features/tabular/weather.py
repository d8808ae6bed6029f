"""Inputs from the temperatures, averaged over the stations."""

import numpy as np

from zoo.features.profile.temperatures import Temperatures, cooling, heating
from zoo.features.tabular.rows import Columns, Rows


def has_weather(rows: Rows, temperatures: Temperatures) -> np.ndarray:
    """Whether each row has the weather of its target day, and of most of the week before its origin."""
    week = temperatures.known[rows.cuts.day(rows.last - rows.cuts.per_day * np.arange(7))]
    return temperatures.known[rows.cuts.day(rows.target)] & (week.mean(axis=1, keepdims=True) > 0.5)


def weather_inputs(rows: Rows, temperatures: Temperatures) -> Columns:
    """The temperatures around the target, and their changes since the reference days and since the origin."""
    at = temperatures.at
    per_day = rows.cuts.per_day
    target = rows.target
    midnight = target - target % per_day
    now = at(target)
    responses = {"heating": heating, "cooling": cooling}

    columns = {name: at(target, name) for name in temperatures.series}
    columns["hourly"] = temperatures.hourly[rows.origin_day]
    columns |= {f"{hours} h before": at(target - rows.hours(hours)) - now for hours in (1, 2, 3, 6)}
    columns |= {f"{hours} h after": at(rows.later_that_day(hours)) - now for hours in (1, 2, 4)}
    columns |= {f"at {hour}": at(midnight + hour * per_day // 24) - columns["mean"] for hour in range(2, 24, 4)}

    for reference, names in (("day", tuple(temperatures.series)), ("week", ("3 h", "12 h", "mean"))):
        slots = rows.references[reference]
        columns |= {f"{name} since the {reference}": columns[name] - at(slots, name) for name in names}
        for name in ("3 h", "12 h"):
            for kind, response in responses.items():
                columns[f"{name} {kind} since the {reference}"] = response(columns[name]) - response(at(slots, name))
    for kind, response in responses.items():
        columns |= {f"{name} {kind}": response(columns[name]) for name in ("3 h", "mean")}
        # How much of the last load's change over a day was the weather's doing.
        columns[f"last {kind}"] = response(at(rows.last, "3 h")) - response(at(rows.last - per_day, "3 h"))

    daily_means = at(rows.last - per_day * np.arange(28), "mean")  # the latest first
    return columns | {
        "last": at(rows.last, "3 h") - columns["3 h"],
        "last change": at(rows.last) - at(rows.last - per_day),
        "last day's change": daily_means[:, :1] - daily_means[:, 1:2],
        "the week's": daily_means[:, :7].mean(axis=1, keepdims=True) - columns["mean"],
        "the month's": daily_means.mean(axis=1, keepdims=True) - columns["mean"],
    }


def station_inputs(rows: Rows, count: int) -> Columns:
    """How each of `count` stations differs from their mean, and how that has changed. Zeros if they are absent."""
    columns: Columns = {}
    if not count:
        return columns
    now = rows.cuts.temperature(rows.target)
    before = rows.cuts.temperature(rows.references["day"])
    if now.shape[-1] != count:
        now = before = np.zeros((1, 1, count))
    for station in range(count):
        difference = now[..., station] - now.mean(axis=-1)
        difference_before = before[..., station] - before.mean(axis=-1)
        columns[f"station {station}"] = difference
        columns[f"station {station} since the day"] = difference - difference_before
    return columns
