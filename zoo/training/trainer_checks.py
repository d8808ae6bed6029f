"""What a fit can't do under a Trainer. Each is refused with its reason, since Lightning would hang or ignore it."""

from lightning.pytorch import Trainer
from lightning.pytorch.callbacks import EarlyStopping, LearningRateMonitor, ModelCheckpoint
from lightning.pytorch.strategies import DDPStrategy, ParallelStrategy

from zoo.errors import ZooError
from zoo.training.stage import Stage

ONE_EPOCH = "A fit is one epoch, in which the model trains its networks one after another"
_USE_A_WINDOW_NETWORK = "A window network, such as model=lstm, can use it."
_AVERAGING = {"WeightAveraging", "StochasticWeightAveraging"}  # by name, since Lightning 2.5 lacks the first


def check_trainer(trainer: Trainer) -> None:
    """For a model that is trained in stages."""
    if setting := _needs_automatic_optimization(trainer):
        raise ZooError(
            f"This model steps its own optimizers, on one device in full precision, so leave out {setting}. "
            + _USE_A_WINDOW_NETWORK
        )
    if (trainer.min_epochs or 0) > 1 or trainer.min_steps:
        raise ZooError(f"{ONE_EPOCH}, so leave out min_epochs and min_steps. The model's settings set its steps.")
    check_epochs_left(trainer)
    if any(isinstance(callback, EarlyStopping) for callback in trainer.callbacks):  # type: ignore[attr-defined]
        raise ZooError(
            f"EarlyStopping can't be used. {ONE_EPOCH}, and stopping the Trainer would leave the later ones "
            "untrained. Where a model has the setting patience, it stops each network early by itself."
        )
    for saver in _savers(trainer):
        if saver.every_n_epochs != 1:
            raise ZooError(
                "ModelCheckpoint can save only at the end of a fit, because the model isn't whole before then. Leave "
                "out every_n_train_steps, train_time_interval and every_n_epochs. To be able to resume a long fit, "
                'pass trainer={"resume_dir": FOLDER} to model.fit; the commands do so unasked.'
            )


def check_epochs_left(trainer: Trainer) -> None:
    if trainer.current_epoch == trainer.max_epochs or trainer.global_step == trainer.max_steps:
        limit = f"max_epochs={trainer.max_epochs}" if trainer.max_steps == -1 else f"max_steps={trainer.max_steps}"
        raise ZooError(f"This Trainer has no epoch left under {limit}. Make a new one.")


def check_distributed(trainer: Trainer) -> None:
    """A fit learns more than weights, and Lightning brings only those back from processes that it spawns or forks."""
    strategy = trainer.strategy
    is_ddp = isinstance(strategy, DDPStrategy) and strategy._start_method == "popen"
    if isinstance(strategy, ParallelStrategy) and not is_ddp:
        raise ZooError("Past one device, a fit needs strategy=ddp, in which each process runs the whole script.")


def check_stage(trainer: Trainer, stage: Stage | None) -> None:
    """`stage` is None for a model that is fitted with no optimizer."""
    watched = any(isinstance(callback, LearningRateMonitor) for callback in trainer.callbacks)  # type: ignore[attr-defined]
    if watched and not (stage and all("lr" in group for group in stage.optimizer.param_groups)):
        how = f"by {type(stage.optimizer).__name__}, which has no learning rate" if stage else "with no optimizer"
        raise ZooError(f"LearningRateMonitor can't be used: this model is fitted {how}. Leave it out.")


def check_monitors(trainer: Trainer) -> None:
    """At the end of a fit, when it is known which losses the model logs."""
    for saver in _savers(trainer):
        if saver.monitor and saver.monitor not in {*trainer.callback_metrics, "step", "epoch"}:
            raise ZooError(
                f"ModelCheckpoint monitors {saver.monitor}, and this model logs "
                f"{' and '.join(trainer.callback_metrics) or 'no loss'}. Leave out monitor."
            )


def check_saved(trainer: Trainer) -> None:
    for saver in _savers(trainer):
        if saver.save_top_k and not (saver.best_model_path or saver.last_model_path):
            raise ZooError(
                f"ModelCheckpoint wrote nothing. {ONE_EPOCH}, with no validation loop, so leave out "
                "save_on_train_epoch_end and check_val_every_n_epoch. The model is fitted, and model.save keeps it."
            )


def _needs_automatic_optimization(trainer: Trainer) -> str | None:
    """The first such setting or callback of the Trainer."""
    is_set = {
        "trainer.devices": trainer.world_size > 1,
        "trainer.strategy": isinstance(trainer.strategy, ParallelStrategy),
        "trainer.precision": trainer.precision != "32-true",
        "trainer.gradient_clip_val": bool(trainer.gradient_clip_val),
        "trainer.accumulate_grad_batches": trainer.accumulate_grad_batches != 1,
    }
    for callback in trainer.callbacks:  # type: ignore[attr-defined]
        kinds = {kind.__name__ for kind in type(callback).__mro__}
        is_set[type(callback).__name__] = bool(kinds & {*_AVERAGING, "GradientAccumulationScheduler"})
    return next((setting for setting, used in is_set.items() if used), None)


def _savers(trainer: Trainer) -> list[ModelCheckpoint]:
    return [callback for callback in trainer.checkpoint_callbacks if isinstance(callback, ModelCheckpoint)]
