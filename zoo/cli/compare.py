"""Rank earlier backtests, and test whether they differ.

Usage: zoo compare FOLDER ... [SETTING=VALUE ...]

Every backtest in or under the folders counts. Runs are ranked together only when their data, task,
period and protocol match, by the median error over their seeds. Each row gets a Diebold-Mariano test
against the best. Several rankings also make one table, with a column for each. The result is written
as summary.csv and report.html.

Examples:
  zoo compare outputs                         every backtest so far
  zoo compare sweep mine hydra.run.dir=both
  zoo compare sweep metric=crps format=latex > table.tex

Settings:
  metric=NAME             rank by mape, nmae, pape, mae, rmse, mase, pinball, crps, sql, winkler,
                          peak_mape or peak_timing; by default mape, or nmae where the load nears zero
  format=latex            or markdown or csv: print only the table across the data sets, ready to paste
  hydra.run.dir=FOLDER    where to write; by default outputs/DATE/TIME
"""

from pathlib import Path

from zoo.errors import ZooError, unknown


def main(arguments: list[str]) -> None:
    from zoo.cli.launch import files_and_folder
    from zoo.cli.leaderboard import publish
    from zoo.evaluation.runs import find_runs
    from zoo.evaluation.table_formats import FORMATS

    own = [argument for argument in arguments if argument.startswith(("metric=", "format="))]
    settings = dict(argument.split("=", 1) for argument in own)
    if settings.get("format") not in (None, *FORMATS):
        raise unknown("format", settings["format"], FORMATS)
    run_folders, folder = files_and_folder([argument for argument in arguments if argument not in own])
    if not run_folders:
        raise ZooError("No folder was given. Name those that zoo backtest wrote, as in zoo compare outputs.")
    if (folder / "metrics.json").exists():
        raise ZooError(f"{folder} holds a run, whose report would be lost. Choose another hydra.run.dir.")
    here = Path.cwd()
    runs = find_runs([path.relative_to(here) if path.is_relative_to(here) else path for path in run_folders])
    if not publish(runs, folder, **settings).rankings:
        raise ZooError("None of the runs can be ranked, for the reasons above.")
