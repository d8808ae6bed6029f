"""How the networks are trained: first the members, then the spread head on their held-out errors."""

from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import embedding, smooth_l1_loss
from torch.optim import AdamW
from torch.optim.lr_scheduler import LambdaLR

from zoo.features.tabular.examples import Examples
from zoo.features.tabular.table import INCUMBENT
from zoo.forecasting.quantiles import LEVELS
from zoo.models.residual_ensemble.network import Networks
from zoo.models.residual_ensemble.schedule import Schedule
from zoo.nn.losses import pinball
from zoo.training.stage import Stage

_FOLDS = 12  # each member leaves out one fold of days
_ROWS_TO_RESHAPE = 22_000
_HEAD_DECAY = 5.0  # strong, since a year has only 365 days of errors to learn their spread from
_VALIDATION_ROWS = 512
_HEAD_ROWS = 100_000
_SHARE_SHRINKAGE = 40  # days
# Each held-out day is scored by one member alone. The whole ensemble errs less, so the baseline helps it less.
_AGAINST_ALL = 0.75
_UNKNOWN_SERIES = 0.1  # of the rows, which are trained as if their series were new
_WARM_UP = 0.05  # of the steps
_QUADRATIC_BELOW = 0.02  # of the targets' mean size; beyond it the loss is the absolute error


class EnsembleTraining:
    """The two stages of a fit.

    Args:
        spreads: As `InputScaler.fit` takes them.
    """

    def __init__(
        self, networks: Networks, examples: Examples, spreads: list[float], schedule: Schedule, seed: int
    ) -> None:
        self.networks, self.examples, self.schedule = networks, examples, schedule
        self.generator, self.device = torch.Generator().manual_seed(seed), networks.target_unit.device
        parts = examples.values, examples.known, examples.target, examples.weight, examples.series
        values, known, target, weight, self.series = (torch.from_numpy(part).to(self.device) for part in parts)
        self.shared, some = networks.shape.shared, slice(None, None, len(values) // 50_000 + 1)
        self.weight = weight / weight.mean() if self.shared else torch.ones_like(weight)
        networks.scaler.fit(values[some].float(), known[some], torch.tensor(spreads, device=self.device))
        if not schedule.tuning:
            networks.target_unit = target.abs().mean().clamp(min=1e-4)
        self.inputs = values.new_empty(len(values), networks.shape.flags + values.shape[1])
        for place, *rows in zip(*(part.split(20_000) for part in (self.inputs, values, known)), strict=True):
            place.copy_(networks.scaler(*rows))
        self.target = target / networks.target_unit
        self.optional = [source for source in range(1, known.shape[1]) if examples.known[:, source].any()]
        days = torch.from_numpy(examples.day).unique(return_inverse=True)[1]
        self.folds = days // min(schedule.fold_days, int(days.max()) // _FOLDS + 1) % max(_FOLDS, networks.count)

    def stages(self) -> Iterator[Stage]:
        schedule = self.schedule
        rate, decay = schedule.learning_rate, schedule.weight_decay
        if schedule.tuning:  # the more rows there are, the further the pretrained weights may move
            moving = min(0.03 + (len(self.target) / _ROWS_TO_RESHAPE) ** 2 / 2, 0.5)
            rate, decay = rate * moving, decay / 10
        yield self._members_stage(rate, decay)

        rows = self._held_out_rows()
        steps = min(max(400, schedule.steps // 8), max(schedule.steps, 200), len(rows) // 8)
        rate, decay = 0.015, _HEAD_DECAY * 400 / max(steps, 400)
        if schedule.tuning:
            steps, rate, decay = min(steps, 100), 0.001, 0.0
        elif self.shared:
            rate, decay = 0.004, 0.1
        yield self._stage("intervals", self.networks.head, self._head_loss(rows)[0], steps, rate, decay)

    def baseline_share(self, otherwise: float) -> float:
        """The baseline forecast's best share in the blend on held-out days, shrunk towards `otherwise`."""
        rows, examples = (self.folds < self.networks.count).nonzero()[:, 0], self.examples
        outputs = self._outputs(self.inputs[rows.to(self.device)], rows)
        own, some = (outputs * self.networks.target_unit).cpu().numpy(), rows.numpy()
        errors, pull = examples.target[some] - own, (examples.baseline[some] - own) * examples.blend_weight[some]
        weight = self.weight[rows.to(self.device)].cpu().numpy()
        best = min(np.linspace(0, 0.6, 25), key=lambda share: (np.abs(errors - share * pull) * weight).mean())
        days = len(np.unique(examples.day[some]))
        return float((days * _AGAINST_ALL * best + _SHARE_SHRINKAGE * otherwise) / (days + _SHARE_SHRINKAGE))

    def _members_stage(self, rate: float, decay: float) -> Stage:
        stage = self._stage("members", self.networks.members, self._member_loss(), self.schedule.steps, rate, decay)
        stage.validation, stage.patience, stage.check_every = self._validation_loss(), None, max(stage.steps // 25, 1)
        return stage

    def _member_loss(self) -> Callable[[], Tensor]:
        """Each member draws its own rows. Covariate dropout teaches it to do without weather or extras."""
        count, batch, scaler = self.networks.count, self.schedule.batch, self.networks.scaler
        own = [(self.folds != member).nonzero()[:, 0] for member in range(count)]
        rows, sizes = nn.utils.rnn.pad_sequence(own, batch_first=True), torch.tensor([[len(one)] for one in own])
        dropped = round(self.schedule.dropout_share * batch)

        def loss() -> Tensor:
            chosen = rows.gather(1, torch.randint(2**62, (count, batch), generator=self.generator) % sizes).to(
                self.device
            )
            inputs, series = embedding(chosen, self.inputs).float(), self.series[chosen]
            series[:, batch - round(_UNKNOWN_SERIES * batch) :] = 0
            for number, source in enumerate(self.optional):
                some = slice(number * dropped // 2, number * dropped // 2 + dropped)
                if source == INCUMBENT and not self.schedule.tuning:  # most users have none
                    some = slice(None, None, 2)
                inputs[:, some] = scaler.without(inputs[:, some], source)
            return self._loss(self._training_outputs(inputs, series), chosen)

        return loss

    def _training_outputs(self, inputs: Tensor, series: Tensor) -> Tensor:
        return self.networks.each(inputs, series)

    def _loss(self, outputs: Tensor, rows: Tensor) -> Tensor:
        losses = smooth_l1_loss(outputs, self.target[rows], beta=_QUADRATIC_BELOW, reduction="none")
        return self.networks.count * (losses * self.weight[rows]).mean()

    def _validation_loss(self) -> Callable[[], Tensor]:
        """The members' loss on some of the rows that each leaves out. It is only logged."""
        rows = (self.folds < self.networks.count).nonzero()[:, 0]
        rows = rows[:: len(rows) // _VALIDATION_ROWS + 1].to(self.device)
        inputs = self.inputs[rows]
        return lambda: self._loss(self._outputs(inputs, rows), rows)

    def _head_loss(self, rows: Tensor) -> tuple[Callable[[], Tensor], Tensor]:
        """The pinball loss on the rows' present errors, with and without their weather. Also those errors."""
        inputs, count = self.inputs[rows], len(rows)
        for source in self.optional:
            some = count // 2
            inputs = torch.cat([inputs, self.networks.scaler.without(inputs[:some], source)])
            rows = torch.cat([rows, rows[:some]])
        with torch.no_grad():
            errors = self.target[rows] - self._outputs(inputs, rows)
            if not self.schedule.tuning:
                self.networks.head.width.copy_(errors.abs().mean().clamp(min=0.02).log())
        levels, weight = torch.tensor(LEVELS, device=self.device), self.weight[rows, None]

        def loss() -> Tensor:
            chosen = torch.randint(len(errors), (512,), generator=self.generator).to(self.device)
            losses = pinball(errors[chosen, None] - self.networks.head(inputs[chosen].float()), levels)
            # The tails count for more, or they would hardly be trained.
            return (losses * weight[chosen] / (levels * (1 - levels)).sqrt()).mean()

        return loss, errors[:count]

    def _held_out_rows(self) -> Tensor:
        rows = (self.folds < self.networks.count).nonzero()[:, 0]
        return rows[torch.randperm(len(rows), generator=self.generator)[: max(_HEAD_ROWS, 5 * self.schedule.steps)]].to(
            self.device
        )

    @torch.no_grad()
    def _outputs(self, inputs: Tensor, rows: Tensor) -> Tensor:
        """Each row's output by the member that leaves it out, or by any if none does."""
        parts = zip(inputs.split(4096), self.series[rows.to(self.device)].split(4096), strict=True)
        outputs = torch.cat([self.networks.each(part.float(), series) for part, series in parts], dim=1)
        return outputs.gather(0, self.folds[rows.cpu()].to(self.device)[None] % self.networks.count)[0]

    def _stage(
        self, label: str, network: nn.Module, loss: Callable[[], Tensor], steps: int, rate: float, decay: float
    ) -> Stage:
        """AdamW, with a learning rate that rises briefly and then falls to zero."""
        weights = [value for name, value in network.named_parameters() if name.endswith("weight")]
        others = [value for name, value in network.named_parameters() if not name.endswith("weight")]
        groups = [{"params": weights, "weight_decay": decay}, {"params": others, "weight_decay": 0.0}]
        optimizer, length = AdamW(groups, lr=rate, betas=(0.9, 0.98), fused=True), max(steps, 1)
        scheduler = LambdaLR(
            optimizer, lambda step: min((step + 1) / (_WARM_UP * length), (1 - step / length) / (1 - _WARM_UP))
        )
        return Stage(label, network, optimizer, loss, steps, scheduler=scheduler, generator=self.generator)
