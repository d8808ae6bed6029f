"""Sample paths of the load for weeks to a year, where the weather and the season say more than the last days do.

    path = regression on one weather scenario + holiday effects + level and growth
           + what is left of the recent anomaly + an earlier year's errors + a random drift of the level

All of it is on a scale like a logarithm, and is fitted from the history that comes with the forecast.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zoo.data.cuts import Cuts
from zoo.data.timeline import Timeline
from zoo.data.weather import Weather
from zoo.data.weather.scenarios import first_unknown_day, scenarios
from zoo.features.profile.holiday_effects import SpecialDays, by_slot, residuals
from zoo.features.profile.regression_baseline import RegressionBaseline, Regressors
from zoo.features.profile.stations import best_stations
from zoo.features.profile.temperatures import Temperatures
from zoo.features.tabular.peaks import levelled
from zoo.features.tabular.window import squash, unsquash

PATHS = 500
HISTORY_DAYS = 3653
_YEAR = 365
_REGRESSION_DAYS = {True: 1461, False: HISTORY_DAYS}  # with weather, and without it
_SCENARIOS = 100
_WARM_UP_DAYS = 14
_SEASON_DAYS = 30  # on either side of the date, from which earlier years' errors are drawn
_SEASON_SHARE = 0.8  # of those errors' mean, which is taken to recur
_IN_SAMPLE = 1.25  # the regression has seen those days, and they are of few years, so their errors are too small
_FEW_WEATHERS = 1.1  # likewise, a few years show less weather than there can be
_GROWTH_SHARE = 0.6
_DRIFT = 0.025  # the level's standard deviation after a year
# The last day's, week's and month's anomaly: the days that it is a mean of, its share at once, and its days to fade.
_RECENT = (1, 0.4, 2.5), (7, 0.25, 12), (42, 0.4, 150)


@dataclass(frozen=True)
class _Scale:
    size: float
    softness: np.ndarray

    @classmethod
    def of(cls, load: np.ndarray) -> "_Scale":
        size = float(np.nanmean(np.abs(load))) or 1.0
        return cls(size, np.array(0.25 + 4 * max(0.25 - np.nanquantile(load, 0.02) / size, 0)))

    def encode(self, load: np.ndarray) -> np.ndarray:
        return squash(load / self.size, self.softness)

    def decode(self, values: np.ndarray) -> np.ndarray:
        return (self.size * unsquash(values, self.softness)).astype(np.float32)


def sample_paths(cuts: Cuts, seed: int) -> np.ndarray:
    """From the one origin of `cuts`, `(horizon, PATHS)`."""
    per_day, today = cuts.per_day, int(cuts.origins[0]) // cuts.per_day
    end = min((int(cuts.origins[0]) + cuts.horizon - 1) // per_day + 1, len(cuts.calendar))
    recent = cuts.past(max(today - _REGRESSION_DAYS[True], 0), today)
    weather = cuts.weather.select(tuple(best_stations(recent))) if len(recent.weather.stations) > 1 else cuts.weather
    since, unknown = max(today - _WARM_UP_DAYS, 0), first_unknown_day(weather, today, end)
    weathers = [weather.of_days(slice(since, end), slice(since * per_day, end * per_day))]
    if unknown < end:
        weathers = list(scenarios(weather, since, unknown, end, _SCENARIOS)) if weather.stations else []
    has_weather = bool(weathers) and weather.known[max(today - _YEAR, 0) : today].any(axis=1).mean() > 0.5

    first = max(today - _REGRESSION_DAYS[bool(has_weather)], 0)
    past = cuts.past(first, today)
    past = replace(past, weather=past.weather.select(weather.stations if has_weather else ()))
    if per_day == 1:  # the search for steps in hourly load has no like in daily values
        past = levelled(past)
    special, scale = SpecialDays(cuts.calendar.iloc[first:]), _Scale.of(past.load)
    effects = by_slot(special.expected(special.learn(residuals(past))), per_day)
    load = scale.encode(past.load).reshape(-1, per_day) - effects[: today - first]
    baseline, errors = _regression(past, load)

    calendar = cuts.calendar.iloc[since:end]
    weathers = weathers if has_weather else [weather.of_days(slice(since, end), slice(since * per_day, end * per_day))]
    expected = np.array([_expected(calendar, one, per_day, baseline, has_weather)[today - since :] for one in weathers])
    expected += (_FEW_WEATHERS - 1) * (expected - expected.mean(axis=0))
    random = np.random.default_rng([seed, cuts.first_day + today])
    paths = _error_paths(errors, end - today, random) + effects[today - first : end - first].astype(np.float32)
    paths += expected[random.permutation(PATHS) % len(expected)]
    slots = cuts.origins[0] - today * per_day + np.arange(cuts.horizon)
    return scale.decode(paths.reshape(PATHS, -1).take(slots, axis=1, mode="clip").T)


def _regression(past: Timeline, load: np.ndarray) -> tuple[RegressionBaseline, np.ndarray]:
    """The regression, and what it leaves of the load, `(days, per_day)`."""
    regressors = Regressors(past.calendar, Temperatures.of(past.weather, past.per_day))
    baseline = regressors.learn(by_slot(load, 24).astype(np.float32), fewest=14)
    has_weather = bool(past.weather.stations)
    errors = load - regressors.expected(baseline, past.per_day)[int(has_weather)].reshape(load.shape)
    return baseline, np.where(regressors.has_weather[:, None] | (not has_weather), errors, np.nan)


def _expected(
    calendar: pd.DataFrame, weather: Weather, per_day: int, baseline: RegressionBaseline, has_weather: bool
) -> np.ndarray:
    regressors = Regressors(calendar, Temperatures.of(weather, per_day))
    return regressors.expected(baseline, per_day)[int(has_weather)].reshape(-1, per_day)


def _error_paths(errors: np.ndarray, days: int, random: np.random.Generator) -> np.ndarray:
    """What the regression may leave of the coming days, `(PATHS, days, per_day)`."""
    table, ahead, count = pd.DataFrame(errors), np.arange(days), len(errors)
    yearly = (table.mean(axis=1) - table.mean(axis=1).shift(_YEAR - 1)).iloc[-2 * _YEAR :]
    growth = _GROWTH_SHARE * yearly.median() / _YEAR if yearly.count() >= 60 else 0.0
    table = table.sub(growth * (np.arange(count) - count), axis=0)
    level = table.rolling(_YEAR, min_periods=1).mean().ffill().bfill().fillna(0)
    anomalies = table - level
    recent = [anomalies.rolling(span, min_periods=1).mean().fillna(0).to_numpy(np.float32) for span, _, _ in _RECENT]
    shares = np.array([share * np.exp(-ahead / fading) for _, share, fading in _RECENT], dtype=np.float32)

    def carried(last_days: np.ndarray) -> np.ndarray:
        return np.einsum("kd,kps->pds", shares, np.array([one[last_days] for one in recent]))

    # A path that would run past the present goes on a year earlier, or from the start of a shorter history.
    years = np.arange(1, count // _YEAR + 2)[:, None] * _YEAR
    starts = (count - years + np.arange(-_SEASON_DAYS, _SEASON_DAYS + 1)).ravel()
    starts = starts[starts >= 1] if (starts >= 1).sum() >= _SEASON_DAYS else np.arange(1, count)
    starts = np.resize(random.permutation(starts), PATHS)
    sources = starts[:, None] + ahead
    sources = np.where(sources >= count, sources - _YEAR if count > _YEAR else sources % count, sources) % count
    filled = anomalies.fillna(anomalies.shift(7)).fillna(anomalies.shift(-7)).fillna(0).to_numpy(np.float32)
    own = filled[sources] - carried(starts - 1)
    recurring = own.mean(axis=0)
    own = _IN_SAMPLE * (own - recurring) + _SEASON_SHARE * recurring * (count > _YEAR)

    # With under a year of history the coming season has never been seen, so the level may go anywhere.
    drift = _DRIFT if count > _YEAR else 0.25
    slope, walk = random.standard_normal((PATHS, 1)), random.standard_normal((PATHS, days)).cumsum(axis=1)
    trend = growth * ahead + drift * (slope * ahead / _YEAR + walk / np.sqrt(_YEAR))
    return own + carried(np.array([count - 1])) + level.to_numpy(np.float32)[-1] + trend[..., None].astype(np.float32)
