"""Levenberg-Marquardt for any module."""

import math
from typing import Any

import torch
from torch import Tensor
from torch.optim.optimizer import ParamsT

from zoo.optim._base import Closure, FlatOptimizer, State
from zoo.optim._checks import number, positive
from zoo.optim._layout import Layout
from zoo.optim._residuals import Residuals
from zoo.optim._systems import Decay, System, linearise
from zoo.optim.objectives import LeastSquares


class LevenbergMarquardt(FlatOptimizer):
    """Damped Gauss-Newton steps on the mean squared error plus `weight_decay * sum(w**2)`.

    `damping` is the first step's, in the units of the loss, and adapts from there. `weight_decay` can differ
    by parameter group. In a stack, each network has its own damping.
    """

    _per_group = ("weight_decay",)

    def __init__(self, params: ParamsT, damping: float = 1e-2, weight_decay: float = 0.0) -> None:
        super().__init__(params, damping=damping, weight_decay=weight_decay)

    def _checked(self, options: dict[str, Any]) -> dict[str, Any]:
        return {
            "damping": positive("damping", options["damping"]),
            "weight_decay": number("weight_decay", options["weight_decay"], 0),
        }

    def step(self, closure: Closure | None = None, *, objective: LeastSquares | None = None) -> Tensor:  # type: ignore[override]
        """Raise the damping until the loss falls, and return the new loss, weight decay included.

        At a minimum the weights stay as they are.
        """
        chosen = closure if objective is None else objective
        if not isinstance(chosen, LeastSquares):
            raise TypeError(
                f"{type(self).__name__} needs each row's error, which a loss alone doesn't give. "
                "Call step(objective=LeastSquares(net, x, y))."
            )
        with torch.no_grad():
            layout = Layout(self._trained(), chosen.networks)
            if layout.parameters[0].element_size() < 4:
                raise TypeError(f"{type(self).__name__} needs float32 or float64. Call net.float() first.")
            state = self._recall(layout) or {"damping": [self._options["damping"]] * layout.networks}
            weights, losses, state = self._advance(Residuals.of(chosen, layout), layout.read(), state)
            self._commit(layout, weights, state)
            return layout.per_network(losses)

    def _advance(self, model: Residuals, weights: Tensor, state: State) -> tuple[Tensor, Tensor, State]:
        rates, decay = self._trained("weight_decay"), None
        if any(rates):
            groups = [
                (weights.new_full((len(weights), 1), rate), [i for i, own in enumerate(rates) if own == rate])
                for rate in dict.fromkeys(rates)
            ]
            decay = Decay(groups, model.layout.sizes)
        weights, losses, damping, _ = descend(model, weights, decay, state["damping"])
        return weights, losses, {"damping": damping}


def descend(
    model: Residuals, weights: Tensor, decay: Decay | None, damping: list[float]
) -> tuple[Tensor, Tensor, list[float], System]:
    def loss_of(weights: Tensor, residuals: Tensor) -> Tensor:
        errors = residuals.square().sum((1, 2))
        return errors if decay is None else errors + (decay.rates * weights.square()).sum(1)

    residuals = model(weights)
    losses = loss_of(weights, residuals).tolist()
    if not all(map(math.isfinite, losses)):
        raise ValueError("The loss isn't finite. Check x, y and the network's weights for NaN or infinity.")
    system = linearise(model, weights, residuals, decay)
    info = torch.finfo(weights.dtype)
    best, damping, trying, waiting, growth = (
        weights,
        list(damping),
        list(damping),
        set(range(len(weights))),
        2,
    )
    while waiting and growth < 2**16:
        tried = weights.new_tensor(trying)[:, None]
        step = system.solve(tried)
        trial = weights + step
        promised = (step * (tried * step - system.gradient)).sum(1).tolist()
        reached = loss_of(trial, model(trial)).tolist()
        accepted = [i for i in waiting if reached[i] < losses[i]]
        for i in accepted:
            gain = min(1, (losses[i] - reached[i]) / max(promised[i], info.tiny))
            damping[i] = max(trying[i] * max(0.1, 1 - (2 * gain - 1) ** 3), info.tiny**0.5)
            losses[i] = reached[i]
        if len(accepted) == len(weights):
            best = trial
        elif accepted:
            best = best.clone()
            best[accepted] = trial[accepted]
        waiting = {i for i in waiting.difference(accepted) if not 0 <= promised[i] <= info.eps * losses[i]}
        growth *= 2
        for i in waiting:
            trying[i] = min(trying[i] * growth, info.max**0.5)
    return best, weights.new_tensor(losses), damping, system
