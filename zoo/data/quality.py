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
    series = as_panel_series(data)
    return _by_time(series.data, [finding for finding in series.findings() if finding.kind != kinds.STEP])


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
    series = as_panel_series(data)
    rows, changes = repairs(series)
    load = series.data.frame["load"].copy()
    load.iloc[rows] = np.nan
    return series.data.with_frame(series.data.frame.assign(load=load)), pd.DataFrame(changes, series.times[rows])


def repairs(series: PanelSeries) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The faulty rows, and for each its kind of `fault`, its `load` and its `replacement`."""
    load = series.column("load")[: series.rows]
    rows, faults = _faulty_rows(load, [finding for finding in series.findings() if finding.kind != kinds.STEP])
    cleaned = load.copy()
    cleaned[rows] = np.nan
    replacements = fill_from_past(cleaned, clock.DAY // series.step)[rows]
    return rows, {"fault": faults, "load": load[rows], "replacement": replacements}


def find_problems(series: PanelSeries) -> dict[str, pd.DatetimeIndex]:
    """The times of each kind of problem that the load has, by a name such as "spikes"."""
    data = series.data
    load, faults = data.frame["load"].loc[data.start : data.last], _by_time(data, series.findings())
    found = {"gaps": load.index[load.isna()], "zeros": load.index[load == 0], "negative loads": load.index[load < 0]}
    found |= {heading: faults.index[faults == kind] for kind, heading in _HEADINGS.items()}
    return {kind: pd.DatetimeIndex(times) for kind, times in found.items() if len(times)}


def describe_problems(given: LoadData | PanelSeries) -> list[str]:
    """A sentence for each problem that the reader met or the load has, with row numbers where there are any."""
    series = as_panel_series(given)
    data = series.data
    sentences = [str(problem) for problem in data.reading.problems] if data.reading else []
    for kind, times in find_problems(series).items():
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
    rows, faults = _faulty_rows(data.arrays()["load"], findings)
    return pd.Series(faults, index=data.times[rows], name="fault")


def _faulty_rows(load: np.ndarray, findings: list[Finding]) -> tuple[np.ndarray, np.ndarray]:
    """The rows with a reading that the findings cover, and each one's kind of fault. A later finding overrules."""
    numbers = np.full(len(load), -1)
    for number, finding in enumerate(findings):
        numbers[finding.start : max(finding.stop, finding.start + 1)] = number
    rows = np.flatnonzero((numbers >= 0) & np.isfinite(load))
    return rows, np.array([finding.kind for finding in findings], dtype=str)[numbers[rows]]
