"""A series' faults as tables and sentences, for `zoo.repair`, `zoo inspect` and the report."""

import numpy as np
import pandas as pd

from zoo.data.faults import findings as kinds
from zoo.data.faults.findings import Finding
from zoo.data.gaps import fill_from_past
from zoo.data.load_data import DataLike, LoadData
from zoo.data.panel_series import PanelSeries, as_panel_series
from zoo.data.time import clock

_HEADINGS = {
    kinds.SPIKE: "spikes",
    kinds.STUCK: "stuck values",
    kinds.DROP_OUT: "readings of a dead meter",
    kinds.ABSURD: "absurd values",
    kinds.EXCURSION: "readings in short shifts of level",
    kinds.OLD_SCALE: "readings on another scale",
    kinds.STEP: "lasting steps",
}


def find_faults(data: LoadData | PanelSeries) -> pd.Series:
    """What is wrong with each faulty load, such as "spike", "drop-out" or "stuck", indexed by time."""
    prepared = as_panel_series(data)
    return _by_time(prepared.data, [one for one in prepared.findings() if one.kind != kinds.STEP])


def repair(data: DataLike | PanelSeries) -> tuple[LoadData, pd.DataFrame]:
    """Find the faulty readings, and make them gaps. A model fills a gap in its inputs, and never trains on it.

    Args:
        data: The result of `zoo.read`, or a frame or series indexed by time.

    Returns:
        The data without its faults, and a row for each: its kind of `fault`, its `load` and its `replacement`.

    Raises:
        ZooError: If the frame isn't a load series.

    Example:
        >>> load = zoo.dataset("demo").frame["load"].copy()
        >>> load.iloc[5000] *= 3
        >>> zoo.repair(load)[1]["fault"].tolist()
        ['spike']
    """
    prepared = as_panel_series(data)
    frame, faults = prepared.data.frame, find_faults(prepared)
    cleaned = frame["load"].mask(frame.index.isin(faults.index))
    filled = pd.Series(fill_from_past(cleaned.to_numpy(), clock.DAY // prepared.data.step), index=frame.index)
    changes = faults.to_frame().assign(load=frame["load"][faults.index], replacement=filled[faults.index])
    return prepared.data.with_frame(frame.assign(load=cleaned)), changes


def find_problems(prepared: PanelSeries) -> dict[str, pd.DatetimeIndex]:
    """The times of each kind of problem that the load has, by a name such as "spikes"."""
    data = prepared.data
    load, faults = data.frame["load"].loc[data.start : data.last], _by_time(data, prepared.findings())
    found = {"gaps": load.index[load.isna()], "zeros": load.index[load == 0], "negative loads": load.index[load < 0]}
    found |= {heading: faults.index[faults == kind] for kind, heading in _HEADINGS.items()}
    return {kind: pd.DatetimeIndex(times) for kind, times in found.items() if len(times)}


def describe_problems(given: LoadData | PanelSeries) -> list[str]:
    """A sentence for each problem that the reader met or the load has, with row numbers where there are any."""
    prepared = as_panel_series(given)
    data = prepared.data
    sentences = [str(problem) for problem in data.reading.problems] if data.reading else []
    for kind, times in find_problems(prepared).items():
        rows = data.reading.where(times) if data.reading else ""
        if kind == "gaps":
            opens = times[np.r_[True, np.diff(times.to_numpy("M8[us]")) > (1.5 * data.step).to_timedelta64()]]
            before = data.frame.index[data.frame.index.get_indexer(opens) - 1]
            rows = data.reading.where(pd.DatetimeIndex(before)) if data.reading else ""
            rows = rows and f"after {rows}"
            kind = f"missing values, in {len(opens):,} gap{'s' * (len(opens) > 1)}"
        place = f" ({rows})" if rows else ""
        sentences.append(f"{kind.capitalize()}: {len(times):,}, the first at {times[0]:%Y-%m-%d %H:%M}{place}.")
    return sentences


def _by_time(data: LoadData, findings: list[Finding]) -> pd.Series:
    names = np.full(len(data.frame), "", dtype=object)
    for one in findings:
        names[one.start : max(one.stop, one.start + 1)] = one.kind
    rows = (names != "") & data.frame["load"].notna().to_numpy()
    return pd.Series(names[rows].astype(str), index=data.frame.index[rows], name="fault")
