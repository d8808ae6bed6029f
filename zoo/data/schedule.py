"""Which intervals are forecast from which origins.

An origin is the first instant whose load the forecast may not see.
"""

from datetime import tzinfo
from typing import Protocol

import numpy as np
import pandas as pd

from zoo.data.task import Task
from zoo.data.time import clock
from zoo.errors import ZooError

_TEST_SHARE = 0.2  # of the data, when no test period is given
_MOST_TEST_DAYS = 365
_LOST_AT_THE_END = pd.Timedelta(minutes=10)


class Span(Protocol):
    """Load, as far as a schedule needs to know it: its name, its first and last interval, and their length."""

    @property
    def name(self) -> str: ...
    @property
    def start(self) -> pd.Timestamp: ...
    @property
    def last(self) -> pd.Timestamp: ...
    @property
    def step(self) -> pd.Timedelta: ...


class Schedule:
    """A row for each forecast interval, in order of origin. The series of a fleet that are on one clock share one.

    Attributes:
        frame: Each row's `origin` and `timestamp`.
        origins, codes: The distinct origins, and each row's place among them.
        instants, target_instants: The distinct origins, and each row's target, in microseconds.
        origin_walls, target_walls: Each row's times on the wall clock, in microseconds.
    """

    def __init__(self, frame: pd.DataFrame, step: pd.Timedelta) -> None:
        self.frame = frame
        self.step = step
        self.targets = pd.DatetimeIndex(frame["timestamp"])
        self.codes, origins = pd.factorize(frame["origin"])
        self.origins = pd.DatetimeIndex(origins, name="origin")
        self.first: pd.Timestamp = self.origins[0]
        self.instants = clock.microseconds(self.origins)
        self.target_instants = clock.microseconds(self.targets)
        self.origin_walls = clock.microseconds(clock.wall(self.origins))[self.codes]
        self.target_walls = clock.microseconds(clock.wall(self.targets))

    def __len__(self) -> int:
        return len(self.codes)

    def in_zone(self, zone: tzinfo | None) -> "Schedule":
        """The same instants on another clock."""
        if zone == self.origins.tz:
            return self
        origins = self.origins.tz_convert(zone)[self.codes]
        targets = self.targets.tz_convert(zone)
        return Schedule(pd.DataFrame({"origin": origins, "timestamp": targets}), self.step)

    def of_origins(self, first: int, end: int) -> "Schedule":
        """The rows of the origins from `first` up to `end`."""
        if (first, end) == (0, len(self.instants)):
            return self
        return Schedule(self.frame.iloc[self.rows_of(first, end)], self.step)

    def rows_of(self, first: int, end: int) -> slice:
        """Where the origins from `first` up to `end` have their rows."""
        return slice(*self.codes.searchsorted([first, end]).tolist())

    @property
    def first_rows(self) -> np.ndarray:
        """Each origin's first row."""
        return self.codes.searchsorted(np.arange(len(self.instants)))

    @property
    def offsets(self) -> np.ndarray:
        """How many wall-clock slots each row lies after its origin."""
        step = clock.length(self.step)
        # In the repeated hour of a clock change, a target's slot can come before its origin's.
        return np.maximum(self.target_walls // step - self.origin_walls // step, 0)


def with_test_period(task: Task, data: Span) -> Task:
    """`task` with its first and last test day filled in and checked against the data."""
    task = task.on_clock(data.start.tz)
    first = data.start.tz_localize(None).normalize()
    last = data.last.tz_localize(None).normalize()
    span = f"{data.name} has load from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    for key, day in (("start", task.start), ("end", task.end)):
        if day and not first.date() <= day <= last.date():
            raise ZooError(f"task.{key}={day} is outside the data: {span}. Choose a test period within that.")

    end = pd.Timestamp(task.end or _end_of_load(data).tz_localize(None).normalize() - clock.DAY)
    if task.cadence == "month" and not task.end:
        end = (end + clock.DAY).replace(day=1) - clock.DAY
    if task.start:
        return task.replace(end=end if end.date() >= task.start else last)
    days = int(np.clip(_TEST_SHARE * (end - first).days, 1, _MOST_TEST_DAYS))
    start = end - (days - 1) * clock.DAY
    if task.cadence == "month":
        start = min((start + 14 * clock.DAY).replace(day=1), end.replace(day=1))
    return task.replace(start=start, end=end)


def backtest_schedule(task: Task, data: Span, zone: tzinfo | None = None) -> pd.DataFrame:
    """Every forecast of the period that `with_test_period` filled in. Only intervals on test days are kept.

    Args:
        zone: The clock to go by, if it isn't the data's.
    """
    zone = zone or data.start.tz
    step = task.resolution
    first = pd.Timestamp(str(task.start))
    after = pd.Timestamp(str(task.end)) + clock.DAY
    targets = clock.grid(clock.day_start(first, zone), clock.day_start(after, zone), step)[:-1]
    if task.months:
        targets = targets[targets.month.isin(task.months)]
    if targets.empty:
        raise ZooError(f"No day from {task.start} to {task.end} is in task.months={list(task.months or ())}.")

    if task.feedback == "actual":
        return pd.DataFrame({"origin": targets, "timestamp": targets})
    if task.cadence == "hour":
        hours = clock.floor(targets, clock.HOUR).unique()[task.first_hour or 0 :]
        if task.every:
            hours = hours[(hours - hours[0]) % task.every == pd.Timedelta(0)]
        return _pairs(hours - task.delay, hours, hours + task.horizon, targets)
    days = clock.wall(targets).normalize().unique()
    if task.every:
        days = days[(days - days[0]) % task.every == pd.Timedelta(0)]
    ends = days + task.horizon
    if task.cadence == "month" and not task.every:
        days = days.to_period("M").unique().to_timestamp().as_unit("us")
        ends = days + (task.horizon if task.has_own_horizon else pd.offsets.MonthBegin())
    origins = clock.floor(clock.first_instants(days - task.notice, zone), step)
    return _pairs(origins, clock.first_instants(days, zone), clock.first_instants(ends, zone), targets)


def live_span(task: Task, present: pd.Timestamp) -> pd.DatetimeIndex:
    """The intervals of a forecast that is made at `present`. From mid-day, a named task takes in the day's rest."""
    if task.cadence == "hour":
        return clock.grid(present, present + task.horizon, task.resolution)[:-1]
    opens = _on_the_wall(present)
    if present > clock.day_start(opens, present.tz) and (task.issue_time or not task.has_own_horizon):
        opens = opens.normalize() + clock.DAY
    close = clock.first_instants(pd.DatetimeIndex([opens + task.horizon]), present.tz)[0]
    return clock.grid(present, max(close, present + task.resolution), task.resolution)[:-1]


def shifted(task: Task, moment: pd.Timestamp, span: pd.Timedelta) -> pd.Timestamp:
    """`moment + span`, for a delay or a notice. A task of days counts on the wall clock, so midnight stays midnight."""
    if task.cadence == "hour" or not span:
        return moment + span
    local = clock.first_instants(pd.DatetimeIndex([_on_the_wall(moment) + span]), moment.tz)[0]
    # Within the hour that a clock change repeats or skips, a short span could end on the wrong side of its start.
    return local if (local - moment) / span > 0 else moment + span


def live_origin(data: Span, step: pd.Timedelta) -> pd.Timestamp:
    """The end of the last interval that is over, or so nearly over that its last readings may just be lost."""
    end = _end_of_load(data)
    slack = _LOST_AT_THE_END if data.step < min(step, _LOST_AT_THE_END) else pd.Timedelta(0)
    return clock.floor(pd.DatetimeIndex([end + min(slack, step / 6)]), step)[0]


def leads(schedule: pd.DataFrame, step: pd.Timedelta) -> np.ndarray:
    """How many intervals ahead each row is; the interval that starts at the origin is 1."""
    ahead = pd.TimedeltaIndex(schedule["timestamp"] - schedule["origin"]) / step
    return np.rint(ahead.to_numpy()).astype(int) + 1  # days across a clock change are an hour off


def _on_the_wall(moment: pd.Timestamp) -> pd.Timestamp:
    """What the local clock shows. The start of a day counts as midnight, even where a clock change skips that."""
    wall = moment.tz_localize(None)
    return wall.normalize() if moment == clock.day_start(wall, moment.tz) else wall


def _end_of_load(data: Span) -> pd.Timestamp:
    if data.step == clock.DAY:
        return clock.day_start(data.last.tz_localize(None) + clock.DAY, data.last.tz)
    return data.last + data.step


def _pairs(
    origins: pd.DatetimeIndex, opens: pd.DatetimeIndex, closes: pd.DatetimeIndex, targets: pd.DatetimeIndex
) -> pd.DataFrame:
    """Each origin beside the targets from its `opens` up to its `closes`."""
    first = targets.searchsorted(opens)
    after = targets.searchsorted(closes)
    rows = np.concatenate([np.arange(*ends) for ends in zip(first, after, strict=True)])
    return pd.DataFrame({"origin": origins.repeat(after - first), "timestamp": targets[rows]})
