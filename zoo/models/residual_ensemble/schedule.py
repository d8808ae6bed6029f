"""How long and how fast the networks are trained, by how many rows there are."""

from dataclasses import dataclass, replace

import numpy as np

from zoo.data.task import Task
from zoo.features.tabular.examples import Examples
from zoo.forecasting.training_panel import Tuning
from zoo.models.residual_ensemble.settings import EnsembleSettings

_FOLD_DAYS = 5
_DECAY_ROWS = 20_000  # the rows for which the weight decay is as set; fewer get more
_ROWS_FOR_TUNING_RATE = 22_000  # with about this many rows, fine-tuning gets its highest learning rate
_SHARED_BATCH = 512
_SHARED_PASSES = 2.5
_ROWS_FOR_FULL_RATE = 100_000


@dataclass(frozen=True)
class Schedule:
    """The training settings of one fit.

    Attributes:
        steps: The optimizer's steps for the members.
        batch: Rows in each member's batch.
        learning_rate, weight_decay: AdamW's, for the members.
        dropout_share: The share of a batch that is trained without each optional source, such as the weather.
        fold_days: The length of the blocks of days that members leave out.
        tuning: Whether the networks start from pretrained weights.
    """

    steps: int
    batch: int
    learning_rate: float
    weight_decay: float
    dropout_share: float
    fold_days: int
    tuning: bool

    def overruled_by(self, chosen: Tuning) -> "Schedule":
        """This schedule with the steps and the learning rate that the user chose for a fine-tune."""
        return replace(self, steps=chosen.steps or self.steps, learning_rate=chosen.learning_rate or self.learning_rate)


def schedule_for(settings: EnsembleSettings, task: Task, examples: Examples, tuning: bool, shared: bool) -> Schedule:
    """The schedule for a fit on `examples`. `shared` says whether the weights serve many series."""
    rows = len(examples)
    most_steps = settings.steps
    if task.peaks:
        has_covariates = examples.known[:, 1:].any()
        most_steps = settings.peak_steps[1 if has_covariates else 0]
    if tuning:
        most_steps = min(most_steps, settings.tuning_steps)
    schedule = Schedule(
        steps=int(np.clip(settings.passes * rows / settings.batch, min(100, most_steps), most_steps)),
        batch=settings.batch,
        learning_rate=settings.learning_rate,
        weight_decay=settings.weight_decay * min(_DECAY_ROWS / rows, 4) ** 0.5,
        dropout_share=settings.blind_share,
        fold_days=max(_FOLD_DAYS, min(task.horizon.days, 31)),
        tuning=tuning,
    )
    if not tuning:
        return schedule
    # The more rows there are, the further the pretrained weights may move.
    if not shared:
        share = min(0.03 + (rows / _ROWS_FOR_TUNING_RATE) ** 2 / 2, 0.5)
        return replace(schedule, learning_rate=settings.learning_rate * share)
    steps = int(np.clip(_SHARED_PASSES * rows / _SHARED_BATCH, min(30, settings.shared_steps), settings.shared_steps))
    rate = settings.shared_rate * min(rows / _ROWS_FOR_FULL_RATE, 1) ** 0.5
    return replace(schedule, steps=steps, batch=_SHARED_BATCH, learning_rate=rate)
