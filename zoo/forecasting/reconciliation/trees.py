"""The finishing step that makes the drafts of each tree add up."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from zoo.data.fleet.hierarchy import Hierarchy
from zoo.data.panel import Panel
from zoo.data.schedule import Schedule
from zoo.data.time import clock
from zoo.forecasting.draft import Draft
from zoo.forecasting.notes import Note
from zoo.forecasting.reconciliation.mint import Reconciler

_MOST_MISMATCH = 0.02  # of a parent's mean load


def reconciled(drafts: Mapping[str, Draft], panel: Panel, errors: Mapping[str, np.ndarray]) -> dict[str, Draft]:
    """`errors` are as `Model.past_errors` keeps them."""
    result = dict(drafts)
    for tree in panel.hierarchy.trees() if panel.hierarchy.children else ():
        members = {name: drafts[name] for name in tree.nodes if name in drafts}
        if members and tree.children:
            result |= _tree(tree, members, errors)
            for name in members.keys() & tree.children.keys():
                result[name] = replace(result[name], notes=(*result[name].notes, *_parent_notes(name, tree, members)))
    return result


def shared_rows(schedules: Iterable[Schedule], by_origin: bool) -> tuple[list[np.ndarray], int]:
    """Where each schedule's rows are among those of all, and how many those are."""
    schedules = list(schedules)
    distinct = {id(schedule): schedule for schedule in schedules}
    origins = np.concatenate([schedule.instants[schedule.codes] * by_origin for schedule in distinct.values()])
    targets = np.concatenate([schedule.target_instants for schedule in distinct.values()])
    codes, rows = pd.MultiIndex.from_arrays([origins, targets]).factorize(sort=True)
    ends = np.cumsum([len(schedule) for schedule in distinct.values()])
    places = dict(zip(distinct, np.split(codes, ends[:-1]), strict=True))
    return [places[id(schedule)] for schedule in schedules], len(rows)


def _tree(tree: Hierarchy, members: Mapping[str, Draft], errors: Mapping[str, np.ndarray]) -> dict[str, Draft]:
    by_origin = any(len(one.plan.schedule.instants) > 1 for one in members.values())
    found, count = shared_rows((one.plan.schedule for one in members.values()), by_origin)
    places = dict(zip(members, found, strict=True))
    column = dict(zip(tree.nodes, range(len(tree.nodes)), strict=True))
    samples = max((len(errors[name]) for name in members if name in errors), default=0)
    past, sizes = np.full((samples, len(column)), np.nan), np.full(len(column), np.nan)
    base, floored = np.full((count, len(column)), np.nan), np.zeros(len(column), dtype=bool)
    for name, one in members.items():
        base[places[name], column[name]], floored[column[name]] = (
            one.prediction.forecast,
            not np.any(one.prediction.floor),
        )
        sizes[column[name]] = np.abs(one.prediction.forecast[one.plan.schedule.codes == 0]).mean()
        if len(errors.get(name, ())) == samples and samples:
            past[:, column[name]] = errors[name]
    reconciler = Reconciler(tree, past, sizes)
    forecast, result = reconciler.reconcile(base, floored), {}
    grids = {
        name: one.prediction.quantiles - one.prediction.forecast[:, None]
        for name, one in members.items()
        if one.prediction.quantiles is not None
    }
    for level in range(max((grid.shape[1] for grid in grids.values()), default=0)):
        for name, grid in grids.items():
            base[places[name], column[name]] = grid[:, level]
        spread = reconciler.spread(base)
        for name, grid in grids.items():
            grid[:, level] = spread[places[name], column[name]]
    for name, one in members.items():
        own = forecast[places[name], column[name]]
        levels, floor = (
            own[:, None] + grids[name] if grids else None,
            np.where(own < 0, -np.inf, np.asarray(one.prediction.floor)),
        )
        result[name] = replace(one, prediction=replace(one.prediction, forecast=own, quantiles=levels, floor=floor))
    return result


def _parent_notes(name: str, tree: Hierarchy, members: Mapping[str, Draft]) -> list[Note]:
    if lacking := [child for child in tree.children[name] if child not in members]:
        return [Note(f"{lacking[0]} has no forecast, so this one isn't the sum of its children's.", "hierarchy")]
    schedule = members[name].plan.schedule
    week = schedule.instants[0] - clock.length(schedule.step) * np.arange(1, 7 * (clock.DAY // schedule.step) + 1)
    own, *children = (members[node].plan.series.at(week, schedule.step) for node in (name, *tree.children[name]))
    known = np.isfinite(gap := own - sum(children))
    if not known.any() or (share := np.abs(gap[known]).mean() / (np.abs(own[known]).mean() or 1)) <= _MOST_MISMATCH:
        return []
    return [
        Note(
            f"Last week its load differed from the sum of its children's by {share:.0%}, and the forecasts were "
            "made to add up all the same. If a child is missing, add it, or take out the parents.",
            "hierarchy",
        )
    ]
