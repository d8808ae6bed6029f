"""Sentences on what is wrong in the history that a model leans on, with the dates and what was done."""

import numpy as np
import pandas as pd

from zoo.data.faults import findings as kinds
from zoo.data.faults.findings import Finding, runs
from zoo.data.prepared import ALWAYS_REPAIRED, PreparedData
from zoo.data.time import clock

_MOST_SPANS = 3
_WHAT = {
    kinds.ABSURD: "The load has absurd values",
    kinds.DROP_OUT: "The meter was dead, at zero or near it,",
    kinds.STUCK: "The meter was stuck",
    kinds.SPIKE: "The load has spikes",
    kinds.EXCURSION: "The load jumped away from its level",
    kinds.OLD_SCALE: "The load was on another scale, perhaps in another unit,",
}


def history_notes(prepared: PreparedData, repairs: bool, since: pd.Timestamp | None = None) -> list[str]:
    """For the load from `since` on."""
    times, first = prepared.times, prepared.rows_before(since.value // 1000) if since else 0
    findings, notes = [one for one in prepared.findings() if one.stop > first], _gap_notes(prepared, since)
    for kind, what in _WHAT.items():
        if spans := [(one.start, one.stop) for one in findings if one.kind == kind]:
            done = "Those readings were treated as gaps."
            if not (repairs or kind in ALWAYS_REPAIRED):
                done = "This model took those readings for true; task.repair=true makes them gaps."
            notes.append(f"{what} {_when(times, spans, prepared.step)}. {done}")
    if any(one.kind == kinds.DROP_OUT and _ends_in_zeros(prepared, one) for one in findings):
        notes.append("The load ends in zeros. If they stand in for load that is still to come, leave them blank.")
    if steps := [one for one in findings if one.kind == kinds.STEP]:
        listed = _latest([f"by {one.ratio - 1:+.0%} at {times[one.start]:%Y-%m-%d %H:%M}" for one in steps])
        done = "The earlier load was moved onto the new level" if repairs else "task.repair=true would follow that"
        notes.append(f"The load took a lasting step {listed}. {done}.")
    return notes


def _gap_notes(prepared: PreparedData, since: pd.Timestamp | None) -> list[str]:
    step = max(prepared.step, clock.HOUR)
    (covered, partial), intervals = prepared.values(step, []), prepared.intervals(step)
    first, last = max(since or prepared.start, prepared.start).value // 1000, prepared.last.value // 1000
    times, inside = intervals.index, (intervals.instants >= first) & (intervals.instants + clock.length(step) <= last)
    notes = []
    if (gaps := inside & np.isnan(partial)).any():
        when = _when(times, np.transpose(runs(gaps)).tolist(), step)
        notes.append(f"The load is missing {when}. In the model's inputs, the week before stood in.")
    if (thin := inside & np.isnan(covered) & ~gaps & ~intervals.coarse).any():
        when = _when(times, np.transpose(runs(thin)).tolist(), step)
        notes.append(f"Many readings are missing {when}. The rest served as inputs, but not as training targets.")
    return notes


def _when(times: pd.DatetimeIndex, spans: list[tuple[int, int]], step: pd.Timedelta) -> str:
    form = "%Y-%m-%d" if step == clock.DAY else "%Y-%m-%d %H:%M"
    return _latest(
        [
            f"at {times[start]:{form}}"
            if stop - start == 1
            else f"from {times[start]:{form}} to {times[stop - 1]:{form}}"
            for start, stop in spans[-_MOST_SPANS:]
        ],
        len(spans),
    )


def _latest(phrases: list[str], count: int | None = None) -> str:
    earlier = (count or len(phrases)) - _MOST_SPANS
    *others, last = phrases[-_MOST_SPANS:][::-1] + [f"{earlier:,} earlier time{'s' * (earlier > 1)}"] * (earlier > 0)
    return f"{', '.join(others)} and {last}" if others else last


def _ends_in_zeros(prepared: PreparedData, finding: Finding) -> bool:
    last = np.flatnonzero(np.isfinite(prepared.load))[-1]
    return bool(finding.stop > last and prepared.load[last] == 0)
