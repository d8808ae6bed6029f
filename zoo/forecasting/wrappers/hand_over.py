"""`HandOver`: from a model to the long-range paths, with no jump where one takes over from the other."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from zoo.data.cuts import Cuts
from zoo.data.weather.scenarios import first_unknown_day
from zoo.data.windows import Windows
from zoo.features.scenario_regression import Paths, sample_paths
from zoo.forecasting.prediction import Prediction, Predictor
from zoo.forecasting.quantiles import LEVELS

_FADING_DAYS = 3.0  # once the weather is unknown
_PEAKS_SHARE = 0.5
_SLOTS_AROUND = 25
_HIGH = LEVELS.index(0.95)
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
            return Prediction.joined([self._shaped(row, near[place : place + 1]) for place, row in enumerate(rows)])

        reach = min(windows.horizon, self.reach_days * windows.per_day)
        near_quantiles = self.near(windows.with_cuts(cuts.reaching(reach) for cuts in windows.cuts)).at(LEVELS)
        return Prediction.joined([self._blended(*pair) for pair in zip(rows, near_quantiles, strict=True)])

    def _shaped(self, row: Cuts, near: Prediction) -> Prediction:
        paths = _moved_onto(sample_paths(row, self.seed), near.at(LEVELS)[0])
        return replace(near, paths=paths[None])

    def _blended(self, row: Cuts, near: np.ndarray) -> Prediction:
        """`near` is the quantiles as far as they reach, `(slots, levels)`."""
        far = sample_paths(row, self.seed)
        quantiles = np.quantile(far.values, LEVELS, axis=-1).T
        pull = near - quantiles[: len(near)]
        if row.per_day == 1:  # there are too few months to learn the spread of daily peaks from
            pull = pull[:, _MEDIAN, None]
        quantiles[: len(near)] += self._near_share(row, len(near))[:, None] * pull
        quantiles = quantiles.clip(far.lowest, far.highest)
        return Prediction(quantiles[None, :, _MEDIAN], quantiles[None], paths=_moved_onto(far, quantiles)[None])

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


def _moved_onto(paths: Paths, quantiles: np.ndarray) -> np.ndarray:
    """The paths with these `quantiles`, `(slots, levels)`. In each slot, every path keeps its rank among the others.

    Each moves by the change in the quantiles at its rank. Stretching them would blow up a spike among zeros.
    """
    values = paths.values
    count = values.shape[1]
    change = quantiles - np.quantile(values, LEVELS, axis=-1).T
    ranks = np.linspace(0, 1, count)
    weights = np.array([np.interp(ranks, LEVELS, unit) for unit in np.eye(len(LEVELS))])

    # Among paths that are equal, as at zero, those that are high in the hours around go first.
    around = uniform_filter1d(values, _SLOTS_AROUND, axis=0, mode="nearest")
    order = np.lexsort([around, values])
    moved = np.take_along_axis(values, order, axis=1) + change @ weights
    # No path leaves the two quantiles that its rank lies between. Past the outer ones, the paths' own range holds.
    lowest = np.minimum(quantiles[:, :1], values.min())
    highest = np.maximum(quantiles[:, -1:], values.max())
    edges = np.hstack([lowest, quantiles, highest])
    between = np.searchsorted(LEVELS, ranks)
    moved = np.sort(moved.clip(edges[:, between], edges[:, between + 1]), axis=1)

    result = np.empty(values.shape, dtype=np.float32)
    np.put_along_axis(result, order, moved, axis=1)
    if paths.is_rough:  # a model's quantiles leave out spikes whose hour it can't foresee, but a week still has them
        result = np.where(values > quantiles[:, _HIGH, None], values, result)
    return result.clip(paths.lowest, paths.highest)
