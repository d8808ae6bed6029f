"""`LoadData`: one grid's load on a regular clock, with its weather and calendar."""

import hashlib
from collections.abc import Hashable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from zoo.data.calendar import Calendar
from zoo.data.calendar.holiday_marks import marked_days
from zoo.data.events import Event, EventsLike, checked_events
from zoo.data.frames import FrameLike, as_frame, checked, is_covariate, numeric
from zoo.data.reading_record import Reading
from zoo.data.time import clock
from zoo.data.time.coarse_load import find_windows, remembered_windows, spread, window_notes
from zoo.data.time.steps import find_step, on_grid
from zoo.data.time.zones import IN_UTC, utc_notes
from zoo.data.weather.forecasts import checked_forecasts

SIMULATED = "The data is simulated, so errors on it say nothing about a real grid."


@dataclass(frozen=True)
class _Unframed:
    """A series' frame before it is made."""

    times: pd.DatetimeIndex
    arrays: Mapping[str, np.ndarray | pd.Series]
    attrs: dict[Hashable, Any]

    def frame(self) -> pd.DataFrame:
        # pandas knows that a Series is shared, and copies it before any change. It can't know that of an array.
        own = {name: cells if isinstance(cells, pd.Series) else cells.copy() for name, cells in self.arrays.items()}
        frame = pd.DataFrame(own, self.times, copy=False)
        frame.index = self.times  # which a fleet's series share
        frame.attrs = self.attrs
        return frame


class LoadData:
    """A load series that has been checked and put on a regular clock.

    Args:
        frame: A pandas or polars frame with the start of each interval in its index or in one column, as times,
            periods or dates, with or without a time zone. It needs a `load` column.
            `temperature` or `temperature_STATION` hold readings, and `temperature_max`, `_mean` and `_min`
            (also with a station) a day's values, all in °C. `holiday` holds flags or names. `incumbent` is
            the forecast in use today. Other numeric columns are kept. Rows after the last load carry tomorrow's
            weather and coming holidays.
        country, subdivision: ISO codes, for weekends and holidays.
        weather_forecast: Past weather forecasts by valid time, at any step, with the observations' column names. With
            a column `issued` of the times at which they were made, a valid time may repeat.
        events: A table or CSV file of outages, new customers and the like, with `start`, `kind` and `value`, and
            perhaps `end`, `known` and `reason`. `docs/what-you-know.md` explains them.
        limit, lower_limit: What the load should stay under and over. A forecast gives the chance of passing each.
        unit: The load's unit, such as "MW" or "kWh", for tables and plots.
        name: What messages call the data.
        notes: Sentences about the data that every output repeats.

    Attributes:
        frame: A row for every interval, with NaN in gaps. It has a `holiday` flag when holidays are known.
        step: The length of an interval. If the load's step changes partway, this is the finest.
        coarse: The windows in which the load came less often. There, `frame` repeats each reading over its interval.
        weather_forecast: None, or that table in the load's zone, in order of valid time and then of `issued`.
        notes: Those given, and what was assumed about the step, the calendar and the time zone.
        reading: How the files were read, if the data came from `zoo.read`.

    Raises:
        ZooError: If the frame has no times or no load, repeats a time, holds several series or is off a regular
            clock, or if the place is unknown.

    Example:
        >>> times = pd.date_range("2024-12-24", periods=48, freq="h")
        >>> zoo.LoadData(pd.DataFrame({"load": np.arange(48.0)}, index=times), country="DE")
        LoadData('data', 2024-12-24 to 2024-12-25, every 1 h, columns=['load', 'holiday'])
    """

    reading: Reading | None = None
    events: tuple[Event, ...] = ()
    limit: float | None = None
    lower_limit: float | None = None
    _unframed: _Unframed | None = None

    def __init__(
        self,
        frame: FrameLike,
        *,
        country: str | None = None,
        subdivision: str | None = None,
        weather_forecast: FrameLike | None = None,
        unit: str | None = None,
        name: str = "data",
        notes: Iterable[str] = (),
        events: EventsLike | None = None,
        limit: float | None = None,
        lower_limit: float | None = None,
    ) -> None:
        source = checked(as_frame(frame))
        notes = tuple(notes)
        self.name = name
        self.unit = unit
        self.limit = limit
        self.lower_limit = lower_limit
        self.events = checked_events(events, [name])
        self.step = find_step(source.index[source["load"].notna().to_numpy()])
        marked = marked_days(source["holiday"]) if "holiday" in source else {}
        self.calendar = Calendar(_code(country), _code(subdivision), marked=marked)

        regular = on_grid(numeric(source.drop(columns="holiday", errors="ignore")), self.step)
        new_windows = find_windows(regular["load"], self.step)
        self.frame = spread(regular, new_windows, self.step)
        index = pd.DatetimeIndex(self.frame.index)
        self.coarse = (*remembered_windows(source.attrs.get("zoo_coarse", ()), index, self.step), *new_windows)

        if marked or country:
            row_day, days = clock.wall(index).normalize().factorize()
            self.frame["holiday"] = self.calendar.describe(pd.DatetimeIndex(days))["holiday"].to_numpy()[row_day]
        self.weather_forecast: pd.DataFrame | None = None
        if weather_forecast is not None:
            observed = [column for column in self.frame.columns if column not in ("load", "holiday", "incumbent")]
            self.weather_forecast = checked_forecasts(weather_forecast, observed, index.tz)

        assumptions = window_notes(self.frame["load"], self.coarse, self.step)
        assumptions += self.calendar.notes(range(index[0].year, index[-1].year + 1))
        if self.step < clock.DAY and not any(note.startswith(IN_UTC) for note in notes):
            assumptions += utc_notes(index.tz, self.calendar.country)
        self.notes = tuple(dict.fromkeys([*notes, *assumptions]))

        # A frame that is sliced or edited and handed back keeps its calendar and its labels.
        self.frame.attrs = {"zoo": {"country": country, "subdivision": subdivision, "name": name, "notes": notes}}
        if unit:
            self.frame.attrs["zoo"]["unit"] = unit
        if self.coarse:
            self.frame.attrs["zoo_coarse"] = [window.plain() for window in self.coarse]

    def __repr__(self) -> str:
        span = f"{self.start:%Y-%m-%d} to {self.last:%Y-%m-%d}, every {clock.spell(self.step)}"
        return f"LoadData({self.name!r}, {span}, columns={list(self.frame)})"

    @cached_property
    def frame(self) -> pd.DataFrame:
        """A fleet's series get theirs only when it is asked for, since a frame costs more than a forecast."""
        assert self._unframed
        return self._unframed.frame()

    @property
    def times(self) -> pd.DatetimeIndex:
        """The frame's index."""
        return self._arrays_only.times if self._arrays_only else cast(pd.DatetimeIndex, self.frame.index)

    def arrays(self) -> dict[str, np.ndarray]:
        """The frame's columns, which mustn't be changed."""
        if self._arrays_only:
            return {
                name: np.asarray(getattr(cells, "values", cells)) for name, cells in self._arrays_only.arrays.items()
            }
        return {str(name): column.to_numpy() for name, column in self.frame.items()}

    @property
    def start(self) -> pd.Timestamp:
        """The first interval with a load."""
        return self.times[int(np.isnan(self.arrays()["load"]).argmin())]

    @property
    def last(self) -> pd.Timestamp:
        """The last interval with a load."""
        return self.times[-1 - int(np.isnan(self.arrays()["load"])[::-1].argmin())]

    @property
    def simulated(self) -> bool:
        """Whether the load is made up."""
        return SIMULATED in self.notes

    @property
    def temperatures(self) -> list[str]:
        """The names of the temperature columns."""
        return [column for column in self.arrays() if column.startswith("temperature")]

    def hash(self) -> str:
        """A SHA-256 of every time and value, and of the calendar. The name and the unit don't count.

        Returns:
            Its hexadecimal digits.

        Example:
            >>> len(zoo.dataset("demo").hash())
            64
        """
        index = self.times
        arrays = self.arrays()
        heading = list(arrays), str(index.tz), self.calendar.country, self.calendar.subdivision
        digest = hashlib.sha256(repr(heading).encode())
        digest.update(index.to_numpy(dtype="<M8[us]").tobytes())
        values = np.column_stack(list(arrays.values())).astype("<f8")
        digest.update(np.where(np.isnan(values), np.inf, values).tobytes())  # NaN has many bit patterns
        for window in self.coarse:
            digest.update(repr(window.plain()).encode())
        if self.events:
            digest.update(repr(self.events).encode())
        if self.weather_forecast is not None:
            digest.update(repr(list(self.weather_forecast)).encode())
            for _, column in self.weather_forecast.reset_index().items():
                digest.update(_as_bytes(column))
        return digest.hexdigest()

    def before(self, origin: pd.Timestamp) -> Self:
        """The rows before an instant.

        Args:
            origin: The first instant to leave out. It has a time zone if the data has one.

        Returns:
            The same grid with those rows.

        Example:
            >>> data = zoo.dataset("demo")
            >>> len(data.before(data.start + 3 * data.step).frame)
            3
        """
        return self.with_frame(self.frame.iloc[: self.frame.index.searchsorted(origin)])

    def as_known_at(self, origin: pd.Timestamp, until: pd.Timestamp | None = None) -> Self:
        """The load before `origin`, with the weather and the other known-ahead columns before `until`.

        Args:
            origin: The first instant whose load is hidden.
            until: The first instant to leave out altogether. By default every row stays.

        Returns:
            The same grid as a forecaster would have had it at `origin`.

        Example:
            >>> data = zoo.dataset("demo")
            >>> known = data.as_known_at(data.start + 3 * data.step, until=data.start + 5 * data.step)
            >>> known.frame[["load", "temperature"]].count().tolist()
            [3, 5]
        """
        frame = self.frame if until is None else self.before(until).frame
        return self.with_frame(frame.assign(load=frame["load"].where(frame.index < origin)))

    def since(self, moment: pd.Timestamp) -> Self:
        """The rows from an instant on.

        Args:
            moment: The first instant to keep. It has a time zone if the data has one.

        Returns:
            The same grid with those rows.

        Example:
            >>> data = zoo.dataset("demo")
            >>> len(data.since(data.last).frame)
            1
        """
        return self.with_frame(self.frame.iloc[self.frame.index.searchsorted(moment) :])

    def with_frame(self, frame: pd.DataFrame) -> Self:
        """The same grid with some of its rows or columns, which need no new checks.

        Args:
            frame: Consecutive rows of `frame`, with its `load` column.

        Returns:
            A copy that has that frame, and this one's calendar, name and notes.

        Example:
            >>> data = zoo.dataset("demo")
            >>> data.with_frame(data.frame[["load"]]).temperatures
            []
        """
        other = copy(self)
        other.frame = frame
        other._unframed = None
        return other

    def with_arrays(self, arrays: Mapping[str, np.ndarray | pd.Series], times: pd.DatetimeIndex | None = None) -> Self:
        """The same grid with those columns, on its own rows or on `times`. Other series may share them."""
        other = copy(self)
        attrs = self._arrays_only.attrs if self._arrays_only else self.frame.attrs
        vars(other).pop("frame", None)
        other._unframed = _Unframed(self.times if times is None else times, arrays, attrs)
        return other

    @property
    def _arrays_only(self) -> _Unframed | None:
        """None once there is a frame, which the user may have edited."""
        return None if "frame" in vars(self) else self._unframed

    def named(self, name: str, notes: Iterable[str] | None = None) -> Self:
        """The same series under another name, and with other notes if any are given."""
        labels: dict[str, Any] = {"name": name}
        if notes is not None:
            labels["notes"] = tuple(dict.fromkeys(notes))
        other = copy(self)
        vars(other).update(labels)
        if self._arrays_only:
            other._unframed = replace(self._arrays_only, attrs=_relabelled(self._arrays_only.attrs, labels))
        else:
            other.frame = self.frame.copy(deep=False)
            other.frame.index = self.frame.index  # which a fleet's series share
            other.frame.attrs = _relabelled(self.frame.attrs, labels)
        return other

    def rebuilt(self, **changes: Any) -> "LoadData":
        """The series checked anew, with other keywords of the constructor. A new place brings its own holidays."""
        place = {"country": self.calendar.country, "subdivision": self.calendar.subdivision}
        if _code(changes.get("country", place["country"])) != place["country"]:
            place["subdivision"] = None
        has_moved = any(_code(changes.get(key, code)) != code for key, code in place.items())
        keeps_marks = self.calendar.marked and not (has_moved and self.calendar.country)
        frame = self.frame if keeps_marks else self.frame.drop(columns="holiday", errors="ignore")
        notes = self.frame.attrs.get("zoo", {}).get("notes", self.notes)
        settings = {"weather_forecast": self.weather_forecast, "unit": self.unit, "name": self.name, "notes": notes}
        settings |= {"events": self.events, "limit": self.limit, "lower_limit": self.lower_limit}
        other = LoadData(frame, **settings | place | changes)  # type: ignore[arg-type]
        other.reading = self.reading
        return other


DataLike = LoadData | FrameLike


def as_load_data(data: DataLike, **settings: Any) -> LoadData:
    """`data` itself, or a frame or Series checked and wrapped, with those keywords of `LoadData`."""
    if isinstance(data, LoadData):
        return data
    frame = as_frame(data)
    if frame.shape[1] == 1 and not is_covariate(frame.columns[0]):
        frame = frame.set_axis(["load"], axis=1)
    return LoadData(frame, **frame.attrs.get("zoo", {}) | settings)


def _relabelled(attrs: dict[Hashable, Any], labels: dict[str, Any]) -> dict[Hashable, Any]:
    return attrs | {"zoo": attrs.get("zoo", {}) | labels}


def _as_bytes(column: pd.Series) -> bytes:
    if column.dtype.kind == "M":
        return column.to_numpy("<M8[us]").tobytes()
    return column.fillna(np.inf).to_numpy("<f8").tobytes()


def _code(place: object) -> str | None:
    """A country or subdivision as text: a short code in capitals, and a longer name as it is."""
    if place is None:
        return None
    text = str(place)
    return text.upper() if len(text) <= 3 else text
