"""Calendar indicators for daily models."""

from typing import Literal

import numpy as np
import pandas as pd

Indicators = Literal[0, 1, 6, 7, 17]


def indicators(calendar: pd.DataFrame, count: Indicators) -> np.ndarray:
    """Binary inputs for each day, `(days, count)`.

    1 marks working days. 6 encode the weekday, with the rest day as all zeros, and 7 are both of those.
    17 are the weekday's 6 and 11 for the month.
    """
    workday = calendar[["workday"]].to_numpy()
    weekday = calendar[["week_position"]].to_numpy() == np.arange(6)
    month = pd.DatetimeIndex(calendar.index).month.to_numpy()[:, None] == np.arange(1, 12)
    parts = {0: [workday[:, :0]], 1: [workday], 6: [weekday], 7: [workday, weekday], 17: [weekday, month]}
    return np.hstack(parts[count]).astype(float)
