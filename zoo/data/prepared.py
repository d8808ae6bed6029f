"""`PreparedData`: a series as one run uses it, with each costly step done once."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from zoo.data.calendar import Calendar, infer_rest_days
from zoo.data.faults.findings import ABSURD, OLD_SCALE, STEP, Finding, known_at, repaired
from zoo.data.faults.search import search
from zoo.data.load_data import DataLike, LoadData, as_load_data
from zoo.data.memo import Memo
from zoo.data.targets import Intervals
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.data.timeline import Timeline
from zoo.data.weather import is_daily, is_weather

ALWAYS_REPAIRED = ABSURD, OLD_SCALE  # no model can make any use of these
INCUMBENT = "incumbent"
_SPARE_DAYS = 7  # of calendar past the furthest forecast, which some models look at


@dataclass(frozen=True)
class _Built:
    """The weather and extras from the day `since` on, in a timeline whose load and calendar aren't used."""

    timeline: Timeline
    since: int
    last_day: int


class PreparedData:
    """A series with its faults, targets, arrays and hash, each worked out on first use.

    A `LoadData` can be edited between calls, so it keeps none of these itself. One of these lasts for one run.

    Args:
        common: Where the series of a fleet keep what they may share: a clock, a calendar or the weather.

    Attributes:
        whole: The series, even for a view from `before`.
        rows: How many of its rows the view has.
    """

    def __init__(self, data: LoadData, common: Memo | None = None) -> None:
        self.whole, self.common, self._own = data, common or Memo(), Memo()
        self.name, self.step, self.times = data.name, data.step, pd.DatetimeIndex(data.frame.index)
        self.rows, self._is_view = len(self.times), False
        self._columns = {str(name): column.to_numpy() for name, column in data.frame.items()}
        self.zone = self.times.tz
        self._clock = tuple(self.times[:1].to_numpy("M8[us]")), self.rows, str(self.zone), self.step, tuple(data.coarse)

    def before(self, origin: pd.Timestamp) -> "PreparedData":
        """A view with no load from `origin` on. It shares the work that has been done, and that will be."""
        view = object.__new__(PreparedData)
        kept = {key: value for key, value in vars(self).items() if key not in ("data", "load", "start", "last")}
        vars(view).update(kept, rows=min(int(self.rows_before(origin.value // 1000)), self.rows), _is_view=True)
        return view

    def rows_before(self, instants: np.ndarray | int) -> np.ndarray:
        """How many rows come before each of `instants`, which are in microseconds."""
        return np.asarray(self.intervals(self.step).instants.searchsorted(instants))

    @cached_property
    def data(self) -> LoadData:
        """The series, which for a view ends at that view's origin."""
        return self.whole.with_frame(self.whole.frame.iloc[: self.rows]) if self._is_view else self.whole

    @cached_property
    def load(self) -> np.ndarray:
        """Up to the view's origin, or else to the last reading."""
        load = self._columns["load"][: self.rows]
        return load if self._is_view else load[: len(load) - int(np.isfinite(load)[::-1].argmax())]

    @cached_property
    def start(self) -> pd.Timestamp:
        """The first interval with a load."""
        return self.times[int(np.isfinite(self._columns["load"]).argmax())]

    @cached_property
    def last(self) -> pd.Timestamp:
        """The view's last interval with a load, or its first row if it has none."""
        return self.times[int(np.flatnonzero(np.isfinite(self.load)).max(initial=0))]

    @property
    def hash(self) -> str:
        return self._own.once(("hash", self.rows), lambda: self.data.hash())

    @property
    def columns(self) -> list[str]:
        return list(self._columns)

    def column(self, name: str) -> np.ndarray:
        """Of the whole series."""
        return self._columns[name]

    @property
    def declared_extras(self) -> tuple[str, ...]:
        """The known-ahead columns that the user asked the reader for. A frame's other columns may be anything."""
        others = (name for name in self._covariates if name != INCUMBENT and not name.startswith("temperature"))
        return tuple(others) if self.whole.reading else ()

    def all_findings(self, repair: bool = True) -> list[Finding]:
        """What a search finds at any time or, without `repair`, the part that is repaired all the same."""
        found = self._own.once("findings", self._search)
        return [one for one in found if repair or one.kind in ALWAYS_REPAIRED]

    def findings(self, repair: bool = True) -> list[Finding]:
        """Those that hold at the end of this view."""
        return known_at(self.all_findings(repair), len(self.load))

    def intervals(self, step: pd.Timedelta) -> Intervals:
        return self.common.once(("intervals", self._clock, step), lambda: Intervals(self.whole, step))

    def target(self, step: pd.Timedelta) -> pd.Series:
        """The series to forecast, as it was measured."""
        return pd.Series(self.values(step, [])[0], self.intervals(step).index, name="load")

    def at(self, instants: np.ndarray, step: pd.Timedelta, findings: Sequence[Finding] = ()) -> np.ndarray:
        """The target at `instants`, which are in microseconds, with `findings` repaired. NaN where there is none."""
        return self.intervals(step).at(self._repaired(findings), instants)

    def incumbent_at(self, instants: np.ndarray, step: pd.Timedelta) -> np.ndarray:
        """The same for the forecast in use today."""
        return self.intervals(step).at(self._columns.get(INCUMBENT, np.full(len(self.times), np.nan)), instants)

    def sound_at(self, instants: np.ndarray, step: pd.Timedelta, repair: bool = True) -> np.ndarray:
        """The same without its faults."""
        return self.at(instants, step, [one for one in self.findings(repair) if one.kind != STEP])

    def values(self, step: pd.Timedelta, findings: list[Finding]) -> tuple[np.ndarray, np.ndarray]:
        """As `Intervals.values` gives them, for this view's load with `findings` repaired."""
        return self.intervals(step).values(self._repaired(findings))

    def _repaired(self, findings: Sequence[Finding]) -> np.ndarray:
        load = np.full(len(self.times), np.nan)
        load[: len(self.load)] = repaired(self.load, findings)
        return load

    def days_of_load(self, repair: bool) -> float:
        """How many days the usable readings cover. An hour counts if it has any."""
        step = max(self.step, clock.HOUR)
        return np.count_nonzero(np.isfinite(self.values(step, self.findings(repair))[1])) * step.value / clock.DAY.value

    def last_usable_day(self, instant: int, repair: bool) -> int:
        """The day of the last reading before `instant` that isn't repaired away, or the first day if there is none."""
        usable = np.isfinite(repaired(self.load, self.findings(repair))[: self.rows_before(instant)])
        return int(self.intervals(self.step).days[np.flatnonzero(usable).max(initial=0)])

    def with_rest_days(self, last_days: int | None = None) -> Calendar:
        """The data's calendar or, if it has no country, with a weekend inferred from the view's load."""
        calendar = self.whole.calendar
        if calendar.country:
            return calendar
        rows = np.flatnonzero(np.isfinite(self.load))
        days = self.intervals(self.step).days[rows]
        first = int(max(days[0], days[-1] - (last_days or days[-1] - days[0]))) if len(days) else 0
        rows, days = rows[days >= first], days[days >= first] - first
        counts = np.bincount(days)
        daily = np.bincount(days, self.load[rows]) / np.where(counts > 0, counts, np.nan)
        return replace(calendar, rest_days=infer_rest_days(daily, first))

    def timeline(
        self,
        task: Task,
        calendar: Calendar,
        *,
        repair: bool,
        weather: bool = True,
        first_day: int | None = None,
        last_day: int | None = None,
    ) -> Timeline:
        """The arrays from `first_day` to `last_day`, by default the days of the first and the last usable load."""
        step = task.resolution
        (covered, partial), intervals = self.values(step, self.findings(repair)), self.intervals(step)
        usable = np.flatnonzero(np.isfinite(partial))
        start, last = intervals.days[usable[[0, -1]] if len(usable) else [0, 0]].tolist()
        first_day, last_day = max(start if first_day is None else first_day, start), last_day or last
        frame = self._covariates_of(task, weather and task.weather != "none", first_day, last_day)
        kinds = self.common.once((calendar_key(calendar), first_day, last_day), lambda: calendar.describe(frame.days))

        slots = intervals.slots - first_day * frame.per_day
        # Backwards, so that the first pass of a repeated hour is the one that stays.
        rows = np.flatnonzero((slots >= 0) & (slots < len(frame.load)))[::-1]
        load, some = np.full((2, len(frame.load)), np.nan)
        load[slots[rows]], some[slots[rows]] = covered[rows], partial[rows]
        return replace(frame, load=load, partial=some, calendar=kinds, declared=self.declared_extras, name=self.name)

    @property
    def _covariates(self) -> list[str]:
        return [name for name in self._columns if name not in ("load", "holiday")]

    def _without_weather_from(self, row: int) -> LoadData:
        """A day's own high or low is known only when the day is over."""
        rows, days = np.arange(len(self.times)), self.intervals(self.step).days
        known = {name: days < days[row] if is_daily(name) else rows < row for name in self._columns if is_weather(name)}
        blanked = {name: np.where(marks, self._columns[name], np.nan) for name, marks in known.items()}
        return self.whole.with_frame(self.whole.frame.assign(**blanked))

    def _search(self) -> list[Finding]:
        load = self._columns["load"]
        holidays = self._columns.get("holiday", np.zeros(len(load), dtype=bool))
        return search(load, clock.DAY // self.step, self.intervals(self.step).slots, holidays)

    def _covariates_of(self, task: Task, weather: bool, first_day: int, last_day: int) -> Timeline:
        """Earlier days are left out, so that a forecast's cost hardly grows with the history."""
        contents = self._own.once(
            "covariates", lambda: tuple((name, hash(self._columns[name].tobytes())) for name in self._covariates)
        )
        hidden_from = self.rows if task.hides_weather and self.rows < len(self.times) else None
        key = self._clock, contents, task.resolution, weather, hidden_from

        def build() -> _Built:
            furthest = max(last_day, clock.day_number(self.whole.last) + task.horizon.days + _SPARE_DAYS)
            days = pd.date_range(clock.midnight(first_day), clock.midnight(furthest), unit="us")
            data = self.whole if hidden_from is None else self._without_weather_from(hidden_from)
            data = data.since(clock.day_start(days[0], self.zone))
            return _Built(Timeline.of_covariates(data, task.resolution, days, weather), first_day, furthest)

        def cut() -> Timeline:
            built = self.common.once(key, build, lambda old: old.since <= first_day and last_day <= old.last_day)
            timeline = built.timeline.between(first_day - built.since, last_day - built.since + 1)
            reporting = np.array(timeline.weather.stations)[timeline.weather.known.any(axis=0)]
            return replace(timeline, weather=timeline.weather.select(tuple(reporting.tolist())))

        return self.common.once((key, first_day, last_day), cut)


def calendar_key(calendar: Calendar) -> Hashable:
    """The same for calendars that describe every day alike."""
    marks = hash(tuple(calendar.marked.items())), tuple(calendar.aliases.items())
    return calendar.country, calendar.subdivision, calendar.rest_days, marks


def prepare(data: "DataLike | PreparedData") -> PreparedData:
    """`data` itself if a run has already prepared it."""
    return data if isinstance(data, PreparedData) else PreparedData(as_load_data(data))
