"""`Pipeline`: a fitted model inside the wrappers that its task calls for."""

from dataclasses import replace

from zoo.data.weather.scenarios import MOST_YEARS
from zoo.data.windows import Windows
from zoo.features.scenario_regression import HISTORY_DAYS
from zoo.forecasting.capabilities import Capabilities
from zoo.forecasting.model import Model
from zoo.forecasting.prediction import Prediction, Predictor
from zoo.forecasting.wrappers.calibrated import Calibrated
from zoo.forecasting.wrappers.checked import Checked
from zoo.forecasting.wrappers.hand_over import HandOver
from zoo.forecasting.wrappers.incumbent import COMBINING_DAYS, BlendWithIncumbent
from zoo.forecasting.wrappers.per_series import PerSeries
from zoo.forecasting.wrappers.weather import AllowForWeatherError, OnScenarios


class Pipeline:
    """Predicts `Windows` with all that the model's task and quantiles ask for, whatever the model itself gives.

    Args:
        model: It must be fitted.
        paths: Whether to sample paths, even if the model doesn't. They need a model with `quantiles`.

    Attributes:
        capabilities: Those of the model and its wrappers together.
        keeps_paths: Whether the user asked for the paths themselves.

    Example:
        >>> model = zoo.create("vanilla", quantiles=[0.5]).fit(zoo.dataset("demo"))
        >>> Pipeline(model)(model.live_windows(zoo.dataset("demo"))).quantiles.shape
        (1, 24, 11)
    """

    def __init__(self, model: Model, paths: bool = False) -> None:
        self.model = model
        self.keeps_paths = paths
        self._by_series: dict[str, Pipeline] = {}
        if model.by_series:
            self._predict: Predictor = PerSeries(self.for_series)
            self.capabilities: Capabilities = self.for_series(next(iter(model.by_series))).capabilities
        else:
            self._predict, self.capabilities = _wrapped(model, paths)

    def __call__(self, windows: Windows) -> Prediction:
        return self._predict(windows)

    @property
    def rests_on_past_years(self) -> bool:
        """Whether earlier years' weather stands in for days that have none, as a matter of course."""
        task = self.model.task
        return task.uses_scenarios or self.model.typical.capabilities(task).gives == "paths"

    def for_series(self, name: str) -> "Pipeline":
        """The pipeline of the model that forecasts one series."""
        if not self.model.by_series:
            return self
        if name not in self._by_series:
            self._by_series[name] = Pipeline(self.model.for_series(name), self.keeps_paths)
        return self._by_series[name]


def _wrapped(model: Model, paths: bool) -> tuple[Predictor, Capabilities]:
    """From the inside out. Each wrapper may need more history than the model does."""
    task = model.task
    checked = Checked(model)
    own = checked.capabilities
    predict: Predictor = checked
    gives = own.gives
    days_used = own.history_days

    if task.uses_scenarios and own.gives != "paths" and own.weather != "none":
        predict = OnScenarios(predict)
        days_used = max(days_used, 366 * MOST_YEARS)
    if model.quantiles and own.gives == "points":
        predict = Calibrated(predict, model.calibration_for)
        gives = "quantiles"
    predict = AllowForWeatherError(predict)
    if task.combine and not own.incumbent:
        predict = BlendWithIncumbent(predict, checked, own.days_needed)
    if task.combine:
        days_used += COMBINING_DAYS
    if paths and own.gives != "paths":
        predict = HandOver(predict, reach_days=None, seed=model.seed)
        gives = "paths"
        days_used = max(days_used, HISTORY_DAYS)
    return predict, replace(own, gives=gives, days_used=days_used, repairs=model.repairs)
