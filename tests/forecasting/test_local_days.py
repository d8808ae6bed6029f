"""A delay, an issue time or a horizon that crosses a clock change still gives whole local days."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zoo

# Santiago, Havana and Cairo change their clocks at midnight, and St John's is half an hour off UTC's hours.
CHANGES = {
    "Europe/Berlin": ("2023-03-26", "2023-10-29"),
    "America/New_York": ("2022-03-13", "2022-11-06"),
    "Australia/Sydney": ("2021-04-04", "2021-10-03"),
    "America/Santiago": ("2023-04-02", "2023-09-03"),
    "America/Havana": ("2023-03-12", "2023-11-05"),
    "Africa/Cairo": ("2023-04-28", "2023-10-27"),
    "America/St_Johns": ("2023-03-12", "2023-11-05"),
}
DAY = pd.Timedelta(days=1)


@pytest.mark.slow
@given(
    change=st.sampled_from([(zone, day) for zone, days in CHANGES.items() for day in days]),
    days_later=st.integers(-2, 3),
    delay_days=st.integers(0, 3),
    horizon_days=st.sampled_from([None, 1, 3]),
    issue_hour=st.sampled_from([0, 10]),
)
def test_any_zone_and_date_give_whole_days(change, days_later, delay_days, horizon_days, issue_hour):
    assert_whole_days(change, days_later, delay_days, horizon_days, issue_hour)


def test_a_delay_crosses_the_spring_change():
    assert_whole_days(("Europe/Berlin", "2023-03-26"), days_later=1, delay_days=2)


def test_an_issue_time_comes_before_the_autumn_change():
    assert_whole_days(("Europe/Berlin", "2023-10-29"), days_later=1, delay_days=1, issue_hour=10)


def test_a_horizon_starts_on_a_day_that_has_no_midnight():
    assert_whole_days(("America/Santiago", "2023-09-03"), days_later=0, horizon_days=1)


def assert_whole_days(change, days_later, delay_days=0, horizon_days=None, issue_hour=0):
    """A live forecast, one for a chosen day and a backtest have the same local days and the same values."""
    zone, day = change[0], pd.Timestamp(change[1]) + days_later * DAY
    start = (day - 20 * DAY).tz_localize(zone)
    times = pd.date_range(start, periods=26 * 24, freq="h")
    load = pd.Series(100 + np.random.default_rng(0).normal(size=len(times)), times)
    walls = times.tz_localize(None)
    wanted = times[(walls >= day) & (walls < day + (horizon_days or 1) * DAY)]
    load_ends = day - delay_days * DAY - (DAY - pd.Timedelta(hours=issue_hour) if issue_hour else 0 * DAY)
    origin = times[walls >= load_ends][0]
    task = zoo.Task(
        "day_ahead",
        delay=f"{delay_days}d" if delay_days else None,
        horizon=horizon_days and f"{horizon_days}d",
        issue_time=f"{issue_hour}:00" if issue_hour else None,
    )
    model = zoo.create("seasonal_naive", task=task).fit(load[times < origin])

    live = model.forecast(load[times < origin])
    on_whole_days = live[wanted[0] :] if issue_hour else live  # the rest of the day of issue comes first
    assert on_whole_days.index.tolist() == wanted.tolist()
    assert live.attrs["quality"] == "good"
    assert not any("across the gap" in note for note in live.attrs["notes"])

    chosen = model.forecast(load, task=task.replace(start=day))
    tested = zoo.backtest(model, load, start=day, end=wanted[-1].date()).forecasts
    tested = tested[tested["origin"] == origin]
    assert chosen.index.tolist() == tested["timestamp"].tolist() == wanted.tolist()
    np.testing.assert_array_equal(chosen["forecast"], tested["forecast"])
    np.testing.assert_array_equal(chosen["forecast"], on_whole_days["forecast"])
    assert not any("across the gap" in note for note in chosen.attrs["notes"])
