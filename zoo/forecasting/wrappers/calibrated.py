"""`Calibrated`: quantiles for a model that gives points."""

from collections.abc import Callable

import numpy as np

from zoo.data.windows import Windows
from zoo.forecasting.intervals import Calibration, spread
from zoo.forecasting.prediction import Prediction, Predictor


class Calibrated:
    """Puts the quantiles of each series' earlier errors, which `calibration_for` gives, around the forecast."""

    def __init__(self, predict: Predictor, calibration_for: Callable[[str], Calibration | None]) -> None:
        self.predict = predict
        self.calibration_for = calibration_for

    def __call__(self, windows: Windows) -> Prediction:
        forecast = self.predict(windows).forecast
        spreads = []
        for cuts in windows.cuts:
            calibration = self.calibration_for(cuts.series)
            assert calibration, f"{cuts.series} hasn't been calibrated"
            spreads.append(spread(calibration, cuts))
        return Prediction(forecast, forecast[..., None] + np.concatenate(spreads))
