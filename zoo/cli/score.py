"""Score the forecasts that were issued against the load that followed.

Usage: zoo score FILE ... store=DATABASE | runs=FOLDER [SETTING=VALUE ...]

Give the load as zoo forecast got it, now with the days that were forecast. Each interval is scored once, by
the last forecast for it. The run's folder gets scores.csv, with a row for each series, and report.html, which
shows the errors by day and names the series that have drifted.

Examples:
  zoo score "my load.csv" data.country=DE store=forecasts.db
  zoo score feeders.csv data.series=feeder runs=runs

Settings:
  store=DATABASE          the file or URL that zoo forecast kept them in
  runs=FOLDER             or a folder that has the folders of zoo forecast in it
  data.incumbent=COLUMN   the forecast in use today, to compare with
  task.step=15min         which to score, if some were issued at another step; also task=month_peaks
  hydra.run.dir=FOLDER    where to write; by default outputs/DATE/TIME
"""

from pathlib import Path
from typing import TYPE_CHECKING

from zoo.cli import display
from zoo.errors import ZooError

if TYPE_CHECKING:
    from zoo.cli.request import Request

_MOST_SHOWN = 15


def main(arguments: list[str]) -> int:
    from zoo.cli.arguments import split, typed_values
    from zoo.cli.launch import launch

    folder = typed_values(split(arguments).overrides).get("hydra.run.dir")
    if folder and (Path(str(folder)) / "metrics.json").exists():
        raise ZooError(f"{folder} holds a run, whose files would be lost. Choose another hydra.run.dir.")
    return launch(_job, arguments).finish()


def _job(request: "Request") -> None:
    from zoo.cli.progress import Bar
    from zoo.data.task import Task

    for key in request.typed:
        if key.partition(".")[0] not in ("data", "store", "runs", "hydra") and key not in ("task", "task.step"):
            raise ZooError(f"zoo score makes no forecast, so leave out {key}.")
    address, runs = request.config["store"], request.config["runs"]
    if (address is None) == (runs is None):
        raise ZooError("Say where the issued forecasts are, with either store=DATABASE or runs=FOLDER.")

    with Bar() as bar:
        panel = request.fleet(bar)
        from zoo.evaluation.run_folder import write_table
        from zoo.files import write_text
        from zoo.operation import issue, score_page, store
        from zoo.operation.outcomes import Outcomes
        from zoo.operation.scores import Scores

        issues = (
            issue.issues_in(Path(str(runs)).expanduser(), panel) if address is None else store.issues_in(str(address))
        )
        step = Task(**request.settings("task")).resolution if {"task", "task.step"} & request.typed.keys() else None
        scores = Scores.of(Outcomes.of(issues, panel, step))
        write_table(request.output.file("scores.csv"), scores.series.reset_index())
        write_text(request.output.file("report.html"), score_page.page(scores))

    display.say(score_page.title(scores), style="bold")
    display.table(display.shortened(score_page.table(scores, score_page.MAIN_COLUMNS), _MOST_SHOWN), text_columns=2)
    for sentence in (*score_page.sentences(scores), *score_page.advice(scores)[:_MOST_SHOWN]):
        display.say(sentence)
    display.notes(scores.notes)
    display.wrote(request.folder, ["scores.csv", "report.html"])
