"""Imputing missing load from earlier values alone, so that one filled series serves every origin."""

import numpy as np


def fill_from_past(load: np.ndarray, per_day: int) -> np.ndarray:
    """`load` with each gap replaced by the week before it, joined on to the last value before the gap.

    In the first week a gap repeats the day before, and on the first day the last value. NaNs at the start stay.
    """
    filled = load.copy()
    missing = np.isnan(load)
    if missing.all():
        return filled
    first = int(missing.argmin())
    edges = np.flatnonzero(np.diff(missing[first:], append=False)) + first + 1
    for start, stop in edges.reshape(-1, 2):
        history = start - first
        if history <= per_day:
            filled[start:stop] = filled[start - 1]
            continue
        period = 7 * per_day if history > 7 * per_day else per_day
        elapsed = np.arange(stop - start)
        jump = filled[start - 1] - filled[start - 1 - period]
        # How far the last value stood from the value a week before it matters less with each day of the gap.
        filled[start:stop] = filled[start - period + elapsed % period] + jump * 0.7 ** (elapsed / per_day)
    return filled
