"""`Stage`: one network trained by one optimizer. A model's fit is a sequence of them."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler, ReduceLROnPlateau

from zoo.errors import ContractError
from zoo.optim.base import FlatOptimizer
from zoo.optim.populations.base import PopulationOptimizer
from zoo.training.seeding import random_state, set_random_state


class _Outcome(NamedTuple):
    """What one step gave. `weights` are those that were validated, if the network has since moved on."""

    loss: Tensor | float
    error: float | None
    weights: list[Tensor] | None


@dataclass(eq=False)
class Stage:
    """A request to train one network. A model's `learn` yields it, and it has been run when `learn` resumes.

    Args:
        label: Shown on the progress bar and above its loss curve.
        network: The module that holds the weights to train.
        optimizer: An optimizer of those weights, from `zoo.optim` or `torch.optim`.
        objective: What the optimizer minimises. A first-order optimizer just calls it, so it may draw a minibatch.
        steps: The most optimizer steps to take.
        validation: An error on held-out rows, which is logged as `val_loss`. It is called in eval mode.
        patience: The stage stops after this many checks with no better validation error, and leaves the best
            weights and buffers in the network. With None, the validation error is only logged.
        check_every: Steps between those checks.
        scheduler: A learning-rate scheduler, which is stepped after every optimizer step.
            `ReduceLROnPlateau` is stepped after every check, with the validation error.
        generator: What the objective draws its minibatches with, if not with torch's global generator.
            A stopped fit keeps the state of both, so that it resumes exactly.

    Attributes:
        best_step, best_error: Where the validation error was lowest.
        loss, validation_loss: The last step's. The second is None if that step wasn't checked.
    """

    label: str
    network: nn.Module
    optimizer: Optimizer
    objective: Callable[..., Tensor]
    steps: int
    validation: Callable[[], Tensor] | None = None
    patience: int | None = 6
    check_every: int = 1
    scheduler: LRScheduler | None = None
    generator: torch.Generator | None = None

    steps_taken: int = field(default=0, init=False)
    best_step: int = field(default=0, init=False)
    best_error: float = field(default=math.inf, init=False)
    loss: Tensor | float | None = field(default=None, init=False, repr=False)
    validation_loss: float | None = field(default=None, init=False, repr=False)
    _best_weights: list[Tensor] = field(default_factory=list, init=False, repr=False)
    _ahead: deque[_Outcome] = field(default_factory=deque, init=False, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.scheduler, ReduceLROnPlateau) and self.validation is None:
            raise ContractError(f"ReduceLROnPlateau follows a validation error, and the stage '{self.label}' has none.")

    @property
    def finished(self) -> bool:
        if self.validation is None or self.patience is None:
            return self.steps_taken >= self.steps
        return self.steps_taken >= self.steps or self.steps_taken - self.best_step >= self.patience * self.check_every

    @property
    def is_ahead(self) -> bool:
        """Whether generations have been run that `advance` has yet to count. The stage can't be saved until it has."""
        return bool(self._ahead)

    def advance(self, step: Callable[..., Any], backward: Callable[[Tensor], None], generations: int = 1) -> None:
        """Take one step, through the Trainer's own `step` and `backward`.

        Args:
            generations: A population may run this many at once, so that the device isn't waited for after each.
                The next calls then only count them, and the stage ends as it would have one by one.
        """
        runs_ahead = generations > 1 and isinstance(self.optimizer, PopulationOptimizer) and not self.scheduler
        if runs_ahead and not self._ahead:
            self._ahead = self._run_ahead(step, min(generations, self.steps - self.steps_taken))
        self._count(self._ahead.popleft() if self._ahead else self._take_step(step, backward))
        if self.finished:
            self._ahead.clear()
            self._put_back(self._best_weights)

    def state(self) -> dict[str, Any]:
        """A copy of all that the rest of the fit depends on, as tensors and plain values."""
        state = {
            "counts": (self.steps_taken, self.best_step, self.best_error),
            "weights": [weight.detach().cpu().clone() for weight in self.network.parameters()],
            "buffers": [buffer.detach().cpu().clone() for buffer in self.network.buffers()],
            "random": random_state(self._device),
            "generator": self.generator and self.generator.get_state(),
        }
        if self.finished:
            return state
        under_way = {
            "optimizer": self.optimizer.state_dict(),
            "scheduler": self.scheduler and self.scheduler.state_dict(),
        }
        return state | under_way | {"best_weights": self._best_weights}

    @torch.no_grad()
    def load_state(self, state: dict[str, Any]) -> None:
        self.steps_taken, self.best_step, self.best_error = state["counts"]
        self._put_back([*state["weights"], *state.get("buffers", ())])
        set_random_state(state.get("random", []), self._device)
        if self.generator:
            self.generator.set_state(state["generator"])
        if not self.finished:
            self.optimizer.load_state_dict(state["optimizer"])
            self._best_weights = state["best_weights"]
            if self.scheduler:
                self.scheduler.load_state_dict(state["scheduler"])

    @property
    def _device(self) -> torch.device:
        return next((weight.device for weight in self.network.parameters()), torch.device("cpu"))

    def _weights(self) -> list[Tensor]:
        """The network's parameters, and then its buffers, such as BatchNorm's statistics."""
        return [*self.network.parameters(), *self.network.buffers()]

    @torch.no_grad()
    def _put_back(self, saved: list[Tensor]) -> None:
        for weight, values in zip(self._weights(), saved, strict=False):  # an earlier release saved no buffers
            weight.copy_(values)

    def _take_step(self, step: Callable[..., Any], backward: Callable[[Tensor], None]) -> _Outcome:
        if isinstance(self.optimizer, FlatOptimizer):
            loss = step(objective=self.objective)
        else:
            self.optimizer.zero_grad()
            loss = self.objective()
            backward(loss)
            step()
        if self.scheduler and not isinstance(self.scheduler, ReduceLROnPlateau):
            self.scheduler.step()
        error = self._validate(self.steps_taken + 1)
        return _Outcome(loss.detach(), None if error is None else float(error), weights=None)

    def _run_ahead(self, step: Callable[..., Any], generations: int) -> deque[_Outcome]:
        """Each generation is validated afterwards, and all their losses are read back together."""
        assert isinstance(self.optimizer, PopulationOptimizer)
        self.optimizer.keeps_trail = True
        step(objective=self.objective, generations=generations)
        pairs = []
        snapshots = []
        for number, loss in enumerate(self.optimizer.retrace(), self.steps_taken + 1):
            error = self._validate(number)
            pairs.append(torch.stack([loss.mean(), loss.mean() if error is None else error.reshape(())]))
            snapshots.append(None if error is None else self._snapshot())
        return deque(
            _Outcome(loss, None if weights is None else error, weights)
            for (loss, error), weights in zip(torch.stack(pairs).tolist(), snapshots, strict=True)
        )

    @torch.no_grad()
    def _validate(self, step_number: int) -> Tensor | None:
        """The validation error, if it is due after that step."""
        if self.validation is None or (step_number % self.check_every and step_number != self.steps):
            return None
        with evaluating(self.network):
            return torch.as_tensor(self.validation())

    def _snapshot(self) -> list[Tensor]:
        return [weight.detach().clone() for weight in self._weights()]

    def _count(self, outcome: _Outcome) -> None:
        self.steps_taken += 1
        self.loss = outcome.loss
        self.validation_loss = outcome.error
        if outcome.error is not None and isinstance(self.scheduler, ReduceLROnPlateau):
            self.scheduler.step(outcome.error)
        if self.validation is None or self.patience is None:
            self.best_step = self.steps_taken
        elif outcome.error is not None and outcome.error < self.best_error:
            self.best_step = self.steps_taken
            self.best_error = outcome.error
            self._best_weights = outcome.weights or self._snapshot()


@contextmanager
def evaluating(network: nn.Module) -> Iterator[None]:
    """Eval mode. Afterwards each layer is back in its own mode, since some may be kept in eval mode throughout."""
    modes = {layer: layer.training for layer in network.modules()}
    network.eval()
    try:
        yield
    finally:
        for layer, training in modes.items():
            layer.training = training
