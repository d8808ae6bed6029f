"""Steps under autocast. Half precision can't tell one trial's loss from the next, so a step turns it off."""

import copy
from collections.abc import Callable
from functools import wraps
from typing import Any

import torch
from torch import Tensor

from zoo.optim.objectives import Objective


def in_full_precision(step: Callable[..., Tensor]) -> Callable[..., Tensor]:
    """Run an optimizer's `step` in its parameters' own precision."""

    @wraps(step)
    def wrapped(self: torch.optim.Optimizer, closure: Any = None, *, objective: Any = None, **options: Any) -> Tensor:
        like = self.param_groups[0]["params"][0]
        if not (torch.amp.is_autocast_available(like.device.type) and torch.is_autocast_enabled(like.device.type)):
            return step(self, closure, objective=objective, **options)
        closure, objective = (_prepared(one, like) for one in (closure, objective))
        with torch.autocast(like.device.type, enabled=False):
            return step(self, closure, objective=objective, **options)

    return wrapped


def _prepared(objective: Any, like: Tensor) -> Any:
    """Data that was made under autocast may be in half precision, which the network needs autocast to read."""
    device = like.device.type
    if isinstance(objective, Objective):
        if all(_widened(tensor, like) is tensor for tensor in (*objective.inputs, objective.y)):
            return objective
        objective = copy.copy(objective)
        objective.inputs = tuple(_widened(tensor, like) for tensor in objective.inputs)
        objective.y = _widened(objective.y, like)
    elif callable(objective) and not hasattr(objective, "networks") and torch.is_autocast_enabled(device):
        # A closure's data is out of reach, so it keeps the caller's autocast.
        return torch.autocast(device, torch.get_autocast_dtype(device))(objective)
    return objective


def _widened(tensor: Tensor, like: Tensor) -> Tensor:
    return tensor.to(like.dtype) if tensor.dtype in (torch.float16, torch.bfloat16) else tensor
