"""The base of a population optimizer from outside the package."""

from typing import Any

from torch import Tensor
from torch.optim.optimizer import ParamsT

from zoo.optim.base import State
from zoo.optim.populations.base import PopulationOptimizer
from zoo.optim.populations.first_members import Members
from zoo.optim.populations.generation import Generation
from zoo.optim.shared.bounds import DEFAULT_BOUNDS, Bounds


class PopulationSearch(PopulationOptimizer):
    """A population optimizer for which you write only `advance`, the way from one generation to the next.

    Bounds, seeding, scoring all members at once, stacked networks and `state_dict` then work as for `ParticleSwarm`.

    Args:
        params: The parameters to train, or groups of them.
        population: The number of members.
        iterations: The planned number of generations, by which `generation.progress` goes from 0 to 1.
        bounds: `(low, high)` of every weight, as numbers or tensors. It can differ by group.
        seed: Of the optimizer's own random numbers.
        rescore, members, loss_tolerance, patience: As for `ParticleSwarm`.
        options: The subclass's own settings, which it finds in `defaults`.

    Example:
        >>> class RandomSearch(PopulationSearch):
        ...     def advance(self, state, generation):
        ...         trials = generation.clamp_(state["members"] + 0.1 * generation.normal(*state["members"].shape))
        ...         losses = generation.score(trials)
        ...         members = trials.where((losses < state["losses"])[..., None], state["members"])
        ...         return {"members": members, "losses": losses.minimum(state["losses"])}
        >>> point = torch.nn.Parameter(torch.ones(2))
        >>> bool(RandomSearch([point]).step(lambda: (point - 0.5).abs().sum(), generations=40) < 0.05)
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
        rescore: bool = False,
        members: Members | None = None,
        loss_tolerance: float = 1e-6,
        patience: int = 50,
        **options: Any,
    ) -> None:
        shared: dict[str, Any] = {"population": population, "iterations": iterations, "bounds": bounds, "seed": seed}
        shared |= {"rescore": rescore, "loss_tolerance": loss_tolerance, "patience": patience}
        super().__init__(params, members, **shared, **options)

    def populate(self, weights: Tensor, generation: Generation) -> State:
        """The first state: `weights`, `(networks, given, size)`, and other members all over the bounds.

        Extend it to keep further tensors, such as velocities.
        """
        return super()._populate(weights, generation)

    def advance(self, state: State, generation: Generation) -> State:
        """The next `members`, `(networks, members, size)`, and their `losses`, `(networks, members)`.

        The best member so far must be among them. Make new tensors, and leave those of `state` as they are.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method advance(state, generation).")

    def _populate(self, weights: Tensor, generation: Generation) -> State:
        return self.populate(weights, generation)

    def _advance(self, state: State, generation: Generation) -> State:
        changes = self.advance(state, generation)
        is_whole = isinstance(changes, dict) and {"members", "losses"} <= changes.keys()
        if not is_whole or changes["members"].shape[:2] != changes["losses"].shape:
            raise ValueError(
                f"{type(self).__name__}.advance should return a dict with members, (networks, members, size), "
                "and their losses, (networks, members)."
            )
        return changes
