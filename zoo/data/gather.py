"""`Gather`: spans of days from several timelines, laid end to end, so that one pass can serve many series."""

from collections.abc import Sequence

import numpy as np


class Gather:
    """Each method takes an array for each timeline. Past a timeline's ends, its nearest value is repeated.

    Args:
        lengths: Each timeline's number of days.
        spans: The days to take from each.

    Attributes:
        shifts: What to add to a slot of each timeline to find it in the result.
    """

    def __init__(self, lengths: Sequence[int], spans: Sequence[range], per_day: int) -> None:
        self._spans = spans
        self._per_day = per_day
        self._inside = [span.start >= 0 and span.stop <= length for span, length in zip(spans, lengths, strict=True)]
        ends = np.cumsum([len(span) for span in spans])
        self.shifts = [(int(end) - span.stop) * per_day for span, end in zip(spans, ends, strict=True)]

    def days(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        return self._take(arrays, per_day=1, blank=False)

    def slots(self, arrays: Sequence[np.ndarray], blank: bool = False) -> np.ndarray:
        """With `blank`, the slots past a timeline's ends are NaN."""
        return self._take(arrays, self._per_day, blank)

    def _take(self, arrays: Sequence[np.ndarray], per_day: int, blank: bool) -> np.ndarray:
        parts = []
        for values, span, inside in zip(arrays, self._spans, self._inside, strict=True):
            first = span.start * per_day
            end = span.stop * per_day
            if inside and end <= len(values):
                parts.append(values[first:end])
                continue
            places = np.arange(first, end)
            parts.append(values.take(places, axis=0, mode="clip"))
            if blank:
                parts[-1][(places < 0) | (places >= len(values))] = np.nan
        return np.concatenate(parts)
