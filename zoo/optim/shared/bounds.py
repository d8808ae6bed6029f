"""Bounds on the weights: as a user gives them, and as two flat vectors."""

import math
import warnings
from typing import Any

import torch
from torch import Tensor

from zoo.optim.checks import pair
from zoo.optim.shared.layout import Layout

Bounds = tuple[float | Tensor, float | Tensor]

# Told from a user's own (-1, 1) by its identity. In a parameter group it becomes None.
DEFAULT_BOUNDS = (-1.0, 1.0)
UNBOUNDED = (-math.inf, math.inf)


def checked_bounds(bounds: Any, finite: bool = False) -> Bounds | None:
    """`(low, high)` as floats or CPU tensors. If they must be `finite`, None stands for the default ones."""
    if bounds is None or bounds is DEFAULT_BOUNDS:
        return None if finite else UNBOUNDED
    try:
        low, high = map(_on_the_cpu, pair("bounds", bounds))
    except (TypeError, ValueError, RuntimeError):
        raise TypeError(f"bounds must be (low, high), each a number or a tensor, not {bounds!r}.") from None
    if low.ndim and high.ndim and low.shape != high.shape:
        raise ValueError(f"The two bounds differ in shape: {tuple(low.shape)} and {tuple(high.shape)}.")
    if not ((low <= high).all() and (low < high).any()):
        raise ValueError(f"bounds must be (low, high) with low below high, not {bounds!r}.")
    if finite and not (high - low).isfinite().all():
        raise ValueError(f"bounds must be finite, because the first members are drawn from them: {bounds!r}.")
    return low.clone() if low.ndim else low.item(), high.clone() if high.ndim else high.item()


def flat_bounds(layout: Layout, bounds: list[Bounds | None], members: Tensor | None = None) -> tuple[Tensor, Tensor]:
    """Each parameter's bounds, joined into a low and a high `(networks, size)`.

    A default bound is ±1. For a weight that lies beyond that in any of the `members`, it is twice that size.
    """
    ends = [
        [_filled(parameter, end) for end in own or DEFAULT_BOUNDS]
        for parameter, own in zip(layout.parameters, bounds, strict=True)
    ]
    if members is not None and None in bounds:
        largest = members.abs().nan_to_num(0, 0).amax(1)
        for index, reach in enumerate(layout.values((2 * largest).where(largest > 1, 1))):
            ends[index] = ends[index] if bounds[index] else [-reach, reach]
    return layout.join([low for low, _ in ends]), layout.join([high for _, high in ends])


def is_bounded(bounds: list[Bounds]) -> bool:
    return not all(isinstance(end, float) and math.isinf(end) for own in bounds for end in own)


def moved_inside(weights: Tensor, low: Tensor, high: Tensor) -> Tensor:
    """The nearest weights within the bounds. Moving them can undo training, so it is never done in silence."""
    inside = weights.clamp(low, high)
    if count := int(((weights < low) | (weights > high)).sum()):
        warnings.warn(
            f"{count:,} weight(s) lay outside the bounds and were moved onto them, which may raise the loss. "
            "Widen the bounds to keep them.",
            stacklevel=2,
        )
    return inside


def _on_the_cpu(bound: Any) -> Tensor:
    """A tensor moves before it is widened, because some devices have no float64."""
    bound = bound.detach().cpu() if isinstance(bound, Tensor) else bound
    return torch.as_tensor(bound, dtype=torch.float64, device="cpu")


def _filled(parameter: Tensor, bound: float | Tensor) -> Tensor:
    if not isinstance(bound, Tensor):
        return torch.full_like(parameter, bound)
    try:
        return bound.to(parameter).expand_as(parameter)
    except RuntimeError:
        raise ValueError(
            f"bounds of shape {tuple(bound.shape)} don't fit a parameter of shape {tuple(parameter.shape)}. "
            "Give that parameter a group with its own bounds."
        ) from None
