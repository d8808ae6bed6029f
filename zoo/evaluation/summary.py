"""A backtest's forecasts beside what happened: the table, the metrics, the notes, and a row for each series."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.prepared import INCUMBENT
from zoo.data.prepared_fleet import PreparedFleet
from zoo.data.schedule import leads
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.evaluation.incumbent import against_incumbent
from zoo.evaluation.pooled import baseline_of, pooled_scores, worst_first
from zoo.evaluation.record import backtest_notes, quality_notes, run_record, seen_in_training
from zoo.evaluation.rolling import Rolled
from zoo.evaluation.scores import errors, headline, within_tolerance
from zoo.forecasting.condition import FAILED, QUALITIES
from zoo.forecasting.history_notes import history_notes
from zoo.forecasting.results import CHANCE, Result, fleet_notes, long_table, series_table, totals_of, weather_used
from zoo.progress import track

_LEADS_BY_DAY_FROM = 8 * clock.DAY


class Summary:
    """`forecasts` is as in `BacktestResult`, and `scored` as `pooled_scores` takes it."""

    def __init__(
        self, fleet: PreparedFleet, task: Task, run: Rolled, naive: Mapping[str, Result], failures: Mapping[str, str]
    ) -> None:
        self.fleet, self.model, self._task, self._run, self._failures = fleet, run.model, task, run, failures
        self.results = {name: _with_actuals(one) for name, one in run.results.items()}
        table = long_table(list(self.results.items()))
        self.forecasts = table if fleet.fleet else table.drop(columns="series")
        blank = {name: np.full(len(one.job.schedule), np.nan) for name, one in self.results.items()}
        self._naive = blank | {name: one.columns["forecast"] for name, one in naive.items()}
        walls = np.concatenate([one.job.schedule.target_walls for one in self.results.values()])
        self.scored = table.assign(baseline=np.concatenate(list(self._naive.values())), lead=self._leads(), wall=walls)
        self._alone = len(fleet) + len(fleet.elsewhere) == 1
        self._metric = headline(table["actual"].to_numpy()) if self._alone else "nmae"
        self._seen = {name: seen_in_training(run.model.for_series(name), fleet[name], task) for name in run.results}

    def metrics(self) -> dict[str, Any]:
        run, actual, quality = self._run, self.forecasts["actual"].to_numpy(), self.quality()
        self.forecasts.attrs["notes"] = notes = fleet_notes(self.fleet.notes, self._notes, self._failures)
        return {
            **pooled_scores(self.scored, self.series, self._task, self._metric),
            "headline": self._metric,
            **(within_tolerance(self.forecasts, self._task) if self._alone else {}),
            "zero_actuals": int((actual == 0).sum()),
            "missing_actuals": int(np.isnan(actual).sum()),
            "quality": max(set(quality), key=QUALITIES.index),
            "origins_by_quality": {name: int((quality == name).sum()) for name in QUALITIES},
            "fits": run.fits,
            "fit_seconds": run.fit_seconds,
            "forecast_seconds": run.forecast_seconds,
            **run_record(run.model, self.fleet, self._task, notes, weather_used(self.results.values())),
            "seen_in_training": any(self._seen.values()),
        } | ({"series": len(self.results), "failed_series": len(self._failures)} if self.fleet.fleet else {})

    @property
    def totals(self) -> pd.DataFrame:
        return pd.DataFrame(totals_of(self.fleet, self.results))

    def quality(self) -> pd.Series:
        words = np.array(QUALITIES, dtype=object)[np.concatenate([one.quality for one in self.results.values()])]
        codes = [one.job.schedule.codes for one in self.results.values()]
        firsts = self.forecasts[np.concatenate([np.diff(own, prepend=-1) > 0 for own in codes])]
        index = firsts.set_index(["series", "origin"] if self.fleet.fleet else "origin").index
        return pd.Series(words, index, name="quality", dtype="str")

    @cached_property
    def series(self) -> pd.DataFrame:
        rows = {name: self._row(name, one) for name, one in track(self.results.items(), "Scoring")}
        failed = {name: {"quality": FAILED, "failure": reason, "notes": []} for name, reason in self._failures.items()}
        return worst_first(series_table(rows | failed), self._metric)

    def _row(self, name: str, result: Result) -> dict[str, Any]:
        table = pd.DataFrame(result.columns)
        row = {"quality": result.worst_quality, "degraded_share": 100 * float((result.quality > 0).mean())}
        row |= {key: value for key, value in errors(table).items() if key != "nominal_coverage"}
        row[f"baseline_{self._metric}"] = errors(baseline_of(table.assign(baseline=self._naive[name])))[self._metric]
        if INCUMBENT in table:
            theirs = against_incumbent(table, result.job.schedule.target_walls, self._metric, self._task)
            row |= {f"incumbent_{self._metric}": theirs.get(self._metric), "p_value": theirs.get("p_value")}
            row["beats_incumbent"] = theirs.get("beaten")
        if CHANCE in table:
            limit = self.fleet.limits[name]
            row |= {"limit": limit, "intervals_over_limit": int((table["actual"] > limit).sum())}
        return row | {"failure": None, "notes": self._notes[name]}

    @cached_property
    def _notes(self) -> dict[str, list[str]]:
        notes = {}
        for name, one in self.results.items():
            data, schedule, repairs = one.job.data, one.job.schedule, self._run.model.repairs
            own = backtest_notes(one, self._task, self._seen[name], alone=self._alone) + one.notes
            own += history_notes(data.before(schedule.origins[-1]), repairs)
            notes[name] = own + quality_notes(schedule.origins, one.quality)
        return notes

    def _leads(self) -> np.ndarray:
        """Those of a long horizon are grouped by day, under the day's first."""
        schedules = {id(one.job.schedule): one.job.schedule for one in self.results.values()}
        own = {key: leads(one.frame, one.step) for key, one in schedules.items()}
        lead = np.concatenate([own[id(one.job.schedule)] for one in self.results.values()])
        per_day = clock.DAY // self._task.resolution
        return lead - (lead - 1) % per_day if self._task.horizon >= _LEADS_BY_DAY_FROM else lead


def _with_actuals(result: Result) -> Result:
    data, schedule = result.job.data, result.job.schedule
    theirs = (
        {INCUMBENT: data.incumbent_at(schedule.target_instants, schedule.step)} if INCUMBENT in data.columns else {}
    )
    return replace(result, columns={"actual": result.job.actual} | result.columns | theirs)
