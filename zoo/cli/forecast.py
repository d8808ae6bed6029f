"""Forecast from where the load ends.

Usage: zoo forecast [FILE ...] [checkpoint=PATH] [SETTING=VALUE ...]

With no checkpoint, a model is fitted on the data first. Rows after the last load may hold the weather
forecast and coming holidays. The run's folder gets forecasts.csv, and metrics.json with its record.

Examples:
  zoo forecast "my load.csv" data.timezone=Europe/Berlin data.country=DE
  zoo forecast "my load.csv" checkpoint=mine/model.ckpt

Settings:
  checkpoint=PATH         a model that zoo train saved
  data=NAME               a named data set, in place of files (see zoo list)
  data.country=DE         where weekends and holidays come from; also data.subdivision=BY
  data.timezone=ZONE      the zone of the file's times
  model=NAME              which model to fit (see zoo list)
  task=NAME               hours_ahead, day_ahead, week_ahead or month_peaks; each model has its default
  hydra.run.dir=FOLDER    where to write; by default outputs/DATE/TIME
  --cfg job               print every setting, and stop
"""

import time

import pandas as pd

from zoo.cli import display
from zoo.cli.launch import launch
from zoo.cli.outputs import write_model, write_run
from zoo.cli.progress import Bar
from zoo.cli.request import Request

_MOST_ROWS_SHOWN = 50


def main(arguments: list[str]) -> None:
    launch(_job, arguments)


def _job(request: Request) -> None:
    request.refuse_test_period()
    with Bar() as bar:
        data, model = request.data(bar), request.model()
        task, began = request.task(model), time.perf_counter()
        if not model.loaded:
            model.fit(data, request.trainer(bar))
        fitted = time.perf_counter()
        forecast = model.forecast(data, task=task)
    seconds = {"fit_seconds": fitted - began, "forecast_seconds": time.perf_counter() - fitted}

    from zoo.evaluation.record import run_record

    notes, written = forecast.attrs["notes"], []
    if not model.loaded:
        written = write_model(request.folder, model)
    table = forecast.reset_index()
    table.insert(0, "origin", forecast.index[0])
    written[:0] = write_run(request.folder, table, seconds | run_record(model, data, task, notes), data)

    display.say(f"{task.name} for {data.name}, by {model.name}", style="bold")
    _show(forecast, "%a %Y-%m-%d" if task.name == "month_peaks" else "%a %Y-%m-%d %H:%M")
    display.notes(notes)
    display.wrote(request.folder, written)


def _show(forecast: pd.DataFrame, time_format: str) -> None:
    times, values = pd.DatetimeIndex(forecast.index).strftime(time_format), forecast.to_numpy()
    rows = [[time, *map(display.amount, row)] for time, row in zip(times, values, strict=True)]
    if len(rows) > _MOST_ROWS_SHOWN:
        rows = [*rows[:24], [f"and {len(rows) - 24} more"]]
    display.table(["", *forecast.columns], rows)
    display.say(f"Highest: {display.amount(values[:, 0].max())} on {times[int(values[:, 0].argmax())]}")
