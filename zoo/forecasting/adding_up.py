"""Reconciling a fleet's forecasts, by the errors that its series made on earlier days."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from zoo.data.fleet.hierarchy import Hierarchy
from zoo.data.prepared_fleet import Failures, PreparedFleet
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.forecasting.jobs import backtest_jobs
from zoo.forecasting.model import Model
from zoo.forecasting.reconciliation import Reconciler
from zoo.forecasting.table import Forecasts, forecast_jobs

ERROR_DAYS = 56
_MOST_SAMPLES = 1344
_MOST_MISMATCH = 0.02  # of a parent's mean load


def error_period(task: Task, known: PreparedFleet) -> Task:
    """The last whole days of load, on which to measure the errors."""
    last = (known.last + known.step).tz_localize(None).normalize() - clock.DAY
    days = min(ERROR_DAYS, max((last - known.start.tz_localize(None)).days // 3, 1))
    if task.uses_scenarios:  # the errors of a day ahead stand in, as there would be too few of the task's own
        task = Task("day_ahead", step=task.step, repair=task.repair) if not task.peaks else task
    task = task.replace(weather="observed") if task.weather == "forecast" else task
    return task.replace(start=last - (days - 1) * clock.DAY, end=last, months=None)


def measure_errors(model: Model, known: PreparedFleet, period: Task) -> dict[str, np.ndarray]:
    """The errors of each series in a hierarchy, on rows that its tree shares. `model` has seen none of the period."""
    related, failures = _related(known.hierarchy), Failures({}, raises=False)
    jobs = {
        name: job for name, job in backtest_jobs(period, known, model.days_needed, failures).items() if name in related
    }
    found = dict(forecast_jobs(model.for_task(period, ()), jobs, failures))
    errors = {}
    for tree in known.hierarchy.trees() if found else ():
        members = {name: found[name] for name in tree.nodes if name in found}
        places, count = _shared_rows(members, by_origin=True)
        for name, one in members.items():
            schedule, own = one.job.schedule, np.full(count, np.nan, dtype=np.float32)
            own[places[name]] = one.job.data.sound_at(schedule.target_instants, schedule.step) - one.forecast
            errors[name] = own[np.unique(np.linspace(0, count - 1, _MOST_SAMPLES).round().astype(int))]
    return errors


def reconciled(
    found: Mapping[str, Forecasts], fleet: PreparedFleet, errors: Mapping[str, np.ndarray]
) -> dict[str, Forecasts]:
    """`found` holds the series that have a parent or children."""
    result = dict(found)
    for tree in fleet.hierarchy.trees():
        if members := {name: found[name] for name in tree.nodes if name in found}:
            result |= _tree(tree, members, errors)
            for name in members.keys() & tree.children.keys():
                result[name] = replace(result[name], notes=result[name].notes + _parent_notes(name, tree, members))
    return result


def _related(hierarchy: Hierarchy) -> set[str]:
    return {*hierarchy.parents, *hierarchy.children}


def _tree(tree: Hierarchy, members: Mapping[str, Forecasts], errors: Mapping[str, np.ndarray]) -> dict[str, Forecasts]:
    # In a live run, a series whose load is late has an earlier origin and the same intervals.
    places, count = _shared_rows(members, by_origin=any(len(one.quality) > 1 for one in members.values()))
    column = dict(zip(tree.nodes, range(len(tree.nodes)), strict=True))
    samples = max((len(errors[name]) for name in members if name in errors), default=0)
    past, sizes = np.full((samples, len(column)), np.nan), np.full(len(column), np.nan)
    base, floored = np.full((count, len(column)), np.nan), np.zeros(len(column), dtype=bool)
    for name, one in members.items():
        base[places[name], column[name]], floored[column[name]] = one.forecast, one.floor[0] == 0
        sizes[column[name]] = np.abs(one.forecast[one.job.schedule.codes == 0]).mean()
        if len(errors.get(name, ())) == samples and samples:
            past[:, column[name]] = errors[name]
    reconciler = Reconciler(tree, past, sizes)
    forecast, result = reconciler.reconcile(base, floored), {}
    grids = {name: one.levels - one.forecast[:, None] for name, one in members.items() if one.levels is not None}
    for level in range(max((grid.shape[1] for grid in grids.values()), default=0)):
        for name, grid in grids.items():
            base[places[name], column[name]] = grid[:, level]
        spread = reconciler.spread(base)
        for name, grid in grids.items():
            grid[:, level] = spread[places[name], column[name]]
    for name, one in members.items():
        own = forecast[places[name], column[name]]
        # A parent's sum may be below zero where its own load has never been.
        levels, floor = own[:, None] + grids[name] if grids else None, np.where(own < 0, -np.inf, one.floor)
        result[name] = replace(one, forecast=own, levels=levels, floor=floor)
    return result


def _shared_rows(members: Mapping[str, Forecasts], by_origin: bool) -> tuple[dict[str, np.ndarray], int]:
    """Where each member's rows are among those of all, and how many those are."""
    schedules = {id(one.job.schedule): one.job.schedule for one in members.values()}
    if not schedules:
        return {}, 0
    origins = np.concatenate([one.instants[one.codes] * by_origin for one in schedules.values()])
    targets = np.concatenate([one.target_instants for one in schedules.values()])
    codes, rows = pd.MultiIndex.from_arrays([origins, targets]).factorize(sort=True)
    places = dict(zip(schedules, np.split(codes, np.cumsum([len(one) for one in schedules.values()])), strict=False))
    return {name: places[id(one.job.schedule)] for name, one in members.items()}, len(rows)


def _parent_notes(name: str, tree: Hierarchy, members: Mapping[str, Forecasts]) -> list[str]:
    if lacking := [child for child in tree.children[name] if child not in members]:
        return [f"{lacking[0]} has no forecast, so this one isn't the sum of its children's."]
    schedule = members[name].job.schedule
    week = schedule.instants[0] - clock.length(schedule.step) * np.arange(1, 7 * (clock.DAY // schedule.step) + 1)
    own, *children = (members[node].job.data.at(week, schedule.step) for node in (name, *tree.children[name]))
    known = np.isfinite(gap := own - sum(children))
    if not known.any() or (share := np.abs(gap[known]).mean() / (np.abs(own[known]).mean() or 1)) <= _MOST_MISMATCH:
        return []
    return [
        f"Last week its load differed from the sum of its children's by {share:.0%}, and the forecasts were made to "
        "add up all the same. If a child is missing, add it, or take out the parents."
    ]
