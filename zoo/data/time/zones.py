"""Time zones: what an abbreviation means, and which zone a file's offsets belong to."""

from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from babel.core import get_global

# Hours ahead of UTC. Where an abbreviation has several meanings, the user's zone decides.
ABBREVIATIONS = {
    **{"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8},
    **{"AST": -4, "ADT": -3, "HST": -10, "BRT": -3, "BRST": -2, "SAST": 2, "IRST": 3.5, "IRDT": 4.5, "SGT": 8},
    **{"JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
_ALSO_ELSEWHERE = {"CST": "CDT", "AST": "ADT"}  # each is North America's when its partner shows up too
_CHECKED_INSTANTS = 400
IN_UTC = "The times are in UTC, so days are UTC days."
_NAMES_OF_UTC = "UTC", "ETC/UTC", "GMT", "ETC/GMT", "UTC+00:00", "TZUTC()"
# Of zones with the same clocks, these are named first.
_BEST_KNOWN = [
    *["Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "America/Chicago", "America/Denver"],
    *["America/Los_Angeles", "America/Halifax", "America/Sao_Paulo", "America/Santiago", "Australia/Sydney"],
    *["Australia/Adelaide", "Pacific/Auckland", "Asia/Tehran"],
]


def abbreviation_offsets(used: set[str], zone: tzinfo | None, year: int) -> dict[str, float]:
    """Seconds ahead of UTC, for those of the `used` abbreviations that are certain."""
    offsets = {name: hours * 3600.0 for name, hours in ABBREVIATIONS.items() if _ALSO_ELSEWHERE.get(name, name) in used}
    if zone:
        for moment in _winter_and_summer(zone, year):
            offsets[str(moment.tzname())] = (moment.utcoffset() or timedelta()).total_seconds()
    return {name: offsets[name] for name in used & offsets.keys()}


def zone_with_offsets(instants: np.ndarray, offsets: np.ndarray, country: str | None) -> tzinfo | None:
    """A zone that has these offsets at these instants, in seconds since 1970; the country's if one fits."""
    order = instants.argsort(kind="stable")
    instants = instants[order]
    offsets = offsets[order]
    changes = np.flatnonzero(np.diff(offsets))

    # Check both sides of each change, and some instants spread over the whole span.
    before_changes = changes[:_CHECKED_INSTANTS]
    rows = np.r_[before_changes, before_changes + 1, np.linspace(0, len(order) - 1, 50)].astype(int)
    samples = [(float(instants[row]), timedelta(seconds=float(offsets[row]))) for row in rows]
    # One offset throughout says nothing of the clock changes to come, unless the country does.
    for name in zones_of(country) + (_all_zones() if len(changes) else []):
        zone = ZoneInfo(name)
        if all(datetime.fromtimestamp(instant, zone).utcoffset() == offset for instant, offset in samples):
            return zone
    if len(changes) or abs(offsets[0]) >= 86_400:
        return None
    return timezone(timedelta(seconds=float(offsets[0]))) if offsets[0] else UTC


@cache
def zones_of(country: str | None) -> list[str]:
    """The names of a country's time zones, the best known first."""
    zones = get_global("territory_zones").get(str(country).upper(), [])
    if not zones:
        return []
    return sorted(set(zones) & available_timezones(), key=lambda name: (name not in _BEST_KNOWN, name))


def only_zone(country: str | None) -> tzinfo | None:
    """The country's zone, if all of it keeps one time."""
    zones = [ZoneInfo(name) for name in zones_of(country)]
    clocks = {tuple(moment.utcoffset() for moment in _winter_and_summer(zone)) for zone in zones}
    return zones[0] if len(clocks) == 1 else None


def utc_notes(zone: tzinfo | None, country: str | None) -> list[str]:
    """A sentence if the times are in UTC, unless that is the country's own time."""
    if str(zone).upper() not in _NAMES_OF_UTC:
        return []
    names = zones_of(country)
    if names and not any(moment.utcoffset() for moment in _winter_and_summer(ZoneInfo(names[0]))):
        return []
    example = f'"{names[0]}"' if only_zone(country) else "ZONE"
    return [f"{IN_UTC} For local ones, convert the times to the grid's zone, as in frame.tz_convert({example})."]


def _winter_and_summer(zone: tzinfo, year: int = 2020) -> list[datetime]:
    """The first of January and of July, which show both of a zone's offsets."""
    return [datetime(year, month, 1, tzinfo=zone) for month in (1, 7)]


@cache
def _all_zones() -> list[str]:
    return _BEST_KNOWN + sorted(name for name in available_timezones() if "/" in name and not name.startswith("Etc"))
