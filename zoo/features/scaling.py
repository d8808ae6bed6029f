"""Scaling that is learned from training data and saved with a model's weights."""

import torch
from torch import Tensor, nn


class RangeScaler(nn.Module):
    """Maps the training range onto ±`reach`, for each column of a `shape` or for all values alike."""

    centre: Tensor
    unit: Tensor

    def __init__(self, *shape: int) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(shape))
        self.register_buffer("unit", torch.ones(shape))

    def fit(self, values: Tensor, reach: float = 1.0) -> "RangeScaler":
        """Learn from `(rows, *shape)` values, skipping NaNs."""
        low = values.where(values.isfinite(), torch.inf).amin(dim=0)
        high = values.where(values.isfinite(), -torch.inf).amax(dim=0)
        self.centre = (low + high) / 2
        self.unit = ((high - low) / (2 * reach)).where(high > low, 1.0)
        return self

    def forward(self, values: Tensor) -> Tensor:
        return (values - self.centre) / self.unit

    def inverse(self, scaled: Tensor) -> Tensor:
        return scaled * self.unit + self.centre
