"""Reading load files."""

from pathlib import Path

import pandas as pd

from zoo.data.load_data import LoadData


def read(
    *paths: str | Path, timezone: str | None = None, country: str | None = None, subdivision: str | None = None
) -> LoadData:
    """Read tidy CSV files, whose first column is the time."""
    frame = pd.concat(pd.read_csv(path, index_col=0) for path in paths)
    frame.index = pd.to_datetime(frame.index, utc=timezone is not None)
    frame = frame.tz_convert(timezone) if timezone else frame
    return LoadData(frame, country=country, subdivision=subdivision, name=Path(paths[0]).name)
