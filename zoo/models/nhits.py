"""N-HiTS (Challu and others, 2023): blocks that each see the past at one rate, and forecast at one rate.

    load ─ pool ─ MLP ─ knots ─ interpolate ─┬─ backcast, which the next block's input loses
    covariates ─ pool ─┘                     └─ forecast, which is summed over the blocks

The paper has no covariates. Here each step's are first reduced to a few numbers, and then pooled like the load.
"""

import math

import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn
from torch.nn.functional import avg_pool1d, interpolate, max_pool1d

from zoo.forecasting.window_forecaster import WindowForecaster, WindowSettings, WindowShape

_COVARIATE_HIDDEN = 16


class NHiTSSettings(WindowSettings):
    hidden: PositiveInt
    pooling: tuple[PositiveInt, ...] = Field(min_length=1)
    covariate_size: PositiveInt
    dropout: float = Field(ge=0, lt=1)


class Block(nn.Module):
    """`rate` is both the size of its pooling and the number of steps between its knots."""

    def __init__(self, shape: WindowShape, rate: int, settings: NHiTSSettings, is_last: bool) -> None:
        super().__init__()
        self.shape = shape
        self.rate = rate
        past, future = math.ceil(shape.lookback / rate), math.ceil(shape.horizon / rate)
        inputs = past + (past + future) * settings.covariate_size
        hidden = settings.hidden
        self.mlp = nn.Sequential(
            nn.Linear(inputs, hidden), nn.ReLU(), nn.Dropout(settings.dropout), nn.Linear(hidden, hidden), nn.ReLU()
        )
        self.backward_knots = None if is_last else nn.Linear(hidden, past)  # DDP refuses weights that nothing uses
        self.forward_knots = nn.Linear(hidden, shape.quantiles * future)

    def forward(self, load: Tensor, covariates: list[Tensor]) -> tuple[Tensor, Tensor]:
        """The load less the backcast, and the forecast. Time is the last axis of every tensor here."""
        pooled = [max_pool1d(load, self.rate, ceil_mode=True)]
        pooled += [avg_pool1d(part, self.rate, ceil_mode=True) for part in covariates]
        hidden = self.mlp(torch.cat([part.flatten(1) for part in pooled], dim=1))
        if self.backward_knots:
            load = load - _stretched(self.backward_knots(hidden)[:, None], self.shape.lookback)
        forecast = self.forward_knots(hidden).unflatten(1, (self.shape.quantiles, -1))
        return load, _stretched(forecast, self.shape.horizon)


class Hierarchy(nn.Module):
    def __init__(self, shape: WindowShape, settings: NHiTSSettings) -> None:
        super().__init__()
        self.past_covariates = _reduction(shape.past_features - 1, settings.covariate_size)
        self.future_covariates = _reduction(shape.future_features, settings.covariate_size)
        rates = enumerate(settings.pooling, 1)
        self.blocks = nn.ModuleList(Block(shape, rate, settings, at == len(settings.pooling)) for at, rate in rates)

    def forward(self, past: Tensor, future: Tensor) -> Tensor:
        residual = past[..., :1].mT
        covariates = [self.past_covariates(past[..., 1:]).mT, self.future_covariates(future).mT]
        forecasts = []
        for block in self.blocks:
            residual, forecast = block(residual, covariates)
            forecasts.append(forecast)
        return torch.stack(forecasts).sum(dim=0).mT


class NHiTS(WindowForecaster):
    """Neural hierarchical interpolation, with covariates."""

    name = "nhits"
    Settings = NHiTSSettings
    settings: NHiTSSettings

    def build(self, shape: WindowShape) -> nn.Module:
        return Hierarchy(shape, self.settings)


def _reduction(features: int, size: int) -> nn.Module:
    return nn.Sequential(nn.Linear(features, _COVARIATE_HIDDEN), nn.ReLU(), nn.Linear(_COVARIATE_HIDDEN, size))


def _stretched(knots: Tensor, steps: int) -> Tensor:
    return knots if knots.shape[2] == steps else interpolate(knots, steps, mode="linear")
