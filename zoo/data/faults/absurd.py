"""Readings far beyond anything that the series has reached."""

import numpy as np

from zoo.data.faults import usual

_TIMES_THE_MOST = 8.0  # less may be real, and is left to the test for jumps
_TIMES_THE_FIRST_WEEK = 20.0  # of its usual daily peak, when there is no record yet to go by


def absurd_rows(load: np.ndarray, per_day: int) -> np.ndarray:
    sizes = usual.by_day(np.abs(load), per_day)
    marks, peaks = np.zeros(sizes.shape, dtype=bool), np.nan_to_num(np.fmax.reduce(sizes, axis=1))
    first_week = peaks[: usual.FIRST_DAYS]
    if first_week.any():
        limit = _TIMES_THE_FIRST_WEEK * np.quantile(first_week[first_week > 0], 0.5, method="lower")
        marks[: usual.FIRST_DAYS] = sizes[: usual.FIRST_DAYS] > limit
    most = np.nan_to_num(sizes[: usual.FIRST_DAYS]).max(initial=0, where=~marks[: usual.FIRST_DAYS])
    later = peaks[usual.FIRST_DAYS :]
    # The record never falls, so nothing can be absurd in most series.
    for day, peak in enumerate(later.tolist() if (later > _TIMES_THE_MOST * most).any() else (), usual.FIRST_DAYS):
        if peak > _TIMES_THE_MOST * most > 0:
            marks[day] = sizes[day] > _TIMES_THE_MOST * most
        else:
            most = max(most, peak)
    return marks.ravel()[: len(load)]
