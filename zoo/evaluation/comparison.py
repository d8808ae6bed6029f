"""Ranking backtests: like with like, and by the median over seeds."""

import json
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from zoo.evaluation.ranking import RankedRow, Ranking
from zoo.evaluation.runs import Run
from zoo.evaluation.significance import daily_losses, diebold_mariano

_DAYS_REACHED = {"week_ahead": 7, "month_peaks": 31}
_ALWAYS_IN_TITLE = {"task.name", "task.start", "task.end"}


@dataclass(frozen=True)
class Comparison:
    """A ranking, with the runs behind each of its rows."""

    ranking: Ranking
    runs: list[list[Run]]


def compare(runs: Iterable[Run]) -> list[Comparison]:
    """A ranking for each set of finished runs that share their data, task, period and protocol."""
    groups = _grouped((run for run in runs if run.failure is None), lambda run: run.protocol)
    firsts = [group[0] for group in groups]
    return [_ranked(group, _title(group[0], firsts)) for group in groups]


def _ranked(runs: list[Run], title: str) -> Comparison:
    rows = [row for alike in _grouped(runs, lambda run: run.recipe) for row in _without_clashes(alike)]
    rows.sort(key=lambda row: statistics.median(_errors(row).values()))
    labels = _labels([row[0] for row in rows])
    p_values, test_notes = _tests(rows, labels)
    ranked = [RankedRow(*row) for row in zip(labels, map(_errors, rows), p_values, strict=True)]
    metric, baseline = runs[0].metric, runs[0].metrics["baseline"]
    return Comparison(Ranking(title, metric, baseline.get(metric), _notes(rows, labels) + test_notes, ranked), rows)


def _grouped(runs: Iterable[Run], key: Callable[[Run], Any]) -> list[list[Run]]:
    groups: dict[str, list[Run]] = {}
    for run in runs:
        groups.setdefault(json.dumps(key(run), sort_keys=True), []).append(run)
    return list(groups.values())


def _errors(row: list[Run]) -> dict[int, float]:
    return dict(sorted((run.metrics["seed"], run.error) for run in row))


def _without_clashes(runs: list[Run]) -> list[list[Run]]:
    """One row, unless a seed was repeated with another result, as on another device. No result hides another."""
    rows: list[list[Run]] = []
    for run in runs:
        row = next((row for row in rows if _errors(row).get(run.metrics["seed"], run.error) == run.error), None)
        if row is None:
            rows.append([run])
        else:
            row.append(run)
    return rows


def _labels(runs: list[Run]) -> list[str]:
    """Each run's model, with the settings that tell it from the others of that model."""
    recipes, labels = [run.recipe for run in runs], []
    for recipe in recipes:
        words = [recipe["model"]]
        for key, value in recipe.items():
            group = key.partition(".")[0] if "." in key else "model"
            peers = [
                other for other in recipes if all(other.get(name) == recipe.get(name) for name in {"model", group})
            ]
            if key == "checkpoint" or any(other.get(key) != value for other in peers):
                words.append(_setting(key, value))
        labels.append(" ".join(words))
    return [
        f"{label} ({run.name})" if labels.count(label) > 1 else label for label, run in zip(labels, runs, strict=True)
    ]


def _title(run: Run, others: Sequence[Run]) -> str:
    """The task, data and period, with whatever else tells this ranking from the others."""
    task, data, protocol = run.metrics["task"], run.metrics["data"], run.protocol
    if any(other.metrics["data"] == data and other.protocol["data_hash"] != protocol["data_hash"] for other in others):
        data += f" (hash {protocol['data_hash'][:8]})"
    period = ("validation period " if protocol["held_out"] else "") + f"{task['start']} to {task['end']}"
    peers = [other.protocol for other in others if other.metrics["task"]["name"] == task["name"]]
    settings = [
        _setting(key, value)
        for key, value in protocol.items()
        if key.startswith("task.") and key not in _ALWAYS_IN_TITLE
        if key == "task.months" or any(peer.get(key) != value for peer in peers)
    ]
    seen = ["weights trained on this period"] if protocol["seen_in_training"] else []
    return ", ".join([f"{task['name']} on {data}", period, *settings, *seen])


def _setting(key: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{key}={value:.6g}"
    return f"{key}={value if isinstance(value, str) else json.dumps(value, separators=(',', ':'), ensure_ascii=False)}"


def _notes(rows: list[list[Run]], labels: list[str]) -> list[str]:
    """The runs' notes. One that doesn't hold for every row names those that it does hold for."""
    holders: dict[str, list[str]] = {}
    for row, label in zip(rows, labels, strict=True):
        for note in dict.fromkeys(str(note) for run in row for note in run.metrics["notes"]):
            holders.setdefault(note, []).append(label)
    return [note if names == labels else f"{'; '.join(names)}: {note}" for note, names in holders.items()]


def _tests(rows: list[list[Run]], labels: list[str]) -> tuple[list[float | None], list[str]]:
    """Each row's p-value against the first, and why any is missing."""
    p_values: list[float | None] = [None] * len(rows)
    if len(rows) == 1:
        return p_values, []
    losses = [_mean_losses(row) for row in rows]
    notes = [
        f"{label} can't be tested, because a forecasts.csv is missing or damaged."
        for label, loss in zip(labels, losses, strict=True)
        if loss is None
    ]
    horizon = _DAYS_REACHED.get(rows[0][0].metrics["task"]["name"], 1)
    for place, loss in enumerate(losses[1:], start=1):
        if loss is not None and losses[0] is not None:
            p_values[place] = diebold_mariano((loss - losses[0]).dropna().to_numpy(), horizon)
            if p_values[place] is None:
                notes.append("The period is too short to test whether the rows differ.")
    return p_values, list(dict.fromkeys(notes))


def _mean_losses(row: list[Run]) -> pd.Series | None:
    """Each test day's loss, averaged over the seeds."""
    losses = []
    for run in {run.metrics["seed"]: run for run in row}.values():
        if (forecasts := run.forecasts()) is None:
            return None
        losses.append(daily_losses(forecasts, run.metric))
    return pd.concat(losses, axis=1).mean(axis=1)
