"""Weather scenarios: where the weather is unknown, that of earlier years, shifted by some days each way."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from zoo.data.weather.weather import Weather

MOST_YEARS = 20
_YEAR = 365.25
_SHIFT_DAYS = 8
_LEAST_KNOWN = 0.9  # of a scenario's days
_FADING_DAYS, _FADING_HOURS = 2.5, 5  # for the last day's anomaly, and for what is left of the jump at the join


def first_unknown_day(weather: Weather, since: int, end: int) -> int:
    """The day after the last known one before `end`, or `since` if that is earlier."""
    return since + int(np.flatnonzero(weather.known[since:end].any(axis=1)).max(initial=-1)) + 1


def scenarios(weather: Weather, since: int, first: int, end: int, most: int) -> Iterator[Weather]:
    """Each is the days from `since` up to `end`, with an earlier year's from `first` on. There may be none."""
    per_day, known = len(weather.temperature) // len(weather.known), np.asarray(weather.known[:first].any(axis=1))
    lags = np.rint(_YEAR * np.arange(1, MOST_YEARS + 1))[:, None] + np.arange(-_SHIFT_DAYS, _SHIFT_DAYS + 1)
    sources = np.arange(first - 1, end) - lags.reshape(-1, 1).astype(int)
    sources = np.where(sources >= first, sources - 365, sources)
    sources = sources[(sources >= 0).all(axis=1)]
    sources = sources[known[sources].mean(axis=1) >= _LEAST_KNOWN]
    slots = weather.temperature.reshape(len(weather.known), per_day, -1)
    elapsed = ((np.arange((end - first) * per_day) + 0.5) / per_day).reshape(-1, per_day, 1)
    for days in sources[np.unique(np.linspace(0, len(sources) - 1, most).round().astype(int))] if len(sources) else ():
        anomaly = (weather.mean[first - 1] - weather.mean[days[0]]) * known[first - 1]
        jump = (slots[first - 1, -1] - slots[days[0], -1] - anomaly) * known[first - 1]
        offsets = anomaly * np.exp(-elapsed / _FADING_DAYS) + jump * np.exp(-elapsed * 24 / _FADING_HOURS)
        daily = {
            name: np.vstack(
                [getattr(weather, name)[since:first], getattr(weather, name)[days[1:]] + offsets.mean(axis=1)]
            )
            for name in ("high", "mean", "low")
        }
        temperature = np.vstack([slots[since:first], slots[days[1:]] + offsets]).reshape(-1, slots.shape[-1])
        marks = np.vstack([weather.known[since:first], np.ones((end - first, slots.shape[-1]), dtype=bool)])
        yield replace(weather, temperature=temperature, known=marks, estimated=np.zeros_like(marks), **daily)  # type: ignore[arg-type]
