"""The pages of a backtest, a forecast and a sweep."""

from typing import Any

import pandas as pd

from zoo.data.prepared import PreparedData
from zoo.data.quality import describe_problems
from zoo.data.targets import target_series
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.evaluation import wording
from zoo.evaluation.ranking import Ranking
from zoo.evaluation.report import breakdown, loss_curves, plots, why_plots
from zoo.evaluation.report.render import render
from zoo.forecasting.explanation import Explanation
from zoo.training.curves import LossCurve

_MOST_TOTALS, _MOST_ROWS = 140, 800


def backtest_page(
    forecasts: pd.DataFrame,
    metrics: dict[str, Any],
    prepared: PreparedData,
    curves: list[LossCurve],
    totals: pd.DataFrame,
) -> str:
    data = prepared.data
    task, metric = Task(**metrics["task"]), metrics["headline"]
    shown = breakdown.one_forecast_each(forecasts)
    # A lead that only a clock change has would stand out by chance.
    most = max(lead["points"] for lead in metrics["by_lead"].values())
    leads = [lead for lead, scores in metrics["by_lead"].items() if scores["points"] > most / 10]
    by_lead = {
        name: [scores["by_lead"][lead][metric] for lead in leads]
        for name, scores in (("model", metrics), ("naive", metrics["baseline"]))
    }
    figures = {
        "series": plots.series(shown.set_index("timestamp"), task.resolution, unit=data.unit),
        "lead": plots.by_lead([*map(int, leads)], by_lead, task.resolution, metric),
        **{name: plots.bars(errors, metric) for name, errors in breakdown.by_calendar(forecasts, task, metric).items()},
    }
    return render(
        "backtest.html",
        figures,
        metrics=metrics,
        title=wording.backtest_title(metrics),
        scores=wording.score_table(metrics),
        interval=wording.interval_sentence(metrics),
        verdict=wording.verdict(metrics),
        totals=wording.totals_table(totals[totals["period"] == "whole"], data.unit, _MOST_TOTALS)
        if len(totals)
        else [],
        protocol=wording.protocol(metrics),
        thinned=len(shown) < len(forecasts),
        worst=breakdown.worst_days(forecasts, data, metric),
        problems=describe_problems(prepared),
        curves=loss_curves.panels(curves),
    )


def forecast_page(
    forecast: pd.DataFrame,
    metrics: dict[str, Any],
    prepared: PreparedData,
    curves: list[LossCurve],
    why: Explanation | None,
) -> str:
    """`forecast` is as `Forecaster.forecast` gives it."""
    data, task, totals = prepared.data, Task(**metrics["task"]), pd.DataFrame(forecast.attrs.get("totals", []))
    since = forecast.index[0] - min(max(3 * task.horizon, 3 * clock.DAY), 366 * clock.DAY)
    history = target_series(data.since(clock.day_start(min(since, data.last), since.tz)), task.resolution)
    table = pd.concat([history[history.index < forecast.index[0]].to_frame("actual"), forecast])
    figures = {"series": plots.series(table, task.resolution, forecast["forecast"].idxmax(), data.unit)}
    if why:
        figures["parts"] = why_plots.parts(pd.DataFrame(why.parts, forecast.index), task.resolution, data.unit)
    if why and why.response is not None:
        figures["response"] = why_plots.response(breakdown.days_by_temperature(prepared), why.response, data.unit)
    return render(
        "forecast.html",
        figures,
        metrics=metrics,
        peak=wording.peak_sentence(forecast, task, data.unit),
        why=wording.parts_sentence({name: part.mean() for name, part in why.parts.items()}, data.unit) if why else "",
        totals=wording.totals_table(totals, data.unit, _MOST_TOTALS) if len(totals) else [],
        rows=wording.forecast_table(forecast.assign(**why.parts if why else {}).head(_MOST_ROWS), task, data.unit),
        is_cut=len(forecast) > _MOST_ROWS,
        problems=describe_problems(prepared),
        curves=loss_curves.panels(curves),
    )


def sweep_page(rankings: list[Ranking], failures: list[tuple[str, str]]) -> str:
    figures = {f"ranking{number}": plots.spread(ranking) for number, ranking in enumerate(rankings)}
    tables = [wording.ranking_table(ranking) for ranking in rankings]
    return render("sweep.html", figures, rankings=rankings, tables=tables, failures=failures)
