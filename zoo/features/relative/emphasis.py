"""How loudly each column speaks.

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
    r"^mean of|^recent|^day |^week |regression|^unit|^jitter": 0.25,
    r"": 0.33,
}


def spread(name: str) -> float:
    return next(value for pattern, value in _SPREADS.items() if re.search(pattern, name))
