"""The series profile: the holiday effects and the regression baseline that are fitted to a series' history."""

from dataclasses import dataclass
from typing import NotRequired, TypedDict

import numpy as np
import pandas as pd

from zoo.data.cuts import Cuts
from zoo.data.timeline import Timeline
from zoo.features.profile.holiday_effects import DayEffects, SpecialDays, residuals
from zoo.features.profile.regression_baseline import UNKNOWN, RegressionBaseline, Regressors, ordinary_load
from zoo.features.profile.temperatures import Temperatures

_FOLDS, _FOLD_DAYS = 7, 61  # so that a date's other years fall in other folds


class SeriesProfile(TypedDict):
    """Checkpoints keep the regression baseline under the key `usual`. Without `stations`, all of them count."""

    effects: DayEffects
    usual: RegressionBaseline
    stations: NotRequired[list[str]]


NO_PROFILE = SeriesProfile(effects={}, usual=UNKNOWN)


@dataclass(frozen=True)
class Expected:
    """What a profile predicts for the days of one timeline.

    Attributes:
        effects: Each day's holiday effect, `(days, knots)`.
        baseline: The load by one regression or several, `(3, regressions, slots)`. None for daily peaks.
        chosen: The regression for the origins of each day, `(days,)`.
        has_effects, days: For each day, whether its profile has any effects, and how many days that was learned from.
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
        self.days, self.per_day, self.temperatures = len(calendar), per_day, temperatures
        self.special = special or SpecialDays(calendar)
        self.regressors = Regressors(calendar, temperatures) if per_day > 1 else None

    @classmethod
    def of(cls, view: Timeline | Cuts) -> "Covariates":
        return cls(view.calendar, view.per_day, Temperatures.of(view.weather, view.per_day))

    def learn(self, past: Timeline, first_day: int = 0) -> SeriesProfile:
        """From the load of some of the days, which start at `first_day`."""
        effects = self.special.learn(residuals(past), first_day)
        if not self.regressors:
            return SeriesProfile(effects=effects, usual=UNKNOWN)
        load = ordinary_load(past, self.special.expected(effects)[first_day : first_day + len(past.calendar)])
        return SeriesProfile(effects=effects, usual=self.regressors.learn(load, first_day))

    def expect(self, profile: SeriesProfile) -> Expected:
        baseline = self._baselines([profile["usual"]])
        effects = self.special.expected(profile["effects"])
        return self._expected(profile, effects, baseline, np.zeros(self.days, dtype=int))

    def held_out(self, timeline: Timeline) -> tuple[SeriesProfile, Expected]:
        """The profile of all the days, and each day's prediction from the folds that leave it out.

        A network that trains on those predictions learns how far to trust the profile.
        """
        folds = np.arange(self.days) // min(_FOLD_DAYS, -(-self.days // _FOLDS)) % _FOLDS
        left_out = [(folds == fold)[:, None] for fold in range(_FOLDS)]
        profile, residual = self.learn(timeline), residuals(timeline)
        effects = np.zeros_like(residual)
        for days in left_out if profile["effects"] else ():
            effects += days * self.special.expected(self.special.learn(np.where(days, np.nan, residual), fewest=1))
        regressions = [UNKNOWN] * _FOLDS
        if self.regressors and profile["usual"]["days"]:
            load = ordinary_load(timeline, effects)
            regressions = [self.regressors.learn(np.where(days, np.nan, load), fewest=1) for days in left_out]
        return profile, self._expected(profile, effects, self._baselines(regressions), folds)

    def _expected(
        self, profile: SeriesProfile, effects: np.ndarray, baseline: np.ndarray | None, chosen: np.ndarray
    ) -> Expected:
        facts = (np.full(self.days, fact) for fact in (bool(profile["effects"]), profile["usual"]["days"]))
        return Expected(self.temperatures, effects, baseline, chosen, *facts)

    def _baselines(self, regressions: list[RegressionBaseline]) -> np.ndarray | None:
        if not self.regressors:
            return None
        return np.stack([self.regressors.expected(one, self.per_day) for one in regressions], axis=1)
