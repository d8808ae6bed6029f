"""What is fetched lands on the right rows."""

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.data.open_meteo.server import DAY, ERROR_PER_DAY, hours, irradiance, temperature
from zoo.data.fleet import Fleet
from zoo.data.open_meteo import with_weather

MUNICH, SYDNEY = (48.14, 11.58), (-33.87, 151.21)


def load(first="2024-03-01", last="2024-04-19 23:59", step="h", zone="Europe/Berlin", **settings):
    times = pd.date_range(first, last, freq=step, tz=zone)
    return zoo.LoadData(pd.DataFrame({"load": 100.0 + np.arange(len(times)) % 7}, times), **settings)


def true_means(formula, times, step):
    return formula(hours(times)[:, None] + (np.arange(60) + 0.5) / 60 * (step / pd.Timedelta("1h"))).mean(axis=1)


@pytest.mark.parametrize(
    ("step", "zone"), [("h", "Europe/Berlin"), ("15min", "America/New_York"), ("h", "Asia/Tehran"), ("3h", "UTC")]
)
def test_each_row_gets_the_mean_of_its_own_interval(server, step, zone):
    given = load(step=step, zone=zone)
    frame = with_weather(given, MUNICH).frame
    expected = true_means(lambda hour: temperature(hour, MUNICH[0]), frame.index, given.step)
    np.testing.assert_allclose(frame["temperature"], expected, atol=0.05)
    pd.testing.assert_series_equal(frame["load"].dropna(), given.frame["load"], check_freq=False)
    assert server.now + 15 * DAY < frame.index[-1].tz_convert(None) < server.now + 16 * DAY


def test_irradiance_is_the_mean_of_the_hour_before_its_time_and_wind_is_in_metres_a_second(server):
    frame = with_weather(load(), MUNICH, ["wind", "irradiance", "humidity"]).frame
    np.testing.assert_allclose(frame["irradiance"], true_means(irradiance, frame.index, pd.Timedelta("1h")), atol=0.05)
    assert (set(frame["wind"]), set(frame["humidity"])) == ({5.0}, {MUNICH[0]})


def test_times_with_no_zone_are_on_the_places_clock(server):
    data, zoned = with_weather(load(zone=None), MUNICH), with_weather(load(), MUNICH).frame.tz_localize(None)
    np.testing.assert_array_equal(data.frame.loc[zoned.index, "temperature"], zoned["temperature"])
    assert any("taken as Europe/Berlin's" in note for note in data.notes)
    assert data.weather_forecast["issued"].dt.tz is None


def test_daily_load_gets_the_local_days_high_mean_and_low(server):
    day = with_weather(load(step="D"), MUNICH).frame.loc["2024-03-31"]
    short_day = hours(pd.date_range("2024-03-31", periods=23, freq="h", tz="Europe/Berlin"))
    instants, middles = temperature(short_day, MUNICH[0]), temperature(short_day + 0.5, MUNICH[0])
    found = day[["temperature_max", "temperature_mean", "temperature_min"]].to_numpy(float).ravel()
    np.testing.assert_allclose(found, [instants.max(), middles.mean(), instants.min()], atol=0.02)


@pytest.mark.parametrize(("lag", "last_archived"), [(5, "2024-04-13"), (10, "2024-04-09")])
def test_the_forecasts_past_days_stand_in_while_the_archive_lags(server, lag, last_archived):
    server.revision, server.lag = 20, lag * DAY
    frame = with_weather(load(zone="UTC"), MUNICH).frame
    excess = (frame["temperature"] - temperature(hours(frame.index) + 0.5, MUNICH[0])).round(-1)
    assert set(excess[: f"{last_archived} 22:00"]) == {0}
    assert set(excess[pd.Timestamp(last_archived, tz="UTC") + DAY :]) == {20}


def test_a_past_forecast_counts_as_issued_no_sooner_than_it_was_made(server):
    table = with_weather(load(), MUNICH).weather_forecast
    days_old = (table["temperature"] - temperature(hours(table.index) + 0.5, MUNICH[0])) / ERROR_PER_DAY
    assert set(days_old.round()) == set(range(1, 8))
    np.testing.assert_array_equal(hours(table["issued"]), hours(table.index) + 1 - 24 * days_old.round() + 8)
    assert table["issued"].max().tz_convert(None) <= server.now


def test_an_old_file_gets_only_the_archive_and_is_told_so(server):
    data = with_weather(load("2017-01-01", "2018-06-30 23:00", country="DE"), MUNICH)
    assert [query["api"] for query in server.asked] == ["archive", "archive"]
    assert (data.weather_forecast, data.frame["temperature"].isna().sum()) == (None, 0)
    assert any("not a forecast" in note for note in data.notes)


def test_the_added_rows_have_their_holidays(server):
    holiday = with_weather(load(country="DE"), MUNICH).frame.loc["2024-04-20":, "holiday"]
    assert set(holiday.index[holiday].strftime("%F")) == {"2024-05-01"}


def test_several_places_are_stations_with_one_mean_of_each_other_column(server):
    data = with_weather(load(), [MUNICH, SYDNEY], ["humidity"])
    assert data.temperatures == ["temperature_48.14n_11.58e", "temperature_33.87s_151.21e"]
    for table in (data.frame, data.weather_forecast):
        np.testing.assert_allclose(table[data.temperatures].diff(axis=1).iloc[:, 1], (48.14 + 33.87) / 2, atol=0.02)
    np.testing.assert_allclose(data.frame["humidity"], (48.14 - 33.87) / 2)


def test_a_fleet_fetches_each_place_once(server):
    places = {"a": MUNICH, "b": (48.141, 11.579), "c": SYDNEY}
    given = Fleet({name: load() for name in "abcd"}, locations=places)
    fleet = with_weather(given)
    assert len(server.asked) == 2 * 3
    assert fleet["a"].weather_forecast is fleet["b"].weather_forecast
    np.testing.assert_allclose(fleet["c"].frame["temperature"] - fleet["a"].frame["temperature"], 41.005, atol=0.02)
    assert (fleet["d"].temperatures, given["a"].temperatures) == ([], [])
    assert "No weather was fetched for 'd'" in fleet.notes[-1]
    assert with_weather(given, SYDNEY)["d"].frame.equals(fleet["c"].frame)


def test_nothing_is_asked_without_a_location_or_for_columns_that_the_data_has(server, demo):
    assert with_weather(demo) is demo
    assert not with_weather(Fleet({"a": load()}))["a"].temperatures
    own = with_weather(demo, MUNICH)
    assert own.frame.equals(demo.frame)
    assert "has its own temperatures" in own.notes[-1]
    assert not server.asked


@pytest.mark.parametrize(
    "location", ["Munich", [], [48.1], [151.2, -33.9], [1, 2, 3], [[1, 2], [3]], [np.nan, 0], True]
)
def test_a_malformed_location_is_refused(server, location):
    with pytest.raises(zoo.ZooError, match=r"(?s)data.location=.*a latitude and a longitude in degrees"):
        zoo.read("load.csv", location=location)
