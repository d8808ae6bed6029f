"""Fit a model on all the data, and save it as model.ckpt.

Usage: zoo train [FILE ...] [SETTING=VALUE ...]

A fit that is stopped goes on from where it was when the command is repeated with the same hydra.run.dir.

Examples:
  zoo train "my load.csv" data.country=DE hydra.run.dir=mine
  zoo train "my load.csv" checkpoint=residual_ensemble.global
  zoo forecast "my load.csv" checkpoint=mine/model.ckpt

Settings:
  data=NAME               a named data set, in place of files (see zoo list)
  data.country=DE         where weekends and holidays come from; the checkpoint remembers it
  data.timezone=ZONE      the zone of the file's times
  model=NAME              which model (see zoo list); change its settings as model.KEY=VALUE
  checkpoint=NAME         fine-tune pretrained weights (see zoo list) or a checkpoint file
  quantiles=[0.1,0.9]     calibrate these now, so that the checkpoint gives them
  task=NAME               hours_ahead, day_ahead, week_ahead or month_peaks; each model has its default
  task.weather=none       learn without temperatures
  seed=0                  for the model's random numbers
  trainer=gpu             train on CUDA
  hydra.run.dir=FOLDER    where to write; by default outputs/DATE/TIME
  --cfg job               print every setting, and stop
"""

from typing import TYPE_CHECKING

from zoo.cli import display

if TYPE_CHECKING:
    from zoo.cli.request import Request


def main(arguments: list[str]) -> int:
    from zoo.cli.launch import launch

    return launch(_job, arguments).finish()


def _job(request: "Request") -> None:
    from zoo.cli.outputs import write_model, write_repairs
    from zoo.cli.progress import Bar

    request.refuse_test_period()
    with Bar() as bar:
        data, start = request.data(bar), request.model()
        task = request.task(start)
        model = start._untrained(task, request.config["quantiles"]).fit(data, request.trainer(bar))
    written = write_model(request.folder, model) + write_repairs(request.folder, data, task)
    span = f"{data.start:%Y-%m-%d} to {data.last:%Y-%m-%d}"
    display.say(f"Trained {model.name} for {model.task.name} on {data.name}, {span}", style="bold")
    if model.uses_weather:
        weather = model._fitted().weather
        display.say(f"It uses {'no' if weather == 'none' else weather} temperatures.")
    for sentence in model.summary():
        display.say(sentence)
    afresh = f"{model.name} chooses its inputs from the data, so it took the checkpoint's settings and new weights."
    display.notes([*data.notes, *[afresh] * (start.loaded and not model._checkpoint)])
    display.wrote(request.folder, written)
