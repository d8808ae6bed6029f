"""Forecast errors as torchmetrics classes. Each skips points whose actual is NaN, and is NaN with no points."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torchmetrics import Metric

from zoo.nn.losses import pinball

__all__ = [
    "CRPS",
    "MAE",
    "MAPE",
    "MASE",
    "NMAE",
    "PAPE",
    "RMSE",
    "Bias",
    "Coverage",
    "PeakMAPE",
    "PeakTiming",
    "Pinball",
    "ScaledQuantileLoss",
    "Winkler",
    "WithinTolerance",
]


class _MeanError(Metric):
    """The mean of one term for each point."""

    full_state_update = False
    higher_is_better: bool | None = False
    total: Tensor
    points: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.add_state("total", torch.zeros((), dtype=torch.float64), dist_reduce_fx="sum")
        self.add_state("points", torch.zeros((), dtype=torch.int64), dist_reduce_fx="sum")

    def update(self, forecast: Tensor, actual: Tensor) -> None:
        self._add(self._terms(*_scorable(forecast, actual)))

    def _add(self, terms: Tensor) -> None:
        self.total += terms.sum()
        self.points += terms.numel()

    def compute(self) -> Tensor:
        return self.total / self.points

    def _terms(self, forecast: Tensor, actual: Tensor) -> Tensor:
        """The term of each point that counts."""
        raise NotImplementedError


class MAPE(_MeanError):
    """Mean absolute percentage error. Zero actuals are left out.

    Call it with `(forecast, actual)`. It raises ValueError if their shapes differ.

    Example:
        >>> round(float(MAPE()(torch.tensor([110.0, 190.0]), torch.tensor([100.0, 200.0]))), 2)
        7.5
    """

    def _terms(self, forecast: Tensor, actual: Tensor) -> Tensor:
        return _percentage_errors(forecast, actual)


class MAE(_MeanError):
    """Mean absolute error, in the load's unit.

    Call it with `(forecast, actual)`. It raises ValueError if their shapes differ.

    Example:
        >>> round(float(MAE()(torch.tensor([110.0, 190.0]), torch.tensor([100.0, 200.0]))), 2)
        10.0
    """

    def _terms(self, forecast: Tensor, actual: Tensor) -> Tensor:
        return (forecast - actual).abs()


class RMSE(_MeanError):
    """Root mean squared error, in the load's unit.

    Call it with `(forecast, actual)`. It raises ValueError if their shapes differ.

    Example:
        >>> round(float(RMSE()(torch.tensor([110.0, 190.0]), torch.tensor([100.0, 200.0]))), 2)
        10.0
    """

    def _terms(self, forecast: Tensor, actual: Tensor) -> Tensor:
        return (forecast - actual).square()

    def compute(self) -> Tensor:
        return super().compute().sqrt()


class Bias(_MeanError):
    """Mean of forecast less actual: positive when the forecast is too high.

    Call it with `(forecast, actual)`. It raises ValueError if their shapes differ.

    Example:
        >>> round(float(Bias()(torch.tensor([110.0, 190.0]), torch.tensor([100.0, 200.0]))), 2)
        0.0
    """

    higher_is_better = None

    def _terms(self, forecast: Tensor, actual: Tensor) -> Tensor:
        return forecast - actual


class NMAE(MAE):
    """Mean absolute error as a percentage of the mean size of the actuals. It holds up where load nears zero.

    Call it with `(forecast, actual)`. It raises ValueError if their shapes differ.

    Example:
        >>> round(float(NMAE()(torch.tensor([110.0, 190.0]), torch.tensor([100.0, 200.0]))), 2)
        6.67
    """

    size: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.add_state("size", torch.zeros((), dtype=torch.float64), dist_reduce_fx="sum")

    def update(self, forecast: Tensor, actual: Tensor) -> None:
        super().update(forecast, actual)
        self.size += actual.double().abs().nansum()

    def compute(self) -> Tensor:
        return 100 * self.total / self.size


class Pinball(_MeanError):
    """The pinball loss of a quantile's forecast. Call it with `(forecast, actual)`.

    Args:
        level: The quantile, between 0 and 1.

    Example:
        >>> float(Pinball(0.75)(torch.tensor([90.0]), torch.tensor([100.0])))
        7.5
    """

    def __init__(self, level: float) -> None:
        super().__init__()
        self.level = level

    def _terms(self, forecast: Tensor, actual: Tensor) -> Tensor:
        return pinball(actual - forecast, self.level)


class MASE(_MeanError):
    """Mean absolute scaled error. Points whose scale is zero or NaN are left out.

    Call it with `(forecast, actual, scale)`. The scale is the mean absolute seasonal change of the load before the
    forecast's origin, as one number or one for each point.

    Example:
        >>> float(MASE()(torch.tensor([110.0, 190.0]), torch.tensor([100.0, 200.0]), torch.tensor(20.0)))
        0.5
    """

    def update(self, forecast: Tensor, actual: Tensor, scale: Tensor) -> None:  # type: ignore[override]
        scale = scale.where(scale > 0, torch.nan)
        forecast, actual = _scorable(forecast.double() / scale, actual.double() / scale)
        self._add((forecast - actual).abs())


class CRPS(_MeanError):
    """The continuous ranked probability score, estimated as twice the mean pinball loss of the quantiles.

    Call it with `(quantiles, actual)`, where the quantiles have the levels as a further, last dimension.

    Args:
        levels: Those of the quantiles. The estimate is close if they are many and evenly spaced.

    Example:
        >>> float(CRPS([0.25, 0.75])(torch.tensor([[90.0, 130.0]]), torch.tensor([100.0])))
        10.0
    """

    def __init__(self, levels: Sequence[float]) -> None:
        super().__init__()
        self.levels = tuple(levels)

    def update(self, quantiles: Tensor, actual: Tensor) -> None:
        if quantiles.shape != (*actual.shape, len(self.levels)):
            raise ValueError(
                f"The quantiles have shape {tuple(quantiles.shape)}, and should have the actual's "
                f"{tuple(actual.shape)} and then {len(self.levels)} levels."
            )
        present = ~actual.isnan()
        shortfalls = actual[present].double()[:, None] - quantiles[present].double()
        losses = [pinball(shortfalls[:, place], level) for place, level in enumerate(self.levels)]
        self._add(2 * torch.stack(losses).mean(dim=0))


class ScaledQuantileLoss(CRPS):
    """`CRPS` on the scale of `MASE`, as fev-bench reports it. Call it with `(quantiles, actual, scale)`.

    Args:
        levels: Those of the quantiles.

    Example:
        >>> loss = ScaledQuantileLoss([0.25, 0.75])
        >>> round(float(loss(torch.tensor([[90.0, 130.0]]), torch.tensor([100.0]), torch.tensor(20.0))), 2)
        0.5
    """

    def update(self, quantiles: Tensor, actual: Tensor, scale: Tensor) -> None:  # type: ignore[override]
        scale = scale.where(scale > 0, torch.nan)
        super().update(quantiles.double() / scale[..., None], actual.double() / scale)


class Winkler(_MeanError):
    """An interval's width, plus a penalty for an actual outside it. Call it with `(lower, upper, actual)`.

    Args:
        lower_level, upper_level: The quantiles that bound the interval. A miss costs its distance, divided by the
            chance that was left on that side.

    Example:
        >>> round(float(Winkler(0.05, 0.95)(torch.tensor([90.0]), torch.tensor([110.0]), torch.tensor([111.0]))), 2)
        40.0
    """

    def __init__(self, lower_level: float, upper_level: float) -> None:
        super().__init__()
        self.lower_level = lower_level
        self.upper_level = upper_level

    def update(self, lower: Tensor, upper: Tensor, actual: Tensor) -> None:  # type: ignore[override]
        lower, _ = _scorable(lower, actual)
        upper, actual = _scorable(upper, actual)
        below = (lower - actual).clamp(min=0) / self.lower_level
        above = (actual - upper).clamp(min=0) / (1 - self.upper_level)
        self._add(upper - lower + below + above)


class PeakMAPE(_MeanError):
    """The mean absolute percentage error of each day's highest load. Days with a gap or a peak of zero are left out.

    Call it with `(forecast, actual)`, each `(days, intervals)`.

    Example:
        >>> float(PeakMAPE()(torch.tensor([[190.0, 150.0]]), torch.tensor([[100.0, 200.0]])))
        5.0
    """

    def update(self, forecast: Tensor, actual: Tensor) -> None:
        forecast, actual = _whole_days(forecast, actual)
        self._add(_percentage_errors(forecast.amax(dim=-1), actual.amax(dim=-1)))


class PeakTiming(_MeanError):
    """The mean hours between each day's forecast peak and its actual one. Days with a gap are left out.

    Call it with `(forecast, actual)`, each `(days, intervals)`. Of equal highs, the first is the peak.

    Args:
        hours: The length of an interval.

    Example:
        >>> float(PeakTiming(0.5)(torch.tensor([[190.0, 150.0]]), torch.tensor([[100.0, 200.0]])))
        0.5
    """

    def __init__(self, hours: float = 1.0) -> None:
        super().__init__()
        self.hours = hours

    def update(self, forecast: Tensor, actual: Tensor) -> None:
        forecast, actual = _whole_days(forecast, actual)
        self._add(self.hours * (forecast.argmax(dim=-1) - actual.argmax(dim=-1)).abs().double())


class _Share(_MeanError):
    """The percentage of points that pass a test."""

    higher_is_better: bool | None = None

    def _count(self, passed: Tensor, scored: Tensor) -> None:
        self.total += 100 * (passed & scored).sum()
        self.points += scored.sum()


class Coverage(_Share):
    """The percentage of actuals that lie within an interval. Call it with `(lower, upper, actual)`.

    Example:
        >>> float(Coverage()(torch.zeros(2), torch.ones(2), torch.tensor([0.5, 2.0])))
        50.0
    """

    def update(self, lower: Tensor, upper: Tensor, actual: Tensor) -> None:  # type: ignore[override]
        is_inside = (lower <= actual) & (actual <= upper)
        self._count(is_inside, scored=~actual.isnan())


class WithinTolerance(_Share):
    """The percentage of points whose error is at most their tolerance. Zero actuals are left out.

    Call it with `(forecast, actual, tolerance)`, the last in percent.

    Example:
        >>> float(WithinTolerance()(torch.tensor([110.0, 190.0]), torch.tensor([100.0, 200.0]), torch.tensor(5.0)))
        50.0
    """

    higher_is_better = True

    def update(self, forecast: Tensor, actual: Tensor, tolerance: Tensor) -> None:  # type: ignore[override]
        is_within = 100 * (forecast - actual).abs() <= tolerance * actual.abs()
        self._count(is_within, scored=actual.nan_to_num() != 0)


class PAPE(Metric):
    """Peak absolute percentage error: the worst single point. Zero actuals are left out.

    Call it with `(forecast, actual)`. It raises ValueError if their shapes differ.

    Example:
        >>> round(float(PAPE()(torch.tensor([110.0, 190.0]), torch.tensor([100.0, 200.0]))), 2)
        10.0
    """

    full_state_update = False
    higher_is_better = False
    worst: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.add_state("worst", torch.tensor(-torch.inf, dtype=torch.float64), dist_reduce_fx="max")

    def update(self, forecast: Tensor, actual: Tensor) -> None:
        errors = _percentage_errors(*_scorable(forecast, actual))
        self.worst = torch.cat([self.worst[None], errors]).max()

    def compute(self) -> Tensor:
        return self.worst.where(self.worst >= 0, torch.nan)


def _scorable(forecast: Tensor, actual: Tensor) -> tuple[Tensor, Tensor]:
    """The points that have an actual, in double precision."""
    _check_shapes(forecast, actual)
    present = ~actual.isnan()
    return forecast[present].double(), actual[present].double()


def _whole_days(forecast: Tensor, actual: Tensor) -> tuple[Tensor, Tensor]:
    """The days that have every actual, in double precision."""
    _check_shapes(forecast, actual)
    is_whole = ~actual.isnan().any(dim=-1)
    return forecast[is_whole].double(), actual[is_whole].double()


def _check_shapes(forecast: Tensor, actual: Tensor) -> None:
    if forecast.shape != actual.shape:
        raise ValueError(f"The forecast has shape {tuple(forecast.shape)} and the actual {tuple(actual.shape)}.")


def _percentage_errors(forecast: Tensor, actual: Tensor) -> Tensor:
    return (100 * (forecast - actual).abs() / actual.abs())[actual != 0]
