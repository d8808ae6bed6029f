"""History for a new series, borrowed from the one that it is `like`, or from the fleet's usual shape."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from zoo.data.event_effects import conversion
from zoo.data.gaps import fill_from_past
from zoo.data.load_data import LoadData
from zoo.data.panel_series import Borrowed, PanelSeries
from zoo.data.time import clock

_MOST_SERIES = 50  # that the usual shape is taken from
_USUAL_DAYS = 56
_LEAST_SHARE = 0.5  # of its first day's readings, which give a series its size


def renamings(
    likes: Mapping[str, str], series: Mapping[str, PanelSeries], parents: Mapping[str, str]
) -> dict[str, str]:
    """The new name of each series that ends before the only one like it starts, under the same parent."""
    followers = Counter(likes.values())
    pairs = [(old, new) for new, old in likes.items() if {old, new} <= series.keys() - parents.values()]
    return {
        old: new
        for old, new in sorted(pairs, key=lambda pair: series[pair[0]].start.value)
        if followers[old] == 1
        and parents.get(old) == parents.get(new)
        and series[old].last.value < series[new].start.value
    }


def continued(old: PanelSeries, new: PanelSeries) -> PanelSeries:
    """One meter's load under both of its names."""
    times = _times_from(new, old.start)
    joined = _preceded(new, times, _load_at(times, old, new.step) * (conversion(old, new) or 1.0), old.whole, old.name)
    note = f"Up to {old.last:%Y-%m-%d} it was called {old.name}, whose load is its history."
    return PanelSeries(joined.whole.named(new.name, [*new.whole.notes, note]), new.shared)


def like(series: PanelSeries, other: PanelSeries) -> PanelSeries:
    """`series` with the load of `other` before its own, scaled by its first day."""
    times = _times_from(series, other.start)
    load = _load_at(times, other, series.step)
    size = _size(series, times, fill_from_past(load, clock.DAY // series.step))
    return series if size is None else _preceded(series, times, load * size, other.whole, other.name)


def with_usual_shape(series: PanelSeries, others: Sequence[PanelSeries]) -> PanelSeries:
    """`series` with the median of the others' load before its own, each scaled by its first day."""
    times = _times_from(series, series.start - _USUAL_DAYS * clock.DAY)
    shapes = []
    for other in others[:: len(others) // _MOST_SERIES + 1]:
        load = _load_at(times, other, series.step)
        if size := _size(series, times, load):
            shapes.append(load * size)
    if not shapes:
        return series
    return _preceded(series, times, pd.DataFrame(np.transpose(shapes)).median(axis=1).to_numpy(), others[0].whole, None)


def _times_from(series: PanelSeries, moment: pd.Timestamp) -> pd.DatetimeIndex:
    """The series' rows, and as many earlier ones as reach back to `moment`."""
    first = series.times[0]
    count = max((first.value - moment.value) // series.step.value, 0)
    return clock.grid(first - count * series.step, first, series.step)[:-1].append(series.times)  # type: ignore[return-value]


def _load_at(times: pd.DatetimeIndex, other: PanelSeries, step: pd.Timedelta) -> np.ndarray:
    """The other's load, by the wall clock."""
    step = other.step if step % other.step else step
    intervals = other.intervals(step)
    slots = clock.microseconds(clock.wall(times)) // clock.length(step)
    rows = intervals.slots.searchsorted(slots).clip(max=len(intervals.slots) - 1)
    load = other.values(step)[1]
    return np.where(intervals.slots[rows] == slots, load[rows], np.nan)


def _size(series: PanelSeries, times: pd.DatetimeIndex, load: np.ndarray) -> float | None:
    """How many times larger the series is than `load`. Only its first day counts, so that later load has no say."""
    first = int(times.searchsorted(series.start))
    per_day = clock.DAY // series.step
    own = series.column("load")[first - (len(times) - len(series.times)) :][:per_day]
    other = load[first : first + per_day]
    both = np.isfinite(own) & np.isfinite(other)
    if both.sum() < _LEAST_SHARE * per_day or not np.abs(other[both]).sum():
        return None
    return float(np.abs(own[both]).sum() / np.abs(other[both]).sum())


def _preceded(
    series: PanelSeries, times: pd.DatetimeIndex, load: np.ndarray, lender: LoadData, name: str | None
) -> PanelSeries:
    """The earlier rows get the lender's weather too."""
    is_earlier = times < series.start
    if not np.isfinite(load[is_earlier]).any():
        return series
    frame = series.whole.frame.drop(columns="holiday", errors="ignore").reindex(times)
    if (lender.times.tz is None) == (times.tz is None):
        covariates = frame.columns.difference(["load", "incumbent"])
        frame = frame.fillna(lender.frame.reindex(times[is_earlier], columns=covariates))
    frame["load"] = np.where(is_earlier, load, frame["load"])
    if "holiday" in series.columns:
        row_days, days = clock.wall(times).normalize().factorize()
        frame["holiday"] = series.whole.calendar.describe(pd.DatetimeIndex(days))["holiday"].to_numpy()[row_days]
    return series.with_history(series.whole.with_frame(frame), Borrowed(series.start, name))
