"""Gradient-boosted trees (Ke et al., 2017) on the default model's feature table, one set for each series."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import torch
from pydantic import Field, PositiveFloat, PositiveInt

from zoo.data.cuts import Cuts
from zoo.data.task import Task
from zoo.data.timeline import Timeline
from zoo.errors import ZooError
from zoo.extras import optional_module
from zoo.features.profile import holiday_summary
from zoo.features.profile.holiday_effects import DAYS_AHEAD
from zoo.features.profile.profile import Covariates, Expected
from zoo.features.tabular import window
from zoo.features.tabular.examples import LEAST_DAYS, Examples, task_examples
from zoo.features.tabular.table import Inputs
from zoo.forecasting.capabilities import Capabilities
from zoo.forecasting.forecaster import Forecaster
from zoo.forecasting.model import ModelSettings
from zoo.training.stage import Stage

_YEAR = 330  # days of history from which the time of year is an input
_OTHER_ORIGINS = 0.2  # of the rows, those that start at any time of day
_ORIGINS_AT_ONCE = 256


class LightGBMSettings(ModelSettings):
    trees: PositiveInt
    patience: PositiveInt
    leaves: int = Field(ge=2)
    learning_rate: PositiveFloat
    feature_share: float = Field(gt=0, le=1)
    rows: int = Field(ge=1000)


class LightGBM(Forecaster):
    """The trees correct the table's first guess. One week in ten finds their number, and a refit takes every week."""

    name = "lightgbm"
    Settings = LightGBMSettings
    settings: LightGBMSettings
    tasks = ("hours_ahead", "day_ahead", "week_ahead")

    def capabilities(self, task: Task) -> Capabilities:
        stations = self.trained_on.stations if self.trained_on else ()
        return Capabilities(
            days_needed=LEAST_DAYS,
            days_used=window.DAYS + LEAST_DAYS,
            weather="optional" if self.trained_on is None or self.by_series else "required" if stations else "none",
            stations=stations,
            calendar=True,
            holidays=frozenset(holiday_summary.names(self.learned.get("profile", {}).get("effects", {}))),
            days_ahead=DAYS_AHEAD,
            extras=tuple(self.learned.get("extras", ())),
        )

    def learn(self, timeline: Timeline) -> Iterable[Stage]:
        library = _library()
        stations = len(timeline.weather.stations)
        profile, expected = Covariates.of(timeline).held_out(timeline)
        self.learned = {
            "profile": profile,
            "season": bool(np.isfinite(timeline.load).sum() >= _YEAR * timeline.per_day),
            "stations": stations if stations > 1 else 0,
            "extras": list(timeline.declared),
        }
        random = np.random.default_rng(self.seed_for(0))
        inputs = self._inputs(timeline, expected)
        examples = task_examples(timeline, inputs, self.task, self.settings.rows, _OTHER_ORIGINS, random)
        self.learned["trees"] = self._boosted(library, examples).model_to_string()
        self.rebuild()
        return ()

    def rebuild(self) -> None:
        self.booster = _library().Booster(model_str=self.learned["trees"])

    def predict(self, cuts: Cuts) -> np.ndarray:
        inputs = self._inputs(cuts, Covariates.of(cuts).expect(self.learned["profile"]))
        forecasts = []
        for batch in cuts.batches(_ORIGINS_AT_ONCE):
            table = inputs.table(batch, np.tile(np.arange(cuts.horizon), (len(batch), 1)))
            rows = table.values.reshape(table.guess.size, -1)
            corrections = self.booster.predict(rows, num_threads=torch.get_num_threads())
            forecasts.append(table.window.decode(table.guess + corrections.reshape(table.guess.shape)))
        return np.concatenate(forecasts)

    def summary(self) -> list[str]:
        return [f"It has {self.booster.num_trees():,} trees."]

    def _inputs(self, view: Timeline | Cuts, expected: Expected) -> Inputs:
        return Inputs(view, expected, **{key: self.learned[key] for key in ("season", "stations", "extras")})

    def _boosted(self, library: Any, examples: Examples) -> Any:
        settings = self.settings
        weeks = examples.day // 7
        if len(np.unique(weeks)) < 2:
            raise ZooError(f"{self.name} found too few days without gaps to learn from. Give it more history.")
        options: Mapping[str, Any] = {
            "objective": "l1",
            "learning_rate": settings.learning_rate,
            "num_leaves": settings.leaves,
            "feature_fraction": settings.feature_share,
            "max_bin": 127,
            "seed": self.seed % 2**31,
            "deterministic": True,
            "force_col_wise": True,
            "num_threads": torch.get_num_threads(),
            "verbosity": -1,
        }
        rows = library.Dataset(examples.values, examples.target, params=options, free_raw_data=False)
        is_held_out = (weeks.max() - weeks) % 10 == 0
        training, validation = (rows.subset(np.flatnonzero(marks).tolist()) for marks in (~is_held_out, is_held_out))
        stop = library.early_stopping(settings.patience, verbose=False)
        stopped = library.train(options, training, settings.trees, [validation], callbacks=[stop])
        return library.train(options, rows, stopped.best_iteration)


def _library() -> Any:
    return optional_module("lightgbm", "lightgbm", "model=lightgbm")
