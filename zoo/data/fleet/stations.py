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
    """A series gets the station that its metadata names, or else the one that has its own name, or else all that
    have no series' name. A column that names no station serves every series that has none of its own."""

    def __init__(self, series: Iterable[str]) -> None:
        self._series = set(map(_key, series))
        self._by_owner: dict[int, tuple[dict[str, str], dict[str | None, dict[str, str]]]] = {}
        self._forecasts: dict[tuple[int, tuple[str, ...]], tuple[pd.DataFrame, pd.DataFrame | None]] = {}

    def know(self, series: Iterable[str]) -> None:
        """Learn of more series."""
        self._series.update(map(_key, series))
        self._by_owner.clear()

    def not_foreign(self, columns: dict[str, str], name: str, station: str | None) -> dict[str, str]:
        """The items whose values, which are names of weather columns, aren't plainly those of another series.

        It takes no longer with a station for each of thousands of series, so it comes before `narrowed`.
        """
        if id(columns) not in self._by_owner:
            owners: dict[str | None, dict[str, str]] = {None: {}}
            for key, column in columns.items():
                owner = _station(column)
                owners.setdefault(owner if owner and owner in self._series else None, {})[key] = column
            self._by_owner[id(columns)] = columns, owners  # kept, so that no other takes its id
        owners = self._by_owner[id(columns)][1]
        if len(owners) == 1:
            return columns
        own = owners.get(_key(station or name), {})
        replaced = {column.partition("_")[0] for column in own.values()} & set(EXTRA_WEATHER)
        return {key: column for key, column in owners[None].items() if column.partition("_")[0] not in replaced} | own

    def narrowed(self, data: LoadData, name: str, station: str | None) -> LoadData:
        """The series without the weather, observed or forecast, of the other stations."""
        stations = {column: _station(column) for column in data.temperatures}
        if not any(stations.values()):
            return data
        if (own := _key(station or name)) in stations.values():
            others = [column for column, key in stations.items() if key != own]
        elif station and "" not in stations.values():
            raise unknown("station", station, dict.fromkeys(_COLUMN.sub(r"\1", column) for column in stations))
        else:
            others = [column for column, key in stations.items() if key and (station or key in self._series)]
        if not others:
            return data
        frame = data.frame.copy(deep=False)
        for column in others:
            del frame[column]  # `drop` may copy the rest
        frame.index = data.frame.index
        narrow = data.with_frame(frame)
        if data.weather_forecast is not None:
            narrow.weather_forecast = self._without(data.weather_forecast, tuple(others))
        return narrow

    def _without(self, forecast: pd.DataFrame, columns: tuple[str, ...]) -> pd.DataFrame | None:
        if (key := (id(forecast), columns)) not in self._forecasts:
            rest = forecast.drop(columns=list(columns), errors="ignore")
            values = [column for column in rest if column != "issued"]
            # The whole table is kept too, so that no other takes its id.
            self._forecasts[key] = forecast, rest.dropna(how="all", subset=values) if values else None
        return self._forecasts[key][1]


def _station(column: str) -> str:
    return _key(_COLUMN.sub(r"\1", column))


def _key(name: str) -> str:
    """What two spellings of a name have in common."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))
