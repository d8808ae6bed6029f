"""Inputs from the temperatures, averaged over the stations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zoo.data.weather import Weather
from zoo.features.relative.rows import Columns, Rows

_HALF_LIVES = 3, 12, 48  # hours; buildings warm and cool slowly
_HEATING_BELOW, _COOLING_ABOVE = 14.0, 20.0


@dataclass(frozen=True)
class Temperatures:
    """Series in °C, each `(slots,)`: "now", its running means by half-life, and the day's "high", "mean" and "low".

    Attributes:
        known: Whether any station reported on each day, `(days,)`.
    """

    series: dict[str, np.ndarray]
    known: np.ndarray
    hourly: bool

    @classmethod
    def of(cls, weather: Weather, per_day: int) -> "Temperatures":
        def mean(values: np.ndarray) -> np.ndarray:
            return values.sum(axis=1) / max(values.shape[1], 1)

        now = pd.Series(mean(weather.temperature))
        series = {"now": now.to_numpy()}
        series |= {f"{hours} h": now.ewm(halflife=hours * per_day / 24).mean().to_numpy() for hours in _HALF_LIVES}
        series |= {name: mean(getattr(weather, name)).repeat(per_day) for name in ("high", "mean", "low")}
        single = {name: values.astype(np.float32) for name, values in series.items()}
        return cls(single, np.asarray(weather.known.any(axis=1)), weather.kind == "hourly")

    def at(self, slots: np.ndarray, name: str = "now") -> np.ndarray:
        return self.series[name].take(slots, mode="clip")

    def cover(self, rows: Rows) -> np.ndarray:
        """Whether each row has the weather of its target day, and of most of the week before its origin."""
        week = self.known[rows.cuts.day(rows.last - rows.cuts.per_day * np.arange(7))]
        return self.known[rows.cuts.day(rows.target)] & (week.mean(axis=1, keepdims=True) > 0.5)


def heating(degrees: np.ndarray) -> np.ndarray:
    return np.maximum(_HEATING_BELOW - degrees, 0)


def cooling(degrees: np.ndarray) -> np.ndarray:
    return np.maximum(degrees - _COOLING_ABOVE, 0)


def weather_inputs(rows: Rows, temperatures: Temperatures) -> Columns:
    at, per_day, target = temperatures.at, rows.cuts.per_day, rows.target
    midnight, now = target - target % per_day, at(target)
    columns = {name: at(target, name) for name in temperatures.series}
    columns["hourly"] = np.array(temperatures.hourly)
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
