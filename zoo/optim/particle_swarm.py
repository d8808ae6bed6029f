"""Particle swarm optimization with a falling inertia weight, as in Askari and Keynia (2020)."""

from typing import Any

import torch
from torch import Tensor
from torch.optim.optimizer import ParamsT

from zoo.optim.base import State
from zoo.optim.checks import number, pair, positive
from zoo.optim.populations.base import PopulationOptimizer
from zoo.optim.populations.first_members import Members
from zoo.optim.populations.generation import Generation
from zoo.optim.shared.bounds import DEFAULT_BOUNDS, Bounds


class ParticleSwarm(PopulationOptimizer):
    """Particles that are drawn towards their own best position and the swarm's.

    `step` runs one or more generations. It leaves the best weights so far in the network, and returns their loss.

    Args:
        params: The parameters to train, or groups of them.
        population: The number of particles.
        iterations: The steps over which the inertia falls.
        bounds: `(low, high)` of every weight, as numbers or tensors. It can differ by group. The default widens
            to take in the network's weights.
        seed: Of the optimizer's own random numbers.
        inertia: The share of its velocity that a particle keeps, at the first step and at the last.
        cognitive: The pull towards a particle's own best position.
        social: The pull towards the swarm's best position.
        max_speed: The longest move in one step, as a share of the bounds' width.
        rescore: Score all members again at every step, and allow a closure's loss to be noisy.
        members: Weights to start from, beside the network's own: a tensor with a row per member, or networks.
        loss_tolerance, patience: `converged` is true once the best loss has changed by no more than that share of
            itself in this many steps.

    Raises:
        TypeError, ValueError: An argument is of the wrong type or out of range.

    Example:
        >>> point = torch.nn.Parameter(torch.zeros(2))
        >>> optimizer = ParticleSwarm([point], population=10, iterations=40)
        >>> for _ in range(40):
        ...     loss = optimizer.step(lambda: (point - 0.5).abs().sum())
        >>> bool(loss < 0.05)
        True
    """

    def __init__(
        self,
        params: ParamsT,
        population: int = 30,
        iterations: int = 100,
        bounds: Bounds = DEFAULT_BOUNDS,
        seed: int = 0,
        *,
        inertia: tuple[float, float] = (0.9, 0.4),
        cognitive: float = 2.0,
        social: float = 2.0,
        max_speed: float = 0.05,
        rescore: bool = False,
        members: Members | None = None,
        loss_tolerance: float = 1e-6,
        patience: int = 50,
    ) -> None:
        shared = {"population": population, "iterations": iterations, "bounds": bounds, "seed": seed}
        shared |= {"rescore": rescore, "loss_tolerance": loss_tolerance, "patience": patience}
        own = {"inertia": inertia, "cognitive": cognitive, "social": social, "max_speed": max_speed}
        super().__init__(params, members, **shared, **own)

    def _checked(self, options: dict[str, Any]) -> dict[str, Any]:
        return super()._checked(options) | {
            "inertia": tuple(number("inertia", end, 0) for end in pair("inertia", options["inertia"])),
            "cognitive": number("cognitive", options["cognitive"], 0),
            "social": number("social", options["social"], 0),
            "max_speed": positive("max_speed", options["max_speed"]),
        }

    def _populate(self, weights: Tensor, generation: Generation) -> State:
        state = super()._populate(weights, generation)
        limit = (generation.high - generation.low) * self._options["max_speed"]
        velocities = generation.uniform(*state["members"].shape, low=-1) * limit
        return state | {"positions": state["members"], "velocities": velocities, "speed_limit": limit}

    def _advance(self, state: State, generation: Generation) -> State:
        options = self._options
        positions = state["positions"]
        own_best = state["members"]
        first, last = options["inertia"]
        inertia = first + (last - first) * generation.progress  # equation 3
        r1, r2 = generation.uniform(2, *positions.shape)

        velocities = inertia * state["velocities"]  # equation 1
        velocities.addcmul_(r1, own_best - positions, value=options["cognitive"])
        velocities.addcmul_(r2, state["best"] - positions, value=options["social"])
        velocities.clamp_(-state["speed_limit"], state["speed_limit"])
        positions = generation.clamp_(positions + velocities)  # equation 2

        losses = generation.score(positions)
        has_improved = losses < state["losses"]
        return {
            "members": torch.where(has_improved[..., None], positions, own_best),
            "losses": torch.minimum(losses, state["losses"]),
            "positions": positions,
            "velocities": velocities,
        }
