"""Moving between instants and wall-clock time, across clock changes."""

from datetime import timedelta, tzinfo

import numpy as np
import pandas as pd

HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
_EPOCH = pd.Timestamp(0)


def wall(index: pd.Index) -> pd.DatetimeIndex:
    """What the local clock shows at each instant."""
    return pd.DatetimeIndex(index).tz_localize(None)


def first_instants(times: pd.DatetimeIndex, zone: tzinfo | None) -> pd.DatetimeIndex:
    """When the clock first reaches each wall-clock time. Some zones skip or repeat midnight itself."""
    return times.tz_localize(zone, ambiguous=np.ones(len(times), dtype=bool), nonexistent="shift_forward")


def day_start(day: pd.Timestamp, zone: tzinfo | None) -> pd.Timestamp:
    """The first instant of a local day."""
    return first_instants(pd.DatetimeIndex([day.tz_localize(None).normalize()]), zone)[0]


def floor(index: pd.Index, step: pd.Timedelta) -> pd.DatetimeIndex:
    """The start of the local interval that holds each instant; a repeated hour stays two intervals."""
    instants = pd.DatetimeIndex(index)
    wall_times = wall(index)
    if step == DAY:
        return first_instants(wall_times.normalize(), instants.tz)
    return instants - (wall_times - wall_times.floor(step))


def grid(first: pd.Timestamp, last: pd.Timestamp, step: pd.Timedelta) -> pd.DatetimeIndex:
    """The start of every real interval from `first` to `last`, both included."""
    if step == DAY:
        days = pd.date_range(first.tz_localize(None).normalize(), last.tz_localize(None), unit="us")
        return first_instants(days, first.tz)
    return pd.date_range(first, last, freq=step, unit="us")


def ends(starts: pd.DatetimeIndex, step: pd.Timedelta) -> pd.DatetimeIndex:
    """When each interval ends. A day with a clock change isn't 24 hours long."""
    return first_instants(wall(starts).normalize() + step, starts.tz) if step == DAY else starts + step


def spell(step: pd.Timedelta) -> str:
    """A step in words, such as "30 min"."""
    if step % DAY == pd.Timedelta(0):
        return "1 day" if step == DAY else f"{step.days} days"
    return f"{step / HOUR:g} h" if step >= HOUR else f"{step.total_seconds() / 60:g} min"


def microseconds(times: pd.Index | pd.Series) -> np.ndarray:
    """Microseconds since 1970 in UTC, or on the wall clock for times with no zone.

    Integer arithmetic on these is much quicker than pandas' on times, which matters for a fleet.
    """
    return pd.DatetimeIndex(times).to_numpy("M8[us]").view("int64")


def length(span: pd.Timedelta) -> int:
    """The length of a span in microseconds."""
    return span.value // 1000


def day_number(moment: pd.Timestamp) -> int:
    """The local day, counted from 1970."""
    return moment.toordinal() - _EPOCH.toordinal()


def midnight(day: int) -> pd.Timestamp:
    """The inverse of `day_number`, with no zone."""
    return _EPOCH.as_unit("us") + timedelta(days=int(day))
