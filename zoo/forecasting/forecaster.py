"""`Forecaster`: what users and Lightning call on a model."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import lightning
import pandas as pd
import torch
from lightning.fabric.utilities.data import AttributeDict

from zoo.data.panel import AnyData, Panel, as_panel
from zoo.data.task import BACKTEST_SETTINGS, Task
from zoo.data.windows import Windows
from zoo.errors import ZooError
from zoo.forecasting import checkpoint, fitting
from zoo.forecasting.blocks import Block, blocks_of
from zoo.forecasting.draft import windows_of
from zoo.forecasting.explanation import can_explain
from zoo.forecasting.live import live_result
from zoo.forecasting.one_series import OneSeriesModel
from zoo.forecasting.pipeline import Pipeline
from zoo.forecasting.plan import live_plans
from zoo.forecasting.quantiles import Quantiles
from zoo.forecasting.recipe import recipe_of
from zoo.forecasting.training_panel import Tuning
from zoo.training import checkpoint_file
from zoo.training.stage import Stage
from zoo.training.trainer import TrainerLike

# Lightning needs its version in any file that it is given as ckpt_path.
_LIGHTNING = {"pytorch-lightning_version": lightning.__version__}


class Forecaster(OneSeriesModel):
    """A load forecasting model, and a LightningModule. Make one with `zoo.create` or `zoo.load`.

    To write your own, subclass it as `docs/architecture.md` shows.

    Attributes:
        name: Its name in `zoo.list_models`.
        settings, task, seed: What it was created with.
        quantiles: Those that its forecasts give unless others are asked for.
        learned: What the fit chose besides weights, such as lags and sizes, as plain values.
        trained_on: A record of the training data; None before the fit.
        loaded: Whether it came from a checkpoint, and so is used as it is.

    Example:
        >>> data = zoo.dataset("demo")
        >>> zoo.create("vanilla").fit(data).forecast(data).shape
        (24, 1)
    """

    def fit(
        self,
        data: AnyData,
        trainer: TrainerLike = None,
        *,
        steps: int | None = None,
        learning_rate: float | None = None,
    ) -> Self:
        """Learn from all of `data`, afresh. A loaded `residual_ensemble` is fine-tuned instead, but for frozen layers.

        Args:
            data: The result of `zoo.read`, a frame or series indexed by time, or a `Fleet`. On a fleet,
                `residual_ensemble` learns one set of weights from the pretrained ones, and others one for each series.
            trainer: "cpu" or "gpu", a dict of Lightning Trainer keywords, or a new Trainer. The model stays on
                its device. The dict may also hold `resume_dir`, a folder from which a stopped fit goes on.
            steps, learning_rate: For fine-tuning: how many optimizer steps to take, and the highest rate.
                By default the model chooses them.

        Returns:
            The model itself.

        Raises:
            ZooError: If the history is too short, or the Trainer has a setting that a fit can't honour.

        Example:
            >>> zoo.create("vanilla").fit(zoo.dataset("demo")).trained_on.name
            'demo'
        """
        return fitting.fit(self, as_panel(data), trainer, Tuning(steps=steps, learning_rate=learning_rate))

    def forecast(self, data: AnyData, *, task: Task | str | None = None, quantiles: Quantiles = None) -> pd.DataFrame:
        """The task's next forecast, from where the load in `data` ends.

        Args:
            data: The history. Rows after its last load may hold the weather forecast and coming holidays.
            task: Left out, the one that the model was fitted for. Some models' weights serve others too.
                Its `start` sets the day to forecast.
            quantiles: Such as [0.05, 0.95], which add the columns `q05` and `q95`. A model that neither learns
                them nor was created with them is first calibrated on the end of `data`, which takes a fit.

        Returns:
            A `forecast` column indexed by time. `attrs["notes"]` holds what its reader should know, the gravest
            first, and `attrs["note_details"]` gives each one's kind, severity and date.
            `attrs["quality"]` is "good", "degraded" or "fallback". A fleet's is indexed by series and time, has a
            column `chance_over_limit` if any series has a limit, and each series' record in `attrs["series"]`.
            Past a week, `attrs["totals"]` has the peak and the energy of each week and month.

        Raises:
            ZooError: If the model isn't fitted or can't do `task`, or `data` lacks what it needs.

        Example:
            >>> model = zoo.load("residual_ensemble.global_v2")
            >>> list(model.forecast(zoo.dataset("demo"), quantiles=[0.05, 0.95]))
            ['forecast', 'q05', 'q95']
        """
        panel = as_panel(data)
        return live_result(self.for_live(panel, task, quantiles), panel).frame()

    def explain(self, data: AnyData, *, task: Task | str | None = None) -> pd.DataFrame:
        """The next forecast, split into parts that add up to it.

        Args:
            data, task: As in `forecast`.

        Returns:
            `forecast`, and its `usual_day` (the last four weeks' mean), `weather` (against that of those weeks),
            `calendar` (the weekday and any holiday) and `recent_level` (the rest). If there are any, `named_columns`
            and `events` say how much of those four is theirs.

        Raises:
            ZooError: If the task reaches past a week, or as `forecast` raises it.

        Example:
            >>> list(zoo.load("residual_ensemble.global_v2").explain(zoo.dataset("demo")))
            ['forecast', 'usual_day', 'weather', 'calendar', 'recent_level']
        """
        panel = as_panel(data)
        model = self.for_live(panel, task, ())
        if not can_explain(model):
            raise ZooError("A forecast is split into parts for up to a week ahead. Choose a shorter task.")
        return live_result(model, panel, explain=True).parts()

    def sample_paths(self, data: AnyData, *, task: Task | str | None = None) -> pd.DataFrame:
        """Courses that the load may take over the next forecast, each as likely as another.

        A model that samples none itself gets those of a regression on weather scenarios, moved onto its quantiles.

        Args:
            data, task: As in `forecast`.

        Returns:
            A column for each path, with the forecast's index.

        Raises:
            ZooError: As `forecast` raises it.

        Example:
            >>> zoo.load("residual_ensemble.global_v2").sample_paths(zoo.dataset("demo"), task="month_ahead").shape
            (744, 500)
        """
        panel = as_panel(data)
        return live_result(self.for_live(panel, task, None), panel, paths=True).paths()

    def forward(self, data: AnyData, *, task: Task | str | None = None, quantiles: Quantiles = None) -> pd.DataFrame:
        """`model(data)` is `model.forecast(data)`."""
        return self.forecast(data, task=task, quantiles=quantiles)

    def save(self, path: str | Path) -> None:
        """Write a checkpoint that `zoo.load` opens. It holds no code, and none of the load.

        Args:
            path: The file. Its folder is made if need be, and a failed write leaves an older file whole.

        Raises:
            ZooError: If the model isn't fitted, or the file can't be written.

        Example:
            >>> zoo.create("vanilla").fit(zoo.dataset("demo")).save("model.ckpt")
        """
        checkpoint_file.write(path, checkpoint.contents_of(self) | _LIGHTNING)

    @classmethod
    def load_from_checkpoint(cls, checkpoint_path: str | Path, map_location: Any = None, **options: Any) -> Self:  # type: ignore[override]
        """Open a checkpoint file, as `zoo.load` does.

        Args:
            checkpoint_path: A file from `save`, `zoo train` or Lightning's `ModelCheckpoint`.
            map_location: A device to move the model to. By default it is on the CPU.
            options: Lightning's `strict` and `weights_only` are accepted, and both always hold.

        Returns:
            The fitted model.

        Raises:
            ZooError: If the file is missing, damaged or another class's, or `options` would change a setting.

        Example:
            >>> zoo.create("vanilla").fit(zoo.dataset("demo")).save("model.ckpt")
            >>> zoo.Forecaster.load_from_checkpoint("model.ckpt").name
            'vanilla'
        """
        if changes := options.keys() - {"strict", "weights_only"}:
            raise ZooError(f"A checkpoint brings its own settings, so leave out {min(changes)}.")
        model = checkpoint.load_file(checkpoint_path)
        if not isinstance(model, cls):
            raise ZooError(
                f"{checkpoint_path} holds a {model.name} model, not a {cls.__name__}. Open it with zoo.load."
            )
        return model if map_location is None else model.to(map_location)

    @property
    def hparams(self) -> AttributeDict:
        """The keywords with which `zoo.create(model.name, **model.hparams)` makes this model again, unfitted."""
        recipe = recipe_of(self)
        choices = {key: recipe[key] for key in ("seed", "task", "optimizer", "filter") if recipe[key] is not None}
        return AttributeDict(recipe["settings"] | choices | {"quantiles": list(self.quantiles)})

    # The steps of a fit and of a forecast.

    def fit_stages(self, data: AnyData) -> Iterator[Stage]:
        """The whole of a fit, whichever Trainer runs it."""
        return fitting.fit_stages(self, as_panel(data))

    def live_windows(self, data: AnyData, task: Task | str | None = None) -> Windows:
        """What `predict_windows` gets in `forecast(data, task=task)`, for one series."""
        pipeline, block = self._live_block(data, task)
        return windows_of(pipeline, [block])

    def live_times(self, data: AnyData, task: Task | str | None = None) -> pd.Series:
        """The times of `forecast(data, task=task)` for one series, each with its offset in `live_windows`."""
        _, block = self._live_block(data, task)
        return pd.Series(block.offsets, block.schedule.targets)

    def for_live(self, panel: Panel, task: Task | str | None, quantiles: Quantiles) -> Self:
        """A model that shares these weights, with the task and the quantiles of one live forecast."""
        if isinstance(task, Task) and task != self.task and (task.end or task.months):
            raise ZooError(
                "task.end and task.months are for a backtest. A forecast takes only a start, so leave them out."
            )
        task = Task(task) if isinstance(task, str) else task or self.task
        return self.for_task(task.at_step(panel.step), quantiles)

    def _live_block(self, data: AnyData, task: Task | str | None) -> tuple[Pipeline, Block]:
        panel = as_panel(data)
        if panel.fleet or self.by_series:
            raise ZooError("This is for one series. Of a fleet, ask model.for_series(name) about fleet[name].")
        pipeline = Pipeline(self.for_live(panel, task, None))
        (plan,) = live_plans(pipeline.model, panel, panel.failures()).values()
        return pipeline, next(blocks_of(pipeline, plan))

    # Lightning's hooks. `zoo.LoadDataModule` gives one batch, which is a job to do with the model.

    @torch.inference_mode(False)
    def test_step(self, batch: Any) -> None:
        self.log_dict(batch(self), batch_size=1)

    @torch.inference_mode(False)
    def predict_step(self, batch: Any) -> pd.DataFrame:
        return batch(self)

    def on_save_checkpoint(self, contents: dict[str, Any]) -> None:
        """Lightning's own state goes: callbacks may keep objects there, and the file must hold no code."""
        counts = {key: contents[key] for key in ("epoch", "global_step")}
        contents.clear()
        contents.update(checkpoint_file.HEADER | checkpoint.contents_of(self) | _LIGHTNING | counts)

    def on_load_checkpoint(self, contents: dict[str, Any]) -> None:
        if self.trainer.state.fn == "fit":
            raise ZooError(
                "A checkpoint holds a finished model, so ckpt_path can't resume a fit. To fine-tune one, open it with "
                'zoo.load. To resume, pass trainer={"resume_dir": FOLDER} to model.fit.'
            )
        mine = recipe_of(self)
        if any(contents.get(key) != mine[key] for key in ("model", "settings")) or (
            Task(**contents["task"]).resolution != self.task.resolution
        ):
            raise ZooError("ckpt_path holds another model, or one with other settings. Open it with zoo.load.")
        self.task = Task(**contents["task"] | {key: mine["task"][key] for key in BACKTEST_SETTINGS})
        checkpoint.restore(self, contents, Path(str(self.trainer.ckpt_path)))
