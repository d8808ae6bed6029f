"""Fit a model on all the data, and save it as model.ckpt.

Usage: zoo train [FILE ...] [SETTING=VALUE ...]

Examples:
  zoo train "my load.csv" data.country=DE hydra.run.dir=mine
  zoo forecast "my load.csv" checkpoint=mine/model.ckpt

Settings:
  data=NAME               a named data set, in place of files (see zoo list)
  data.country=DE         where weekends and holidays come from; the checkpoint remembers it
  data.timezone=ZONE      the zone of the file's times
  model=NAME              which model (see zoo list); change its settings as model.KEY=VALUE
  task=NAME               hours_ahead, day_ahead, week_ahead or month_peaks; each model has its default
  task.weather=none       learn without temperatures
  seed=0                  for the model's random numbers
  trainer=gpu             train on CUDA
  hydra.run.dir=FOLDER    where to write; by default outputs/DATE/TIME
  --cfg job               print every setting, and stop
"""

from zoo.cli import display
from zoo.cli.launch import launch
from zoo.cli.outputs import write_model
from zoo.cli.progress import Bar
from zoo.cli.request import Request
from zoo.errors import ZooError


def main(arguments: list[str]) -> None:
    launch(_job, arguments)


def _job(request: Request) -> None:
    request.refuse_test_period()
    if request.config["checkpoint"] is not None:
        raise ZooError("zoo train starts from scratch, so leave out checkpoint.")
    with Bar() as bar:
        data = request.data(bar)
        model = request.model().fit(data, request.trainer(bar))
    written = write_model(request.folder, model)
    span = f"{data.start:%Y-%m-%d} to {data.last:%Y-%m-%d}"
    display.say(f"Trained {model.name} for {model.task.name} on {data.name}, {span}", style="bold")
    for sentence in model.summary():
        display.say(sentence)
    display.notes(data.notes)
    display.wrote(request.folder, written)
