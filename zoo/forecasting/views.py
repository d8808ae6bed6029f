"""What each origin of a batch knows of the coming weather."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.outlook import Known, Outlook, as_given
from zoo.data.time import clock
from zoo.data.weather import Weather
from zoo.errors import ZooError
from zoo.forecasting.inference import InferenceBatch
from zoo.forecasting.jobs import Job
from zoo.forecasting.model import Model

_USUAL = (
    "The interval allows for a usual weather forecast's error at each lead. "
    "To learn your own forecast's, give its earlier ones as data.weather_forecast."
)
_LEARNED = "The weather forecast was corrected by its errors on earlier days, and the interval allows for the rest."
_FEWEST_DAYS = 7


@dataclass(frozen=True)
class View:
    """Origins that know the same weather.

    Attributes:
        shaken: The same with the temperatures moved by their likely error, if they are forecasts.
    """

    cuts: Cuts
    shaken: Cuts | None = None
    note: str = ""


def views(model: Model, job: Job, batch: InferenceBatch) -> Iterator[View]:
    """In order of origin. Those that the batch doesn't serve may be left out."""
    task, data, cuts = model.task, job.data, batch.cuts
    has_table = data.whole.weather_forecast is not None
    if task.weather == "forecast" and not (has_table or job.is_live) and cuts.weather.stations:
        raise ZooError(
            f"task.weather=forecast needs past weather forecasts, and {data.name} has none. "
            "Give them as data.weather_forecast, or fetch them with data.location."
        )
    if task.hides_weather or (job.is_live and has_table and task.weather != "none"):
        yield from _by_outlook(model, job, batch)
    elif job.is_live and cuts.weather.stations and model.quantiles and model.allows_for_weather_error:
        issue = int(cuts.origins[0] + batch.offsets[0]) - (task.notice - task.delay) // task.resolution
        key, weather = ("as given", id(cuts.weather), issue), cuts.weather
        # The weather is kept beside the result, so that no other takes its id.
        known, shaken, _ = data.common.once(key, lambda: (one := as_given(cuts, issue), one.shaken(), weather))
        yield _view(cuts, known, shaken)
    elif task.uses_scenarios:
        yield from (View(cuts.take(np.array([row]))) for row in range(int(batch.rows.max()) + 1))
    else:
        yield View(cuts)


def _by_outlook(model: Model, job: Job, batch: InferenceBatch) -> Iterator[View]:
    task, data, schedule = model.task, job.data, batch.schedule
    given_from = int(schedule.instants[0]) if job.is_live else None
    outlook = Outlook(data, forecasts=job.is_live or task.weather == "forecast", given_from=given_from)
    for row, place in zip(*np.unique(batch.rows, return_index=True), strict=True):
        cuts, late = batch.cuts.take(np.array([row])), clock.length(task.delay)
        if job.is_live:  # it is issued as usual, however long before that its load ends
            late = int(schedule.target_walls[0] - schedule.origin_walls[0]) - clock.length(task.notice - task.delay)
        issue, wall = (
            int(time) + max(late, 0)
            for time in (schedule.instants[schedule.codes[place]], schedule.origin_walls[place])
        )
        known = outlook.at(cuts, issue, wall, latest=job.is_live)
        cuts = cuts.with_covariates(weather=known.weather, extras=cuts.extras | known.extras)
        yield _view(cuts, known, known.shaken() if model.quantiles and cuts.weather.stations else None)


def _view(cuts: Cuts, known: Known, shaken: Weather | None) -> View:
    if shaken is None or not known.error[cuts.origins[0] :].any():
        return View(cuts)
    return View(cuts, cuts.with_covariates(weather=shaken), _LEARNED if known.past_days >= _FEWEST_DAYS else _USUAL)
