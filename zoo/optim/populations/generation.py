"""What one generation of a population works with: its bounds, its random numbers, and ways to pick members."""

import hashlib
from dataclasses import dataclass
from typing import Any

import torch
from torch import Generator, Tensor

from zoo.optim.base import State
from zoo.optim.populations.scoring import Scorer


@dataclass
class Generation:
    """What one generation works with. `low` and `high` are `(networks, 1, size)`."""

    progress: float  # the share of the planned run that is done after this generation, at most 1
    low: Tensor
    high: Tensor
    score: Scorer
    generator: Generator

    @classmethod
    def at(cls, number: int, options: dict[str, Any], low: Tensor, high: Tensor, score: Scorer) -> "Generation":
        # Seeding each generation afresh leaves no generator state to save, or to undo after a failed step.
        digest = hashlib.blake2b(f"{options['seed']} {number}".encode(), digest_size=7).digest()
        generator = Generator(low.device).manual_seed(int.from_bytes(digest))
        return cls(min(1.0, number / options["iterations"]), low, high, score, generator)

    def uniform(self, *shape: int, low: float = 0.0, high: float = 1.0) -> Tensor:
        return self.low.new_empty(shape).uniform_(low, high, generator=self.generator)

    def normal(self, *shape: int) -> Tensor:
        return self.low.new_empty(shape).normal_(generator=self.generator)

    def integers(self, count: int, *shape: int) -> Tensor:
        return torch.randint(count, shape, generator=self.generator, device=self.low.device)

    def roulette(self, count: int, *shape: int) -> Tensor:
        """Ranks below `count`, with chances that fall in a straight line from the best rank to the worst."""
        return torch.minimum(*self.integers(count, 2, *shape))

    def clamp_(self, members: Tensor) -> Tensor:
        return members.clamp_(self.low, self.high)


def pick(members: Tensor, chosen: Tensor) -> Tensor:
    """Each network's chosen members: `(networks, members, size)` and `(networks, n)` to `(networks, n, size)`."""
    networks, count, size = members.shape
    # Copying whole rows is much faster than gather, which looks up every number.
    rows = chosen + torch.arange(0, networks * count, count, device=chosen.device)[:, None]
    return members.reshape(-1, size).index_select(0, rows.flatten()).view(networks, -1, size)


def fittest(members: Tensor, losses: Tensor, count: int) -> State:
    """Each network's `count` best members, best first. The earlier member wins a tie."""
    losses, order = losses.sort(dim=1, stable=True)
    return {"members": pick(members, order.narrow(1, 0, count)), "losses": losses.narrow(1, 0, count)}
