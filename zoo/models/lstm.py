"""An encoder and a decoder of LSTM cells (Hochreiter and Schmidhuber, 1997), joined as in Sutskever and others (2014).

past ─ encoder ─ state ─ decoder ─ quantiles
                            └── each step's covariates, and the same time a day and a week earlier
"""

import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn

from zoo.forecasting.window_forecaster import WindowForecaster, WindowSettings, WindowShape

_ENCODER_STEPS_A_DAY = 6  # the encoder reads several hours at a time, which is quicker and forgets less


class LSTMSettings(WindowSettings):
    hidden: PositiveInt
    layers: PositiveInt
    dropout: float = Field(ge=0, lt=1)


class EncoderDecoder(nn.Module):
    """The decoder is never fed its own outputs, so one pass gives the whole horizon."""

    lags: Tensor

    def __init__(self, shape: WindowShape, hidden: int, layers: int, dropout: float) -> None:
        super().__init__()
        self.group = min(max(shape.per_day // _ENCODER_STEPS_A_DAY, 1), shape.lookback)
        seasons = torch.tensor([shape.per_day, 7 * shape.per_day]).clamp(max=shape.lookback)
        lags = shape.lookback - seasons + torch.arange(shape.horizon)[:, None] % seasons
        self.register_buffer("lags", lags, persistent=False)

        self.encoder = nn.LSTM(self.group * shape.past_features, hidden, layers, batch_first=True)
        step_features = shape.future_features + len(seasons) * shape.past_features
        self.embedding = nn.Sequential(nn.Linear(step_features, hidden), nn.GELU())
        self.decoder = nn.LSTM(hidden, hidden, layers, batch_first=True)
        self.head = nn.Sequential(
            nn.Dropout(dropout), nn.Linear(2 * hidden, hidden), nn.GELU(), nn.Linear(hidden, shape.quantiles)
        )

    def forward(self, past: Tensor, future: Tensor) -> Tensor:
        whole_groups = past[:, past.shape[1] % self.group :]
        _, state = self.encoder(whole_groups.unflatten(1, (-1, self.group)).flatten(2))
        earlier = past[:, self.lags]  # (batch, horizon, seasons, features)
        steps = self.embedding(torch.cat([future, earlier.flatten(2)], dim=2))
        decoded, _ = self.decoder(steps, state)
        return self.head(torch.cat([decoded, steps], dim=2))


class LSTM(WindowForecaster):
    """A sequence-to-sequence LSTM with covariates."""

    name = "lstm"
    Settings = LSTMSettings
    settings: LSTMSettings

    def build(self, shape: WindowShape) -> nn.Module:
        return EncoderDecoder(shape, self.settings.hidden, self.settings.layers, self.settings.dropout)
