"""`Rows`: a row for each origin and target, with the earlier slots that its inputs are read from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zoo.data.cuts import Cuts
from zoo.features.tabular.window import Window

Columns = dict[str, np.ndarray]  # each broadcasts to (origins, targets)


@dataclass(frozen=True)
class Rows:
    """A batch of origins with their targets. Unless noted, an array is `(origins, targets)`.

    Attributes:
        cuts: The origins.
        window: The four weeks of load before each origin.
        offsets: Slots from the origin to the target.
        effects: The expected holiday effect of each slot, `(slots,)`.
    """

    cuts: Cuts
    window: Window
    offsets: np.ndarray
    effects: np.ndarray

    def hours(self, count: float) -> int:
        """The number of slots in `count` hours, and at least one."""
        return max(1, round(count * self.cuts.per_day / 24))

    @cached_property
    def target(self) -> np.ndarray:
        """The target's slot in the timeline."""
        return self.cuts.origins[:, None] + self.offsets

    @cached_property
    def last(self) -> np.ndarray:
        """The slot before the origin, `(origins, 1)`."""
        return self.cuts.origins[:, None] - 1

    @cached_property
    def origin_day(self) -> np.ndarray:
        """The origin's row in the calendar, `(origins, 1)`."""
        return self.cuts.day(self.last + 1)

    @cached_property
    def column(self) -> np.ndarray:
        """The target's time of day, as a column of the window."""
        return self.offsets % self.cuts.per_day

    @cached_property
    def week_day(self) -> np.ndarray:
        """The window's latest day with the target's weekday."""
        return 6 - self.offsets // self.cuts.per_day % 7

    @cached_property
    def references(self) -> dict[str, np.ndarray]:
        """The slots of the target, and of the latest known load at its time of day and its time of week."""
        latest = self.cuts.origins[:, None] - self.cuts.per_day + self.column
        return {"target": self.target, "day": latest, "week": latest - self.week_day * self.cuts.per_day}

    def later_that_day(self, hours: int) -> np.ndarray:
        """The slot `hours` after the target, but within its day, since the next day's weather may not be given."""
        per_day = self.cuts.per_day
        last_of_day = self.target - self.target % per_day + per_day - 1
        return np.minimum(self.target + self.hours(hours), last_of_day)

    def load(self, day: np.ndarray | int, shift: int = 0) -> np.ndarray:
        """The load on one of the window's days, at the target's time of day or `shift` slots later."""
        return self.window.load[self.origin, day, (self.column + shift) % self.cuts.per_day]

    @cached_property
    def origin(self) -> np.ndarray:
        """Each row's origin as an index, `(origins, 1)`."""
        return np.arange(len(self.cuts))[:, None]

    def effect(self, slots: np.ndarray) -> np.ndarray:
        """The expected holiday effect at `slots`, on the window's scale."""
        return self.effects.take(slots, mode="clip") / self.window.unit


def log_spread(values: np.ndarray) -> np.ndarray:
    """The logarithm of the mean absolute value over the last axis. It stays finite for zeros."""
    return np.log(np.abs(values).mean(axis=-1) + 0.005)
