"""`TrainingPanel`: the series that a model learns from. It records what the model took, for its provenance."""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
from pydantic import PositiveFloat, PositiveInt

from zoo.data.calendar import Calendar
from zoo.data.panel import Panel
from zoo.data.panel_series import PanelSeries
from zoo.data.task import Task
from zoo.data.timeline import Timeline
from zoo.forecasting.capabilities import Capabilities
from zoo.forecasting.provenance import Provenance, Source
from zoo.options import Options
from zoo.progress import track
from zoo.training.stage import Stage


class Tuning(Options):
    """What the user chose for one fine-tune. None leaves a choice to the model."""

    group = "model"

    steps: PositiveInt | None = None
    learning_rate: PositiveFloat | None = None


@dataclass(frozen=True)
class Parent:
    """The checkpoint that a fit fine-tunes: its name, a copy of its `state()`, and the load that it has seen.

    Attributes:
        frozen: The names of the parameters that the user froze. The framework keeps every stage from training them.
    """

    name: str | None
    state: dict[str, Any]
    sources: tuple[Source, ...]
    frozen: tuple[str, ...] = ()
    tuning: Tuning = field(default_factory=Tuning)


class MemberWork(Protocol):
    """What the framework does for a model that is made of others."""

    def fit(self, member: Any) -> Iterator[Stage]: ...
    def recent_errors(self, member: Any) -> Generator[Stage, None, dict[str, np.ndarray]]: ...


class TrainingPanel:
    """What `learn_panel` gets: one series, or a fleet if the model trains across series.

    The load is already cut at the first origin that the fit will serve, and repaired if the model asks for that.
    Its length is the number of series.

    Args:
        panel, task, capabilities, members: The framework gives these.

    Attributes:
        names: Of the series.
        parent: The weights that the fit starts from.

    Example:
        >>> class Mean(zoo.Forecaster):
        ...     def learn_panel(self, panel):
        ...         self.learned = {series.name: series.filled.mean() for series in panel.timelines()}
        ...         return ()
    """

    def __init__(self, panel: Panel, task: Task, capabilities: Capabilities, members: MemberWork) -> None:
        self.names = tuple(panel)
        self._panel = panel
        self._task = task
        self._capabilities = capabilities
        self._members = members
        self._failures = panel.failures()
        self._weather_kinds: set[str] = set()
        self.parent: Parent | None = None

    def __len__(self) -> int:
        return len(self.names)

    def timeline(self) -> Timeline:
        """The first series as arrays, which for a model that trains per series is the only one."""
        return self._first[1]

    def timelines(self, tasks: Callable[[pd.Timedelta], Iterable[Task]] | None = None) -> Iterator[Timeline]:
        """Each series as arrays, made only when it is reached. One whose data can't be used is left out.

        Args:
            tasks: From a series' step, the tasks to give it under. By default it comes once, under the model's.
        """
        for name, series in track(self._panel.items(), "Preparing the series"):
            timelines = []
            with self._failures.of(name):
                for task in tasks(series.step) if tasks else [self._task]:
                    timelines.append(self._timeline(series, task)[1])
            yield from timelines

    def start_from(self, parent: Parent) -> None:
        """Say that the fit fine-tunes `parent`. The framework does so itself for `tuned_from`."""
        self.parent = parent

    def fit(self, member: Any) -> Iterator[Stage]:
        """The stages that fit another model on the same series."""
        return self._members.fit(member)

    def recent_errors(self, member: Any) -> Generator[Stage, None, dict[str, np.ndarray]]:
        """Another model's out-of-sample errors on the last weeks, after any stages that they take.

        They are given for a sample of the series, each as `(days, errors)` with NaN in gaps, as shares of its load.
        """
        return self._members.recent_errors(member)

    def provenance(self, inherited: tuple[Source, ...]) -> Provenance:
        """The record of a finished fit. Every series that the model was offered counts as seen."""
        if len(self) == 1:
            return Provenance.of(self._panel.first, *self._first, inherited)
        seen = [name for name in self.names if name not in self._failures]
        return Provenance.of_fleet(self._panel, seen, self._weather_kinds, inherited)

    @cached_property
    def _first(self) -> tuple[Calendar, Timeline]:
        return self._timeline(self._panel.first, self._task)

    def _timeline(self, series: PanelSeries, task: Task) -> tuple[Calendar, Timeline]:
        calendar = series.with_rest_days()
        timeline = series.timeline(
            task,
            calendar,
            repair=task.repair or self._capabilities.repairs,
            weather=self._capabilities.weather != "none",
        )
        self._weather_kinds.add(timeline.weather.kind)
        return calendar, timeline
