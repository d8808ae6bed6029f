"""Correcting a forecast and its quantiles by the errors of the same forecast on the days before."""

from collections.abc import Callable

import numpy as np

from zoo.data.cuts import Cuts
from zoo.forecasting.quantiles import LEVELS

DAYS = 14
_BIAS_SHRINKAGE, _WIDTH_SHRINKAGE = 20, 3  # as if this many further days had needed no correction
_LOW, _MIDDLE, _HIGH = (LEVELS.index(level) for level in (0.05, 0.5, 0.95))
USUAL_ERROR = 0.45  # its mean size, in half widths of a 90% interval; between a normal and a Laplace error's
_LARGEST_ERROR = 3.0  # in the same unit; a larger one is a fault, and counts no more
_ORIGINS_AT_ONCE = 512


def corrected(predict: Callable[[Cuts], np.ndarray], cuts: Cuts, first_origin: int) -> np.ndarray:
    """What `predict` gives, `(origins, horizon, levels)`, moved by a share of its recent bias and fitted in width.

    Args:
        first_origin: The earliest slot from which a forecast is out of sample, and has enough load before it.
    """
    earlier = cuts.origins[:, None] - cuts.per_day * np.arange(1, DAYS + 1)
    origins = np.union1d(cuts.origins, earlier[earlier >= first_origin])
    levels = predict(cuts.earlier(origins))
    middle, width = levels[..., _MIDDLE], np.maximum(levels[..., _HIGH] - levels[..., _LOW], 1e-30) / 2

    result = levels[origins.searchsorted(cuts.origins)]
    for first in range(0, len(cuts), _ORIGINS_AT_ONCE):
        some = slice(first, first + _ORIGINS_AT_ONCE)
        places = origins.searchsorted(earlier[some])
        actual = cuts.take(some).observed(earlier[some, :, None] + np.arange(cuts.horizon))
        errors = ((actual - middle[places]) / width[places]).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
        known = np.isfinite(errors) & (earlier[some] >= first_origin)[..., None]
        errors = np.where(known, errors, 0)

        own = result[some, :, _MIDDLE, None]
        bias = (errors.clip(-1, 1) * width[places]).sum(axis=1) / (known.sum(axis=1) + _BIAS_SHRINKAGE)
        # Only the first day of each counts for the width, so that it doesn't depend on the horizon.
        day = min(cuts.per_day, cuts.horizon)
        sizes, days = (values[..., :day].sum(axis=(1, 2)) / day for values in (np.abs(errors) / USUAL_ERROR, known))
        interval_scale = (sizes + _WIDTH_SHRINKAGE) / (days + _WIDTH_SHRINKAGE)
        result[some] = own + bias[..., None] + (result[some] - own) * interval_scale[:, None, None]
    return result
