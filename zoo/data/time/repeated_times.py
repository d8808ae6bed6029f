"""Why a frame has a time more than once: several series, copied rows, or a clock change."""

import numpy as np
import pandas as pd

from zoo.data.time import clock
from zoo.errors import ZooError

_TOLD_APART = 0.9  # of the repeats, by a column that names the series; each series may have a few of its own
_FEW = 3
_MOST_SHOWN = 5


def repeated_times_error(frame: pd.DataFrame) -> ZooError:
    """The error for a frame, in order of time, whose index has duplicates."""
    index = pd.DatetimeIndex(frame.index)
    repeats = index[index.duplicated()]
    if index.tz is None and fits_clock_change(repeats, index[-1] - index[0]):
        return ZooError(
            f"The time {repeats[0]} appears twice. If the clocks changed then, give the time zone, as in "
            'frame.tz_localize("Europe/Berlin", ambiguous="infer"); otherwise remove one row.'
        )
    if key := _key_column(frame):
        names = [str(name) for name in frame[key].dropna().unique()]
        shown = ", ".join(names[:_MOST_SHOWN]) + ", …" * (len(names) > _MOST_SHOWN)
        return ZooError(
            f"The data holds several series, told apart by the column '{key}': {shown}. "
            f'Keep the rows of one, or forecast them all with zoo.Fleet(frame, series="{key}").'
        )
    count = f", and {len(repeats) - 1:,} more rows repeat a time" * (len(repeats) > 1)
    rows = frame[index.duplicated(keep=False)].astype(str).reset_index(allow_duplicates=True)
    if len(repeats) <= _FEW or rows.duplicated().sum() > len(repeats) / 2:
        return ZooError(f"The time {repeats[0]} appears twice{count}. Keep one row for each time.")
    return ZooError(
        f"The time {repeats[0]} appears twice{count}, with other values. So the data seems to hold several series, "
        "and no column tells them apart. Keep the rows of one, or add a column that names each row's series and use "
        "zoo.Fleet(frame, series=COLUMN)."
    )


def fits_clock_change(repeats: pd.DatetimeIndex, span: pd.Timedelta) -> bool:
    """Whether times that come a second time, in data of that span, could be those that the clocks went back over."""
    nights = clock.wall(repeats) + clock.HOUR  # some zones repeat the hour before midnight
    if repeats.has_duplicates or (nights.hour > 4).any():
        return False
    times = pd.Series(nights).groupby(nights.normalize())
    return bool(times.ngroups <= 1 + span.days / 300 and (times.max() - times.min() < clock.HOUR).all())


def _key_column(frame: pd.DataFrame) -> str | None:
    """The column that most likely names the series: one of text if there is one, with as few values as will do."""
    times, distinct = pd.factorize(frame.index)
    repeats, candidates = len(frame) - len(distinct), []
    for place, (name, column) in enumerate(frame.items()):
        if name in ("load", "holiday") or str(name).startswith("temperature"):
            continue
        codes, values = pd.factorize(column.astype(str) if column.dtype == object else column, use_na_sentinel=False)
        left = len(frame) - len(np.unique(times * len(values) + codes))
        if len(values) <= max(len(frame) / 2, 2) and left <= (1 - _TOLD_APART) * repeats:
            # A measurement can differ between the series too, but it takes far more values than there are series.
            is_number = column.dtype.kind in "iuf"
            if not is_number or len(values) <= 2 * np.bincount(times).max():
                candidates.append((is_number, len(values), place, str(name)))
    return min(candidates)[-1] if candidates else None
