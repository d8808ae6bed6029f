"""From the networks to the long-range paths, with no jump where one takes over from the other."""

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.weather.scenarios import first_unknown_day
from zoo.forecasting.prediction import Prediction
from zoo.forecasting.quantiles import LEVELS
from zoo.models.residual_ensemble.shared.examples import REACH_DAYS

_FADING_DAYS = 3.0  # once the weather is unknown
_PEAKS_SHARE = 0.5
_MIDDLE = LEVELS.index(0.5)


def blended(cuts: Cuts, near: np.ndarray, paths: np.ndarray, alone: bool) -> Prediction:
    """`near` is the networks' quantiles as far as they reach, `(slots, levels)`, and `paths` is `(horizon, paths)`.

    Args:
        alone: Whether the networks' forecast stands as it is, and the paths only take its shape.
    """
    far = np.quantile(paths, LEVELS, axis=1).T
    share = np.ones(len(near)) if alone else _share(cuts, len(near))
    levels, pull = far.copy(), near - far[: len(near)]
    if cuts.per_day == 1 and not alone:  # the networks have too few months to learn the spread of daily peaks from
        pull = pull[:, _MIDDLE, None]
    levels[: len(near)] += share[:, None] * pull
    return Prediction(far[None, :, _MIDDLE], far[None], paths[None]).with_levels(levels[None, :, _MIDDLE], levels[None])


def _share(cuts: Cuts, reach: int) -> np.ndarray:
    if cuts.per_day == 1:
        return np.full(reach, _PEAKS_SHARE)
    days, today = np.arange(reach) / cuts.per_day, int(cuts.origins[0]) // cuts.per_day
    known = first_unknown_day(cuts.weather, today, len(cuts.calendar)) - cuts.origins[0] / cuts.per_day
    # The paths go on from the last known weather, and the networks from the last load, which by then is older.
    fading_days = _FADING_DAYS / (1 + 2 * max(known, 0))
    # With no weather at all, the paths know no more of it than the networks do.
    fading = np.exp(-np.maximum(days - known, 0) / fading_days) if cuts.weather.stations else 1
    return fading * np.clip(2 - 2 * days / REACH_DAYS, 0, 1)
