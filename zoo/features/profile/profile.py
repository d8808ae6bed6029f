"""The series profile: the holiday effects and the regression baseline that are fitted to a series' history."""

import math
from dataclasses import dataclass
from typing import NotRequired, TypedDict

import numpy as np
import pandas as pd

from zoo.data.cuts import Cuts
from zoo.data.timeline import Timeline
from zoo.features.profile.holiday_effects import DayEffects, SpecialDays, residuals
from zoo.features.profile.regression_baseline import UNKNOWN, RegressionBaseline, Regressors, ordinary_load
from zoo.features.profile.temperatures import Temperatures

# Cross-validation folds are blocks of days. With these sizes, a date's other years fall in other folds.
_FOLDS = 7
_FOLD_DAYS = 61


class SeriesProfile(TypedDict):
    """What is learned from one series' history, as checkpoints keep it.

    Attributes:
        effects: The holiday effects.
        usual: The regression baseline.
        stations: The weather stations that were chosen. If it is absent, all are used.
    """

    effects: DayEffects
    usual: RegressionBaseline
    stations: NotRequired[list[str]]


NO_PROFILE = SeriesProfile(effects={}, usual=UNKNOWN)


@dataclass(frozen=True)
class Expected:
    """What a profile predicts for the days of one timeline.

    Attributes:
        effects: Each day's holiday effect, `(days, knots)`.
        baseline: `Regressors.expected` for one regression or several, `(3, regressions, slots)`. None for daily peaks.
        chosen: Which regression serves the origins of each day, `(days,)`.
        has_effects: Whether each day's profile has any holiday effects, `(days,)`.
        days: How many days each day's regression baseline was learned from, `(days,)`.
    """

    temperatures: Temperatures
    effects: np.ndarray
    baseline: np.ndarray | None
    chosen: np.ndarray
    has_effects: np.ndarray
    days: np.ndarray


class Covariates:
    """The calendar and weather of a timeline's days, which a profile is learned from and applied to."""

    def __init__(
        self, calendar: pd.DataFrame, per_day: int, temperatures: Temperatures, special: SpecialDays | None = None
    ) -> None:
        self.days = len(calendar)
        self.per_day = per_day
        self.temperatures = temperatures
        self.special = special or SpecialDays(calendar)
        self.regressors = Regressors(calendar, temperatures) if per_day > 1 else None

    @classmethod
    def of(cls, view: Timeline | Cuts) -> "Covariates":
        return cls(view.calendar, view.per_day, Temperatures.of(view.weather, view.per_day))

    def learn(self, past: Timeline, first_day: int = 0) -> SeriesProfile:
        """Fit a profile to the load of `past`, which starts on day `first_day` of these covariates."""
        effects = self.special.learn(residuals(past), first_day)
        if not self.regressors:
            return SeriesProfile(effects=effects, usual=UNKNOWN)
        past_effects = self.special.expected(effects)[first_day : first_day + len(past.calendar)]
        load = ordinary_load(past, past_effects)
        return SeriesProfile(effects=effects, usual=self.regressors.learn(load, first_day))

    def expect(self, profile: SeriesProfile) -> Expected:
        """What a profile predicts for these days."""
        baseline = self._baselines([profile["usual"]])
        effects = self.special.expected(profile["effects"])
        return self._expected(profile, effects, baseline, np.zeros(self.days, dtype=int))

    def held_out(self, timeline: Timeline) -> tuple[SeriesProfile, Expected]:
        """The profile of all the days, and each day's prediction from the folds that leave it out.

        A network that trains on those predictions learns how far to trust the profile.
        """
        fold_days = min(_FOLD_DAYS, math.ceil(self.days / _FOLDS))
        folds = np.arange(self.days) // fold_days % _FOLDS
        fold_masks = [(folds == fold)[:, None] for fold in range(_FOLDS)]
        profile = self.learn(timeline)

        residual = residuals(timeline)
        effects = np.zeros_like(residual)
        if profile["effects"]:
            for in_fold in fold_masks:
                fold_effects = self.special.learn(np.where(in_fold, np.nan, residual), fewest=1)
                effects += in_fold * self.special.expected(fold_effects)

        regressions = [UNKNOWN] * _FOLDS
        if self.regressors and profile["usual"]["days"]:
            load = ordinary_load(timeline, effects)
            regressions = [self.regressors.learn(np.where(in_fold, np.nan, load), fewest=1) for in_fold in fold_masks]
        return profile, self._expected(profile, effects, self._baselines(regressions), folds)

    def _expected(
        self, profile: SeriesProfile, effects: np.ndarray, baseline: np.ndarray | None, chosen: np.ndarray
    ) -> Expected:
        has_effects = np.full(self.days, bool(profile["effects"]))
        days_learned = np.full(self.days, profile["usual"]["days"])
        return Expected(self.temperatures, effects, baseline, chosen, has_effects, days_learned)

    def _baselines(self, regressions: list[RegressionBaseline]) -> np.ndarray | None:
        if not self.regressors:
            return None
        return np.stack([self.regressors.expected(regression, self.per_day) for regression in regressions], axis=1)
