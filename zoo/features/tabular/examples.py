"""Training rows: the task's own origins, and some at other times, as live forecasts have."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from zoo.data.cuts import Cuts
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.data.timeline import Timeline
from zoo.features.tabular.table import Inputs

LEAST_DAYS = 7  # before an origin
_ROWS_AT_ONCE = 16_384
_TARGETS = 24  # drawn for each origin


@dataclass(frozen=True)
class Examples:
    """As in `Table`, with one axis of rows.

    Attributes:
        target: The load less the guess, on the window's scale.
        day: The target's day in the timeline.
        weight: What an error of 1 on that scale is as a share of the load.
        series: As in `Piece`.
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
    per_day, step = timeline.per_day, timeline.step
    horizon, anywhere = task.horizon // step, np.arange(first_day * per_day, len(timeline.load))
    own, leads = task_origins(task, step, anywhere)
    main = sample(timeline, inputs, own, leads, round(rows * (1 - other_share)), random)
    # A forecast from mid-day takes in the rest of that day.
    reach = task.delay // step + horizon + (per_day - 1) * (task.cadence != "hour")
    count = round(len(main) * other_share / (1 - other_share))
    return Examples.joined([main, sample(timeline, inputs, anywhere, np.arange(reach), count, random)])


def task_origins(task: Task, step: pd.Timedelta, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The task's origins for the whole days of `slots`, and the leads that it forecasts from each."""
    if task.feedback == "actual":
        return slots, np.arange(1)
    early, every = task.notice // step, (clock.HOUR if task.cadence == "hour" else clock.DAY) // step
    return slots[:: max(every, 1)] - early, early + np.arange(task.horizon // step)


def sample(
    timeline: Timeline, inputs: Inputs, origins: np.ndarray, leads: np.ndarray, rows: int, random: np.random.Generator
) -> Examples:
    """At most `rows` pairs of these origins and leads, the later origins more often. Each has a true target."""
    per_day, first = timeline.per_day, int(np.isfinite(timeline.load).argmax())
    origins = origins[(origins >= first + LEAST_DAYS * per_day) & (origins < len(timeline.load))]
    targets = int(np.clip(rows // max(len(origins), 1), min(_TARGETS, len(leads)), len(leads)))
    if (count := max(rows // targets, 1)) < len(origins):
        chances = np.linspace(1, 3, len(origins))
        origins = np.sort(random.choice(origins, count, replace=False, p=chances / chances.sum()))
    offsets = np.sort(random.permuted(np.tile(leads, (len(origins), 1)), axis=1)[:, :targets])
    actual = np.append(timeline.load, np.nan)

    parts, size = [], max(_ROWS_AT_ONCE // max(targets, per_day), 1)
    for start in range(0, len(origins), size):
        some, ahead = origins[start : start + size], offsets[start : start + size]
        slots = some[:, None] + ahead
        parts.append(rows_of(inputs, Cuts(timeline, some, 0), ahead, actual.take(slots, mode="clip"), slots // per_day))
    return Examples.joined(parts)


def rows_of(inputs: Inputs, cuts: Cuts, offsets: np.ndarray, actual: np.ndarray, days: np.ndarray) -> Examples:
    """`offsets`, `actual` and `days` are `(origins, targets)`. Rows with no true target are left out."""
    table = inputs.table(cuts, offsets)
    target, window = table.window.encode(actual) - table.guess, table.window
    # After a long gap the inputs are all stand-ins, and teach nothing.
    usable = np.isfinite(target) & (window.observed[:, :LEAST_DAYS].mean(axis=(1, 2)) > 0.25)[:, None]
    weight = window.slope((table.guess + table.baseline).clip(-4, 4)).clip(max=3)
    target, weight = target.astype(np.float32), weight.astype(np.float32)
    columns = table.values, table.known, table.baseline, table.blend_weight, target, days, weight
    return Examples(*(column[usable] for column in (*columns, np.zeros_like(days))))
