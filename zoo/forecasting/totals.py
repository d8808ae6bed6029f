"""The peak and the energy of each week, month and whole forecast, from sample paths.

They aren't sums of each interval's quantiles: a week's hours are never all at their 95th percentile.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.time import clock
from zoo.forecasting.quantiles import column

QUANTILES = 0.05, 0.1, 0.5, 0.9, 0.95
Total = dict[str, Any]


def totals(
    paths: np.ndarray,
    times: pd.DatetimeIndex,
    step: pd.Timedelta,
    quantiles: tuple[float, ...],
    actual: np.ndarray | None,
) -> Iterator[Total]:
    """`paths` is `(times, paths)`. Energy is in the load's unit times hours, and daily values have none."""
    wall, levels = clock.wall(times), sorted({*QUANTILES, *quantiles})
    days, hours = wall.normalize(), wall.hour.to_numpy()
    for period, rows in _periods(days, step):
        span = {"period": period, "start": f"{days[rows.start]:%Y-%m-%d}", "end": f"{days[rows.stop - 1]:%Y-%m-%d}"}
        own, at = paths[rows], rows.start + paths[rows].argmax(axis=0)
        likely = {"likely_day": f"{pd.Series(days[at]).mode()[0]:%Y-%m-%d}"}
        likely["likely_hour"] = f"{np.bincount(hours[at]).argmax():02}:00" if step < clock.DAY else ""
        quantities = {"peak": (np.max, 1.0)} | ({"energy": (np.sum, step / clock.HOUR)} if step < clock.DAY else {})
        for quantity, (reduce, length) in quantities.items():
            values = np.quantile(reduce(own.astype(float), axis=0) * length, [0.5, *levels]).tolist()
            total = span | {"quantity": quantity} | dict(zip(["forecast", *map(column, levels)], values, strict=True))
            if actual is not None:
                total["actual"] = _actual(actual[rows], quantity) * length
            yield total | (likely if quantity == "peak" else dict.fromkeys(likely, ""))


def _periods(days: pd.DatetimeIndex, step: pd.Timedelta) -> Iterator[tuple[str, slice]]:
    """Weeks start on Monday. Only whole weeks and months count."""
    yield "whole", slice(0, len(days))
    for period, code in (("month", "M"), ("week", "W")):
        spans = days.to_period(code)
        starts = np.flatnonzero(np.r_[True, spans[1:] != spans[:-1]]).tolist()
        for start, end in zip(starts, [*starts[1:], len(days)], strict=True):
            length = spans[start].end_time - spans[start].start_time
            if (end - start) * step + clock.HOUR >= length and end - start < len(days):
                yield period, slice(start, end)


def _actual(load: np.ndarray, quantity: str) -> float:
    """A few gaps are allowed for, at the mean of the rest."""
    if np.isfinite(load).mean() < 0.95:
        return np.nan
    return float(np.nanmax(load) if quantity == "peak" else np.nanmean(load) * len(load))
