"""Weather and an incumbent from a broken feed degrade a forecast, and the notes say so first."""

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.forecasting.made_up import feeder
from tests.models.quick import demo_frame, shipped
from zoo.pretrained.records import GLOBAL_V2

DAY = "2023-07-19"


def morning():
    frame = demo_frame().loc["2023-04-01":DAY, ["load", "temperature"]].copy()
    frame.loc[DAY, "load"] = np.nan
    return frame


@pytest.mark.parametrize(
    ("feed", "reason"),
    [
        (lambda today, yesterday: today, None),
        (lambda today, yesterday: np.nan, "no temperatures"),
        (lambda today, yesterday: np.where(np.arange(24) < 6, today, np.nan), "temperatures"),
        (lambda today, yesterday: 17.0, "one value"),
        (lambda today, yesterday: yesterday, "repeat"),
        (lambda today, yesterday: today + 25, "far from"),
    ],
)
def test_broken_weather_degrades_it(feed, reason):
    frame = morning()
    temperatures = frame["temperature"].to_numpy()
    frame.loc[DAY, "temperature"] = feed(temperatures[-24:], temperatures[-48:-24])
    attrs = shipped(GLOBAL_V2).forecast(frame).attrs
    assert attrs["quality"] == ("degraded" if reason else "good")
    assert not reason or reason in attrs["notes"][0]


@pytest.mark.parametrize(("issued", "quality"), [("2023-07-18 06:00", "good"), ("2023-07-14 06:00", "degraded")])
def test_a_stale_weather_forecast_degrades_it(issued, quality):
    frame = morning()
    table = frame.loc[DAY, ["temperature"]].assign(issued=pd.Timestamp(issued, tz=frame.index.tz))
    data = zoo.LoadData(frame.loc[:"2023-07-18"], weather_forecast=table)
    assert shipped(GLOBAL_V2).forecast(data).attrs["quality"] == quality


def test_load_that_never_had_weather_is_good():
    assert shipped(GLOBAL_V2).forecast(morning()[["load"]]).attrs["quality"] == "good"


@pytest.mark.parametrize("name", ["vanilla", GLOBAL_V2])
@pytest.mark.parametrize("factor", [0, 1000])
def test_a_broken_incumbent_is_left_out_and_degrades_it(name, factor):
    frame = morning().assign(incumbent=demo_frame()["load"] * 1.01)
    frame.loc[DAY, "incumbent"] *= factor
    task = zoo.Task("day_ahead", combine=True)
    model = shipped(name) if "." in name else zoo.create(name, task=task).fit(frame)
    forecast = model.forecast(frame, task=task)
    assert forecast.attrs["quality"] == "degraded"
    np.testing.assert_allclose(forecast["forecast"], demo_frame().loc[DAY, "load"], rtol=0.1)


def test_todays_reason_comes_first_and_old_repairs_are_left_out():
    loads = {f"feeder {seed}": feeder(days=120, seed=seed) for seed in range(15)}
    for seed, load in enumerate(loads.values()):
        load.iloc[200 + seed] *= 3
        load.iloc[-300 - seed] = np.nan
    loads["feeder 14"].iloc[-12:] = 0
    attrs = shipped(GLOBAL_V2).forecast(zoo.Fleet(loads, country="DE")).attrs
    assert attrs["notes"][0].startswith("feeder 14: The forecast's quality is degraded")
    assert attrs["note_details"][0] == {
        "text": attrs["notes"][0],
        "kind": "quality",
        "severity": "warning",
        "date": "2024-03-20",
    }
    assert not any("spikes" in note for record in attrs["series"].values() for note in record["notes"])
