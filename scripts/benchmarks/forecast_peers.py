"""NeuralForecast's NHITS as a forecaster, so that it goes through the same backtest as ours."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

import zoo
from benchmarks.no_ray import keep_ray_out
from zoo.data.cuts import Cuts
from zoo.data.timeline import Timeline
from zoo.features.profile.temperatures import cooling, heating
from zoo.forecasting.forecaster import Forecaster
from zoo.forecasting.model import ModelSettings
from zoo.training.stage import Stage

# One scale for the whole series keeps the temperature's level, which scaling each window would lose.
_NHITS = {"scaler_type": "identity", "windows_batch_size": 128, "max_steps": 3000}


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
    return NHITS(ModelSettings(min_days=28), ours.task, None, None, ours.seed) if name == "nhits" else zoo.create(name)
