"""From `Windows` to the tensors that a window network is fed. Training and forecasting share this code."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from zoo.data.windows import Windows

_MILD = 15.0  # °C
_DEGREES = 10.0  # that count as one unit
_LEAST_SPREAD = 0.01  # as a share of the mean load, so that a flat window doesn't magnify its noise
_CALENDAR_FEATURES = 6


class WindowTensors(NamedTuple):
    """What a network is fed, and the scale of its outputs: the load is `centre + spread * network(past, future)`.

    Attributes:
        past: `(rows, lookback, features)`: the scaled load, 1 where it was measured, the covariates, and
            the columns of `data.past`.
        future: `(rows, horizon, features)`: the covariates. They are all 0 past the end of the row's forecast.
        centre, spread: `(rows, 1, 1)`, the mean and the standard deviation of the row's past load.
    """

    past: Tensor
    future: Tensor
    centre: Tensor
    spread: Tensor


@dataclass(frozen=True, kw_only=True)
class WindowLayout:
    """The lengths and the covariates of a network's windows, which its fit chooses. Lengths are in steps.

    The covariates are, in order: the time of day and the day of the week, each as a sine and a cosine; whether the
    day is a workday, and a holiday; the temperature; and the extras. The temperature and each extra
    are two features: the value, and 1 where it is known.

    Attributes:
        span: How far every forecast reaches from its origin.
        day_end_from: Set if a forecast also takes in the rest of a day, which is counted from this many steps after
            the origin.
        has_temperature: Whether that is among the covariates.
        extras: The mean and the standard deviation of each known-ahead column, by its name.
        past_extras: The same for the columns that are known only up to the origin.
    """

    lookback: int
    per_day: int
    span: int
    day_end_from: int | None
    has_temperature: bool
    extras: dict[str, tuple[float, float]]
    past_extras: dict[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def horizon(self) -> int:
        """The most steps that any forecast reaches."""
        return self.span if self.day_end_from is None else self.span + self.per_day - 1

    @property
    def future_features(self) -> int:
        return _CALENDAR_FEATURES + 2 * (self.has_temperature + len(self.extras))

    @property
    def past_features(self) -> int:
        return 2 + self.future_features + 2 * len(self.past_extras)

    def wanted(self, windows: Windows, shift: int = 0) -> np.ndarray:
        """Which of the horizon's steps belong to each row's forecast, `(rows, horizon)`."""
        spans = np.full(len(windows), self.span)
        if self.day_end_from is not None:
            spans += -(_slots(windows) + shift + self.day_end_from) % self.per_day
        return np.arange(self.horizon) < spans[:, None]

    def tensors(
        self, windows: Windows, forecast: np.ndarray | None = None, hidden_from: np.ndarray | None = None
    ) -> WindowTensors:
        """The tensors of each row, on the CPU.

        Args:
            forecast: The network's own forecast, `(rows, steps)`, to go on from its end and not from the origin.
            hidden_from: For covariate dropout, the offset from which each row's temperature and extras are unknown.
        """
        shift = 0 if forecast is None else forecast.shape[1]
        offsets = np.arange(-self.lookback, self.horizon) + shift
        past_offsets = offsets[: self.lookback]
        load = windows.load(past_offsets)
        if forecast is not None:
            load[:, -shift:] = forecast[:, -self.lookback :]
        scaled, centre, spread = _standardised(load.astype(np.float32))
        measured = np.isfinite(windows.observed(past_offsets)) | (past_offsets >= 0)

        covariates = self._calendar(windows, offsets)
        is_shown = True if hidden_from is None else offsets < hidden_from[:, None]
        for values in self._known_ahead(windows, offsets):
            is_known = np.isfinite(values) & is_shown
            covariates += [np.where(is_known, values, 0), is_known]

        until_now = [scaled, measured, *(values[:, : self.lookback] for values in covariates)]
        for name, (mean, std) in self.past_extras.items():
            values = (windows.past_extra(name, past_offsets) - mean) / std
            until_now += [np.nan_to_num(values), np.isfinite(values)]

        past = _stacked(until_now)
        future = _stacked([values[:, self.lookback :] for values in covariates])
        # Whatever else the data holds of later days must not change a forecast.
        future *= torch.from_numpy(self.wanted(windows, shift))[..., None]
        return WindowTensors(past, future, torch.from_numpy(centre)[..., None], torch.from_numpy(spread)[..., None])

    def _calendar(self, windows: Windows, offsets: np.ndarray) -> list[np.ndarray]:
        slots = _slots(windows)[:, None] + offsets
        return [
            *_on_a_circle(slots % self.per_day, self.per_day),
            *_on_a_circle(windows.calendar("week_position", offsets), 7),
            windows.calendar("workday", offsets),
            windows.calendar("holiday", offsets),
        ]

    def _known_ahead(self, windows: Windows, offsets: np.ndarray) -> list[np.ndarray]:
        columns = [(windows.temperature(offsets) - _MILD) / _DEGREES] if self.has_temperature else []
        return columns + [(windows.extra(name, offsets) - mean) / std for name, (mean, std) in self.extras.items()]


def _slots(windows: Windows) -> np.ndarray:
    """Each row's origin, counted from a midnight."""
    return np.concatenate([run.origins for run in windows.cuts])


def _standardised(load: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row on its own scale, with its mean and spread. The time before a series starts counts as its mean."""
    is_known = np.isfinite(load)
    counts = is_known.sum(axis=1, keepdims=True, dtype=np.float32).clip(1)
    centre = np.where(is_known, load, 0).sum(axis=1, keepdims=True) / counts
    apart = np.where(is_known, load - centre, 0)
    spread = np.maximum(np.sqrt(np.square(apart).sum(axis=1, keepdims=True) / counts), _LEAST_SPREAD * np.abs(centre))
    return apart / np.where(spread > 0, spread, 1), centre, spread


def _on_a_circle(position: np.ndarray, period: float) -> list[np.ndarray]:
    angle = position.astype(np.float32) * np.float32(2 * np.pi / period)
    return [np.sin(angle), np.cos(angle)]


def _stacked(columns: list[np.ndarray]) -> Tensor:
    """Writing whole columns and then transposing is several times quicker than writing every tenth number."""
    return torch.from_numpy(np.stack(columns, axis=1, dtype=np.float32)).transpose(1, 2).contiguous()
