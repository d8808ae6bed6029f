"""The series that a task forecasts: mean load by interval, or daily peaks."""

import numpy as np
import pandas as pd

from zoo.data.load_data import LoadData
from zoo.data.time import clock
from zoo.data.time.coarse_load import too_coarse
from zoo.errors import ZooError

_SHORT_HOLE = 1 / 6  # of the interval, and at most an hour
_MOST, _HALF = 0.8, 0.5  # shares of an interval's readings


class Intervals:
    """The rows of a series, grouped into the intervals of a task.

    Attributes:
        index: The start of each interval.
        instants: The same in microseconds.
        slots, days: Where each is on the wall clock, in steps and in days since 1970.
        coarse: Marks those in which the load came less often than the step.
    """

    def __init__(self, data: LoadData, step: pd.Timedelta) -> None:
        if step % data.step:
            way_out = (
                "Only daily peaks can be forecast from it: use task=month_peaks, with a model that is fitted for that."
                if data.step > clock.HOUR
                else "Choose a task.step that is a multiple."
            )
            raise ZooError(
                f"{data.name} has a load every {clock.spell(data.step)}, "
                f"which can't give values every {clock.spell(step)}. {way_out}"
            )
        self.index, self._peaks, self._same = pd.DatetimeIndex(data.frame.index), step == clock.DAY, step == data.step
        self._too_coarse = too_coarse(data.coarse, self.index, step)
        if not self._same:
            starts = clock.floor(self.index, step)
            self._first_rows = np.flatnonzero(np.r_[True, starts[1:] != starts[:-1]])
            self.index = opens = starts[self._first_rows]
            closes = (
                clock.first_instants(clock.wall(opens).normalize() + step, opens.tz) if self._peaks else opens + step
            )
            self._readings = np.asarray((closes - opens) // data.step)
            self._longest_hole = min(_SHORT_HOLE * step, clock.HOUR) / data.step + 1e-6
        self.coarse = self._too_coarse if self._same else self._too_coarse[self._first_rows]
        self.instants, wall = clock.microseconds(self.index), clock.microseconds(clock.wall(self.index))
        self.slots, self.days = wall // clock.length(step), wall // clock.length(clock.DAY)

    def values(self, load: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each interval's mean or peak where it is well covered by readings, and wherever it has enough for an input.

        Only the first may be trained on or scored: with a long hole a mean is biased, and the peak may be missing.
        """
        covered, partial = self._aggregated(load)
        if self._too_coarse.any():
            covered = self._aggregated(np.where(self._too_coarse, np.nan, load))[0]
        return covered, partial

    def at(self, load: np.ndarray, instants: np.ndarray) -> np.ndarray:
        """The well-covered values of the intervals that start at `instants`, and NaN for any other."""
        places = self.instants.searchsorted(instants).clip(max=len(self.instants) - 1)
        return np.where(self.instants[places] == instants, self.values(load)[0][places], np.nan)

    def _aggregated(self, load: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._same:
            return load, load
        known, first = np.isfinite(load), self._first_rows
        counts, rows = np.add.reduceat(known, first, dtype=int), np.arange(len(load))
        if self._peaks:
            values = np.fmax.reduceat(load, first)
        else:
            values = np.add.reduceat(np.where(known, load, 0), first) / np.where(counts > 0, counts, np.nan)
        lengths = np.diff(first, append=len(load))
        last_known = np.maximum(np.maximum.accumulate(np.where(known, rows, -1)), first.repeat(lengths) - 1)
        holes = np.maximum(np.maximum.reduceat(rows - last_known, first), self._readings - lengths)
        share = counts / self._readings
        covered = ((holes <= self._longest_hole) & (share >= _HALF)) | ((share >= _MOST) & (not self._peaks))
        enough = covered | (share >= _MOST) | (not self._peaks)
        return np.where(covered, values, np.nan), np.where(enough, values, np.nan)


def target_series(data: LoadData, step: pd.Timedelta) -> pd.Series:
    """The peak of each day when `step` is a day, and otherwise the mean of each interval. NaN unless well covered."""
    intervals = Intervals(data, step)
    return pd.Series(intervals.values(data.frame["load"].to_numpy())[0], intervals.index, name="load")
