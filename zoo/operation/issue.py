"""`Issue`: one run's forecasts as they were handed in, from the store or from the run's folder."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.task import Task
from zoo.errors import ZooError
from zoo.evaluation.run_folder import as_text
from zoo.forecasting.quantiles import level_of, quantile_columns
from zoo.forecasting.result import BEFORE_EVENTS, CHANCE, CHANCE_UNDER

VALUES = "forecast", "low", "high", BEFORE_EVENTS, CHANCE, CHANCE_UNDER


@dataclass(frozen=True)
class Issue:
    """Times are in microseconds since 1970: in UTC, or on the wall clock of a series that has no zone.

    Attributes:
        name: For messages.
        nominal_coverage: Of the interval from `low` to `high`, in percent.
        series: By name: `origin`, `has_zone`, `unit`, `limit` and `lower_limit`.
        rows: `series`, `timestamp` and `VALUES`.
    """

    name: str
    issued_at: int
    is_fleet: bool
    task: Task
    nominal_coverage: float | None
    series: pd.DataFrame
    rows: pd.DataFrame


def interval_of(columns: Iterable[str]) -> tuple[dict[str, str], float | None]:
    """Which columns are `low` and `high`, and the percent of the load that should lie between them."""
    names = quantile_columns(columns)
    if len(names) < 2:
        return {}, None
    return {"low": names[0], "high": names[-1]}, round(100 * (level_of(names[-1]) - level_of(names[0])), 6)


def microseconds(times: Any) -> np.ndarray:
    return (
        pd.DatetimeIndex(pd.to_datetime(times, utc=True, format="ISO8601"))
        .tz_localize(None)
        .to_numpy("M8[us]")
        .view("i8")
    )


def issues_in(folder: Path, names: Iterable[str]) -> Iterator[Issue]:
    """Those of the live runs in or under `folder`. `names` are the series', which a file may have guarded."""
    if not folder.is_dir():
        raise ZooError(f"There is no folder at {folder}. Check runs=.")
    unguarded = {as_text(name): name for name in names}
    for path in sorted(folder.rglob("metrics.json")):
        if not (path.parent / "forecasts.csv").is_file():
            continue
        try:
            metrics = json.loads(path.read_text(encoding="utf-8"))
            if "baseline" not in metrics:  # which a backtest has
                yield _issue_at(path, metrics, unguarded)
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise ZooError(f"The run in {path.parent} can't be read ({error}). Move it out of {folder}.") from None


def _issue_at(path: Path, metrics: dict[str, Any], unguarded: dict[str, str]) -> Issue:
    def read(name: str) -> pd.DataFrame:
        table = pd.read_csv(path.parent / name, dtype={"series": str}, keep_default_na=False, na_values=[""])
        names = table["series"].replace(unguarded) if "series" in table else metrics["data"]
        return table.assign(series=names)

    table = read("forecasts.csv")
    first_rows = table.drop_duplicates("series").set_index("series")
    is_fleet = "series" in metrics
    facts = read("series.csv").set_index("series") if is_fleet else pd.DataFrame([metrics], first_rows.index)
    series = facts.reindex(first_rows.index, columns=["limit", "lower_limit"]).assign(
        origin=microseconds(first_rows.get("origin", first_rows["timestamp"])),
        has_zone=first_rows["timestamp"].str.contains(r"[+-]\d\d:\d\d$"),
        unit=metrics.get("unit"),
    )
    interval, coverage = interval_of(table.columns)
    table = table.assign(
        timestamp=microseconds(table["timestamp"]), **{end: table[own] for end, own in interval.items()}
    )
    issued_at = metrics.get("issued_at") or pd.Timestamp(path.stat().st_mtime_ns)
    rows = table.reindex(columns=["series", "timestamp", *VALUES])
    return Issue(
        str(path.parent), int(microseconds([issued_at])[0]), is_fleet, Task(**metrics["task"]), coverage, series, rows
    )
