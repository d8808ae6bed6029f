"""`OneSeriesModel`: the simple way to fulfil the contract, for a model that sees one series at a time."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from zoo.data.cuts import Cuts
from zoo.data.task import Task
from zoo.data.timeline import Timeline
from zoo.data.windows import Windows
from zoo.forecasting.capabilities import MISSING_WEATHER, Capabilities
from zoo.forecasting.intervals import spread
from zoo.forecasting.model import Model
from zoo.forecasting.prediction import Prediction
from zoo.forecasting.training_panel import TrainingPanel
from zoo.training.stage import Stage


class OneSeriesModel(Model):
    """A subclass supplies `learn`, `rebuild`, `predict` and `days_needed`, and the contract is made from those.

    The other members here set the fields of `Capabilities` that have like names. A model that defines
    `capabilities` itself needs none of them, and they then read from it.
    """

    reach: ClassVar[pd.Timedelta | None] = None

    def learn(self, timeline: Timeline) -> Iterable[Stage]:
        """Build the networks, yield a `Stage` for each piece of training, and fill in `learned`."""
        return ()

    def rebuild(self) -> None:
        """Build untrained networks in the shape that `learned` describes, ready for a checkpoint's weights."""

    def predict(self, cuts: Cuts) -> np.ndarray:
        """The load from each origin on, `(origins, horizon)`."""
        if not self._defines("predict_windows"):
            raise NotImplementedError(f"{type(self).__name__} must define predict or predict_windows.")
        return self.predict_windows(Windows([cuts], self.task)).forecast

    def predict_levels(self, cuts: Cuts) -> tuple[np.ndarray, np.ndarray]:
        """The forecast, and its quantiles at the 11 `quantiles.LEVELS`. It is called if `learns_quantiles` is set."""
        if self._defines("predict_windows") and self.learns_quantiles:
            prediction = self.predict_windows(Windows([cuts], self.task))
            return prediction.forecast, prediction.at(Prediction.levels)
        calibration = self.calibration_for(cuts.series)
        assert calibration, "the model hasn't been calibrated"
        forecast = self.predict(cuts)
        return forecast, forecast[..., None] + spread(calibration, cuts)

    @property
    def days_needed(self) -> int:
        """The least history that a forecast needs."""
        if not (stated := self._stated):
            raise NotImplementedError(f"{type(self).__name__} must define days_needed or capabilities.")
        return stated.days_needed

    @property
    def days_used(self) -> int:
        """The most history that a forecast looks at."""
        return self._stated.history_days if self._stated else self.days_needed

    @property
    def days_ahead(self) -> int:
        """How many days of calendar it looks at past the last forecast day."""
        return self._stated.days_ahead if self._stated else 0

    @property
    def uses_weather(self) -> bool:
        """Whether it takes temperatures when the data has them."""
        return self._stated.weather != "none" if self._stated else False

    @property
    def uses_calendar(self) -> bool:
        """Whether it uses weekends and holidays."""
        return self._stated.calendar if self._stated else True

    @property
    def learns_quantiles(self) -> bool:
        """Whether it gives quantiles of its own."""
        return self._stated.gives != "points" if self._stated else False

    @property
    def missing_weather_note(self) -> str:
        """What to tell the user when forecast days have no temperatures."""
        return self._stated.weather_note if self._stated else MISSING_WEATHER

    @property
    def learned_holidays(self) -> set[str]:
        """The holidays that the fitted model knows by name."""
        return set(self._stated.holidays) if self._stated else set()

    @property
    def extras(self) -> tuple[str, ...]:
        """The known-ahead columns that the fitted model uses."""
        return self._stated.extras if self._stated else ()

    # The contract.

    def capabilities(self, task: Task) -> Capabilities:
        gives: Literal["points", "quantiles"] = "quantiles" if self.learns_quantiles else "points"
        if self.trained_on is None or self.by_series:
            # The history that a forecast needs may depend on what the fit chooses.
            weather: Literal["none", "optional"] = "optional" if self.uses_weather else "none"
            return Capabilities(
                gives=gives, days_needed=self._days_needed_unfitted(), reach=self.reach, weather=weather
            )
        return Capabilities(
            gives=gives,
            days_needed=self.days_needed,
            days_used=self.days_used,
            reach=self.reach,
            weather="required" if self.trained_on.stations else "none",
            stations=self.trained_on.stations,
            weather_note=self.missing_weather_note,
            calendar=self.uses_calendar,
            holidays=frozenset(self.learned_holidays),
            days_ahead=self.days_ahead,
            extras=self.extras,
        )

    def learn_panel(self, panel: TrainingPanel) -> Iterable[Stage]:
        return self.learn(panel.timeline()) if len(panel) == 1 else ()

    def predict_windows(self, windows: Windows) -> Prediction:
        if self.learns_quantiles and self.quantiles:
            return Prediction.joined([Prediction(*self.predict_levels(cuts)) for cuts in windows.cuts])
        return Prediction.joined([Prediction(self.predict(cuts)) for cuts in windows.cuts])

    def load_state(self, state: Mapping[str, Any]) -> None:
        self.learned = state["learned"]
        self.rebuild()
        super().load_state(state)

    @property
    def _stated(self) -> Capabilities | None:
        return self.capabilities(self.task) if self._defines("capabilities") else None

    def _defines(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(OneSeriesModel, method)

    def _days_needed_unfitted(self) -> int:
        try:
            return self.days_needed
        except (LookupError, AttributeError):  # it reads what the fit will have learned
            return self.settings.min_days
