import numpy as np
import pandas as pd
import pytest

from zoo import LoadData, ZooError
from zoo.data.load_data import as_load_data


def hourly(periods=48, start="2024-01-01", **columns):
    return pd.DataFrame(
        {"load": np.arange(periods) + 100.0, **columns}, pd.date_range(start, periods=periods, freq="h")
    )


def test_rows_are_sorted_and_gaps_become_nan():
    data = LoadData(hourly().drop(pd.Timestamp("2024-01-01 05:00")).iloc[::-1])
    assert data.step == pd.Timedelta(hours=1)
    np.testing.assert_array_equal(data.frame["load"].iloc[4:7], [104, np.nan, 106])


def test_daily_values_stay_on_local_midnights_across_a_clock_change():
    days = pd.date_range("2024-03-29", periods=5, tz="Europe/Berlin")
    data = as_load_data(pd.Series([1.0, 2, 3, 4, 5], days))
    assert list(data.frame.index) == list(days)


def test_a_frame_handed_back_keeps_its_calendar_and_label(demo):
    again = as_load_data(demo.frame.loc["2022"])
    assert (again.calendar.country, again.simulated) == ("DE", True)


def test_a_time_column_and_any_name_for_a_lone_series():
    frame = hourly().rename(columns={"load": "MW"}).rename_axis("when").reset_index()
    assert as_load_data(frame).frame["load"].iloc[1] == 101


def test_a_holiday_column_may_name_only_the_holidays():
    data = LoadData(hourly(holiday=["New Year"] + [None] * 47))
    days = data.calendar.describe(pd.date_range("2024-01-01", periods=2))
    assert days["name"].tolist() == ["New Year", ""]
    assert days["known"].all()
    assert data.frame["holiday"].sum() == 24


def test_the_hash_sees_every_value_and_the_calendar():
    frame = hourly(2000, temperature=1.0)
    changed = frame.copy()
    changed.iloc[1234, 1] += 1e-9
    hashes = [LoadData(frame).hash(), LoadData(changed).hash(), LoadData(frame, country="DE").hash()]
    assert len(set(hashes)) == 3
    assert LoadData(frame.copy()).hash() == hashes[0]


def moved(row, time):
    frame = hourly()
    return frame.rename(index={frame.index[row]: pd.Timestamp(time)})


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (hourly().reset_index(drop=True), "isn't indexed by time"),
        (moved(1, "2024-01-01"), "appears twice"),
        (moved(1, "2024-01-01 01:07"), "01:07:00 isn't the start"),
        (moved(-1, "2224-01-01"), "mistyped year"),
        (hourly(load=["high"] * 48), "holds 'high'"),
        (hourly(load=np.r_[np.inf, np.ones(47)]), "infinite"),
        (hourly(load=np.nan), "0 load values"),
        (hourly(480).iloc[::7], "every 7 h"),
        ("load.csv", "use zoo.read"),
    ],
)
def test_bad_data_is_refused(frame, message):
    with pytest.raises(ZooError, match=message):
        as_load_data(frame)
