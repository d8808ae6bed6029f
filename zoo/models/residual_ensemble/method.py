"""`Method`: what the three methods share, which is training the networks on a feature table and reading them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from zoo.data.cuts import Cuts
from zoo.data.task import Task
from zoo.data.timeline import Timeline
from zoo.data.windows import Windows
from zoo.errors import ZooError
from zoo.features.profile.profile import NO_PROFILE, Expected, SeriesProfile
from zoo.features.tabular import scales
from zoo.features.tabular.examples import LEAST_DAYS, Examples
from zoo.features.tabular.table import Inputs, Table
from zoo.forecasting.forecaster import Forecaster
from zoo.forecasting.prediction import Prediction
from zoo.forecasting.provenance import Provenance
from zoo.forecasting.quantiles import LEVELS
from zoo.forecasting.training_panel import Parent
from zoo.models.residual_ensemble.network import Networks, Shape
from zoo.models.residual_ensemble.schedule import schedule_for
from zoo.models.residual_ensemble.training import EnsembleTraining
from zoo.training.stage import Stage

MEDIAN = LEVELS.index(0.5)
USUAL_ERROR = 0.45  # an error's mean size, in half widths of a 90% interval; between a normal and a Laplace error's
PROFILE_DAYS = 735  # two of every holiday; more would slow each forecast down
ERROR_DAYS = 14  # whose errors correct a forecast
ADAPTING_DAYS = PROFILE_DAYS + ERROR_DAYS + 7  # the history that weights for any grid look at
_ROWS_AT_ONCE = 8192
_BASELINE_SHARE = 0.25  # until held-out days say otherwise


@dataclass(kw_only=True)
class Method:
    """One way to use the networks. Its fields are what its fit learns, besides their weights.

    Attributes:
        profile: The series profile from the fit.
        adapts: Whether each forecast's own history gives the profile, as with weights that are meant for any grid.
        extras: The known-ahead columns that it takes.
        columns, sources: The feature table's columns, and what each depends on.
        baseline_share: How far the forecast is drawn towards the regression baseline.
    """

    name: ClassVar[str]

    profile: SeriesProfile = field(default_factory=NO_PROFILE.copy)
    adapts: bool = False
    extras: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    sources: list[int] = field(default_factory=list)
    baseline_share: float = 0.0
    networks: Networks = field(init=False)

    @property
    def days_used(self) -> int:
        raise NotImplementedError

    def inputs(self, view: Timeline | Cuts, expected: Expected, task: Task) -> Inputs:
        """What builds the feature table."""
        raise NotImplementedError

    def predict(self, windows: Windows, trained_on: Provenance) -> Prediction:
        raise NotImplementedError

    def plain(self) -> dict[str, Any]:
        return {"method": self.name} | {item.name: getattr(self, item.name) for item in fields(self) if item.init}

    def build(self, model: Forecaster) -> None:
        """Give itself and `model` untrained networks."""
        generator = torch.Generator().manual_seed(model.seed_for(1))
        self.networks = model.place(Networks(self._shape(model), self.columns, self.sources, generator))
        model.networks = self.networks

    def train(self, model: Forecaster, parent: Parent | None, inputs: Inputs, examples: Examples) -> Iterator[Stage]:
        """Train the members, and then the spread head on the errors that they make on days held out from them."""
        if len(np.unique(examples.day)) < LEAST_DAYS:
            raise too_few_days(model)
        self.columns = inputs.names
        self.sources = inputs.sources
        self.build(model)
        inherited_columns = parent.state["learned"]["columns"] if parent else []
        if parent:
            self.networks.inherit(network_weights(parent), inherited_columns)

        spreads = [
            np.nan if name in inherited_columns else scales.feature_scale(name, self.adapts) for name in self.columns
        ]
        is_shared = self.networks.shape.shared
        schedule = schedule_for(model.settings, model.task, examples, tuning=bool(parent), shared=is_shared)
        if parent:
            schedule = schedule.overruled_by(parent.tuning)
        training = self._training(parent)(self.networks, examples, spreads, schedule, model.seed_for(2))
        yield from training.stages()
        # The regression knows nothing of extra columns.
        self.baseline_share = training.baseline_share(0.0 if self.extras or is_shared else _BASELINE_SHARE)

    def _shape(self, model: Forecaster) -> Shape:
        return Shape(model.settings.members, model.settings.hidden, model.settings.blocks)

    def _training(self, parent: Parent | None) -> type[EnsembleTraining]:
        return EnsembleTraining

    @torch.no_grad()
    def _quantiles(self, inputs: Inputs, cuts: Cuts, places: np.ndarray | None = None) -> np.ndarray:
        """The load at `LEVELS`, `(origins, horizon, levels)`. `places` says which known series each origin is of."""
        device = self.networks.target_unit.device
        size = max(_ROWS_AT_ONCE // max(cuts.horizon, cuts.per_day), 1)
        series = torch.from_numpy(np.zeros(len(cuts), dtype=int) if places is None else places).to(device)
        parts = []
        for batch, batch_series in zip(cuts.batches(size), series.split(size), strict=True):
            table = inputs.table(batch, np.tile(np.arange(cuts.horizon), (len(batch), 1)))
            values = torch.from_numpy(table.values).to(device).flatten(0, 1)
            known = torch.from_numpy(table.known).to(device).flatten(0, 1)
            outputs = self.networks(values, known, batch_series.repeat_interleave(cuts.horizon))
            corrections = self._adjusted(outputs.cpu().numpy().reshape(len(batch), cuts.horizon, -1), table, inputs)

            pull = (table.baseline - corrections[..., MEDIAN]) * table.blend_weight
            scaled = corrections + (table.guess + self.baseline_share * pull)[..., None]
            parts.append(table.window.decode(scaled.reshape(len(batch), -1).astype(float)).reshape(scaled.shape))
        return np.concatenate(parts)

    def _adjusted(self, corrections: np.ndarray, table: Table, inputs: Inputs) -> np.ndarray:
        """What the networks add to the table's first guess, after any change that the method makes to it."""
        return corrections


def as_prediction(quantiles: np.ndarray) -> Prediction:
    return Prediction(quantiles[..., MEDIAN], quantiles)


def half_width(quantiles: np.ndarray) -> np.ndarray:
    """Of the 90% interval."""
    return (quantiles[..., LEVELS.index(0.95)] - quantiles[..., LEVELS.index(0.05)]) / 2


def network_weights(parent: Parent) -> dict[str, Tensor]:
    weights = parent.state["state_dict"]
    return {key.removeprefix("networks."): value.cpu() for key, value in weights.items() if key.startswith("networks.")}


def too_few_days(model: Forecaster) -> ZooError:
    return ZooError(f"{model.name} found too few days without gaps to learn from. Give it more history.")
