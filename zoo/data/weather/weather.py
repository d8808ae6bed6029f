"""Temperatures in one form, whether the data has readings through the day or only daily values."""

import re
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from zoo.data.weather.covariate_gaps import bridged, completed

_COLUMN = re.compile(r"temperature(?:_(max|mean|min)(?=_|$))?_?(.*)")
_POSSIBLE = (-70.0, 60.0)  # °C; anything else is a typing error or a code for "missing"
_UNREMARKED_HOURS = 3  # this many hours of a day may be estimated with no note
_COLDEST_HOUR = 5
_WARMEST_HOUR = 15


@dataclass(frozen=True)
class Weather:
    """Temperatures in °C on a timeline's slots. With no weather, there are no stations.

    A day with no data repeats the latest earlier day, and its `known` is False.

    Attributes:
        stations: Their names; "" for columns that name none.
        kind: "hourly" for readings through the day, "daily", or "none".
        temperature: `(slots, stations)`. From daily values, a curve through the low and the high.
        high, mean, low: `(days, stations)`.
        known: Whether the data has the day's temperature, `(days, stations)`.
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
        """The weather at these stations, in this order."""
        if stations == self.stations:
            return self
        columns = [self.stations.index(station) for station in stations]
        arrays = self.temperature, self.high, self.mean, self.low, self.known, self.estimated
        return Weather(stations, self.kind if stations else "none", *(array[:, columns] for array in arrays))

    def of_days(self, days: slice, slots: slice) -> "Weather":
        """The weather on some days. `slots` must be the slots of those days."""
        daily = (getattr(self, name)[days] for name in self.DAILY)
        return Weather(self.stations, self.kind, self.temperature[slots], *daily)

    def moved(self, degrees: np.ndarray) -> "Weather":
        """This weather with every station warmer by `degrees`, `(slots,)`."""
        daily = degrees.reshape(len(self.known), -1).mean(axis=1, keepdims=True)
        temperature = self.temperature + degrees[:, None]
        return replace(
            self, temperature=temperature, high=self.high + daily, mean=self.mean + daily, low=self.low + daily
        )

    def spliced(self, tail: "Weather", first: int, since: int) -> "Weather":
        """These days before `since`, and from then on `tail`, which starts on day `first`. What it lacks is unknown."""
        arrays = {name: getattr(self, name).copy() for name in ("temperature", *self.DAILY)}
        for name, values in arrays.items():
            for column, station in enumerate(self.stations):
                by_day = values.reshape(len(self.known), -1, len(self.stations))[..., column]  # a view
                end = since
                if station in tail.stations:
                    end = first + len(tail.known)
                    tail_by_day = getattr(tail, name)[:, tail.stations.index(station)].reshape(len(tail.known), -1)
                    by_day[since:end] = tail_by_day[since - first :]
                by_day[end:] = False if values.dtype == bool else by_day[max(end - 1, 0)]
        return Weather(self.stations, self.kind, **arrays)


class _Station(NamedTuple):
    """One station's part of each of `Weather`'s arrays, in the same order."""

    temperature: np.ndarray
    high: np.ndarray
    mean: np.ndarray
    low: np.ndarray
    known: np.ndarray
    estimated: np.ndarray


def is_weather(column: str) -> bool:
    """Whether a column's coming values are known only as a forecast."""
    return column.startswith(("temperature", "irradiance", "humidity", "wind"))


def is_daily(column: str) -> bool:
    """Whether a column holds each day's highest, mean or lowest temperature."""
    match = _COLUMN.fullmatch(column)
    return bool(match and match[1])


def read_weather(columns: dict[str, np.ndarray], days: int, per_day: int) -> Weather:
    """Gather temperature columns, each `(days, readings a day)`, by station, at `per_day` slots a day."""
    columns_by_station: dict[str, dict[str | None, np.ndarray]] = {}
    for name, values in columns.items():
        match = _COLUMN.fullmatch(name)
        if match and not np.isnan(values).all():
            statistic, station = match.groups()
            columns_by_station.setdefault(station, {})[statistic] = values

    stations = {name: _read_station(parts, per_day) for name, parts in columns_by_station.items()}
    stations = {name: station for name, station in stations.items() if station.known.any()}
    if not stations:
        daily = np.empty((days, 0))
        marks = np.empty((days, 0), dtype=bool)
        return Weather((), "none", np.empty((days * per_day, 0)), daily, daily, daily, marks, marks)
    hourly = any(_varies_within_days(columns_by_station[name].get(None)) for name in stations)
    arrays = (np.stack(parts, axis=-1) for parts in zip(*stations.values(), strict=True))
    return Weather(tuple(stations), "hourly" if hourly else "daily", *arrays)


def _read_station(parts: dict[str | None, np.ndarray], per_day: int) -> _Station:
    """One station's weather from its columns: "max", "mean" and "min", and its readings under None."""
    shape = next(iter(parts.values())).shape
    days = shape[0]
    measured = bridged(_possible(parts.get(None, np.full(shape, np.nan))))
    high, mean, low = _daily_columns(parts, days)

    # A day's own high and low say more than a guess at its missing hours.
    readings = np.where(np.isnan(high + low)[:, None], completed(measured), measured)
    estimated = (np.isnan(measured) & ~np.isnan(readings)).mean(axis=1) * 24 > _UNREMARKED_HOURS

    high = _first_known(readings.max(axis=1), high)
    low = _first_known(readings.min(axis=1), low)
    mean = _first_known(readings.mean(axis=1), mean, (high + low) / 2, high, low)
    high = _first_known(high, mean)
    low = _first_known(low, mean)
    known = ~np.isnan(mean)

    if per_day == 1:
        slots = mean[:, None]
    else:
        slots = _first_known(readings.reshape(days, per_day, -1).mean(axis=2), _curve(high, low, per_day))
    return _Station(_filled(slots), _filled(high), _filled(mean), _filled(low), known, estimated)


def _daily_columns(parts: dict[str | None, np.ndarray], days: int) -> list[np.ndarray]:
    """The daily high, mean and low that a station's columns state, each `(days,)`, with NaN where they don't."""
    stated = {key: pd.DataFrame(values).mean(axis=1).to_numpy() for key, values in parts.items() if key}
    # One impossible extreme spoils the day's mean too.
    spoilt = np.any([np.isnan(_possible(values)) & ~np.isnan(values) for values in stated.values()], axis=0)
    blank = np.full(days, np.nan)
    return [np.where(spoilt, np.nan, stated.get(key, blank)) for key in ("max", "mean", "min")]


def _filled(by_day: np.ndarray) -> np.ndarray:
    """The values as one axis, each NaN taken from the latest earlier day, or else from the first later one."""
    return pd.DataFrame(by_day).ffill().bfill().to_numpy().ravel()


def _possible(values: np.ndarray) -> np.ndarray:
    return np.where((values >= _POSSIBLE[0]) & (values <= _POSSIBLE[1]), values, np.nan)


def _curve(high: np.ndarray, low: np.ndarray, per_day: int) -> np.ndarray:
    """A usual day's course between its extremes, `(days, per_day)`."""
    hours = (np.arange(per_day) + 0.5) * 24 / per_day
    phase = np.interp(hours, [_WARMEST_HOUR - 24, _COLDEST_HOUR, _WARMEST_HOUR, _COLDEST_HOUR + 24], [-1, 0, 1, 2])
    return low[:, None] + (high - low)[:, None] * (1 - np.cos(np.pi * phase)) / 2


def _first_known(*choices: np.ndarray) -> np.ndarray:
    """For each element, the first of the choices that isn't NaN."""
    best = choices[0]
    for choice in choices[1:]:
        best = np.where(np.isnan(best), choice, best)
    return best


def _varies_within_days(readings: np.ndarray | None) -> bool:
    return readings is not None and bool((np.fmax.reduce(readings, 1) > np.fmin.reduce(readings, 1)).any())
