"""How often the load comes, and the regular clock that holds it."""

import numpy as np
import pandas as pd

from zoo.data.time import clock
from zoo.errors import ZooError

MAX_YEARS = 100
MAX_INTERVALS = 20_000_000

_MINUTE = 60_000_000  # microseconds
_STEPS = _MINUTE * np.array([60, 30, 20, 15, 12, 10, 6, 5, 4, 3, 2, 1])
_NEIGHBOURS = 8
_FINER = 6  # this many short distances among `_NEIGHBOURS` in a row are a finer step, and not stray rows
_RUN = 12  # this many equal distances in a row are a step of their own
_ON_STEP = 0.9  # the share of the distances that a step must divide


def find_step(times: pd.Index) -> pd.Timedelta:
    """The step of loads at those times, which are in order. If it changes partway, one that divides all of them."""
    if len(times) < 2:
        raise ZooError(f"The data has {len(times)} load values, which is too few to be a series.")
    step = underlying_step(times)
    if abs(step - clock.DAY) <= clock.HOUR:
        return clock.DAY
    period = clock.HOUR if step < clock.HOUR else clock.DAY
    if step < pd.Timedelta(minutes=1) or period % step:
        raise ZooError(
            f"The load comes every {clock.spell(step)}. The step must be from a minute to a day, "
            "and divide the hour or the day evenly; resample the data."
        )
    return step


def underlying_step(times: pd.Index) -> pd.Timedelta:
    """The commonest distance between two or more times, unless holes or a change of step hide a finer one."""
    distances = np.diff(times.to_numpy(dtype="M8[us]")).astype("int64")
    values, counts = np.unique(distances, return_counts=True)
    commonest = int(values[counts.argmax()])
    step = commonest
    if (values % commonest).any() and abs(pd.Timedelta(commonest, "us") - clock.DAY) > clock.HOUR:
        for group in _groups_with_another_step(distances, commonest):
            fitting = [candidate for candidate in _STEPS if np.mean(group % candidate == 0) >= _ON_STEP]
            if fitting:
                step = int(np.gcd(step, fitting[0]))
    return pd.Timedelta(np.timedelta64(step, "us"))


def check_span(first: pd.Timestamp, last: pd.Timestamp, step: pd.Timedelta) -> None:
    """Refuse a clock too long to allocate."""
    if last.year - first.year > MAX_YEARS or (last - first) / step > MAX_INTERVALS:
        raise ZooError(
            f"The data runs from {first} to {last}, which is over the limit of {MAX_YEARS} years "
            f"or {MAX_INTERVALS:,} intervals. Check those two rows for a mistyped year."
        )


def on_grid(frame: pd.DataFrame, step: pd.Timedelta) -> pd.DataFrame:
    """The frame with a row for every interval."""
    last = frame.index[-1]
    check_span(frame.index[0], last, step)
    times = clock.wall(frame.index)
    starts = clock.floor(frame.index, step) if step <= clock.HOUR or step == clock.DAY else frame.index
    grid = clock.grid(starts[0], last, step).rename("timestamp")
    astray = (starts != frame.index) | (grid.get_indexer(frame.index) < 0)
    if astray.any():
        raise ZooError(
            f"The load comes every {clock.spell(step)}, but {times[astray][0]} isn't the start of such an "
            f"interval ({astray.sum()} rows are off that clock). Correct those times, or resample the data."
        )
    return frame.reindex(grid)


def _groups_with_another_step(distances: np.ndarray, commonest: int) -> list[np.ndarray]:
    """Groups of distances that show another step. A stray row makes only two odd ones, and jitter makes none short."""
    short = distances <= commonest / 2
    among_short = np.convolve(short, np.ones(_NEIGHBOURS, dtype=int))[: len(short)] >= _FINER

    odd = distances % commonest != 0
    run_starts = np.flatnonzero(np.diff(distances, prepend=0))
    run_lengths = np.diff(run_starts, append=len(distances))
    in_long_run = (run_lengths >= _RUN).repeat(run_lengths)
    groups = [distances[short & among_short], distances[odd & in_long_run]]

    # With most readings missing, the distances are of all lengths, and any of them may be the commonest.
    scattered = np.mean(distances <= np.median(distances) / 2) >= 0.05 and odd.mean() > 1 - _ON_STEP
    if scattered and odd.sum() >= _NEIGHBOURS:
        groups.append(distances)
    return [group for group in groups if len(group)]
