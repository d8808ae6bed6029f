"""Rank earlier backtests, and test whether they differ.

Usage: zoo compare FOLDER ... [hydra.run.dir=FOLDER]

Every backtest in or under the folders counts. Runs are ranked together only when their data, task,
period and protocol match, by the median error over their seeds. Each row gets a Diebold-Mariano test
against the best. The result is also written as summary.csv and report.html.

Examples:
  zoo compare outputs                         every backtest so far
  zoo compare sweep mine hydra.run.dir=both

Settings:
  hydra.run.dir=FOLDER    where to write; by default outputs/DATE/TIME
"""

from pathlib import Path

from zoo.errors import ZooError


def main(arguments: list[str]) -> None:
    from zoo.cli.launch import files_and_folder
    from zoo.cli.leaderboard import publish
    from zoo.evaluation.runs import find_runs

    run_folders, folder = files_and_folder(arguments)
    if not run_folders:
        raise ZooError("No folder was given. Name those that zoo backtest wrote, as in zoo compare outputs.")
    if (folder / "metrics.json").exists():
        raise ZooError(f"{folder} holds a run, whose report would be lost. Choose another hydra.run.dir.")
    here = Path.cwd()
    runs = find_runs([path.relative_to(here) if path.is_relative_to(here) else path for path in run_folders])
    if not publish(runs, folder):
        raise ZooError("None of the runs finished, so there is nothing to rank.")
