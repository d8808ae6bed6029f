"""A table of weather forecasts, checked and put on the load's clock."""

from datetime import tzinfo

import pandas as pd

from zoo.data.frames import FrameLike, as_frame, numeric, to_pandas, usual_name
from zoo.data.time import clock
from zoo.errors import ZooError

ISSUED = "issued"


def checked_forecasts(given: FrameLike, observed: list[str], zone: tzinfo | None) -> pd.DataFrame:
    """A user's weather forecasts as floats, indexed by valid time, and sorted by that and by `issued` if it is there.

    Args:
        observed: The columns of the load's frame that can be forecast.
        zone: The load's time zone.
    """
    table = _with_usual_names(given)
    frame = numeric(as_frame(table.drop(columns=ISSUED, errors="ignore")))
    columns = [name for name in frame.columns if name in observed]
    if not columns or any(name.startswith("temperature") for name in frame.columns.difference(columns)):
        raise ZooError(
            f"The weather forecast has the columns {', '.join(frame.columns) or 'none'}, and the observations have "
            f"{', '.join(observed) or 'none'}. Each forecast needs observations under the same name."
        )

    valid_times = _in_zone(pd.DatetimeIndex(frame.index), zone, "valid")
    frame = frame[columns].set_axis(valid_times.rename("timestamp"))
    keys = ["timestamp"]
    if ISSUED in table:
        if table[ISSUED].dtype.kind != "M":
            raise ZooError("The weather forecast's column 'issued' must hold times. Convert it with pd.to_datetime.")
        frame[ISSUED] = _in_zone(pd.DatetimeIndex(table[ISSUED]), zone, "issue")
        keys.append(ISSUED)

    rows = frame.dropna(how="all", subset=columns).reset_index().drop_duplicates().sort_values(keys, kind="stable")
    if rows.empty:
        raise ZooError("The weather forecast has no values.")
    repeated = rows.duplicated(keys)
    if repeated.any():
        advice = "Keep one." if ISSUED in frame else "Keep one, or add a column 'issued' that says when each was made."
        raise ZooError(f"The weather forecast has two values for {rows['timestamp'][repeated].iloc[0]}. {advice}")
    return rows.set_index("timestamp")


def _with_usual_names(forecasts: FrameLike) -> pd.DataFrame:
    """The forecasts as a frame with the usual column names, and with the issue time as a column."""
    table = to_pandas(forecasts)
    if isinstance(table, pd.Series):
        table = table.to_frame(table.name or "temperature")
    if ISSUED in table.index.names:
        table = table.reset_index(level=ISSUED)
    table = table.rename(columns=lambda name: ISSUED if str(name).strip().lower() == ISSUED else usual_name(name))
    if table.columns.has_duplicates:
        raise ZooError(f"The weather forecast has two columns named '{table.columns[table.columns.duplicated()][0]}'.")
    return table


def _in_zone(times: pd.DatetimeIndex, zone: tzinfo | None, kind: str) -> pd.DatetimeIndex:
    """The times in the load's zone. Times with no zone are taken to be on the load's clock."""
    if times.hasnans:
        raise ZooError(f"{sum(times.isna()):,} rows of the weather forecast have no {kind} time.")
    if times.tz is None:
        return clock.first_instants(times.as_unit("us"), zone)
    if zone is None:
        raise ZooError(
            f"The weather forecast's times are in {times.tz}, and the load's have no zone. Give the load its zone."
        )
    return times.as_unit("us").tz_convert(zone)
