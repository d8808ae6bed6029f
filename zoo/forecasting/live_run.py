"""A live forecast from start to finish."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.prepared_fleet import PreparedFleet
from zoo.data.time import clock
from zoo.errors import ZooError
from zoo.forecasting.condition import FAILED, QUALITIES
from zoo.forecasting.explanation import PARTS, Explanation, explain
from zoo.forecasting.fitting import prepared_for
from zoo.forecasting.history_notes import history_notes
from zoo.forecasting.live import live_jobs
from zoo.forecasting.model import Model
from zoo.forecasting.results import (
    CHANCE,
    BySeries,
    Result,
    fleet_notes,
    forecast_fleet,
    levels_for,
    long_table,
    totals_of,
    weather_used,
)
from zoo.training.trainer import Trainers


@dataclass(frozen=True)
class LiveRun:
    """Each series' result, or the reason why it has none."""

    model: Model
    fleet: PreparedFleet
    results: dict[str, Result]
    failures: dict[str, str]

    @classmethod
    def of(cls, model: Model, fleet: PreparedFleet) -> "LiveRun":
        failures, quantiles = fleet.failures(), model.quantiles
        model = model.for_task(model.task, levels_for(fleet, quantiles))
        jobs = live_jobs(model, fleet, failures)
        if jobs and (fleet.hierarchy.children or (model.quantiles and not model.has_quantiles)):
            known = fleet.with_series({name: job.data.before(job.schedule.first) for name, job in jobs.items()})
            model = prepared_for(model, known, Trainers.on(model.device), failures)
        if not (results := forecast_fleet(model, fleet, jobs, quantiles, failures)):
            raise failures.error()
        return cls(
            model, fleet, {name: _with_notes(model.for_series(name), one) for name, one in results.items()}, failures
        )

    def frame(self) -> pd.DataFrame:
        """As `Forecaster.forecast` gives it."""
        table = long_table(list(self.results.items()))
        table = table.set_index(["series", "timestamp"] if self.fleet.fleet else "timestamp")
        table = table.drop(columns=["series", "origin"], errors="ignore")
        table.attrs = {
            "notes": fleet_notes(
                self.fleet.notes, {name: one.notes for name, one in self.results.items()}, self.failures
            ),
            "weather": weather_used(self.results.values()),
            "quality": max((one.worst_quality for one in self.results.values()), key=QUALITIES.index),
        } | ({"series": self.by_series()} if self.fleet.fleet else {})
        if totals := totals_of(self.fleet, self.results):
            table.attrs["totals"] = totals
        return table

    def explanations(self, response: bool = False) -> dict[str, Explanation]:
        """There are none past a week, where the weather is a spread of scenarios."""
        task = self.model.task
        return {} if task.uses_scenarios or task.peaks else explain(self.model, self.results, response)

    def parts(self) -> pd.DataFrame:
        """As `Forecaster.explain` gives them."""
        if not (found := self.explanations()):
            raise ZooError("A forecast is split into parts for up to a week ahead. Choose a shorter task.")
        blank = {name: np.full(len(one.job.schedule), np.nan) for name, one in self.results.items()}
        columns = {
            part: np.concatenate([found[name].parts[part] if name in found else blank[name] for name in blank])
            for part in PARTS
        }
        return self.frame()[["forecast"]].assign(**columns)

    def paths(self) -> pd.DataFrame:
        """As `Forecaster.sample_paths` gives them."""
        values = np.concatenate([np.asarray(one.paths) for one in self.results.values()])
        return pd.DataFrame(values, self.frame().index, pd.RangeIndex(values.shape[1], name="path"))

    def by_series(self) -> BySeries:
        """Those most likely to pass their limit come first, then those that failed or are degraded."""
        records = {name: self._record(name, one) for name, one in self.results.items()}
        records |= {name: {"quality": FAILED, "failure": reason, "notes": []} for name, reason in self.failures.items()}
        return BySeries({name: records[name] for name in sorted(records, key=lambda name: urgency(records[name]))})

    def _record(self, name: str, result: Result) -> dict[str, Any]:
        record: dict[str, Any] = {"quality": result.worst_quality, "peak": float(result.columns["forecast"].max())}
        if CHANCE in result.columns:
            record |= {"limit": self.fleet.limits[name], CHANCE: float(result.columns[CHANCE].max())}
        return record | {"failure": None, "notes": result.notes}


def urgency(record: Mapping[Any, Any]) -> tuple[float, int]:
    """Sorts a series' record before those that need less attention."""
    return -round(np.nan_to_num(record.get(CHANCE, 0)), 2), -(*QUALITIES, FAILED).index(record["quality"])


def _with_notes(model: Model, result: Result) -> Result:
    data, origin = result.job.data, result.job.schedule.first
    since = origin - max(model.days_used, 28) * clock.DAY if model.loaded else None
    notes = [*data.whole.notes, *result.notes, *history_notes(data.before(origin), model.repairs, since)]
    notes += [f"The forecast's quality is {result.worst_quality}: {reason}." for reason in result.reasons.values()]
    return replace(result, notes=notes)
