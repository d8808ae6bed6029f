"""The search for faults in one series: absurd values, then dead and stuck meters, then jumps."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zoo.data.faults import usual
from zoo.data.faults.absurd import absurd_rows
from zoo.data.faults.findings import ABSURD, DROP_OUT, NEVER, OLD_SCALE, Finding, runs
from zoo.data.faults.flat_runs import dead_runs, stuck_runs, varies_from
from zoo.data.faults.jumps import JumpSearch

_NEW_SCALE_DAYS = 14  # a faulty run that looks like real load for this long is taken for a new scale
_SAME_SCALE = 3.0  # loads whose sizes differ by less than this factor are on one scale


class _Scale(NamedTuple):
    """Rows in which the load kept to one scale, and its size there."""

    start: int
    stop: int
    size: float


def search(
    load: np.ndarray, per_day: int, slots: np.ndarray, holidays: np.ndarray, explained: np.ndarray | None = None
) -> list[Finding]:
    """Every finding that some forecast would have made. None rests on a row after its `since`.

    Args:
        slots: Each row's place on the wall clock.
        holidays: Marks the rows that fall on a holiday.
        explained: Marks the rows at which a jump, or the start of a flat run, has a known cause.
    """
    explained = np.zeros(len(load), dtype=bool) if explained is None else explained
    nonzero = np.flatnonzero(np.isfinite(load) & (load != 0))
    if not len(nonzero):
        return []
    findings = []
    first = int(np.isfinite(load).argmax())
    first_nonzero = int(nonzero[0])
    if first_nonzero - first > 3 * per_day:  # zeros from before the meter began
        findings.append(Finding(DROP_OUT, first, first_nonzero, first_nonzero + 1))
        first = first_nonzero

    # The load can move to another scale for good, as when its unit changes. The search then starts again from there.
    # The present scale starts at the row `first`, and is known to forecasts that see `since` rows.
    since = 0
    old_scales: list[_Scale] = []
    while True:
        on_scale = _on_one_scale(load[first:], per_day, slots[first:], holidays[first:], explained[first:])
        current = [finding.moved(first) for finding in on_scale]
        size = _size(load[first:since])
        current += [Finding(OLD_SCALE, old.start, old.stop, since) for old in old_scales if not _alike(old.size, size)]

        change = _next_scale(load, per_day, current, first, since, old_scales)
        next_first, next_since = change or (NEVER, NEVER)
        for finding in current:
            findings.append(replace(finding, since=max(finding.since, since), until=min(finding.until, next_since)))
        if not change:
            return [finding for finding in findings if finding.since < finding.until]

        # What was found on the old scale still holds if the load comes back to it.
        for finding in current:
            if finding.kind != OLD_SCALE and finding.since <= next_first and finding.until > next_since:
                findings.append(replace(finding, stop=min(finding.stop, next_first), since=next_since))
        old_scales.append(_Scale(first, next_first, _size(load[first:next_first])))
        first, since = change


def _on_one_scale(
    load: np.ndarray, per_day: int, slots: np.ndarray, holidays: np.ndarray, explained: np.ndarray
) -> list[Finding]:
    """The findings for a load that is taken to keep one scale. Each test sees gaps for the earlier tests' faults."""
    absurd = absurd_rows(load, per_day)
    findings = [Finding(ABSURD, start, stop, start + 1) for start, stop in np.transpose(runs(absurd)).tolist()]
    load = np.where(absurd, np.nan, load)

    near_zero, dead = dead_runs(load, per_day, holidays)
    findings += dead
    stuck = stuck_runs(np.where(near_zero, np.nan, load), per_day, holidays)
    varies = varies_from(load, per_day) if stuck else NEVER
    findings += [replace(finding, since=max(finding.since, varies)) for finding in stuck if varies < finding.until]
    findings = [finding for finding in findings if finding.kind == ABSURD or not explained[finding.start]]
    for finding in findings:
        load[finding.since - 1 : finding.stop] = np.nan

    findings += JumpSearch(load, per_day, slots - slots.min(), holidays).run(explained)
    first_week = usual.FIRST_DAYS * per_day
    return [replace(finding, since=max(finding.since, first_week)) for finding in findings]


def _next_scale(
    load: np.ndarray, per_day: int, findings: list[Finding], first: int, since: int, old_scales: list[_Scale]
) -> tuple[int, int] | None:
    """The start of the first faulty run that turns out to be real load, and the count of rows that shows it."""
    for run in sorted(findings, key=lambda finding: finding.start):
        if run.kind not in (ABSURD, DROP_OUT) or run.start <= first or run.stop - run.start < per_day:
            continue
        readings = load[run.start : run.stop]
        if any(_alike(old.size, _size(readings[:per_day])) for old in old_scales):
            return run.start, max(run.start + per_day, since + 1)
        before = load[max(first, run.start - _NEW_SCALE_DAYS * per_day) : run.start]
        needed = (_NEW_SCALE_DAYS if usual.has_daily_cycle(before, per_day) else usual.FIRST_DAYS) * per_day
        if len(readings) >= needed and usual.has_daily_cycle(readings[:needed], per_day):
            return run.start, max(run.start + needed, since + 1)
    return None


def _size(load: np.ndarray) -> float:
    known = np.abs(load[np.isfinite(load)])
    return float(np.quantile(known, 0.75)) if len(known) else 0.0


def _alike(size: float, other: float) -> bool:
    return size > 0 and size / _SAME_SCALE < other < size * _SAME_SCALE
