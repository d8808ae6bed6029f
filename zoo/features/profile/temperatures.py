"""Temperatures averaged over the stations, with the running means that buildings answer to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from zoo.data.weather import Weather

_HALF_LIVES = 3, 12, 48  # hours
_HEATING_BELOW, _COOLING_ABOVE = 14.0, 20.0


@dataclass(frozen=True)
class Temperatures:
    """Series in °C, each `(slots,)`: "now", its running means by half-life, and the day's "high", "mean" and "low".

    Attributes:
        known: Whether any station reported on each day, `(days,)`.
        hourly: Whether each day has readings through it.
    """

    series: dict[str, np.ndarray]
    known: np.ndarray
    hourly: np.ndarray

    @classmethod
    def of(cls, weather: Weather, per_day: int) -> "Temperatures":
        def mean(values: np.ndarray) -> np.ndarray:
            return values.sum(axis=1) / max(values.shape[1], 1)

        now = pd.Series(mean(weather.temperature))
        series = {"now": now.to_numpy()}
        series |= {f"{hours} h": now.ewm(halflife=hours * per_day / 24).mean().to_numpy() for hours in _HALF_LIVES}
        series |= {name: mean(getattr(weather, name)).repeat(per_day) for name in ("high", "mean", "low")}
        single = {name: values.astype(np.float32) for name, values in series.items()}
        return cls(single, np.asarray(weather.known.any(axis=1)), np.full(len(weather.known), weather.kind == "hourly"))

    def since(self, day: int, per_day: int) -> "Temperatures":
        series = {name: values[day * per_day :] for name, values in self.series.items()}
        return Temperatures(series, self.known[day:], self.hourly[day:])

    def at(self, slots: np.ndarray, name: str = "now") -> np.ndarray:
        return self.series[name].take(slots, mode="clip")


def heating(degrees: np.ndarray) -> np.ndarray:
    return np.maximum(_HEATING_BELOW - degrees, 0)


def cooling(degrees: np.ndarray) -> np.ndarray:
    return np.maximum(degrees - _COOLING_ABOVE, 0)
