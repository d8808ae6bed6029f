"""`HandOver`: from a model to the long-range paths, with no jump where one takes over from the other."""

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.weather.scenarios import first_unknown_day
from zoo.data.windows import Windows
from zoo.features.scenario_regression import sample_paths
from zoo.forecasting.prediction import Prediction, Predictor
from zoo.forecasting.quantiles import LEVELS

_FADING_DAYS = 3.0  # once the weather is unknown
_PEAKS_SHARE = 0.5
_MEDIAN = LEVELS.index(0.5)


class HandOver:
    """Gives sample paths to a model that gives quantiles, and carries it past its own reach.

    Args:
        near: What predicts the first days.
        reach_days: How far `near` reaches. Its share of the forecast has faded out by then. With None it
            keeps its forecast and quantiles throughout, and the paths only take their shape.
        seed: For the paths.

    Example:
        >>> model, data = zoo.load("residual_ensemble.global_v2"), zoo.dataset("demo")
        >>> HandOver(model.predict_windows, reach_days=7, seed=0)(model.live_windows(data)).paths.shape
        (1, 24, 500)
    """

    def __init__(self, near: Predictor, reach_days: int | None, seed: int) -> None:
        self.near = near
        self.reach_days = reach_days
        self.seed = seed

    def __call__(self, windows: Windows) -> Prediction:
        rows = [row for cuts in windows.cuts for row in cuts.batches(1)]
        if self.reach_days is None:
            near = self.near(windows)
            far = Prediction.joined([self._far(row) for row in rows])
            assert near.quantiles is not None
            return far.with_quantiles(near.forecast, near.quantiles, near.levels)

        reach = min(windows.horizon, self.reach_days * windows.per_day)
        near_quantiles = self.near(windows.with_cuts(cuts.reaching(reach) for cuts in windows.cuts)).at(LEVELS)
        return Prediction.joined([self._blended(*pair) for pair in zip(rows, near_quantiles, strict=True)])

    def _far(self, row: Cuts) -> Prediction:
        paths = sample_paths(row, self.seed)[None]
        quantiles = np.moveaxis(np.quantile(paths, LEVELS, axis=-1), 0, -1)
        return Prediction(quantiles[..., _MEDIAN], quantiles, paths=paths)

    def _blended(self, row: Cuts, near: np.ndarray) -> Prediction:
        """`near` is the quantiles as far as they reach, `(slots, levels)`."""
        far = self._far(row)
        assert far.quantiles is not None
        quantiles = far.quantiles.copy()
        pull = near - quantiles[0, : len(near)]
        if row.per_day == 1:  # there are too few months to learn the spread of daily peaks from
            pull = pull[:, _MEDIAN, None]
        quantiles[0, : len(near)] += self._near_share(row, len(near))[:, None] * pull
        return far.with_quantiles(quantiles[..., _MEDIAN], quantiles)

    def _near_share(self, row: Cuts, reach: int) -> np.ndarray:
        assert self.reach_days
        if row.per_day == 1:
            return np.full(reach, _PEAKS_SHARE)
        days = np.arange(reach) / row.per_day
        share = np.clip(2 - 2 * days / self.reach_days, 0, 1)
        if not row.weather.stations:  # the paths then know no more of the weather than the model does
            return share

        today = int(row.origins[0]) // row.per_day
        days_of_weather = first_unknown_day(row.weather, today, len(row.calendar)) - row.origins[0] / row.per_day
        # The paths go on from the last known weather, and the model from the last load, which by then is older.
        fading_days = _FADING_DAYS / (1 + 2 * max(days_of_weather, 0))
        return np.exp(-np.maximum(days - days_of_weather, 0) / fading_days) * share
