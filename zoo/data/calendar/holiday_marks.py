"""A user's own holiday column, which holds flags or names."""

from datetime import date

import numpy as np
import pandas as pd

from zoo.data.calendar.calendar import UNNAMED_HOLIDAY
from zoo.data.time import clock


def marked_days(column: pd.Series) -> dict[date, str]:
    """Each day that the user's holiday column speaks of: the holiday's name, or "" for an ordinary day."""
    codes, values = pd.factorize(column)
    names = np.array([*map(_holiday_name, values), ""], dtype=object)  # a blank cell has the code -1
    marks = pd.Series(names[codes], index=clock.wall(column.index).normalize())
    # If the column marks some days as ordinary, a blank says nothing. Otherwise a blank means an ordinary day.
    if "" in names[:-1]:
        marks = marks[codes >= 0]
    ordinary = dict.fromkeys(pd.DatetimeIndex(marks.index.unique()).date, "")
    special = marks[marks != ""]
    special = special[~special.index.duplicated()]
    return ordinary | dict(zip(pd.DatetimeIndex(special.index).date, special, strict=True))


def _holiday_name(value: object) -> str:
    text = str(value).strip()
    if text.lower() in ("", "0", "0.0", "false", "no", "n", "none", "-"):
        return ""
    return UNNAMED_HOLIDAY if text.lower() in ("1", "1.0", "true", "yes", "y", "x") else text
