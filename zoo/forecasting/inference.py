"""`InferenceBatch`: data as a fitted model gets it, checked, repaired if its task says so, and cut at each origin."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch

from zoo.data.calendar import Calendar
from zoo.data.cuts import Cuts
from zoo.data.faults.findings import revised
from zoo.data.prepared import PreparedData
from zoo.data.schedule import Schedule
from zoo.data.time import clock
from zoo.data.weather.scenarios import MOST_YEARS
from zoo.errors import ZooError
from zoo.forecasting.model import Model
from zoo.nn.precision import float32_by_default

_DAY = clock.length(clock.DAY)
_MARGIN_DAYS = 15  # before the days that a model uses, from which to fill their gaps
_LEAST_SHARE = 0.75  # of the days that a model needs, which must have readings
COMBINING_DAYS = 28  # of earlier forecasts, by which a model's is blended with the incumbent
_FIRST_BLOCK = 14 * _DAY


@dataclass(frozen=True)
class InferenceBatch:
    """A model's view of some rows of a schedule, for all of which the same readings are judged to be faulty.

    Attributes:
        rows, offsets: For each of those rows, its origin's place in `cuts`, and the slots from there.
    """

    schedule: Schedule
    calendar: Calendar
    cuts: Cuts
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

    def scheduled(self, values: np.ndarray) -> np.ndarray:
        """`(origins, horizon, ...)` as a row for each of the schedule's."""
        return values[self.rows, self.offsets].astype(float)


def inference_batches(model: Model, prepared: PreparedData, schedule: Schedule) -> Iterator[InferenceBatch]:
    """The whole schedule as one batch, unless later readings change the verdict on earlier ones. Then a new one starts.

    Rounding depends on the size of a batch, so that size may not depend on when the next verdict comes. A batch is
    therefore laid out for a fixed block of time, and the rows that it turns out not to serve are dropped.
    """
    origins, earliest = schedule.instants, prepared.before(schedule.first)
    _check_history(model, earliest, schedule)
    calendar = model.provenance.calendar_for(earliest, model.learned_holidays)
    revisions = revised(prepared.all_findings(model.repairs), prepared.rows_before(origins))
    changes = np.append(np.flatnonzero(revisions), len(origins))
    first, block = 0, origins[-1] - origins[0] + _DAY
    while first < len(origins):
        block_end, change = int(origins.searchsorted(origins[first] + block)), int(changes[changes > first][0])
        end = min(block_end, change)
        known = prepared.before(schedule.origins[end - 1]) if end > 1 else earliest
        yield _batch(model, known, calendar, schedule.of_origins(first, block_end), end - first)
        first, block = end, _FIRST_BLOCK if end == change else 2 * block


def _batch(model: Model, known: PreparedData, calendar: Calendar, schedule: Schedule, served: int) -> InferenceBatch:
    days = model.days_used + COMBINING_DAYS * model.task.combine
    if model.task.uses_scenarios and model.takes_weather:
        days = max(days, 366 * MOST_YEARS)
    needed_from = int(schedule.instants[0]) - days * _DAY
    timeline = known.timeline(
        model.task,
        calendar,
        repair=model.repairs,
        weather=model.takes_weather,
        first_day=known.last_usable_day(needed_from, model.repairs) - _MARGIN_DAYS,
        last_day=int(schedule.target_walls.max()) // _DAY + model.days_ahead,
    )
    timeline, step = model.with_trained_weather(timeline, known.name), clock.length(timeline.step)
    origin_slots = schedule.origin_walls // step
    origins, rows = np.unique(origin_slots - timeline.first_day * timeline.per_day, return_inverse=True)
    # In the repeated hour of a clock change, a target's slot can come before its origin's.
    offsets = np.maximum(schedule.target_walls // step - origin_slots, 0)
    cuts, schedule = Cuts(timeline, origins, int(offsets.max()) + 1), schedule.of_origins(0, served)
    return InferenceBatch(schedule, calendar, cuts, rows[: len(schedule)], offsets[: len(schedule)])


def _check_history(model: Model, known: PreparedData, schedule: Schedule) -> None:
    span = (schedule.origin_walls[0] - known.start.tz_localize(None).value // 1000) / _DAY
    readings = known.days_of_load(model.repairs) if span > 0 else 0
    if span < model.days_needed or readings < _LEAST_SHARE * model.days_needed:
        usable = " of usable readings" * bool(span >= model.days_needed)
        raise ZooError(
            f"{model.name} needs {model.days_needed} days of load before a forecast, and {known.name} has "
            f"{int(readings)}{usable} before {schedule.first:%Y-%m-%d}. Give it more history, or choose another model."
        )


@contextmanager
def inference() -> Iterator[None]:
    """How torch is set while a model predicts."""
    with torch.no_grad(), float32_by_default():
        yield
