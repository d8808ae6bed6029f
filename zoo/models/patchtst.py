"""PatchTST (Nie and others, 2023): a Transformer encoder whose tokens are patches of the series.

    past and future ─ patches ─ linear + position ─ encoder ─ flatten ─ linear ─ quantiles

The paper has no covariates. Here a patch holds them beside the load, and the horizon has patches too, with no load.
"""

import torch
from pydantic import Field, PositiveInt, model_validator
from torch import Tensor, nn
from torch.nn.functional import pad

from zoo.forecasting.window_forecaster import WindowForecaster, WindowSettings, WindowShape

_NARROWING = 4  # each token shrinks by this factor before the head, which would otherwise hold nearly all the weights


class PatchTSTSettings(WindowSettings):
    patches_a_day: PositiveInt
    hidden: PositiveInt
    heads: PositiveInt
    layers: PositiveInt
    dropout: float = Field(ge=0, lt=1)

    @model_validator(mode="after")
    def _heads_divide_hidden(self) -> "PatchTSTSettings":
        if self.hidden % self.heads:
            raise ValueError(f"model.hidden={self.hidden} should be a multiple of model.heads={self.heads}")
        return self


class PatchTransformer(nn.Module):
    def __init__(self, shape: WindowShape, settings: PatchTSTSettings) -> None:
        super().__init__()
        self.shape = shape
        self.patch = max(shape.per_day // settings.patches_a_day, 1)
        self.padding = -shape.lookback % self.patch, -shape.horizon % self.patch  # so that a patch starts at the origin
        tokens = (shape.lookback + shape.horizon + sum(self.padding)) // self.patch
        hidden = settings.hidden
        narrow = max(hidden // _NARROWING, 1)

        self.embedding = nn.Linear(self.patch * shape.past_features, hidden)
        self.positions = nn.Parameter(torch.empty(tokens, hidden).uniform_(-0.02, 0.02))
        self.encoder = nn.Sequential(
            *(
                nn.TransformerEncoderLayer(
                    hidden, settings.heads, 2 * hidden, 0.0, "gelu", batch_first=True, norm_first=True
                )
                for _ in range(settings.layers)
            )
        )
        self.head = nn.Sequential(
            nn.Linear(hidden, narrow),
            nn.Flatten(),
            nn.Dropout(settings.dropout),
            nn.Linear(tokens * narrow, shape.horizon * shape.quantiles),
        )

    def forward(self, past: Tensor, future: Tensor) -> Tensor:
        future = pad(future, (self.shape.past_features - self.shape.future_features, 0))
        steps = pad(torch.cat([past, future], dim=1), (0, 0, *self.padding))
        patches = steps.unflatten(1, (-1, self.patch)).flatten(2)
        encoded = self.encoder(self.embedding(patches) + self.positions)
        return self.head(encoded).unflatten(1, (self.shape.horizon, -1))


class PatchTST(WindowForecaster):
    """A Transformer on patches of load and covariates."""

    name = "patchtst"
    Settings = PatchTSTSettings
    settings: PatchTSTSettings

    def build(self, shape: WindowShape) -> nn.Module:
        return PatchTransformer(shape, self.settings)
