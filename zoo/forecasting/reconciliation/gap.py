"""`LastingGap`: the part of a parent's load that isn't among its children's, such as losses or an unlisted feeder."""

from dataclasses import dataclass

import numpy as np

GAP_DAYS = 14
_HALF_LIFE = 0.25  # of those days. The latest count most, since a feeder may have been switched
_FEWEST_VALUES = 12
_NEGLIGIBLE = 0.001  # of the parent's load, as rounding gives


@dataclass(frozen=True)
class LastingGap:
    """The gap as a straight line in the parent's load: losses grow with it, and unmetered load need not.

    Attributes:
        scatter: The root mean square of what that line left unexplained.
        share: The gap's mean, as a share of the parent's load.
    """

    intercept: float
    slope: float
    scatter: float
    share: float

    @classmethod
    def of(cls, parent: np.ndarray, children: np.ndarray) -> "LastingGap | None":
        """From the last days' load of a parent, and its children's sum. None if the two agree."""
        gap = parent - children
        known = np.isfinite(gap)
        if known.sum() < _FEWEST_VALUES:
            return None
        weights = 0.5 ** (np.linspace(1, 0, len(gap)) / _HALF_LIFE)[known]
        gap = gap[known]
        parent = parent[known]

        def mean(values: np.ndarray) -> float:
            return float(np.average(values, weights=weights))

        size = mean(np.abs(parent)) or mean(np.abs(gap))
        if np.sqrt(mean(gap**2)) <= _NEGLIGIBLE * size:
            return None
        centred = parent - mean(parent)
        slope = mean(centred * gap) / (mean(centred**2) or np.inf)
        intercept = mean(gap) - slope * mean(parent)
        return cls(intercept, slope, np.sqrt(mean((gap - intercept - slope * parent) ** 2)), mean(gap) / size)

    def forecast(self, parent: np.ndarray) -> np.ndarray:
        return self.intercept + self.slope * parent
