"""The weather as it was known when a forecast was issued: observations end there, and weather forecasts go on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.memo import Memo
from zoo.data.panel_series import PanelSeries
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
class WeatherAsOf:
    """The weather of a whole timeline, as it was known at one issue time.

    Attributes:
        extras: The weather's other columns, such as irradiance.
        error: The standard deviation of the temperatures' error in each slot, which is 0 where they are observed.
        past_days: How many earlier weather forecasts that error was learned from.
        age: How long before the issue time the newest weather forecast was made, in microseconds.
    """

    weather: Weather
    extras: dict[str, np.ndarray]
    error: np.ndarray
    past_days: int = 0
    age: int = 0

    @classmethod
    def of_given_rows(cls, cuts: Cuts, issue_slot: int) -> "WeatherAsOf":
        """For a live run with no table of forecasts, whose own rows from `issue_slot` on are a usual forecast."""
        ahead = np.arange(len(cuts.weather.temperature)) - issue_slot
        known = cuts.weather.known.any(axis=1).repeat(cuts.per_day)
        return cls(cuts.weather, {}, usual_error(ahead / cuts.per_day) * ((ahead >= 0) & known))

    @cached_property
    def perturbed(self) -> Weather:
        """The weather moved by its error, each day away from comfort, where the load answers most."""
        direction = np.where(self.weather.mean.mean(axis=1) < _COMFORT, -1, 1)
        return self.weather.moved(self.error * direction.repeat(len(self.error) // len(direction)))


class WeatherArchive:
    """A series' observations and weather forecasts, from which the weather as of any issue time is put together.

    Slots are counted in the data's own steps on the wall clock, from 1970. Instants are in microseconds.

    Args:
        use_forecasts: Whether to use the data's table of weather forecasts.
        given_from: The instant from which the data's own rows are forecasts too, as in a live run.
    """

    def __init__(self, series: PanelSeries, use_forecasts: bool, given_from: int | None = None) -> None:
        self._step = clock.length(series.step)
        self._per_day = _DAY // self._step
        self._given_from = given_from
        self._intervals = series.intervals(series.step)
        self._names = [name for name in series.columns if is_weather(name)]
        columns = [series.column(name) for name in self._names]
        self._observed = np.array(columns, dtype=float).reshape(-1, len(series.times))
        self._looked_up = Memo(2 * PAST_DAYS)

        self._valid_slots = np.empty(0, dtype=int)
        self._issued: np.ndarray | None = None
        self._forecast_values = np.empty((len(self._names), 0))
        table = series.whole.weather_forecast
        if use_forecasts and table is not None:
            valid_slots = clock.microseconds(clock.wall(table.index)) // self._step
            order = valid_slots.argsort(kind="stable")
            self._valid_slots = valid_slots[order]
            self._forecast_values = table.reindex(columns=self._names).to_numpy(float).T[:, order]
            self._issued = clock.microseconds(table[ISSUED])[order] if ISSUED in table else None

    def as_of(self, cuts: Cuts, issue: int, wall: int, latest: bool = False) -> WeatherAsOf:
        """For one origin, as of the instant `issue`, which is `wall` on the clock.

        Args:
            latest: Whether forecasts that were issued later count too.
        """
        per_day = self._per_day
        now = wall // self._step
        origin = int(cuts.origins[0])
        splice_day = max(origin // cuts.per_day - 1, 0)
        first_day = max(splice_day - _COURSE_DAYS, 0)
        end_day = min((origin + cuts.horizon) // cuts.per_day + 3, len(cuts.calendar))
        slots = range((cuts.first_day + first_day) * per_day, (cuts.first_day + end_day) * per_day)

        readings = self._observations(slots, issue)
        reach = min(slots.stop - now, _CORRECTED_DAYS * per_day)
        coming, past_errors = self._corrected_forecast(issue, now, reach, latest)
        ahead = slice(now - slots.start, now - slots.start + reach)
        readings[:, ahead] = np.where(np.isnan(coming), readings[:, ahead], coming)
        by_day = {name: values.reshape(-1, per_day) for name, values in zip(self._names, readings, strict=True)}

        tail = read_weather(by_day if cuts.weather.stations else {}, end_day - first_day, cuts.per_day)
        weather = cuts.weather.spliced(tail, first_day, splice_day)
        extras = {name: _spliced(cuts, name, by_day[name], first_day) for name in self._names if name in cuts.extras}
        is_known = weather.known.any(axis=1).repeat(cuts.per_day)
        past_days = int(np.isfinite(past_errors).any(axis=(0, 2)).sum())
        age = self._age(issue, now, latest)
        return WeatherAsOf(weather, extras, self._error(cuts, now, past_errors) * is_known, past_days, age)

    def _age(self, issue: int, now: int, latest: bool) -> int:
        if self._issued is None:
            return 0
        issued = self._issued[slice(*self._valid_slots.searchsorted([now, now + 2 * self._per_day]))]
        issued = issued if latest else issued[issued <= issue]
        return int(issue - issued.max()) if len(issued) else 0

    def _error(self, cuts: Cuts, now: int, past_errors: np.ndarray) -> np.ndarray:
        timeline_slots = np.arange(len(cuts.calendar) * cuts.per_day)
        leads = timeline_slots * self._per_day // cuts.per_day + cuts.first_day * self._per_day - now
        return error_by_lead(past_errors, self._per_day).take(leads, mode="clip") * (leads >= 0)

    def _observations(self, slots: range, issue: int) -> np.ndarray:
        """The readings, `(columns, slots)`, blank from `issue` on."""
        intervals = self._intervals
        rows = np.flatnonzero((intervals.slots >= slots.start) & (intervals.slots < slots.stop))[::-1]
        is_given = self._given_from is not None and intervals.instants[rows] >= self._given_from
        today = intervals.days[intervals.instants.searchsorted(issue)] if issue <= intervals.instants[-1] else np.inf

        table = np.full((len(self._names), len(slots)), np.nan)
        for number, name in enumerate(self._names):
            # A day's own high or low is known only when the day is over.
            is_past = intervals.days[rows] < today if is_daily(name) else intervals.instants[rows] < issue
            seen = rows[is_given | is_past]
            table[number, intervals.slots[seen] - slots.start] = self._observed[number, seen]
        return table

    def _corrected_forecast(self, issue: int, now: int, reach: int, latest: bool) -> tuple[np.ndarray, np.ndarray]:
        """The coming values, `(columns, reach)`, and the temperatures' earlier errors, for `error_by_lead`."""
        per_day = self._per_day
        todays = self._forecast(None if latest else issue, now, reach)
        earlier = [self._forecast(issue - back * _DAY, now - back * per_day, reach) for back in range(1, PAST_DAYS + 1)]
        forecasts = np.stack([todays, *earlier], axis=1)

        days = PAST_DAYS + 1 + USUAL_DAYS
        observed = self._observations(range(now - days * per_day, now + reach), issue)
        observed[:, days * per_day :] = np.nan
        spans = (days - 1 - np.arange(days))[:, None] * per_day + np.arange(per_day + reach)

        coming = todays[:, per_day:].copy()
        errors = [np.full((PAST_DAYS, reach), np.nan)]
        for number, name in enumerate(self._names):
            if name.startswith("temperature") and len(self._valid_slots):
                coming[number], column_errors = corrected(forecasts[number], observed[number][spans], per_day)
                errors.append(column_errors)
        return coming, np.array(errors)

    def _forecast(self, issue: int | None, now: int, reach: int) -> np.ndarray:
        """The latest values issued by then, from a day before `now`, `(columns, per_day + reach)`."""

        def look_up() -> np.ndarray:
            first = now - self._per_day
            rows = np.arange(*self._valid_slots.searchsorted([first, now + reach]))
            if self._issued is not None and issue is not None:
                rows = rows[self._issued[rows] <= issue]
            table = np.full((len(self._names), self._per_day + reach), np.nan)
            for number, values in enumerate(self._forecast_values[:, rows]):
                known = np.isfinite(values)
                table[number, self._valid_slots[rows[known]] - first] = values[known]
            return table

        return self._looked_up.once((issue, now, reach), look_up)


def _spliced(cuts: Cuts, name: str, by_day: np.ndarray, first_day: int) -> np.ndarray:
    """An extra column with the readings `by_day` from `first_day` on, and none after them."""
    first = first_day * cuts.per_day
    length = len(by_day) * cuts.per_day
    values = np.full_like(cuts.extras[name], np.nan)
    values[:first] = cuts.extras[name][:first]
    values[first : first + length] = completed_extra(by_day).reshape(length, -1).mean(axis=1)
    return values
