"""What is done around a model's own prediction: weather scenarios, the incumbent, and the weather forecast's error."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from zoo.data.cuts import Cuts
from zoo.data.weather.scenarios import first_unknown_day, scenarios
from zoo.forecasting.combining import with_incumbent
from zoo.forecasting.inference import inference
from zoo.forecasting.model import Model
from zoo.forecasting.prediction import Prediction
from zoo.forecasting.quantiles import LEVELS
from zoo.forecasting.views import View

_SCENARIOS = 16


def predicted(model: Model, views: Sequence[View]) -> list[Prediction]:
    shaken = [view.shaken for view in views if view.shaken is not None]
    with inference():
        batches = [*(view.cuts for view in views), *shaken]
        if model.task.uses_scenarios and not model.samples_paths:
            found = [_on_scenarios(model, cuts) for cuts in batches]
        else:
            found = model.predict_many(batches)
        moved = iter(found[len(views) :])
        found = [
            one if view.shaken is None else _widened(one, next(moved)) for view, one in zip(views, found, strict=False)
        ]
        if model.task.combine and not model.takes_incumbent:
            found = [with_incumbent(model, view.cuts, one) for view, one in zip(views, found, strict=True)]
    return found


def _widened(prediction: Prediction, shaken: Prediction) -> Prediction:
    """The weather's error and the model's own are taken to be independent, so their squares add."""
    assert prediction.levels is not None
    middle = prediction.levels[..., LEVELS.index(0.5), None]
    by_weather = (shaken.forecast - prediction.forecast)[..., None] * ndtri(LEVELS)
    spread = np.sign(ndtri(LEVELS)) * np.hypot(prediction.levels - middle, by_weather)
    return prediction.with_levels(prediction.forecast, middle + spread)


def _on_scenarios(model: Model, cuts: Cuts) -> Prediction:
    """The median over the scenarios. The model's calibration has measured their spread with the rest of its error."""
    days = len(cuts.calendar)
    first = first_unknown_day(cuts.weather, int(cuts.origins[0]) // cuts.per_day, days)
    needed = cuts.weather.stations and 0 < first <= (cuts.origins[0] + cuts.horizon - 1) // cuts.per_day
    weathers = list(scenarios(cuts.weather, 0, first, days, _SCENARIOS)) if needed else []
    found = Prediction.joined(model.predict_many([cuts.with_covariates(weather=one) for one in weathers] or [cuts]))
    levels = None if found.levels is None else np.median(found.levels, axis=0, keepdims=True)
    return replace(found, forecast=np.median(found.forecast, axis=0, keepdims=True), levels=levels)
