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
_DAYS_WITH_WEATHER = 1461  # the history that a regression on the weather is fitted to
_SCENARIOS = 100
_WARM_UP_DAYS = 14  # days before the origin, from which the temperatures' running means start
_SEASON_DAYS = 30  # earlier years' errors are drawn from this many days on either side of the date
_SEASON_SHARE = 0.8  # the share of the drawn errors' mean that is taken to recur
_ERROR_INFLATION = 1.25  # the drawn errors are in sample and of few years, so they are too small
_WEATHER_INFLATION = 1.1  # a few years show less weather than there can be
_GROWTH_SHARE = 0.6  # the share of the past growth that is taken to go on
_DRIFT = 0.025  # the level's standard deviation after a year
# The last day's, week's and month's anomaly: the days that it is a mean of, its share at once, and its days to fade.
_RECENT = (1, 0.4, 2.5), (7, 0.25, 12), (42, 0.4, 150)


@dataclass(frozen=True)
class _Scale:
    """A scale like a logarithm, as `Window` has, for a whole history."""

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
    """Sample paths of the load from the one origin of `cuts`, `(horizon, PATHS)`."""
    per_day = cuts.per_day
    origin = int(cuts.origins[0])
    today = origin // per_day
    end = min((origin + cuts.horizon - 1) // per_day + 1, len(cuts.calendar))
    since = max(today - _WARM_UP_DAYS, 0)

    weather = _best_weather(cuts, today)
    stated_weather = weather.of_days(slice(since, end), slice(since * per_day, end * per_day))
    first_unknown = first_unknown_day(weather, today, end)
    weathers = [stated_weather]
    if first_unknown < end:
        weathers = list(scenarios(weather, since, first_unknown, end, _SCENARIOS)) if weather.stations else []
    last_year = weather.known[max(today - _YEAR, 0) : today]
    has_weather = bool(weathers) and last_year.any(axis=1).mean() > 0.5
    if not has_weather:
        weathers = [stated_weather]

    first = max(today - (_DAYS_WITH_WEATHER if has_weather else HISTORY_DAYS), 0)
    past = cuts.past(first, today)
    past = replace(past, weather=past.weather.select(weather.stations if has_weather else ()))
    if per_day == 1:  # the search for faults finds level shifts only in load with a finer step
        past = levelled(past)
    special = SpecialDays(cuts.calendar.iloc[first:])
    effects = by_slot(special.expected(special.learn(residuals(past))), per_day)
    scale = _Scale.of(past.load)
    load = scale.encode(past.load).reshape(-1, per_day) - effects[: today - first]
    baseline, errors = _regression(past, load)

    calendar = cuts.calendar.iloc[since:end]
    by_scenario = [_expected(calendar, scenario, per_day, baseline, has_weather) for scenario in weathers]
    expected = np.array([days[today - since :] for days in by_scenario])
    expected += (_WEATHER_INFLATION - 1) * (expected - expected.mean(axis=0))

    random = np.random.default_rng([seed, cuts.first_day + today])
    paths = _error_paths(errors, end - today, random) + effects[today - first : end - first].astype(np.float32)
    paths += expected[random.permutation(PATHS) % len(expected)]
    slots = origin - today * per_day + np.arange(cuts.horizon)
    return scale.decode(paths.reshape(PATHS, -1).take(slots, axis=1, mode="clip").T)


def _best_weather(cuts: Cuts, today: int) -> Weather:
    """The weather at the stations that suit the load before `today` best."""
    recent = cuts.past(max(today - _DAYS_WITH_WEATHER, 0), today)
    if len(recent.weather.stations) <= 1:
        return cuts.weather
    return cuts.weather.select(tuple(best_stations(recent)))


def _regression(past: Timeline, load: np.ndarray) -> tuple[RegressionBaseline, np.ndarray]:
    """The regression baseline fitted to `load`, and its residuals, `(days, per_day)`."""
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
    """Samples of the regression's errors on the coming days, `(PATHS, days, per_day)`, from its past `errors`."""
    past_days = len(errors)
    has_a_year = past_days > _YEAR
    ahead = np.arange(days)

    table = pd.DataFrame(errors)
    growth = _daily_growth(table)
    table = table.sub(growth * (np.arange(past_days) - past_days), axis=0)
    level = table.rolling(_YEAR, min_periods=1).mean().ffill().bfill().fillna(0)
    anomalies = table - level
    recent = [anomalies.rolling(span, min_periods=1).mean().fillna(0).to_numpy(np.float32) for span, _, _ in _RECENT]
    shares = np.array([share * np.exp(-ahead / fading) for _, share, fading in _RECENT], dtype=np.float32)

    def carried(last_days: np.ndarray) -> np.ndarray:
        """What is left on each coming day of the anomalies up to each of `last_days`, `(paths, days, per_day)`."""
        return np.einsum("kd,kps->pds", shares, np.array([means[last_days] for means in recent]))

    # Each path replays a stretch of the past, less what that stretch inherited from the days before it.
    starts, source_days = _stretches(past_days, days, random)
    filled = anomalies.fillna(anomalies.shift(7)).fillna(anomalies.shift(-7)).fillna(0).to_numpy(np.float32)
    replayed = filled[source_days] - carried(starts - 1)
    recurring = replayed.mean(axis=0)
    replayed = _ERROR_INFLATION * (replayed - recurring)
    if has_a_year:
        replayed = replayed + _SEASON_SHARE * recurring

    # With under a year of history the coming season has never been seen, so the level may go anywhere.
    drift = _DRIFT if has_a_year else 0.25
    slope = random.standard_normal((PATHS, 1))
    walk = random.standard_normal((PATHS, days)).cumsum(axis=1)
    trend = growth * ahead + drift * (slope * ahead / _YEAR + walk / np.sqrt(_YEAR))
    last_level = level.to_numpy(np.float32)[-1]
    return replayed + carried(np.array([past_days - 1])) + last_level + trend[..., None].astype(np.float32)


def _daily_growth(errors: pd.DataFrame) -> float:
    """The growth a day to expect, from the last two years' changes over 52 weeks. 0 if there are too few."""
    daily = errors.mean(axis=1)
    yearly_changes = (daily - daily.shift(_YEAR - 1)).iloc[-2 * _YEAR :]
    if yearly_changes.count() < 60:
        return 0.0
    return _GROWTH_SHARE * yearly_changes.median() / _YEAR


def _stretches(past_days: int, days: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """For each path, a first day near today's date in an earlier year, and the past days to replay, `(PATHS, days)`."""
    years_back = np.arange(1, past_days // _YEAR + 2)[:, None] * _YEAR
    starts = (past_days - years_back + np.arange(-_SEASON_DAYS, _SEASON_DAYS + 1)).ravel()
    starts = starts[starts >= 1]
    if len(starts) < _SEASON_DAYS:
        starts = np.arange(1, past_days)
    starts = np.resize(random.permutation(starts), PATHS)

    # A path that would run past the present goes on a year earlier, or from the start of a shorter history.
    source_days = starts[:, None] + np.arange(days)
    if past_days > _YEAR:
        source_days = np.where(source_days >= past_days, source_days - _YEAR, source_days)
    return starts, source_days % past_days
