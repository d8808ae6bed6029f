"""`Model`: the contract that every model fulfils, and what the framework keeps about a fitted one."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy, deepcopy
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import PositiveInt

from zoo.data.cuts import Cuts
from zoo.data.task import TASKS, Task, TaskName
from zoo.data.time.spans import as_setting
from zoo.data.windows import Windows
from zoo.errors import ZooError
from zoo.features.filters import Filter
from zoo.forecasting.capabilities import Capabilities
from zoo.forecasting.intervals import Calibration, protocol
from zoo.forecasting.prediction import Prediction
from zoo.forecasting.provenance import UNTRAINED, Provenance, Source
from zoo.forecasting.quantiles import Quantiles, checked
from zoo.forecasting.training_panel import Parent, TrainingPanel
from zoo.options import Options
from zoo.training.module import StagedModule
from zoo.training.optimizer_choice import OptimizerChoice
from zoo.training.stage import Stage

ANY_SERIES = ""  # the key of a calibration that was made in a fit on one series


class ModelSettings(Options):
    """A model's own settings. Their defaults are in its config file, and nowhere else."""

    group = "model"

    min_days: PositiveInt = 1


class Model(StagedModule):
    """A model supplies `capabilities`, `learn_panel`, `predict_windows`, and perhaps `state` and `load_state`.

    Attributes:
        learned: What the fit chose besides weights, such as lags and sizes, as plain values.
        quantiles: Those that its forecasts give unless others are asked for. With none, it needn't work any out.
        tuned_from: The checkpoint that its fits start from, if it fine-tunes.
        trained_on: A record of the training data; None before the fit.
        loaded: Whether it came from a checkpoint, and so is used as it is.
        checkpoint_name: The pretrained name or the file that its weights came from, or started from.
        inherited: The hashes of the load that it has seen only through the weights that its fit built on.
        by_series, unfitted: After it was fitted to a fleet per series, each series' model, or why it has none.
        calibrations: For a model that gives points, the errors from which each series' quantiles come.
        past_errors: Out-of-sample errors of the series in a hierarchy, by which their forecasts are reconciled.
        allows_for_weather_error: Widen live intervals for weather forecast error. False for format 1.
        unused_choices: A note for each setting that it was given and has no use for.
    """

    name: ClassVar[str]
    Settings: ClassVar[type[ModelSettings]] = ModelSettings
    tasks: ClassVar[tuple[TaskName, ...]] = ("hours_ahead", "day_ahead", "week_ahead", "month_peaks")
    learned: dict[str, Any]

    def __init__(
        self, settings: Any, task: Task, optimizer: OptimizerChoice | None, filter: Filter | None, seed: int
    ) -> None:
        super().__init__()
        self._check_task_name(task)
        self.strict_loading = False  # `load_state` has loaded the weights by the time that Lightning tries to
        self.settings = settings
        self.task = task
        self.seed = seed
        self.chosen_optimizer = optimizer
        self.chosen_filter = filter
        self.unused_choices: tuple[str, ...] = ()
        self.quantiles: tuple[float, ...] = ()
        self.tuned_from: Parent | None = None
        self._clear_fit()

    # The contract.

    def capabilities(self, task: Task) -> Capabilities:
        """What the model needs and gives for `task`."""
        raise NotImplementedError

    def learn_panel(self, panel: TrainingPanel) -> Iterable[Stage]:
        """Learn from `panel`, yielding a `Stage` for each piece of training that needs an optimizer."""
        return ()

    def predict_windows(self, windows: Windows) -> Prediction:
        """The load from each row's origin on."""
        raise NotImplementedError

    def state(self) -> dict[str, Any]:
        """All that the fit found, as tensors, arrays, plain values and fitted models."""
        return {"learned": self.learned, "state_dict": self.state_dict()}

    def load_state(self, state: Mapping[str, Any]) -> None:
        """Become the fitted model whose `state` this is."""
        self.learned = state["learned"]
        self.load_state_dict(state["state_dict"])

    # What a model may also say.

    def serves(self, task: Task) -> bool:
        """Whether the fitted weights can do `task`."""
        if self.capabilities(task).trains == "never":
            return task.name in self.tasks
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

    def built_on(self) -> Sequence["Model"]:
        """The fitted models whose forecasts go into its own. All the load that they have seen counts as seen by it."""
        return ()

    def before_tuning(self) -> Self | None:
        """The pretrained model that this one was tuned from, if it is at hand. It saves a second fit in a hierarchy."""
        return None

    # What a model's own code can use.

    @property
    def optimizer(self) -> OptimizerChoice:
        assert self.chosen_optimizer, "the model's config names no optimizer"
        return self.chosen_optimizer

    @property
    def filter(self) -> Filter:
        assert self.chosen_filter, "the model's config names no filter"
        return self.chosen_filter

    @property
    def provenance(self) -> Provenance:
        """`trained_on`, for code that needs a fitted model."""
        self.check_fitted()
        if self.trained_on:
            return self.trained_on
        sources = tuple(source for other in self.built_on() for source in other.provenance.sources)
        return UNTRAINED.model_copy(update={"earlier": sources})

    def check_fitted(self) -> None:
        """Raise a ZooError unless the model is ready to forecast."""
        if self.trained_on is None and self.capabilities(self.task).trains != "never":
            raise ZooError(f"This {self.name} model hasn't been fitted. Call fit(data) first, or use zoo.load.")

    def seed_for(self, part: int) -> int:
        """A seed for one part of the model, such as a member of an ensemble, that no other seed's part shares."""
        return int(np.random.SeedSequence([self.seed, part]).generate_state(1)[0])

    # Copies.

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
        check_reach(model, model.task)
        model.quantiles = self.quantiles if quantiles is None else checked(quantiles)
        model.unused_choices = self.unused_choices
        model.tuned_from = self._starting_point(model.task)
        return model

    def for_task(self, task: Task, quantiles: Quantiles = None) -> Self:
        """A fitted model that shares these weights, and does `task`."""
        self._check_serves(task)
        other = copy(self)
        other.task = task
        other.quantiles = self.quantiles if quantiles is None else checked(quantiles)
        return other

    def for_series(self, name: str) -> Self:
        """The fitted model that forecasts one series of a fleet."""
        if not self.by_series:
            return self
        if name not in self.by_series:
            raise ZooError(self.unfitted.get(name, f"This {self.name} model wasn't trained on {name}. Train it again."))
        model = self.by_series[name].for_task(self.task, self.quantiles)
        if name in self.calibrations:
            model.calibrations = {name: self.calibrations[name]}
        return model

    def as_parent(self, task: Task) -> Parent:
        """A copy of the fitted state, from which a fit for `task` can start."""
        self._check_serves(task)
        frozen = tuple(name for name, weight in self.named_parameters() if not weight.requires_grad)
        return Parent(self.checkpoint_name, deepcopy(self.state()), self.provenance.sources, frozen)

    # What the framework asks.

    @property
    def typical(self) -> Self:
        """The model itself or, if it was fitted per series, that of the first."""
        return next(iter(self.by_series.values()), self)

    @property
    def repairs(self) -> bool:
        """Whether faults are gaps to it, and the load before a lasting step is moved onto the new level."""
        return self.task.repair or self.typical.capabilities(self.task).repairs

    @property
    def has_quantiles(self) -> bool:
        """Whether quantiles come at no further cost."""
        if self.by_series:
            return all(self.for_series(name).has_quantiles for name in self.by_series)
        return self.has_quantiles_for(ANY_SERIES)

    def has_quantiles_for(self, series: str) -> bool:
        return self.capabilities(self.task).gives != "points" or self.calibration_for(series) is not None

    def calibration_for(self, series: str) -> Calibration | None:
        """The series' own calibration or else that of the fit, if it was measured under the present task."""
        candidates = (self.calibrations.get(key) for key in (series, ANY_SERIES))
        return next((found for found in candidates if found and found["protocol"] == protocol(self.task)), None)

    def had_seen_before_its_fit(self, source: Source) -> bool:
        """Whether one of its provenance's sources came with the weights, and not from a fit in this run."""
        return self.loaded or source.hash in self.inherited or self.typical.capabilities(self.task).trains == "never"

    def reset(self) -> None:
        """Make ready for a fit. Each fit starts from the checkpoint, if there is one, and not from the last fit."""
        self.tuned_from = self._starting_point(self.task)
        self._clear_fit()

    def _clear_fit(self) -> None:
        self.learned = {}
        self.trained_on: Provenance | None = None
        self.loaded = False
        self.checkpoint_name: str | None = None
        self.inherited: frozenset[str] = frozenset()
        self.by_series: dict[str, Self] = {}
        self.unfitted: dict[str, str] = {}
        self.calibrations: dict[str, Calibration] = {}
        self.past_errors: dict[str, np.ndarray] = {}
        self.allows_for_weather_error = True

    def _starting_point(self, task: Task) -> Parent | None:
        if self.loaded and not self.by_series and self.capabilities(task).fine_tunes:
            return self.as_parent(task)
        return self.tuned_from

    def _check_task_name(self, task: Task) -> None:
        if task.name not in self.tasks:
            choices = " or ".join(self.tasks)
            raise ZooError(f"{self.name} can't do task={task.name}. Use task={choices}, or another model.")

    def _check_serves(self, task: Task) -> None:
        self.check_fitted()
        check_reach(self.typical, task)
        if not self.typical.serves(task):
            way_out = f"train a new {self.name}" if task.name in self.tasks else "choose another model"
            raise ZooError(
                f"This {self.name} model was trained for task={_described(self.task)}. "
                f"For task={_described(task)}, {way_out}."
            )


def check_reach(model: Model, task: Task) -> None:
    """Raise a ZooError if the task's horizon is too long for the model."""
    if not task.has_own_horizon:
        return
    spans = [TASKS[name][0] for name in model.tasks if (name == "month_peaks") == task.peaks]
    reach = model.capabilities(task).reach or max(spans, default=task.horizon)
    if task.horizon > reach:
        raise ZooError(
            f"{model.name} reaches {as_setting(reach)} ahead, and task.horizon={as_setting(task.horizon)} is "
            "further. Shorten it, or use model=residual_ensemble."
        )


def _described(task: Task) -> str:
    settings = task.plain()
    given = [f"task.{key}={settings[key]}" for key in ("step", "horizon") if settings[key]]
    if not given:
        return task.name
    return f"{task.name} at {' and '.join(given)}"
