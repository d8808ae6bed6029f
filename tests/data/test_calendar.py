from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from zoo import ZooError
from zoo.data.calendar import Calendar, infer_rest_days


def week(calendar, monday):
    return calendar.describe(pd.date_range(monday, periods=7))


@pytest.mark.parametrize(
    ("country", "monday", "weekend", "positions"),
    [
        ("DE", "2024-02-05", [5, 6], [0, 1, 2, 3, 4, 5, 6]),
        ("IR", "2016-01-04", [4], [2, 3, 4, 5, 6, 0, 1]),
        ("SA", "2012-02-06", [3, 4], [2, 3, 4, 5, 6, 0, 1]),
        ("SA", "2015-02-02", [4, 5], [1, 2, 3, 4, 5, 6, 0]),  # its weekend moved in 2013
    ],
)
def test_each_country_has_its_own_weekend(country, monday, weekend, positions):
    days = week(Calendar(country), monday)
    assert np.flatnonzero(days["weekend"]).tolist() == weekend
    assert days["week_position"].tolist() == positions


def test_a_subdivision_adds_its_holidays():
    assert week(Calendar("DE", "BY"), "2025-01-06")["name"].iloc[0] == "Epiphany"
    assert not week(Calendar("DE"), "2025-01-06")["holiday"].any()


def test_the_users_marks_overrule_the_country_and_borrow_its_names():
    marked = {date(2024, 12, 24): "Eve", date(2024, 12, 25): "Holiday", date(2024, 12, 26): ""}
    assert week(Calendar("DE", marked=marked), "2024-12-23")["name"].tolist()[:4] == ["", "Eve", "Christmas Day", ""]


def test_days_beyond_the_marks_are_unknown():
    days = week(Calendar(marked={date(2024, 1, 1): ""}), "2024-01-01")
    assert days["known"].tolist() == [True] + [False] * 6


@pytest.mark.parametrize(
    ("place", "message"), [(("XX",), "ISO code"), (("DE", "ZZ"), "It has: .*BY"), ((None, "BY"), "needs its country")]
)
def test_unknown_places(place, message):
    with pytest.raises(ZooError, match=message):
        Calendar(*place)


@given(first=st.integers(0, 6), length=st.integers(0, 2), seed=st.integers(0, 99))
def test_rest_days_are_inferred_through_noise_and_a_trend(first, length, seed):
    days = pd.date_range("2022-01-01", periods=200)
    rest = tuple(sorted((first + offset) % 7 for offset in range(length)))
    noise = np.random.default_rng(seed).normal(0, 0.5, len(days))
    load = 100 + np.linspace(0, 20, len(days)) - 12 * days.day_of_week.isin(rest) + noise
    assert infer_rest_days(pd.Series(load, days)) == rest


@given(country=st.sampled_from(["US", "IR", "JP", "IL", "BR"]), day=st.dates(date(2001, 1, 1), date(2030, 12, 1)))
def test_any_week_has_each_position_once_and_ends_on_a_rest_day(country, day):
    days = week(Calendar(country), day)
    assert sorted(days["week_position"]) == list(range(7))
    assert days["weekend"][days["week_position"] == 6].all()
