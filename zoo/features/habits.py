"""A grid's habits: what its history says of its holidays, and of its usual load."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.timeline import Timeline
from zoo.features.day_effects import DayEffects, SpecialDays, surprises
from zoo.features.temperatures import Temperatures
from zoo.features.usual_load import UNKNOWN, Regressors, UsualLoad, ordinary_load

_FOLDS, _FOLD_DAYS = 7, 61  # so that a date's other years fall in other folds


class Habits(TypedDict):
    effects: DayEffects
    usual: UsualLoad


NO_HABITS = Habits(effects={}, usual=UNKNOWN)


@dataclass(frozen=True)
class Expected:
    """What some habits foretell for the days of one timeline.

    Attributes:
        effects: Each day's holiday effect, `(days, knots)`.
        usual: The usual load by one regression or several, `(3, regressions, slots)`. None for daily peaks.
        chosen: The regression for the origins of each day, `(days,)`.
    """

    habits: Habits
    temperatures: Temperatures
    effects: np.ndarray
    usual: np.ndarray | None
    chosen: np.ndarray


class Circumstances:
    """The calendar and weather of a timeline's days, which habits are learned from and applied to."""

    def __init__(self, view: Timeline | Cuts) -> None:
        self.days, self.per_day = len(view.calendar), view.per_day
        self.temperatures = Temperatures.of(view.weather, view.per_day)
        self.special = SpecialDays(view.calendar)
        self.regressors = Regressors(view.calendar, self.temperatures) if view.per_day > 1 else None

    def learn(self, past: Timeline, first_day: int = 0) -> Habits:
        """From the load of some of the days, which start at `first_day`."""
        effects = self.special.learn(surprises(past), first_day)
        if not self.regressors:
            return Habits(effects=effects, usual=UNKNOWN)
        load = ordinary_load(past, self.special.expected(effects)[first_day : first_day + len(past.calendar)])
        return Habits(effects=effects, usual=self.regressors.learn(load, first_day))

    def expect(self, habits: Habits) -> Expected:
        usual = self._usual([habits["usual"]])
        effects = self.special.expected(habits["effects"])
        return Expected(habits, self.temperatures, effects, usual, np.zeros(self.days, dtype=int))

    def held_out(self, timeline: Timeline) -> Expected:
        """The habits of all the days, and each day as the other folds foretell it.

        A network that trains on that learns how far to trust the habits.
        """
        folds = np.arange(self.days) // min(_FOLD_DAYS, -(-self.days // _FOLDS)) % _FOLDS
        left_out = [(folds == fold)[:, None] for fold in range(_FOLDS)]
        habits, surprise = self.learn(timeline), surprises(timeline)
        effects = np.zeros_like(surprise)
        for days in left_out if habits["effects"] else ():
            effects += days * self.special.expected(self.special.learn(np.where(days, np.nan, surprise), fewest=1))
        regressions = [UNKNOWN] * _FOLDS
        if self.regressors and habits["usual"]["days"]:
            load = ordinary_load(timeline, effects)
            regressions = [self.regressors.learn(np.where(days, np.nan, load), fewest=1) for days in left_out]
        return Expected(habits, self.temperatures, effects, self._usual(regressions), folds)

    def _usual(self, regressions: list[UsualLoad]) -> np.ndarray | None:
        if not self.regressors:
            return None
        return np.stack([self.regressors.expected(usual, self.per_day) for usual in regressions], axis=1)
