"""Inputs for daily peaks a month ahead, where the time of year says more than the last days do."""

import warnings

import numpy as np

from zoo.features.relative.rows import Columns, Rows

YEARS = 4
YEAR = 364  # whole weeks
_WEEKS = np.arange(-10, 11)  # around a day, to average its weather away


def peak_inputs(rows: Rows) -> tuple[np.ndarray, Columns]:
    """The first guess, and the columns. The guess lies between the recent level and the level of other years."""
    window, cuts = rows.window, rows.cuts
    recent = window.load[..., 0]
    weeks = recent.reshape(len(recent), 4, 7)
    weekday = np.median(weeks - weeks.mean(axis=2, keepdims=True), axis=1)[rows.origin, rows.week_day]
    levels = {days: recent[:, :days].mean(axis=1, keepdims=True) for days in (7, 14, 28)}

    # Earlier years, oldest day first, with each year's holidays taken out.
    slots = cuts.origins[:, None] + np.arange(-(YEARS + 1) * YEAR, 0)
    history = window.encode(cuts.load(slots)) - rows.effect(slots)

    def earlier(offsets: np.ndarray) -> np.ndarray:
        """The mean over days at these `(origins, any, days)` offsets from the origin in each year before."""
        places = history.shape[1] + offsets[..., None, :] - YEAR * np.arange(1, YEARS + 1)[:, None]
        return np.nanmean(history[rows.origin[..., None, None], places], axis=-1)

    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a year may be missing
        then = earlier(rows.offsets[..., None] + _WEEKS)
        changes = {
            days: np.nanmean(then - earlier(np.arange(-days, 0)[None, None]), axis=-1) for days in (14, 28, 91, 364)
        }
        levels |= {days: np.nanmean(history[:, -days:], axis=1, keepdims=True) for days in (91, 364)}
    guesses = {days: levels[days] + np.nan_to_num(change) for days, change in changes.items()}
    guesses |= {days: np.where(np.isnan(changes[days]), guesses[28], guesses[days]) for days in (91, 364)}
    guess = np.mean(list(guesses.values()), axis=0)

    near = np.exp(-rows.offsets / 7)
    return guess + weekday, {
        **{f"guess from {days} days": values - guess for days, values in guesses.items()},
        **{f"near guess from {days} days": (values - guess) * near for days, values in guesses.items()},
        "last week": (levels[7] - levels[14]) * near,
        "last day": (recent[:, :1] - np.median(weeks[..., 0] - weeks.mean(axis=2), axis=1)[:, None] - levels[7])
        * np.exp(-rows.offsets / 2),
        "season's change": np.nan_to_num(changes[28]),
        "weekday": weekday,
        "unit": np.log(window.unit),
    }
