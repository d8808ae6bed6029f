"""How pretrained shared weights are fine-tuned.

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
_INTERPOLATION_ROWS = 20_000

# Held-out days lie between trained ones, so they overstate what fine-tuning gains. These two allow for that.
_INTERPOLATION_SHRINKAGE = 1000  # with this many series-days, half of the move that looks best is kept
_HOLDOUT_OPTIMISM = 0.04  # added to the share of the error that remains after fine-tuning

_HEAD_ROWS = 60_000
_HEAD_STEPS = 100
_HEAD_RATE = 0.0008
_DAYS_FOR_HEAD_RATE = 3000  # with fewer series-days, the head's learning rate is lower in proportion
_SCALE_SHRINKAGE = 25  # the fleet's interval scale counts as this many of a series' own days
_LOW = LEVELS.index(0.05)
_HIGH = LEVELS.index(0.95)


class SharedTuning(EnsembleTraining):
    """Fine-tunes shared weights. The spread is learned from the errors before that, which are all out of sample.

    The held-out days are too few for that: the head would learn them by heart, and its intervals would be too narrow.
    They only say how much smaller the tuning has made the errors.
    """

    def stages(self) -> Iterator[Stage]:
        rows = torch.randperm(len(self.target), generator=self.generator)[:_HEAD_ROWS].to(self.device)
        head_loss, errors = self._head_loss(rows)
        pretrained = parameters_to_vector(self.networks.members.parameters()).detach()
        yield self._members_stage(self.schedule.learning_rate, self.schedule.weight_decay / 10)
        remaining_error = self._interpolate_weights(pretrained)

        rate = _HEAD_RATE * min(self._series_days / _DAYS_FOR_HEAD_RATE, 1)
        yield self._stage("intervals", self.networks.head, head_loss, min(_HEAD_STEPS, len(rows) // 8), rate, 0.0)
        self._scale_intervals(rows, errors * min(remaining_error + _HOLDOUT_OPTIMISM, 1))

    @cached_property
    def _series_days(self) -> int:
        """The number of distinct (series, day) pairs in the examples."""
        return len(pd.unique(self.examples.series.astype(int) << 32 | self.examples.day.astype(int)))

    def _training_outputs(self, inputs: Tensor, series: Tensor) -> Tensor:
        kept = (torch.rand(inputs.shape, generator=self.generator) > _INPUT_DROPOUT) / (1 - _INPUT_DROPOUT)
        kept[..., : self.networks.shape.flags] = 1
        return self.networks.each(inputs, series, kept.to(inputs))

    @torch.no_grad()
    def _interpolate_weights(self, pretrained: Tensor) -> float:
        """Go back towards the pretrained weights as far as the held-out days say (Wortsman et al., 2022).

        Returns:
            The share of the pretrained weights' loss that remains on those days.
        """
        weights = list(self.networks.members.parameters())
        sizes = [weight.numel() for weight in weights]
        move = parameters_to_vector(weights) - pretrained
        rows = self._held_out_sample()[:_INTERPOLATION_ROWS]
        inputs = self.inputs[rows]

        def move_and_score(share: float) -> float:
            for weight, values in zip(weights, (pretrained + share * move).split(sizes), strict=True):
                weight.copy_(values.view_as(weight))
            return float(self._loss(self._outputs(inputs, rows), rows))

        losses = {share: move_and_score(share) for share in np.linspace(0, 1, 6).tolist()}
        best = min(losses, key=lambda share: losses[share])
        final_loss = move_and_score(best * self._series_days / (self._series_days + _INTERPOLATION_SHRINKAGE))
        return final_loss / max(losses[0], 1e-12)

    @torch.no_grad()
    def _scale_intervals(self, rows: Tensor, errors: Tensor) -> None:
        """Give each series the scale at which its 90% interval covers `errors`, shrunk towards the whole fleet's."""
        spread = self.networks.head(self.inputs[rows].float())
        bound = torch.where(errors < 0, spread[:, _LOW], spread[:, _HIGH])
        log_ratio = (errors / bound).clamp(min=1e-3).log()
        positions = rows.cpu().numpy()
        table = pd.DataFrame({"log_ratio": log_ratio.cpu().numpy(), "day": self.examples.day[positions]})
        coverage = LEVELS[_HIGH] - LEVELS[_LOW]

        fleet_days = table["day"].nunique()
        fleet_scale = table["log_ratio"].quantile(coverage) * fleet_days / (fleet_days + _SCALE_SHRINKAGE)
        by_series = table.groupby(self.examples.series[positions])
        days = by_series["day"].nunique()
        series_scales = by_series["log_ratio"].quantile(coverage)
        log_scales = (days * series_scales + _SCALE_SHRINKAGE * fleet_scale) / (days + _SCALE_SHRINKAGE)
        log_scales = log_scales.reindex(range(len(self.networks.interval_scales))).fillna(fleet_scale)
        self.networks.interval_scales.copy_(torch.tensor(log_scales.to_numpy()).exp())
