"""`PerSeries`: a fleet in which each series has a model of its own."""

from collections.abc import Callable
from itertools import groupby

from zoo.data.windows import Windows
from zoo.forecasting.prediction import Prediction, Predictor


class PerSeries:
    """Hands each series' rows to the predictor that `predictor_for` gives for its name."""

    def __init__(self, predictor_for: Callable[[str], Predictor]) -> None:
        self.predictor_for = predictor_for

    def __call__(self, windows: Windows) -> Prediction:
        runs = zip(windows.cuts, windows.perturbed_weather, strict=True)
        parts = []
        for series, own_runs in groupby(runs, key=lambda run: run[0].series):
            cuts, perturbed_weather = zip(*own_runs, strict=True)
            parts.append(self.predictor_for(series)(Windows(cuts, windows.task, perturbed_weather)))
        return Prediction.joined(parts)
