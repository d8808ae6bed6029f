"""`SharedClocks`: the series of a fleet on one index, with one calendar and one copy of their weather.

Checking a series and giving it a calendar takes many milliseconds. So only the first on each clock goes that way, and
the regular ones after it borrow its work.
"""

import zlib
from collections import deque
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from zoo.data.calendar import Calendar
from zoo.data.load_data import LoadData
from zoo.data.time import clock
from zoo.data.time.coarse_load import find_windows
from zoo.data.time.steps import underlying_step

OWN_COLUMNS = "load", "incumbent"  # which no two series share
_CLOCKS_TRIED = 8  # the latest of each kind, so that the work stays linear when no two series overlap

# Some rows of one series: their starts, and floats by the column's name.
Piece = tuple[pd.DatetimeIndex, dict[str, np.ndarray]]


class SharedClocks:
    """Remembers the series that it is shown. Show it the longest first, so that the others fit on their clocks."""

    def __init__(self) -> None:
        self._clocks: dict[Hashable, deque[_Clock]] = {}
        self._indexes: dict[Hashable, pd.DatetimeIndex] = {}
        self._calendars: dict[Hashable, Calendar] = {}
        self._columns: dict[Hashable, pd.Series] = {}

    def add(self, data: LoadData, kind: Hashable = None) -> LoadData:
        """The same series, sharing the index, calendar and columns of earlier ones wherever those are equal.

        Args:
            kind: Equal for series that differ only in the columns that `follow` is given. None if there are no others.
        """
        index = data.times
        index = self._indexes.setdefault((index[0], len(index), str(index.dtype), data.step), index)
        arrays = {name: self._column(name, values, index) for name, values in data.arrays().items()}
        shared = data.with_arrays(arrays, index)
        shared.calendar = self._calendars.setdefault(_calendar_key(data.calendar), data.calendar)
        if kind is not None and not data.coarse:
            self._clocks.setdefault(kind, deque(maxlen=_CLOCKS_TRIED)).appendleft(_Clock(shared))
        return shared

    def follow(self, kind: Hashable, pieces: Sequence[Piece]) -> LoadData | None:
        """A series with these values, on the clock of an earlier one of that kind. None unless they plainly fit one."""
        for pattern in self._clocks.get(kind, ()):
            placed = pattern.place(pieces)
            if placed is not None:
                arrays = {name: self._column(name, values, pattern.data.times) for name, values in placed.items()}
                return pattern.data.with_arrays({**pattern.data.arrays(), **arrays})
        return None

    def _column(self, name: str, values: np.ndarray, index: pd.Index) -> np.ndarray | pd.Series:
        """The values, or an equal column that another series already has."""
        if name in OWN_COLUMNS:
            return values if values.flags.owndata else values.copy()
        key = id(index), hash(values.tobytes())
        if key not in self._columns or self._columns[key].to_numpy().tobytes() != values.tobytes():
            self._columns[key] = pd.Series(values, index, copy=True)
        return self._columns[key]


class _Clock:
    """A checked series, as a pattern for others."""

    def __init__(self, data: LoadData) -> None:
        self.data = data
        self._times = _microseconds(data.times)
        # The last question to `_rows` and its answer, since the series of a wide frame all ask the same.
        self._last_times: pd.DatetimeIndex | None = None
        self._last_rows: np.ndarray | None = None

    def place(self, pieces: Sequence[Piece]) -> dict[str, np.ndarray] | None:
        """The values on this clock. None if they need a closer look: at repeats, or at a step of their own."""
        placed: dict[str, np.ndarray] = {}
        for times, columns in pieces:
            rows = self._rows(times)
            if rows is None:
                return None
            for name, values in columns.items():
                if name in placed and not np.isnan(placed[name][rows]).all():
                    return None
                placed.setdefault(name, np.full(len(self._times), np.nan))[rows] = values
        if "load" not in placed or any(np.isinf(values).any() for values in placed.values()):
            return None
        return placed if self._has_this_step(placed["load"]) else None

    def _rows(self, times: pd.DatetimeIndex) -> np.ndarray | None:
        """The row of each time. None unless all are on this clock, each once."""
        if self._last_times is not times:
            self._last_rows = self._find_rows(times)
            self._last_times = times
        return self._last_rows

    def _find_rows(self, times: pd.DatetimeIndex) -> np.ndarray | None:
        if not len(times) or times.dtype != self.data.times.dtype:
            return None
        wanted = _microseconds(times)
        rows = self._times.searchsorted(wanted)
        on_clock = (self._times.take(rows, mode="clip") == wanted).all()
        return rows if on_clock and np.bincount(rows).max() == 1 else None

    def _has_this_step(self, load: np.ndarray) -> bool:
        """Whether a load that was placed on this clock comes at the clock's step throughout."""
        known = np.flatnonzero(~np.isnan(load))
        # A short series is better off with a short frame of its own.
        if len(known) < 2 or known[-1] - known[0] < len(load) / 4:
            return False
        if len(known) == known[-1] - known[0] + 1:  # it has no gaps
            return True
        index = self.data.times
        step = self.data.step
        has_mostly_this_step = np.count_nonzero(np.diff(known) == 1) > len(known) / 2 and step <= clock.HOUR
        if not has_mostly_this_step and underlying_step(index[known]) != step:
            return False
        return step >= clock.HOUR or not find_windows(pd.Series(load, index), step)


def fingerprint(arrays: Iterable[np.ndarray]) -> tuple[Hashable, ...]:
    """A key that is equal for equal arrays, and otherwise almost never."""
    checksums = []
    for array in arrays:
        content = (pd.util.hash_array(array) if array.dtype == object else array).tobytes()
        checksums.append((len(content), zlib.crc32(content), zlib.adler32(content)))
    return tuple(checksums)


def _calendar_key(calendar: Calendar) -> Hashable:
    marked = tuple(calendar.marked.items())
    aliases = tuple(calendar.aliases.items())
    return calendar.country, calendar.subdivision, calendar.rest_days, marked, aliases


def _microseconds(times: pd.Index) -> np.ndarray:
    return times.to_numpy("M8[us]").view("int64")
