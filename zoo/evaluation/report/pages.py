"""The pages of a backtest, a forecast and a sweep."""

from typing import Any

import pandas as pd

from zoo.data.panel_series import PanelSeries
from zoo.data.quality import describe_problems
from zoo.data.targets import target_series
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.evaluation import fleet_wording, wording
from zoo.evaluation.comparison import Comparison
from zoo.evaluation.report import breakdown, loss_curves, plots, why_plots
from zoo.evaluation.report.render import render
from zoo.evaluation.summary import Summary
from zoo.forecasting.result import PARTS
from zoo.training.curves import LossCurve

_MOST_TOTALS = 140
_MOST_ROWS = 800
_MOST_ALERTS = 10


def backtest_page(summary: Summary, series: PanelSeries, curves: list[LossCurve]) -> str:
    metrics = summary.metrics
    forecasts = summary.table
    task = summary.result.task
    unit = metrics["unit"]
    metric = metrics["headline"]
    shown = breakdown.one_forecast_each(forecasts)
    by_calendar = breakdown.by_calendar(forecasts, task, metric)
    figures = {
        "series": plots.series(shown.set_index("timestamp"), task.resolution, unit=unit, events=series.whole.events),
        "lead": _by_lead_plot(metrics, task),
        **{name: plots.bars(errors, metric) for name, errors in by_calendar.items()},
    }
    whole_totals = pd.DataFrame(total for total in summary.result.totals if total["period"] == "whole")
    return render(
        "backtest.html",
        figures,
        metrics=metrics,
        title=wording.backtest_title(metrics),
        scores=wording.score_table(metrics),
        interval=wording.interval_sentence(metrics),
        verdict=wording.verdict(metrics),
        totals=wording.totals_table(whole_totals, unit, _MOST_TOTALS) if len(whole_totals) else [],
        protocol=wording.protocol(metrics),
        thinned=len(shown) < len(forecasts),
        worst=breakdown.worst_days(forecasts, series.data, metric),
        problems=describe_problems(series),
        curves=loss_curves.panels(curves),
    )


def forecast_page(summary: Summary, series: PanelSeries, curves: list[LossCurve]) -> str:
    result = summary.result
    task = result.task
    unit = result.first.unit
    details = result.first.details
    forecast = result.frame()
    parts = {part: details[part] for part in PARTS if part in details}
    totals = pd.DataFrame(result.totals)

    table = pd.concat([_history(series.metered, task, forecast.index[0]).to_frame("actual"), forecast])
    beside = {label: pd.Series(values, forecast.index) for label, values in result.first.other_forecasts.items()}
    peak = forecast["forecast"].idxmax()
    figures = {"series": plots.series(table, task.resolution, peak, unit, beside, series.whole.events)}
    if parts:
        figures["parts"] = why_plots.parts(pd.DataFrame(parts, forecast.index), task.resolution, unit)
    if "response" in details:
        figures["response"] = why_plots.response(
            breakdown.days_by_temperature(series, task.resolution), details["response"], unit
        )
    return render(
        "forecast.html",
        figures,
        metrics=summary.metrics,
        alerts=fleet_wording.alert_sentences(summary, _MOST_ALERTS),
        peak=wording.peak_sentence(forecast, task, unit),
        why=wording.parts_sentence({name: part.mean() for name, part in parts.items()}, unit) if parts else "",
        within=wording.within_sentence({name: part.mean() for name, part in result.first.within_parts.items()}),
        totals=wording.totals_table(totals, unit, _MOST_TOTALS) if len(totals) else [],
        rows=wording.forecast_table(forecast.assign(**parts).head(_MOST_ROWS), task, unit),
        is_cut=len(forecast) > _MOST_ROWS,
        problems=describe_problems(series),
        curves=loss_curves.panels(curves),
    )


def sweep_page(comparison: Comparison) -> str:
    rankings = [ranked.ranking for ranked in comparison.rankings]
    figures = {f"ranking{number}": plots.spread(ranking) for number, ranking in enumerate(rankings)}
    tables = [wording.ranking_table(ranking) for ranking in rankings]
    headings, *rows = comparison.cells()
    across = [["", *headings], *([str(place), *row] for place, row in enumerate(rows, start=1))]
    if len(rankings) > 1 and len(comparison.ranks):
        figures["ranks"] = plots.ranks(comparison.ranks, comparison.ranks.mean(axis=1))
    return render("sweep.html", figures, comparison=comparison, across=across, rankings=rankings, tables=tables)


def _by_lead_plot(metrics: dict[str, Any], task: Task) -> Any:
    metric = metrics["headline"]
    # A lead that only a clock change has would stand out by chance.
    most_points = max(lead["points"] for lead in metrics["by_lead"].values())
    leads = [lead for lead, scores in metrics["by_lead"].items() if scores["points"] > most_points / 10]
    errors = {
        name: [scores["by_lead"][lead][metric] for lead in leads]
        for name, scores in (("model", metrics), ("naive", metrics["baseline"]))
    }
    return plots.by_lead([*map(int, leads)], errors, task.resolution, metric)


def _history(series: PanelSeries, task: Task, first_target: pd.Timestamp) -> pd.Series:
    """The load before the forecast, for about three times as long."""
    since = first_target - min(max(3 * task.horizon, 3 * clock.DAY), 366 * clock.DAY)
    history = target_series(series.data.since(clock.day_start(min(since, series.last), since.tz)), task.resolution)
    return history[history.index < first_target] * series.readings_per_row(task.resolution)
