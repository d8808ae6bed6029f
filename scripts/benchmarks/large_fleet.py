"""A fleet of any size for timing: the real substations of one year with their gaps, each scaled and shifted."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.fleet_cases import Case

COUNTRY = "AU"
_CASE = Case("substations", "2018-01-01", "2019-01-01", "2019-12-31")
_DAYS = 366
_MOST_WEEKS = 40  # by which a copy is shifted


@cache
def _real() -> tuple[list[np.ndarray], pd.Series]:
    fleet = _CASE.fleet()
    frames = [data.frame for data in fleet.values()]
    return [frame["load"].to_numpy() for frame in frames], frames[0]["temperature"].iloc[-24 * _DAYS :]


def temperature() -> pd.Series:
    """One for all the series, which goes on for a day after their load."""
    return _real()[1]


def loads(count: int) -> Iterator[tuple[str, np.ndarray]]:
    """No two are equal, so that nothing can be cached from one to the next."""
    real, weather = _real()
    random = np.random.default_rng(0)
    for number in range(count):
        load = real[number % len(real)]
        end = len(load) - 168 * (number // len(real) % _MOST_WEEKS)
        own = load[end - len(weather) : end] * random.lognormal()
        own[-24:] = np.nan
        yield f"s{number:05}", own


def wide(count: int) -> pd.DataFrame:
    """A column for each series, and the temperature."""
    return pd.DataFrame(dict(loads(count)) | {"temperature": temperature()}, temperature().index)
