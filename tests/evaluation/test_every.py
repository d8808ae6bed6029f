import pandas as pd
import pytest

import zoo
from tests.models.quick import demo_frame

PERIOD = {"start": "2023-10-01", "end": "2023-11-15"}


def test_it_keeps_some_origins_with_their_forecasts_across_a_clock_change():
    model = zoo.create("vanilla", quantiles=[0.1, 0.9])
    thinned = zoo.backtest(model, demo_frame(), every="15d", **PERIOD).forecasts
    assert [f"{origin:%m-%d %H}" for origin in thinned["origin"].unique()] == [
        "10-01 00",
        "10-16 00",
        "10-31 00",
        "11-15 00",
    ]
    every_day = zoo.backtest(model, demo_frame(), **PERIOD).forecasts
    pd.testing.assert_frame_equal(
        thinned, every_day[every_day["origin"].isin(thinned["origin"])].reset_index(drop=True)
    )


def test_hours_ahead_can_start_at_any_hour():
    result = zoo.backtest(
        zoo.create("seasonal_naive"),
        demo_frame(),
        task="hours_ahead",
        every="48h",
        first_hour=6,
        start="2023-10-01",
        end="2023-10-04",
    )
    assert [f"{origin:%d %H}" for origin in result.forecasts["origin"].unique()] == ["01 06", "03 06"]


def test_a_task_of_days_takes_whole_days():
    with pytest.raises(zoo.ZooError, match="whole number of days"):
        zoo.Task("day_ahead", every="36h")
