"""Which weather stations suit a series: rank them, then take the mean of the best few (Hong, Wang and White, 2015)."""

import numpy as np
import pandas as pd

from zoo.data.timeline import Timeline
from zoo.features.profile.holiday_effects import by_slot, relative_load
from zoo.features.profile.regression_baseline import CARRY_OVER

_PARTS = 8  # the day is cut into this many parts, each with a regression of its own
_FEWEST_DAYS = 42
_LEAST_KNOWN = 0.9  # a candidate has at least this share of the days that the best-covered station has


def best_stations(past: Timeline) -> list[str]:
    """The stations whose mean temperature explains the load best, or all of them if the history is too short."""
    weather = past.weather
    load = relative_load(past, _PARTS).T
    known_days = weather.known.sum(axis=0)
    candidates = np.flatnonzero(known_days >= _LEAST_KNOWN * known_days.max())
    complete = np.isfinite(load).all(axis=0) & weather.known[:, candidates].all(axis=1)
    usable = complete[1:] & complete[:-1]
    if usable.sum() < _FEWEST_DAYS:
        return list(weather.stations)

    days = len(complete)
    angles = 2 * np.pi * np.arange(days) / 365.25
    calendar = np.array([np.ones(days), past.calendar["workday"], np.sin(angles), np.cos(angles)])
    readings = pd.DataFrame(weather.temperature)
    running_means = [readings.ewm(halflife=hours * past.per_day / 24).mean().to_numpy() for hours in (1, 12)]

    def less_carry_over(values: np.ndarray) -> np.ndarray:
        return (values[..., 1:] - CARRY_OVER * values[..., :-1])[..., usable]

    def error(stations: np.ndarray) -> float:
        """The mean absolute error of a regression on the calendar and a cubic of these stations' mean."""
        powers = []
        for running_mean in running_means:
            degrees = by_slot(running_mean[:, stations].mean(axis=1).reshape(days, -1), _PARTS).T
            powers += [((degrees - 16) / 10) ** power for power in (1, 2, 3)]
        x = less_carry_over(np.concatenate([np.tile(calendar, (_PARTS, 1, 1)), np.stack(powers, axis=1)], axis=1))
        y = less_carry_over(load)[..., None]
        slopes = np.linalg.solve(x @ x.mT + 0.01 * np.eye(x.shape[1]), x @ y)
        return float(np.abs(y - x.mT @ slopes).mean())

    errors_alone = [error(np.array([station])) for station in candidates]
    ranked = candidates[np.argsort(errors_alone, kind="stable")]
    best_count = min(range(1, len(ranked) + 1), key=lambda count: error(ranked[:count]))
    return [weather.stations[station] for station in sorted(ranked[:best_count])]
