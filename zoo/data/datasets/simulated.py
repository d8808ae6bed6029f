"""A made-up grid with weather, weekends and holidays, for trying things out and for tests."""

import numpy as np
import pandas as pd

from zoo.data.calendar import Calendar
from zoo.data.time import clock

COUNTRY = "DE"


def simulate(seed: int = 0) -> pd.DataFrame:
    """Three years of hourly load in MW and temperature, on Berlin's clock."""
    random = np.random.default_rng(seed)
    times = pd.date_range("2021-01-01", "2023-12-31 23:00", freq="h", tz="Europe/Berlin")
    hour = times.hour.to_numpy()
    winter = np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 15) / 365.25)

    def drift(hours: float, size: float) -> np.ndarray:
        """Noise that takes about `hours` to change."""
        noise = pd.Series(random.standard_normal(len(times))).ewm(halflife=hours, adjust=False).mean().to_numpy()
        return size * (noise - noise[0] * 0.5 ** (np.arange(len(times)) / hours)) * np.sqrt(2 * hours / np.log(2))

    def bump(centre: float | np.ndarray, width: float) -> np.ndarray:
        return np.exp(-0.5 * ((hour - centre) / width) ** 2)

    temperature = 11 - 9.5 * winter + (4 - 1.5 * winter) * np.cos(2 * np.pi * (hour - 15) / 24) + drift(48, 3.5)
    felt = pd.Series(temperature).ewm(halflife=5).mean().to_numpy()  # buildings warm and cool slowly
    heating_and_cooling = 0.012 * np.maximum(14 - felt, 0) + 0.02 * np.maximum(felt - 21, 0)

    row_day, days = clock.wall(times).normalize().factorize()
    kinds = Calendar(COUNTRY).describe(pd.DatetimeIndex(days))
    activity = np.select([kinds["holiday"] | (kinds["week_position"] == 6), kinds["weekend"]], [0.25, 0.5], 1.0)
    work = activity[row_day] * (0.05 + 0.2 * bump(10, 2.6) + 0.16 * bump(15, 2.6))
    homes = 0.08 * bump(12, 4) + (0.17 + 0.04 * winter) * bump(19.5 - winter, 2.2)

    growth = 1.015 ** (np.arange(len(times)) / 8766)
    load = 4000 * growth * (0.62 + work + homes + heating_and_cooling) * (1 + drift(12, 0.008) + drift(1, 0.005))
    return pd.DataFrame({"load": load.round(1), "temperature": temperature.round(1)}, index=times)
