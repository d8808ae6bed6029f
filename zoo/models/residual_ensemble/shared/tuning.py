"""How pretrained shared weights are tuned.

A few years are few days for so large a network, which soon learns their noise. Each step here guards against that.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
import torch
from torch import Tensor
from torch.nn.utils import parameters_to_vector

from zoo.forecasting.quantiles import LEVELS
from zoo.models.residual_ensemble.training import EnsembleTraining
from zoo.training.stage import Stage

_INPUT_DROPOUT = 0.1
_STEP_ROWS = 20_000
_STEP_SHRINKAGE = 1000  # days of any series. Held-out days lie between trained ones, so they flatter the tuning
_FLATTERY = 0.04  # of the error, for the same reason
_HEAD_ROWS, _HEAD_STEPS = 60_000, 100
_HEAD_RATE, _DAYS_FOR_HEAD_RATE = 0.0008, 3000  # fewer days of any series get less
_SCALE_SHRINKAGE = 25  # days
_LOW, _HIGH = LEVELS.index(0.05), LEVELS.index(0.95)


class SharedTuning(EnsembleTraining):
    """The spread is learned from the errors before tuning, which are out of sample on every day.

    The held-out days are too few for that: the head would learn them by heart, and its intervals would be too narrow.
    They only say how much smaller the tuning has made the errors.
    """

    def stages(self) -> Iterator[Stage]:
        rows = torch.randperm(len(self.target), generator=self.generator)[:_HEAD_ROWS].to(self.device)
        head_loss, errors = self._head_loss(rows)
        start = parameters_to_vector(self.networks.members.parameters()).detach()
        yield self._members_stage(self.schedule.learning_rate, self.schedule.weight_decay / 10)
        remaining = self._keep_what_helps(start)

        rate = _HEAD_RATE * min(self._days / _DAYS_FOR_HEAD_RATE, 1)
        yield self._stage("intervals", self.networks.head, head_loss, min(_HEAD_STEPS, len(rows) // 8), rate, 0.0)
        self._scale_intervals(rows, errors * min(remaining + _FLATTERY, 1))

    @cached_property
    def _days(self) -> int:
        """Each series' days count apart."""
        return len(pd.unique(self.examples.series.astype(int) << 32 | self.examples.day.astype(int)))

    def _training_outputs(self, inputs: Tensor, series: Tensor) -> Tensor:
        kept = (torch.rand(inputs.shape, generator=self.generator) > _INPUT_DROPOUT) / (1 - _INPUT_DROPOUT)
        kept[..., : self.networks.shape.flags] = 1
        return self.networks.each(inputs, series, kept.to(inputs))

    @torch.no_grad()
    def _keep_what_helps(self, start: Tensor) -> float:
        """Go back towards the pretrained weights as far as the held-out days say (Wortsman et al., 2022).

        Returns:
            The share of their error that remains on those days.
        """
        weights, rows = list(self.networks.members.parameters()), self._held_out_rows()[:_STEP_ROWS]
        moved, inputs = parameters_to_vector(weights) - start, self.inputs[rows]
        sizes = [weight.numel() for weight in weights]

        def loss_at(share: float) -> float:
            for weight, values in zip(weights, (start + share * moved).split(sizes), strict=True):
                weight.copy_(values.view_as(weight))
            return float(self._loss(self._outputs(inputs, rows), rows))

        losses = {share: loss_at(share) for share in np.linspace(0, 1, 6).tolist()}
        best = min(losses, key=lambda share: losses[share])
        return loss_at(best * self._days / (self._days + _STEP_SHRINKAGE)) / max(losses[0], 1e-12)

    @torch.no_grad()
    def _scale_intervals(self, rows: Tensor, errors: Tensor) -> None:
        """Each series' scale is that at which its errors are covered, shrunk towards the whole fleet's."""
        spread, some = self.networks.head(self.inputs[rows].float()), rows.cpu().numpy()
        needed = (errors / torch.where(errors < 0, spread[:, _LOW], spread[:, _HIGH])).clamp(min=1e-3).log()
        table = pd.DataFrame({"needed": needed.cpu().numpy(), "day": self.examples.day[some]})
        groups, coverage = table.groupby(self.examples.series[some]), LEVELS[_HIGH] - LEVELS[_LOW]
        own, days, all_days = groups["needed"].quantile(coverage), groups["day"].nunique(), table["day"].nunique()
        overall = table["needed"].quantile(coverage) * all_days / (all_days + _SCALE_SHRINKAGE)
        scales = (days * own + _SCALE_SHRINKAGE * overall) / (days + _SCALE_SHRINKAGE)
        scales = scales.reindex(range(len(self.networks.interval_scales))).fillna(overall)
        self.networks.interval_scales.copy_(torch.tensor(scales.to_numpy()).exp())
