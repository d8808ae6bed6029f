"""The scores of issued forecasts as sentences, a table and a page."""

from collections.abc import Callable, Collection
from typing import Any

import pandas as pd

from zoo.evaluation.report import plots
from zoo.evaluation.report.render import render
from zoo.evaluation.wording import amount, percent
from zoo.operation.drift import FEWEST_DAYS
from zoo.operation.scores import OVERLOADS, Scores

_whole = "{:.0f}".format
_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "nmae": ("NMAE %", percent),
    "baseline_nmae": ("naive", percent),
    "incumbent_nmae": ("incumbent", percent),
    "mae": ("MAE", amount),
    "bias": ("bias", amount),
    "peak_error": ("peak error", amount),
    "coverage": ("in interval %", _whole),
    "events_gain": ("events' gain", amount),
    "overloads_caught": ("caught", _whole),
    "overloads_missed": ("missed", _whole),
    "false_alerts": ("false", _whole),
}
MAIN_COLUMNS = "nmae", "baseline_nmae", "incumbent_nmae", "bias", "coverage"  # which fit a terminal
_PLOTS = {
    "nmae": {"nmae": "forecast", "baseline_nmae": "naive", "incumbent_nmae": "incumbent"},
    "bias": {"bias": "forecast less load"},
    "coverage": {"coverage": "in the interval"},
}


def title(scores: Scores) -> str:
    first, last = scores.days.index[[0, -1]]
    issues = "1 issue" if scores.issues == 1 else f"{scores.issues:,} issues"
    return f"{issues} for {scores.name}, {first:%Y-%m-%d} to {last:%Y-%m-%d}"


def sentences(scores: Scores) -> list[str]:
    series = scores.series
    naive = series["baseline_nmae"].mean()
    against = "" if pd.isna(naive) else f", against {percent(naive)} for the naive baseline"
    lines = [f"The mean NMAE is {percent(series['nmae'].mean())}{against}."]
    if series["coverage"].notna().any():
        held, nominal = series[["coverage", "nominal_coverage"]].mean()
        lines.append(f"The {nominal:.0f}% interval held {held:.1f}% of the actuals.")
    if OVERLOADS[0] in series:
        caught, missed, false = (int(series[column].sum()) for column in OVERLOADS)
        lines.append(f"Days past a limit: {caught:,} caught and {missed:,} missed. False alerts: {false:,}.")
    return lines


def advice(scores: Scores) -> list[str]:
    return [f"Train {name} again: it was {reason}." for name, reason in scores.drifted.items()]


def table(scores: Scores, columns: Collection[str] = _COLUMNS) -> list[list[str]]:
    shown = {key: _COLUMNS[key] for key in columns if key in scores.series}
    rows = [
        [
            str(name),
            row["unit"] or "",
            *("" if pd.isna(row[key]) else form(row[key]) for key, (_, form) in shown.items()),
        ]
        for name, row in scores.series.fillna({"unit": ""}).to_dict("index").items()
    ]
    return [["series", "unit", *(heading for heading, _ in shown.values())], *rows]


def page(scores: Scores) -> str:
    days = scores.days
    figures = {
        name: plots.by_day(days.filter(list(lines)).rename(columns=lines))
        for name, lines in _PLOTS.items()
        if name in days
    }
    return render(
        "score.html",
        figures,
        title=title(scores),
        sentences=sentences(scores),
        advice=advice(scores),
        can_tell=scores.series["days"].max() >= FEWEST_DAYS,
        rows=table(scores),
        notes=scores.notes,
    )
