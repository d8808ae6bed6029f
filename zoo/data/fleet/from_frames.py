"""The series in one long or wide frame."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.fleet.metadata import SeriesMetadata, as_name
from zoo.data.fleet.shared_clocks import SharedClocks, fingerprint
from zoo.data.fleet.stations import EXTRA_WEATHER, Stations
from zoo.data.frames import FrameLike, as_frame, is_covariate, to_pandas, usual_name
from zoo.data.load_data import DataLike, LoadData, as_load_data
from zoo.errors import ZooError, unknown

WIDE = "columns"
_NIXTLA = {"unique_id", "ds", "y"}


def has_unique_ids(frame: pd.DataFrame | pd.Series) -> bool:
    """Whether a frame is in the layout of mlforecast and its kin."""
    return isinstance(frame, pd.DataFrame) and {*frame.columns, *frame.index.names} >= _NIXTLA


def split_frame(data: FrameLike, series: str | None) -> tuple[list[str], Iterator[tuple[str, pd.DataFrame]]]:
    """The names of a frame's series, and each one's own frame, the longest first."""
    frame = to_pandas(data)
    if has_unique_ids(frame) and series != WIDE:
        frame, series = (
            pd.DataFrame(frame).rename(columns={} if "load" in frame else {"y": "load"}),
            series or "unique_id",
        )
    if series is None:
        raise ZooError(
            'Say how the frame holds its series: series="COLUMN" if that column names each row\'s, or '
            'series="columns" if each has a column.'
        )
    if series in frame.index.names:
        frame = frame.reset_index(level=series)
    timed = as_frame(frame)
    timed.index = pd.DatetimeIndex(timed.index).as_unit("us")
    return _wide(timed) if series == WIDE and WIDE not in timed else _long(timed, series)


def _wide(frame: pd.DataFrame) -> tuple[list[str], Iterator[tuple[str, pd.DataFrame]]]:
    if frame.columns.has_duplicates:
        raise ZooError(f"Two columns are named '{frame.columns[frame.columns.duplicated()][0]}'. Rename one.")
    shared = {str(name): frame[name].array for name in frame if is_covariate(name) or name in EXTRA_WEATHER}
    loads = [name for name in frame if name not in shared]
    frames = (pd.DataFrame({"load": frame[name].array, **shared}, frame.index, copy=False) for name in loads)
    return [str(name) for name in loads], zip(map(str, loads), frames, strict=True)


def _long(frame: pd.DataFrame, key: str) -> tuple[list[str], Iterator[tuple[str, pd.DataFrame]]]:
    if key not in frame:
        raise unknown("column", key, map(str, frame.columns))
    codes, labels = pd.factorize(frame[key])
    names = [as_name(label) or "" for label in labels.tolist()]
    if (blank := int(np.isin(codes, [-1, *(code for code, name in enumerate(names) if not name)]).sum())) > 0:
        raise ZooError(f"{blank:,} rows name no series in the column '{key}'. Fill it in, or remove them.")
    values = frame.drop(columns=key)
    others = [name for name in values if not is_covariate(name) and usual_name(name) != "incumbent"]
    others = [name for name in others if name not in EXTRA_WEATHER]
    if len(others) == 1:
        values = values.rename(columns={others[0]: "load"})
    order, counts = codes.argsort(kind="stable"), np.bincount(codes)
    rows = np.split(order, counts.cumsum()[:-1])
    return names, ((names[code], values.take(rows[code])) for code in np.argsort(-counts, kind="stable"))


class SeriesBuilder:
    """Checks the frames of one fleet, each with its row of the metadata."""

    def __init__(
        self, names: list[str], metadata: Mapping[str, SeriesMetadata], country: str | None, subdivision: str | None
    ) -> None:
        self._metadata, self._home = metadata, (country, subdivision)
        self._clocks, self._stations = SharedClocks(), Stations(names)

    def build(self, name: str, given: DataLike, **shared: Any) -> LoadData:
        """`shared` are keywords of `LoadData` that are the same for the whole fleet."""
        about = self._metadata.get(name, SeriesMetadata())
        place = {key: code for key, code in about.place(*self._home).items() if code}
        if isinstance(given, LoadData) and not (place or about.timezone or shared):
            data = self._clocks.add(given)
        elif isinstance(given, LoadData):
            frame = _in_zone(given.frame, about.timezone)
            data = self._clocks.add(given.with_frame(frame).rebuilt(**place, **shared))
        else:
            data = self._checked(_in_zone(as_frame(given), about.timezone), place | shared)
        return self._stations.narrowed(data, name, about.station).named(name)

    def _checked(self, frame: pd.DataFrame, settings: dict[str, Any]) -> LoadData:
        names, times = [usual_name(name) for name in frame], pd.DatetimeIndex(frame.index)
        columns = dict(zip(names, (cells for _, cells in frame.items()), strict=True))
        holidays = columns.pop("holiday", None)
        numbers = {name: cells for name, cells in columns.items() if cells.dtype.kind in "biuf"}
        # Any other column is a label, unless it holds numbers as text.
        labels = [cells.dropna().iloc[:1] for name, cells in columns.items() if name not in numbers]
        plain = "load" in numbers and len(set(names)) == len(names) and not frame.attrs
        plain = plain and all(len(first) and pd.to_numeric(first, errors="coerce").isna().all() for first in labels)
        plain = plain and not any(is_covariate(name) or name == "incumbent" for name in columns.keys() - numbers.keys())
        marks = () if holidays is None else fingerprint([holidays.to_numpy(), times.to_numpy("M8[us]")])
        kind = (tuple(numbers), marks, settings.get("country"), settings.get("subdivision")) if plain else None
        values = {name: cells.to_numpy("float64", na_value=np.nan) for name, cells in numbers.items()}
        return self._clocks.follow(kind, [(times, values)]) or self._clocks.add(as_load_data(frame, **settings), kind)


def _in_zone(frame: pd.DataFrame, zone: str | None) -> pd.DataFrame:
    if zone is None:
        return frame
    times = pd.DatetimeIndex(frame.index)
    try:
        return frame.set_axis(times.tz_convert(zone) if times.tz else times.tz_localize(zone, ambiguous="infer"))
    except Exception as error:  # each of pandas' zone libraries has errors of its own
        raise ZooError(f"Its times can't be put in the zone {zone} ({error}). Check the metadata.") from None
