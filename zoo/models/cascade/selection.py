"""Steps 2 and 3 of Amjady and Keynia (2008): the lags that a member takes, and the rows that it stops on."""

import numpy as np
import torch
from torch import Tensor

from zoo.data.timeline import Timeline
from zoo.features.filters import Filter
from zoo.features.lags import lagged
from zoo.features.scaling import RangeScaler
from zoo.features.trend import Trend, baseline, day_numbers
from zoo.forecasting.daily import Samples
from zoo.models.cascade.network import mean_variable

_FOLDS = 5


class LagFilter:
    """The correlation filter on one member's rows.

    It sees the peaks with their yearly curve, as the paper's does. Without it, few lags reach the paper's thresholds.
    """

    def __init__(
        self, samples: Samples, scaler: RangeScaler, trend: Trend | None, timeline: Timeline, chosen: Filter
    ) -> None:
        yearly = trend and Trend(growth=0.0, harmonics=trend["harmonics"])
        self._curve = baseline(yearly, np.ones((1, len(timeline.days))), day_numbers(timeline.calendar)[:1])[0]
        self._scaler = scaler
        self._filter = chosen
        self._lags = chosen.correlations(*self._peaks(samples))

    def preforecast_lags(self, cor1: float, cor2: float) -> list[int]:
        return (self._lags.select(cor1, cor2) + 1).tolist()

    def forecast_lags(self, cor1: float, cor2: float, rows: Samples, preforecast: Tensor, mean: bool) -> list[int]:
        """The filter again, now over the 367 candidates of equation 4. The first two are kept in any case."""
        history, target = self._peaks(rows)
        first = [self._unscaled(preforecast) * self._curve[rows.days, None]]
        first += [mean_variable(torch.from_numpy(history), torch.from_numpy(first[0])).numpy()] * mean
        chosen = self._filter.correlations(np.hstack([*first, history]), target).select(cor1, cor2)
        return (chosen[chosen >= len(first)] - len(first) + 1).tolist()

    def _peaks(self, rows: Samples) -> tuple[np.ndarray, np.ndarray]:
        history = self._unscaled(rows.history) * lagged(self._curve, rows.days, rows.history.shape[1])
        return history, self._unscaled(rows.target)[:, 0] * self._curve[rows.days]

    def _unscaled(self, values: Tensor) -> np.ndarray:
        return self._scaler.inverse(values).detach().cpu().numpy()


def every_fifth_week(samples: Samples, member: int) -> np.ndarray:
    """Marks validation rows from all seasons, so that none is missing from the rest. Members take other weeks."""
    week = min(7, len(samples) // _FOLDS)
    return np.arange(len(samples))[::-1] // week % _FOLDS == (member + 1) % _FOLDS
