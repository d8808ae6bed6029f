"""How far holidays, the days around them and certain dates move the load, learned from earlier years."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from zoo.data.timeline import Timeline
from zoo.features.day_classes import holiday_names

# By the kind of day that a key names, how many occurrences' worth of "no effect" it starts with.
_DOUBT = {"any": 0.5, "holiday": 0.3, "near": 1.5, "date": 2.0, "days": 1.0}
_CLEAR_OF_NOISE = 6.0  # how many times the median surprise a key must stand to be kept
_WEEKEND_SHARE, _WEEKEND_OWN = 0.6, 0.7  # of a key's effect on a weekend, and of what weekends add to it
_SPAN = 3  # days between the keys that nearby dates share
_REACH = 2  # days on either side of a holiday
_KNOTS = 12  # an effect is kept at this many times of day
_FOLDS, _FOLD_DAYS = 7, 61  # so that a date's other years fall in other folds
_FEWEST_DAYS = 120

DayEffects = dict[str, list[float]]
DAYS_AHEAD = _REACH


def learn_day_effects(timeline: Timeline) -> tuple[DayEffects, np.ndarray]:
    """The effects as fractions of the load, and each training day's `(days, knots)` as the other years foretell it.

    A network that trains on the second learns how far to trust the first.
    """
    days = len(timeline.calendar)
    surprises = _surprises(timeline)
    usable = np.isfinite(surprises).all(axis=1)
    if usable.sum() < _FEWEST_DAYS:
        return {}, np.zeros((days, _KNOTS))
    keys = _keys(timeline.calendar)
    columns, names = pd.factorize(np.array([key for day in keys for key in day], dtype=object))
    shares = [share for day in keys for share in day.values()]
    design = sparse.csr_array((shares, columns, np.cumsum([0, *map(len, keys)])), shape=(days, len(names)))
    doubt = np.array([_DOUBT[name.partition(" ")[0]] for name in names])

    def fit(rows: np.ndarray) -> np.ndarray:
        x, y = design[rows & usable], surprises[rows & usable]
        gram, moments = x.T @ x, x.T @ y
        effects = _ridge(gram, doubt, moments)
        # Most dates are ordinary: keep the keys that stand clear of the noise, and let them take the whole effect.
        size = np.abs(effects).mean(axis=1) * (gram.diagonal() + doubt) / np.sqrt(np.maximum(gram.diagonal(), 1))
        kept = np.flatnonzero((size > _CLEAR_OF_NOISE * np.median(np.abs(y).mean(axis=1))) | (doubt < 1))
        effects[:] = 0
        effects[kept] = _ridge(gram[kept][:, kept], doubt[kept] / 2, moments[kept])
        return effects

    folds, foretold = np.arange(days) // _FOLD_DAYS % _FOLDS, np.zeros_like(surprises)
    for fold in np.unique(folds):
        foretold[folds == fold] = design[folds == fold] @ fit(folds != fold)
    effects = fit(usable).round(4)
    return {name: row.tolist() for name, row in zip(names, effects, strict=True) if row.any()}, foretold


def expected_effects(effects: DayEffects, calendar: pd.DataFrame) -> np.ndarray:
    """Each day's effect, `(days, knots)`."""
    expected = np.zeros((len(calendar), _KNOTS))
    for day, keys in enumerate(_keys(calendar) if effects else ()):
        for key in filter(effects.__contains__, keys):
            expected[day] += keys[key] * np.array(effects[key])
    return expected


def by_slot(table: np.ndarray, per_day: int) -> np.ndarray:
    """Values for equal parts of each day, `(days, parts)`, interpolated or averaged to `(days, per_day)`."""
    parts = table.shape[1]
    if parts % per_day == 0:
        return table.reshape(len(table), per_day, -1).mean(axis=2)
    places = (np.arange(per_day) + 0.5) * parts / per_day - 0.5
    return table @ np.array([np.interp(places, np.arange(parts), one) for one in np.eye(parts)])


def _ridge(gram: sparse.sparray, penalties: np.ndarray, moments: np.ndarray) -> np.ndarray:
    if not len(penalties):
        return moments
    return splu((gram + sparse.diags_array(penalties)).tocsc(), permc_spec="MMD_AT_PLUS_A").solve(moments)


def _keys(calendar: pd.DataFrame) -> list[dict[str, float]]:
    """What is special about each day, and how much of each key's effect it gets."""
    edge: list[list[str]] = [[]] * _REACH
    names = [*edge, *holiday_names(calendar), *edge]
    working = np.pad(calendar["workday"].to_numpy(), _REACH, constant_values=True)
    dates, keys = pd.DatetimeIndex(calendar.index), []
    places = (dates.day_of_year - (dates.is_leap_year & (dates.month > 2))) / _SPAN
    for day, (month, date, place, weekend) in enumerate(
        zip(dates.month, dates.day, places, calendar["weekend"], strict=True), _REACH
    ):
        own = dict.fromkeys([f"holiday {name}" for name in names[day]] + ["any holiday"] * bool(names[day]), 1.0)
        if not names[day]:
            for shift in (*range(-_REACH, 0), *range(1, _REACH + 1)):
                own |= {f"near {name} {shift:+}": 1.0 for name in names[day - shift]}
                own |= {f"any holiday {shift:+}": 1.0} if names[day - shift] else {}
            if working[day] and not (working[day - 1] or working[day + 1]):
                own["any bridge"] = 1.0
        own[f"date {month}-{date}"] = 1.0
        own |= {f"days {(int(place) + after) % (365 // _SPAN)}": 1 - abs(after - place % 1) for after in (0, 1)}
        if weekend:
            own = {key: _WEEKEND_SHARE * share for key, share in own.items()} | {
                f"{key} at the weekend": share * _WEEKEND_OWN for key, share in own.items()
            }
        keys.append(own)
    return keys


def _surprises(timeline: Timeline) -> np.ndarray:
    """The load less what the weekday, the weather and the weeks around it explain, `(days, knots)`."""
    days = len(timeline.calendar)
    size = np.nanmean(np.abs(timeline.load)) or 1.0
    load = by_slot(timeline.load.reshape(days, -1), _KNOTS) / size
    # Relative to the season's own level, as the effects are used.
    level = pd.Series(np.abs(load).mean(axis=1)).rolling(29, center=True, min_periods=1).median().to_numpy()
    load = np.log(load.clip(0.05)) if np.nanquantile(load, 0.01) > 0.25 else load / level.clip(0.05)[:, None]

    number = np.arange(days)[:, None]
    weekday = np.eye(7)[timeline.calendar["week_position"].to_numpy()]
    yearly = np.exp(2j * np.pi * number / 365.25)
    columns = [weekday, weekday * yearly.real, weekday * yearly.imag]
    columns.append(np.maximum(1 - np.abs(number - np.arange(0, days + 90, 90)) / 90, 0))
    if timeline.weather.stations:
        mean = pd.Series(timeline.weather.mean.mean(axis=1))
        for degrees in (timeline.weather.high.mean(axis=1), mean.to_numpy(), mean.ewm(halflife=1).mean().to_numpy()):
            columns.append(np.maximum(degrees[:, None] - np.quantile(degrees, [0, 0.25, 0.5, 0.7, 0.85]), 0) / 10)
    design = np.hstack(columns)

    ordinary = np.isfinite(load).all(axis=1) & ~timeline.calendar["holiday"].to_numpy()
    if ordinary.sum() < _FEWEST_DAYS / 2:
        return np.full_like(load, np.nan)
    for _ in range(2):  # the second time without the odd days that the first found
        x = design[ordinary]
        errors = load - design @ np.linalg.solve(x.T @ x + 0.01 * np.eye(x.shape[1]), x.T @ load[ordinary])
        daily = np.abs(errors.mean(axis=1))
        ordinary &= daily <= 4 * np.median(daily[ordinary])
    around = pd.DataFrame(np.where(ordinary[:, None], errors, np.nan)).rolling(29, center=True, min_periods=1).median()
    return (errors - around.fillna(0).to_numpy()).clip(-0.7, 0.7)
