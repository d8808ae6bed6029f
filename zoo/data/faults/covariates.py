"""Faults in what is known ahead: temperatures and an incumbent from a broken feed. No load is looked at."""

import numpy as np
import pandas as pd

from zoo.data.weather import Weather

_USUAL_DAYS = 28
_FEWEST_DAYS = 7
_FLAT = 0.05  # °C between a day's high and low
_BEYOND_THE_SEASON = 15.0  # °C outside the last four weeks' daily means
_RARE_ZEROS = 0.2  # of the incumbent's earlier values
_TIMES_THE_USUAL = 20


def temperature_fault(weather: Weather, today: int, days: np.ndarray) -> str:
    """What is wrong with the temperatures of the forecast `days`, judged by the days before `today`. "" if nothing."""
    by_day = weather.temperature.reshape(len(weather.known), -1, len(weather.stations))
    for station in range(len(weather.stations)):
        known = weather.known[:, station]
        earlier = np.arange(max(today - _USUAL_DAYS, 0), today)
        earlier = earlier[known[earlier]]
        coming = days[known[days]]
        if len(earlier) < _FEWEST_DAYS or not len(coming):
            continue

        means = weather.mean[earlier, station]
        if (
            np.abs(weather.mean[coming, station] - weather.mean[coming, station].clip(means.min(), means.max())).max()
            > _BEYOND_THE_SEASON
        ):
            return "its temperatures are far from any of the last weeks"
        if weather.kind != "hourly" or by_day.shape[1] == 1:
            continue
        readings = by_day[..., station]
        if _is_flat(readings, coming).any() and not _is_flat(readings, earlier).any():
            return "its temperatures stay at one value all day"
        if _repeats(readings, coming).any() and _repeats(readings, earlier).mean() < 0.5:
            return "its temperatures repeat those of the day before"
    return ""


def broken_incumbent(incumbent: np.ndarray, per_day: int) -> np.ndarray:
    """Marks zeros in an incumbent that seldom has any, and days on another scale than the two weeks before."""
    is_zero = incumbent == 0
    zero_share = (np.cumsum(is_zero) - is_zero) / np.maximum(np.cumsum(np.isfinite(incumbent)), 1)
    sizes = pd.DataFrame(np.abs(incumbent).reshape(-1, per_day)).max(axis=1)
    earlier = sizes.shift().rolling(14, min_periods=_FEWEST_DAYS)
    is_off_scale = (sizes > _TIMES_THE_USUAL * earlier.max()) | (sizes < earlier.min() / _TIMES_THE_USUAL)
    return (is_zero & (zero_share < _RARE_ZEROS)) | is_off_scale.to_numpy().repeat(per_day)


def _is_flat(readings: np.ndarray, days: np.ndarray) -> np.ndarray:
    return np.ptp(readings[days], axis=1) < _FLAT


def _repeats(readings: np.ndarray, days: np.ndarray) -> np.ndarray:
    return (readings[days] == readings[days - 1]).all(axis=1)
