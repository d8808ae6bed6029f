"""What a fitted model remembers of its training data. It never includes the series itself."""

import hashlib
from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pandas as pd
from pydantic import Field

from zoo.data.calendar import Calendar
from zoo.data.calendar.holiday_match import HolidayMatch, match_holidays, recorded_years
from zoo.data.calendar.holiday_renames import names_in
from zoo.data.panel import Panel
from zoo.data.panel_series import PanelSeries, calendar_key
from zoo.data.time import clock
from zoo.data.timeline import Timeline
from zoo.data.units import watts
from zoo.options import Options

_FINGERPRINT_DAYS = 14
_LONG_GAP_DAYS = 28
_WEEKEND_EVIDENCE_DAYS = 135
_MATCHING_SHARE = 0.25  # of the fortnights; like series, such as two offices, match in a few by chance


class Source(Options):
    """One grid that weights have seen, with its span in local time.

    Attributes:
        marks: The fingerprints: for each fortnight, a short hash of how its days rank by load. They recognise the
            same grid in another file, unit or step, and give nothing of the load away.
        gaps: The first and last day of each long span inside it that had no load, such as a test year.
    """

    group = "training"

    name: str
    hash: str
    start: datetime
    last: datetime
    marks: dict[str, str]
    gaps: tuple[tuple[date, date], ...] = ()

    @classmethod
    def of_data(cls, data: PanelSeries) -> "Source":
        return Source(
            name=data.name,
            hash=data.hash,
            start=_local(data.start),
            last=_local(data.last),
            marks=fingerprints_of(data),
            gaps=_long_gaps(data),
        )

    def is_same_grid(self, fingerprints: dict[str, str]) -> bool | None:
        """None if the two have too little time in common to tell."""
        shared = fingerprints.keys() & self.marks.keys()
        matches = sum(any(mark in self.marks[key] for mark in fingerprints[key].split()) for key in shared)
        if matches >= max(1, _MATCHING_SHARE * len(shared)):
            return True
        return False if len(shared) > 1 else None

    def overlaps(self, start: date, end: date) -> bool:
        in_a_gap = any(first <= start and end <= last for first, last in self.gaps)
        return self.start.date() <= end and start <= self.last.date() and not in_a_gap


class Provenance(Source):
    """The training data, with its calendar and weather stations.

    Attributes:
        level: The mean size of the load, to two figures. None for weights that are meant for any grid.
        watts: The mean power of a load of 1, if the unit was known.
        earlier: The grids behind the weights that the fit started from, or behind pretrained ones.
        holidays: The country's holidays by date, as they were named at the fit. Older checkpoints have none.
    """

    country: str | None
    subdivision: str | None
    rest_days: tuple[int, ...] | None
    weather: str
    stations: tuple[str, ...]
    simulated: bool
    level: float | None
    watts: float | None = None
    earlier: tuple[Source, ...] = ()
    holidays: dict[date, str] = Field(default={}, repr=False)

    @classmethod
    def of(cls, data: PanelSeries, calendar: Calendar, timeline: Timeline, earlier: tuple[Source, ...]) -> "Provenance":
        return cls(
            **dict(Source.of_data(data)),
            country=calendar.country,
            subdivision=calendar.subdivision,
            rest_days=calendar.rest_days,
            weather=timeline.weather.kind,
            stations=timeline.weather.stations,
            simulated=data.whole.simulated,
            level=float(f"{np.nanmean(np.abs(data.load)):.2g}"),
            watts=timeline.watts,
            earlier=earlier,
            holidays=calendar.official(recorded_years(data.start, data.last)),
        )

    @classmethod
    def of_fleet(
        cls, fleet: Panel, taught: Iterable[str], weather: set[str], earlier: tuple[Source, ...]
    ) -> "Provenance":
        """For weights that serve any series. `taught` are those that they learned from."""
        return cls(
            name=fleet.name,
            hash=fleet.hash,
            start=_local(fleet.start),
            last=_local(fleet.last),
            marks={},
            country=None,
            subdivision=None,
            rest_days=None,
            weather=next((kind for kind in ("hourly", "daily") if kind in weather), "none"),
            stations=("",) if weather - {"none"} else (),
            simulated=all(series.whole.simulated for series in fleet.values()),
            level=None,
            earlier=(*(Source.of_data(fleet[name]) for name in taught), *earlier),
        )

    @property
    def sources(self) -> tuple[Source, ...]:
        """Every grid that the weights have seen."""
        own = Source(**{key: getattr(self, key) for key in Source.model_fields})
        return self.earlier if self.level is None else (own, *self.earlier)

    def seen(self, data: PanelSeries, start: date, end: date) -> list[Source]:
        """The sources that are `data`'s grid, or may be, and overlap that period."""
        if not (sources := [source for source in self.sources if source.overlaps(start, end)]):
            return []
        fingerprints = fingerprints_of(data)
        return [
            source
            for source in sources
            if (same := source.is_same_grid(fingerprints))
            or source.name == data.name
            or (same is None and source.hash == self.hash)
        ]

    def conversion(self, watts: float | None) -> float:
        """What turns a load whose 1 is that many watts into the training data's unit. 1 unless both are known."""
        return watts / self.watts if watts and self.watts else 1.0

    def is_foreign(self, known: PanelSeries) -> bool:
        """Whether these are one grid's weights, and the load seems to be another's."""
        if self.level is None:
            return False
        last_day = clock.day_number(min(pd.Timestamp(self.last), known.last.tz_localize(None)))
        if (same := self.is_same_grid(fingerprints_of(known, range(last_day - 90, last_day)))) is not None:
            return not same
        country = known.whole.calendar.country
        if self.country and country and self.country != country:
            return True
        level = np.nanmean(np.abs(known.load[-365 * (clock.DAY // known.step) :]))
        level *= self.conversion(watts(known.whole.unit, known.step))
        return known.name != self.name and not self.level / 1.4 <= level <= 1.4 * self.level

    def calendar_for(self, known: PanelSeries, learned: Collection[str] = ()) -> Calendar:
        """The data's calendar. With no country, it takes the training data's, or else infers a weekend.

        Its holidays have the names that they had in training, whichever release of `holidays` is installed.

        Args:
            learned: The holidays that the model knows by name. A rule file or an older checkpoint has only those.
        """
        calendar = known.whole.calendar
        if not calendar.country:
            if not self.country and self.rest_days is None:
                return known.with_rest_days(_WEEKEND_EVIDENCE_DAYS)
            calendar = replace(calendar, country=self.country, subdivision=self.subdivision, rest_days=self.rest_days)
        key = "aliases", self.hash, calendar_key(calendar), frozenset(learned)
        aliases = known.shared.once(key, lambda: self._holiday_match(calendar, learned).aliases)
        return replace(calendar, aliases=aliases) if aliases else calendar

    def holiday_notes(self, calendar: Calendar, learned: Collection[str], days: pd.DatetimeIndex) -> list[str]:
        """A sentence if one of `days` is a holiday that the model may know by a name that couldn't be matched."""
        if not (lost := self._holiday_match(calendar, learned).lost):
            return []
        names = {name for text in calendar.describe(days)["name"].unique() for name in names_in(text)}
        if not (unknown := names - set(learned)):
            return []
        return [
            f"The model doesn't know {', '.join(sorted(unknown))} by name, and took it for any holiday. It knows "
            f"{', '.join(sorted(lost))}, which the calendar doesn't have. If a holiday was renamed, train again."
        ]

    def _holiday_match(self, calendar: Calendar, learned: Collection[str]) -> HolidayMatch:
        trained = Calendar(self.country, self.subdivision) if self.country else calendar
        if trained.country != calendar.country:  # another country's holidays aren't these ones, renamed
            learned = ()
        own = {name for text in set(calendar.marked.values()) for name in names_in(text)}
        return match_holidays(trained, self.start.date(), self.last.date(), self.holidays, set(learned) - own)


# The record of a model that needs no fit.
UNTRAINED = Provenance(
    name="nothing",
    hash="",
    start=datetime(1970, 1, 1),
    last=datetime(1970, 1, 1),
    marks={},
    country=None,
    subdivision=None,
    rest_days=None,
    weather="none",
    stations=(),
    simulated=False,
    level=None,
)


def _local(moment: pd.Timestamp) -> datetime:
    return moment.tz_localize(None).to_pydatetime()


def _long_gaps(data: PanelSeries) -> tuple[tuple[date, date], ...]:
    days = data.days_with_load().astype("M8[D]")
    before = np.flatnonzero(np.diff(days).astype(int) > _LONG_GAP_DAYS)
    return tuple(zip((days[before] + 1).tolist(), (days[before + 1] - 1).tolist(), strict=True))


def fingerprints_of(data: PanelSeries, within: range | None = None) -> dict[str, str]:
    """For each whole fortnight, hashes of the order of its daily means and of its daily peaks."""
    rows = np.flatnonzero(np.isfinite(data.load))
    day = data.intervals(data.step).days[rows]
    if within:
        rows, day = (values[slice(*day.searchsorted([within.start, within.stop]))] for values in (rows, day))
    if not len(rows):
        return {}
    first_rows = np.flatnonzero(np.diff(day, prepend=day[0] - 1))
    load = data.load[rows]
    means = np.add.reduceat(load, first_rows) / np.diff(first_rows, append=len(rows))
    table = np.array([means, np.maximum.reduceat(load, first_rows)])
    numbers, starts, counts = np.unique(day[first_rows] // _FINGERPRINT_DAYS, return_index=True, return_counts=True)
    fingerprints = {}
    for number, start in zip(numbers[counts == _FINGERPRINT_DAYS], starts[counts == _FINGERPRINT_DAYS], strict=True):
        days = table[:, start : start + _FINGERPRINT_DAYS]
        if len(set(days[0])) > _FINGERPRINT_DAYS / 2:
            orders = np.argsort(days, kind="stable").astype(np.uint8)
            fingerprints[str(number)] = " ".join(hashlib.sha256(order.tobytes()).hexdigest()[:8] for order in orders)
    return fingerprints
