"""Load whose step changes partway. A coarse reading is repeated over the finer intervals that it stands for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from zoo.data.time import clock

_MINUTES = 60, 30, 20, 15, 12, 10, 6, 5, 4, 3, 2
# The fewest readings in a row that holes would hardly leave by chance, if the step doubles and if it grows more.
_FEWEST_DOUBLED, _FEWEST = 24, 12
_MOST_SHOWN = 3


@dataclass(frozen=True)
class CoarseWindow:
    """From `start` up to `end`, the load came only every `step`."""

    start: pd.Timestamp
    end: pd.Timestamp
    step: pd.Timedelta

    def rows(self, index: pd.Index) -> slice:
        return slice(*index.searchsorted([self.start, self.end]).tolist())

    def plain(self) -> list[str]:
        """As text, because pandas writes a frame's `attrs` into Parquet as JSON."""
        return [self.start.isoformat(), self.end.isoformat(), str(self.step)]


def reading_minutes(minutes: np.ndarray, clock_minutes: np.ndarray, step: int) -> np.ndarray:
    """How many minutes each reading stands for.

    Args:
        minutes: When each starts, in order, from any one moment.
        clock_minutes: The same by the local clock, from any whole hour.
    """
    lengths = np.full(len(minutes), step)
    to_next = np.diff(minutes, append=minutes[-1] + 60)
    for coarse in (coarse for coarse in _MINUTES if coarse > step and coarse % step == 0):
        fits = (clock_minutes % coarse == 0) & (to_next >= coarse) & (lengths == step)
        runs = np.cumsum(~fits)[fits]
        count, exact = np.bincount(runs), np.bincount(runs, to_next[fits] == coarse)
        regular = (count >= (_FEWEST_DOUBLED if coarse == 2 * step else _FEWEST)) & (exact >= count / 2)
        lengths[np.flatnonzero(fits)[regular[runs]]] = coarse
    return lengths


def as_minutes(times: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """The first two arguments of `reading_minutes`."""
    instants, wall = (
        own.to_numpy(dtype="M8[us]").astype("M8[m]").astype("int64") for own in (times, clock.wall(times))
    )
    return instants, wall


def find_windows(load: pd.Series, step: pd.Timedelta) -> list[CoarseWindow]:
    """Where a load, on a regular clock with that step, has only every so many of its readings."""
    known = load.notna().to_numpy()
    if step >= clock.HOUR or known.all() or step % pd.Timedelta(minutes=1):
        return []
    times, own = load.index[known], step // pd.Timedelta(minutes=1)
    lengths = reading_minutes(*as_minutes(times), own)
    opens = np.flatnonzero(np.diff(lengths, prepend=0)).tolist()
    return [
        CoarseWindow(times[first], times[after - 1] + coarse, coarse)
        for first, after in zip(opens, [*opens[1:], len(times)], strict=True)
        if (coarse := pd.Timedelta(minutes=int(lengths[first]))) > step
    ]


def remembered_windows(plain: Iterable[Sequence[str]], index: pd.Index, step: pd.Timedelta) -> list[CoarseWindow]:
    """The windows that still apply to a frame that was handed back, perhaps sliced, converted or resampled."""
    zone, windows = pd.DatetimeIndex(index).tz, []
    for *ends, coarse in plain:
        moments = [pd.Timestamp(end) for end in ends]
        start, end = (
            moment.tz_convert(zone)
            if moment.tz and zone
            else clock.first_instants(clock.wall(pd.Index([moment])), zone)[0]
            for moment in moments
        )
        if pd.Timedelta(coarse) > step and start <= index[-1] and index[0] < end:
            windows.append(CoarseWindow(max(start, index[0]), min(end, index[-1] + step), pd.Timedelta(coarse)))
    return windows


def spread(frame: pd.DataFrame, windows: Sequence[CoarseWindow], step: pd.Timedelta) -> pd.DataFrame:
    """The frame with each coarse load in all the rows of its interval."""
    if not windows:
        return frame
    last = max(frame.index[-1], windows[-1].end - step)
    frame = frame.reindex(clock.grid(frame.index[0], last, step).rename(frame.index.name))
    load = frame["load"].to_numpy(copy=True)
    for window in windows:
        rows, parts = window.rows(frame.index), window.step // step
        load[rows] = load[rows][::parts].repeat(parts)[: len(load[rows])]
    return frame.assign(load=load)


def too_coarse(windows: Sequence[CoarseWindow], index: pd.Index, step: pd.Timedelta) -> np.ndarray:
    """Which rows only repeat a reading from which no value every `step` can be made."""
    rows = np.zeros(len(index), dtype=bool)
    for window in windows:
        rows[window.rows(index)] |= bool(step % window.step)
    return rows


def window_notes(load: pd.Series, windows: Sequence[CoarseWindow], step: pd.Timedelta) -> list[str]:
    """What was done with the coarse readings of a load that has been `spread`."""
    if not windows:
        return []
    shown = "; ".join(
        f"every {clock.spell(window.step)} from {window.start:%Y-%m-%d %H:%M} to {window.end:%Y-%m-%d %H:%M}"
        for window in windows[:_MOST_SHOWN]
    )
    more = f"; and in {len(windows) - _MOST_SHOWN} more periods" * (len(windows) > _MOST_SHOWN)
    notes = [
        f"The load's step changes: it comes {shown}{more}. Each such reading was used for its whole interval, and a "
        "task with a finer step neither trains nor is scored on it."
    ]
    for window in windows:
        if (moment := _jump_like_energy(load, window, step)) is not None:
            return [
                *notes,
                f"The load jumps where its step changes, at {moment:%Y-%m-%d %H:%M}, as energy per interval would. "
                "If it is that, divide each reading by its interval's length in hours.",
            ]
    return notes


def _jump_like_energy(load: pd.Series, window: CoarseWindow, step: pd.Timedelta) -> pd.Timestamp | None:
    """An end of the window at which the load's size changes about as its step does."""
    rows, day, size = window.rows(load.index), clock.DAY // step, load.abs()
    inside, before, after = size.iloc[rows], size.iloc[: rows.start], size.iloc[rows.stop :]
    ends = (window.start, inside.iloc[:day], before.iloc[-day:]), (window.end, inside.iloc[-day:], after.iloc[:day])
    for moment, coarse, fine in ends:
        if fine.mean() > 0 and 0.8 < coarse.mean() / fine.mean() / (window.step / step) < 1.25:
            return moment
    return None
