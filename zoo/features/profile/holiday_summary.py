"""What the holiday effects of a series profile say, by the holidays' names."""

import numpy as np

from zoo.features.profile.holiday_effects import WEEKEND_SUFFIX, DayEffects

_PREFIX = "holiday "


def names(effects: DayEffects) -> set[str]:
    """The names of the holidays that have an effect of their own."""
    return {key.removeprefix(_PREFIX).removesuffix(WEEKEND_SUFFIX) for key in effects if key.startswith(_PREFIX)}


def deepest(effects: DayEffects) -> list[str]:
    """A sentence on the three holidays that lower a weekday's load the most, if any are known."""
    common_effect = np.mean(effects.get("any holiday", 0))
    mean_effects = {
        key.removeprefix(_PREFIX): float(np.mean(values) + common_effect)
        for key, values in effects.items()
        if key.startswith(_PREFIX) and not key.endswith(WEEKEND_SUFFIX)
    }
    if not mean_effects:
        return []
    lowest = sorted(mean_effects, key=lambda name: mean_effects[name])[:3]
    listing = ", ".join(f"{name} ({mean_effects[name]:+.0%})" for name in lowest)
    return [f"The deepest holidays are {listing}."]
