"""How a model did on the days before each origin, from the same time of day."""

from dataclasses import dataclass

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.windows import Windows
from zoo.forecasting.prediction import Prediction, Predictor


@dataclass(frozen=True)
class EarlierDays:
    """The forecasts of one series from its origins, and from the same time on each of the days before them.

    Attributes:
        origins: `(origins, days)`, the slots one day, two days and so on before each origin.
        usable: Which of those could be forecast out of sample.
        predicted_origins, prediction: The distinct origins, the present ones too, and the forecast from each.
    """

    cuts: Cuts
    origins: np.ndarray
    usable: np.ndarray
    predicted_origins: np.ndarray
    prediction: Prediction

    @classmethod
    def of(cls, predict: Predictor, windows: Windows, days: int, first_origin: int) -> "EarlierDays":
        """For windows that hold one run of origins.

        Args:
            first_origin: The earliest slot from which a forecast is out of sample, and has enough load before it.
        """
        (cuts,) = windows.cuts
        origins = cuts.origins[:, None] - cuts.per_day * np.arange(1, days + 1)
        usable = origins >= first_origin
        predicted_origins = np.union1d(cuts.origins, origins[usable])
        prediction = predict(windows.with_cuts([cuts.earlier(predicted_origins)]))
        return cls(cuts, origins, usable, predicted_origins, prediction)

    @property
    def present(self) -> Prediction:
        """The forecasts from the origins themselves."""
        return self.prediction[self.predicted_origins.searchsorted(self.cuts.origins)]

    def places(self, rows: slice = slice(None)) -> np.ndarray:
        """Where each earlier day's forecast is in `prediction`, `(origins, days)`."""
        return self.predicted_origins.searchsorted(self.origins[rows])

    def actual(self, rows: slice = slice(None)) -> np.ndarray:
        """The load that followed, `(origins, days, horizon)`, with NaN where the present origin doesn't know it."""
        actual = self.cuts.take(rows).observed(self.origins[rows, :, None] + np.arange(self.cuts.horizon))
        return np.where(self.usable[rows, :, None], actual, np.nan)

    def errors(self, rows: slice = slice(None)) -> np.ndarray:
        """`actual` less the forecast."""
        return self.actual(rows) - self.prediction.forecast[self.places(rows)]
