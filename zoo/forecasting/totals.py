"""The peak and the energy of each week, month and whole forecast, from sample paths.

They aren't sums of each interval's quantiles: a week's hours are never all at their 95th percentile.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.time import clock
from zoo.forecasting.quantiles import column

CHANCE = "chance_over_limit"
QUANTILES = 0.05, 0.1, 0.5, 0.9, 0.95
_LEAST_KNOWN = 0.95  # of a period's actuals
Total = dict[str, Any]


def totals(
    paths: np.ndarray,
    times: pd.DatetimeIndex,
    step: pd.Timedelta,
    quantiles: tuple[float, ...],
    actual: np.ndarray | None,
    is_energy: bool = False,
    limit: float | None = None,
) -> Iterator[Total]:
    """The totals of `paths`, `(times, paths)`, with the whole span's peak first. Daily values have no energy.

    Args:
        is_energy: Whether each value is its interval's energy. Otherwise energy is in the load's unit times hours.
        limit: With one, each peak has its chance of passing it.
    """
    wall = clock.wall(times)
    days = wall.normalize()
    levels = sorted({*QUANTILES, *quantiles})
    names = ["forecast", *map(column, levels)]
    hours_each = 1.0 if is_energy else step / clock.HOUR

    for period, rows in _periods(days, step):
        span = {"period": period, "start": f"{days[rows.start]:%Y-%m-%d}", "end": f"{days[rows.stop - 1]:%Y-%m-%d}"}
        samples = {"peak": paths[rows].max(axis=0).astype(float)}
        if step < clock.DAY:
            samples["energy"] = paths[rows].sum(axis=0, dtype=float) * hours_each
        for quantity, values in samples.items():
            total: Total = span | {"quantity": quantity}
            total |= dict(zip(names, np.quantile(values, [0.5, *levels]).tolist(), strict=True))
            if actual is not None:
                total["actual"] = _actual(actual[rows], quantity, hours_each)
            total |= {"likely_day": "", "likely_hour": ""}
            if limit is not None:
                total[CHANCE] = float((values > limit).mean()) if quantity == "peak" else np.nan
            yield total | (_likely_time(wall[rows][paths[rows].argmax(axis=0)], step) if quantity == "peak" else {})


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


def _likely_time(peak_times: pd.DatetimeIndex, step: pd.Timedelta) -> dict[str, str]:
    day = pd.Series(peak_times.normalize()).mode()[0]
    hour = np.bincount(peak_times.hour).argmax()
    return {"likely_day": f"{day:%Y-%m-%d}", "likely_hour": f"{hour:02}:00" if step < clock.DAY else ""}


def _actual(load: np.ndarray, quantity: str, hours_each: float) -> float:
    """A few gaps are allowed for, at the mean of the rest."""
    if np.isfinite(load).mean() < _LEAST_KNOWN:
        return np.nan
    return float(np.nanmax(load) if quantity == "peak" else np.nanmean(load) * len(load) * hours_each)
