"""Temperatures in one form, whether the data has readings through the day or only daily values."""

import re
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from zoo.data.weather.covariate_gaps import bridged, completed

_COLUMN = re.compile(r"temperature(?:_(max|mean|min)(?=_|$))?_?(.*)")
_POSSIBLE = (-70.0, 60.0)  # °C; anything else is a typing error or a code for "missing"
_UNREMARKED_HOURS = 3  # of a day that may be estimated with no note
_COLDEST_HOUR, _WARMEST_HOUR = 5, 15


@dataclass(frozen=True)
class Weather:
    """Temperatures in °C on a timeline's slots. With no weather, there are no stations.

    Where the data has none, the latest earlier day stands in, and `known` is False.

    Attributes:
        stations: Their names; "" for columns that name none.
        kind: "hourly" for readings through the day, "daily", or "none".
        temperature: `(slots, stations)`. From daily values, a curve through the low and the high.
        high, mean, low: `(days, stations)`.
        known: `(days, stations)`.
        estimated: `(days, stations)`, the known days that lacked hours of readings, which follow earlier days' course.
    """

    DAILY: ClassVar = "high", "mean", "low", "known", "estimated"

    stations: tuple[str, ...]
    kind: str
    temperature: np.ndarray
    high: np.ndarray
    mean: np.ndarray
    low: np.ndarray
    known: np.ndarray
    estimated: np.ndarray

    def select(self, stations: tuple[str, ...]) -> "Weather":
        if stations == self.stations:
            return self
        columns = [self.stations.index(station) for station in stations]
        arrays = self.temperature, self.high, self.mean, self.low, self.known, self.estimated
        return Weather(stations, self.kind if stations else "none", *(array[:, columns] for array in arrays))

    def of_days(self, days: slice, slots: slice) -> "Weather":
        daily = (getattr(self, name)[days] for name in self.DAILY)
        return Weather(self.stations, self.kind, self.temperature[slots], *daily)

    def moved(self, degrees: np.ndarray) -> "Weather":
        """With every station warmer by `degrees`, `(slots,)`."""
        daily = degrees.reshape(len(self.known), -1).mean(axis=1, keepdims=True)
        temperature = self.temperature + degrees[:, None]
        return replace(
            self, temperature=temperature, high=self.high + daily, mean=self.mean + daily, low=self.low + daily
        )

    def spliced(self, tail: "Weather", first: int, since: int) -> "Weather":
        """These days before `since`, and from then on `tail`, which starts on day `first`. What it lacks is unknown."""
        arrays = {name: getattr(self, name).copy() for name in ("temperature", *self.DAILY)}
        for name, values in arrays.items():
            by_day = values.reshape(len(self.known), -1, len(self.stations)) if self.stations else values
            for column, station in enumerate(self.stations):
                own, end = by_day[..., column], since
                if station in tail.stations:
                    end = first + len(tail.known)
                    days = getattr(tail, name)[:, tail.stations.index(station)].reshape(len(tail.known), -1)
                    own[since:end] = days[since - first :]
                own[end:] = False if values.dtype == bool else own[max(end - 1, 0)]
        return Weather(self.stations, self.kind, **arrays)


def is_weather(column: str) -> bool:
    """Whether a column's coming values are known only as a forecast."""
    return column.startswith(("temperature", "irradiance", "humidity", "wind"))


def is_daily(column: str) -> bool:
    return bool((match := _COLUMN.fullmatch(column)) and match[1])


def read_weather(columns: dict[str, np.ndarray], days: int, per_day: int) -> Weather:
    """Gather temperature columns, each `(days, readings a day)`, by station, at `per_day` slots a day."""
    stations: dict[str, dict[str | None, np.ndarray]] = {}
    for name, values in columns.items():
        if (match := _COLUMN.fullmatch(name)) and not np.isnan(values).all():
            stations.setdefault(match[2], {})[match[1]] = values
    read = {name: _station(parts, per_day) for name, parts in stations.items()}
    read = {name: station for name, station in read.items() if station[-2].any()}
    if not read:
        daily, marks = np.empty((days, 0)), np.empty((days, 0), dtype=bool)
        return Weather((), "none", np.empty((days * per_day, 0)), daily, daily, daily, marks, marks)
    hourly = any(_varies_within_days(stations[name].get(None)) for name in read)
    arrays = (np.stack(parts, axis=-1) for parts in zip(*read.values(), strict=True))
    return Weather(tuple(read), "hourly" if hourly else "daily", *arrays)


def _station(parts: dict[str | None, np.ndarray], per_day: int) -> tuple[np.ndarray, ...]:
    shape = next(iter(parts.values())).shape
    measured = bridged(_possible(parts.get(None, np.full(shape, np.nan))))
    given = {key: pd.DataFrame(values).mean(axis=1).to_numpy() for key, values in parts.items() if key}
    # One impossible extreme spoils the day's mean too.
    spoilt = np.any([np.isnan(_possible(values)) & ~np.isnan(values) for values in given.values()], axis=0)
    high, mean, low = (
        np.where(spoilt, np.nan, given.get(key, np.full(shape[0], np.nan))) for key in ("max", "mean", "min")
    )

    # A day's own high and low say more than a guess at its missing hours.
    readings = np.where(np.isnan(high + low)[:, None], completed(measured), measured)
    estimated = (np.isnan(measured) & ~np.isnan(readings)).mean(axis=1) * 24 > _UNREMARKED_HOURS

    high, low = _first_known(readings.max(axis=1), high), _first_known(readings.min(axis=1), low)
    mean = _first_known(readings.mean(axis=1), mean, (high + low) / 2, high, low)
    high, low = _first_known(high, mean), _first_known(low, mean)
    known = ~np.isnan(mean)

    if per_day == 1:
        slots = mean[:, None]
    else:
        slots = _first_known(readings.reshape(shape[0], per_day, -1).mean(axis=2), _curve(high, low, per_day))
    slots, high, mean, low = (pd.DataFrame(values).ffill().bfill().to_numpy() for values in (slots, high, mean, low))
    return slots.ravel(), high.ravel(), mean.ravel(), low.ravel(), known, estimated


def _possible(values: np.ndarray) -> np.ndarray:
    return np.where((values >= _POSSIBLE[0]) & (values <= _POSSIBLE[1]), values, np.nan)


def _curve(high: np.ndarray, low: np.ndarray, per_day: int) -> np.ndarray:
    """A usual day's course between its extremes, `(days, per_day)`."""
    hours = (np.arange(per_day) + 0.5) * 24 / per_day
    phase = np.interp(hours, [_WARMEST_HOUR - 24, _COLDEST_HOUR, _WARMEST_HOUR, _COLDEST_HOUR + 24], [-1, 0, 1, 2])
    return low[:, None] + (high - low)[:, None] * (1 - np.cos(np.pi * phase)) / 2


def _first_known(*choices: np.ndarray) -> np.ndarray:
    best = choices[0]
    for choice in choices[1:]:
        best = np.where(np.isnan(best), choice, best)
    return best


def _varies_within_days(readings: np.ndarray | None) -> bool:
    return readings is not None and bool((np.fmax.reduce(readings, 1) > np.fmin.reduce(readings, 1)).any())
