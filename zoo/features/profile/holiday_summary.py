"""What the holiday effects of a series profile say, by the holidays' names."""

import numpy as np

from zoo.features.profile.holiday_effects import DayEffects

_PREFIX, _WEEKEND = "holiday ", " at the weekend"


def names(effects: DayEffects) -> set[str]:
    return {key.removeprefix(_PREFIX).removesuffix(_WEEKEND) for key in effects if key.startswith(_PREFIX)}


def deepest(effects: DayEffects) -> list[str]:
    """A sentence on the three holidays that lower a weekday's load the most, if any are known."""
    holidays = {
        key.removeprefix(_PREFIX): float(np.mean(values) + np.mean(effects.get("any holiday", 0)))
        for key, values in effects.items()
        if key.startswith(_PREFIX) and not key.endswith(_WEEKEND)
    }
    shown = [f"{name} ({holidays[name]:+.0%})" for name in sorted(holidays, key=holidays.__getitem__)[:3]]
    return [f"The deepest holidays are {', '.join(shown)}."] if shown else []
