"""`Average`: the weighted mean of several models."""

from collections.abc import Sequence

import numpy as np

from zoo.data.windows import Windows
from zoo.forecasting.prediction import Prediction, Predictor
from zoo.forecasting.quantiles import LEVELS


class Average:
    """Averages the members' forecasts, and their quantiles level by level (Vincent, 1912).

    Members that give points move the forecast, and leave the spread to the others. The paths are those of the first
    member that has any, moved onto the averaged quantiles.

    Args:
        members: Each predicts `Windows`.
        weights: One for each member. They are scaled to add up to 1, and by default they are equal.

    Example:
        >>> import numpy as np
        >>> members = [lambda _, load=load: zoo.Prediction(np.array([[load]])) for load in (10.0, 20.0)]
        >>> Average(members, weights=[3, 1])(None).forecast
        array([[12.5]])
    """

    def __init__(self, members: Sequence[Predictor], weights: Sequence[float] | None = None) -> None:
        self.members = members
        self.weights = np.ones(len(members)) if weights is None else np.array(weights, dtype=float)

    def __call__(self, windows: Windows) -> Prediction:
        return averaged([member(windows) for member in self.members], self.weights)


def averaged(predictions: Sequence[Prediction], weights: np.ndarray) -> Prediction:
    forecast = np.average([prediction.forecast for prediction in predictions], axis=0, weights=weights)
    has_quantiles = np.array([prediction.quantiles is not None for prediction in predictions])
    if not has_quantiles.any():
        return Prediction(forecast)

    probabilistic = [prediction for prediction in predictions if prediction.quantiles is not None]
    base = next((prediction for prediction in probabilistic if prediction.paths is not None), probabilistic[0])
    spreads = [prediction.at(LEVELS) - prediction.forecast[..., None] for prediction in probabilistic]
    spread_weights = weights[has_quantiles] if weights[has_quantiles].any() else None
    spread = np.average(spreads, axis=0, weights=spread_weights)
    return base.with_quantiles(forecast, forecast[..., None] + spread, LEVELS)
