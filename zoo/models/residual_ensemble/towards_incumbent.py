"""Drawing the networks' forecast towards a good incumbent.

They take it as an input, but have seen too few incumbents to weigh a new one well, and a plain mean makes up for that.
"""

import numpy as np

from zoo.features.tabular.table import INCUMBENT, Table
from zoo.forecasting.quantiles import LEVELS
from zoo.models.residual_ensemble.recent_errors import USUAL_ERROR

_SHARE = 0.35  # of an incumbent that errs no more than they expect to
_LOW, _MIDDLE, _HIGH = (LEVELS.index(level) for level in (0.05, 0.5, 0.95))


def towards_incumbent(levels: np.ndarray, table: Table, names: list[str]) -> np.ndarray:
    """`levels` is what the networks add to the table's guess, and `names` are its columns'."""
    unbiased, spread = (table.values[..., names.index(f"incumbent: {name}")] for name in ("unbiased", "spread of all"))
    own_error = USUAL_ERROR * (levels[..., _HIGH] - levels[..., _LOW]) / 2
    share = _SHARE * np.minimum(own_error / np.exp(spread), 1) ** 2 * table.known[..., INCUMBENT]
    return levels + (share * (unbiased - levels[..., _MIDDLE]))[..., None]
