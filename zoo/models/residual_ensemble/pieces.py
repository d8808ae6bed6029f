"""Shared weights see every series as pieces: some origins, with the profile of the days before them.

The pieces of many series are laid end to end, so that their inputs are built in one pass.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.gather import Gather
from zoo.data.memo import Memo
from zoo.data.timeline import Timeline
from zoo.data.weather import Weather
from zoo.features.profile.holiday_effects import DAYS_AHEAD, SpecialDays
from zoo.features.profile.profile import NO_PROFILE, Covariates, Expected, SeriesProfile
from zoo.features.profile.stations import best_stations
from zoo.features.profile.temperatures import Temperatures
from zoo.features.tabular import window
from zoo.models.residual_ensemble.method import PROFILE_DAYS

FRESH_DAYS = 56  # for which a profile from the fit is used as it is
_REFIT_DAYS = 14
_FEWEST_DAYS = 28
_WARM_UP_DAYS = 28  # for the temperatures' running means
# The same history comes again after each fault in a backtest, and with other weather in a fleet's pass of 128 series.
_profiles = Memo(size=512)


@dataclass(frozen=True)
class Piece:
    """Origins of one series that share a profile."""

    cuts: Cuts
    profile: SeriesProfile


@dataclass(frozen=True)
class Stored:
    """A profile from the fit, of the days before `end`, which is counted from 1970."""

    profile: SeriesProfile
    end: int


def learn_profile(past: Timeline) -> SeriesProfile:
    if np.isfinite(past.load).sum() < _FEWEST_DAYS * past.per_day:
        return NO_PROFILE
    if len(past.weather.stations) < 2:
        return Covariates.of(past).learn(past)
    stations = best_stations(past)
    past = replace(past, weather=past.weather.select(tuple(stations)))
    return Covariates.of(past).learn(past) | {"stations": stations}


def latest_profile(timeline: Timeline) -> Stored:
    days = len(timeline.calendar)
    return Stored(learn_profile(timeline.between(max(days - PROFILE_DAYS, 0), days)), timeline.first_day + days)


def pieces_of(runs: Sequence[Cuts], stored: Mapping[str, Stored | None]) -> list[Piece]:
    """The pieces of each run of origins in turn. `stored` has each series' profile from the fit."""
    return [piece for cuts in runs for piece in _pieces_of(cuts, stored[cuts.series])]


def _pieces_of(cuts: Cuts, stored: Stored | None) -> Iterator[Piece]:
    """In order of origin. The stored profile serves while it is fresh, or if it has seen more than the history has."""
    days = cuts.first_day + cuts.origins // cuts.per_day
    ends = days - days % _REFIT_DAYS
    if stored:
        ends = np.where((days >= stored.end - 1) & (days < stored.end + FRESH_DAYS), -1, ends)
    for end in dict.fromkeys(ends.tolist()):
        some, last = cuts.take(ends == end), max(end - cuts.first_day, 0)
        past = some.past(max(last - PROFILE_DAYS, 0), last) if last else None
        days_of_load = np.isfinite(past.load).sum() // cuts.per_day if past else 0
        if stored and days_of_load < min(stored.profile["usual"]["days"], 365):
            yield Piece(some, stored.profile)
        else:
            yield Piece(some, _remembered(past) if past else NO_PROFILE)


def joined(pieces: Sequence[Piece]) -> tuple[Cuts, Expected]:
    """All their origins as one batch, and what their profiles predict for its days."""
    common, spans, parts, own_spans = Memo(), [], [], []
    for piece in pieces:
        cuts = piece.cuts
        first = int(cuts.origins[0]) // cuts.per_day - window.DAYS - DAYS_AHEAD - 1
        end = (int(cuts.origins[-1]) + cuts.horizon) // cuts.per_day + DAYS_AHEAD + 1
        inside = range(max(first, 0), min(end, len(cuts.calendar)))
        parts.append(_covariates(cuts, inside, tuple(piece.profile.get("stations", ())), common).expect(piece.profile))
        spans.append(range(first, end))
        own_spans.append(range(first - inside.start, end - inside.start))

    gather, temperatures = (
        Gather([len(part.days) for part in parts], own_spans, cuts.per_day),
        [part.temperatures for part in parts],
    )
    series = {name: gather.slots([one.series[name] for one in temperatures]) for name in temperatures[0].series}
    expected = Expected(
        Temperatures(
            series, *(gather.days([getattr(one, name) for one in temperatures]) for name in ("known", "hourly"))
        ),
        baseline=np.ascontiguousarray(gather.slots([np.asarray(part.baseline).T for part in parts]).T),
        **{
            name: gather.days([getattr(part, name) for part in parts])
            for name in ("effects", "chosen", "has_effects", "days")
        },
    )
    return Cuts.joined([piece.cuts for piece in pieces], spans), expected


def with_stations(weather: Weather, stations: tuple[str, ...]) -> Weather:
    """Those of `stations` that it has, or else all of its own."""
    return weather.select(tuple(station for station in stations if station in weather.stations) or weather.stations)


def _covariates(cuts: Cuts, days: range, stations: tuple[str, ...], common: Memo) -> Covariates:
    """Series that share a calendar or a station hold the very same one, so its id is enough for a key."""

    def build() -> Covariates:
        calendar = common.once(("days", id(cuts.calendar), days), lambda: cuts.calendar.iloc[days.start : days.stop])
        special = common.once(("special", id(cuts.calendar), days), lambda: SpecialDays(calendar))
        first, per_day = max(days.start - _WARM_UP_DAYS, 0), cuts.per_day
        weather = cuts.weather.of_days(slice(first, days.stop), slice(first * per_day, days.stop * per_day))
        temperatures = Temperatures.of(with_stations(weather, stations), per_day)
        return Covariates(calendar, per_day, temperatures.since(days.start - first, per_day), special)

    return common.once((id(cuts.calendar), id(cuts.weather), days, stations), build)


def _remembered(past: Timeline) -> SeriesProfile:
    calendar, weather = past.calendar, past.weather
    arrays = past.load, weather.temperature, weather.high, weather.known, calendar["week_position"], calendar["weekend"]
    contents = tuple(hash(np.asarray(values).tobytes()) for values in arrays)
    key = past.first_day, weather.stations, hash(tuple(calendar["name"].tolist())), contents
    return _profiles.once(key, lambda: learn_profile(past))
