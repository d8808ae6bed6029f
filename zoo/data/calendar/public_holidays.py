"""A place's holidays and weekends by year, from the `holidays` package."""

import warnings
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import holidays
import numpy as np
import pandas as pd

from zoo.errors import ZooError

# The share of a country's subdivisions that must keep a day for it to count for the whole country.
# A bare majority can be the small ones: nine German states keep Reformation Day.
_MOST = 0.6
_DE_FACTO = "de_facto"
# Days on which work stops, though no law says so: by month and day, or by the days since Easter Sunday.
_CUSTOMARY: dict[str, dict[tuple[int, int] | int, str]] = {
    "BR": {-48: "Carnival", -47: "Carnival", 60: "Corpus Christi"},
    "DK": {(12, 24): "Christmas Eve", (12, 31): "New Year's Eve"},
    "NO": {(12, 24): "Christmas Eve"},
}
_CACHED_YEARS = 4096


@dataclass(frozen=True)
class Year:
    """Each day of a year: its holiday's name or "", whether it is a day of rest, and its place in the week."""

    names: np.ndarray
    weekend: np.ndarray
    week_position: np.ndarray


def holidays_of(country: str, subdivision: str | None, year: int) -> dict[date, str]:
    """The names of a year's holidays. Two on one day are joined by "; "."""
    return widely_kept(country, subdivision, year) | _names(_by_law(country, subdivision, year))


@lru_cache(maxsize=_CACHED_YEARS)
def widely_kept(country: str, subdivision: str | None, year: int) -> dict[date, str]:
    """The days off that the law of the place itself doesn't give: those of custom, and of most of its subdivisions."""
    official = _by_law(country, subdivision, year)
    days = {} if subdivision else _of_most_subdivisions(country, year)
    if _DE_FACTO in official.supported_categories:
        days |= _names(_look_up(country, subdivision, year, _DE_FACTO))
    easter = (pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).date()
    for when, name in _CUSTOMARY.get(official.country, {}).items():
        day = easter + timedelta(when) if isinstance(when, int) else date(year, *when)
        days.setdefault(day, name)
    legal = _names(official)
    return {day: name for day, name in sorted(days.items()) if day not in legal}


@lru_cache(maxsize=_CACHED_YEARS)
def year_of(country: str, subdivision: str | None, year: int) -> Year:
    """A year as arrays, which every series of that place shares."""
    official = _by_law(country, subdivision, year)
    names = holidays_of(country, subdivision, year)
    days = pd.date_range(date(year, 1, 1), date(year, 12, 31)).date
    resting = np.array([official.is_weekend(day) for day in days])
    weekend = np.array([rest and not official.is_working_day(day) for day, rest in zip(days, resting, strict=True)])
    weekdays = (days[0].weekday() + np.arange(len(days))) % 7
    # Countries move their weekends, so each week is asked about by itself.
    weeks = np.minimum(np.arange(len(days)), len(days) - 7)[:, None] + np.arange(7)
    week_starts = np.array([first_working_day(tuple(weekdays[week][resting[week]].tolist())) for week in weeks])
    return Year(
        names=np.array([names.get(day, "") for day in days], dtype=object),
        weekend=weekend,
        week_position=(weekdays - week_starts) % 7,
    )


def check_place(country: str, subdivision: str | None) -> None:
    """Refuse a place that has no calendar."""
    _by_law(country, subdivision, 2020)


def subdivisions_of(country: str) -> tuple[str, ...]:
    return tuple(_by_law(country, None, 2020).subdivisions)


def first_working_day(rest_days: tuple[int, ...]) -> int:
    """The weekday that follows the weekend, with Monday as 0."""
    after_rest = [(day + 1) % 7 for day in rest_days if (day + 1) % 7 not in rest_days]
    return min(after_rest, default=0)


def _of_most_subdivisions(country: str, year: int) -> dict[date, str]:
    """Each day that most subdivisions add to the country's, by the name that most of them give it."""
    subdivisions = subdivisions_of(country)
    national = _names(_by_law(country, None, year))
    needed = _MOST * len(subdivisions)
    votes = defaultdict[date, Counter[str]](Counter)
    for counted, subdivision in enumerate(subdivisions):
        most_votes = max((names.total() for names in votes.values()), default=0)
        if most_votes + len(subdivisions) - counted < needed:  # no day can get enough any more
            break
        for day, name in _names(_look_up(country, subdivision, year)).items():
            if day not in national:
                votes[day][name] += 1
    return {day: names.most_common(1)[0][0] for day, names in votes.items() if names.total() >= needed}


@lru_cache(maxsize=_CACHED_YEARS)
def _by_law(country: str, subdivision: str | None, year: int) -> holidays.HolidayBase:
    return _look_up(country, subdivision, year)


def _look_up(country: str, subdivision: str | None, year: int, category: str | None = None) -> holidays.HolidayBase:
    try:
        with warnings.catch_warnings(action="ignore"):
            return holidays.country_holidays(
                country, subdiv=subdivision, years=year, expand=False, language="en_US", categories=category
            )
    except NotImplementedError:
        raise _unknown_place(country, subdivision) from None


def _names(official: holidays.HolidayBase) -> dict[date, str]:
    names = {}
    for day, text in official.items():
        # Lunar holidays keep one name, whether or not their date has been confirmed.
        text = text.replace(" (estimated)", "").replace(", estimated)", ")")
        # Some releases make a holiday of every Swedish Sunday.
        day_names = [name for name in text.split("; ") if name != "Sunday"]
        if day_names:
            names[day] = "; ".join(day_names)
    return names


def _unknown_place(country: str, subdivision: str | None) -> ZooError:
    places = holidays.list_supported_countries()
    if country not in places:
        return ZooError(f"No holiday calendar for the country '{country}'. Give an ISO code, such as DE or US.")
    choices = ", ".join(places[country]) or "none"
    return ZooError(f"{country} has no subdivision '{subdivision}'. It has: {choices}.")
