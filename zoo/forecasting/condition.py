"""How sound the history before each origin is: a forecast's `quality`, and how much wider its interval must be."""

from dataclasses import dataclass

import numpy as np

from zoo.data.faults.findings import OLD_SCALE, STEP
from zoo.data.prepared import ALWAYS_REPAIRED, PreparedData
from zoo.data.time import clock

QUALITIES = GOOD, DEGRADED, FALLBACK = "good", "degraded", "fallback"
FAILED = "failed"  # a series of a fleet that has no forecast

# For the last hour, day, week and four weeks: the share of unusable load that makes a forecast degraded.
_DAYS, _TOO_MUCH = np.array([1 / 24, 1, 7, 28]), np.array([0.99, 0.1, 0.1, 0.25])
_FALLBACK_FROM = 0.75  # of the last week
_STEP_DAYS, _SCALE_DAYS = 7, 91
_LEFT_IN = 0.01  # of the whole history
_WIDER, _WIDER_AFTER_A_STEP = 1.15, 0.35
_WIDER_BY = np.array([0.1, 0.45, 0.6, 0.0])  # more, when all of each span is unusable


@dataclass(frozen=True)
class Condition:
    """Each array has a row for each origin.

    Attributes:
        unusable: The share of gaps and faults in the last hour, day, week and four weeks.
        recent_step: Whether the load moved to a new level in the last week.
        left_in: Whether the model takes faults that matter for true load.
    """

    unusable: np.ndarray
    recent_step: np.ndarray
    left_in: np.ndarray

    @classmethod
    def of(cls, prepared: PreparedData, origins: np.ndarray, repairs: bool) -> "Condition":
        """`origins` are in microseconds."""
        rows, per_day = prepared.rows_before(origins), clock.DAY.value // prepared.step.value
        spans = np.maximum(np.rint(_DAYS * per_day), 1)
        unusable, faulty = _gap_shares(prepared, origins), np.zeros(len(origins))
        recent_step, left_in = np.zeros((2, len(origins)), dtype=bool)
        for one in prepared.all_findings():
            held = slice(*rows.searchsorted([one.since, one.until]))
            seen, stop = rows[held], np.minimum(one.stop, rows[held])
            unusable[held] += (stop[:, None] - np.maximum(one.start, seen[:, None] - spans)).clip(0) / spans
            recent_step[held] |= (one.kind == STEP) & (seen - one.start <= _STEP_DAYS * per_day)
            # A new scale may yet turn out to be the fault, until it has lasted as long as the old one did.
            recent_step[held] |= (one.kind == OLD_SCALE) & (
                seen - stop < min(one.stop - one.start, _SCALE_DAYS * per_day)
            )
            if not repairs and one.kind not in ALWAYS_REPAIRED:
                left_in[held] |= seen - stop <= spans[-1]
                faulty[held] += stop - one.start
        return cls(unusable.clip(max=1), recent_step, left_in | (faulty > _LEFT_IN * rows))

    @property
    def quality(self) -> np.ndarray:
        """Each origin's place in `QUALITIES`."""
        degraded = (self.unusable >= _TOO_MUCH).any(axis=1) | self.recent_step | self.left_in
        return degraded.astype(int) + (self.unusable[:, 2] >= _FALLBACK_FROM)

    @property
    def interval_scale(self) -> np.ndarray:
        return np.where(
            self.quality > 0, _WIDER + self.unusable @ _WIDER_BY + _WIDER_AFTER_A_STEP * self.recent_step, 1.0
        )

    def reason(self, origin: int) -> str:
        """Why one origin's forecast isn't good."""
        spans = "the last reading", "the last day's load", "the last week's load", "the last four weeks' load"
        shares = self.unusable[origin]
        if (over := np.flatnonzero(shares >= _TOO_MUCH)).size:
            worst = max(over, key=lambda span: (round(shares[span], 1), span))
            return f"{f'{shares[worst]:.0%} of ' * bool(worst)}{spans[worst]} is missing or faulty"
        return "the load moved to a new level" if self.recent_step[origin] else "faulty load was left in its inputs"


def _gap_shares(prepared: PreparedData, origins: np.ndarray) -> np.ndarray:
    """An hour with any reading is no gap. Nor is the time before the first load."""
    step = max(prepared.step, clock.HOUR)
    known, length = np.isfinite(prepared.values(step, [])[1]), clock.length(step)
    spans = np.maximum(np.rint(_DAYS * clock.length(clock.DAY) / length), 1).astype(int)
    slack = clock.length(clock.HOUR) * (step > clock.HOUR)  # a day across a clock change is an hour short
    ends = (origins[:, None] - prepared.intervals(step).instants[0] + slack) // length
    starts, counts = np.maximum(ends - spans, known.argmax()), np.append(0, known.cumsum())
    return 1 - (counts.take(ends, mode="clip") - counts.take(starts, mode="clip")) / np.maximum(ends - starts, 1)
