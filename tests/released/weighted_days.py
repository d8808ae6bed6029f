"""The example of `docs/architecture.md` at bedd02e. It stands for users' own models, so it is never edited."""

from collections.abc import Iterator

import numpy as np
import torch
from pydantic import PositiveInt

from zoo.data.cuts import Cuts
from zoo.data.timeline import Timeline
from zoo.models.base import Forecaster, ModelSettings
from zoo.models.stage import Stage
from zoo.nn.mlp import linear
from zoo.optim import LeastSquares


class WeightedDaysSettings(ModelSettings):
    days: PositiveInt


class WeightedDays(Forecaster):
    name = "weighted_days"
    Settings = WeightedDaysSettings
    tasks = ("day_ahead",)

    @property
    def days_needed(self) -> int:
        return self.settings.days

    def rebuild(self) -> None:
        """The untrained network. Loading a checkpoint calls this too."""
        self.network = linear(self.settings.days, 1, torch.Generator().manual_seed(self.seed))

    def learn(self, timeline: Timeline) -> Iterator[Stage]:
        self.learned["unit"] = float(np.nanmean(timeline.load))  # plain values here are saved
        self.rebuild()
        cuts = Cuts(timeline, np.arange(len(timeline.days)) * timeline.per_day, timeline.per_day)
        x, y = self._inputs(cuts), self.tensor(timeline.load[cuts.targets] / self.learned["unit"])
        rows = (x.sum(dim=2) + y).isfinite()
        objective = LeastSquares(self.place(self.network), x[rows], y[rows])
        yield Stage("weights", self.network, self.optimizer.build(self.parameters()), objective, steps=5)

    def predict(self, cuts: Cuts) -> np.ndarray:
        """`(origins, horizon)`."""
        return self.network(self._inputs(cuts))[..., 0].cpu().numpy() * self.learned["unit"]

    def _inputs(self, cuts: Cuts) -> torch.Tensor:
        time_of_day = cuts.origins[:, None] + np.arange(cuts.horizon) % cuts.per_day
        slots = time_of_day[..., None] - cuts.per_day * np.arange(1, self.settings.days + 1)
        return self.tensor(cuts.load(slots) / self.learned["unit"])
