"""The three pages. Every name is escaped by the templates, and none enters a script."""

from functools import cache
from typing import Any

import pandas as pd
from bokeh.embed import components
from bokeh.resources import Resources
from jinja2 import Environment, PackageLoader, StrictUndefined

from zoo._version import __version__
from zoo.data import clock
from zoo.data.load_data import LoadData
from zoo.data.quality import describe_problems
from zoo.data.targets import target_series
from zoo.data.task import Task
from zoo.evaluation import wording
from zoo.evaluation.ranking import Ranking
from zoo.evaluation.report import breakdown, plots


def backtest_page(forecasts: pd.DataFrame, metrics: dict[str, Any], data: LoadData) -> str:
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
        "series": plots.series(shown.set_index("timestamp"), task.resolution),
        "lead": plots.by_lead([*map(int, leads)], by_lead, task.resolution, metric),
        **{name: plots.bars(errors, metric) for name, errors in breakdown.by_calendar(forecasts, task, metric).items()},
    }
    return _page(
        "backtest.html",
        figures,
        metrics=metrics,
        title=wording.backtest_title(metrics),
        scores=wording.score_table(metrics),
        interval=wording.interval_sentence(metrics),
        protocol=wording.protocol(metrics),
        thinned=len(shown) < len(forecasts),
        worst=breakdown.worst_days(forecasts, data, metric),
        problems=describe_problems(data),
    )


def forecast_page(forecast: pd.DataFrame, metrics: dict[str, Any], data: LoadData) -> str:
    """`forecast` is indexed by time."""
    task = Task(**metrics["task"])
    since = forecast.index[0] - max(3 * task.horizon, 3 * clock.DAY)
    history = target_series(data.since(clock.day_start(min(since, data.last), since.tz)), task.resolution)
    table = pd.concat([history[history.index < forecast.index[0]].to_frame("actual"), forecast])
    return _page(
        "forecast.html",
        {"series": plots.series(table, task.resolution, peak=forecast["forecast"].idxmax())},
        metrics=metrics,
        peak=wording.peak_sentence(forecast, task),
        rows=wording.forecast_table(forecast, task),
        problems=describe_problems(data),
    )


def sweep_page(rankings: list[Ranking], failures: list[tuple[str, str]]) -> str:
    figures = {f"ranking{number}": plots.spread(ranking) for number, ranking in enumerate(rankings)}
    tables = [wording.ranking_table(ranking) for ranking in rankings]
    return _page("sweep.html", figures, rankings=rankings, tables=tables, failures=failures)


def _page(template: str, figures: dict[str, Any], **values: Any) -> str:
    script, places = components(figures) if figures else ("", {})
    library = Resources(mode="inline", components=["bokeh"], log_level="warn").render_js() if figures else ""
    return (
        _templates()
        .get_template(template)
        .render(library=library, script=script, plots=places, version=__version__, **values)
    )


@cache
def _templates() -> Environment:
    loader = PackageLoader("zoo.evaluation.report")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
