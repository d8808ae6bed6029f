import numpy as np
import pandas as pd
import pytest

import zoo
from tests.forecasting.made_up import feeder, in_unit, naive
from tests.models.quick import brief, shipped
from zoo.pretrained.records import GLOBAL_V2


def test_a_row_of_energy_is_the_sum_of_its_readings():
    readings = feeder(step="15min")
    data = zoo.LoadData(readings.to_frame().assign(incumbent=readings), unit="kWh")
    rows = zoo.backtest(zoo.create("seasonal_naive"), data, start="2024-03-19").forecasts
    hourly = readings.resample("h").sum()
    for name, expected in (("actual", hourly[-24:]), ("incumbent", hourly[-24:]), ("forecast", hourly[-48:-24])):
        np.testing.assert_allclose(rows[name], expected)


@pytest.mark.parametrize("step", ["1h", "30min"])
def test_a_weeks_energy_and_its_parts_are_in_the_meters_unit(step):
    data = in_unit(feeder(step="15min"), "kWh")
    model = shipped(GLOBAL_V2)
    totals = pd.DataFrame(model.forecast(data, task=zoo.Task("day_ahead", horizon="14d", step=step)).attrs["totals"])
    week = totals.query("period == 'week' and quantity == 'energy'")["forecast"].iloc[0]
    assert week == pytest.approx(data.frame["load"].iloc[-7 * 96 :].sum(), rel=0.03)
    parts = model.explain(data, task=zoo.Task("day_ahead", step=step))
    assert parts["usual_day"].mean() == pytest.approx(parts["forecast"].mean(), rel=0.1)


def test_a_checkpoint_is_given_the_unit_that_it_was_trained_in(tmp_path):
    megawatts = feeder(days=120)
    brief("swarm_mlp").fit(in_unit(megawatts, "MW")).save(tmp_path / "model.ckpt")
    model = zoo.load(tmp_path / "model.ckpt")
    forecast = model.forecast(in_unit(1000 * megawatts, "kW"))
    np.testing.assert_allclose(forecast, 1000 * model.forecast(in_unit(megawatts, "MW")), rtol=1e-4)


def test_a_limit_says_what_it_was_tested_on():
    fleet = zoo.Fleet({"fine": feeder(step="15min"), "export": feeder()}, limits={"fine": 150, "export": -30})
    records = naive(fleet).forecast(fleet).attrs["series"]
    assert "task.step=15min" in " ".join(records["fine"]["notes"])
    assert "not for a limit on export" in " ".join(records["export"]["notes"])
    assert records["export"]["chance_over_limit"] == 1


def test_float32_quantiles_have_plain_names():
    forecast = shipped(GLOBAL_V2).forecast(feeder(), quantiles=np.array([0.05, 0.9], dtype="float32"))
    assert list(forecast) == ["forecast", "q05", "q90"]
