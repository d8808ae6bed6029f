"""The one path from plans to results, which every forecast and backtest takes."""

from collections.abc import Iterator, Mapping

import numpy as np

from zoo.data.failures import Failures
from zoo.data.panel import Panel
from zoo.forecasting.draft import SERIES_AT_ONCE, Draft, drafts_of
from zoo.forecasting.finish import finished
from zoo.forecasting.notes import in_order
from zoo.forecasting.pipeline import Pipeline
from zoo.forecasting.plan import Plan
from zoo.forecasting.quantiles import column
from zoo.forecasting.result import CHANCE, SeriesResult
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
            for name, draft in finished(drafts, pipeline.model, panel).items():
                parts[name].append(_result(draft, panel, quantiles, pipeline.keeps_paths))
    return {name: SeriesResult.joined(plans[name].schedule, parts[name]) for name in plans if name not in failures}


def levels_for(panel: Panel, quantiles: tuple[float, ...], paths: bool = False) -> tuple[float, ...]:
    """The quantiles to give a model. Paths and the chance of passing a limit need some, even if the user wants none."""
    if not quantiles and (panel.limits or paths):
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
    series = draft.plan.series
    prediction = draft.prediction
    columns = {"forecast": prediction.forecast}
    if quantiles:
        columns |= dict(zip(map(column, quantiles), prediction.at(quantiles).T, strict=True))
    facts = {"peak": float(prediction.forecast.max())}
    if (limit := panel.limits.get(series.name)) is not None:
        columns[CHANCE] = prediction.chance_over(limit).round(4)
        facts |= {"limit": limit, CHANCE: float(columns[CHANCE].max())}
    return SeriesResult(
        draft.plan.schedule,
        columns,
        draft.quality,
        in_order(draft.notes),
        draft.weather,
        series.whole.unit,
        is_leaf=series.name not in panel.hierarchy.children,
        facts=facts,
        totals=[] if prediction.paths is None else _totals(draft.plan, prediction.paths, quantiles),
        paths=prediction.paths if keeps_paths else None,
    )


def _totals(plan: Plan, paths: np.ndarray, quantiles: tuple[float, ...]) -> list[Total]:
    schedule = plan.schedule
    actual = None if plan.is_live else plan.series.sound_at(schedule.target_instants, schedule.step)
    origin = {"origin": schedule.first.isoformat()}
    return [origin | total for total in totals(paths, schedule.targets, schedule.step, quantiles, actual)]
