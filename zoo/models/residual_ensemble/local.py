"""`Local`: networks for one series, whose forecasts are corrected by their own recent errors."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.task import Task
from zoo.data.timeline import Timeline
from zoo.data.windows import Windows
from zoo.features.profile.profile import Covariates, Expected, SeriesProfile
from zoo.features.tabular import window
from zoo.features.tabular.examples import LEAST_DAYS, task_examples
from zoo.features.tabular.table import Inputs
from zoo.features.trend import day_numbers
from zoo.forecasting.forecaster import Forecaster
from zoo.forecasting.prediction import Prediction
from zoo.forecasting.provenance import Provenance
from zoo.forecasting.training_panel import Parent
from zoo.forecasting.wrappers.earlier_days import EarlierDays
from zoo.models.residual_ensemble.method import (
    ADAPTING_DAYS,
    ERROR_DAYS,
    PROFILE_DAYS,
    USUAL_ERROR,
    Method,
    as_prediction,
    half_width,
)
from zoo.training.stage import Stage

YEAR = 330  # days of history from which the time of year is an input

# As if this many further days had needed no correction.
_BIAS_SHRINKAGE = 20
_WIDTH_SHRINKAGE = 3
_LARGEST_ERROR = 3.0  # in half widths of the 90% interval. A larger one is a fault, and counts no more
_ORIGINS_AT_ONCE = 512


@dataclass(kw_only=True)
class Local(Method):
    """A fresh fit on one series, and also `residual_ensemble.global` and what is fine-tuned from it.

    Attributes:
        season: Whether the time of year is an input.
        stations: How many weather stations have columns of their own, beside those for their mean.
    """

    name = "local"

    season: bool = False
    stations: int = 0

    @property
    def days_used(self) -> int:
        return ADAPTING_DAYS if self.adapts else window.DAYS + ERROR_DAYS

    def learn(self, model: Forecaster, parent: Parent | None, timeline: Timeline) -> Iterator[Stage]:
        settings = model.settings
        stations = len(timeline.weather.stations)
        self.adapts = bool(parent and parent.state["learned"]["adapts"])
        self.season = timeline.per_day > 1 and days_of_load(timeline) >= YEAR
        self.stations = stations if stations > 1 else 0
        self.extras = list(settings.extra or timeline.declared)
        self.profile, expected = Covariates.of(timeline).held_out(timeline)

        inputs = self.inputs(timeline, expected, model.task)
        random = np.random.default_rng(model.seed_for(0))
        examples = task_examples(timeline, inputs, model.task, settings.rows, settings.other_origins, random)
        yield from self.train(model, parent, inputs, examples)

    def inputs(self, view: Timeline | Cuts, expected: Expected, task: Task) -> Inputs:
        return Inputs(view, expected, season=self.season, stations=self.stations, extras=self.extras)

    def predict(self, windows: Windows, trained_on: Provenance) -> Prediction:
        parts = []
        for cuts in windows.cuts:
            covariates = Covariates.of(cuts)
            for origins, profile in self._profiles(cuts, covariates):
                parts.append(self._corrected(windows.with_cuts([origins]), covariates.expect(profile), trained_on))
        return Prediction.joined(parts)

    def _profiles(self, cuts: Cuts, covariates: Covariates) -> Iterator[tuple[Cuts, SeriesProfile]]:
        """If it adapts, each week's origins get the profile of the days before them, unless the fit's has seen more."""
        if not self.adapts:
            yield cuts, self.profile
            return
        days = cuts.day(cuts.origins)
        # The profile ends before the days of the recent errors, so that those are out of sample.
        ends = days - day_numbers(cuts.calendar)[days] % 7 - ERROR_DAYS
        for end in np.unique(ends).tolist():
            week = cuts.take(ends == end)
            first = max(end - PROFILE_DAYS, 0)
            past = week.past(first, max(end, 0))
            has_more = int(days_of_load(past)) > self.profile["usual"]["days"]
            yield week, covariates.learn(past, first) if has_more else self.profile

    def _corrected(self, windows: Windows, expected: Expected, trained_on: Provenance) -> Prediction:
        """The forecast, moved by a share of its recent bias, and with the width that its recent errors call for."""
        (cuts,) = windows.cuts
        inputs = self.inputs(cuts, expected, windows.task)
        first_origin = cuts.first_load + LEAST_DAYS * cuts.per_day
        if trained_on.level is not None:
            first_unseen_day = (trained_on.last - cuts.calendar.index[0]).days + 1
            first_origin = max(first_origin, first_unseen_day * cuts.per_day)

        def uncorrected(asked: Windows) -> Prediction:
            return as_prediction(self._quantiles(inputs, asked.cuts[0]))

        earlier = EarlierDays.of(uncorrected, windows, ERROR_DAYS, first_origin)
        starts = range(0, len(cuts), _ORIGINS_AT_ONCE)
        corrections = [_bias_and_scale(earlier, slice(start, start + _ORIGINS_AT_ONCE)) for start in starts]
        bias, scale = map(np.concatenate, zip(*corrections, strict=True))
        present = earlier.present
        return present.moved_to(present.forecast + bias, scale[:, None])


def days_of_load(timeline: Timeline) -> float:
    return float(np.isfinite(timeline.load).sum() / timeline.per_day)


def _bias_and_scale(earlier: EarlierDays, rows: slice) -> tuple[np.ndarray, np.ndarray]:
    """For some of the origins, the bias at each lead, and one scale for the interval."""
    assert earlier.prediction.quantiles is not None
    widths = np.maximum(half_width(earlier.prediction.quantiles), 1e-30)[earlier.places(rows)]
    errors = (earlier.errors(rows) / widths).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
    known = np.isfinite(errors)
    errors = np.where(known, errors, 0)
    bias = (errors.clip(-1, 1) * widths).sum(axis=1) / (known.sum(axis=1) + _BIAS_SHRINKAGE)

    # Only the first day of each forecast counts for the width, so that it doesn't depend on the horizon.
    leads = min(earlier.cuts.per_day, earlier.cuts.horizon)
    sizes = np.abs(errors[..., :leads]).sum(axis=(1, 2)) / USUAL_ERROR / leads
    days = known[..., :leads].sum(axis=(1, 2)) / leads
    return bias, (sizes + _WIDTH_SHRINKAGE) / (days + _WIDTH_SHRINKAGE)
