"""The data module through which a Trainer gets a fit's stages."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count
from typing import Any

from lightning.pytorch import LightningDataModule

from zoo.training.resuming import Progress
from zoo.training.stage import Stage


class StageSource(LightningDataModule):
    """Each stage holds its own rows, so a training batch is only a turn to take steps.

    Args:
        stages: Gives the stages for the model that is being fitted.
        progress: Where a stopped fit is kept. By default it isn't.
    """

    def __init__(self, stages: Callable[[Any], Iterable[Stage]], progress: Progress | None = None) -> None:
        super().__init__()
        self.stages, self.progress = stages, progress

    def train_dataloader(self) -> Iterator[int]:
        return count()

    def on_exception(self, exception: BaseException) -> None:
        self._module.abandon_fit()

    @property
    def _module(self) -> Any:
        assert self.trainer
        return self.trainer.lightning_module
