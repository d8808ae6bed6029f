"""LightGBM and NeuralForecast's NHITS as forecasters, so that they go through the same backtest as ours."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import torch

import zoo
from benchmarks.no_ray import keep_ray_out
from zoo.data.cuts import Cuts
from zoo.data.timeline import Timeline
from zoo.features.profile.holiday_effects import DAYS_AHEAD
from zoo.features.profile.profile import Covariates
from zoo.features.profile.temperatures import cooling, heating
from zoo.features.tabular.examples import task_examples
from zoo.features.tabular.table import Inputs
from zoo.forecasting.forecaster import Forecaster
from zoo.forecasting.model import ModelSettings
from zoo.models.residual_ensemble.settings import EnsembleSettings
from zoo.training.stage import Stage

# One scale for the whole series keeps the temperature's level, which scaling each window would lose.
_NHITS = {"scaler_type": "identity", "windows_batch_size": 128, "max_steps": 3000}


class LightGBM(Forecaster):
    """The default model's rows, inputs and target. One week in ten finds the number of trees, and a refit takes all."""

    name = "lightgbm"
    Settings = EnsembleSettings

    def capabilities(self, task: zoo.Task) -> zoo.Capabilities:
        return zoo.Capabilities(days_needed=7, days_used=42, weather="optional", days_ahead=DAYS_AHEAD, repairs=True)

    def learn(self, timeline: Timeline) -> Iterable[Stage]:
        stations = len(timeline.weather.stations)
        self.columns = {"season": len(timeline.days) >= 330, "stations": stations if stations > 1 else 0}
        self.profile, expected = Covariates.of(timeline).held_out(timeline)
        inputs = Inputs(timeline, expected, **self.columns)
        random = np.random.default_rng(self.seed_for(0))
        examples = task_examples(timeline, inputs, self.task, self.settings.rows, self.settings.other_origins, random)

        import lightgbm

        options = {"objective": "l1", "learning_rate": 0.04, "num_leaves": 48, "feature_fraction": 0.3, "max_bin": 127}
        options |= {"seed": self.seed, "num_threads": torch.get_num_threads(), "verbosity": -1}
        rows = lightgbm.Dataset(examples.values, examples.target, params=options, free_raw_data=False)
        held_out = examples.day // 7 % 10 == 0
        train, check = (rows.subset(np.flatnonzero(marks).tolist()) for marks in (~held_out, held_out))
        stopped = lightgbm.train(options, train, 2000, [check], callbacks=[lightgbm.early_stopping(100, verbose=False)])
        self.trees = lightgbm.train(options, rows, stopped.best_iteration)
        return ()

    def predict(self, cuts: Cuts) -> np.ndarray:
        inputs = Inputs(cuts, Covariates.of(cuts).expect(self.profile), **self.columns)
        table = inputs.table(cuts, np.tile(np.arange(cuts.horizon), (len(cuts), 1)))
        outputs = self.trees.predict(table.values.reshape(table.guess.size, -1))
        return table.window.decode(table.guess + outputs.reshape(table.guess.shape))


class NHITS(Forecaster):
    """The library's default size, on a week of load, with the weather and calendar known ahead."""

    name = "nhits"
    days_needed = 7
    uses_weather = True

    def learn(self, timeline: Timeline) -> Iterable[Stage]:
        keep_ray_out()
        from neuralforecast import NeuralForecast, models

        known = _known_ahead(timeline)
        quiet = dict.fromkeys(("logger", "enable_progress_bar", "enable_checkpointing", "enable_model_summary"), False)
        options = {"futr_exog_list": list(known), "random_seed": self.seed + 1, **_NHITS}
        self.learned["size"] = float(np.nanmean(timeline.load))
        self.library = NeuralForecast([models.NHITS(24, 168, accelerator="cpu", **options, **quiet)], freq=1)
        self.library.fit(known.assign(unique_id=0, ds=known.index, y=self._scaled(timeline.filled)).dropna())
        return ()

    def predict(self, cuts: Cuts) -> np.ndarray:
        def rows(slots: np.ndarray) -> pd.DataFrame:
            series = np.arange(len(cuts)).repeat(slots.shape[1])
            return _known_ahead(cuts).iloc[slots.ravel()].assign(unique_id=series, ds=slots.ravel())

        past = rows(cuts.origins[:, None] + np.arange(-168, 0)).assign(y=self._scaled(cuts.recent(168).ravel()))
        forecasts = self.library.predict(past.reset_index(drop=True), futr_df=rows(cuts.targets).reset_index(drop=True))
        scaled = forecasts.sort_values(["unique_id", "ds"])["NHITS"].to_numpy().reshape(len(cuts), -1)
        return (scaled / 5 + 1) * self.learned["size"]

    def _scaled(self, load: np.ndarray) -> np.ndarray:
        return 5 * (load / self.learned["size"] - 1)


def _known_ahead(view: Timeline | Cuts) -> pd.DataFrame:
    """Each of about unit size."""
    degrees, days = view.weather.temperature.mean(axis=1), view.calendar.iloc[np.arange(len(view.calendar)).repeat(24)]
    hour = 2 * np.pi * np.arange(len(degrees)) / 24
    columns = {"temperature": (degrees - 15) / 10, "heating": heating(degrees) / 10, "cooling": cooling(degrees) / 5}
    columns |= {name: days[name].to_numpy(float) for name in ("workday", "holiday")}
    columns["week_position"] = days["week_position"].to_numpy() / 3 - 1
    return pd.DataFrame(columns | {"sin": np.sin(hour), "cos": np.cos(hour)})


def contender(name: str) -> Forecaster:
    ours = zoo.create("residual_ensemble")
    if name == "lightgbm":
        return LightGBM(ours.settings, ours.task, None, None, ours.seed)
    return NHITS(ModelSettings(min_days=28), ours.task, None, None, ours.seed) if name == "nhits" else ours
