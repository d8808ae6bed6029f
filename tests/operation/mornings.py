"""Two feeders whose load repeats each day, so that the naive forecast and its scores can be worked out by hand."""

from pathlib import Path

import numpy as np
import pandas as pd

from zoo.data.database import transaction

DATA = "data.series=columns", "data.country=DE", "data.unit=MW"


def feeders(days=40):
    """North is 100 plus the hour, and =south twice that. They end on 9 June 2024."""
    times = pd.date_range(end="2024-06-09 23:00", periods=24 * days, freq="h", tz="Europe/Berlin", name="time")
    north = 100.0 + times.hour + np.random.default_rng(0).normal(0, 1e-3, len(times))
    return pd.DataFrame({"north": north, "=south": 2 * north}, times)


def morning(zoo_command, day, *settings, folder=None):
    if not Path("load.csv").exists():
        feeders().to_csv("load.csv")
    own = "model=seasonal_naive", f"task.start=2024-06-{day:02}", f"hydra.run.dir=runs/{folder or day}"
    return zoo_command("forecast", "load.csv", *DATA, *own, *settings)


def select(database, query):
    with transaction(database, writes=False) as connection:
        return [tuple(row) for row in connection.exec_driver_sql(query)]
