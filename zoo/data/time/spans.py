"""Spans of time as users type them, such as 36h or 14d."""

import re
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.time import clock

_MINUTE = pd.Timedelta(minutes=1)
_UNITS = {"w": 7 * clock.DAY, "d": clock.DAY, "h": clock.HOUR, "m": _MINUTE, "y": 365 * clock.DAY}
# A bare "m" could be minutes or months.
_PART = r"\s*(\d{1,6}(?:\.\d+)?)\s*(y(?:ears?)?|w(?:eeks?)?|d(?:ays?)?|h(?:ours?)?|min(?:ute)?s?)\s*"


def parse(value: Any, least: pd.Timedelta, most: pd.Timedelta) -> pd.Timedelta:
    """The span that a timedelta, or a text such as "1d 12h", stands for.

    Raises:
        ValueError: If it isn't a span from `least` to `most`. The message is the end of a sentence.
    """
    if isinstance(value, timedelta | np.timedelta64):
        minutes = pd.Timedelta(value) / _MINUTE
    else:
        text = str(value).lower()
        if not re.fullmatch(f"(?:{_PART})+", text):
            raise ValueError("it should be a span with its unit, written like 36h or 14d")
        minutes = sum(float(count) * (_UNITS[unit[0]] / _MINUTE) for count, unit in re.findall(_PART, text))
    if not least / _MINUTE <= minutes <= most / _MINUTE:
        raise ValueError(f"it should be from {as_setting(least)} to {as_setting(most)}")
    return pd.Timedelta(seconds=round(60 * minutes))


def as_setting(span: pd.Timedelta) -> str:
    """A span as the text of a setting, such as "14d", which `parse` reads back."""
    if span > 3 * clock.DAY and not span % clock.DAY:
        return f"{span.days}d"
    return f"{span / _MINUTE:g}min" if span % clock.HOUR else f"{span // clock.HOUR}h"
