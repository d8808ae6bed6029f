"""Readers for the published files of Europe's countries and of GEFCom2012's zones."""

import numpy as np
import pandas as pd

from zoo.data.datasets.published import Fetch
from zoo.data.fleet import Fleet
from zoo.data.time.zones import zones_of

# Their islands keep other times.
_MAINLAND_ZONES = {"ES": "Europe/Madrid", "PT": "Europe/Lisbon"}
_HOURS = [f"h{hour}" for hour in range(1, 25)]


def europe(fetch: Fetch) -> Fleet:
    """The loads, their names and their times, which are starts in UTC, are in separate files."""
    countries = fetch("europe/MHL_name.csv").read_text(encoding="ascii").strip().split(",")

    def rows(suffix: str) -> pd.DataFrame:
        return pd.concat(
            pd.read_csv(fetch(f"europe/MHL_{part}{suffix}.csv"), header=None) for part in ("train", "test")
        )

    times = pd.DatetimeIndex(pd.to_datetime(rows("_date")[0], format="%d-%b-%Y %H:%M:%S", utc=True))
    load = pd.DataFrame(rows("").to_numpy().round(2), times, countries)
    zones = [_MAINLAND_ZONES.get(country) or zones_of(country)[0] for country in countries]
    metadata = pd.DataFrame({"series": countries, "country": countries, "timezone": zones})
    return Fleet(load, series="columns", metadata=metadata, unit="MW", name="europe")


def gefcom2012(fetch: Fetch) -> Fleet:
    """The weeks that the competition hid come from its solution, whose zone 21 is the sum of the others."""

    def hourly(name: str, key: str) -> pd.DataFrame:
        raw = pd.read_csv(fetch(f"gefcom2012/{name}.csv.zip"), thousands=",")
        days = pd.DatetimeIndex(pd.to_datetime(raw[["year", "month", "day"]]))
        times = days.repeat(24) + pd.to_timedelta(np.tile(np.arange(24), len(raw)), "h")
        values = pd.Series(raw[_HOURS].to_numpy(dtype=float).ravel(), [times, raw[key].repeat(24)])
        return values.unstack().dropna(how="all")

    history = hourly("Load_history", "zone_id")
    load = history.combine_first(hourly("Load_solution", "zone_id")[history.columns])
    celsius = ((hourly("temperature_history", "station_id") - 32) / 1.8).round(2)
    columns = [load.rename(columns="zone{:02}".format), celsius.rename(columns="temperature_station{:02}".format)]
    frame = pd.concat(columns, axis=1, sort=True)
    return Fleet(frame, series="columns", country="US", unit="kW", name="gefcom2012")


def fev_gfc12(fetch: Fetch) -> Fleet:
    """fev-bench doesn't say which temperatures its task has, so each zone gets the station that has its number."""
    zones = gefcom2012(fetch)
    frames = {}
    for number in range(1, 12):
        frame = zones[f"zone{number:02}"].frame.loc[:"2008-06-30 05:00"]
        frames[f"zone{number:02}"] = pd.DataFrame(
            {"load": frame["load"], "temperature": frame[f"temperature_station{number:02}"]}
        )
    return Fleet(frames, country="US", unit="kW", name="fev_gfc12")
