"""Wrappers for weather that is uncertain: a weather forecast's error, and days that no weather forecast reaches."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from zoo.data.cuts import Cuts
from zoo.data.weather.scenarios import first_unknown_day, scenarios
from zoo.data.windows import Windows
from zoo.forecasting.prediction import Prediction, Predictor

_SCENARIOS = 16


class AllowForWeatherError:
    """Widens the quantiles by how far the forecast moves when the weather forecast is off by its likely error."""

    def __init__(self, predict: Predictor) -> None:
        self.predict = predict

    def __call__(self, windows: Windows) -> Prediction:
        perturbed = []
        is_uncertain = np.zeros(len(windows), dtype=bool)
        for cuts, weather, rows in zip(windows.cuts, windows.perturbed_weather, windows.rows_of_cuts(), strict=True):
            if weather is not None:
                perturbed.append(cuts.with_covariates(weather=weather))
                is_uncertain[rows] = True
        if not perturbed:
            return self.predict(windows)

        both = self.predict(windows.with_cuts([*windows.cuts, *perturbed]))
        prediction = both[: len(windows)]
        uncertain = prediction[is_uncertain]
        widened = _widened(uncertain, both.forecast[len(windows) :] - uncertain.forecast)
        order = np.r_[np.flatnonzero(~is_uncertain), np.flatnonzero(is_uncertain)].argsort()
        return Prediction.joined([prediction[~is_uncertain], widened])[order]


class OnScenarios:
    """Where the weather is unknown, forecasts on that of earlier years, and takes the median.

    It adds no spread, since a calibration has measured the scenarios' error with the rest of the model's.
    """

    def __init__(self, predict: Predictor) -> None:
        self.predict = predict

    def __call__(self, windows: Windows) -> Prediction:
        if not any(cuts.weather.stations for cuts in windows.cuts):
            return self.predict(windows)
        rows = (row for cuts in windows.cuts for row in cuts.batches(1))
        return Prediction.joined([_median(self.predict(windows.with_cuts(_scenarios_of(row)))) for row in rows])


def _widened(prediction: Prediction, weather_error: np.ndarray) -> Prediction:
    """The weather's error and the model's own are taken to be independent, so their squares add."""
    assert prediction.quantiles is not None
    scores = ndtri(prediction.levels)
    median = prediction.at([0.5])
    spread = np.sign(scores) * np.hypot(prediction.quantiles - median, weather_error[..., None] * scores)
    return prediction.with_quantiles(prediction.forecast, median + spread)


def _scenarios_of(row: Cuts) -> list[Cuts]:
    """One origin under each scenario, or as it is if it needs or has none."""
    origin = int(row.origins[0])
    days = len(row.calendar)
    first_unknown = first_unknown_day(row.weather, origin // row.per_day, days)
    last_day = (origin + row.horizon - 1) // row.per_day
    if not (row.weather.stations and 0 < first_unknown <= last_day):
        return [row]
    weathers = scenarios(row.weather, 0, first_unknown, days, _SCENARIOS)
    return [row.with_covariates(weather=weather) for weather in weathers] or [row]


def _median(prediction: Prediction) -> Prediction:
    quantiles = None if prediction.quantiles is None else np.median(prediction.quantiles, axis=0, keepdims=True)
    return replace(prediction, forecast=np.median(prediction.forecast, axis=0, keepdims=True), quantiles=quantiles)
