"""Small made-up loads, and a model that is fast enough for thousands of forecasts."""

import numpy as np
import pandas as pd

import zoo

END = "2024-03-20"


def feeder(size=100.0, days=60, seed=0, step="h", end=END, zone=None):
    """Power with a daily shape, a weekend and noise."""
    times = pd.date_range(pd.Timestamp(end) - pd.Timedelta(days=days), end, freq=step, tz=zone, inclusive="left")
    hours = times.hour + times.minute / 60
    shape = 1 + 0.3 * np.sin((hours - 8 - seed) * np.pi / 12) - 0.1 * (times.day_of_week >= 5)
    noise = np.random.default_rng(seed).normal(0, 0.02, len(times))
    return pd.Series(size * (np.asarray(shape) + noise), times, name="load")


def in_unit(load, unit):
    return zoo.LoadData(load.to_frame(), unit=unit)


def naive(data, **options):
    return zoo.create("seasonal_naive", **options).fit(data)
