"""The real load that the second global weights may learn from, and what is set aside from them for good.

The folder's layout is that of `benchmarks.fleet_cases`. Each set may also have an `about.json`, with its `publisher`,
`licence` and `sources`, and a `weather.parquet`, whose column `irradiance_wm2` or `SERIES_radiation` is read.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from benchmarks import fleet_cases

import zoo
from pretraining.global_weights import real_grid
from pretraining.shipped import CREDITS, IRAN
from zoo.data.datasets import iranian
from zoo.data.panel_series import as_panel_series
from zoo.forecasting.provenance import Source

NEVER = "gefcom2012", "spain", "bigdeal", "bigdeal_qualifying", "victoria", "kerman"
NAMED = {name: [name] for name in ("isone", "tokyo", "eunite")} | {"iran": ["iran", *iranian.CITIES]}
# Sets that hold some of the same grids under the same names, and grids that have two names.
_FAMILIES = {"entsoe": "europe", "spain": "europe", "us_2020": "us_2015", "new_york": "us_2015", "isone": "us_2015"}
_OTHER_NAMES = {"NYISO": "NYIS", "isone": "ISNE"}
# The test periods of every published figure.
_TESTS = {
    "europe": ["2018"],
    "entsoe": ["2018"],
    "substations": ["2019"],
    "solar_homes": ["2019"],
    "buildings": ["2019"],
    "homes": ["2013-10", "2013-11", "2013-12"],
    "us_2015": ["2019"],
    "us_2020": ["2019"],
    "new_york": ["2019"],
    "isone": ["2006", "2008", "2010", "2011", "2013"],
    "tokyo": ["2019", "2024"],
    "eunite": ["1999"],
    "iran": ["1999", "2016"],
}

Sets = dict[str, dict[str, zoo.LoadData]]


@cache
def every_set(folder: Path) -> Sets:
    names = sorted(path.parent.name for path in folder.glob("*/load.parquet"))
    sets = {name: _with_sun(dict(fleet_cases.whole(name, folder, live=True)), folder / name) for name in names}
    return sets | {
        name: {grid: real_grid(grid) for grid in grids if grid not in NEVER} for name, grids in NAMED.items()
    }


def names_set_aside(name: str, folder: Path | None = None, place: int = 3) -> list[str]:
    """All of a set in `NEVER`, and the fourth, eighth and so on of another's series. Place 1 is for validation."""
    return fleet_cases.names(name, folder)[slice(None) if name in NEVER else slice(place, None, 4)]


def set_aside(folder: Path, place: int = 3) -> Sets:
    sets = {name: series for name, series in every_set(folder).items() if name not in NAMED}
    return {name: {key: sets[name][key] for key in names_set_aside(name, folder, place)} for name in sets}


def training_sets(folder: Path, places: tuple[int, ...] = (3,)) -> Sets:
    """Without the test periods, and without any series that is set aside, under whatever name it recurs."""
    aside = [
        (name, key, data)
        for place in places
        for name, own in set_aside(folder, place).items()
        for key, data in own.items()
    ]
    grids, sources = (
        {_grid(name, key) for name, key, _ in aside},
        [Source.of_data(as_panel_series(data)) for *_, data in aside],
    )
    sets: Sets = {}
    for name, series in every_set(folder).items():
        for key, data in series.items():
            marks = Source.of_data(as_panel_series(data)).marks
            if _grid(name, key) in grids or any(source.is_same_grid(marks) for source in sources):
                continue
            if (kept := without_tests(name, data)).frame["load"].count():
                sets.setdefault(name, {})[key] = kept
    return sets


def without_tests(name: str, data: zoo.LoadData) -> zoo.LoadData:
    times, tested = pd.DatetimeIndex(data.frame.index).tz_localize(None), pd.Series(False, data.frame.index)
    for period in map(pd.Period, _TESTS.get(name, ())):
        tested |= (times >= period.start_time - pd.Timedelta(days=1)) & (
            times <= period.end_time + pd.Timedelta(days=1)
        )
    return data.with_frame(data.frame.assign(load=data.frame["load"].mask(tested)))


def credit(folder: Path, name: str) -> dict[str, Any]:
    if name in NAMED:
        return {"credit": CREDITS.get(name, IRAN)}
    path = folder / name / "about.json"
    about = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    addresses = [source["address"] for source in about.get("sources", [])]
    return {"credit": about.get("publisher", name), "licence": about.get("licence"), "addresses": addresses}


def _grid(name: str, key: str) -> tuple[str, str]:
    return _FAMILIES.get(name, name), _OTHER_NAMES.get(key, key)


def _with_sun(series: dict[str, zoo.LoadData], folder: Path) -> dict[str, zoo.LoadData]:
    if not (path := folder / "weather.parquet").exists():
        return series
    weather = pd.read_parquet(path).set_index("timestamp")
    for key, data in series.items():
        for column in {"irradiance_wm2", f"{key}_radiation"}.intersection(weather):
            series[key] = data.with_frame(data.frame.assign(irradiance=weather[column].astype(float)))
    return series


def part_set_aside(fleet: zoo.Fleet) -> zoo.Fleet:
    """Those series of a set that the weights never saw, with no hierarchy."""
    return zoo.Fleet({key: fleet[key] for key in names_set_aside(fleet.name) if key in fleet}, name=fleet.name)
