"""`BlendWithIncumbent`: leaning on the forecast in use today, by how it did before (Bates and Granger, 1969)."""

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.timeline import INCUMBENT
from zoo.data.windows import Windows
from zoo.forecasting.prediction import Prediction, Predictor
from zoo.forecasting.wrappers.earlier_days import EarlierDays

COMBINING_DAYS = 28  # on which the model and the incumbent are compared
_FEWEST_DAYS = 5
_SHRINKAGE = 5  # days on which the two are taken to have done equally well


class BlendWithIncumbent:
    """The incumbent is taken to be known for one day ahead. Where it is missing, the model's forecast stays.

    Args:
        predict: What gives the forecast to blend.
        predict_earlier: The same model with no allowance for the weather, which on the earlier days is known.
        days_needed: The history that the model needs.
    """

    def __init__(self, predict: Predictor, predict_earlier: Predictor, days_needed: int) -> None:
        self.predict = predict
        self.predict_earlier = predict_earlier
        self.days_needed = days_needed

    def __call__(self, windows: Windows) -> Prediction:
        prediction = self.predict(windows)
        runs = zip(windows.cuts, windows.rows_of_cuts(), strict=True)
        return Prediction.joined([self._blended(windows.with_cuts([cuts]), prediction[rows]) for cuts, rows in runs])

    def _blended(self, windows: Windows, prediction: Prediction) -> Prediction:
        (cuts,) = windows.cuts
        if INCUMBENT not in cuts.extras:
            return prediction
        first_origin = cuts.first_load + (self.days_needed + 1) * cuts.per_day
        earlier = EarlierDays.of(self.predict_earlier, windows, COMBINING_DAYS, first_origin)
        incumbent = cuts.extras[INCUMBENT]
        earlier_targets = earlier.origins[..., None] + np.arange(cuts.horizon)
        incumbent_errors = earlier.actual() - incumbent.take(earlier_targets, mode="clip")
        known = np.isfinite(incumbent_errors)
        bias = _median_over_days(incumbent_errors)

        unbiased = incumbent.take(cuts.targets, mode="clip") + bias[:, 0]
        at_hand = np.isfinite(unbiased) & (known.sum(axis=1) >= _FEWEST_DAYS) & _is_issued(cuts, windows)
        known &= at_hand[:, None]
        errors = np.where(known, earlier.errors(), 0)
        gaps = np.where(known, errors - (incumbent_errors - bias), 0)
        days = known.any(axis=2).sum(axis=1)

        share = _incumbent_share(errors, gaps, days)
        forecast = np.where(at_hand, (1 - share) * prediction.forecast + share * unbiased, prediction.forecast)
        error_before = np.abs(errors).sum(axis=(1, 2)) + 1e-30
        error_after = np.abs(errors - share[..., None] * gaps).sum(axis=(1, 2)) + 1e-30
        narrowing = (days * error_after / error_before + _SHRINKAGE) / (days + _SHRINKAGE)
        return prediction.moved_to(forecast, np.where(at_hand, narrowing[:, None], 1))


def _median_over_days(errors: np.ndarray) -> np.ndarray:
    """The upper median of what is known, `(origins, 1, horizon)`."""
    middle = np.isfinite(errors).sum(axis=1, keepdims=True) // 2
    return np.take_along_axis(np.sort(errors, axis=1), middle, axis=1)


def _is_issued(cuts: Cuts, windows: Windows) -> np.ndarray:
    """Whether each target is no later than the day after the forecast is made."""
    delay = windows.task.delay // windows.task.resolution
    last_day = (cuts.origins[:, None] - 1 + delay) // cuts.per_day + 1
    return cuts.targets // cuts.per_day <= last_day


def _incumbent_share(errors: np.ndarray, gaps: np.ndarray, days: np.ndarray) -> np.ndarray:
    """The share that had the least squared error, shrunk towards a half, `(origins, 1)`."""
    squares = (gaps**2).sum(axis=(1, 2))
    best = ((errors * gaps).sum(axis=(1, 2)) / np.where(squares > 0, squares, np.inf)).clip(0, 1)
    return ((days * best + _SHRINKAGE / 2) / (days + _SHRINKAGE))[:, None]
