"""Score a model on the past, beside the naive baseline.

Usage: zoo backtest [FILE ...] [SETTING=VALUE ...]

The model learns from the load before the test period, then forecasts that period from each of its
origins in turn. The run's folder gets forecasts.csv, metrics.json, model.ckpt and report.html.

Examples:
  zoo backtest                                a simulated grid; nothing to download
  zoo backtest "my load.csv" data.timezone=Europe/Berlin data.country=DE
  zoo backtest experiment=eunite              a paper's own set-up
  zoo backtest -m data=kerman seed=0,1,2      -m runs every combination

Settings:
  data=NAME               a named data set, in place of files (see zoo list)
  data.country=DE         where weekends and holidays come from; also data.subdivision=BY
  data.timezone=ZONE      the zone of the file's times
  model=NAME              which model (see zoo list); change its settings as model.KEY=VALUE
  checkpoint=NAME         test pretrained weights (see zoo list), or a checkpoint file, as they are
  quantiles=[0.1,0.9]     the quantiles to forecast and score
  task=NAME               hours_ahead, day_ahead, week_ahead or month_peaks; each model has its default
  task.start=2024-01-01   the first test day; task.end is the last. By default, the data's last fifth
  task.months=[1,7]       test on these months only
  task.refit=month        how often to fit again: never, day, week, month, quarter or year
  task.issue_time=10:00   forecast each day from this time on the day before
  task.step=30min         forecast at a finer step than the hour
  task.repair=true        repair spikes, drop-outs and stuck values in the model's inputs
  task.weather=none       run without temperatures
  seed=0                  for the model's random numbers
  trainer=gpu             train on CUDA
  hydra.run.dir=FOLDER    where to write; by default outputs/DATE/TIME
  --cfg job               print every setting, and stop
"""

import zoo
from zoo.cli import display, results
from zoo.cli.launch import launch
from zoo.cli.outputs import write_model, write_run
from zoo.cli.progress import Bar
from zoo.cli.request import Request


def main(arguments: list[str]) -> None:
    launch(_job, arguments)


def _job(request: Request) -> None:
    with Bar() as bar:
        data, model = request.data(bar), request.model()
        result = zoo.backtest(model, data, task=request.task(model), trainer=request.trainer(bar))
    saved = write_model(request.folder, result.model)
    written = write_run(request.folder, result.forecasts, result.metrics, data)
    results.show_backtest(result.metrics)
    display.wrote(request.folder, written + saved)
