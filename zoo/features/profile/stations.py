"""Which weather stations suit a series: rank them, then take the mean of the best few (Hong, Wang and White, 2015)."""

import numpy as np
import pandas as pd

from zoo.data.timeline import Timeline
from zoo.features.profile.holiday_effects import by_slot, relative_load
from zoo.features.profile.regression_baseline import CARRY_OVER

_PARTS = 8  # of the day, each with a regression of its own
_FEWEST_DAYS = 42
_LEAST_KNOWN = 0.9  # of the days that the best-covered station has


def best_stations(past: Timeline) -> list[str]:
    """All of them, if the history is too short to tell."""
    weather, load = past.weather, relative_load(past, _PARTS).T
    covered = np.flatnonzero(weather.known.sum(axis=0) >= _LEAST_KNOWN * weather.known.sum(axis=0).max())
    sound = np.isfinite(load).all(axis=0) & weather.known[:, covered].all(axis=1)
    usable = sound[1:] & sound[:-1]
    if usable.sum() < _FEWEST_DAYS:
        return list(weather.stations)
    turns = 2 * np.pi * np.arange(len(sound)) / 365.25
    kinds = np.array([np.ones(len(sound)), past.calendar["workday"], np.sin(turns), np.cos(turns)])
    readings = pd.DataFrame(weather.temperature)
    smoothed = [readings.ewm(halflife=hours * past.per_day / 24).mean().to_numpy() for hours in (1, 12)]

    def changes(values: np.ndarray) -> np.ndarray:
        return (values[..., 1:] - CARRY_OVER * values[..., :-1])[..., usable]

    def error(stations: np.ndarray) -> float:
        degrees = [by_slot(one[:, stations].mean(axis=1).reshape(len(sound), -1), _PARTS).T for one in smoothed]
        powers = np.stack([((one - 16) / 10) ** power for one in degrees for power in (1, 2, 3)], axis=1)
        x, y = changes(np.concatenate([np.tile(kinds, (_PARTS, 1, 1)), powers], axis=1)), changes(load)[..., None]
        return float(np.abs(y - x.mT @ np.linalg.solve(x @ x.mT + 0.01 * np.eye(x.shape[1]), x @ y)).mean())

    ranked = covered[np.argsort([error(covered[place, None]) for place in range(len(covered))], kind="stable")]
    count = min(range(1, len(ranked) + 1), key=lambda count: error(ranked[:count]))
    return [weather.stations[station] for station in sorted(ranked[:count])]
