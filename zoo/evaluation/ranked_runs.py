"""Ranking backtests: like with like, and by the median over seeds."""

import json
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from zoo.evaluation.ranking import METRICS, RankedRow, Ranking
from zoo.evaluation.runs import Run
from zoo.evaluation.significance import UNTESTED, daily_losses, diebold_mariano, holm

_DAYS_REACHED = {"week_ahead": 7, "month_peaks": 31}  # the test days that one forecast reaches, if more than one
_FEWEST_LEVELS = 5
_ALWAYS_IN_TITLE = {"task.name", "task.start", "task.end"}


@dataclass(frozen=True)
class RankedRuns:
    """A ranking, with the runs behind each of its rows."""

    ranking: Ranking
    runs: list[list[Run]]
    lead: Run  # the one whose data, task and protocol the ranking is named after


def rank(runs: Iterable[Run]) -> list[RankedRuns]:
    """A ranking for each set of finished runs that share their data, task, period and protocol."""
    finished = _with_period_hashes([run for run in runs if run.failure is None])
    groups = _grouped((run for run in finished if not run.is_from_elsewhere), lambda run: run.protocol)
    strays = []
    for run in filter(lambda run: run.is_from_elsewhere, finished):
        homes = [group for group in groups if run.scored_as(group[0])]
        for group in homes:
            group.append(run)
        if not homes:
            strays.append(run)
    groups += _grouped(strays, lambda run: run.protocol)
    representatives = [group[0] for group in groups]
    return [_ranked(group, _title(group[0], representatives)) for group in groups]


def _with_period_hashes(runs: list[Run]) -> list[Run]:
    """Earlier releases hashed only the whole data. Such a run ranks with a later one of the same data and task."""

    def key(run: Run) -> str:
        return json.dumps(run.protocol | {"data_hash": run.metrics["data_hash"]}, sort_keys=True)

    known = {key(run): {"period_hash": run.metrics["period_hash"]} for run in runs if "period_hash" in run.metrics}
    return [replace(run, metrics=known.get(key(run), {}) | run.metrics) for run in runs]


def _ranked(runs: list[Run], title: str) -> RankedRuns:
    """Rank runs that share a protocol. A row is a list of runs that differ only in their seed."""
    rows = [row for alike in _grouped(runs, lambda run: run.recipe) for row in _without_clashes(alike)]
    rows.sort(key=lambda row: statistics.median(_errors(row).values()))
    labels = _labels([row[0] for row in rows])
    p_values, test_notes = _tests(rows, labels)
    lead = runs[0]
    ranking = Ranking(
        title=title,
        metric=lead.metric,
        baseline=lead.baseline,
        notes=_notes(rows, labels) + test_notes + _metric_notes(lead),
        rows=list(map(RankedRow, labels, map(_errors, rows), p_values, holm(p_values))),
    )
    return RankedRuns(ranking, rows, lead)


def _metric_notes(run: Run) -> list[str]:
    levels = run.protocol["quantiles"]
    if run.metric not in ("crps", "sql") or not levels or len(levels) >= _FEWEST_LEVELS:
        return []
    return [
        f"The {METRICS[run.metric]} rests on few quantiles, {levels}. Papers usually take the nine deciles or more."
    ]


def _grouped(runs: Iterable[Run], key: Callable[[Run], Any]) -> list[list[Run]]:
    groups: dict[str, list[Run]] = {}
    for run in runs:
        groups.setdefault(json.dumps(key(run), sort_keys=True), []).append(run)
    return list(groups.values())


def _errors(row: list[Run]) -> dict[int, float]:
    """Each seed's error, in order of seed."""
    return dict(sorted((run.metrics["seed"], run.error) for run in row))


def _without_clashes(runs: list[Run]) -> list[list[Run]]:
    """One row, unless a seed was repeated with another result, as on another device. No result hides another."""
    rows: list[list[Run]] = []
    for run in runs:
        for row in rows:
            if _errors(row).get(run.metrics["seed"], run.error) == run.error:
                row.append(run)
                break
        else:
            rows.append([run])
    return rows


def _labels(runs: list[Run]) -> list[str]:
    """A label for each run. Those that would be the same also get their run's name."""
    recipes = [run.recipe for run in runs]
    labels = [label_among(recipe, recipes) for recipe in recipes]
    return [
        f"{label} ({run.name})" if labels.count(label) > 1 else label for label, run in zip(labels, runs, strict=True)
    ]


def label_among(recipe: dict[str, Any], recipes: list[dict[str, Any]]) -> str:
    """A recipe's model, with the settings that tell it from the other recipes of that model."""
    words = [recipe["model"]]
    for key, value in recipe.items():
        # A setting such as optimizer.lr is compared only among recipes with the same model and optimizer.
        group = key.partition(".")[0] if "." in key else "model"
        shared = ("model", "optimizer", "filter") if key == "code" else ("model", group)
        peers = [other for other in recipes if all(other.get(name) == recipe.get(name) for name in shared)]
        if key == "checkpoint" or any(peer.get(key) != value for peer in peers):
            words.append(_setting(key, value))
    return " ".join(words)


def _title(run: Run, others: Sequence[Run]) -> str:
    """The task, data and period, with whatever else tells this ranking from the others."""
    task = run.metrics["task"]
    data = run.metrics["data"]
    protocol = run.protocol
    if any(other.metrics["data"] == data and other.protocol["data_hash"] != protocol["data_hash"] for other in others):
        data += f" (hash {protocol['data_hash'][:8]})"
    period = f"{task['start']} to {task['end']}"
    if protocol["held_out"]:
        period = f"validation period {period}"
    return ", ".join([f"{task['name']} on {data}", period, *distinctions(run, others)])


def distinctions(run: Run, others: Sequence[Run]) -> list[str]:
    """What of its protocol tells a run from the others of its task."""
    task = run.metrics["task"]
    protocol = run.protocol
    parts = []
    peers = [other.protocol for other in others if other.metrics["task"]["name"] == task["name"]]
    for key, value in protocol.items():
        if not key.startswith("task.") or key in _ALWAYS_IN_TITLE:
            continue
        if key == "task.months" or any(peer.get(key) != value for peer in peers):
            parts.append(_setting(key, value))
    if protocol["seen_in_training"]:
        parts.append("weights trained on this period")
    if any(other.protocol["quantiles"] != protocol["quantiles"] for other in others):
        parts.append(_setting("quantiles", protocol["quantiles"]))
    if run.is_from_elsewhere and not all(other.is_from_elsewhere for other in others):
        parts.append("points or origins that no backtest has")
    return parts


def _setting(key: str, value: Any) -> str:
    """A setting as it would be typed."""
    if isinstance(value, float):
        return f"{key}={value:.6g}"
    if isinstance(value, str):
        return f"{key}={value}"
    return f"{key}={json.dumps(value, separators=(',', ':'), ensure_ascii=False)}"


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
    if rows[0][0].metric in UNTESTED:
        return p_values, [f"There is no Diebold-Mariano test for {METRICS[rows[0][0].metric]}."]
    losses = [_mean_losses(row) for row in rows]
    notes = [
        f"{label} can't be tested, because a forecasts.csv is missing or damaged."
        for label, loss in zip(labels, losses, strict=True)
        if loss is None
    ]
    horizon = max(_DAYS_REACHED.get(row[0].metrics["task"]["name"], 1) for row in rows)
    best_loss = losses[0]
    for position, loss in enumerate(losses[1:], start=1):
        if loss is not None and best_loss is not None:
            p_values[position] = diebold_mariano((loss - best_loss).dropna().to_numpy(), horizon)
            if p_values[position] is None:
                notes.append("The period is too short to test whether the rows differ.")
    return p_values, list(dict.fromkeys(notes))


def _mean_losses(row: list[Run]) -> pd.Series | None:
    """Each test day's loss, averaged over the seeds. None if a run's forecasts can't be read."""
    by_seed = {run.metrics["seed"]: run for run in row}
    losses = []
    for run in by_seed.values():
        forecasts = run.forecasts()
        if forecasts is None:
            return None
        losses.append(daily_losses(forecasts, run.metric))
    return pd.concat(losses, axis=1).mean(axis=1)
