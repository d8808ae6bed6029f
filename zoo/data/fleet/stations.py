"""Which of a fleet's weather stations serve each series."""

import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

from zoo.data.load_data import LoadData
from zoo.errors import unknown

EXTRA_WEATHER = "irradiance", "humidity", "wind"  # in W/m², percent and m/s
_COLUMN = re.compile(rf"(?:temperature|{'|'.join(EXTRA_WEATHER)})(?:_(?:max|mean|min)(?=_|$))?_?(.*)")


class Stations:
    """Gives each series of a fleet its own weather.

    A series gets the station that its metadata names, or else the one that has its own name, or else all that
    have no series' name. A column that names no station serves every series that has none of its own.
    """

    def __init__(self, series: Iterable[str]) -> None:
        self._series = set(map(_key, series))
        # These caches go by `id`, so each also keeps the object, lest another take its id.
        self._by_owner: dict[int, tuple[dict[str, str], dict[str | None, dict[str, str]]]] = {}
        self._forecasts: dict[tuple[int, tuple[str, ...]], tuple[pd.DataFrame, pd.DataFrame | None]] = {}

    def know(self, series: Iterable[str]) -> None:
        """Add the names of more of the fleet's series."""
        self._series.update(map(_key, series))
        self._by_owner.clear()

    def not_foreign(self, columns: dict[str, str], name: str, station: str | None) -> dict[str, str]:
        """The items of `columns`, whose values name weather columns, less those that plainly serve another series.

        It takes no longer with a station for each of thousands of series, so it comes before `narrowed`.
        """
        by_owner = self._columns_by_owner(columns)
        if len(by_owner) == 1:
            return columns
        series_columns = by_owner.get(_key(station or name), {})
        replaced = {_quantity(column) for column in series_columns.values()} & set(EXTRA_WEATHER)
        common_columns = {key: column for key, column in by_owner[None].items() if _quantity(column) not in replaced}
        return common_columns | series_columns

    def narrowed(self, data: LoadData, name: str, station: str | None) -> LoadData:
        """The series without the weather, observed or forecast, of the other stations."""
        stations = {column: _station(column) for column in data.temperatures}
        if not any(stations.values()):
            return data
        wanted = _key(station or name)
        if wanted in stations.values():
            others = [column for column, key in stations.items() if key != wanted]
        elif station and "" not in stations.values():
            raise unknown("station", station, dict.fromkeys(_COLUMN.sub(r"\1", column) for column in stations))
        else:
            others = [column for column, key in stations.items() if key and (station or key in self._series)]
        if not others:
            return data
        narrow = data.with_arrays({column: values for column, values in data.arrays().items() if column not in others})
        if data.weather_forecast is not None:
            narrow.weather_forecast = self._without(data.weather_forecast, tuple(others))
        return narrow

    def _columns_by_owner(self, columns: dict[str, str]) -> dict[str | None, dict[str, str]]:
        """The items grouped by the series that their station is named after, or else under None."""
        if id(columns) not in self._by_owner:
            by_owner: dict[str | None, dict[str, str]] = {None: {}}
            for key, column in columns.items():
                station = _station(column)
                owner = station if station and station in self._series else None
                by_owner.setdefault(owner, {})[key] = column
            self._by_owner[id(columns)] = columns, by_owner
        return self._by_owner[id(columns)][1]

    def _without(self, forecast: pd.DataFrame, columns: tuple[str, ...]) -> pd.DataFrame | None:
        """The weather forecast less some columns, or None if it then has no values."""
        key = id(forecast), columns
        if key not in self._forecasts:
            rest = forecast.drop(columns=list(columns), errors="ignore")
            values = [column for column in rest if column != "issued"]
            narrowed = rest.dropna(how="all", subset=values) if values else None
            self._forecasts[key] = forecast, narrowed
        return self._forecasts[key][1]


def _quantity(column: str) -> str:
    """What a weather column measures, such as "temperature" or "wind"."""
    return column.partition("_")[0]


def _station(column: str) -> str:
    return _key(_COLUMN.sub(r"\1", column))


def _key(name: str) -> str:
    """What two spellings of a name have in common."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))
