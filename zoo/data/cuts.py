"""`Cuts`: forecast origins in one series, each of which sees only its own past."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.gather import Gather
from zoo.data.timeline import Timeline
from zoo.data.weather import read_weather

_KINDS = "weekend", "holiday", "workday", "week_position"
_BLANK = np.full(1, np.nan)


class Cuts:
    """Origins in one timeline. A batch of `Windows` is made of these, and a model of one series gets one at a time.

    Load can be read only through `load`, `observed` and `recent`, which give each origin NaN from its own
    instant on, and through `past`. The weather and the calendar are known ahead, and are indexed as in `Timeline`.

    Attributes:
        origins: `(origins,)`, the first slot that each forecast may not see.
        horizon: How many slots to forecast from each origin. Slots past the calendar's end are not used.
        series: The name of the load.
    """

    def __init__(
        self, timeline: Timeline, origins: np.ndarray, horizon: int, first_loads: np.ndarray | None = None
    ) -> None:
        self.__timeline = timeline
        self.__first_loads = first_loads
        self.origins = origins
        self.horizon = horizon
        self.series = timeline.name
        self.watts = timeline.watts
        self.memo = timeline.memo
        self.per_day = timeline.per_day
        self.weather = timeline.weather
        self.calendar = timeline.calendar
        self.extras = timeline.extras
        self.declared = timeline.declared
        self.past_columns = tuple(timeline.past_extras)

    @classmethod
    def joined(cls, parts: Sequence["Cuts"], spans: Sequence[range]) -> "Cuts":
        """Origins of several timelines as one batch, with the days in each one's span laid end to end.

        A span may run past its timeline's ends. Those days have no load, and the nearest calendar and covariates.
        The weather is left behind, since their stations may differ.
        """
        per_day = parts[0].per_day
        gather = Gather([len(part.calendar) for part in parts], spans, per_day)
        timelines = [part.__timeline for part in parts]
        calendar = _joined_calendar([part.calendar for part in parts], gather)
        extra_names = dict.fromkeys(name for part in parts for name in part.extras)
        timeline = Timeline(
            step=timelines[0].step,
            load=gather.slots([timeline.load for timeline in timelines], blank=True),
            weather=read_weather({}, len(calendar), per_day),
            calendar=calendar,
            extras={name: gather.slots([part.extras.get(name, _BLANK) for part in parts]) for name in extra_names},
            past_extras={
                name: gather.slots([own.past_extras.get(name, _BLANK) for own in timelines], blank=True)
                for name in dict.fromkeys(name for part in parts for name in part.past_columns)
            },
        )
        filled = gather.slots([timeline.filled for timeline in timelines], blank=True)
        shifts = np.repeat(gather.shifts, [len(part) for part in parts])
        return cls(
            timeline.with_filled(filled),
            origins=np.concatenate([part.origins for part in parts]) + shifts,
            horizon=max(part.horizon for part in parts),
            first_loads=np.concatenate([part.first_loads for part in parts]) + shifts,
        )

    def __len__(self) -> int:
        return len(self.origins)

    @property
    def targets(self) -> np.ndarray:
        """The slots to forecast, `(origins, horizon)`."""
        return self.origins[:, None] + np.arange(self.horizon)

    def take(self, rows: np.ndarray | slice) -> "Cuts":
        """Some of the origins."""
        first_loads = None if self.__first_loads is None else self.__first_loads[rows]
        return Cuts(self.__timeline, self.origins[rows], self.horizon, first_loads)

    def reaching(self, horizon: int) -> "Cuts":
        """The same origins with another horizon."""
        return Cuts(self.__timeline, self.origins, horizon, self.__first_loads)

    def with_covariates(self, **changes: Any) -> "Cuts":
        """The same origins with another `weather`, `calendar` or `extras`."""
        return Cuts(self.__timeline.with_covariates(**changes), self.origins, self.horizon, self.__first_loads)

    def scaled(self, factor: float) -> "Cuts":
        """The same origins with the load in another unit."""
        return Cuts(self.__timeline.scaled(factor), self.origins, self.horizon, self.__first_loads)

    def shifted(self, change: np.ndarray) -> "Cuts":
        """The same origins with `change` added to the load, `(slots,)`."""
        return Cuts(self.__timeline.shifted(change), self.origins, self.horizon, self.__first_loads)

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

    def past_load(self, first_day: int, end_day: int) -> np.ndarray:
        """The load of `past`, which is quicker to get."""
        assert 0 <= first_day <= end_day <= self.origins.min() // self.per_day
        return self.__timeline.load[first_day * self.per_day : end_day * self.per_day]

    @property
    def first_load(self) -> int:
        """The first slot with a load."""
        return int(np.isfinite(self.__timeline.load).argmax())

    @property
    def first_loads(self) -> np.ndarray:
        """For each origin, the first slot with a load of its own series."""
        return np.full(len(self), self.first_load) if self.__first_loads is None else self.__first_loads

    @property
    def first_day(self) -> int:
        """The calendar's first day, counted from 1970."""
        return self.__timeline.first_day

    def load(self, slots: np.ndarray) -> np.ndarray:
        """The load at `slots`, `(origins, ...)`, with its gaps imputed. Use it for inputs."""
        return self._before_origin(self.__timeline.filled, slots)

    def observed(self, slots: np.ndarray) -> np.ndarray:
        """The load at `slots`, `(origins, ...)`, with NaN in gaps. Use it for training targets."""
        return self._before_origin(self.__timeline.load, slots)

    def past_extra(self, name: str, slots: np.ndarray) -> np.ndarray:
        """One of `past_columns` at `slots`, `(origins, ...)`, with NaN in gaps and where the series lacks it."""
        return self._before_origin(self.__timeline.past_extras.get(name, _BLANK), slots)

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


def _joined_calendar(calendars: Sequence[pd.DataFrame], gather: Gather) -> pd.DataFrame:
    # Most series of a fleet hold the very same frame, and reading a frame's column is slow.
    distinct = {id(calendar): calendar for calendar in calendars}

    def joined(arrays: dict[int, np.ndarray]) -> np.ndarray:
        return gather.days([arrays[id(calendar)] for calendar in calendars])

    dates = joined({key: calendar.index.to_numpy() for key, calendar in distinct.items()})
    kinds = {kind: joined({key: calendar[kind].to_numpy() for key, calendar in distinct.items()}) for kind in _KINDS}
    return pd.DataFrame(kinds, index=dates)
