"""One Levenberg-Marquardt step: the search for a damping under which the loss falls."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from zoo.optim._base import State
from zoo.optim._residuals import Residuals
from zoo.optim._systems import Decay, System, WeightSystem, linearise

# A fit with this few weights, whose curvatures differ by more than this factor, has weights in different units.
_CURVE_WEIGHTS = 64
_CURVE_SPREAD = 1e4
_CORRECTIONS = 3
_GOOD_GAIN = 0.75


class Trial(NamedTuple):
    weights: Tensor  # (networks, size)
    residuals: Tensor  # (networks, outputs, rows)
    losses: Tensor  # (networks,)


class Search:
    """One network's search. The damping rises until the loss falls, or the step promises less than rounding.

    That can also mean that the damping was too high to begin with, so the search runs once more from almost 0.
    """

    def __init__(self, loss: float, damping: float, limits: torch.finfo) -> None:
        self.loss, self.limits = loss, limits
        self.first = self.damping = min(max(damping, limits.tiny), limits.max)
        self.growth = 2.0
        self.restarted = self.done = False

    def accepts(self, reached: float, promised: float) -> bool:
        if not (reached < self.loss and promised > self.limits.eps * self.loss):
            return False
        gain = min(1.0, (self.loss - reached) / promised)
        self.damping *= max(0.1, 1 - (2 * gain - 1) ** 3)  # Nielsen's rule, allowed to fall faster
        self.loss, self.done = reached, True
        return True

    def raise_damping(self, promised: float) -> bool:
        """False if there is no point in a higher damping."""
        self.growth = min(2 * self.growth, 1024)
        self.damping *= self.growth
        ceiling = self.first if self.restarted else self.limits.max
        return self.damping < ceiling and not abs(promised) <= self.limits.eps * self.loss

    def restart(self, curvature: float) -> None:
        lowest = max(self.limits.eps * curvature, self.limits.tiny)
        self.done = self.restarted or not lowest < self.first
        self.restarted, self.damping, self.growth = True, self.first if self.done else lowest, 8.0


class Descent:
    """The objective around the current weights, and the best step from there."""

    def __init__(self, model: Residuals, weights: Tensor, decay: Decay | None) -> None:
        self.model, self.decay = model, decay
        self.start = self._trial(weights)
        self.losses = self.start.losses.tolist()
        if not all(map(math.isfinite, self.losses)):
            raise ValueError("The loss isn't finite. Check x, y and the network's weights for NaN or infinity.")
        self.system: System = linearise(model, weights, self.start.residuals, decay)

    def step(self, state: State, first_damping: float) -> tuple[Trial, State]:
        """The new weights, which are the old ones for a network at its minimum, and the next step's state."""
        weights, best = self.start.weights, self.start
        state = state if "damping" in state else self._first_state(first_damping)
        metric = None  # the damping's factor for each weight, if it isn't 1
        if "units" in state and isinstance(self.system, WeightSystem):
            # A weight's unit is its recent size. It fades slowly, so that the weight can still cross zero.
            units = torch.maximum(state["units"] * 0.7, weights.abs()).clamp_(
                min=torch.finfo(weights.dtype).tiny ** 0.25
            )
            state = state | {"units": units}
            metric = torch.where(state["relative"] > 0, units**-2, 1.0)

        searches = [
            Search(*each, torch.finfo(weights.dtype)) for each in zip(self.losses, state["damping"], strict=True)
        ]
        while waiting := [network for network, search in enumerate(searches) if not search.done]:
            damping = weights.new_tensor([search.damping for search in searches])[:, None]
            damping = damping if metric is None else damping * metric
            step = self.system.solve(damping, waiting)
            promises = (damping * step).sub_(self.system.gradient).mul_(step).sum(1)
            trial = self._trial(weights + step)
            if metric is not None:
                trial = self._corrected(trial, damping, promises, state["relative"][:, 0] > 0)

            reached, promised = trial.losses.tolist(), promises.tolist()
            accepted = [i for i in waiting if searches[i].accepts(reached[i], promised[i])]
            if len(accepted) == len(searches):
                best = trial
            elif accepted:
                best = _where(
                    torch.zeros_like(promises, dtype=torch.bool).index_fill_(
                        0, torch.tensor(accepted, device=weights.device), True
                    ),
                    trial,
                    best,
                )
            if stuck := [i for i in waiting if not (searches[i].done or searches[i].raise_damping(promised[i]))]:
                curvatures = self.system.curvatures() / (1 if metric is None else metric)
                lowest = curvatures.where(curvatures > 0, math.inf).amin(1).tolist()
                for i in stuck:
                    searches[i].restart(lowest[i])
        return best, state | {"damping": [search.damping for search in searches]}

    def _trial(self, weights: Tensor) -> Trial:
        residuals = self.model(weights)
        losses = residuals.square().sum((1, 2))
        if self.decay is not None:
            losses += weights.square().mul_(self.decay.rates).sum(1)
        return Trial(weights, residuals, losses)

    def _first_state(self, damping: float) -> State:
        """Networks are damped equally in every weight. A badly scaled curve fit is damped in relative terms."""
        weights = self.start.weights
        if weights.shape[1] <= _CURVE_WEIGHTS and isinstance(self.system, WeightSystem):
            curvatures = self.system.curvatures()
            relative = curvatures.amax(1) > _CURVE_SPREAD * curvatures.where(curvatures > 0, math.inf).amin(1)
            if relative.any():
                units = weights.abs().where(weights != 0, 1.0)
                # A bold first step can send a weight to where it no longer has any effect.
                cautious = 10 * damping * (curvatures * units**2).amax(1)
                dampings = [
                    high if own else damping for high, own in zip(cautious.tolist(), relative.tolist(), strict=True)
                ]
                return {"damping": dampings, "units": units, "relative": relative[:, None].to(weights)}
        return {"damping": [damping] * len(weights)}

    def _corrected(self, trial: Trial, damping: Tensor, promises: Tensor, wanted: Tensor) -> Trial:
        """Bend a disappointing step along a curved valley, by solving again for the errors where it ended."""
        assert isinstance(self.system, WeightSystem)
        straight, origin = trial.weights, self.start.weights
        reach = (damping * (straight - origin).square()).sum(1) / 4
        for _ in range(_CORRECTIONS):
            wanted = wanted & (self.start.losses - trial.losses < _GOOD_GAIN * promises) & trial.losses.isfinite()
            if not wanted.any():
                break
            gradient = self.system.gradient_at(trial.weights, trial.residuals) + damping * (trial.weights - origin)
            bent = self._trial(trial.weights + self.system.solve(damping, range(len(origin)), gradient))
            wanted &= (bent.losses < trial.losses) & ((damping * (bent.weights - straight).square()).sum(1) < reach)
            trial = _where(wanted, bent, trial)
        return trial


def _where(chosen: Tensor, new: Trial, old: Trial) -> Trial:
    return Trial(*(a.where(chosen.view(-1, *[1] * (a.ndim - 1)), b) for a, b in zip(new, old, strict=True)))
