"""`Model`: what a model defines, and what it holds once it is fitted. `Forecaster` adds what users call."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import PositiveInt
from torch import Tensor

from zoo.data.cuts import Cuts
from zoo.data.task import TASKS, Task, TaskName
from zoo.data.time.spans import as_setting
from zoo.data.timeline import Timeline
from zoo.errors import ZooError
from zoo.features.filters import CorrelationFilter
from zoo.forecasting.intervals import Calibration, protocol, spread
from zoo.forecasting.prediction import Prediction
from zoo.forecasting.provenance import Provenance, Source
from zoo.forecasting.quantiles import Quantiles, checked
from zoo.options import Options
from zoo.training.module import StagedModule
from zoo.training.optimizer_choice import OptimizerChoice
from zoo.training.stage import Stage


class ModelSettings(Options):
    """A model's own settings. Their defaults are in its config file, and nowhere else."""

    group = "model"

    min_days: PositiveInt


@dataclass(frozen=True)
class Parent:
    """The checkpoint that a fit fine-tunes: its name, its weights, its `learned` and the load that it has seen."""

    name: str | None
    weights: dict[str, Tensor]
    learned: dict[str, Any]
    sources: tuple[Source, ...]


class Model(StagedModule):
    """A subclass supplies `learn`, `rebuild`, `predict` and `days_needed`.

    Attributes:
        learned: What the fit chose besides weights, such as lags and sizes, as plain values.
        trained_on: A record of the training data; None before the fit.
        quantiles: Those that its forecasts give unless others are asked for.
        loaded: Whether it came from a checkpoint, and so is used as it is.
        checkpoint_name: The pretrained name or the file that its weights came from, or started from.
        tuned_from: The checkpoint that its fits start from, if it `fine_tunes`.
        by_series, unfitted: After a fit on a fleet with no shared weights, each series' model, or why it has none.
        past_errors: Out-of-sample errors of the series in a hierarchy, by which their forecasts are reconciled.
        allows_for_weather_error: Whether a live interval does so unasked. The first checkpoints keep their own.
        keeps_paths: Whether its forecasts are to come with their sample paths.
        unused_choices: A note for each optimizer or filter that it was given and has no use for.
    """

    name: ClassVar[str]
    Settings: ClassVar[type[ModelSettings]] = ModelSettings
    tasks: ClassVar[tuple[TaskName, ...]] = ("hours_ahead", "day_ahead", "week_ahead", "month_peaks")
    reach: ClassVar[pd.Timedelta | None] = None  # the longest horizon, if that is beyond its tasks' own
    uses_calendar: ClassVar[bool] = True
    learns_quantiles: ClassVar[bool] = False  # if it does, it defines `predict_levels`
    fine_tunes: ClassVar[bool] = False  # if it does, `learn` starts from `tuned_from`
    always_repairs: ClassVar[bool] = False  # as if `task.repair` were set
    days_ahead: ClassVar[int] = 0  # of calendar that it looks at, past the last forecast day
    missing_weather_note: ClassVar[str] = (
        "Some forecast days have no temperatures, so the last known day's stood in. "
        "Add rows with a temperature and no load to give the weather forecast."
    )

    def __init__(
        self, settings: Any, task: Task, optimizer: OptimizerChoice | None, filter: CorrelationFilter | None, seed: int
    ) -> None:
        super().__init__()
        if task.name not in self.tasks:
            raise ZooError(
                f"{self.name} can't do task={task.name}. Use task={' or '.join(self.tasks)}, or another model."
            )
        self._check_reach(task)
        self.settings, self.task, self.seed = settings, task, seed
        self.chosen_optimizer, self.chosen_filter = optimizer, filter
        self.unused_choices: tuple[str, ...] = ()
        self.quantiles: tuple[float, ...] = ()
        self.learned: dict[str, Any] = {}
        self.trained_on: Provenance | None = None
        self.calibration: Calibration | None = None
        self.loaded = False
        self.checkpoint_name: str | None = None
        self.tuned_from: Parent | None = None
        self.by_series: dict[str, Self] = {}
        self.unfitted: dict[str, str] = {}
        self.past_errors: dict[str, np.ndarray] = {}
        self.allows_for_weather_error, self.keeps_paths = True, False

    # What a model defines.

    def learn(self, timeline: Timeline) -> Iterable[Stage]:
        """Build the networks, yield a `Stage` for each piece of training, and fill in `learned`."""
        return ()

    def learn_fleet(self, timelines: Iterator[Timeline], count: int) -> Iterable[Stage]:
        """The same from `count` series, if the model `shares_weights`. `learned["series"]` names those used."""
        return ()

    def rebuild(self) -> None:
        """Build untrained networks in the shape that `learned` describes, ready for a checkpoint's weights."""

    def predict(self, cuts: Cuts) -> np.ndarray:
        """The load from each origin on, `(origins, horizon)`."""
        raise NotImplementedError

    def predict_levels(self, cuts: Cuts) -> tuple[np.ndarray, np.ndarray]:
        """The forecast, and its quantiles at `quantiles.LEVELS`, `(origins, horizon, levels)`."""
        assert self.calibration
        forecast = self.predict(cuts)
        return forecast, forecast[..., None] + spread(self.calibration, cuts)

    def predict_many(self, batches: Sequence[Cuts]) -> list[Prediction]:
        """For batches that differ in their series or their weather. A model may serve them all in one pass."""
        if self.quantiles:
            return [Prediction(*self.predict_levels(cuts)) for cuts in batches]
        return [Prediction(self.predict(cuts)) for cuts in batches]

    @property
    def days_needed(self) -> int:
        """The least history that a forecast needs."""
        raise NotImplementedError

    @property
    def days_used(self) -> int:
        """The most history that a forecast looks at."""
        return self.days_needed

    @property
    def days_to_fit(self) -> int:
        """The least history that a fit needs."""
        return self.settings.min_days

    @property
    def uses_weather(self) -> bool:
        """Whether the model takes temperatures when the data has them."""
        return False

    @property
    def shares_weights(self) -> bool:
        """Whether one set of weights serves a whole fleet. Otherwise each series gets a model of its own."""
        return False

    @property
    def samples_paths(self) -> bool:
        """Whether `predict_many` gives paths for this task, and so runs its own weather scenarios."""
        return False

    @property
    def takes_incumbent(self) -> bool:
        """Whether the incumbent is an input. Otherwise `task.combine` blends it with the finished forecast."""
        return False

    @property
    def takes_weather(self) -> bool:
        """Whether the fitted model does."""
        return bool(self.provenance.stations)

    @property
    def repairs(self) -> bool:
        """Whether faults are gaps to it, and the load before a lasting step is moved onto the new level."""
        return self.always_repairs or self.task.repair

    @property
    def extras(self) -> tuple[str, ...]:
        """The known-ahead columns that the fitted model uses."""
        return ()

    @property
    def columns_used(self) -> tuple[str, ...]:
        """Those, and any that it takes when the data has them."""
        return self.extras

    def training_tasks(self, step: pd.Timedelta) -> list[Task]:
        """Those under which shared weights learn from a series that has that step."""
        return [self.task]

    @property
    def learned_holidays(self) -> set[str]:
        """The holidays that the fitted model knows by name. Its calendar keeps those names if they have changed."""
        return set()

    def serves(self, task: Task) -> bool:
        """Whether the fitted weights can do `task`."""
        return (task.name, task.step) == (self.task.name, self.task.step) and task.horizon <= self.task.horizon

    def summary(self) -> list[str]:
        """What the fit chose, in sentences. `zoo train` prints them."""
        return []

    def attachments(self) -> dict[str, str]:
        """Text files that a command writes beside the checkpoint, by name."""
        return {}

    def input_notes(self, cuts: Cuts, days: np.ndarray) -> list[str]:
        """What a reader should know about this model's own inputs for the forecast `days`."""
        return []

    def with_trained_weather(self, timeline: Timeline, source: str) -> Timeline:
        """`timeline` with the stations that the model was trained on, in that order."""
        wanted, found = self.provenance.stations, timeline.weather.stations
        if len(wanted) == len(found) <= 1:
            return timeline
        if missing := [station for station in wanted if station not in found]:
            what = f"temperature column for {', '.join(missing)}" if all(missing) else "temperature column"
            raise ZooError(
                f"This {self.name} model was trained with temperatures, and {source} has no {what} in use. "
                "Add it, or train a model with task.weather=none."
            )
        return replace(timeline, weather=timeline.weather.select(wanted))

    # What a model's own code can use.

    @property
    def optimizer(self) -> OptimizerChoice:
        assert self.chosen_optimizer, "the model's config names no optimizer"
        return self.chosen_optimizer

    @property
    def filter(self) -> CorrelationFilter:
        assert self.chosen_filter, "the model's config names no filter"
        return self.chosen_filter

    @property
    def provenance(self) -> Provenance:
        """`trained_on`, for code that needs a fitted model."""
        self.check_fitted()
        assert self.trained_on
        return self.trained_on

    @property
    def inherited(self) -> tuple[Source, ...]:
        """The grids behind any weights that a fit builds on."""
        return self.tuned_from.sources if self.tuned_from else ()

    def check_fitted(self) -> None:
        if self.trained_on is None:
            raise ZooError(f"This {self.name} model hasn't been fitted. Call fit(data) first, or use zoo.load.")

    def seed_for(self, part: int) -> int:
        """A seed for one part of the model, such as a member of an ensemble, that no other seed's part shares."""
        return int(np.random.SeedSequence([self.seed, part]).generate_state(1)[0])

    # Copies.

    @property
    def has_quantiles(self) -> bool:
        """Whether quantiles come at no further cost."""
        if self.by_series:
            return all(self.for_series(name).has_quantiles for name in self.by_series)
        return self.learns_quantiles or bool(self.calibration and self.calibration["protocol"] == protocol(self.task))

    def clone(self, task: Task | None = None, quantiles: Quantiles = None) -> Self:
        """An unfitted model with the same settings and seed. Its fit starts where this model's would.

        Args:
            task, quantiles: Left out, this model's.

        Returns:
            The new model. This one is unchanged.

        Raises:
            ZooError: If the model, or the checkpoint that it would start from, can't do `task`.

        Example:
            >>> zoo.create("vanilla").clone(zoo.Task("week_ahead")).task.name
            'week_ahead'
        """
        model = type(self)(self.settings, task or self.task, self.chosen_optimizer, self.chosen_filter, self.seed)
        model.quantiles = self.quantiles if quantiles is None else checked(quantiles)
        model.unused_choices, model.tuned_from = self.unused_choices, self.starting_point(model.task)
        return model

    def starting_point(self, task: Task) -> Parent | None:
        """The weights that a fit for `task` would fine-tune. Each fit starts from the checkpoint, not from the last."""
        if not (self.loaded and self.fine_tunes) or self.by_series:
            return self.tuned_from
        self._check_serves(task)
        weights = {key: value.cpu().clone() for key, value in self.state_dict().items()}
        return Parent(self.checkpoint_name, weights, deepcopy(self.learned), self.provenance.sources)

    def forget(self, across_series: bool) -> None:
        """Make ready for a fit, of one series or of weights that several share."""
        self.tuned_from = parent = self.starting_point(self.task)
        self.trained_on, self.learned, self.loaded, self.calibration = None, {}, False, None
        self.by_series, self.unfitted, self.past_errors, self.allows_for_weather_error = {}, {}, {}, True
        self.checkpoint_name = parent.name if parent else None

    def untuned(self) -> Self | None:
        """The pretrained model that this one was tuned from, if it is at hand and has seen none of this one's load."""
        return None

    def for_series(self, name: str) -> Self:
        """The fitted model that forecasts one series of a fleet."""
        if not self.by_series:
            return self
        if name not in self.by_series:
            raise ZooError(self.unfitted.get(name, f"This {self.name} model wasn't trained on {name}. Train it again."))
        return self.by_series[name].for_task(self.task, self.quantiles)

    def for_task(self, task: Task, quantiles: Quantiles = None) -> Self:
        """A fitted model that shares these weights, and does `task`."""
        self._check_serves(task)
        other = copy(self)
        other.task, other.quantiles = task, self.quantiles if quantiles is None else checked(quantiles)
        return other

    def _check_reach(self, task: Task) -> None:
        spans = [TASKS[name][0] for name in self.tasks if (name == "month_peaks") == task.peaks]
        if task.has_own_horizon and task.horizon > (reach := self.reach or max(spans, default=task.horizon)):
            raise ZooError(
                f"{self.name} reaches {as_setting(reach)} ahead, and task.horizon={as_setting(task.horizon)} is "
                "further. Shorten it, or use model=residual_ensemble."
            )

    def _check_serves(self, task: Task) -> None:
        self.check_fitted()
        self._check_reach(task)
        if not next(iter(self.by_series.values()), self).serves(task):
            made_for, wanted = _described(self.task), _described(task)
            way_out = f"train a new {self.name}" if task.name in self.tasks else "choose another model"
            raise ZooError(f"This {self.name} model was trained for task={made_for}. For task={wanted}, {way_out}.")


def _described(task: Task) -> str:
    settings = task.plain()
    given = [f"task.{key}={settings[key]}" for key in ("step", "horizon") if settings[key]]
    return task.name + f" at {' and '.join(given)}" * bool(given)
