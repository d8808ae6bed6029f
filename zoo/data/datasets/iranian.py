"""Readers for the Niroo Research Institute's workbooks of national and regional load.

A sheet has no header and a row a day: the Jalali year less 1300, month, day, two codes, and then the values.
"""

from pathlib import Path

import jdatetime
import numpy as np
import pandas as pd

from zoo.data.datasets.published import Fetch

_FIRST_VALUE = 5
CITIES = {
    "bakhtar": ("hamedan", "sanandaj", "esfehan"),
    "kerman": ("kerman",),
    "tehran": ("tehran",),
    "azarbayejan": ("tabriz",),
    "esfehan": ("esfehan",),
    "fars": ("shiraz",),
    "gharb": ("sanandaj",),
    "gilan": ("rasht",),
    "hormozgan": ("bandarabbas",),
    "khorasan": ("mashhad",),
    "khozestan": ("ahvaz",),
    "mazandaran": ("sari",),
    "semnan": ("semnan",),
    "sistan": ("zahedan",),
    "yazd": ("yazd",),
    "zanjan": ("zanjan",),
}


def national(fetch: Fetch) -> pd.DataFrame:
    return _hourly(pd.concat(_sheet(fetch(f"iran/L_system{year}.xlsx"), 24) for year in range(75, 79)))


def regional(region: str, fetch: Fetch) -> pd.DataFrame:
    """One region's load, with the daily temperatures of its cities."""
    years = range(92, 96)
    frame = _hourly(pd.concat(_sheet(fetch(f"iran/L_TotalManategh{year}.xlsx"), 24, region) for year in years))
    days = pd.DatetimeIndex(frame.index).normalize()
    for city in CITIES[region]:
        weather = pd.concat(_sheet(fetch(f"iran/T_{city}{year}.xlsx"), 3) for year in years)
        weather = weather.mask(weather.min(axis=1) < -60, axis=0)  # two days in Tehran are impossible
        suffix = f"_{city}" if len(CITIES[region]) > 1 else ""
        frame[[f"temperature_{kind}{suffix}" for kind in ("max", "mean", "min")]] = weather.reindex(days).to_numpy()
    return frame


def _sheet(path: Path, values: int, name: str | None = None) -> pd.DataFrame:
    """The first `values` values of each day that has any."""
    with pd.ExcelFile(path, engine="calamine") as book:
        sheet = next(title for title in book.sheet_names if name in (None, str(title).lower()))
        raw = pd.read_excel(book, sheet, header=None).apply(pd.to_numeric, errors="coerce")
    table = raw.iloc[:, _FIRST_VALUE : _FIRST_VALUE + values].dropna(how="all")
    dates = raw.iloc[table.index, :3].astype(int).to_numpy().tolist()
    days = pd.DatetimeIndex([jdatetime.date(1300 + year, month, day).togregorian() for year, month, day in dates])
    return table.set_axis(days)[~days.duplicated()]  # one row is a stray copy of an earlier day


def _hourly(table: pd.DataFrame) -> pd.DataFrame:
    times = table.index.repeat(24) + pd.to_timedelta(np.tile(np.arange(24), len(table)), "h")
    return pd.DataFrame({"load": table.to_numpy(dtype=float).ravel()}, index=times)
