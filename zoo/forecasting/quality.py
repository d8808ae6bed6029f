"""A forecast's `quality`, and how sound the history before it is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zoo.data.faults.findings import OLD_SCALE, STEP
from zoo.data.panel_series import ALWAYS_REPAIRED, PanelSeries
from zoo.data.time import clock

QUALITIES = GOOD, DEGRADED, FALLBACK = "good", "degraded", "fallback"
FAILED = "failed"  # a series of a fleet that has no forecast

# The spans before an origin that are looked at, and for each the share of unusable load that degrades a forecast.
_SPAN_NAMES = "the last reading", "the last day's load", "the last week's load", "the last four weeks' load"
_SPAN_DAYS = np.array([1 / 24, 1, 7, 28])
_TOO_MUCH = np.array([0.99, 0.1, 0.1, 0.25])
_WEEK = 2  # its place among the spans
_FALLBACK_FROM = 0.75  # of the last week
_STEP_DAYS = 7
_SCALE_DAYS = 91
_MOST_LEFT_IN = 0.01  # of the whole history

# How much wider the interval is when the history is unsound.
_WIDER = 1.15
_WIDER_AFTER_A_STEP = 0.35
_WIDER_BY_SPAN = np.array([0.1, 0.45, 0.6, 0.0])  # when all of that span is unusable


@dataclass(frozen=True)
class Quality:
    """For each origin, its place in `QUALITIES` and, unless it is good, the reason."""

    grades: np.ndarray
    reasons: np.ndarray

    @classmethod
    def good(cls, origins: int) -> "Quality":
        return cls(np.zeros(origins, dtype=int), np.full(origins, "", dtype=object))

    @classmethod
    def joined(cls, parts: Sequence["Quality"]) -> "Quality":
        return cls(np.concatenate([part.grades for part in parts]), np.concatenate([part.reasons for part in parts]))

    @property
    def worst(self) -> str:
        return QUALITIES[self.grades.max()]

    def lowered(self, origins: np.ndarray | int, reason: str, to: str = DEGRADED) -> "Quality":
        """Those origins at `to`, unless they are no better already. `origins` is a mask or places."""
        grades = np.zeros_like(self.grades)
        grades[origins] = QUALITIES.index(to)
        return self.or_worse(Quality(grades, np.full(len(grades), reason, dtype=object)))

    def or_worse(self, other: "Quality") -> "Quality":
        is_worse = other.grades > self.grades
        return Quality(np.maximum(self.grades, other.grades), np.where(is_worse, other.reasons, self.reasons))


@dataclass(frozen=True)
class Condition:
    """The state of the load before each origin.

    Attributes:
        unusable: The share of gaps and faults in the last hour, day, week and four weeks.
        recent_step: Whether the load moved to a new level in the last week.
        left_in: Whether the model takes faults that matter for true load.
    """

    unusable: np.ndarray
    recent_step: np.ndarray
    left_in: np.ndarray

    @classmethod
    def of(cls, series: PanelSeries, origins: np.ndarray, repairs: bool) -> "Condition":
        """`origins` are in microseconds."""
        rows = series.rows_before(origins)
        per_day = clock.DAY.value // series.step.value
        spans = np.maximum(np.rint(_SPAN_DAYS * per_day), 1)
        unusable = _gap_shares(series, origins)
        faulty_rows = np.zeros(len(origins))
        recent_step = np.zeros(len(origins), dtype=bool)
        left_in = np.zeros(len(origins), dtype=bool)

        for finding in series.all_findings():
            aware = slice(*rows.searchsorted([finding.since, finding.until]))
            seen = rows[aware]
            stop = np.minimum(finding.stop, seen)
            unusable[aware] += (stop[:, None] - np.maximum(finding.start, seen[:, None] - spans)).clip(0) / spans
            if finding.kind == STEP:
                recent_step[aware] |= seen - finding.start <= _STEP_DAYS * per_day
            if finding.kind == OLD_SCALE:
                # A new scale may yet turn out to be the fault, until it has lasted as long as the old one did.
                recent_step[aware] |= seen - stop < min(finding.stop - finding.start, _SCALE_DAYS * per_day)
            if not repairs and finding.kind not in ALWAYS_REPAIRED:
                left_in[aware] |= seen - stop <= spans[-1]
                faulty_rows[aware] += stop - finding.start
        return cls(unusable.clip(max=1), recent_step, left_in | (faulty_rows > _MOST_LEFT_IN * rows))

    @property
    def quality(self) -> Quality:
        quality = Quality.good(len(self.unusable))
        quality.grades[:] = self._is_unsound.astype(int) + (self.unusable[:, _WEEK] >= _FALLBACK_FROM)
        for origin in np.flatnonzero(quality.grades).tolist():
            quality.reasons[origin] = self._reason(origin)
        return quality

    @property
    def interval_scale(self) -> np.ndarray:
        wider = _WIDER + self.unusable @ _WIDER_BY_SPAN + _WIDER_AFTER_A_STEP * self.recent_step
        return np.where(self._is_unsound, wider, 1.0)

    @property
    def _is_unsound(self) -> np.ndarray:
        return (self.unusable >= _TOO_MUCH).any(axis=1) | self.recent_step | self.left_in

    def _reason(self, origin: int) -> str:
        shares = self.unusable[origin]
        spoilt_spans = np.flatnonzero(shares >= _TOO_MUCH)
        if not spoilt_spans.size:
            moved = self.recent_step[origin]
            return "the load moved to a new level" if moved else "faulty load was left in its inputs"
        worst = max(spoilt_spans, key=lambda span: (round(shares[span], 1), span))
        share = f"{shares[worst]:.0%} of " if worst else ""
        return f"{share}{_SPAN_NAMES[worst]} is missing or faulty"


def _gap_shares(series: PanelSeries, origins: np.ndarray) -> np.ndarray:
    """An hour with any reading is no gap. Nor is the time before the first load."""
    step = max(series.step, clock.HOUR)
    length = clock.length(step)
    known = np.isfinite(series.values(step)[1]).astype(float)
    first = int(known.argmax())
    if series.imputed_share is not None:
        known *= 1 - np.nan_to_num(series.intervals(step).values(series.imputed_share)[1])
    spans = np.maximum(np.rint(_SPAN_DAYS * clock.length(clock.DAY) / length), 1).astype(int)
    slack = clock.length(clock.HOUR) if step > clock.HOUR else 0  # a day across a clock change is an hour short
    ends = (origins[:, None] - series.intervals(step).instants[0] + slack) // length
    starts = np.maximum(ends - spans, first)
    counts = np.append(0, known.cumsum())
    return 1 - (counts.take(ends, mode="clip") - counts.take(starts, mode="clip")) / np.maximum(ends - starts, 1)
