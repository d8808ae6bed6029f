"""Backtests as their folders record them."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from zoo.errors import ZooError
from zoo.evaluation.ranking import OF_QUANTILES
from zoo.forecasting.quantiles import quantile_columns

ERROR_FILE = "error.txt"  # its first line is why the run failed
_NEEDED = {"model": str, "seed": int, "task": dict, "data": str, "data_hash": str, "baseline": dict, "notes": list}
_OF_A_POINT = {"crps": "mae", "sql": "mase"}  # what these come to for a forecast that has no spread
_RECIPE = {"settings": "model", "optimizer": "optimizer", "filter": "filter"}


@dataclass(frozen=True, eq=False)
class Run:
    """One backtest, with either its metrics or the reason why it has none.

    Attributes:
        name: What to call it: its folder, or the settings that set it apart in its sweep.
        overrides: The settings that it was started with, if they are known.
        chosen_metric: The error to rank it by, in place of its headline.
        table: Its forecasts, if they are in memory and not in its folder.
    """

    folder: Path
    name: str
    overrides: list[str] = field(default_factory=list)
    metrics: dict[str, Any] = field(default_factory=dict)
    failure: str | None = None
    chosen_metric: str | None = None
    table: pd.DataFrame | None = None

    @classmethod
    def read(cls, folder: Path, name: str, overrides: list[str]) -> "Run":
        try:
            metrics = json.loads((folder / "metrics.json").read_text(encoding="utf-8"))
        except (OSError, ValueError):
            metrics = None
        if not _is_backtest(metrics):
            return cls(folder, name, overrides, failure="Its metrics.json is missing or damaged. Run it again.")
        return cls(folder, name, overrides, metrics).ranked_by(None)

    def ranked_by(self, metric: str | None) -> "Run":
        """The run as a ranking by that error sees it, which is as a failure if it has no such error."""
        run = replace(self, chosen_metric=metric)
        if run.failure or isinstance(run.metrics.get(run.metric), int | float):
            return run
        return replace(run, metrics={}, failure=lacking(run.metrics, run.metric))

    def named(self, method: str) -> "Run":
        """The run as one of a method that the user has named."""
        return replace(self, metrics=self.metrics | {"model": method, "checkpoint": None})

    @property
    def metric(self) -> str:
        """The key of the error that the run is ranked by."""
        return self.chosen_metric or str(self.metrics.get("headline", "mape"))

    @property
    def error(self) -> float:
        return self.metrics[self.metric]

    @property
    def baseline(self) -> float | None:
        """The naive baseline's error on the same points."""
        return self.metrics["baseline"].get(_OF_A_POINT.get(self.metric, self.metric))

    @property
    def is_from_elsewhere(self) -> bool:
        """Whether its forecasts were only scored here."""
        return bool(self.metrics.get("from_elsewhere"))

    def scored_as(self, backtest: "Run") -> bool:
        """Whether these forecasts from elsewhere have the backtest's points, and its origins if they have any."""
        key = "origins_hash" if self.metrics["from_elsewhere"].get("has_origins") else "points_hash"
        return self.metrics.get(key) == backtest.metrics.get(key) and self._scoring == backtest._scoring

    @property
    def _scoring(self) -> dict[str, Any]:
        levels = self.metrics.get("quantiles") if self.metric in OF_QUANTILES else None
        if levels and self.metric == "winkler":
            levels = [levels[0], levels[-1]]
        return {"metric": self.metric, "quantiles": levels}

    @property
    def protocol(self) -> dict[str, Any]:
        """What runs must share to be ranked together. A setting at null is the same as one left out."""
        task = {f"task.{key}": value for key, value in self.metrics["task"].items() if value is not None}
        record = {key: self.metrics.get(key) or None for key in ("seen_in_training", "held_out")}
        record["data_hash"] = self.metrics.get("period_hash") or self.metrics["data_hash"]
        if self.is_from_elsewhere:
            record["data_hash"] = self.metrics.get("origins_hash")
        return task | record | self._scoring

    @property
    def recipe(self) -> dict[str, Any]:
        """What runs must share to be seeds of one row, under the names that the command line uses."""
        recipe = {key: self.metrics.get(key) for key in ("model", "checkpoint", "version", "code")}
        recipe["data.events"] = self.metrics.get("events_hash")
        for key, group in _RECIPE.items():
            for name, value in (self.metrics.get(key) or {}).items():
                recipe[group if name == "name" else f"{group}.{name}"] = value
        return {key: value for key, value in recipe.items() if value is not None}

    def forecasts(self) -> pd.DataFrame | None:
        """The scored forecasts, or None if their file is gone or no longer holds them all."""
        if self.table is not None:
            return self.table.dropna(subset="actual").astype({"timestamp": "str"})
        path = self.folder / "forecasts.csv"
        try:
            present = pd.read_csv(path, nrows=0).columns
            levels = quantile_columns(present) if self.metric in OF_QUANTILES else []
            numbers = ["actual", "forecast", *levels]
            kinds: Any = dict.fromkeys(numbers, "float64") | dict.fromkeys({"timestamp", *present[:1]}, "str")
            table = pd.read_csv(path, usecols=list(kinds), dtype=kinds, keep_default_na=False, na_values="")
        except (OSError, ValueError):
            return None
        table = table.dropna(subset=["timestamp", "actual", "forecast"])
        is_whole = len(table) == self.metrics.get("points") and (levels or self.metric not in OF_QUANTILES)
        return table if is_whole else None


def lacking(metrics: dict[str, Any], metric: str) -> str:
    """Why a backtest has no such error."""
    if metric in OF_QUANTILES and "pinball" not in metrics:
        advice = "Run it with quantiles, such as quantiles=[0.1,0.5,0.9]"
    elif metric == "winkler" and "coverage" not in metrics:
        advice = "Run it with two quantiles or more"
    elif metric not in metrics:
        advice = "Run it again with this release"
    elif metric.startswith("peak_"):
        advice = "That takes forecasts of whole days, hour by hour"
    else:
        advice = "Choose another period"
    return f"It has no {metric.upper()}. {advice}."


def find_runs(places: list[Path]) -> list[Run]:
    """Every backtest in or under the folders, each once."""
    runs: dict[Path, Run] = {}
    for place in places:
        if not place.is_dir():
            raise ZooError(f"{place} isn't a folder. Name the folders that zoo backtest wrote.")
        failed = {path.parent for path in place.rglob(ERROR_FILE) if (path.parent / ".hydra").is_dir()}
        scored = {path.parent for path in place.rglob("metrics.json") if not _is_something_else(path)}
        if not failed | scored:
            raise ZooError(f"There is no backtest in {place}. Name the folders that zoo backtest wrote.")
        for folder in sorted(failed | scored):
            if folder in failed:
                reason = (folder / ERROR_FILE).read_text(encoding="utf-8", errors="replace").partition("\n")[0]
                run = Run(folder, str(folder), failure=reason or "It failed.")
            else:
                run = Run.read(folder, str(folder), [])
            runs.setdefault(folder.resolve(), run)
    return list(runs.values())


def _is_backtest(metrics: Any) -> bool:
    return (
        isinstance(metrics, dict)
        and all(isinstance(metrics.get(key), kind) for key, kind in _NEEDED.items())
        and all(isinstance(metrics.get(key) or {}, dict) for key in _RECIPE)
        and {"name", "start", "end"} <= metrics["task"].keys()
    )


def _is_something_else(path: Path) -> bool:
    """Whether a metrics.json is whole and not a backtest's, as a live forecast's is."""
    try:
        metrics = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return False
    return not (isinstance(metrics, dict) and "mape" in metrics)
