"""`Outlook`: the weather as it was known when a forecast was issued. Observations end there, and forecasts go on."""

from dataclasses import dataclass

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.memo import Memo
from zoo.data.prepared import PreparedData
from zoo.data.time import clock
from zoo.data.weather import Weather, is_daily, is_weather, read_weather
from zoo.data.weather.correction import PAST_DAYS, USUAL_DAYS, corrected, error_by_lead, usual_error
from zoo.data.weather.covariate_gaps import completed_extra
from zoo.data.weather.forecasts import ISSUED

_DAY = clock.length(clock.DAY)
_COURSE_DAYS = 8  # before the days that are read again, from which their missing hours are completed
_CORRECTED_DAYS = 17  # no weather forecast reaches further
_COMFORT = 16.0  # °C


@dataclass(frozen=True)
class Known:
    """The weather and extras of a whole timeline, as of one issue.

    Attributes:
        error: The standard deviation of the temperatures' error in each slot, which is 0 where they are observed.
        past_days: How many earlier forecasts that was learned from.
    """

    weather: Weather
    extras: dict[str, np.ndarray]
    error: np.ndarray
    past_days: int = 0

    def shaken(self) -> Weather:
        """The weather moved by its error, each day away from comfort, where the load answers most."""
        away = np.where(self.weather.mean.mean(axis=1) < _COMFORT, -1, 1)
        return self.weather.moved(self.error * away.repeat(len(self.error) // len(away)))


def as_given(cuts: Cuts, issue: int) -> Known:
    """For a live run with no table of forecasts: the rows from the slot `issue` on are taken for a usual one."""
    ahead = np.arange(len(cuts.weather.temperature)) - issue
    known = cuts.weather.known.any(axis=1).repeat(cuts.per_day)
    return Known(cuts.weather, {}, usual_error(ahead / cuts.per_day) * ((ahead >= 0) & known))


class Outlook:
    """Times are counted in the data's own steps on the wall clock, from 1970.

    Args:
        forecasts: Whether to use the data's table of weather forecasts.
        given_from: The instant from which the data's own rows are forecasts too, as in a live run.
    """

    def __init__(self, data: PreparedData, forecasts: bool, given_from: int | None = None) -> None:
        self._data, self._step, self._given_from = data, clock.length(data.step), given_from
        self._per_day, self._seen = _DAY // self._step, Memo(2 * PAST_DAYS)
        self._names = [name for name in data.columns if is_weather(name)]
        self._intervals, table = data.intervals(data.step), data.whole.weather_forecast if forecasts else None
        self._observed = np.array([data.column(name) for name in self._names], dtype=float).reshape(-1, len(data.times))
        self._valid, self._issued, self._values = np.empty(0, dtype=int), None, np.empty((len(self._names), 0))
        if table is not None:
            self._valid = clock.microseconds(clock.wall(table.index)) // self._step
            order = self._valid.argsort(kind="stable")
            self._valid, self._values = (
                self._valid[order],
                table.reindex(columns=self._names).to_numpy(float).T[:, order],
            )
            self._issued = clock.microseconds(table[ISSUED])[order] if ISSUED in table else None

    def at(self, cuts: Cuts, issue: int, wall: int, latest: bool = False) -> Known:
        """As of the instant `issue`, which is `wall` on the clock. With `latest`, later forecasts count too."""
        per_day, now, days = self._per_day, wall // self._step, len(cuts.calendar)
        spliced = max(int(cuts.origins[0]) // cuts.per_day - 1, 0)
        first = max(spliced - _COURSE_DAYS, 0)
        end = min(int(cuts.origins[0] + cuts.horizon) // cuts.per_day + 3, days)
        slots = range((cuts.first_day + first) * per_day, (cuts.first_day + end) * per_day)
        readings, reach = self._observations(slots, issue), min(slots.stop - now, _CORRECTED_DAYS * per_day)
        coming, errors = self._corrected(issue, now, reach, latest)
        place = slice(now - slots.start, now - slots.start + reach)
        readings[:, place] = np.where(np.isnan(coming), readings[:, place], coming)

        tables = {name: values.reshape(-1, per_day) for name, values in zip(self._names, readings, strict=True)}
        own = read_weather(tables if cuts.weather.stations else {}, end - first, cuts.per_day)
        weather = cuts.weather.spliced(own, first, spliced)
        extras = {name: np.full_like(cuts.extras[name], np.nan) for name in self._names if name in cuts.extras}
        for name, values in extras.items():
            tail = completed_extra(tables[name]).reshape((end - first) * cuts.per_day, -1).mean(axis=1)
            values[: first * cuts.per_day] = cuts.extras[name][: first * cuts.per_day]
            values[first * cuts.per_day : end * cuts.per_day] = tail

        ahead = np.arange(days * cuts.per_day) * per_day // cuts.per_day + cuts.first_day * per_day - now
        error = error_by_lead(errors, per_day).take(ahead, mode="clip") * (ahead >= 0)
        past_days = int(np.isfinite(errors).any(axis=(0, 2)).sum())
        return Known(weather, extras, error * weather.known.any(axis=1).repeat(cuts.per_day), past_days)

    def _observations(self, slots: range, issue: int) -> np.ndarray:
        """`(columns, slots)`, blank from `issue` on. A day's own high or low is known only when the day is over."""
        own, table = self._intervals, np.full((len(self._names), len(slots)), np.nan)
        rows = np.flatnonzero((own.slots >= slots.start) & (own.slots < slots.stop))[::-1]
        given = own.instants[rows] >= self._given_from if self._given_from is not None else False
        today = (
            own.days[min(own.instants.searchsorted(issue), len(own.days) - 1)] if issue <= own.instants[-1] else np.inf
        )
        for name, place, values in zip(self._names, table, self._observed, strict=True):
            seen = rows[given | (own.days[rows] < today if is_daily(name) else own.instants[rows] < issue)]
            place[own.slots[seen] - slots.start] = values[seen]
        return table

    def _corrected(self, issue: int, now: int, reach: int, latest: bool) -> tuple[np.ndarray, np.ndarray]:
        """The coming values, `(columns, reach)`, and the temperatures' earlier errors, for `error_by_lead`."""
        per_day, rows = self._per_day, PAST_DAYS + 1 + USUAL_DAYS
        forecasts = np.stack(
            [
                self._forecast(None if latest and not back else issue - back * _DAY, now - back * per_day, reach)
                for back in range(PAST_DAYS + 1)
            ],
            axis=1,
        )
        observed = self._observations(range(now - rows * per_day, now + reach), issue)
        observed[:, rows * per_day :] = np.nan
        places = (rows - 1 - np.arange(rows))[:, None] * per_day + np.arange(per_day + reach)
        coming, errors = forecasts[:, 0, per_day:].copy(), [np.full((PAST_DAYS, reach), np.nan)]
        for number, name in enumerate(self._names):
            if name.startswith("temperature") and len(self._valid):
                coming[number], own = corrected(forecasts[number], observed[number][places], per_day)
                errors.append(own)
        return coming, np.array(errors)

    def _forecast(self, issue: int | None, now: int, reach: int) -> np.ndarray:
        """The latest values issued by then, from a day before `now`, `(columns, per_day + reach)`."""

        def look_up() -> np.ndarray:
            first, table = now - self._per_day, np.full((len(self._names), self._per_day + reach), np.nan)
            rows = np.arange(*self._valid.searchsorted([first, now + reach]))
            if self._issued is not None and issue is not None:
                rows = rows[self._issued[rows] <= issue]
            for place, values in zip(table, self._values[:, rows], strict=True):
                known = np.isfinite(values)
                place[self._valid[rows[known]] - first] = values[known]
            return table

        return self._seen.once((issue, now, reach), look_up)
