"""The one path from plans to results, which every forecast and backtest takes."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from zoo.data.failures import Failures
from zoo.data.panel import Panel
from zoo.data.units import is_energy, parse_unit
from zoo.forecasting.draft import SERIES_AT_ONCE, Draft, drafts_of
from zoo.forecasting.finish import finished
from zoo.forecasting.input_notes import limit_notes, unit_notes
from zoo.forecasting.notes import in_order
from zoo.forecasting.pipeline import Pipeline
from zoo.forecasting.plan import Plan
from zoo.forecasting.quantiles import column
from zoo.forecasting.result import BEFORE_EVENTS, CHANCE, CHANCE_UNDER, UNFINISHED, UNMETERED, SeriesResult
from zoo.forecasting.totals import Total, totals
from zoo.progress import track

_SERIES_WITH_PATHS_AT_ONCE = 8

Plans = Mapping[str, Plan]


def run(
    pipeline: Pipeline, panel: Panel, plans: Plans, quantiles: tuple[float, ...], failures: Failures
) -> dict[str, SeriesResult]:
    """A result for each series that doesn't fail, in the order of `plans`."""
    has_paths = pipeline.capabilities.gives == "paths"
    parts: dict[str, list[SeriesResult]] = {name: [] for name in plans}
    groups = _whole_trees(panel, plans, _SERIES_WITH_PATHS_AT_ONCE if has_paths else SERIES_AT_ONCE)
    for group in track(groups, "Forecasting"):
        # Paths are large, so only those of one origin are held at a time.
        for part in _origin_by_origin(group) if has_paths else [group]:
            drafts = drafts_of(pipeline, {name: plan for name, plan in part.items() if name not in failures}, failures)
            for name, draft in finished(drafts, part, pipeline.model, panel).items():
                if draft.is_summed:
                    failures.pop(name, None)
                result = _result(draft, panel, quantiles, pipeline.keeps_paths)
                if name in drafts and len(draft.plan.schedule.instants) == 1:  # an explanation starts from it
                    result.details[UNFINISHED] = drafts[name].prediction.forecast * draft.plan.readings_per_row
                parts[name].append(result)
    return joined_results(plans, parts, failures)


def joined_results(
    plans: Plans, parts: Mapping[str, list[SeriesResult]], failures: Failures
) -> dict[str, SeriesResult]:
    """Each series' result from its parts in order of time. One that lacks a part has failed."""
    results = {}
    for name, plan in plans.items():
        if sum(len(part.schedule) for part in parts[name]) < len(plan.schedule):
            failures.setdefault(name, "Some of its children have no forecast, and it has none of its own.")
        elif name not in failures:
            results[name] = SeriesResult.joined(plan.schedule, parts[name])
    return results


def levels_for(panel: Panel, quantiles: tuple[float, ...], paths: bool = False) -> tuple[float, ...]:
    """The quantiles to give a model. Paths and the chance of passing a limit need some, even if the user wants none."""
    if not quantiles and (panel.limits or panel.lower_limits or paths):
        return (0.5,)
    return quantiles


def _whole_trees(panel: Panel, plans: Plans, size: int) -> list[Plans]:
    """The plans in groups of about `size` series. Those that must add up stay together."""
    trees = (
        [tree.nodes for tree in panel.hierarchy.trees()] if panel.hierarchy.children else [(name,) for name in plans]
    )
    groups: list[dict[str, Plan]] = []
    for nodes in trees:
        if not groups or len(groups[-1]) >= size:
            groups.append({})
        groups[-1] |= {name: plans[name] for name in nodes if name in plans}
    return list(groups)


def _origin_by_origin(plans: Plans) -> Iterator[Plans]:
    if all(len(plan.schedule.instants) == 1 for plan in plans.values()):
        yield plans  # a series whose load is late has an earlier origin and the same intervals
        return
    places: dict[int, dict[str, int]] = {}
    for name, plan in plans.items():
        for place, origin in enumerate(plan.schedule.instants.tolist()):
            places.setdefault(origin, {})[name] = place
    for origin in sorted(places):
        yield {name: plans[name].of_origins(place, place + 1) for name, place in places[origin].items()}


def _result(draft: Draft, panel: Panel, quantiles: tuple[float, ...], keeps_paths: bool) -> SeriesResult:
    """All that users get is derived here, once, from the finished prediction."""
    plan = draft.plan
    name = plan.series.name
    scale = plan.readings_per_row
    prediction = draft.prediction.scaled(scale)
    limit = panel.limits[name] * scale if name in panel.limits else None
    lower_limit = panel.lower_limits[name] * scale if name in panel.lower_limits else None

    columns = {"forecast": prediction.forecast}
    if draft.before_events is not None:
        columns[BEFORE_EVENTS] = draft.before_events * scale
    if quantiles:
        columns |= dict(zip(map(column, quantiles), prediction.at(quantiles).T, strict=True))
    if limit is not None:
        columns[CHANCE] = prediction.chance_over(limit).round(4)
    if lower_limit is not None:
        # A load that rests exactly on its lower limit, as on a floor of 0, hasn't passed it.
        columns[CHANCE_UNDER] = (1 - prediction.chance_over(np.nextafter(lower_limit, -np.inf))).round(4)
    if draft.unmetered is not None:
        columns[UNMETERED] = draft.unmetered * scale
    own_totals = [] if prediction.paths is None else _totals(plan, prediction.paths, quantiles, limit)

    # Over many intervals, the peak is higher than any one's forecast, and likelier to pass the limit.
    whole_peak = own_totals[0] if own_totals else {key: float(values.max()) for key, values in columns.items()}
    facts: dict[str, Any] = {"peak": whole_peak["forecast"]}
    if limit is not None:
        facts |= {"limit": limit, CHANCE: whole_peak[CHANCE]}
    if lower_limit is not None:
        paths = prediction.paths
        chance = columns[CHANCE_UNDER].max() if paths is None else (paths.min(axis=0) < lower_limit).mean()
        facts |= {"lower_limit": lower_limit, CHANCE_UNDER: float(chance)}
    return SeriesResult(
        plan.schedule,
        columns,
        draft.quality,
        in_order([*draft.notes, *unit_notes(plan), *limit_notes(plan, panel.limits.get(name))]),
        draft.weather,
        plan.series.whole.unit,
        is_leaf=name not in panel.hierarchy.children,
        is_summed=draft.is_summed,
        facts=facts,
        totals=own_totals,
        paths=prediction.paths if keeps_paths else None,
    )


def _totals(plan: Plan, paths: np.ndarray, quantiles: tuple[float, ...], limit: float | None) -> list[Total]:
    schedule = plan.schedule
    actual = None
    if not plan.is_live:
        actual = plan.series.sound_metered_at(schedule.target_instants, schedule.step) * plan.readings_per_row
    holds_energy = is_energy(parse_unit(plan.series.whole.unit or ""))
    found = totals(paths, schedule.targets, schedule.step, quantiles, actual, holds_energy, limit)
    return [{"origin": schedule.first.isoformat()} | total for total in found]
