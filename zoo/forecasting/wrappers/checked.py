"""`Checked`: the one place where the framework calls a model, and holds it to its contract."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np
import torch

from zoo.data.cuts import Cuts
from zoo.data.windows import Windows
from zoo.errors import ContractError
from zoo.forecasting.capabilities import weather_for
from zoo.forecasting.model import Model
from zoo.forecasting.prediction import Prediction
from zoo.nn.precision import float32_by_default


class Checked:
    """Gives a model the unit and the weather stations of its training, and checks the shapes of what it gives."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.capabilities = model.capabilities(model.task)
        self.trained_on = model.provenance

    def __call__(self, windows: Windows) -> Prediction:
        factors = [self.trained_on.conversion(cuts.watts) for cuts in windows.cuts]
        runs = [
            cuts if factor == 1 else cuts.scaled(factor) for cuts, factor in zip(windows.cuts, factors, strict=True)
        ]
        prediction = self._predict_apart(windows.with_cuts(map(self._with_own_weather, runs)))
        return prediction.scaled(1 / np.repeat(factors, [len(cuts) for cuts in runs]))

    def _predict_apart(self, windows: Windows) -> Prediction:
        """Keeps apart the rows that must not affect each other."""
        if not self.capabilities.mixes_rows:
            return self._predict(windows)

        rows = [row for cuts in windows.cuts for row in cuts.batches(1)]
        groups = _simultaneous(windows)
        parts = [self._predict(windows.with_cuts(rows[row] for row in group)) for group in groups]
        return Prediction.joined(parts)[np.concatenate(groups).argsort()]

    def _with_own_weather(self, cuts: Cuts) -> Cuts:
        weather = weather_for(self.capabilities, cuts.weather, self.model.name, cuts.series)
        return cuts if weather is cuts.weather else cuts.with_covariates(weather=weather)

    def _predict(self, windows: Windows) -> Prediction:
        with inference():
            prediction = self.model.predict_windows(windows)
        if not isinstance(prediction, Prediction):
            raise ContractError(f"{self.model.name} must give a zoo.Prediction, and gave {type(prediction).__name__}.")

        levels = tuple(map(float, prediction.levels))
        if len(levels) < 2 or not all(low < high for low, high in pairwise((0, *levels, 1))):
            raise ContractError(f"{self.model.name} gave the levels {levels}. Give two or more, rising from 0 to 1.")
        shape = (len(windows), windows.horizon)
        forecast = self._array(prediction.forecast, "forecast", shape)
        prediction = replace(prediction, forecast=forecast, levels=levels)

        gives = self.capabilities.gives
        if gives == "paths":
            paths = self._array(prediction.paths, "paths", (*shape, *np.shape(prediction.paths)[2:3]))  # type: ignore[arg-type]
            if prediction.quantiles is None:
                prediction = replace(prediction, quantiles=np.moveaxis(np.quantile(paths, levels, axis=-1), 0, -1))
            prediction = replace(prediction, paths=paths)
        if prediction.quantiles is not None or (gives != "points" and self.model.quantiles):
            quantiles = self._array(prediction.quantiles, "quantiles", (*shape, len(levels)))
            prediction = replace(prediction, quantiles=quantiles)
        return prediction

    def _array(self, values: object, name: str, shape: tuple[int, ...]) -> np.ndarray:
        array = values.detach().float().cpu().numpy() if isinstance(values, torch.Tensor) else np.asarray(values)
        if array.shape != shape:
            found = "none" if values is None else f"the shape {array.shape}"
            hint = " For other levels, define predict_windows and name them in its Prediction."
            raise ContractError(
                f"The {name} of {self.model.name} should have the shape {shape}, and it gave {found}."
                + (hint if name == "quantiles" and array.shape[:-1] == shape[:-1] else "")
            )
        return array


@contextmanager
def inference() -> Iterator[None]:
    """How torch is set while a model predicts."""
    with torch.no_grad(), float32_by_default():
        yield


def _simultaneous(windows: Windows) -> list[list[int]]:
    """Groups of rows that have one origin, and in which no series comes twice, as it does under other weather."""
    seen: Counter[tuple[str, int]] = Counter()
    groups: dict[tuple[int, int], list[int]] = {}
    for row, (series, origin) in enumerate(zip(windows.series, windows.origins.astype(int).tolist(), strict=True)):
        groups.setdefault((origin, seen[series, origin]), []).append(row)
        seen[series, origin] += 1
    return list(groups.values())
