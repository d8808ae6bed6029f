"""Load whose step changes partway. A coarse reading is repeated over the finer intervals that it stands for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import pairwise

import numpy as np
import pandas as pd

from zoo.data.time import clock

_MINUTES = 60, 30, 20, 15, 12, 10, 6, 5, 4, 3, 2
# The fewest readings in a row that holes would hardly leave by chance, if the step doubles and if it grows more.
_FEWEST_DOUBLED = 24
_FEWEST = 12
_MOST_SHOWN = 3
_MINUTE = pd.Timedelta(minutes=1)


@dataclass(frozen=True)
class CoarseWindow:
    """From `start` up to `end`, the load came only every `step`."""

    start: pd.Timestamp
    end: pd.Timestamp
    step: pd.Timedelta

    def rows(self, index: pd.Index) -> slice:
        """The positions in a sorted index that lie in the window."""
        return slice(*index.searchsorted([self.start, self.end]).tolist())

    def plain(self) -> list[str]:
        """The window as text, because pandas writes a frame's `attrs` into Parquet as JSON."""
        return [self.start.isoformat(), self.end.isoformat(), str(self.step)]


def reading_minutes(minutes: np.ndarray, clock_minutes: np.ndarray, step: int) -> np.ndarray:
    """How many minutes each reading stands for.

    Args:
        minutes: When each reading starts, in order, counted from any one moment.
        clock_minutes: When each starts by the local clock, counted from any whole hour.
        step: The finest step, in minutes.
    """
    lengths = np.full(len(minutes), step)
    to_next = np.diff(minutes, append=minutes[-1] + 60)
    for coarse in _MINUTES:
        if coarse <= step or coarse % step:
            continue
        fits = (clock_minutes % coarse == 0) & (to_next >= coarse) & (lengths == step)
        runs = np.cumsum(~fits)[fits]  # consecutive readings that fit share a number
        run_lengths = np.bincount(runs)
        exact_distances = np.bincount(runs, to_next[fits] == coarse)
        fewest = _FEWEST_DOUBLED if coarse == 2 * step else _FEWEST
        is_regular = (run_lengths >= fewest) & (exact_distances >= run_lengths / 2)
        lengths[np.flatnonzero(fits)[is_regular[runs]]] = coarse
    return lengths


def as_minutes(times: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Minutes since 1970, in UTC and by the local clock, as `reading_minutes` takes them."""

    def minutes(index: pd.Index) -> np.ndarray:
        return index.to_numpy(dtype="M8[us]").astype("M8[m]").astype("int64")

    return minutes(times), minutes(clock.wall(times))


def find_windows(load: pd.Series, step: pd.Timedelta) -> list[CoarseWindow]:
    """The periods in which a load, on a regular clock with that step, has only every so many of its readings."""
    known = load.notna().to_numpy()
    if step >= clock.HOUR or known.all() or step % _MINUTE:
        return []
    times = load.index[known]
    lengths = reading_minutes(*as_minutes(times), step // _MINUTE)
    run_starts = np.flatnonzero(np.diff(lengths, prepend=0)).tolist()
    windows = []
    for first, after in pairwise([*run_starts, len(times)]):
        run_step = pd.Timedelta(minutes=int(lengths[first]))
        if run_step > step:
            windows.append(CoarseWindow(times[first], times[after - 1] + run_step, run_step))
    return windows


def remembered_windows(plain: Iterable[Sequence[str]], index: pd.Index, step: pd.Timedelta) -> list[CoarseWindow]:
    """The windows that still apply to a frame that was handed back, perhaps sliced, converted or resampled.

    Args:
        plain: The windows as `CoarseWindow.plain` wrote them.
    """
    zone = pd.DatetimeIndex(index).tz
    windows = []
    for start_text, end_text, step_text in plain:
        start = _in_zone(pd.Timestamp(start_text), zone)
        end = _in_zone(pd.Timestamp(end_text), zone)
        coarse = pd.Timedelta(step_text)
        if coarse > step and start <= index[-1] and index[0] < end:
            windows.append(CoarseWindow(max(start, index[0]), min(end, index[-1] + step), coarse))
    return windows


def spread(frame: pd.DataFrame, windows: Sequence[CoarseWindow], step: pd.Timedelta) -> pd.DataFrame:
    """The frame with each coarse load in all the rows of its interval."""
    if not windows:
        return frame
    last = max(frame.index[-1], windows[-1].end - step)
    frame = frame.reindex(clock.grid(frame.index[0], last, step).rename(frame.index.name))
    load = frame["load"].to_numpy(copy=True)
    for window in windows:
        rows = window.rows(frame.index)
        parts = window.step // step
        load[rows] = load[rows][::parts].repeat(parts)[: len(load[rows])]
    return frame.assign(load=load)


def too_coarse(windows: Sequence[CoarseWindow], index: pd.Index, step: pd.Timedelta) -> np.ndarray:
    """Which rows only repeat a reading from which no value every `step` can be made."""
    rows = np.zeros(len(index), dtype=bool)
    for window in windows:
        rows[window.rows(index)] |= bool(step % window.step)
    return rows


def window_notes(load: pd.Series, windows: Sequence[CoarseWindow], step: pd.Timedelta) -> list[str]:
    """Notes on what was done with the coarse readings of a load that has been `spread`."""
    if not windows:
        return []
    periods = "; ".join(
        f"every {clock.spell(window.step)} from {window.start:%Y-%m-%d %H:%M} to {window.end:%Y-%m-%d %H:%M}"
        for window in windows[:_MOST_SHOWN]
    )
    if len(windows) > _MOST_SHOWN:
        periods += f"; and in {len(windows) - _MOST_SHOWN} more periods"
    notes = [
        f"The load's step changes: it comes {periods}. Each such reading was used for its whole interval, and a "
        "task with a finer step neither trains nor is scored on it."
    ]
    for window in windows:
        moment = _jump_like_energy(load, window, step)
        if moment is not None:
            notes.append(
                f"The load jumps where its step changes, at {moment:%Y-%m-%d %H:%M}, as energy per interval would. "
                "If it is that, divide each reading by its interval's length in hours."
            )
            break
    return notes


def _in_zone(moment: pd.Timestamp, zone: tzinfo | None) -> pd.Timestamp:
    """The same instant in `zone`, or the same wall-clock time if either has no zone."""
    if moment.tz and zone:
        return moment.tz_convert(zone)
    return clock.first_instants(clock.wall(pd.Index([moment])), zone)[0]


def _jump_like_energy(load: pd.Series, window: CoarseWindow, step: pd.Timedelta) -> pd.Timestamp | None:
    """An end of the window at which the load's size changes about as its step does."""
    rows = window.rows(load.index)
    per_day = clock.DAY // step
    size = load.abs()
    inside = size.iloc[rows]
    before = size.iloc[: rows.start]
    after = size.iloc[rows.stop :]
    ends = [
        (window.start, inside.iloc[:per_day], before.iloc[-per_day:]),
        (window.end, inside.iloc[-per_day:], after.iloc[:per_day]),
    ]
    for moment, coarse, fine in ends:
        if fine.mean() > 0 and 0.8 < coarse.mean() / fine.mean() / (window.step / step) < 1.25:
            return moment
    return None
