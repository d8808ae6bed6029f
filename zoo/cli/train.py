"""Fit a model on all the data, and save it as model.ckpt. report.html shows its loss curves.

Usage: zoo train [FILE ...] [SETTING=VALUE ...]

With no model named, it makes the choice that zoo forecast would. A fleet gets one checkpoint.
A fit that is stopped goes on from where it was when the command is repeated with the same hydra.run.dir.

Examples:
  zoo train "my load.csv" data.country=DE hydra.run.dir=mine
  zoo train "my load.csv" checkpoint=residual_ensemble.global_v2
  zoo forecast "my load.csv" checkpoint=mine/model.ckpt

Settings:
  data=NAME               a named data set, in place of files (see zoo list)
  data.country=DE         where weekends and holidays come from; the checkpoint remembers it
  data.timezone=ZONE      the zone of the file's times
  model=NAME              which model (see zoo list); change its settings as model.KEY=VALUE
  checkpoint=NAME         fine-tune pretrained weights (see zoo list) or a checkpoint file
  model.steps=200         with a checkpoint: the steps of fine-tuning; also model.learning_rate=0.0003
  quantiles=[0.1,0.9]     calibrate these now, so that the checkpoint gives them
  task=NAME               hours_ahead, day_ahead, week_ahead, month_ahead or month_peaks; also task.horizon=36h
  task.weather=none       learn without temperatures
  seed=0                  for the model's random numbers
  trainer=gpu             train on CUDA
  logger=tensorboard      or csv: log the losses in the run's folder
  hydra.run.dir=FOLDER    where to write; by default outputs/DATE/TIME
  --cfg job               print every setting, and stop
"""

from typing import TYPE_CHECKING

from zoo.cli import display

if TYPE_CHECKING:
    from zoo.cli.request import Request
    from zoo.data.panel import Panel
    from zoo.evaluation.folder import RunFolder
    from zoo.forecasting.forecaster import Forecaster


def main(arguments: list[str]) -> int:
    from zoo.cli.launch import clearing_on_failure, launch

    with clearing_on_failure(arguments):
        return launch(_job, arguments).finish()


def _job(request: "Request") -> None:
    from zoo.cli.progress import Bar

    request.refuse("task.start", "task.end", "task.months", "task.refit", "task.every", "task.first_hour")
    request.refuse_others("zoo backtest", "metric")
    request.refuse_others("zoo forecast", "paths", "scenarios", "store", "output", "shards")
    request.refuse_others("zoo score", "runs")
    request.output.clear()
    with Bar() as bar:
        panel = request.fleet(bar)
        named = request.model(fine_tunes=True)
        task = request.task(named)
        quantiles = request.config["quantiles"]
        start, fits, reasons = request.chosen(named, panel)
        if fits or named.loaded:
            model = start.clone(task, quantiles).fit(panel, request.trainer(bar), **request.tuning())
        else:
            model = start.for_task(task, quantiles)

    if start.loaded and not model.typical.capabilities(task).fine_tunes:
        reasons.append(
            f"{model.name} chooses its inputs from the data, so it took the checkpoint's settings and new weights."
        )
    _write_and_show(request.output, model, panel, [*reasons, *model.unused_choices])


def _write_and_show(folder: "RunFolder", model: "Forecaster", panel: "Panel", choices: list[str]) -> None:
    from zoo.evaluation.folder import MODEL
    from zoo.evaluation.report.loss_curves import panels
    from zoo.evaluation.report.render import render
    from zoo.evaluation.run_folder import write_model, write_repairs, write_table
    from zoo.files import write_text
    from zoo.forecasting.history_notes import history_notes
    from zoo.forecasting.notes import fleet_notes, notes_of, texts
    from zoo.forecasting.result import series_table

    what = f"{len(panel):,} series of {panel.name}" if panel.fleet else panel.name
    title = f"Trained {model.name} for {model.task.name} on {what}, {panel.start:%Y-%m-%d} to {panel.last:%Y-%m-%d}"
    summary = ["Each series has a model of its own."] if model.by_series else model.summary()
    if model.clone().uses_weather:
        summary.insert(0, f"It uses {model.provenance.weather.replace('none', 'no')} temperatures.")

    failures = panel.failures() | model.unfitted
    by_series = {
        name: notes_of("data", series.whole.notes) + history_notes(series, model.repairs)
        for name, series in panel.items()
        if name not in failures
    }
    notes = texts(fleet_notes(notes_of("model", choices) + notes_of("data", panel.notes), by_series, failures))

    written = write_model(folder, model) + write_repairs(folder, panel, model, model.task)
    folder.disclaim(MODEL)  # it is what the user came for, so no later run moves it
    if panel.fleet:
        failed = {name: {"failure": reason, "notes": ""} for name, reason in failures.items()}
        trained = {name: {"failure": None, "notes": " ".join(texts(own))} for name, own in by_series.items()}
        write_table(folder.file("series.csv"), series_table({**failed, **trained}).reset_index())
        written.append("series.csv")
    page = render("training.html", {}, title=title, summary=summary, notes=notes, curves=panels(model.loss_curves))
    write_text(folder.file("report.html"), page)

    display.say(title, style="bold")
    for sentence in summary:
        display.say(sentence)
    display.notes(notes)
    display.wrote(folder.path, [*written, "report.html"])
