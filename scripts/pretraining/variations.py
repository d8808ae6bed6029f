"""Changes to a grid that leave it a plausible one. The inputs already ignore its scale and which days it rests."""

import numpy as np
import pandas as pd

import zoo
from pretraining.made_up import clear_sky, daylight, drift
from zoo.data.time import clock


def varied(data: zoo.LoadData, random: np.random.Generator) -> zoo.LoadData:
    """Another clock, depth of day and weekend, climate, rooftop solar, or noise, each by chance."""
    frame, uniform = data.frame.copy(), random.uniform
    times, per_hour, count = clock.wall(frame.index), clock.HOUR // data.step, len(frame)
    load, mean = frame["load"], frame["load"].abs().mean()
    if random.random() < 0.5:
        load = load.shift(int(random.integers(-2 * per_hour, 2 * per_hour + 1)))
    if random.random() < 0.6:
        load = load + mean * (np.exp(uniform(-0.4, 0.7)) - 1)
    if random.random() < 0.6:
        row_day, days = times.normalize().factorize()
        resting = pd.Series(~data.calendar.describe(pd.DatetimeIndex(days))["workday"].to_numpy()[row_day], frame.index)
        hours = np.exp(-0.5 * ((times.hour.to_numpy() - uniform(9, 14)) / uniform(3, 9)) ** 2)
        load = load * (
            1
            - uniform(-0.04, 0.2) * hours * resting.shift(4 * per_hour, fill_value=False).ewm(halflife=per_hour).mean()
        )
    if random.random() < 0.4:
        waves = sum(
            random.normal() * np.cos(2 * np.pi * (turns * times.hour.to_numpy() / 24 + uniform())) / turns
            for turns in (1, 2, 3, 4)
        )
        load = load * np.exp(0.05 * waves)
    if random.random() < 0.2:
        sun = np.maximum(daylight(random, times, np.cos(2 * np.pi * times.day_of_year.to_numpy() / 365.25)), 0)
        load = load - mean * np.exp(uniform(-3, -0.3)) * sun * clear_sky(random, count, per_hour)
    if random.random() < 0.25:
        load = load + mean * np.exp(uniform(-5.5, -3.3)) * drift(random, count, np.exp(uniform(-1, 3)) * per_hour)
    frame["load"] = load
    if data.temperatures and random.random() < 0.7:
        frame[data.temperatures] = 17 + (frame[data.temperatures] - 17) * uniform(0.8, 1.2) + uniform(-3, 3)
    return data.with_frame(frame)


def degraded(data: zoo.LoadData, random: np.random.Generator) -> zoo.LoadData:
    """As users' files often are, each by chance: with daily weather only, with no holidays, with gaps."""
    frame = data.frame.copy()
    if "temperature" in frame and random.random() < 0.2:
        daily = frame.pop("temperature").groupby(clock.wall(frame.index).normalize())
        for kind in ("mean",) if random.random() < 0.3 else ("max", "mean", "min"):
            frame[f"temperature_{kind}"] = daily.transform(kind)
    if random.random() < 0.15:
        for start in random.integers(len(frame), size=len(frame) // 1000 + 1):
            frame.iloc[start : start + int(np.exp(random.uniform(0, 4.5))), 0] = np.nan
    if random.random() < 0.15:
        return zoo.LoadData(frame.drop(columns="holiday", errors="ignore"), name=data.name)
    return data.with_frame(frame)


def as_live(data: zoo.LoadData, random: np.random.Generator) -> zoo.LoadData:
    """Each by chance: with a forecast's errors in its temperatures, and with an incumbent if the load is made up."""
    frame, per_hour = data.frame.copy(), clock.HOUR // data.step

    def noise(hours: float) -> np.ndarray:
        return drift(random, len(frame), hours * per_hour)

    if data.temperatures and random.random() < 0.15:
        frame[data.temperatures] += (random.uniform(0.4, 1.6) * (noise(24) + 0.6 * noise(3)))[:, None]
    if data.name == "made up" and random.random() < 0.2:
        load = frame["load"]
        usual = (load - load.shift(168 * per_hour)).abs().median() * np.exp(random.uniform(-2.8, 0.5))
        errors = noise(20) + 0.5 * noise(2) + random.uniform(0, 1.5) * noise(1500)
        frame["incumbent"] = load * random.normal(1, 0.02) + usual * errors
    return data.with_frame(frame)


def shifted(data: zoo.LoadData, random: np.random.Generator) -> zoo.LoadData:
    """A small load at other hours and with another base, which is all that it takes to make it another one."""
    frame, per_hour = data.frame.copy(), clock.HOUR // data.step
    columns = [name for name in ("load", "irradiance") if name in frame]
    frame[columns] = frame[columns].shift(int(random.integers(-2 * per_hour, 2 * per_hour + 1)))
    frame["load"] += max(frame["load"].quantile(0.02), 0) * random.uniform(-0.6, 0.8)
    if data.temperatures:
        frame[data.temperatures] += random.uniform(-2, 2)
    return data.with_frame(frame)
