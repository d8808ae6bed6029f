"""A fleet's results as sentences and tables of text, for the terminal and the report."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from zoo.data.task import Task
from zoo.evaluation.wording import amount, in_unit, percent

_AT_RISK = 0.05
# The heading and the form of each column that is shown.
_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "nmae": ("NMAE %", percent),
    "incumbent_nmae": ("incumbent", percent),
    "baseline_nmae": ("naive", percent),
    "bias": ("bias", amount),
    "coverage": ("in interval %", "{:.0f}".format),
    "degraded_share": ("degraded %", "{:.0f}".format),
    "peak": ("peak", amount),
    "limit": ("limit", amount),
    "chance_over_limit": ("chance over it", "{:.0%}".format),
}


def forecast_title(metrics: dict[str, Any]) -> str:
    task = metrics["task"]
    span = f"{task['horizon']} ahead" if Task(**task).has_own_horizon else task["name"]
    return f"{span} for {metrics['data']}, by {metrics['model']}: quality {metrics['quality']}"


def counts(series: pd.DataFrame) -> str:
    qualities = series["quality"].value_counts()
    kinds = [f"{qualities[name]:,} {name}" for name in ("good", "degraded", "fallback", "failed") if name in qualities]
    sentence = f"{len(series):,} series{', by their worst forecast' * ('nmae' in series)}: {', '.join(kinds)}."
    if "chance_over_limit" in series:
        at_risk = int((series["chance_over_limit"] >= _AT_RISK).sum())
        sentence += f" With a chance of {_AT_RISK:.0%} or more of passing their limit: {at_risk:,}."
    return sentence


def series_rows(series: pd.DataFrame, metrics: dict[str, Any]) -> list[list[str]]:
    shown = {key: column for key, column in _COLUMNS.items() if key in series}
    headings = [in_unit(heading, metrics) if form is amount else heading for heading, form in shown.values()]
    rows = [
        [str(name), row["quality"], *("" if pd.isna(row[key]) else form(row[key]) for key, (_, form) in shown.items())]
        for name, row in zip(series.index, series.to_dict("records"), strict=True)
    ]
    return [["series", "quality", *headings], *rows]
