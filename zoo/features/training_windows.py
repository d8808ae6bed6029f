"""`TrainingWindows`: a window network's batches, each cut from a series or a fleet only when it is asked for."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from zoo.data.cuts import Cuts
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.data.timeline import Timeline
from zoo.data.weather import Weather
from zoo.data.windows import Windows
from zoo.features.window_tensors import WindowLayout

_CALENDAR = ["week_position", "workday", "holiday"]
_USUAL_ORIGINS = 0.5  # the share of windows that start when a backtest's do; the rest start at any time of day
_BLIND = 0.05  # the share of windows with no weather or extras at all, and again with none from the origin on
_LARGEST_TARGET = 20.0  # in spreads; a flat window before a jump would otherwise swamp the logged loss


class WindowBatch(NamedTuple):
    """`past` and `future` as in `WindowTensors`, and the scaled load that followed, `(rows, horizon)`, with a mask."""

    past: Tensor
    future: Tensor
    target: Tensor
    is_known: Tensor


class TrainingWindows:
    """The series laid end to end in one timeline, so that a batch from a thousand of them is a single lookup.

    The last days, which are the same dates for all series, are held out for validation.

    Args:
        extras: The known-ahead columns to take, besides those that the data declares.
        lookback: The steps of history in a window.
        layout: That of the weights that are fine-tuned. By default it is chosen from the task and the data.

    Attributes:
        training_days, validation_days: The days of the joined timeline on which those windows may start.
    """

    def __init__(
        self,
        timelines: Iterable[Timeline],
        task: Task,
        *,
        lookback: int,
        extras: Sequence[str],
        validation_share: float,
        layout: WindowLayout | None = None,
    ) -> None:
        self._task = task
        gap_days = (task.horizon + task.notice).days + 3  # keeps a window's targets out of the next series
        self._timeline, days = _joined(timelines, extras, lookback, gap_days)
        self.layout = layout or _layout(self._timeline, task, lookback)

        dates = self._timeline.calendar.index.values
        held_out = round(validation_share * len(days))
        self._is_held_out = dates >= np.sort(dates[days])[-held_out] if held_out else np.zeros(len(dates), dtype=bool)
        self.training_days = days[~self._is_held_out[days]]
        self.validation_days = days[self._is_held_out[days]]

    def draw(self, random: np.random.Generator, size: int, share: slice, validation: bool) -> WindowBatch:
        """A `share` of `size` random windows. Processes that draw alike and take other shares make one batch."""
        layout = self.layout
        days = random.choice(self.validation_days if validation else self.training_days, size)
        times = random.integers(layout.per_day, size=size)
        if self._task.cadence != "hour":
            times[random.random(size) < _USUAL_ORIGINS] = -(self._task.notice // self._timeline.step) % layout.per_day
        choices = [-layout.lookback, 0, layout.horizon]
        hidden_from = random.choice(choices, size, p=[_BLIND, _BLIND, 1 - 2 * _BLIND])

        cuts = Cuts(self._timeline, (days * layout.per_day + times)[share], layout.horizon)
        windows = Windows([cuts], self._task)
        past, future, centre, spread = layout.tensors(windows, hidden_from=None if validation else hidden_from[share])

        target = (torch.from_numpy(self._timeline.load[cuts.targets]) - centre[..., 0]) / spread[..., 0]
        is_in_period = self._is_held_out[cuts.day(cuts.targets)] == validation
        is_known = target.isfinite() & torch.from_numpy(layout.wanted(windows) & is_in_period)
        target = target.where(is_known, 0).clamp(-_LARGEST_TARGET, _LARGEST_TARGET)
        return WindowBatch(past, future, target, is_known)


def _joined(
    timelines: Iterable[Timeline], extras: Sequence[str], lookback: int, gap_days: int
) -> tuple[Timeline, np.ndarray]:
    """One timeline in float32, with blank days after each series, and its days that have load and a whole lookback."""
    parts = [_compact(timeline, extras, gap_days) for timeline in timelines]
    per_day = parts[0].per_day
    usable = []
    for part in parts:
        has_load = np.isfinite(part.load).reshape(-1, per_day).any(axis=1)
        has_lookback = np.arange(len(has_load)) * per_day >= np.isfinite(part.filled).argmax() + lookback
        usable.append(has_load & has_lookback)

    def extra(name: str) -> np.ndarray:
        return np.concatenate([part.extras.get(name, np.full_like(part.load, np.nan)) for part in parts])

    temperature = np.concatenate([part.weather.temperature for part in parts])
    timeline = Timeline(
        step=parts[0].step,
        load=np.concatenate([part.load for part in parts]),
        weather=_one_station(temperature, per_day),
        calendar=pd.concat([part.calendar for part in parts]),
        extras={name: extra(name) for name in dict.fromkeys(name for part in parts for name in part.extras)},
        past_extras={
            name: np.concatenate([part.past_extras.get(name, part.load * np.nan) for part in parts])
            for name in dict.fromkeys(name for part in parts for name in part.past_extras)
        },
    )
    filled = np.concatenate([part.filled for part in parts])
    return timeline.with_filled(filled), np.flatnonzero(np.concatenate(usable))


def _compact(timeline: Timeline, extras: Sequence[str], gap_days: int) -> Timeline:
    """Only what windows read of a series, followed by blank days."""

    def padded(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values, np.full(gap_days * timeline.per_day, np.nan)], dtype=np.float32)

    slots = np.arange(len(timeline.load))
    whole = Windows([Cuts(timeline, slots[:1], len(slots))], Task("day_ahead"))
    days = np.arange(len(timeline.calendar) + gap_days).clip(max=len(timeline.calendar) - 1)
    compact = replace(
        timeline,
        load=padded(timeline.load),
        partial=None,
        weather=_one_station(padded(whole.temperature(slots)[0]), timeline.per_day),
        calendar=timeline.calendar[_CALENDAR].iloc[days],
        extras={
            name: padded(timeline.extras[name]) for name in (*extras, *timeline.declared) if name in timeline.extras
        },
        past_extras={name: padded(values) for name, values in timeline.past_extras.items()},
    )
    return compact.with_filled(padded(timeline.filled))


def _one_station(temperature: np.ndarray, per_day: int) -> Weather:
    by_day = temperature.reshape(-1, per_day)
    high, mean, low = (statistic(by_day, axis=1, keepdims=True) for statistic in (np.max, np.mean, np.min))
    known = np.isfinite(mean)
    return Weather(("",), "hourly", temperature.reshape(-1, 1), high, mean, low, known, np.zeros_like(known))


def _layout(timeline: Timeline, task: Task, lookback: int) -> WindowLayout:
    """The spans follow `schedule.live_span`: from mid-day, most tasks take in the rest of that day."""
    delay = -(-task.delay // timeline.step)
    span = delay - (-task.horizon // timeline.step)
    day_end_from = None
    if task.issue_time is not None:  # even one issued at midnight is for the next day
        span += 1
        day_end_from = delay + 1
    elif task.cadence != "hour" and not task.has_own_horizon:
        day_end_from = delay
    return WindowLayout(
        lookback=lookback,
        per_day=clock.DAY // timeline.step,
        span=span,
        day_end_from=day_end_from,
        has_temperature=bool(timeline.weather.known.any()),
        extras=_means_and_spreads(timeline.extras),
        past_extras=_means_and_spreads(timeline.past_extras),
    )


def _means_and_spreads(columns: dict[str, np.ndarray]) -> dict[str, tuple[float, float]]:
    return {
        name: (float(np.nanmean(values, dtype=float)), float(np.nanstd(values, dtype=float)) or 1.0)
        for name, values in columns.items()
        if np.isfinite(values).any()
    }
