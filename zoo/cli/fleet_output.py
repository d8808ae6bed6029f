"""`FleetOutput`: all that a fleet's run writes and prints. A shard's can be kept, and merged with the others'."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from zoo.cli import display
from zoo.cli.outputs import iso, write_run, write_table
from zoo.data.prepared_fleet import PreparedFleet
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.evaluation import fleet_wording, wording
from zoo.evaluation.pooled import pooled_scores, worst_first
from zoo.evaluation.report.fleet_page import fleet_page
from zoo.evaluation.summary import Summary
from zoo.files import replacing, write_text
from zoo.forecasting.condition import QUALITIES
from zoo.forecasting.live_run import LiveRun, urgency
from zoo.forecasting.results import Result, fleet_notes, long_table, series_table, totals_of

PART = "part.json"
_MOST_ROWS_SHOWN = 15
_HISTORY_DAYS = 7
_SUMMED = "zero_actuals", "missing_actuals", "fits", "fit_seconds", "forecast_seconds", "series", "failed_series"


@dataclass(frozen=True)
class FleetOutput:
    """`forecasts`, `series` and `totals` are the CSV files, and `plotted` is as `fleet_page` takes it."""

    TABLES: ClassVar = "forecasts", "series", "totals", "plotted"

    metrics: dict[str, Any]
    notes: list[str]
    leaves: list[str]
    forecasts: pd.DataFrame
    series: pd.DataFrame
    totals: pd.DataFrame
    plotted: pd.DataFrame

    @classmethod
    def of_backtest(cls, summary: Summary, metrics: dict[str, Any], reasons: list[str]) -> "FleetOutput":
        forecasts, scored = _with_local_times(summary.forecasts, summary.results), summary.scored
        tables = forecasts, summary.series, summary.totals, scored.drop(columns=["origin", "timestamp"])
        return cls(metrics, *_facts(summary.fleet, reasons), *tables)

    @classmethod
    def of_forecast(cls, run: LiveRun, metrics: dict[str, Any], reasons: list[str]) -> "FleetOutput":
        records, table = run.by_series(), long_table(list(run.results.items()))
        for name, why in run.explanations().items():
            means = {part: float(values.mean()) for part, values in why.parts.items()}
            records[name] |= means | {"why": wording.parts_sentence(means, run.fleet[name].whole.unit)}
        walls = np.concatenate([one.job.schedule.target_walls for one in run.results.values()])
        columns = zip(*map(_history, run.results.items()), strict=True)
        history = pd.DataFrame(dict(zip(("series", "wall", "actual"), map(np.concatenate, columns), strict=True)))
        plotted = pd.concat(
            [history, table.drop(columns=["origin", "timestamp"]).assign(wall=walls)], ignore_index=True
        )
        totals = pd.DataFrame(totals_of(run.fleet, run.results))
        counts = {"series": len(run.results), "failed_series": len(run.failures)}
        return cls(
            metrics | counts,
            *_facts(run.fleet, reasons),
            _with_local_times(table, run.results),
            series_table(records),
            totals,
            plotted,
        )

    def write(self, folder: Path) -> list[str]:
        """Returns the files' names."""
        series = self.series.drop(columns="why", errors="ignore").assign(notes=self.series["notes"].map(" ".join))
        write_table(folder / "series.csv", series.reset_index())
        page = fleet_page(self.metrics, self.series, self.plotted, set(self.leaves))
        return ["series.csv", *write_run(folder, self.forecasts, self.metrics, page, self.totals)]

    def show(self) -> None:
        metrics, rows = self.metrics, fleet_wording.series_rows(self.series, self.metrics)
        if "baseline" in metrics:
            display.scores(metrics)
        else:
            display.say(fleet_wording.forecast_title(metrics), style="bold")
        more = [[f"and {len(rows) - 1 - _MOST_ROWS_SHOWN:,} more"]] * (len(rows) - 1 > _MOST_ROWS_SHOWN)
        display.table(rows[: _MOST_ROWS_SHOWN + 1] + more, text_columns=2)
        display.say(fleet_wording.counts(self.series))
        display.notes(metrics["notes"])

    def keep(self, folder: Path) -> None:
        """As a shard's part. The last file that it writes marks it as finished."""
        for name in self.TABLES:
            with replacing(folder / f"{name}.parquet") as path:
                getattr(self, name).to_parquet(path)
        write_text(folder / PART, json.dumps({"metrics": self.metrics, "notes": self.notes, "leaves": self.leaves}))

    @classmethod
    def kept_in(cls, folder: Path) -> "FleetOutput":
        tables: dict[str, Any] = {name: pd.read_parquet(folder / f"{name}.parquet") for name in cls.TABLES}
        return cls(**json.loads((folder / PART).read_text(encoding="utf-8")), **tables)

    @classmethod
    def merged(cls, parts: Sequence["FleetOutput"]) -> "FleetOutput":
        forecasts, series, totals, plotted = (
            pd.concat([getattr(one, name) for one in parts], ignore_index=name != "series") for name in cls.TABLES
        )
        every, failed = [one.metrics for one in parts], series["failure"].notna()
        series = series[[*series.columns.difference(["failure", "notes"], sort=False), "failure", "notes"]]
        metrics: dict[str, Any] = every[0] | {key: sum(one[key] for one in every) for key in _SUMMED if key in every[0]}
        metrics |= {
            "quality": max((one["quality"] for one in every), key=QUALITIES.index),
            "weather_used": min((one["weather_used"] for one in every), key=("hourly", "daily", "none").index),
            "seen_in_training": any(one["seen_in_training"] for one in every),
            "data_hash": hashlib.sha256(" ".join(one["data_hash"] for one in every).encode()).hexdigest(),
            "notes": fleet_notes(
                parts[0].notes, series["notes"][~failed].map(list).to_dict(), series["failure"][failed].to_dict()
            ),
            "shards": len(parts),
        }
        if "baseline" in metrics:
            metrics |= pooled_scores(plotted, series, Task(**metrics["task"]), metrics["headline"])
            metrics["origins_by_quality"] = {
                name: sum(one["origins_by_quality"][name] for one in every) for name in QUALITIES
            }
            series = worst_first(series, metrics["headline"])
        else:
            records = series.to_dict("index")
            series = series.loc[sorted(records, key=lambda name: urgency(records[name]))]
        return cls(
            metrics, parts[0].notes, [name for one in parts for name in one.leaves], forecasts, series, totals, plotted
        )


def _facts(fleet: PreparedFleet, reasons: list[str]) -> tuple[list[str], list[str]]:
    """Its own notes, and the series that make up its total. Loads in different units have none."""
    has_total = len({one.whole.unit for one in fleet.values()}) == 1
    return [*reasons, *fleet.notes], [name for name in fleet if has_total and name not in fleet.hierarchy.children]


def _history(item: tuple[str, Result]) -> tuple[np.ndarray, ...]:
    name, (data, schedule) = item[0], (item[1].job.data, item[1].job.schedule)
    intervals = data.intervals(schedule.step)
    end = int(intervals.instants.searchsorted(schedule.instants[0]))
    rows = slice(max(end - max(_HISTORY_DAYS * (clock.DAY // schedule.step), 56), 0), end)
    walls = intervals.slots[rows] * clock.length(schedule.step)
    return np.full(len(walls), name, dtype=object), walls, data.values(schedule.step, [])[0][rows]


def _with_local_times(table: pd.DataFrame, results: dict[str, Result]) -> pd.DataFrame:
    """As text, so that each series keeps its own offset from UTC."""
    schedules = [one.job.schedule for one in results.values()]
    distinct = {id(schedule): schedule.frame for schedule in schedules}
    texts = {
        key: {name: iso(frame[name]).to_numpy(object) for name in ("origin", "timestamp")}
        for key, frame in distinct.items()
    }
    return table.assign(
        **{name: np.concatenate([texts[id(one)][name] for one in schedules]) for name in ("origin", "timestamp")}
    )
