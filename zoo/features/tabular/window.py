"""The four weeks before each origin, cleaned and in units that don't depend on the grid's size."""

from dataclasses import dataclass

import numpy as np

from zoo.data.cuts import Cuts

DAYS = 28
_WEEK = 7


@dataclass(frozen=True)
class Window:
    """Each origin's recent load as "days" that end at the origin, so a target's time of day is one column.

    The scale is like a logarithm for load that stays well above zero, and becomes linear for load that doesn't.
    Holiday effects are taken out.

    Attributes:
        load: `(origins, days, per_day)`, the latest day first, in `unit`s from the last day's mean.
        observed: Where `load` is a reading and not imputed.
        slots: Where each value is in the timeline.
        copied_from: The slot that each value was read from. The days before a short history repeat its first week.
        unit: How much the load varies, as a fraction of its size, `(origins, 1)`.
        level: The last day's mean after `squash`, `(origins, 1)`.
        size: The mean absolute load, `(origins, 1)`.
        softness: The share of `size` below which the scale is about linear, `(origins, 1)`.
    """

    load: np.ndarray
    observed: np.ndarray
    slots: np.ndarray
    copied_from: np.ndarray
    unit: np.ndarray
    level: np.ndarray
    size: np.ndarray
    softness: np.ndarray

    @classmethod
    def of(cls, cuts: Cuts, effects: np.ndarray) -> "Window":
        """The window before each origin. `effects` holds the expected holiday effect of each slot."""
        offsets = np.arange(-DAYS * cuts.per_day, 0).reshape(DAYS, -1)[::-1]
        slots = cuts.origins[:, None, None] + offsets
        week = _WEEK * cuts.per_day
        weeks_before_history = np.maximum(-((slots - cuts.first_loads[:, None, None]) // week), 0)
        copied_from = slots + weeks_before_history * week
        load = _without_spikes(cuts.load(copied_from).astype(np.float32))

        flat = load.reshape(len(load), -1)
        size = np.abs(flat).mean(axis=1, keepdims=True)
        size = np.where(size > 0, size, 1)
        softness = 0.25 + 4 * np.maximum(0.25 - _quantile(flat, 0.02) / size, 0)
        load = squash(flat / size, softness).reshape(load.shape) - effects.take(copied_from, mode="clip")

        level = load[:, 0].mean(axis=1, keepdims=True)
        unit = load.std(axis=(1, 2))[:, None] + 0.02
        load = (load - level[..., None]) / unit[..., None]
        observed = ~np.isnan(cuts.observed(slots))
        return cls(load, observed, slots, copied_from, unit, level, size, softness)

    def encode(self, load: np.ndarray) -> np.ndarray:
        """Loads, `(origins, any)`, on the window's scale."""
        return (squash(load / self.size, self.softness) - self.level) / self.unit

    def decode(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `encode`."""
        return self.size * unsquash(values * self.unit + self.level, self.softness)

    def slope(self, values: np.ndarray) -> np.ndarray:
        """The derivative of `decode` at `values`, as a share of the load's size."""
        stretch = np.hypot(1, self.softness)
        return self.unit * self.softness / stretch * np.cosh((values * self.unit + self.level) / stretch)


def squash(load: np.ndarray, softness: np.ndarray) -> np.ndarray:
    """Like a logarithm well above `softness`, and linear near zero. Its slope is 1 where the load is 1."""
    return np.arcsinh(load / softness) * np.hypot(1, softness)


def unsquash(values: np.ndarray, softness: np.ndarray) -> np.ndarray:
    """The inverse of `squash`."""
    return softness * np.sinh(values / np.hypot(1, softness))


def _without_spikes(load: np.ndarray) -> np.ndarray:
    """One or two values that stand far from their neighbours, given the usual daily shape, are pulled in."""
    per_day = load.shape[2]
    daily_shape = np.sort(load - load.mean(axis=2, keepdims=True), axis=1)[:, DAYS // 2, None]
    series = (load - daily_shape)[:, ::-1].reshape(len(load), -1)
    median = _median_of_five(series)
    excess = series - median
    is_large = np.abs(excess) > 2.5 * _quantile(np.abs(np.diff(series)), 0.93)

    # What also happens on the day before or after is a new shape, as after a clock change.
    padded = np.pad(excess, ((0, 0), (per_day, per_day)))
    echo = np.maximum(padded[:, : -2 * per_day] * excess, padded[:, 2 * per_day :] * excess)
    is_spike = is_large & (echo <= excess**2 / 3)
    cleaned = np.where(is_spike, median, series)
    return cleaned.reshape(load.shape)[:, ::-1] + daily_shape


def _median_of_five(series: np.ndarray) -> np.ndarray:
    """The running median along each row: a value clipped to the middle two of its four neighbours."""
    padded = np.pad(series, ((0, 0), (2, 2)), mode="reflect")
    a, b, c, d = (padded[:, shift : shift + series.shape[1]] for shift in (0, 1, 3, 4))
    larger_low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    smaller_high = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return series.clip(np.minimum(larger_low, smaller_high), np.maximum(larger_low, smaller_high))


def _quantile(rows: np.ndarray, share: float) -> np.ndarray:
    return np.sort(rows, axis=1)[:, int(share * rows.shape[1]), None]
