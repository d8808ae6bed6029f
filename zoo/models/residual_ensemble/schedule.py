"""How long and how fast the networks are trained, by how many rows there are."""

from dataclasses import dataclass, replace

import numpy as np

from zoo.data.task import Task
from zoo.features.tabular.examples import Examples
from zoo.models.residual_ensemble.settings import EnsembleSettings

_FOLD_DAYS = 5
_DECAY_ROWS = 20_000
_SHARED_BATCH = 512
_SHARED_PASSES = 2.5
_ROWS_FOR_FULL_RATE = 100_000


@dataclass(frozen=True)
class Schedule:
    """`conf/model/residual_ensemble.yaml` describes these. With `tuning`, the networks have been trained before."""

    steps: int
    batch: int
    learning_rate: float
    weight_decay: float
    dropout_share: float
    fold_days: int
    tuning: bool


def schedule_for(settings: EnsembleSettings, task: Task, examples: Examples, tuning: bool, shared: bool) -> Schedule:
    rows = len(examples)
    most = settings.peak_steps[bool(examples.known[:, 1:].any())] if task.peaks else settings.steps
    most = min(most, settings.tuning_steps) if tuning else most
    usual = Schedule(
        steps=int(np.clip(settings.passes * rows / settings.batch, min(100, most), most)),
        batch=settings.batch,
        learning_rate=settings.learning_rate,
        weight_decay=settings.weight_decay * min(_DECAY_ROWS / rows, 4) ** 0.5,
        dropout_share=settings.blind_share,
        fold_days=max(_FOLD_DAYS, min(task.horizon.days, 31)),
        tuning=tuning,
    )
    if not (shared and tuning):
        return usual
    # The more rows there are, the further the pretrained weights may move.
    steps = int(np.clip(_SHARED_PASSES * rows / _SHARED_BATCH, min(30, settings.shared_steps), settings.shared_steps))
    rate = settings.shared_rate * min(rows / _ROWS_FOR_FULL_RATE, 1) ** 0.5
    return replace(usual, steps=steps, batch=_SHARED_BATCH, learning_rate=rate)
