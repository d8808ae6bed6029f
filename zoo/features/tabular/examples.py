"""Training rows: the task's own origins, and some at other times, as live forecasts have."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from zoo.data.cuts import Cuts
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.data.timeline import Timeline
from zoo.features.tabular.table import Inputs

LEAST_DAYS = 7  # the days of history that an origin needs
_ROWS_AT_ONCE = 16_384
_LEAST_TARGETS = 24  # drawn for each origin, if it has that many


@dataclass(frozen=True)
class Examples:
    """Rows to train on. The first axis of every array is the rows.

    Attributes:
        values: The features, `(rows, columns)`.
        known: Whether each source of columns is available, `(rows, sources)`.
        baseline: What the regression baseline would add to the first guess.
        blend_weight: How much the baseline counts, from 0 to 1.
        target: The load less the first guess, on the window's scale.
        day: The target's day in the timeline.
        weight: What an error of 1 on that scale is as a share of the load.
        series: The number of the row's series in a fleet, or 0 for a series that the networks don't tell apart.
    """

    values: np.ndarray
    known: np.ndarray
    baseline: np.ndarray
    blend_weight: np.ndarray
    target: np.ndarray
    day: np.ndarray
    weight: np.ndarray
    series: np.ndarray

    def __len__(self) -> int:
        return len(self.target)

    @classmethod
    def joined(cls, parts: list["Examples"]) -> "Examples":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


def task_examples(
    timeline: Timeline,
    inputs: Inputs,
    task: Task,
    rows: int,
    other_share: float,
    random: np.random.Generator,
    first_day: int = 0,
) -> Examples:
    """About `rows` rows from `first_day` on, or all there are, of which `other_share` start at any time of day."""
    step = timeline.step
    slots = np.arange(first_day * timeline.per_day, len(timeline.load))
    origins, leads = task_origins(task, step, slots)
    scheduled = sample(timeline, inputs, origins, leads, round(rows * (1 - other_share)), random)

    reach = task.delay // step + task.horizon // step
    if task.cadence != "hour":  # a forecast from mid-day takes in the rest of that day
        reach += timeline.per_day - 1
    other_rows = round(len(scheduled) * other_share / (1 - other_share))
    unscheduled = sample(timeline, inputs, slots, np.arange(reach), other_rows, random)
    return Examples.joined([scheduled, unscheduled])


def task_origins(task: Task, step: pd.Timedelta, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The task's origins for the whole days of `slots`, and the leads that it forecasts from each."""
    if task.feedback == "actual":
        return slots, np.arange(1)
    notice = task.notice // step
    period = clock.HOUR if task.cadence == "hour" else clock.DAY
    origins = slots[:: max(period // step, 1)] - notice
    return origins, notice + np.arange(task.horizon // step)


def sample(
    timeline: Timeline, inputs: Inputs, origins: np.ndarray, leads: np.ndarray, rows: int, random: np.random.Generator
) -> Examples:
    """At most `rows` pairs of these origins and leads, the later origins more often. Each has a true target."""
    per_day = timeline.per_day
    first_load = int(np.isfinite(timeline.load).argmax())
    origins = origins[(origins >= first_load + LEAST_DAYS * per_day) & (origins < len(timeline.load))]
    targets_each = int(np.clip(rows // max(len(origins), 1), min(_LEAST_TARGETS, len(leads)), len(leads)))
    origin_count = max(rows // targets_each, 1)
    if origin_count < len(origins):
        chances = np.linspace(1, 3, len(origins))
        origins = np.sort(random.choice(origins, origin_count, replace=False, p=chances / chances.sum()))
    shuffled_leads = random.permuted(np.tile(leads, (len(origins), 1)), axis=1)
    offsets = np.sort(shuffled_leads[:, :targets_each])

    load = np.append(timeline.load, np.nan)  # a target past the end reads the NaN
    batch_size = max(_ROWS_AT_ONCE // max(targets_each, per_day), 1)
    parts = []
    for start in range(0, len(origins), batch_size):
        batch = slice(start, start + batch_size)
        cuts = Cuts(timeline, origins[batch], 0)
        slots = origins[batch, None] + offsets[batch]
        parts.append(rows_of(inputs, cuts, offsets[batch], load.take(slots, mode="clip"), slots // per_day))
    return Examples.joined(parts)


def rows_of(inputs: Inputs, cuts: Cuts, offsets: np.ndarray, actual: np.ndarray, days: np.ndarray) -> Examples:
    """The examples for a batch of origins, less the rows with no true target.

    Args:
        offsets, actual, days: Each target's slots from its origin, its load and its day, `(origins, targets)`.
    """
    table = inputs.table(cuts, offsets)
    window = table.window
    target = window.encode(actual) - table.guess
    weight = window.slope((table.guess + table.baseline).clip(-4, 4)).clip(max=3)
    # After a long gap the inputs are all imputed, and teach nothing.
    has_history = window.observed[:, :LEAST_DAYS].mean(axis=(1, 2)) > 0.25
    usable = np.isfinite(target) & has_history[:, None]
    return Examples(
        values=table.values[usable],
        known=table.known[usable],
        baseline=table.baseline[usable],
        blend_weight=table.blend_weight[usable],
        target=target.astype(np.float32)[usable],
        day=days[usable],
        weight=weight.astype(np.float32)[usable],
        series=np.zeros_like(days)[usable],
    )
