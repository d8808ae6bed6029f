"""The series that a task forecasts: mean load by interval, or daily peaks."""

import numpy as np
import pandas as pd

from zoo.data.load_data import LoadData
from zoo.data.time import clock
from zoo.data.time.coarse_load import too_coarse
from zoo.errors import ZooError

_SHORT_HOLE = 1 / 6  # a hole is short up to this share of the interval, and at most an hour
_HALF = 0.5  # the share of its readings that an interval needs if its holes are short
_MOST = 0.8  # the share that it needs otherwise


class Intervals:
    """The rows of a series, grouped into the intervals of a task.

    Attributes:
        index: The start of each interval.
        instants: The start of each interval, in microseconds since 1970.
        slots, days: Where each interval is on the wall clock, in steps and in days since 1970.
        coarse: Marks the intervals in which the load came less often than the step.
    """

    def __init__(self, data: LoadData, step: pd.Timedelta) -> None:
        _check_step(data, step)
        self.index = pd.DatetimeIndex(data.frame.index)
        self._peaks = step == clock.DAY
        self._same_step = step == data.step
        self._too_coarse = too_coarse(data.coarse, self.index, step)
        self.coarse = self._too_coarse

        if not self._same_step:
            starts = clock.floor(self.index, step)
            self._first_rows = np.flatnonzero(np.r_[True, starts[1:] != starts[:-1]])
            self.index = starts[self._first_rows]
            self.coarse = self._too_coarse[self._first_rows]
            ends = clock.ends(self.index, step)
            self._full_counts = np.asarray((ends - self.index) // data.step)
            self._longest_short_hole = min(_SHORT_HOLE * step, clock.HOUR) / data.step + 1e-6

        self.instants = clock.microseconds(self.index)
        wall = clock.microseconds(clock.wall(self.index))
        self.slots = wall // clock.length(step)
        self.days = wall // clock.length(clock.DAY)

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
        covered, _ = self.values(load)
        positions = self.instants.searchsorted(instants).clip(max=len(self.instants) - 1)
        return np.where(self.instants[positions] == instants, covered[positions], np.nan)

    def _aggregated(self, load: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._same_step:
            return load, load
        known = np.isfinite(load)
        counts = np.add.reduceat(known, self._first_rows, dtype=int)
        share = counts / self._full_counts
        has_most = share >= _MOST
        has_only_short_holes = (self._longest_holes(known) <= self._longest_short_hole) & (share >= _HALF)

        if self._peaks:
            peaks = np.fmax.reduceat(load, self._first_rows)
            covered = np.where(has_only_short_holes, peaks, np.nan)
            return covered, np.where(has_only_short_holes | has_most, peaks, np.nan)
        means = np.add.reduceat(np.where(known, load, 0), self._first_rows) / np.where(counts > 0, counts, np.nan)
        return np.where(has_only_short_holes | has_most, means, np.nan), means

    def _longest_holes(self, known: np.ndarray) -> np.ndarray:
        """The most readings in a row that each interval lacks. Those beyond the ends of the data count too."""
        rows = np.arange(len(known))
        lengths = np.diff(self._first_rows, append=len(known))
        last_known = np.maximum.accumulate(np.where(known, rows, -1))
        before_interval = self._first_rows.repeat(lengths) - 1
        hole_so_far = rows - np.maximum(last_known, before_interval)
        return np.maximum(np.maximum.reduceat(hole_so_far, self._first_rows), self._full_counts - lengths)


def target_series(data: LoadData, step: pd.Timedelta) -> pd.Series:
    """The peak of each day when `step` is a day, and otherwise the mean of each interval. NaN unless well covered."""
    intervals = Intervals(data, step)
    covered, _ = intervals.values(data.frame["load"].to_numpy())
    return pd.Series(covered, intervals.index, name="load")


def _check_step(data: LoadData, step: pd.Timedelta) -> None:
    """Refuse a step that isn't a multiple of the data's."""
    if not step % data.step:
        return
    if data.step > clock.HOUR:
        advice = "Only daily peaks can be forecast from it: use task=month_peaks, with a model that is fitted for that."
    else:
        advice = "Choose a task.step that is a multiple."
    raise ZooError(
        f"{data.name} has a load every {clock.spell(data.step)}, "
        f"which can't give values every {clock.spell(step)}. {advice}"
    )
