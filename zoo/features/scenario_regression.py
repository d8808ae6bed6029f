"""Sample paths of the load for weeks to a year, where the weather and the season say more than the last days do.

    path = regression on one weather scenario + holiday effects + level and growth
           + what is left of the recent anomaly + an earlier year's errors + a random drift of the level

All of it is on a scale like a logarithm, and is fitted from the history that comes with the forecast. A load that is
too rough for that gets `replayed_weeks`, and no path passes a limit at which the load has often stopped.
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
from zoo.features.replayed_weeks import replayed_weeks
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
# The drawn errors are in sample and of few years, so their level varies too little. Inflating their hours as well
# would raise every path's peak.
_LEVEL_INFLATION = 1.25
_LEVEL_DAYS = 29  # the level is the mean over this many
_LEVEL_NOISE = 0.9  # a path's own offset, in standard deviations of the errors
_DAILY_LEVEL_NOISE = 0.6  # the same where there is one value a day
_GROWTH_SHARE = 0.6  # the share of the past growth that is taken to go on
_DRIFT = 0.025  # the level's standard deviation after a year
# The last day's, week's and month's anomaly: the days that it is a mean of, its share at once, and its days to fade.
_RECENT = (1, 0.4, 2.5), (7, 0.25, 12), (42, 0.4, 150)

# A load is rough if its errors pass either of these. On the paths' scale, 0.1 is about a tenth of the load.
_ROUGH_SPREAD = 0.4
_ROUGH_SPIKE = 1.0
# A load has a limit if it comes this near its record, as a share of its range, on this many days.
_AT_A_LIMIT = 0.002
_DAYS_AT_A_LIMIT = 10
_FEWEST_DAYS_AT_A_LIMIT = 5  # in a short history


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


@dataclass(frozen=True)
class _Fit:
    """What the paths are made of. Each array ends in `(days, per_day)`.

    Attributes:
        load: The past load, in its own unit.
        errors: The regression's on the past days, on `scale`.
        expected: For each weather scenario, the coming days on `scale`.
    """

    load: np.ndarray
    scale: _Scale
    errors: np.ndarray
    expected: np.ndarray


@dataclass(frozen=True)
class Paths:
    """Sample paths from one origin.

    Attributes:
        values: `(horizon, PATHS)`.
        lowest, highest: What the load can't pass, if it is known to have such limits.
        is_rough: Whether they are replayed weeks.
    """

    values: np.ndarray
    lowest: float = -np.inf
    highest: float = np.inf
    is_rough: bool = False


def sample_paths(cuts: Cuts, seed: int) -> Paths:
    """Sample paths of the load from the one origin of `cuts`."""
    today, first_slot = divmod(int(cuts.origins[0]), cuts.per_day)
    random = np.random.default_rng([seed, cuts.first_day + today])
    return _sampled(_fitted(cuts), first_slot + np.arange(cuts.horizon), random)


def _sampled(fit: _Fit, slots: np.ndarray, random: np.random.Generator) -> Paths:
    """The paths at `slots`, which count from the start of the first coming day."""
    days = fit.expected.shape[1]
    is_rough = _is_rough(fit.errors[-_YEAR:])
    if is_rough:
        by_day = replayed_weeks(fit.load, days, PATHS, random)
    else:
        errors = _error_paths(fit.errors, days, random)
        by_day = fit.scale.decode(errors + fit.expected[random.permutation(PATHS) % len(fit.expected)])

    lowest, highest = _limits(fit.load[-_YEAR:])
    values = by_day.reshape(PATHS, -1).take(slots, axis=1, mode="clip").T.clip(lowest, highest)
    if is_rough:
        lowest = max(lowest, min(float(values.min()), float(np.nanmin(fit.load))))
        highest = min(highest, max(float(values.max()), float(np.nanmax(fit.load))))
    return Paths(values, lowest, highest, is_rough)


def _is_rough(errors: np.ndarray) -> bool:
    """Whether the regression's errors are so large that one of them, added on another day, could be absurd."""
    table = pd.DataFrame(errors)
    apart = table - table.rolling(_LEVEL_DAYS, min_periods=1, center=True).mean()
    spread = apart.std().mean()
    spike = apart.max(axis=1).quantile(0.995)
    return bool(spread > _ROUGH_SPREAD or spike > _ROUGH_SPIKE)


def _limits(load: np.ndarray) -> tuple[float, float]:
    """The lowest and the highest load, if it has stopped there on many days, as at a cap or a charger's rating."""
    lows = np.fmin.reduce(load, axis=1)
    highs = np.fmax.reduce(load, axis=1)
    lowest = float(np.nanmin(lows))
    highest = float(np.nanmax(highs))
    tolerance = _AT_A_LIMIT * (highest - lowest)
    days_needed = min(_DAYS_AT_A_LIMIT, max(np.isfinite(highs).sum() // 3, _FEWEST_DAYS_AT_A_LIMIT))
    has_floor = (lows <= lowest + tolerance).sum() >= days_needed
    has_cap = (highs >= highest - tolerance).sum() >= days_needed
    return lowest if has_floor else -np.inf, highest if has_cap else np.inf


def _fitted(cuts: Cuts) -> _Fit:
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
    expected += effects[today - first : end - first]
    return _Fit(past.load.reshape(-1, per_day), scale, errors, expected)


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
    replayed = _inflated(replayed - recurring)
    spread = np.nan_to_num(table.iloc[-_YEAR:].std().mean())
    noise = _DAILY_LEVEL_NOISE if errors.shape[1] == 1 else _LEVEL_NOISE
    replayed += noise * spread * random.standard_normal((PATHS, 1, 1))
    if has_a_year:
        replayed = replayed + _SEASON_SHARE * recurring

    # With under a year of history the coming season has never been seen, so the level may go anywhere.
    drift = _DRIFT if has_a_year else 0.25
    slope = random.standard_normal((PATHS, 1))
    walk = random.standard_normal((PATHS, days)).cumsum(axis=1)
    trend = growth * ahead + drift * (slope * ahead / _YEAR + walk / np.sqrt(_YEAR))
    last_level = level.to_numpy(np.float32)[-1]
    return replayed + carried(np.array([past_days - 1])) + last_level + trend[..., None].astype(np.float32)


def _inflated(errors: np.ndarray) -> np.ndarray:
    """Replayed errors, `(PATHS, days, per_day)`, at the size that they have out of sample."""
    daily = pd.DataFrame(errors.mean(axis=2).T)
    level = daily.rolling(_LEVEL_DAYS, min_periods=1, center=True).mean().to_numpy(np.float32).T[..., None]
    return errors + (_LEVEL_INFLATION - 1) * level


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
