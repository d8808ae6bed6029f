"""What kind of day each date is."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from zoo.data.calendar import public_holidays
from zoo.data.calendar.holiday_renames import names_in, renamed
from zoo.errors import ZooError

UNNAMED_HOLIDAY = "Holiday"
_THURSDAY = 3  # 1 January 1970
_MOST_NAMES_SHOWN = 6


@dataclass(frozen=True)
class Calendar:
    """Weekends and holidays, from a country, from the user's own marks, or from both.

    With no subdivision, a country has the holidays that most of it keeps.

    Attributes:
        rest_days: The weekend when there is no country; Monday is 0.
        marked: The user's own days: a holiday's name, or "" for an ordinary day. They overrule the country.
        aliases: What to call some of the country's holidays, so that a model finds them under the names that it knows.
    """

    country: str | None = None
    subdivision: str | None = None
    rest_days: tuple[int, ...] | None = None
    marked: Mapping[date, str] = field(default_factory=dict, repr=False)
    aliases: Mapping[str, str] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if self.country is not None:
            public_holidays.check_place(self.country, self.subdivision)
        elif self.subdivision is not None:
            raise ZooError(f"The subdivision '{self.subdivision}' needs its country too: set data.country.")

    def describe(self, days: pd.DatetimeIndex) -> pd.DataFrame:
        """A row for each of `days`, which are midnights with no time zone.

        Columns:
            weekend, holiday: Whether the day is one; it can be both.
            workday: Neither of those.
            name: The holiday's name, or "".
            known: Whether anything tells us if the day is a holiday.
            week_position: 0 on the week's first working day, and 6 on its last rest day.
        """
        dates = days.tz_localize(None).to_numpy().astype("M8[D]")
        names, weekend, position = self._unmarked(dates)
        known = np.full(len(dates), self.country is not None)
        if self.marked:
            marked_dates, marks = self._marks
            nearest = np.minimum(marked_dates.searchsorted(dates), len(marks) - 1)
            is_marked = marked_dates[nearest] == dates
            marks = marks[nearest]
            keeps_official_name = (marks == UNNAMED_HOLIDAY) & (names != "")
            names = np.where(is_marked & ~keeps_official_name, marks, names)
            known |= is_marked
        holiday = names != ""
        columns = {"weekend": weekend, "name": names, "known": known, "week_position": position, "holiday": holiday}
        return pd.DataFrame(columns | {"workday": ~(weekend | holiday)}, index=days)

    def official(self, years: Iterable[int]) -> dict[date, str]:
        """The country's holidays in those years, as the `holidays` package names them."""
        if self.country is None:
            return {}
        tables = (public_holidays.holidays_of(self.country, self.subdivision, year) for year in years)
        return {day: name for table in tables for day, name in sorted(table.items())}

    def widely_kept(self, years: Iterable[int]) -> list[str]:
        """The names of the holidays that were added to those that the law gives the whole place."""
        if self.country is None:
            return []
        tables = (public_holidays.widely_kept(self.country, self.subdivision, year) for year in years)
        return list(dict.fromkeys(name for table in tables for text in table.values() for name in names_in(text)))

    def notes(self, years: Iterable[int]) -> list[str]:
        """A sentence on the holidays that were added in those years, if any were."""
        names = self.widely_kept(years)
        if self.country is None or not names:
            return []
        shown = ", ".join(names[:_MOST_NAMES_SHOWN])
        if len(names) > _MOST_NAMES_SHOWN:
            shown += " and others"
        place = f"{self.country}-{self.subdivision}" if self.subdivision else self.country
        can_narrow = not self.subdivision and public_holidays.subdivisions_of(self.country)
        advice = "Set data.subdivision for one region's own." if can_narrow else "A holiday column overrules them."
        return [f"Days that most of {place} keeps were taken as holidays too: {shown}. {advice}"]

    def _unmarked(self, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each date's holiday name, whether it is a weekend, and its place in the week, without the user's marks."""
        if self.country is None or not len(dates):
            weekdays = (dates.astype("int64") + _THURSDAY) % 7
            rest_days = self.rest_days or ()
            position = (weekdays - public_holidays.first_working_day(rest_days)) % 7
            return np.full(len(dates), "", dtype=object), np.isin(weekdays, rest_days), position

        # The years that occur are laid end to end, and `rows` finds each date in them.
        new_years, year_of_date = np.unique(dates.astype("M8[Y]"), return_inverse=True)
        years = [public_holidays.year_of(self.country, self.subdivision, start.year) for start in new_years.tolist()]
        first_rows = np.cumsum([0, *(len(year.names) for year in years)])
        rows = first_rows[year_of_date] + (dates - new_years[year_of_date]).astype("int64")

        names = np.concatenate([year.names for year in years])[rows]
        if self.aliases:
            codes, texts = pd.factorize(names)
            names = np.array([renamed(text, self.aliases) for text in texts], dtype=object)[codes]
        weekend = np.concatenate([year.weekend for year in years])[rows]
        position = np.concatenate([year.week_position for year in years])[rows]
        return names, weekend, position

    @cached_property
    def _marks(self) -> tuple[np.ndarray, np.ndarray]:
        """The marked dates in order, and their names."""
        ordinals = np.fromiter(map(date.toordinal, self.marked), dtype="int64")
        order = ordinals.argsort()
        dates = (ordinals - date(1970, 1, 1).toordinal()).astype("M8[D]")
        return dates[order], np.array(list(self.marked.values()), dtype=object)[order]


def infer_rest_days(daily_load: np.ndarray, first_day: int) -> tuple[int, ...]:
    """The one or two weekdays on which load is lowest, or none if the week is flat.

    A second day counts when it is next to the lowest and dips at least half as far.

    Args:
        daily_load: A value for each day from `first_day`, which is counted from 1970.
    """
    if not np.isfinite(daily_load).any():
        return ()
    weeks = sliding_window_view(np.pad(daily_load, 3, constant_values=np.nan), 7)
    weekly_level = np.where(np.isfinite(weeks).sum(axis=1) >= 5, _medians(weeks), np.nan)
    daily_dips = weekly_level - daily_load

    # Pad to whole weeks from Monday, to take each weekday's median.
    days_before = (first_day + _THURSDAY) % 7
    days_after = -(days_before + len(daily_dips)) % 7
    daily_dips = np.pad(daily_dips, (days_before, days_after), constant_values=np.nan)
    dips = np.nan_to_num(_medians(daily_dips.reshape(-1, 7).T))

    lowest = int(dips.argmax())
    if not dips[lowest] > 0.005 * np.nanmean(np.abs(daily_load)):
        return ()
    neighbour = max((lowest - 1) % 7, (lowest + 1) % 7, key=lambda day: dips[day])
    return tuple(sorted((lowest, neighbour))) if dips[neighbour] >= dips[lowest] / 2 else (lowest,)


def _medians(rows: np.ndarray) -> np.ndarray:
    """The median of each row, ignoring NaN."""
    ordered = np.sort(rows)
    count = np.isfinite(rows).sum(axis=1)
    row = np.arange(len(rows))
    return (ordered[row, (count - 1) // 2] + ordered[row, count // 2]) / 2
