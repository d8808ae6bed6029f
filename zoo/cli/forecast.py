"""Forecast from where the load ends.

Usage: zoo forecast [FILE ...] [SETTING=VALUE ...]

With no checkpoint or model, it takes whichever suits the history: the pretrained weights, those weights
fine-tuned, or their mean with a fresh fit. Rows after the last load, or a second file, may hold the weather
forecast and coming holidays. The run's folder gets forecasts.csv, metrics.json and report.html. A fleet's
also gets series.csv, and the exit status is 1 if one of its series failed.

Examples:
  zoo forecast "my load.csv" data.timezone=Europe/Berlin data.country=DE
  zoo forecast "my load.csv" weather.csv checkpoint=residual_ensemble.global_v2
  zoo forecast "my load.csv" checkpoint=mine/model.ckpt
  zoo forecast feeders.csv data.series=feeder data.metadata=series.csv

Settings:
  checkpoint=NAME         pretrained weights (see zoo list), or a file that zoo train saved, used as it is
  model=NAME              fit this model afresh (see zoo list)
  quantiles=[0.1,0.9]     by default 0.05 and 0.95, from a model that has them
  data=NAME               a named data set, in place of files (see zoo list)
  data.country=DE         where weekends and holidays come from; also data.subdivision=BY
  data.timezone=ZONE      the zone of the file's times; zoo inspect --help has the other settings for files
  data.location=[48,11]   fetch the weather for this latitude and longitude
  data.series=COLUMN      for a fleet: the column that names the series, or columns, or files
  shards=8                split a fleet into runs; add hydra/launcher=joblib or submitit_slurm
  task=NAME               hours_ahead, day_ahead, week_ahead, month_ahead or month_peaks
  task.horizon=36h        another span, from 1h to 366d; past a week, totals.csv has peaks and energy
  paths=true              write the sample paths too
  task.combine=true       lean on the forecast in use today, the column data.incumbent
  task.start=2024-01-31   the day to forecast, if it isn't the one after the last load
  task.step=30min         forecast at a finer step than the hour
  task.repair=true        treat faulty readings as gaps, as the default model does unasked
  hydra.run.dir=FOLDER    where to write; by default outputs/DATE/TIME
  --cfg job               print every setting, and stop
"""

import time
from typing import TYPE_CHECKING, Any

from zoo.cli import display

if TYPE_CHECKING:
    import pandas as pd

    from zoo.cli.request import Request
    from zoo.data.prepared_fleet import PreparedFleet
    from zoo.data.task import Task
    from zoo.forecasting.live_run import LiveRun

_MOST_ROWS_SHOWN, _MOST_TOTALS_SHOWN = 50, 12


def main(arguments: list[str]) -> int:
    from zoo.cli import shards
    from zoo.cli.launch import launch

    if sweep := shards.as_sweep(arguments):
        return shards.merge(launch(_job, sweep))
    return launch(_job, arguments).finish()


def _job(request: "Request") -> None:
    from zoo.cli import shards
    from zoo.cli.outputs import write_model, write_repairs, write_table
    from zoo.cli.progress import Bar

    request.refuse("task.end", "task.months", "task.refit")
    with Bar() as bar:
        whole, model = request.fleet(bar), request.model()
        from zoo.cli import resume  # these import torch, which a mistake in the data shouldn't wait for
        from zoo.cli.fleet_output import FleetOutput
        from zoo.evaluation.record import run_record

        task, quantiles, trainers = request.task(model), request.quantiles(model), request.trainer(bar)
        task = task.replace(start=task.start if "task.start" in request.typed else None, end=None, months=None)
        model, fits, reasons = request.chosen(model, _history(whole, task))
        fleet, is_shard = shards.own_part(request, whole), request.config["shard"] is not None
        record = {"fingerprint": resume.fingerprint(request, model, fleet, task)} if is_shard else {}
        if is_shard and shards.is_finished(request.folder, record["fingerprint"]):
            return
        began = time.perf_counter()
        model = model.clone(task, quantiles).fit(_history(fleet, task), trainers) if fits else model.to(trainers.device)
        fitted = time.perf_counter()
        run = model.live_run(fleet, task, quantiles, paths=bool(request.config["paths"]))
        forecast, seconds = (
            run.frame(),
            {"fit_seconds": fitted - began, "forecast_seconds": time.perf_counter() - fitted},
        )

        metrics = run_record(model, fleet, run.model.task, reasons + forecast.attrs["notes"], forecast.attrs["weather"])
        metrics |= seconds | record | {"quality": forecast.attrs["quality"]}
        written = (write_model(request.folder, model) if fits else []) + write_repairs(
            request.folder, fleet, model, task
        )
        if request.config["paths"]:
            write_table(request.folder / "paths.csv", run.paths().reset_index())
            written.append("paths.csv")
        output = FleetOutput.of_forecast(run, metrics, reasons) if fleet.fleet else None
        if output and is_shard:
            output.keep(request.folder)
            return
        written = (output.write(request.folder) if output else _write_one(request, run, forecast, metrics)) + written
    if output:
        output.show()
    else:
        _show_one(forecast, run.model.task, metrics)
    display.wrote(request.folder, written)


def _history(fleet: "PreparedFleet", task: "Task") -> "PreparedFleet":
    """A day that is already past is forecast by a model that hasn't seen it."""
    import pandas as pd

    from zoo.data.time import clock

    if not (day := task.on_clock(fleet.first.zone).start):
        return fleet
    start = min(
        (clock.day_start(pd.Timestamp(day), zone) for zone in set(fleet.zones.values())), key=lambda one: one.value
    )
    return fleet.before(start - task.notice) if fleet.start.value < start.value <= fleet.last.value else fleet


def _write_one(request: "Request", run: "LiveRun", forecast: "pd.DataFrame", metrics: dict[str, Any]) -> list[str]:
    import pandas as pd

    from zoo.cli.outputs import write_run
    from zoo.evaluation.report.pages import forecast_page

    ((name, result),), table = run.results.items(), forecast.reset_index()
    table.insert(0, "origin", result.job.schedule.first)
    why = run.explanations(response=True).get(name)
    page = forecast_page(forecast, metrics, run.fleet.first, run.model.loss_curves, why)
    return write_run(request.folder, table, metrics, page, pd.DataFrame(forecast.attrs.get("totals", [])))


def _show_one(forecast: "pd.DataFrame", task: "Task", metrics: dict[str, Any]) -> None:
    import pandas as pd

    from zoo.evaluation import fleet_wording, wording

    display.say(fleet_wording.forecast_title(metrics), style="bold")
    is_long, unit = len(forecast) > _MOST_ROWS_SHOWN, metrics["unit"]
    lines = wording.forecast_table(forecast.head(24) if is_long else forecast, task, unit)
    display.table(lines + [[f"and {len(forecast) - 24:,} more"]] * is_long)
    if totals := forecast.attrs.get("totals"):
        display.table(wording.totals_table(pd.DataFrame(totals), unit, _MOST_TOTALS_SHOWN), text_columns=3)
    else:
        display.say(wording.peak_sentence(forecast, task, unit))
    display.notes(metrics["notes"])
