"""`Block`: a plan's origins as a model gets them, with the faults and the weather that were known at each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from zoo.data.calendar import Calendar
from zoo.data.cuts import Cuts
from zoo.data.faults.covariates import broken_incumbent
from zoo.data.faults.findings import revised
from zoo.data.panel_series import PanelSeries
from zoo.data.schedule import Schedule, shifted
from zoo.data.time import clock
from zoo.data.timeline import INCUMBENT
from zoo.data.weather import Weather
from zoo.data.weather_as_of import WeatherArchive, WeatherAsOf
from zoo.errors import ZooError
from zoo.forecasting.capabilities import weather_for
from zoo.forecasting.pipeline import Pipeline
from zoo.forecasting.plan import Plan

BROKEN_INCUMBENT = "incumbent is broken"  # an extra column that marks where it was blanked

_DAY = clock.length(clock.DAY)
_MARGIN_DAYS = 15  # before the days that a model uses, from which to fill their gaps
_LEAST_SHARE = 0.75  # of the days that a model needs, which must have readings
_LENGTH_AFTER_A_REVISION = 14 * _DAY
_MOST_ORIGINS_WITH_OWN_WEATHER = 32  # each has a copy of the weather
_FEWEST_DAYS_TO_LEARN_ERROR = 7

_USUAL_ERROR = (
    "The interval allows for a usual weather forecast's error at each lead. "
    "To learn your own forecast's, give its earlier ones as data.weather_forecast."
)
_LEARNED_ERROR = (
    "The weather forecast was corrected by its errors on earlier days, and the interval allows for the rest."
)


@dataclass(frozen=True)
class KnownWeather:
    """A block's origins in runs that know the same weather, as `Windows` takes them.

    Attributes:
        ages: For each run, how old its weather forecast is, in microseconds. Empty if it has the data's own rows.
    """

    cuts: tuple[Cuts, ...]
    perturbed: tuple[Weather | None, ...]
    notes: tuple[str, ...] = ()
    ages: tuple[int, ...] = ()


@dataclass(frozen=True)
class Block:
    """Consecutive origins of one series that share one cleaned history.

    Attributes:
        schedule: The part of the plan's schedule that the block serves.
        cuts: Those origins, and perhaps later ones whose forecasts will be dropped.
        rows, offsets: For each row of `schedule`, its origin's place in `cuts`, and the slots from there.
    """

    plan: Plan
    schedule: Schedule
    calendar: Calendar
    cuts: Cuts
    weather: KnownWeather
    rows: np.ndarray
    offsets: np.ndarray

    @property
    def targets(self) -> np.ndarray:
        """Each row's slot."""
        return self.cuts.origins[self.rows] + self.offsets

    @property
    def days(self) -> np.ndarray:
        """The forecast days, as rows of `cuts.calendar`."""
        return np.unique(self.cuts.day(self.targets))

    def days_by_weather(self) -> Iterator[tuple[Cuts, np.ndarray]]:
        """Each run of origins that know the same weather and are served, with its forecast days."""
        if len(self.weather.cuts) == 1:
            yield self.weather.cuts[0], self.days
            return
        days = self.cuts.day(self.targets)
        for row in np.unique(self.rows):
            yield self.weather.cuts[row], np.unique(days[self.rows == row])


def blocks_of(pipeline: Pipeline, plan: Plan) -> Iterator[Block]:
    """The whole plan as one block, unless later readings change the verdict on earlier ones. Then a new one starts.

    Rounding depends on the size of a batch, so that size may not depend on when the next verdict comes. A block is
    therefore laid out for a fixed span of time, and the rows that it turns out not to serve are dropped.
    """
    series = plan.series
    schedule = plan.schedule
    origins = schedule.instants
    earliest = series.before(schedule.first)
    _check_history(pipeline, earliest, schedule)
    calendar = pipeline.model.provenance.calendar_for(earliest, pipeline.capabilities.holidays)
    archive = _weather_archive(pipeline, plan)
    is_revised = revised(series.all_findings(pipeline.capabilities.repairs), series.rows_before(origins))
    revisions = np.append(np.flatnonzero(is_revised), len(origins))

    first = 0
    span = int(origins[-1] - origins[0]) + _DAY
    while first < len(origins):
        laid_out_end = int(origins.searchsorted(min(int(origins[first]) + span, origins[-1] + 1)))
        if archive:
            laid_out_end = min(laid_out_end, first + _MOST_ORIGINS_WITH_OWN_WEATHER)
        revision = int(revisions[revisions > first][0])
        end = min(laid_out_end, revision)

        laid_out = schedule.of_origins(first, laid_out_end)
        known = series.before(schedule.origins[end - 1]) if end > 1 else earliest
        cuts, rows = _cuts(pipeline, known, calendar, laid_out, _horizon(pipeline, plan, laid_out))
        weather = _known_weather(pipeline, plan, archive, laid_out, cuts, rows)
        served = laid_out.of_origins(0, end - first)
        yield Block(plan, served, calendar, cuts, weather, rows[: len(served)], served.offsets)

        first = end
        span = _LENGTH_AFTER_A_REVISION if end == revision else 2 * span


def _horizon(pipeline: Pipeline, plan: Plan, schedule: Schedule) -> int:
    """A test period cuts its last forecasts short. They are made whole all the same, as a model may look along them."""
    task = pipeline.model.task
    needed = int(schedule.offsets.max()) + 1
    if plan.is_live or task.feedback == "actual" or task.cadence == "month" or task.uses_scenarios:
        return needed
    return max(needed, (task.notice + task.horizon) // task.resolution)


def _cuts(
    pipeline: Pipeline, known: PanelSeries, calendar: Calendar, schedule: Schedule, horizon: int
) -> tuple[Cuts, np.ndarray]:
    """The schedule's origins in as much history as the model uses, and each row's place among them."""
    needs = pipeline.capabilities
    needed_from = int(schedule.instants[0]) - needs.history_days * _DAY
    last_target = int(schedule.origin_walls[-1]) + (horizon - 1) * clock.length(schedule.step)
    timeline = known.timeline(
        pipeline.model.task,
        calendar,
        repair=needs.repairs,
        weather=needs.weather != "none",
        first_day=known.last_usable_day(needed_from, needs.repairs) - _MARGIN_DAYS,
        last_day=max(last_target, int(schedule.target_walls.max())) // _DAY + needs.days_ahead,
    )
    weather = weather_for(needs, timeline.weather, pipeline.model.name, known.name)
    if weather is not timeline.weather:
        timeline = timeline.with_covariates(weather=weather)
    if pipeline.model.task.combine and INCUMBENT in timeline.extras:
        incumbent = timeline.extras[INCUMBENT]
        is_broken = broken_incumbent(incumbent, timeline.per_day)
        extras = {INCUMBENT: np.where(is_broken, np.nan, incumbent), BROKEN_INCUMBENT: is_broken.astype(float)}
        timeline = timeline.with_covariates(extras=timeline.extras | extras)

    slots = schedule.origin_walls // clock.length(timeline.step) - timeline.first_day * timeline.per_day
    origins, rows = np.unique(slots, return_inverse=True)
    return Cuts(timeline, origins, horizon), rows


def _check_history(pipeline: Pipeline, known: PanelSeries, schedule: Schedule) -> None:
    needed = pipeline.capabilities.days_needed
    span = (schedule.origin_walls[0] - known.start.tz_localize(None).value // 1000) / _DAY
    days = known.days_of_load(pipeline.capabilities.repairs) if span > 0 else 0
    if span < needed or days < _LEAST_SHARE * needed:
        usable = " of usable readings" if span >= needed else ""
        raise ZooError(
            f"{pipeline.model.name} needs {needed} days of load before a forecast, and {known.name} has "
            f"{int(days)}{usable} before {schedule.first:%Y-%m-%d}. Give it more history, or choose another model."
        )


# What each origin knows of the coming weather.


def _weather_archive(pipeline: Pipeline, plan: Plan) -> WeatherArchive | None:
    """None if every origin sees the data's own rows."""
    task = pipeline.model.task
    has_forecasts = plan.series.whole.weather_forecast is not None
    if not (task.hides_weather or (plan.is_live and has_forecasts and task.weather != "none")):
        return None
    given_from = int(plan.schedule.instants[0]) if plan.is_live else None
    return WeatherArchive(plan.series, plan.is_live or task.weather == "forecast", given_from)


def _known_weather(
    pipeline: Pipeline, plan: Plan, archive: WeatherArchive | None, schedule: Schedule, cuts: Cuts, rows: np.ndarray
) -> KnownWeather:
    model = pipeline.model
    series = plan.series
    has_weather = bool(cuts.weather.stations)
    if model.task.weather == "forecast" and has_weather and not plan.is_live and series.whole.weather_forecast is None:
        raise ZooError(
            f"task.weather=forecast needs past weather forecasts, and {series.name} has none. "
            "Give them as data.weather_forecast, or fetch them with data.location."
        )
    has_interval = has_weather and bool(model.quantiles)
    if archive:
        runs = list(_from_archive(pipeline, plan, archive, schedule, cuts, rows))
    elif plan.is_live and has_interval and model.allows_for_weather_error:
        runs = [(cuts, _from_given_rows(pipeline, plan, cuts))]
    else:
        return KnownWeather((cuts,), (None,))

    perturbed = []
    notes = []
    for run, as_of in runs:
        is_uncertain = has_interval and as_of.error[run.origins[0] :].any()
        perturbed.append(as_of.perturbed if is_uncertain else None)
        if is_uncertain:
            notes.append(_LEARNED_ERROR if as_of.past_days >= _FEWEST_DAYS_TO_LEARN_ERROR else _USUAL_ERROR)
    ages = tuple(as_of.age for _, as_of in runs) if archive else ()
    return KnownWeather(tuple(run for run, _ in runs), tuple(perturbed), tuple(notes), ages)


def _from_given_rows(pipeline: Pipeline, plan: Plan, cuts: Cuts) -> WeatherAsOf:
    task = pipeline.model.task
    issue_slot = int(cuts.origins[0] + plan.schedule.offsets[0]) - (task.notice - task.delay) // task.resolution
    # Series at one station hold the very same weather. The result keeps it alive, so no other takes its id.
    key = "as given", id(cuts.weather), issue_slot
    return plan.series.shared.once(key, lambda: WeatherAsOf.of_given_rows(cuts, issue_slot))


def _from_archive(
    pipeline: Pipeline, plan: Plan, archive: WeatherArchive, schedule: Schedule, cuts: Cuts, rows: np.ndarray
) -> Iterator[tuple[Cuts, WeatherAsOf]]:
    task = pipeline.model.task
    delay = clock.length(task.delay)
    if plan.is_live:  # it is issued as usual, however long before that its load ends
        lead = int(schedule.target_walls[0] - schedule.origin_walls[0])
        delay = max(lead - clock.length(task.notice - task.delay), 0)

    for row, first_row in zip(*np.unique(rows, return_index=True), strict=True):
        origin = cuts.take(slice(row, row + 1))
        issue = shifted(task, schedule.origins[schedule.codes[first_row]], pd.Timedelta(delay, "us")).value // 1000
        wall = int(schedule.origin_walls[first_row]) + delay
        as_of = archive.as_of(origin, issue, wall, latest=plan.is_live)
        yield origin.with_covariates(weather=as_of.weather, extras=origin.extras | as_of.extras), as_of
