"""What the store adds to a fleet's forecast, what scoring costs, and how well it names a drift. Needs ZOO_FLEETS."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
from benchmarks import large_fleet
from benchmarks.commands import cost_of
from benchmarks.fleet_cases import TESTS
from pretraining.corpus import part_set_aside
from studies.fleets import fleet_of
from studies.results_store import write_table

import zoo
from zoo.operation.drift import RECENT, drift_of
from zoo.operation.scores import daily_sums
from zoo.pretrained.records import GLOBAL_V2

SERIES = 1000
DRIFT = 1.05
_SHIFTED_TIMES = {"issues": "issued_at", "issued_series": "origin", "forecasts": "timestamp"}


def costs(folder: Path) -> list[list[str]]:
    path, store = folder / "fleet.parquet", folder / "forecasts.db"
    large_fleet.wide(SERIES).rename_axis("timestamp").to_parquet(path)
    data = str(path), "data.series=columns", f"data.country={large_fleet.COUNTRY}"
    plain, stored = (cost_of("forecast", *data, f"checkpoint={GLOBAL_V2}", *own) for own in ([], [f"store={store}"]))
    scored = []
    for days in (range(1, 31), range(31, 91)):
        _issue_again(store, days)
        scored.append(cost_of("score", *data, f"store={store}"))
    return [
        [
            "CPU time of `zoo forecast` on 1,000 series with a store, over that without",
            f"{stored.cpu_seconds / plain.cpu_seconds:.2f}",
        ],
        [
            "Peak GB of `zoo score` on 30 and on 90 days of them",
            " and ".join(f"{cost.peak_bytes / 1e9:.1f}" for cost in scored),
        ],
        ["Its CPU time on 90 days, over that on 30", f"{scored[1].cpu_seconds / scored[0].cpu_seconds:.1f}"],
    ]


def _issue_again(store: Path, days: range) -> None:
    """The first issue, as if it had also been made that many days earlier."""
    with closing(sqlite3.connect(store)) as database, database:
        for table, time in _SHIFTED_TIMES.items():
            columns = [row[1] for row in database.execute(f"PRAGMA table_info({table})")]
            for day in days:
                changes = {columns[0]: str(day + 1), time: f"datetime({time}, '-{day} days')"}
                cells = ", ".join(changes.get(column, column) for column in columns)
                database.execute(f"INSERT INTO {table} SELECT {cells} FROM {table} WHERE {columns[0]} = 1")


def drift() -> list[list[str]]:
    """Each fortnight of each series counts as a case. The drift is planted in the load that forecasts are scored on."""
    case = TESTS["substations"]
    rows = zoo.backtest(zoo.load(GLOBAL_V2), part_set_aside(fleet_of(case)), **case.period).forecasts
    by_series = rows.groupby("series")
    day = rows["timestamp"].dt.tz_localize(None).dt.normalize()
    rows = rows.assign(day=day, naive=by_series["actual"].shift(24), low=np.nan, high=np.nan, incumbent=np.nan)
    fortnights = [own for _, own in rows.dropna(subset="actual").groupby(["series", (day - day.min()) // RECENT])]
    fortnights = [own for own in fortnights if own["day"].nunique() == RECENT.days]

    def named(factor: float) -> str:
        drifted = (own.assign(actual=own["actual"] * factor, naive=own["naive"] * factor) for own in fortnights)
        return f"{pd.Series([bool(drift_of(daily_sums(own))) for own in drifted]).mean():.1%}"

    return [
        [f"Named of {len(fortnights):,} fortnights of real substations, with a drift of 5%", named(DRIFT)],
        ["Named of the same with none", named(1.0)],
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_table("docs/daily-operation.md", "operation", ["Measure", "Figure"], costs(Path(scratch)) + drift())
