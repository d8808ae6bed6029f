"""Completing the days of a column that is known ahead, such as a temperature, from the readings that it has.

Each function takes `(days, readings a day)`, with NaN where a reading is missing.
"""

import numpy as np

_LONGEST_BRIDGED_HOURS = 6
_LONGEST_HOLE_HOURS = 12  # as when one six-hourly reading is missing
_LONGEST_EDGE_HOURS = 8  # at the start or the end of a day, with nothing near on the other side
_MOST_LACKING_HOURS = 18  # in one day, which may have a hole and an edge
_COURSE_DAYS = 7  # the usual daily course is the mean of this many whole days


def bridged(readings: np.ndarray) -> np.ndarray:
    """Readings with short gaps interpolated."""
    longest = _LONGEST_BRIDGED_HOURS * readings.shape[1] // 24
    series = readings.ravel()
    known = np.flatnonzero(~np.isnan(series))
    missing = np.flatnonzero(np.isnan(series))
    if not (longest and known.size and missing.size):
        return readings
    gap_lengths = np.diff(np.r_[-1, known, len(series)]) - 1  # before each reading, and after the last
    short = missing[gap_lengths[known.searchsorted(missing)] <= longest]
    series = series.copy()
    series[short] = np.interp(short, known, series[known])
    return series.reshape(readings.shape)


def completed(readings: np.ndarray) -> np.ndarray:
    """`bridged` readings, with each day made whole that lacks only some hours. Other days stay as they are.

    The missing hours follow the course of the last whole days, moved to meet the readings beside them.
    """
    per_day = readings.shape[1]
    missing = np.isnan(readings)
    hours_lacking = missing.sum(axis=1) * 24 / per_day
    partial_days = np.flatnonzero((hours_lacking > 0) & (hours_lacking <= _MOST_LACKING_HOURS))
    if per_day < 24 or not partial_days.size:
        return readings

    series = readings.ravel()
    known = np.flatnonzero(~missing.ravel())
    whole_days = np.flatnonzero(hours_lacking == 0)
    result = readings.copy()
    for day in partial_days.tolist():
        slots = day * per_day + np.flatnonzero(missing[day])
        next_known = known.searchsorted(slots)
        before = known.take(next_known - 1, mode="clip")
        after = known.take(next_known, mode="clip")
        in_hole = (before < after) & (after - before - 1 <= _LONGEST_HOLE_HOURS * per_day // 24)
        if (~in_hole).sum() > _LONGEST_EDGE_HOURS * per_day // 24:
            continue

        earlier_days = whole_days[: whole_days.searchsorted(day)][-_COURSE_DAYS:]
        course = readings[earlier_days].mean(axis=0) if earlier_days.size else np.zeros(per_day)
        known_that_day = day * per_day + np.flatnonzero(~missing[day])
        anchors = np.unique(np.r_[known_that_day, before[in_hole], after[in_hole]])
        departures = np.interp(slots, anchors, series[anchors] - course[anchors % per_day])
        result[day, slots % per_day] = course[slots % per_day] + departures
    return result


def completed_extra(readings: np.ndarray) -> np.ndarray:
    """A column of unknown meaning, completed as a temperature is. It stays within the values that it has had."""
    missing = np.isnan(readings)
    if missing.all() or not missing.any():
        return readings
    lowest_so_far = np.fmin.accumulate(np.fmin.reduce(readings, 1))
    highest_so_far = np.fmax.accumulate(np.fmax.reduce(readings, 1))
    interpolated = bridged(readings)
    estimates = completed(interpolated).clip(lowest_so_far[:, None], highest_so_far[:, None])
    return np.where(np.isnan(interpolated), estimates, interpolated)
