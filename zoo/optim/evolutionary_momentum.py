"""The evolutionary algorithm with momentum of Amjady and Keynia (2008)."""

from typing import Any

import torch
from torch import Tensor
from torch.optim.optimizer import ParamsT

from zoo.optim.base import State
from zoo.optim.checks import number, pair
from zoo.optim.populations.base import PopulationOptimizer
from zoo.optim.populations.first_members import Members
from zoo.optim.populations.generation import Generation, fittest, pick
from zoo.optim.shared.bounds import Bounds


class EvolutionaryMomentum(PopulationOptimizer):
    """A local search around the network's weights.

    Each child changes every weight by a random share of itself. The best child replaces its parent if its loss is
    lower; otherwise the parent is kept, with its last change. The paper has `spread=(0, 0.1)` and `population=1`.
    `step` runs one or more generations. It leaves the best weights so far in the network, and returns their loss.

    Args:
        params: The parameters to train, or groups of them.
        population: The number of children in a generation.
        iterations: It has no effect, since nothing here follows a schedule.
        bounds: `(low, high)` of every weight, as numbers or tensors. It can differ by group.
        seed: Of the optimizer's own random numbers.
        momentum: The share of the last change that a child keeps, below 1.
        spread: `(low, high)` of a weight's relative change.
        rescore: Score all members again at every step, and allow a closure's loss to be noisy.
        members: Weights to start from, beside the network's own: a tensor with a row per member, or networks.
        loss_tolerance, patience: `converged` is true once the best loss has changed by no more than that share of
            itself in this many steps.

    Raises:
        TypeError, ValueError: An argument is of the wrong type or out of range.

    Example:
        >>> point = torch.nn.Parameter(torch.ones(2))
        >>> optimizer = EvolutionaryMomentum([point])
        >>> for _ in range(40):
        ...     loss = optimizer.step(lambda: (point - 0.5).abs().sum())
        >>> bool(loss < 0.05)
        True
    """

    _smallest_population = 1
    _needs_bounds = False

    def __init__(
        self,
        params: ParamsT,
        population: int = 30,
        iterations: int = 100,
        bounds: Bounds | None = None,
        seed: int = 0,
        *,
        momentum: float = 0.5,
        spread: tuple[float, float] = (-0.1, 0.1),
        rescore: bool = False,
        members: Members | None = None,
        loss_tolerance: float = 1e-6,
        patience: int = 50,
    ) -> None:
        shared: dict[str, Any] = {"population": population, "iterations": iterations, "bounds": bounds, "seed": seed}
        shared |= {"rescore": rescore, "loss_tolerance": loss_tolerance, "patience": patience}
        super().__init__(params, members, **shared, momentum=momentum, spread=spread)

    def _checked(self, options: dict[str, Any]) -> dict[str, Any]:
        low, high = (number("spread", end) for end in pair("spread", options["spread"]))
        if low >= high:
            raise ValueError(f"spread must be (low, high) with low below high, not {(low, high)}.")
        if (momentum := number("momentum", options["momentum"], 0, 1)) == 1:
            raise ValueError("momentum must be below 1, or no child would differ from its parent.")
        return super()._checked(options) | {"momentum": momentum, "spread": (low, high)}

    def _populate(self, weights: Tensor, generation: Generation) -> State:
        return fittest(weights, generation.score(weights), 1) | {"change": torch.zeros_like(weights[:, :1])}

    def _advance(self, state: State, generation: Generation) -> State:
        options = self._options
        parent = state["members"]
        networks, _, size = parent.shape
        momentum = options["momentum"]
        low, high = options["spread"]
        g = generation.uniform(networks, options["population"], size, low=low, high=high)

        changes = torch.addcmul(momentum * state["change"], g, parent, value=1 - momentum)  # equation 1
        children = generation.clamp_(parent + changes)  # equation 2

        losses, best = generation.score(children).min(dim=1, keepdim=True)
        child = pick(children, best)
        better = (losses < state["losses"])[..., None]
        return {
            "members": torch.where(better, child, parent),
            "losses": torch.minimum(losses, state["losses"]),
            "change": torch.where(better, child - parent, state["change"]),
        }
