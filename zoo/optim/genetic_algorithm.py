"""The continuous genetic algorithm with elitism of Shayeghi and others (2009)."""

from typing import Any

import torch
from torch import Tensor
from torch.optim.optimizer import ParamsT

from zoo.optim.base import State
from zoo.optim.checks import integer, number, pair, positive
from zoo.optim.populations.base import PopulationOptimizer
from zoo.optim.populations.first_members import Members
from zoo.optim.populations.generation import Generation, pick
from zoo.optim.shared.bounds import DEFAULT_BOUNDS, Bounds

_SHIFTS = 512


class GeneticAlgorithm(PopulationOptimizer):
    """The best members live on, and their children replace the rest.

    `step` runs one or more generations. It leaves the best weights so far in the network, and returns their loss.

    Args:
        params: The parameters to train, or groups of them.
        population: The number of members.
        iterations: The steps over which mutations shrink.
        bounds: `(low, high)` of every weight, as numbers or tensors. It can differ by group. The default widens
            to take in the network's weights.
        seed: Of the optimizer's own random numbers.
        elite: How many of the best members live on.
        selection: The best share of the population, from which parents come, the better ones more often.
        crossover: The chance that a child's genes are random blends of two parents', and not copies of one's.
        mutation: The chance that normal noise is added to a gene.
        mutation_scale: The noise's first and last size, as shares of the bounds' width. It falls geometrically.
        rescore: Score all members again at every step, and allow a closure's loss to be noisy.
        members: Weights to start from, beside the network's own: a tensor with a row per member, or networks.
        loss_tolerance, patience: `converged` is true once the best loss has changed by no more than that share of
            itself in this many steps.

    Raises:
        TypeError, ValueError: An argument is of the wrong type or out of range.

    Example:
        >>> point = torch.nn.Parameter(torch.zeros(2))
        >>> optimizer = GeneticAlgorithm([point], iterations=40)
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
        elite: int = 1,
        selection: float = 0.3,
        crossover: float = 1.0,
        mutation: float = 0.3,
        mutation_scale: tuple[float, float] = (0.04, 0.002),
        rescore: bool = False,
        members: Members | None = None,
        loss_tolerance: float = 1e-6,
        patience: int = 50,
    ) -> None:
        shared = {"population": population, "iterations": iterations, "bounds": bounds, "seed": seed}
        shared |= {"rescore": rescore, "loss_tolerance": loss_tolerance, "patience": patience}
        rates = {"selection": selection, "crossover": crossover, "mutation": mutation}
        super().__init__(params, members, **shared, **rates, elite=elite, mutation_scale=mutation_scale)

    def _checked(self, options: dict[str, Any]) -> dict[str, Any]:
        options = super()._checked(options)
        if (elite := integer("elite", options["elite"], 1)) >= options["population"]:
            raise ValueError(f"elite={elite} leaves no room for children. Keep it below the population.")
        rates = {name: number(name, options[name], 0, 1) for name in ("selection", "crossover", "mutation")}
        scale = tuple(positive("mutation_scale", end) for end in pair("mutation_scale", options["mutation_scale"]))
        return options | rates | {"elite": elite, "mutation_scale": scale}

    def _advance(self, state: State, generation: Generation) -> State:
        options = self._options
        members = state["members"]
        networks, population, size = members.shape
        elite = options["elite"]
        count = population - elite
        losses, ranking = state["losses"].sort(dim=1, stable=True)

        pool = max(2, round(options["selection"] * population))
        first_ranks, second_ranks = generation.roulette(pool, networks, 2 * count).chunk(2, dim=1)
        if options["crossover"] < 1:
            is_crossed = generation.uniform(networks, count) < options["crossover"]
            second_ranks = torch.where(is_crossed, second_ranks, first_ranks)
        first = pick(members, ranking.gather(1, first_ranks))
        second = pick(members, ranking.gather(1, second_ranks))

        blends, noise = _blends_and_noise(generation, (networks, count, size), options["mutation"])
        start, end = options["mutation_scale"]
        spread = (generation.high - generation.low) * (start * (end / start) ** generation.progress)
        children = generation.clamp_(first.lerp(second, blends).addcmul_(noise, spread))
        return {
            "members": torch.cat([pick(members, ranking[:, :elite]), children], dim=1),
            "losses": torch.cat([losses[:, :elite], generation.score(children)], dim=1),
        }


def _blends_and_noise(generation: Generation, shape: tuple[int, int, int], mutation: float) -> tuple[Tensor, Tensor]:
    """Each gene's share of the second parent, and its mutation, `(networks, children, size)`.

    Each child reads them from its own place in one sequence that the generation draws afresh. Drawing numbers for
    every gene of every child makes a fit of `genetic_mlp` take about a third longer.
    """
    networks, count, size = shape
    blends, chances = generation.uniform(2, size + _SHIFTS)
    noise = generation.normal(size + _SHIFTS) * (chances < mutation)
    blend_starts, noise_starts = generation.integers(_SHIFTS, 2, networks * count)

    def read(sequence: Tensor, starts: Tensor) -> Tensor:
        return sequence.unfold(0, size, 1).index_select(0, starts).view(shape)

    return read(blends, blend_starts), read(noise, noise_starts)
