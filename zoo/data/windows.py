"""`Windows`: the batch of (series, origin) rows that every model forecasts from."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from zoo.data.cuts import Cuts
from zoo.data.task import Task
from zoo.data.time import clock
from zoo.data.weather import Weather


class Windows:
    """A batch of rows, each of which is one series cut at one origin, with the covariates as they were known then.

    Times are given as offsets from each row's origin, in the task's steps on the wall clock: -1 is the last load,
    and 0 the first interval to forecast. No row can read load from its own origin on.

    Args:
        cuts: Runs of rows that share a series and its covariates. All have one horizon.
        task: What is forecast.
        perturbed_weather: For each run whose weather is a forecast, that weather moved by its likely error.

    Attributes:
        horizon: How many steps to forecast from each origin.
        per_day: How many steps a day has.

    Example:
        >>> windows = zoo.create("vanilla").fit(zoo.dataset("demo")).live_windows(zoo.dataset("demo"))
        >>> windows.series, windows.recent(168).shape, windows.horizon
        (['demo'], (1, 168), 24)
    """

    def __init__(self, cuts: Iterable[Cuts], task: Task, perturbed_weather: Sequence[Weather | None] = ()) -> None:
        self.cuts = tuple(cuts)
        self.task = task
        self.perturbed_weather = tuple(perturbed_weather) or (None,) * len(self.cuts)
        self.horizon = self.cuts[0].horizon
        self.per_day = self.cuts[0].per_day
        assert all(run.horizon == self.horizon for run in self.cuts), "the rows of a batch have one horizon"

    def __len__(self) -> int:
        return sum(len(run) for run in self.cuts)

    @property
    def series(self) -> list[str]:
        """The name of each row's series."""
        return [run.series for run in self.cuts for _ in range(len(run))]

    @property
    def origins(self) -> np.ndarray:
        """Each row's origin on its own wall clock, as `datetime64`."""
        slots = np.concatenate([run.first_day * self.per_day + run.origins for run in self.cuts])
        return (slots * (clock.length(clock.DAY) // self.per_day)).astype("M8[us]")

    @property
    def ahead(self) -> np.ndarray:
        """The offsets to forecast."""
        return np.arange(self.horizon)

    def recent(self, steps: int) -> np.ndarray:
        """The last loads before each origin, oldest first, `(rows, steps)`. See `load`."""
        return self.load(np.arange(-steps, 0))

    def load(self, offsets: np.ndarray) -> np.ndarray:
        """The load, `(rows, offsets)`. Gaps are imputed, so it is NaN only before the series starts."""
        return self._gather(Cuts.load, offsets)

    def observed(self, offsets: np.ndarray) -> np.ndarray:
        """The load, `(rows, offsets)`, with NaN in gaps."""
        return self._gather(Cuts.observed, offsets)

    def temperature(self, offsets: np.ndarray) -> np.ndarray:
        """The stations' mean temperature in °C, `(rows, offsets)`, with NaN on days that have none."""

        def read(run: Cuts, slots: np.ndarray) -> np.ndarray:
            if not run.weather.stations:
                return np.full(slots.shape, np.nan)
            known = run.weather.known[run.day(slots)].any(axis=-1) & (slots >= 0)
            return np.where(known, run.temperature(slots).mean(axis=-1), np.nan)

        return self._gather(read, offsets)

    def extra(self, name: str, offsets: np.ndarray) -> np.ndarray:
        """A known-ahead column, `(rows, offsets)`, with NaN where a series lacks it."""

        def read(run: Cuts, slots: np.ndarray) -> np.ndarray:
            if name not in run.extras:
                return np.full(slots.shape, np.nan)
            values = run.extras[name]
            inside = (slots >= 0) & (slots < len(values))
            return np.where(inside, values.take(slots, mode="clip"), np.nan)

        return self._gather(read, offsets)

    def past_extra(self, name: str, offsets: np.ndarray) -> np.ndarray:
        """A column of `data.past`, `(rows, offsets)`. Like the load, it is NaN from the origin on."""
        return self._gather(lambda run, slots: run.past_extra(name, slots), offsets)

    def calendar(self, column: str, offsets: np.ndarray) -> np.ndarray:
        """A column of the calendar, such as "workday", "weekend" or "holiday", `(rows, offsets)`."""
        return self._gather(lambda run, slots: run.calendar[column].to_numpy()[run.day(slots)], offsets)

    def with_cuts(self, cuts: Iterable[Cuts]) -> "Windows":
        """Other rows for the same task. Their weather is taken as certain."""
        return Windows(cuts, self.task)

    def rows_of_cuts(self) -> list[slice]:
        """Where each run of `cuts` lies among the rows."""
        ends = np.cumsum([len(run) for run in self.cuts]).tolist()
        return [slice(end - len(run), end) for run, end in zip(self.cuts, ends, strict=True)]

    def _gather(self, read: Callable[[Cuts, np.ndarray], np.ndarray], offsets: np.ndarray) -> np.ndarray:
        return np.concatenate([read(run, run.origins[:, None] + offsets) for run in self.cuts])
