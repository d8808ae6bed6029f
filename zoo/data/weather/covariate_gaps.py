"""Completing the days of a column that is known ahead, such as a temperature, from the readings that it has.

Each function takes `(days, readings a day)`, with NaN where a reading is missing.
"""

import numpy as np

_LONGEST_BRIDGED_HOURS = 6
_LONGEST_HOLE_HOURS = 12  # as when one six-hourly reading is missing
_LONGEST_EDGE_HOURS = 8  # at the start or the end of a day, with nothing near on the other side
_MOST_LACKING_HOURS = 18  # of one day, which may have a hole and an edge
_COURSE_DAYS = 7


def bridged(readings: np.ndarray) -> np.ndarray:
    """Readings with short gaps interpolated."""
    longest = _LONGEST_BRIDGED_HOURS * readings.shape[1] // 24
    series = readings.ravel()
    known, missing = np.flatnonzero(~np.isnan(series)), np.flatnonzero(np.isnan(series))
    if not (longest and known.size and missing.size):
        return readings
    ends, after = np.r_[-1, known, len(series)], known.searchsorted(missing)
    short, series = missing[ends[after + 1] - ends[after] - 1 <= longest], series.copy()
    series[short] = np.interp(short, known, series[known])
    return series.reshape(readings.shape)


def completed(readings: np.ndarray) -> np.ndarray:
    """`bridged` readings, with each day made whole that lacks only some hours. Other days stay as they are.

    The missing hours follow the course of the last whole days, moved to meet the readings beside them.
    """
    per_day, missing = readings.shape[1], np.isnan(readings)
    lacking = missing.sum(axis=1) * 24 / per_day
    partial = np.flatnonzero((lacking > 0) & (lacking <= _MOST_LACKING_HOURS))
    if per_day < 24 or not partial.size:
        return readings
    series, result = readings.ravel(), readings.copy()
    known, whole = np.flatnonzero(~missing.ravel()), np.flatnonzero(lacking == 0)
    for day in partial.tolist():
        slots = day * per_day + np.flatnonzero(missing[day])
        places = known.searchsorted(slots)
        before, after = known.take(places - 1, mode="clip"), known.take(places, mode="clip")
        in_hole = (before < after) & (after - before - 1 <= _LONGEST_HOLE_HOURS * per_day // 24)
        if (~in_hole).sum() > _LONGEST_EDGE_HOURS * per_day // 24:
            continue
        earlier = whole[: whole.searchsorted(day)][-_COURSE_DAYS:]
        course = readings[earlier].mean(axis=0) if earlier.size else np.zeros(per_day)
        own = day * per_day + np.flatnonzero(~missing[day])
        anchors = np.unique(np.r_[own, before[in_hole], after[in_hole]])
        departures = np.interp(slots, anchors, series[anchors] - course[anchors % per_day])
        result[day, slots % per_day] = course[slots % per_day] + departures
    return result


def completed_extra(readings: np.ndarray) -> np.ndarray:
    """A column of unknown meaning, completed as a temperature is. It stays within the values that it has had."""
    missing = np.isnan(readings)
    if missing.all() or not missing.any():
        return readings
    lowest, highest = np.fmin.accumulate(np.fmin.reduce(readings, 1)), np.fmax.accumulate(np.fmax.reduce(readings, 1))
    short = bridged(readings)
    return np.where(np.isnan(short), completed(short).clip(lowest[:, None], highest[:, None]), short)
