"""Running a module's stages under a Trainer, quietly, and so that a stopped fit can resume."""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import torch
from lightning.pytorch import Trainer
from lightning.pytorch.utilities.exceptions import MisconfigurationException, SIGTERMException

from zoo.training.cluster import apart_from_the_job
from zoo.training.data_module import StageSource
from zoo.training.module import TERMINATED, StagedModule
from zoo.training.resuming import Progress
from zoo.training.stage import Stage
from zoo.training.trainer import TrainerLike, Trainers, refused


def run_stages(
    module: StagedModule, stages: Iterable[Stage], trainer: TrainerLike, identity: Callable[[], str]
) -> None:
    """`identity` gives a hash of all that decides the fit, so that only the same fit is resumed."""
    trainers = Trainers.of(trainer)
    progress = Progress(trainers.resume_dir and trainers.resume_dir / f"unfinished-{identity()[:12]}.ckpt")
    try:
        with quiet_lightning(), torch.inference_mode(False), torch.enable_grad(), progress.stopping_between_steps():
            lightning_trainer = trainers.next()
            module.check_trainer(lightning_trainer)  # its hooks run only after Lightning has started other processes
            with apart_from_the_job(lightning_trainer):
                source = StageSource(lambda _: stages, progress)
                lightning_trainer.fit(module, datamodule=source, ckpt_path=module.resumes_from(progress))
        progress.discard()
    except SIGTERMException:
        raise SystemExit(TERMINATED) from None
    except MisconfigurationException as error:
        raise refused(error) from None
    finally:
        module.abandon_fit()
        if not isinstance(trainer, Trainer):  # the user's own can go on to save or test the model
            module.trainer = None


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Hold back Lightning's banners and tips."""
    levels = {logger: logger.level for logger in map(logging.getLogger, ("lightning.pytorch", "lightning.fabric"))}
    for logger in levels:
        logger.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="lightning")
            yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
