"""Weights that were made for any grid fit the series profile from the history that comes with each forecast."""

from collections.abc import Iterator

import numpy as np

from zoo.data.cuts import Cuts
from zoo.features.profile.profile import Covariates, SeriesProfile
from zoo.features.trend import day_numbers
from zoo.models.residual_ensemble import recent_errors

DAYS = 735  # two of every holiday; more would slow each forecast down
GAP_DAYS = recent_errors.DAYS  # before the origin, so that its recent errors are out of sample
DAYS_USED = DAYS + GAP_DAYS + 7


def by_week(cuts: Cuts, covariates: Covariates, own: SeriesProfile) -> Iterator[tuple[Cuts, SeriesProfile]]:
    """Each week's origins with the profile of the days before them, or with the model's `own` if it has seen more."""
    days = cuts.day(cuts.origins)
    ends = days - day_numbers(cuts.calendar)[days] % 7 - GAP_DAYS
    for end in np.unique(ends).tolist():
        some, first = cuts.take(ends == end), max(end - DAYS, 0)
        past = some.past(first, max(end, 0))
        has_more = np.isfinite(past.load).sum() // cuts.per_day > own["usual"]["days"]
        yield some, covariates.learn(past, first) if has_more else own
