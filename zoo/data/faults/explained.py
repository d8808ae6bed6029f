"""Where a named column changes suddenly, a jump in the load is its effect, and no fault of the meter."""

from collections.abc import Iterable

import numpy as np

_TIMES_THE_USUAL = 6  # change from one row to the next


def explained_rows(columns: Iterable[np.ndarray], rows: int) -> np.ndarray:
    """Marks the rows at such a change, and the one after it. It looks at no later row."""
    marks = np.zeros(rows, dtype=bool)
    for values in columns:
        changes = np.nan_to_num(np.abs(np.diff(values, prepend=np.nan)))
        marks |= changes > _TIMES_THE_USUAL * changes.cumsum() / np.arange(1, rows + 1)
    return marks | np.r_[False, marks[:-1]]
