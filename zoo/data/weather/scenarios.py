"""Weather scenarios: where the weather is unknown, that of earlier years, shifted by some days each way."""

from collections.abc import Iterator

import numpy as np

from zoo.data.weather.weather import Weather

MOST_YEARS = 20
_YEAR = 365.25
_SHIFT_DAYS = 8
_LEAST_KNOWN = 0.9  # the share of a scenario's days that must have been observed
_FADING_DAYS = 2.5  # how fast the last known day's anomaly fades
_FADING_HOURS = 5  # how fast the rest of the jump at the join fades


def first_unknown_day(weather: Weather, since: int, end: int) -> int:
    """The day after the last known one before `end`, or `since` if that is earlier."""
    return since + int(np.flatnonzero(weather.known[since:end].any(axis=1)).max(initial=-1)) + 1


def scenarios(weather: Weather, since: int, first: int, end: int, most: int) -> Iterator[Weather]:
    """Up to `most` scenarios, or none if the history is too short.

    Each covers the days from `since` up to `end`. From `first` on it has an earlier year's weather, moved at first so
    that it joins the last known day.
    """
    per_day = len(weather.temperature) // len(weather.known)
    known = np.asarray(weather.known[:first].any(axis=1))
    by_day = weather.temperature.reshape(len(weather.known), per_day, -1)
    stations = by_day.shape[-1]
    days_elapsed = ((np.arange((end - first) * per_day) + 0.5) / per_day).reshape(-1, per_day, 1)
    last = first - 1

    for source in _source_days(known, first, end, most):
        source_last = source[0]
        source_ahead = source[1:]
        anomaly = (weather.mean[last] - weather.mean[source_last]) * known[last]
        jump = (by_day[last, -1] - by_day[source_last, -1] - anomaly) * known[last]
        offsets = anomaly * np.exp(-days_elapsed / _FADING_DAYS) + jump * np.exp(-days_elapsed * 24 / _FADING_HOURS)
        daily_offsets = offsets.mean(axis=1)
        scenario_known = np.vstack([weather.known[since:first], np.ones((end - first, stations), dtype=bool)])
        yield Weather(
            stations=weather.stations,
            kind=weather.kind,
            temperature=np.vstack([by_day[since:first], by_day[source_ahead] + offsets]).reshape(-1, stations),
            high=np.vstack([weather.high[since:first], weather.high[source_ahead] + daily_offsets]),
            mean=np.vstack([weather.mean[since:first], weather.mean[source_ahead] + daily_offsets]),
            low=np.vstack([weather.low[since:first], weather.low[source_ahead] + daily_offsets]),
            known=scenario_known,
            estimated=np.zeros_like(scenario_known),
        )


def _source_days(known: np.ndarray, first: int, end: int, most: int) -> np.ndarray:
    """For each scenario, the earlier days that match those from the day before `first` up to `end`."""
    lags = np.rint(_YEAR * np.arange(1, MOST_YEARS + 1))[:, None] + np.arange(-_SHIFT_DAYS, _SHIFT_DAYS + 1)
    sources = np.arange(first - 1, end) - lags.reshape(-1, 1).astype(int)
    sources = np.where(sources >= first, sources - 365, sources)  # what would reach the unknown days goes a year back
    sources = sources[(sources >= 0).all(axis=1)]
    sources = sources[known[sources].mean(axis=1) >= _LEAST_KNOWN]
    if not len(sources):
        return sources
    evenly_spaced = np.unique(np.linspace(0, len(sources) - 1, most).round().astype(int))
    return sources[evenly_spaced]
