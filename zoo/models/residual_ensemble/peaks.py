"""`Peaks`: networks for one series' daily peaks, around their growth and yearly curve."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from zoo.data.cuts import Cuts
from zoo.data.task import TASKS, Task
from zoo.data.timeline import Timeline
from zoo.data.windows import Windows
from zoo.features.profile.profile import Covariates, Expected
from zoo.features.tabular.peaks import DAYS_USED, levelled
from zoo.features.tabular.table import Inputs
from zoo.features.trend import Trend, fit_trend
from zoo.forecasting.forecaster import Forecaster
from zoo.forecasting.prediction import Prediction
from zoo.forecasting.provenance import Provenance
from zoo.forecasting.training_panel import Parent
from zoo.models.residual_ensemble.local import YEAR, Local, days_of_load
from zoo.models.residual_ensemble.method import as_prediction
from zoo.training.stage import Stage

PEAKS_REACH_DAYS = 31
_TREND_DAYS = 1461
_WIDENING = 1.25  # the spread is learned on days that the yearly curve was fitted to, so it is too narrow


@dataclass(kw_only=True)
class Peaks(Local):
    """A fresh fit for `month_peaks`.

    Attributes:
        has_weather: Whether the networks take temperatures. The long-range paths may take them all the same.
        long_range: Whether it is blended with the long-range paths. False for format 1.
    """

    name = "peaks"

    trend: Trend | None = None
    has_weather: bool = True
    long_range: bool = False

    @property
    def days_used(self) -> int:
        return DAYS_USED

    def learn(self, model: Forecaster, parent: Parent | None, timeline: Timeline) -> Iterator[Stage]:
        if model.task.weather == "past_years":  # the networks will never know the coming weather
            timeline = replace(timeline, weather=timeline.weather.select(()))
        timeline = levelled(timeline)
        self.trend = fit_trend(timeline.filled[-_TREND_DAYS:], timeline.calendar[-_TREND_DAYS:], "season")
        self.has_weather = bool(timeline.weather.stations)
        self.long_range = days_of_load(timeline) > YEAR or model.task.horizon > TASKS["month_peaks"][0]
        return super().learn(model, parent, timeline)

    def inputs(self, view: Timeline | Cuts, expected: Expected, task: Task) -> Inputs:
        return Inputs(view, expected, stations=self.stations, extras=self.extras, trend=self.trend)

    def predict(self, windows: Windows, trained_on: Provenance) -> Prediction:
        parts = []
        for given in windows.cuts:
            cuts = given if self.has_weather else given.with_covariates(weather=given.weather.select(()))
            inputs = self.inputs(cuts, Covariates.of(cuts).expect(self.profile), windows.task)
            parts.append(as_prediction(self._quantiles(inputs, cuts)))
        prediction = Prediction.joined(parts)
        return prediction.moved_to(prediction.forecast, _WIDENING)
