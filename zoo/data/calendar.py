"""What kind of day each date is."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache, lru_cache

import holidays
import numpy as np
import pandas as pd

from zoo.errors import ZooError

UNNAMED_HOLIDAY = "Holiday"


@dataclass(frozen=True)
class Calendar:
    """Weekends and holidays, from a country, from the user's own marks, or from both.

    Attributes:
        rest_days: The weekend when there is no country; Monday is 0.
        marked: The user's own days: a holiday's name, or "" for an ordinary day. They overrule the country.
    """

    country: str | None = None
    subdivision: str | None = None
    rest_days: tuple[int, ...] | None = None
    marked: Mapping[date, str] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if self.country is not None:
            _official(self.country, self.subdivision, 2020)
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
        rows = [self._describe(day) for day in days.date]
        weekend, names, known, position = ([row[place] for row in rows] for place in range(4))
        holiday, resting = np.array(names, dtype=object) != "", np.array(weekend, dtype=bool)
        columns = {"weekend": resting, "name": names, "known": known, "week_position": position, "holiday": holiday}
        return pd.DataFrame(columns | {"workday": ~(resting | holiday)}, index=days)

    def _describe(self, day: date) -> tuple[bool, str, bool, int]:
        if self.country is None:
            name, weekend, rest_days = "", day.weekday() in (self.rest_days or ()), self.rest_days or ()
        else:
            name, weekend, rest_days = _official(self.country, self.subdivision, day.year)[day]
        mark = self.marked.get(day)
        if mark is not None and not (mark == UNNAMED_HOLIDAY and name):
            name = mark
        known = self.country is not None or mark is not None
        return weekend, name, known, (day.weekday() - _first_working_day(rest_days)) % 7


def infer_rest_days(daily_load: pd.Series) -> tuple[int, ...]:
    """The one or two weekdays on which load is lowest, or none if the week is flat.

    A second day counts when it is next to the lowest and dips at least half as far.
    """
    weekday = pd.DatetimeIndex(daily_load.index).day_of_week
    around = daily_load.rolling(7, center=True, min_periods=5).median()
    dips = (around - daily_load).groupby(weekday).median().reindex(range(7)).fillna(0.0).to_numpy()
    lowest = int(dips.argmax())
    if not dips[lowest] > 0.005 * daily_load.abs().mean():
        return ()
    neighbour = max((lowest - 1) % 7, (lowest + 1) % 7, key=lambda day: dips[day])
    return tuple(sorted((lowest, neighbour))) if dips[neighbour] >= dips[lowest] / 2 else (lowest,)


@cache
def _first_working_day(rest_days: tuple[int, ...]) -> int:
    after_rest = [(day + 1) % 7 for day in rest_days if (day + 1) % 7 not in rest_days]
    return min(after_rest, default=0)


@lru_cache(maxsize=512)
def _official(country: str, subdivision: str | None, year: int) -> dict[date, tuple[str, bool, tuple[int, ...]]]:
    """Each day of a year: its holiday's name, whether it is a day of rest, and that week's rest days."""
    try:
        with warnings.catch_warnings(action="ignore"):
            official = holidays.country_holidays(country, subdiv=subdivision, years=year, language="en_US")
    except NotImplementedError:
        raise _unknown_place(country, subdivision) from None
    days = pd.date_range(date(year, 1, 1), date(year, 12, 31)).date
    resting = np.array([official.is_weekend(day) for day in days])
    table = {}
    for number, day in enumerate(days):
        # Countries move their weekends, so each week is asked about by itself.
        first = min(number, len(days) - 7)
        rest_days = tuple(days[other].weekday() for other in range(first, first + 7) if resting[other])
        # Lunar holidays keep one name, whether or not their date has been confirmed.
        name = official.get(day, "").replace(" (estimated)", "").replace(", estimated)", ")")
        table[day] = name, bool(resting[number]) and not official.is_working_day(day), rest_days
    return table


def _unknown_place(country: str, subdivision: str | None) -> ZooError:
    places = holidays.list_supported_countries()
    if country not in places:
        return ZooError(f"No holiday calendar for the country '{country}'. Give an ISO code, such as DE or US.")
    choices = ", ".join(places[country]) or "none"
    return ZooError(f"{country} has no subdivision '{subdivision}'. It has: {choices}.")
