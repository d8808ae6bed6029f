"""A fleet's results as sentences and tables of text, for the terminal and the report."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd

from zoo.evaluation.wording import amount, in_unit, percent, task_name

if TYPE_CHECKING:
    from zoo.evaluation.summary import Summary

AT_RISK = 0.05
# The heading and the form of each column that is shown.
_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "nmae": ("NMAE %", percent),
    "incumbent_nmae": ("incumbent", percent),
    "baseline_nmae": ("naive", percent),
    "bias": ("bias", amount),
    "coverage": ("in interval %", "{:.0f}".format),
    "degraded_share": ("degraded %", "{:.0f}".format),
    "peak": ("peak", amount),
    "peak_q10": ("q10", amount),
    "peak_q90": ("q90", amount),
    "peak_time": ("at", str),
    "limit": ("limit", amount),
    "chance_over_limit": ("chance over it", "{:.0%}".format),
    "lower_limit": ("lower limit", amount),
    "chance_under_limit": ("chance under it", "{:.0%}".format),
}


def forecast_title(metrics: dict[str, Any]) -> str:
    return f"{task_name(metrics['task'])} for {metrics['data']}, by {metrics['model']}: quality {metrics['quality']}"


def counts(series: pd.DataFrame) -> str:
    qualities = series["quality"].value_counts()
    kinds = [f"{qualities[name]:,} {name}" for name in ("good", "degraded", "fallback", "failed") if name in qualities]
    sentence = f"{len(series):,} series{', by their worst forecast' * ('nmae' in series)}: {', '.join(kinds)}."
    if chances(series).notna().any():
        at_risk = int((chances(series) >= AT_RISK).sum())
        sentence += f" With a chance of {AT_RISK:.0%} or more of passing their limit: {at_risk:,}."
    return sentence


def chances(series: pd.DataFrame) -> pd.Series:
    """Each series' chance of passing either of its limits, or NaN if it has none."""
    return series.reindex(columns=["chance_over_limit", "chance_under_limit"]).max(axis=1)


def alert_sentences(summary: "Summary", most: int) -> list[str]:
    """The likeliest spells past a limit."""
    if summary.alerts is None:
        return []
    sentences = []
    for alert in summary.alerts.head(most).to_dict("records"):
        start, end = (alert[key][:16].replace("T", " ") for key in ("start", "end"))
        unit = f" {summary.result.series[alert['series']].unit or ''}".rstrip()
        excess = f", by up to {amount(alert['excess'])}{unit}" if alert["excess"] else ""
        sentences.append(
            f"{alert['series']}: {alert['chance']:.0%} likely to go {alert['direction']} its limit of "
            f"{amount(alert['limit'])}{unit}, from {start} to {end.removeprefix(start[:11])}{excess}."
        )
    rest = len(summary.alerts) - most
    return [*sentences, f"alerts.csv has {rest:,} more."] if rest > 0 else sentences


def headline(summary: "Summary") -> str:
    """What a live forecast is for, as in "Load forecast for Wednesday 12 June 2024"."""
    # A retired series is forecast from its own end.
    walls = max((series.schedule.target_walls for series in summary.result.series.values()), key=lambda own: own[-1])
    first, last = pd.DatetimeIndex(walls[[0, -1]].view("M8[us]"))
    if first.date() == last.date():
        return f"Load forecast for {first:%A} {first.day} {first:%B %Y}"
    return f"Load forecast for {first.day} {first:%B %Y} to {last.day} {last:%B %Y}"


def series_rows(series: pd.DataFrame, metrics: dict[str, Any]) -> list[list[str]]:
    shown = {key: column for key, column in _COLUMNS.items() if key in series}
    headings = [in_unit(heading, metrics) if form is amount else heading for heading, form in shown.values()]
    rows = [
        [str(name), row["quality"], *("" if pd.isna(row[key]) else form(row[key]) for key, (_, form) in shown.items())]
        for name, row in zip(series.index, series.to_dict("records"), strict=True)
    ]
    return [["series", "quality", *headings], *rows]
