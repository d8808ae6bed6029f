"""The feature scales: the standard deviation that each column is given.

Weight decay pulls on every weight alike, so a column's spread is a prior on how much it matters. The time of day and
the temperature shape everything else, while each single earlier load is mostly noise.
"""

import re

# The standard deviation of the columns whose names match; the first match counts.
_SPREADS = {
    r"^hour (sin|cos)": 1.5,
    r"^hour": 4.0,
    r"^weekday|^target": 1.2,
    r"^year": 0.6,
    r"^weather: (now|3 h|12 h|48 h|mean|high|low|3 h cooling|3 h heating)$": 1.5,
    r"^extra": 1.0,
    r"usual: ": 0.2,
    r"regression: ": 0.12,
    r"^mean of|^recent|^day |^week |^unit|^jitter": 0.25,
    r"": 0.33,
}
# Weights for any grid learn about a series only through its regressions, so those columns are scaled up.
_ON_ANY_GRID = _SPREADS | {r"usual: ": 0.7, r"regression: ": 0.25}
_WIDE = {r"^like: |^sun: ": 0.5, r"^incumbent: ": 0.7}


def feature_scale(name: str, any_grid: bool) -> float:
    """The standard deviation for the column of that name. `any_grid` is for weights that must suit any series."""
    spreads = _WIDE | (_ON_ANY_GRID if any_grid else _SPREADS)
    return next(value for pattern, value in spreads.items() if re.search(pattern, name))
