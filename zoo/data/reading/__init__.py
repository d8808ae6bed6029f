"""Reading load files as operators publish them and people save them. `docs/your-data.md` gives the rules.

files, formats ─ Grid ─ tables ─ Table ─ times, columns ─ Schema ─ series ─ LoadData ─ fleets ─ Fleet

The modules beside this one are what all those steps share.
"""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from copy import copy
from pathlib import Path
from typing import Any, Literal

import numpy as np

from zoo.data import addresses
from zoo.data.events import EventsLike, checked_events
from zoo.data.fleet import Fleet
from zoo.data.fleet.metadata import MetadataLike
from zoo.data.fleet.stations import EXTRA_WEATHER
from zoo.data.open_meteo import with_weather
from zoo.data.reading.files.queries import queried
from zoo.data.reading.fleets.metadata_files import events_table, metadata_rows
from zoo.data.reading.fleets.reader import FleetReader
from zoo.data.reading.options import ReadOptions
from zoo.data.reading.series.reader import read_series
from zoo.errors import ZooError, unknown

PathLike = str | os.PathLike[str]
Columns = str | Sequence[str] | None


def read(
    *paths: PathLike | Sequence[PathLike],
    timezone: str | None = None,
    country: str | None = None,
    subdivision: str | None = None,
    load: Columns = None,
    time: Columns = None,
    temperature: Columns = None,
    holiday: Columns = None,
    extra: Columns = None,
    past: Columns = None,
    events: EventsLike | None = None,
    limit: float | None = None,
    lower_limit: float | None = None,
    database: str | None = None,
    query: str | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: Columns | int = None,
    series: str | None = None,
    metadata: MetadataLike | None = None,
    incumbent: str | None = None,
    weather_forecast: PathLike | Sequence[PathLike] | None = None,
    unit: str | None = None,
    cumulative: bool | None = None,
    net: bool | None = None,
    per_file: Mapping[str, Mapping[str, Any]] | None = None,
    location: Sequence[float] | Sequence[Sequence[float]] | None = None,
    stamps: Literal["start", "end"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    temperature_unit: Literal["C", "F", "K"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    **options: Any,
) -> Any:
    """Read one or more files, joined on time. Whatever is left at None is worked out from the files.

    Args:
        paths: Text, workbooks, Parquet, JSON, Green Button or ENTSO-E XML, or archives of those; or a list of them.
        timezone: The grid's zone, such as "Europe/Berlin".
        country, subdivision: ISO codes, for weekends and holidays.
        load, time, temperature, holiday: Columns by name, or lists. Several loads are added, and `[]` means none.
        extra: Further columns that are known ahead, of numbers or categories. By default, any irradiance, humidity
            and wind.
        past: Columns that are known only up to the origin.
        events: A file or frame of outages, transfers and the like, as in `LoadData` and `Fleet`.
        limit, lower_limit: What the load should stay under and over. In a fleet, for each series that has no other.
        database, query: A URL, which may be among the `paths` instead, and a SELECT that runs read-only there.
        where: The rows to keep, as in `{"region": "North"}`. The loads of a list of cells are added.
        sheet: A workbook's sheet, by name or counted from 1, or several.
        series: For a fleet, the column that names each row's series, or "columns" or "files" if each has its own.
        metadata: A file or frame with a row for each series of a fleet, as in `Fleet`.
        incumbent: The column of the forecast in use today.
        weather_forecast: Files of past weather forecasts, with the observations' columns and perhaps one of `issued`.
        unit: The unit to turn the load into, such as "kW" or "MWh". If the files state none, it is the one they have.
        cumulative: Whether the load is a meter's register, whose differences are wanted.
        net: Whether to take a meter's export off its import.
        per_file: Settings for one file, by its name or a pattern, as in `{"weather.csv": {"timezone": "UTC"}}`.
        location: A latitude and longitude, or several, whose weather is fetched from Open-Meteo. So is that of the
            places in the metadata. `extra` may then name "irradiance", "humidity" and "wind".
        stamps: Whether a load's time marks the start or the end of its interval.
        date_order, temperature_unit, decimal, separator, encoding: How the files are written.
        header: The row of column names, counted from 1, or 0 for none.
        options: There are no others. A mistyped one is refused with the nearest name.

    Returns:
        A `LoadData`, or with `series` a `Fleet`. A series that can't be read is in the fleet's `failures`.

    Raises:
        ZooError: If a file can't be read. Where two readings are plausible, it names the setting that decides.

    Example:
        >>> zoo.dataset("demo").frame.to_csv("load.csv")
        >>> zoo.read("load.csv", country="DE")
        LoadData('load.csv', 2021-01-01 to 2023-12-31, every 1 h, columns=['load', 'temperature', 'holiday'])
    """
    given = {name: value for name, value in locals().items() if name in ReadOptions.model_fields}
    settings = ReadOptions(**given | {"events": None}, **options)
    named: list[Any] = [path for one in paths for path in (one if isinstance(one, list | tuple) else [one])]
    named += [database] if database else []
    if not named or not all(isinstance(path, str | os.PathLike) for path in named):
        raise ZooError("zoo.read takes the paths of one or more files. For a DataFrame, use zoo.LoadData.")
    databases = [path for path in named if addresses.is_url(path)] or (named if query and len(named) == 1 else [])
    if len(databases) != (query is not None):
        raise ZooError("data.query goes with one database's URL, such as sqlite:///load.db, and a URL needs the query.")
    with np.errstate(all="ignore"), ExitStack() as stack:
        files = [
            stack.enter_context(queried(str(path), str(query))) if path in databases else Path(path).expanduser()
            for path in named
        ]
        if settings.series is None:
            data: Any = read_series(files, settings)
        else:
            rows, notes = metadata_rows(metadata)
            data = FleetReader(settings.replace(metadata=None), rows).read(files, notes)
    data = with_weather(data, settings.location, settings.extra or ())
    if isinstance(data, Fleet):
        _check_extra_weather(data, settings.extra or ())
    return with_knowledge(data, events, settings.limit, settings.lower_limit)


def with_knowledge(
    data: Any, events: EventsLike | None = None, limit: float | None = None, lower_limit: float | None = None
) -> Any:
    """A series or a fleet with its limits, and the events of a frame or of a file in any format."""
    other = copy(data)
    is_fleet = isinstance(data, Fleet)
    if events is not None:
        other.events = checked_events(events_table(events), data.nodes if is_fleet else [data.name])
    for key, value in (("limit", limit), ("lower_limit", lower_limit)):
        if value is not None and is_fleet:
            setattr(other, f"{key}s", dict.fromkeys(data, value) | getattr(data, f"{key}s"))
        elif value is not None:
            setattr(other, key, value)
    return other


def _check_extra_weather(fleet: Fleet, extra: tuple[str, ...]) -> None:
    """Only now is it known whether any series has such a column, from its file or from its place."""
    for name in (name for name in extra if name in EXTRA_WEATHER):
        if fleet and not any(name in data.frame.columns.str.lower() for data in fleet.values()):
            raise unknown("column", name, next(iter(fleet.values())).frame.columns)
