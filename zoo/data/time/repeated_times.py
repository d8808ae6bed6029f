"""Why a frame has a time more than once: several series, copied rows, or a clock change."""

import numpy as np
import pandas as pd

from zoo.data.time import clock
from zoo.errors import ZooError

# The share of the repeats that a column of series names must explain. Each series may have a few repeats of its own.
_TOLD_APART = 0.9
_FEW_REPEATS = 3  # up to this many are taken for stray rows, and not for another series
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
        shown = ", ".join(names[:_MOST_SHOWN])
        if len(names) > _MOST_SHOWN:
            shown += ", …"
        return ZooError(
            f"The data holds several series, told apart by the column '{key}': {shown}. "
            f'Keep the rows of one, or forecast them all with zoo.Fleet(frame, series="{key}").'
        )
    more = f", and {len(repeats) - 1:,} more rows repeat a time" if len(repeats) > 1 else ""
    repeated_rows = frame[index.duplicated(keep=False)].astype(str).reset_index(allow_duplicates=True)
    mostly_copies = repeated_rows.duplicated().sum() > len(repeats) / 2
    if len(repeats) <= _FEW_REPEATS or mostly_copies:
        return ZooError(f"The time {repeats[0]} appears twice{more}. Keep one row for each time.")
    return ZooError(
        f"The time {repeats[0]} appears twice{more}, with other values. So the data seems to hold several series, "
        "and no column tells them apart. Keep the rows of one, or add a column that names each row's series and use "
        "zoo.Fleet(frame, series=COLUMN)."
    )


def fits_clock_change(repeats: pd.DatetimeIndex, span: pd.Timedelta) -> bool:
    """Whether times that come a second time, in data of that span, could be those that the clocks went back over."""
    nights = clock.wall(repeats) + clock.HOUR  # some zones repeat the hour before midnight
    if repeats.has_duplicates or (nights.hour > 4).any():
        return False
    by_night = pd.Series(nights).groupby(nights.normalize())
    once_a_year = by_night.ngroups <= 1 + span.days / 300
    within_an_hour = (by_night.max() - by_night.min() < clock.HOUR).all()
    return bool(once_a_year and within_an_hour)


def _key_column(frame: pd.DataFrame) -> str | None:
    """The column that most likely names the series: one of text if there is one, with as few values as will do."""
    time_codes, distinct_times = pd.factorize(frame.index)
    repeats = len(frame) - len(distinct_times)
    candidates = []
    for position, (name, column) in enumerate(frame.items()):
        if name in ("load", "holiday") or str(name).startswith("temperature"):
            continue
        codes, values = pd.factorize(column.astype(str) if column.dtype == object else column, use_na_sentinel=False)
        unexplained = len(frame) - len(np.unique(time_codes * len(values) + codes))
        if len(values) > max(len(frame) / 2, 2) or unexplained > (1 - _TOLD_APART) * repeats:
            continue
        # A measurement can differ between the series too, but it takes far more values than there are series.
        is_number = column.dtype.kind in "iuf"
        if not is_number or len(values) <= 2 * np.bincount(time_codes).max():
            candidates.append((is_number, len(values), position, str(name)))
    return min(candidates)[-1] if candidates else None
