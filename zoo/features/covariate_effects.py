"""How known-ahead columns move the load, learned from one history, with only what its held-out weeks bear out.

The load's change from the day before is regressed on the columns' changes, so its level and its daily shape drop out.
A column may act along a curve, some hours late or smoothed, and in proportion to the load's daily shape.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from zoo.data.timeline import Timeline
from zoo.features.profile.temperatures import cooling, heating

HISTORY_DAYS = 365
_FEWEST_DAYS = 10
_FOLDS = 5
_FOLD_DAYS = 7
_KNOTS = 0.2, 0.4, 0.6, 0.8, 0.93  # the quantiles at which a column's curve may bend
_LAGS = 0, 1, 2, 3, 4, 6, -1, -2  # hours. A weather file's clock may be off either way
_SMOOTHING = 0, 3  # hours on each side
_LEAST_GAIN = 0.01  # of the held-out error
_CLEAR_OF_CHANCE = 2.5  # standard errors of the daily gains
_PENALTY = 0.003  # of a regressor's own sum of squares


@dataclass(frozen=True)
class Term:
    """One column, as it is turned into regressors.

    Attributes:
        lag, smoothing: In slots.
        knots: From its lowest value to its highest. Its effect is a straight line between each two, and flat outside.
        shape: The load's usual size by time of day, less its mean, if the effect may follow that.
    """

    name: str
    lag: int
    smoothing: int
    knots: np.ndarray
    shape: np.ndarray | None

    def regressors(self, values: np.ndarray) -> np.ndarray:
        """`(slots, regressors)` for whole days of the column, with NaN where it is missing."""
        moved = pd.Series(values).shift(self.lag)
        if self.smoothing:
            moved = moved.rolling(2 * self.smoothing + 1, center=True, min_periods=1).mean()
        # Where the lag reaches past the column's end, the nearest value serves.
        x = np.where(np.isnan(values), np.nan, moved.fillna(pd.Series(values)))[:, None]
        ramps = ((x - self.knots[:-1]) / np.diff(self.knots)).clip(0, 1)
        if self.shape is None:
            return ramps
        return np.column_stack([ramps, ramps.mean(axis=1) * np.resize(self.shape, len(values))])


@dataclass(frozen=True)
class Effects:
    """The terms that were kept, each with its slopes and its regressors' means."""

    terms: tuple[tuple[Term, np.ndarray, np.ndarray], ...] = ()

    @property
    def names(self) -> set[str]:
        return {term.name for term, _, _ in self.terms}

    def on(self, extras: Mapping[str, np.ndarray]) -> np.ndarray:
        """What the columns add to the load in each slot, against their means. A missing value adds nothing."""
        parts = [(term.regressors(extras[term.name]) - means) @ slopes for term, slopes, means in self.terms]
        return np.nansum(parts, axis=0)


def learn_effects(past: Timeline, names: list[str]) -> Effects:
    """Adds the column that lowers the held-out error most, until none does so beyond chance."""
    regression = _Regression(past)
    if regression.days < _FEWEST_DAYS:
        return Effects()
    candidates = {name: _terms(past, name) for name in names}
    chosen: list[Term] = []
    errors = regression.held_out_errors([])
    while trials := [
        (regression.held_out_errors([*chosen, term]), term) for terms in candidates.values() for term in terms
    ]:
        best_errors, best = min(trials, key=lambda trial: trial[0].sum())
        gains = errors - best_errors
        by_chance = _CLEAR_OF_CHANCE * gains.std() / np.sqrt(len(gains))
        if gains.mean() <= max(_LEAST_GAIN * errors.mean(), by_chance):
            break
        chosen.append(best)
        del candidates[best.name]
        errors = best_errors
    return regression.effects(chosen)


def _terms(past: Timeline, name: str) -> list[Term]:
    """The ways in which a column might act. There are none if it never changes."""
    values = past.extras[name]
    known = values[np.isfinite(values)]
    if not len(known) or not np.ptp(known):
        return []
    knots = np.unique(np.quantile(known, [0, *_KNOTS, 1], method="nearest"))
    by_time_of_day = pd.DataFrame(np.abs(past.load).reshape(-1, past.per_day)).mean().fillna(0).to_numpy()
    shape = by_time_of_day / (by_time_of_day.mean() or 1) - 1
    per_hour = past.per_day // 24
    if not per_hour:
        return [Term(name, 0, 0, knots, None)]
    if len(knots) <= 3:  # a plan or a category acts at once
        return [Term(name, 0, 0, knots, shape)]
    return [Term(name, lag * per_hour, hours * per_hour, knots, shape) for lag in _LAGS for hours in _SMOOTHING]


class _Regression:
    """Of the load's change from the day before, less what that usually is at that time of the week."""

    def __init__(self, past: Timeline) -> None:
        self._past = past
        self._per_day = past.per_day
        change = self._change(past.load[:, None])[:, 0]
        self._usable = np.isfinite(change)
        slots = np.arange(len(change))[self._usable] + self._per_day
        days = slots // self._per_day
        self._day = np.unique(days, return_inverse=True)[1]
        self.days = int(self._day.max(initial=-1)) + 1
        self._fold = self._day // min(_FOLD_DAYS, max(self.days // _FOLDS, 1)) % _FOLDS

        is_workday = past.calendar["workday"].to_numpy()
        kinds = 2 * is_workday[days - 1] + is_workday[days]
        self._group = np.unique(kinds * self._per_day + slots % self._per_day, return_inverse=True)[1]
        self._target = self._centred(change[self._usable, None])
        self._columns: dict[int, np.ndarray] = {}
        self._weather = np.empty((len(slots), 0))
        if past.weather.stations:
            degrees = past.weather.temperature.mean(axis=1)
            self._weather = self._design(np.column_stack([heating(degrees), cooling(degrees)]))

    def held_out_errors(self, terms: list[Term]) -> np.ndarray:
        """Each day's absolute error, when its fold is left out."""
        x = self._x(terms)
        folds = [self._fold == fold for fold in range(_FOLDS)]
        grams = [x[rows].T @ x[rows] for rows in folds]
        moments = [x[rows].T @ self._target[rows] for rows in folds]
        errors = self._target.copy()
        for rows, gram, moment in zip(folds, grams, moments, strict=True):
            errors[rows] -= x[rows] @ _ridge(np.sum(grams, axis=0) - gram, np.sum(moments, axis=0) - moment)
        return np.bincount(self._day, np.abs(errors[:, 0]))

    def effects(self, terms: list[Term]) -> Effects:
        x = self._x(terms)
        slopes = _ridge(x.T @ x, x.T @ self._target)[self._weather.shape[1] :, 0]
        kept = []
        for term in terms:
            regressors = term.regressors(self._past.extras[term.name])
            own, slopes = np.split(slopes, [regressors.shape[1]])
            kept.append((term, own, np.nanmean(regressors, axis=0)))
        return Effects(tuple(kept))

    def _x(self, terms: list[Term]) -> np.ndarray:
        for term in terms:
            if id(term) not in self._columns:
                self._columns[id(term)] = self._design(term.regressors(self._past.extras[term.name]))
        return np.hstack([self._weather, *(self._columns[id(term)] for term in terms)])

    def _design(self, regressors: np.ndarray) -> np.ndarray:
        return self._centred(np.nan_to_num(self._change(regressors)[self._usable]))

    def _change(self, values: np.ndarray) -> np.ndarray:
        return values[self._per_day :] - values[: -self._per_day]

    def _centred(self, values: np.ndarray) -> np.ndarray:
        counts = np.bincount(self._group)
        means = np.column_stack([np.bincount(self._group, column) / counts for column in values.T])
        return values - means[self._group]


def _ridge(gram: np.ndarray, moments: np.ndarray) -> np.ndarray:
    return np.linalg.solve(gram + np.diag(_PENALTY * np.diag(gram) + 1e-6), moments)
