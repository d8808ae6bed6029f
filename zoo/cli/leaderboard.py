"""The leaderboard of a sweep or a comparison: ranked tables in the terminal, summary.csv and report.html."""

import csv
import os
import shlex
import sys
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import Any

from zoo.cli import display
from zoo.cli.sweep import show_failures
from zoo.evaluation.comparison import Comparison
from zoo.evaluation.ranking import Ranking
from zoo.evaluation.report.pages import sweep_page
from zoo.evaluation.runs import Run
from zoo.evaluation.table_formats import as_text
from zoo.evaluation.wording import ranking_table
from zoo.files import replacing, write_text

_FROM_METRICS = [
    "mape",
    "nmae",
    "pape",
    "mae",
    "rmse",
    "bias",
    "pinball",
    "coverage",
    "points",
    "fit_seconds",
    "forecast_seconds",
]
_FURTHER_METRICS = ["mase", "crps", "sql", "winkler", "peak_mape", "peak_timing"]
_RECORD = ["weather_used", "seen_in_training", "data_hash", "version"]
_COLUMNS = [
    *["ranking", "rank", "label", "status", "reason", "model", "optimizer", "seed", "data", "task", "start", "end"],
    *["headline", "baseline", "p_value", *_FROM_METRICS, *_RECORD, "notes", "overrides", "folder"],
    *["p_holm", *_FURTHER_METRICS],
]


def publish(runs: list[Run], folder: Path, metric: str | None = None, format: str | None = None) -> Comparison:
    """Rank the runs, show the result, and write it in `folder`. With a `format`, stdout gets only the one table."""
    comparison = Comparison(runs, metric)
    if format and comparison.rankings:
        print(comparison.to_text(format), end="")
    with redirect_stdout(sys.stderr) if format else nullcontext():
        if not format:
            _show_rankings(comparison)
        elif comparison.rankings:
            display.say(comparison.caption)
            display.notes(comparison.notes)
        show_failures(comparison.failures)
        _write_summary(folder, comparison)
        write_text(folder / "report.html", sweep_page(comparison))
        display.wrote(folder, ["summary.csv", "report.html"])
    return comparison


def _show_rankings(comparison: Comparison) -> None:
    for ranked in comparison.rankings:
        _show(ranked.ranking)
    count = len(comparison.rankings)
    if count > 1:
        display.say(f"\nThere are {count} rankings, because the runs differ in data, task, period or protocol.")
        display.table(comparison.cells())
        display.say(comparison.caption)


def _show(ranking: Ranking) -> None:
    display.say(f"\n{ranking.title}", style="bold")
    display.table(ranking_table(ranking), text_columns=2)
    if any(row.p_value is not None for row in ranking.rows):
        display.say(
            "p is from a Diebold-Mariano test against the best row, with Holm's correction. "
            "Above 0.05, the gap may be chance."
        )
    display.notes(ranking.notes)


def _write_summary(folder: Path, comparison: Comparison) -> None:
    with (
        replacing(folder / "summary.csv") as path,
        path.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.DictWriter(file, _COLUMNS)
        writer.writeheader()
        for run, cells in _summary_rows(comparison):
            cells["overrides"] = shlex.join(run.overrides)
            cells["folder"] = os.path.relpath(run.folder, folder)
            writer.writerow({column: as_text(value) for column, value in cells.items()})


def _summary_rows(comparison: Comparison) -> list[tuple[Run, dict[str, Any]]]:
    """Each run's cells in summary.csv: the ranked runs in their order, and then those that failed."""
    rows = []
    for group in comparison.rankings:
        ranking = group.ranking
        for rank, (ranked, ranked_runs) in enumerate(zip(ranking.rows, group.runs, strict=True), start=1):
            standing = {
                "ranking": ranking.title,
                "rank": rank,
                "label": ranked.label,
                "p_value": ranked.p_value,
                "p_holm": ranked.p_holm,
                "baseline": ranking.baseline,
            }
            rows += [(run, standing | _results(run)) for run in ranked_runs]
    for run in comparison.runs:
        if run.failure is not None:
            rows.append((run, {"label": run.name, "status": "failed", "reason": run.failure}))
    return rows


def _results(run: Run) -> dict[str, Any]:
    """The cells of summary.csv that come from a finished run's own files."""
    metrics = run.metrics
    task = metrics["task"]
    return {
        **{key: metrics.get(key) for key in ("model", "seed", "data", *_FROM_METRICS, *_FURTHER_METRICS, *_RECORD)},
        "task": task["name"],
        "start": task["start"],
        "end": task["end"],
        "status": "ok",
        "optimizer": run.recipe.get("optimizer"),
        "headline": run.metric,
        "notes": " ".join(map(str, metrics["notes"])),
    }
