"""Sample paths for a rough load, such as a home's or a charger's, made of weeks that it has really had.

A regression explains little of such a load, and adding errors to it gives spikes that the load could never reach.
"""

import numpy as np
import pandas as pd

_WEEK = 7
_WEEKS_A_YEAR = 52
_RECENT_WEEKS = 6
_SEASON_WEEKS = 3  # an earlier year's weeks are drawn from this many on either side of the date
_SEASON_SHARE = 0.5  # of the draws, at first. It grows as the recent weeks fall behind
_FADING_WEEKS = 12
_MOST_GROWTH = 1.5
_LEVEL_SPREAD = 0.8  # of a whole path, in units of how much the weeks' peaks differ
_MOST_SPREAD = 0.3


def replayed_weeks(load: np.ndarray, days: int, count: int, random: np.random.Generator) -> np.ndarray:
    """`count` paths for the `days` after `load`, `(count, days, per_day)`. `load` is `(days, per_day)`, with gaps."""
    weeks = _whole_weeks(load)
    ahead = -(-days // _WEEK)
    chances = _chances(weeks, ahead)
    sources = np.array([random.choice(len(weeks), count, p=own) for own in chances]).T

    # Each path is scaled, so that a record can be passed. A load whose peaks are all alike keeps its size.
    # A net load's exports may vary far more than its demand.
    draws = _LEVEL_SPREAD * random.standard_normal((count, 1, 1)).astype(np.float32)
    paths = _filled(weeks)[sources] * _growth(weeks)[sources, None].astype(np.float32)
    paths *= np.where(paths > 0, np.exp(_peak_spread(weeks) * draws), np.exp(_peak_spread(-weeks) * draws))
    return paths.reshape(count, -1, load.shape[1])[:, :days]


def _whole_weeks(load: np.ndarray) -> np.ndarray:
    """`(weeks, slots)`, the latest first. Each starts on the weekday of the first day to forecast."""
    padded = np.pad(load.astype(np.float32), ((-len(load) % _WEEK, 0), (0, 0)), constant_values=np.nan)
    return padded.reshape(-1, _WEEK * load.shape[1])[::-1]


def _chances(weeks: np.ndarray, ahead: int) -> np.ndarray:
    """The chance that each coming week is a replay of each past one, `(ahead, weeks)`."""
    known = np.isfinite(weeks).mean(axis=1)
    usable = known >= 0.75 * known.max()
    recent = usable & (usable.cumsum() <= _RECENT_WEEKS)

    year = _WEEKS_A_YEAR
    leads = np.arange(ahead)[:, None]
    weeks_apart = leads + 1 + np.arange(len(weeks))
    off_season = np.abs((weeks_apart + year // 2) % year - year // 2)
    seasonal = usable & (off_season <= _SEASON_WEEKS) & (weeks_apart > year // 2)
    seasonal_count = seasonal.sum(axis=1, keepdims=True)
    share = 1 - (1 - _SEASON_SHARE) * np.exp(-leads / _FADING_WEEKS)
    share = share * np.minimum(seasonal_count / (2 * _SEASON_WEEKS + 1), 1)
    return share * seasonal / np.maximum(seasonal_count, 1) + (1 - share) * recent / recent.sum()


def _growth(weeks: np.ndarray) -> np.ndarray:
    """For each past week, the factor that brings it to the present size, as far as peaks and means agree on it."""
    sizes = pd.DataFrame(np.abs(weeks))
    by_peaks = _ratios_to_now(sizes.max(axis=1))
    by_means = _ratios_to_now(sizes.mean(axis=1))
    ratios = np.median([by_peaks, by_means, np.ones(len(by_peaks))], axis=0)
    years_back = (np.arange(len(weeks)) + _WEEKS_A_YEAR // 2) // _WEEKS_A_YEAR
    return ratios.clip(1 / _MOST_GROWTH, _MOST_GROWTH)[years_back]


def _ratios_to_now(by_week: pd.Series) -> np.ndarray:
    """The recent weeks' size over that of the same weeks 0, 1, 2 and more years before. 1 where it is unknown."""
    starts = range(0, len(by_week) + _WEEKS_A_YEAR, _WEEKS_A_YEAR)
    sizes = np.array([by_week.iloc[start : start + _RECENT_WEEKS].dropna().median() for start in starts])
    return np.divide(sizes[0], sizes, out=np.ones(len(sizes)), where=(sizes > 0) & (sizes[0] > 0))


def _peak_spread(weeks: np.ndarray) -> float:
    """How far the high weeks' peaks lie above the usual week's, like a standard deviation of their logarithm."""
    peaks = np.fmax.reduce(weeks[:_WEEKS_A_YEAR], axis=1)
    if not (peaks > 0).any():
        return 0.0
    middle, high = np.quantile(peaks[peaks > 0], [0.5, 0.84])
    return min(float(np.log(high / middle)), _MOST_SPREAD)


def _filled(weeks: np.ndarray) -> np.ndarray:
    """Each gap takes the same time of the nearest earlier week, or of a later one, or else the time before it."""
    by_week = pd.DataFrame(weeks).bfill().ffill()
    return by_week.ffill(axis=1).bfill(axis=1).fillna(0).to_numpy(np.float32)
