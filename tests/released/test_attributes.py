"""What the manual of bedd02e reads from instances and results, which no signature shows."""

import pandas as pd

import zoo
from tests.models.quick import stored_feeders


def test_the_attributes_of_data():
    north = stored_feeders()["north"]
    empty = north.assign(load=float("nan"))
    fleet = zoo.Fleet(
        {"north": north, "empty": empty},
        parents={"north": "total"},
        limits={"north": 5000},
        locations={"north": (48.1, 11.6)},
    )
    assert isinstance(fleet["north"], zoo.LoadData)
    assert {"load", "temperature"} <= set(fleet["north"].frame)
    assert list(fleet.failures) == ["empty"]
    assert fleet.parents == {"north": "total"}
    assert fleet.limits == {"north": 5000}
    assert fleet.locations == {"north": (48.1, 11.6)}


def test_the_attributes_of_a_forecast():
    north = stored_feeders()["north"]
    forecast = zoo.create("seasonal_naive").fit(north).forecast(north)
    assert forecast.index.name == "timestamp"
    assert forecast.attrs["quality"] == "good"
    assert isinstance(forecast.attrs["notes"], list)


def test_the_attributes_of_a_fleets_forecast():
    fleet = zoo.Fleet(stored_feeders())
    forecast = zoo.create("seasonal_naive").fit(fleet).forecast(fleet)
    assert forecast.index.names == ["series", "timestamp"]
    assert forecast.attrs["quality"] == "good"
    assert {"quality", "notes"} <= set(forecast.attrs["series"]["north"])


def test_the_totals_of_a_long_forecast():
    model = zoo.load("residual_ensemble.global_v2")
    forecast = model.forecast(stored_feeders()["north"], task=zoo.Task("month_ahead", horizon="8d"))
    totals = pd.DataFrame(forecast.attrs["totals"])
    assert {"period", "start", "end", "quantity", "forecast", "q90", "likely_day", "likely_hour"} <= set(totals)
    assert set(totals["quantity"]) == {"peak", "energy"}


def test_the_attributes_of_a_backtest():
    result = zoo.backtest(zoo.create("seasonal_naive"), stored_feeders()["north"], start="2023-11-28")
    assert list(result.forecasts)[:4] == ["origin", "timestamp", "actual", "forecast"]
    assert {"mape", "nmae", "headline", "baseline", "by_lead", "notes"} <= set(result.metrics)
    assert isinstance(result.model, zoo.Forecaster)


def test_each_pretrained_name_has_its_record():
    records = {name: name.record for name in zoo.list_models(pretrained=True)}
    assert records["cascade.eunite"]["task"] == "month_peaks"
    assert all("task" in record for record in records.values())
