"""`Cuts`: a batch of forecast origins, each of which sees only its own past."""

from collections.abc import Iterator

import numpy as np

from zoo.data.timeline import Timeline


class Cuts:
    """All that a model is handed when it forecasts.

    Load can be read only through `load`, `observed` and `recent`, which give each origin NaN from its own
    instant on, and through `past`. The weather and the calendar are known ahead, and are indexed as in `Timeline`.

    Attributes:
        origins: `(origins,)`, the first slot that each forecast may not see.
        horizon: How many slots to forecast from each origin. Slots past the calendar's end are not used.
    """

    def __init__(self, timeline: Timeline, origins: np.ndarray, horizon: int) -> None:
        self.__timeline = timeline
        self.origins = origins
        self.horizon = horizon
        self.per_day = timeline.per_day
        self.weather = timeline.weather
        self.calendar = timeline.calendar
        self.extras = timeline.extras

    def __len__(self) -> int:
        return len(self.origins)

    @property
    def targets(self) -> np.ndarray:
        """The slots to forecast, `(origins, horizon)`."""
        return self.origins[:, None] + np.arange(self.horizon)

    def take(self, rows: np.ndarray | slice) -> "Cuts":
        """Some of the origins."""
        return Cuts(self.__timeline, self.origins[rows], self.horizon)

    def batches(self, size: int) -> Iterator["Cuts"]:
        """The origins in order, at most `size` at a time, to bound the memory of a long backtest."""
        return (self.take(slice(first, first + size)) for first in range(0, len(self), size))

    def earlier(self, origins: np.ndarray) -> "Cuts":
        """Other origins, none of them after the last of these."""
        assert origins.max() <= self.origins.max()
        return Cuts(self.__timeline, origins, self.horizon)

    def past(self, first_day: int, end_day: int) -> Timeline:
        """Whole days that lie before all of the origins."""
        assert 0 <= first_day <= end_day <= self.origins.min() // self.per_day
        return self.__timeline.between(first_day, end_day)

    @property
    def first_load(self) -> int:
        """The first slot with a load."""
        return int(np.isfinite(self.__timeline.load).argmax())

    def load(self, slots: np.ndarray) -> np.ndarray:
        """The load at `slots`, `(origins, ...)`, with stand-ins in gaps. Use it for inputs."""
        return self._before_origin(self.__timeline.filled, slots)

    def observed(self, slots: np.ndarray) -> np.ndarray:
        """The load at `slots`, `(origins, ...)`, with NaN in gaps. Use it for training targets."""
        return self._before_origin(self.__timeline.load, slots)

    def recent(self, slots: int) -> np.ndarray:
        """The last `slots` loads before each origin, oldest first, `(origins, slots)`."""
        return self.load(self.origins[:, None] + np.arange(-slots, 0))

    def day(self, slots: np.ndarray) -> np.ndarray:
        """Each slot's row in the calendar and the daily weather; the nearest row if it has none."""
        return np.clip(slots // self.per_day, 0, len(self.calendar) - 1)

    def temperature(self, slots: np.ndarray) -> np.ndarray:
        """The temperature at `slots`, with a last axis of stations; the nearest slot's if it has none."""
        return self.weather.temperature.take(slots, axis=0, mode="clip")

    def _before_origin(self, values: np.ndarray, slots: np.ndarray) -> np.ndarray:
        origins = self.origins.reshape(-1, *[1] * (slots.ndim - 1))
        return np.where((slots >= 0) & (slots < origins), values.take(slots, mode="clip"), np.nan)
